//! The options of `terminac test`.

use clap::Args;

use super::Common;

#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    pub common: Common,
    /// Run only the tests whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub filter: String,
    /// AVR: report the stack that each test used, and the most that it could
    #[arg(long)]
    pub measure_stacks: bool,
}
