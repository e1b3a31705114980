//! Reading source files, and finding modules by their import paths.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use terminac_base::source::{self, MAX_FILE_BYTES};
use terminac_frontend::termina::{Loader, Source};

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

/// Modules in a folder.
pub struct Folder<'e> {
    pub edits: &'e Edits,
    /// What paths are shown relative to.
    pub base: PathBuf,
    /// The folder in which import paths start, relative to `base`.
    pub modules: PathBuf,
    /// The files to load even though nothing imports them, relative to `base`.
    pub unimported: &'e [PathBuf],
    /// Every file read so far.
    pub opened: RefCell<Vec<PathBuf>>,
}

impl Folder<'_> {
    /// Reads a file whose path is relative to the base.
    pub fn open(&self, relative: &Path) -> io::Result<Source> {
        let path = self.base.join(relative);
        let text = self.edits.read(&path)?;
        self.opened.borrow_mut().push(path);
        let shown = relative.strip_prefix(".").unwrap_or(relative);
        Ok(Source { path: shown.display().to_string(), text })
    }

    /// The path by which a file can be imported, if it has one.
    fn import_path(&self, relative: &Path) -> Option<String> {
        let modules = self.modules.strip_prefix(".").unwrap_or(&self.modules);
        let path = relative.strip_prefix(modules).ok()?.to_str()?.strip_suffix(".fin")?;
        let is_importable = path.contains('/') && path.split('/').all(is_word);
        is_importable.then(|| path.replace('/', "."))
    }
}

impl Loader for Folder<'_> {
    fn load(&self, module: &str) -> Result<Source, String> {
        let relative = self.modules.join(module.replace('.', "/") + ".fin");
        self.open(&relative).map_err(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                return format!("cannot read `{}`: {error}", relative.display());
            }
            let missing = format!("there is no file `{}`", relative.display());
            if self.base.join(relative.with_extension("FIN")).is_file() {
                return format!("{missing}: write its `.FIN` in lower case");
            }
            missing
        })
    }

    fn unimported(&self) -> Vec<(String, Source)> {
        let mut modules = Vec::new();
        for relative in self.unimported {
            let Ok(source) = self.open(relative) else { continue };
            // No import path has a slash, so no import can be mistaken for such a name.
            let name = self.import_path(relative).unwrap_or_else(|| format!("./{}", source.path));
            modules.push((name, source));
        }
        modules
    }

    fn modules(&self) -> Vec<String> {
        /// A lone file may be in a vast folder, and this search is only for a suggestion.
        const MOST_ENTRIES: usize = 2000;
        let mut found = Vec::new();
        let mut budget = MOST_ENTRIES;
        let top = Path::new(".").join(&self.base).join(&self.modules);
        let mut pending = VecDeque::from([(top, String::new())]);
        while let Some((folder, prefix)) = pending.pop_front() {
            let Ok(entries) = fs::read_dir(folder) else { continue };
            let mut entries: Vec<fs::DirEntry> = entries.flatten().take(budget).collect();
            budget -= entries.len();
            entries.sort_by_key(fs::DirEntry::file_name);
            for entry in entries {
                let name = entry.file_name().to_string_lossy().into_owned();
                if let Some(stem) = name.strip_suffix(".fin") {
                    // An import path has at least one folder.
                    if !prefix.is_empty() && is_word(stem) && entry.path().is_file() {
                        found.push(format!("{prefix}{stem}"));
                    }
                } else if is_word(&name) && entry.path().is_dir() {
                    pending.push_back((entry.path(), format!("{prefix}{name}.")));
                }
            }
        }
        found
    }
}

fn is_word(text: &str) -> bool {
    text.chars().all(|character| character.is_alphanumeric() || character == '_')
}
