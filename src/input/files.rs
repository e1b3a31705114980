//! Reading source files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use terminac_base::source::{self, MAX_FILE_BYTES};

/// What a source file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Termina,
    Ik,
    Mir,
}

impl Language {
    /// The language that a file's extension names, in capitals or not.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match lowercase_extension(path.as_ref())?.as_str() {
            "fin" => Some(Self::Termina),
            "ik" => Some(Self::Ik),
            "mir" => Some(Self::Mir),
            _ => None,
        }
    }
}

pub fn lowercase_extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

fn too_large() -> io::Error {
    let mebibytes = MAX_FILE_BYTES >> 20;
    io::Error::other(format!("it is larger than {mebibytes} MiB, the limit for one file"))
}

pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let expected = file.metadata()?.len().min(MAX_FILE_BYTES as u64) as usize;
    let mut bytes = Vec::with_capacity(expected + 1);
    if file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)? > MAX_FILE_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

pub fn read_text(path: &Path) -> io::Result<String> {
    Ok(source::decode(&read_bytes(path)?).into_owned())
}

/// One spelling for each file, whether or not it exists.
pub fn real_path(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) => real_path(folder).join(name),
        _ => path.to_path_buf(),
    }
}

/// The texts that an editor has in place of what is on disk, by the real paths of their files.
#[derive(Clone, Default)]
pub struct Edits(FxHashMap<PathBuf, Arc<str>>);

impl Edits {
    pub fn insert(&mut self, real: PathBuf, text: Arc<str>) {
        self.0.insert(real, text);
    }

    pub fn get(&self, real: &Path) -> Option<&Arc<str>> {
        self.0.get(real)
    }

    /// Reads a file as the compiler would if the editor had saved it.
    pub fn read(&self, path: &Path) -> io::Result<String> {
        if self.0.is_empty() {
            return read_text(path);
        }
        let Some(text) = self.get(&real_path(path)) else { return read_text(path) };
        if text.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
        Ok(source::decode(text.as_bytes()).into_owned())
    }
}
