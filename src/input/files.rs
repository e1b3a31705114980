//! Reading source files, and finding modules by their import paths.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use terminac_base::source::{self, MAX_FILE_BYTES};
use terminac_frontend::termina::{Loader, Source};

pub fn read_text(path: &Path) -> io::Result<String> {
    let file = File::open(path)?;
    let mut bytes =
        Vec::with_capacity(file.metadata()?.len().min(MAX_FILE_BYTES as u64) as usize + 1);
    if file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)? > MAX_FILE_BYTES {
        return Err(io::Error::other(format!(
            "it is larger than {} MiB, the limit for one file",
            MAX_FILE_BYTES >> 20
        )));
    }
    Ok(source::decode(&bytes).into_owned())
}

/// One spelling for each file, whether or not it exists.
pub fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_path_buf())
}

/// The text that an editor has in place of what is on disk.
#[derive(Clone, Default)]
pub struct Edits(rustc_hash::FxHashMap<PathBuf, String>);

impl Edits {
    pub fn set(&mut self, path: &Path, text: Option<&str>) {
        match text {
            Some(text) => self.0.insert(real_path(path), text.to_owned()),
            None => self.0.remove(&real_path(path)),
        };
    }

    pub fn read(&self, path: &Path) -> io::Result<String> {
        let edited = (!self.0.is_empty()).then(|| self.0.get(&real_path(path))).flatten();
        edited.cloned().map_or_else(|| read_text(path), Ok)
    }
}

/// Modules in a folder.
pub struct Folder<'e> {
    pub edits: &'e Edits,
    /// What paths are shown relative to.
    pub base: PathBuf,
    /// Relative to `base`.
    pub modules: PathBuf,
    /// Every file read so far.
    pub opened: RefCell<Vec<PathBuf>>,
}

impl Folder<'_> {
    /// Reads a file whose path is relative to the base.
    pub fn open(&self, relative: &Path) -> io::Result<Source> {
        let path = self.base.join(relative);
        let text = self.edits.read(&path)?;
        self.opened.borrow_mut().push(path);
        Ok(Source {
            path: relative.strip_prefix(".").unwrap_or(relative).display().to_string(),
            text,
        })
    }
}

impl Loader for Folder<'_> {
    fn load(&self, module: &str) -> Result<Source, String> {
        let relative = self.modules.join(module.replace('.', "/") + ".fin");
        self.open(&relative).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => format!("there is no file `{}`", relative.display()),
            _ => format!("cannot read `{}`: {error}", relative.display()),
        })
    }

    fn modules(&self) -> Vec<String> {
        /// A lone file may be in a vast folder, and this search is only for a suggestion.
        const MOST_ENTRIES: usize = 2000;
        let (mut found, mut budget) = (Vec::new(), MOST_ENTRIES);
        let mut pending = std::collections::VecDeque::from([(
            Path::new(".").join(&self.base).join(&self.modules),
            String::new(),
        )]);
        while let Some((folder, prefix)) = pending.pop_front() {
            let mut entries: Vec<fs::DirEntry> =
                fs::read_dir(folder).into_iter().flatten().flatten().take(budget).collect();
            budget -= entries.len();
            entries.sort_by_key(fs::DirEntry::file_name);
            for entry in entries {
                let name = entry.file_name().to_string_lossy().into_owned();
                let stem = name.strip_suffix(".fin");
                match stem {
                    _ if !stem
                        .unwrap_or(&name)
                        .chars()
                        .all(|c| c.is_alphanumeric() || c == '_') => {}
                    Some(stem) if !prefix.is_empty() && entry.path().is_file() => {
                        found.push(format!("{prefix}{stem}"))
                    }
                    None if entry.path().is_dir() => {
                        pending.push_back((entry.path(), format!("{prefix}{name}.")))
                    }
                    _ => {}
                }
            }
        }
        found
    }
}
