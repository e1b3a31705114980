//! The options of the commands for packages.

use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub struct ProjectChoice {
    /// The project's folder [default: the nearest termina.yaml upwards]
    #[arg(long, value_name = "FOLDER")]
    pub project: Option<PathBuf>,
}

#[derive(Args)]
pub struct Add {
    /// The address of a git repository, or a library's folder
    pub package: String,
    /// For a repository: a tag, a branch or a whole commit hash
    pub rev: Option<String>,
    /// Add it for this test program alone
    #[arg(long, value_name = "NAME")]
    pub test: Option<String>,
    #[command(flatten)]
    pub choice: ProjectChoice,
}

#[derive(Args)]
pub struct Update {
    /// The only package to look up again, by its address or the last part of that [default: all]
    pub package: Option<String>,
    #[command(flatten)]
    pub choice: ProjectChoice,
}
