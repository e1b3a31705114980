//! The `terminac` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    terminac::main()
}
