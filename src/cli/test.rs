//! The options of `terminac test`.

use std::path::PathBuf;

use clap::Args;

use super::Common;

#[derive(Args, Clone)]
#[command(mut_arg("path", |path| path.help(
    "A file, a project folder, or the name of a test program in tests/ \
     [default: the nearest termina.yaml upwards]"
)))]
pub struct Test {
    #[command(flatten)]
    pub common: Common,
    /// Run only the tests whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub filter: String,
    /// Run only this case of a test class
    #[arg(long, value_name = "INSTANCE.CASE")]
    pub case: Option<String>,
    /// Name the tests, and run none
    #[arg(long, conflicts_with_all = ["junit", "measure_stacks"])]
    pub list: bool,
    /// Also write the results to this file, as JUnit XML
    #[arg(long, value_name = "PATH")]
    pub junit: Option<PathBuf>,
    /// AVR: report the stack that each test used, and the most that it could
    #[arg(long)]
    pub measure_stacks: bool,
    /// Accepted, although every case has a start of its own anyway
    #[arg(long, hide = true)]
    pub isolated: bool,
}
