//! A temporary folder for a tool's inputs and outputs.

use std::fs;
use std::path::PathBuf;

use crate::failure::{Failure, Result};

/// A folder that lasts as long as this value. Tools run inside it and get bare file names, so no
/// path of this machine reaches an output.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Result<Self> {
        let made = tempfile::Builder::new().prefix("terminac").tempdir();
        made.map(Self)
            .map_err(|error| Failure::file("make a folder in", &std::env::temp_dir(), &error))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap_or(&path))
            .and_then(|()| fs::write(&path, contents))
            .map_err(|error| Failure::file("write", &path, &error))
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        fs::read(self.path(name)).map_err(|error| {
            Failure::environment(format!("a tool did not produce `{name}`: {error}"))
        })
    }
}
