//! Why a command did not succeed, and the exit status that says so.

use std::io;
use std::path::Path;

pub const PROGRAM: u8 = 1;
pub const USAGE: u8 = 2;
pub const TRAPPED: u8 = 3;
pub const INTERNAL: u8 = 101;

#[derive(Debug)]
pub struct Failure {
    pub status: u8,
    /// The message is empty if the user has been told already.
    pub message: String,
}

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

impl Failure {
    pub fn silent(status: u8) -> Self {
        Self { status, message: String::new() }
    }

    /// Something is wrong with the program or project.
    pub fn program(message: impl Into<String>) -> Self {
        Self { status: PROGRAM, message: message.into() }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: USAGE, message: message.into() }
    }

    /// A tool or a file that the command needs is missing or failing.
    pub fn environment(message: impl Into<String>) -> Self {
        Self::usage(message)
    }

    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Self {
        Self::environment(format!("cannot {verb} `{}`: {error}", path.display()))
    }

    pub fn internal(detail: impl Into<String>) -> Self {
        let message = format!(
            "internal error: {}\nThis is a fault in terminac {}, not in your program. Please \
             report it with this message, the command line and the source files.",
            detail.into(),
            env!("CARGO_PKG_VERSION")
        );
        Self { status: INTERNAL, message }
    }

    pub fn report(&self) {
        if !self.message.is_empty() {
            crate::output::note(&format!("error: {}", self.message));
        }
    }
}

impl From<terminac_backends::Error> for Failure {
    fn from(error: terminac_backends::Error) -> Self {
        Self::internal(error.0)
    }
}
