//! Finding the project and the file that a path on the command line means.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use terminac_base::wording;

use super::files::Language;
use super::manifest::{self, TestProgram};
use super::packages::vendor;
use crate::cli::Cli;
use crate::failure::{Failure, Result};

/// The folder of the project that `start` is in.
pub fn enclosing_project(start: &Path) -> Option<PathBuf> {
    let start = std::path::absolute(Path::new(".").join(start)).ok()?;
    start
        .ancestors()
        .find(|folder| folder.join(manifest::FILE_NAME).is_file() && !vendor::is_copy(folder))
        .map(Path::to_path_buf)
}

pub fn current_project() -> Result<PathBuf> {
    enclosing_project(Path::new("")).ok_or_else(|| {
        Failure::usage(
            "there is no termina.yaml here or above: name a file, or make a project with \
             `terminac new`",
        )
    })
}

/// Where a program is. It has a project, a file or both.
#[derive(Default)]
pub struct Location {
    /// The folder of the project whose settings apply.
    pub project: Option<PathBuf>,
    /// The root module, if it is not that of the project's application.
    pub file: Option<PathBuf>,
    /// More files to check with the root module, relative to the project's folder.
    pub unimported: Vec<PathBuf>,
}

pub fn locate(path: Option<&Path>) -> Result<Location> {
    let whole = |project: &Path| {
        Ok(Location { project: Some(project.to_path_buf()), ..Location::default() })
    };
    let Some(path) = path else { return whole(&current_project()?) };
    if path.is_dir() {
        let test = path.join(TestProgram::ROOT_FILE);
        if !path.join(manifest::FILE_NAME).exists() && test.is_file() {
            return locate(Some(&test));
        }
        return whole(path);
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    if path.ends_with(manifest::FILE_NAME) {
        return whole(folder);
    }
    let project = match Language::of(path) {
        Some(Language::Termina) => enclosing_project(folder),
        Some(Language::Ik | Language::Mir) => None,
        None => return Err(not_a_program(path)),
    };
    Ok(Location { project, file: Some(path.to_path_buf()), ..Location::default() })
}

/// A command is optional, so a path that does not exist may be a misspelt one.
fn not_a_program(path: &Path) -> Failure {
    let shown = path.to_string_lossy();
    if path.exists() {
        return Failure::usage(format!(
            "`{shown}` is not a .fin, .ik or .mir file, or a project folder"
        ));
    }
    let cli = Cli::command();
    let commands = cli.get_subcommands().map(clap::Command::get_name);
    let help = wording::did_you_mean(&shown, commands);
    let help = help.map_or(String::new(), |help| format!("; {help}"));
    Failure::usage(format!("there is no file, folder or command `{shown}`{help}"))
}
