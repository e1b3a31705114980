//! The copies of git packages in `vendor`, and whether they are what the lock says.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use terminac_base::{Code, Diagnostic, Diagnostics, Span};

use super::address::Git;
use super::graph::Supplier;
use super::lock::{self, Lock, Locked};
use crate::failure::Result;
use crate::input::files::read_bytes;
use crate::input::listing::visible_entries;
use crate::input::manifest;

pub const FOLDER: &str = "vendor";

/// The bytes of each file of a package, by its path in the package.
pub type Files = BTreeMap<String, Vec<u8>>;

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The hash of what `sha256sum` would print for the files, in the order of their paths' bytes.
pub fn content_hash(files: &Files) -> String {
    let line = |(path, bytes): (&String, &Vec<u8>)| format!("{}  {path}\n", sha256(bytes));
    format!("sha256:{}", sha256(files.iter().map(line).collect::<String>().as_bytes()))
}

#[derive(PartialEq, Eq)]
pub enum State {
    Intact,
    Missing,
    /// The text says how it differs.
    Changed(String),
}

impl State {
    pub fn of(project: &Path, locked: &Locked) -> Self {
        let folder = project.join(locked.git.url.folder());
        if folder.symlink_metadata().is_err() {
            return Self::Missing;
        }
        let mut files = Files::new();
        if let Err(error) = read_files(&folder, "", &mut files) {
            return Self::Changed(error.to_string());
        }
        if content_hash(&files) != locked.content_hash {
            return Self::Changed("a file in it has been edited, added or removed".to_owned());
        }
        Self::Intact
    }

    /// What is wrong with the copy, and what to do about it.
    pub fn error(&self, locked: &Locked) -> Option<Diagnostic> {
        let folder = locked.git.url.folder();
        let error = |what| {
            Diagnostic::new(
                Code::BadManifest,
                locked.span,
                format!("`{}` {what}", folder.display()),
            )
        };
        match self {
            Self::Intact => None,
            Self::Missing => Some(error("is missing").help("run `terminac restore` to fetch it")),
            Self::Changed(how) => Some(error("does not match termina.lock").label(how).help(
                "run `terminac restore` to undo the change; to keep it, move the package out of \
                 `vendor` and depend on it by `path`",
            )),
        }
    }
}

/// A package never has hidden files, so those that a file manager or an editor leaves do not count.
fn read_files(folder: &Path, prefix: &str, files: &mut Files) -> io::Result<()> {
    for path in visible_entries(folder)? {
        let name = format!("{prefix}{}", path.file_name().unwrap_or_default().display());
        let kind = path.symlink_metadata()?.file_type();
        if kind.is_dir() {
            read_files(&path, &format!("{name}/"), files)?;
        } else if kind.is_file() && !name.contains(char::is_control) {
            files.insert(name, read_bytes(&path)?);
        } else {
            return Err(io::Error::other(format!("`{}` is not a plain file", name.escape_debug())));
        }
    }
    Ok(())
}

/// Whether a folder is the copy of a package, which is neither a project nor the user's to edit.
pub fn is_copy(folder: &Path) -> bool {
    let Ok(folder) = std::path::absolute(folder) else { return false };
    let is_vendor = |it: &Path| it.ends_with(FOLDER) && it.with_file_name(lock::FILE_NAME).exists();
    // A copy is under the name of a host. A project straight under `vendor` is the user's own.
    folder.ancestors().skip(2).any(is_vendor) && folder.join(manifest::FILE_NAME).is_file()
}

/// Supplies each package from `vendor`, if it is as the lock says.
pub struct Vendored<'v> {
    pub project: &'v Path,
    pub lock: &'v Lock,
}

impl Supplier for Vendored<'_> {
    fn supply(
        &mut self,
        git: &Git,
        asked_at: Span,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<PathBuf>> {
        let outdated = |message: String| {
            Diagnostic::new(Code::BadManifest, asked_at, message)
                .help("run `terminac update`, and commit termina.lock and `vendor`")
        };
        let error = match self.lock.find(&git.url) {
            None => Some(outdated("this package is not in termina.lock".to_owned())),
            Some(locked) if locked.git.rev != git.rev => Some(outdated(format!(
                "`{}` of this package is wanted, and termina.lock has `{}`",
                git.rev, locked.git.rev
            ))),
            Some(locked) => State::of(self.project, locked).error(locked),
        };
        if let Some(error) = error {
            diagnostics.push(error);
            return Ok(None);
        }
        Ok(Some(self.project.join(git.url.folder())))
    }
}
