//! The record that a folder of generated C keeps of the files which terminac wrote there.
//!
//! It lets a build remove the C of a module that has gone. Each line has a file's name, the digest
//! of what was written, and a digest for each program that has the file among its outputs.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Component, Path, PathBuf};

use crate::failure::{Failure, Result};
use crate::input::real_path;
use crate::output;
use crate::toolchain::Files;

const FILE_NAME: &str = ".terminac-files";

#[derive(Default)]
struct Entry {
    contents: String,
    owners: BTreeSet<String>,
}

pub struct Ledger {
    folder: PathBuf,
    /// The digest that stands for the program being built.
    owner: String,
    entries: BTreeMap<String, Entry>,
}

/// If another release computes other digests, the only harm is that an old file stays.
fn digest(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}

/// The contents of an ordinary file. A link is the user's doing, and so is left alone.
fn read_plain_file(path: &Path) -> Option<Vec<u8>> {
    if !path.symlink_metadata().ok()?.is_file() {
        return None;
    }
    fs::read(path).ok()
}

/// The way from a folder to a path, which stays the same if both are moved together.
fn relative_path(folder: &Path, path: &Path) -> PathBuf {
    let [folder, path] = [folder, path].map(|path| real_path(&Path::new(".").join(path)));
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let upward = folder.components().skip(shared).map(|_| Component::ParentDir);
    upward.chain(path.components().skip(shared)).collect()
}

impl Ledger {
    /// Opens a folder's record for the program whose project folder or root file is `program`.
    pub fn open(folder: &Path, program: &Path) -> Self {
        let bytes = read_plain_file(&folder.join(FILE_NAME)).unwrap_or_default();
        let mut entries = BTreeMap::new();
        for line in String::from_utf8_lossy(&bytes).lines() {
            let mut words = line.split(' ').map(str::to_owned);
            // No line of a damaged record may reach outside the folder.
            if let (Some(name), Some(contents)) = (words.next(), words.next())
                && !name.contains('/')
            {
                entries.insert(name, Entry { contents, owners: words.collect() });
            }
        }
        let owner = digest(relative_path(folder, program).as_os_str().as_encoded_bytes());
        Self { folder: folder.to_path_buf(), owner, entries }
    }

    /// Removes each file that the program no longer has, unless another program in the folder has
    /// it too or it has been edited.
    pub fn remove_all_but(&mut self, files: &Files) -> Result {
        let kept: BTreeSet<&String> = files.iter().map(|(name, _)| name).collect();
        for (name, entry) in &mut self.entries {
            if kept.contains(name) || !entry.owners.remove(&self.owner) {
                continue;
            }
            let path = self.folder.join(name);
            let is_as_written = |bytes: Vec<u8>| digest(&bytes) == entry.contents;
            if entry.owners.is_empty() && read_plain_file(&path).is_some_and(is_as_written) {
                fs::remove_file(&path).map_err(|error| Failure::file("remove", &path, &error))?;
            }
        }
        self.entries.retain(|_, entry| !entry.owners.is_empty());
        Ok(())
    }

    /// Notes that the program's files have been written, and saves the record.
    pub fn save(mut self, files: &Files) -> Result {
        for (name, text) in files {
            let entry = self.entries.entry(name.clone()).or_default();
            entry.contents = digest(text.as_bytes());
            entry.owners.insert(self.owner.clone());
        }
        let mut text = String::new();
        for (name, Entry { contents, owners }) in self.entries {
            text += &format!("{name} {contents} {}\n", Vec::from_iter(owners).join(" "));
        }
        output::write(&self.folder.join(FILE_NAME), text.as_bytes(), false)
    }
}
