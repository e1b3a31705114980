//! Finding modules by their import paths.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::{fs, io};

use terminac_frontend::termina::{Loader, Source};

use super::files::Edits;
use super::packages::graph::Package;

/// The modules that a program can import.
pub struct Modules<'e> {
    pub edits: &'e Edits,
    /// What paths are shown relative to. The paths below are relative to it.
    pub base: PathBuf,
    /// The folder in which import paths start.
    pub folder: PathBuf,
    /// The same, for the modules of the test program.
    pub test_folder: Option<PathBuf>,
    /// The packages of the project and of all its tests.
    pub packages: Vec<Package>,
    /// The positions of those that this program can use.
    pub reached: Vec<usize>,
    /// The files to load even though nothing imports them.
    pub unimported: Vec<PathBuf>,
    /// Every file read so far.
    pub opened: RefCell<Vec<PathBuf>>,
}

#[derive(Clone)]
pub struct Found {
    pub file: PathBuf,
    /// The position of the package that it is in, unless it is the project's own.
    pub package: Option<usize>,
}

impl Modules<'_> {
    /// Reads a file whose path is relative to the base.
    pub fn open(&self, relative: &Path) -> io::Result<Source> {
        let path = self.base.join(relative);
        let text = self.edits.read(&path)?;
        self.opened.borrow_mut().push(path);
        let shown = relative.strip_prefix(".").unwrap_or(relative);
        Ok(Source { path: shown.display().to_string(), text })
    }

    /// The path by which a file can be imported, if it has one.
    pub fn import_path(&self, relative: &Path) -> Option<String> {
        self.test_folder
            .iter()
            .chain([&self.folder])
            .find_map(|folder| import_path(folder, relative))
    }

    /// Finds a module. If there is none, the result is the project's file that it would be.
    pub fn locate(&self, module: &str) -> Result<Found, String> {
        let name = module.replace('.', "/") + ".fin";
        let own = Found { file: self.folder.join(&name), package: None };
        if self.test_folder.is_none() && self.reached.is_empty() {
            return Ok(own);
        }
        let mut public = vec![own.clone()];
        if let Some(folder) = &self.test_folder {
            public.push(Found { file: folder.join(&name), package: None });
        }
        // A module that a package keeps to itself does not stop others from using its path.
        let mut private = Vec::new();
        for &position in &self.reached {
            let package = &self.packages[position];
            let list =
                if package.manifest.is_exported(module) { &mut public } else { &mut private };
            list.push(Found { file: package.module_folder().join(&name), package: Some(position) });
        }
        let expected = public.last().filter(|found| found.package.is_some()).cloned();
        for mut candidates in [public, private] {
            candidates.retain(|found| self.base.join(&found.file).is_file());
            match &candidates[..] {
                [] => {}
                [only] => return Ok(only.clone()),
                [one, other, ..] => return Err(ambiguity(&one.file, &other.file)),
            }
        }
        Ok(expected.unwrap_or(own))
    }
}

pub fn ambiguity(one: &Path, other: &Path) -> String {
    format!("it could be `{}` or `{}`", one.display(), other.display())
}

/// The path by which a file is imported, where import paths start in `folder`.
pub fn import_path(folder: &Path, file: &Path) -> Option<String> {
    let [folder, file] = [folder, file].map(|path| path.strip_prefix(".").unwrap_or(path));
    let path = file.strip_prefix(folder).ok()?.to_str()?.strip_suffix(".fin")?;
    let is_importable = path.contains('/') && path.split('/').all(is_word);
    is_importable.then(|| path.replace('/', "."))
}

impl Loader for Modules<'_> {
    fn load(&self, module: &str) -> Result<Source, String> {
        let relative = self.locate(module)?.file;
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
        for relative in &self.unimported {
            let Ok(source) = self.open(relative) else { continue };
            // No import path has a slash, so no import can be mistaken for such a name.
            let name = self.import_path(relative).unwrap_or_else(|| format!("./{}", source.path));
            modules.push((name, source));
        }
        modules
    }

    fn modules(&self) -> Vec<String> {
        let top = Path::new(".").join(&self.base);
        let mut names = Vec::new();
        for folder in [&self.folder].into_iter().chain(&self.test_folder) {
            names.extend(list(top.join(folder)));
        }
        for package in self.reached.iter().map(|&position| &self.packages[position]) {
            let all = list(top.join(package.module_folder())).into_iter();
            names.extend(all.filter(|name| package.manifest.is_exported(name)));
        }
        names
    }
}

/// The import paths of the modules nearest to the top of a folder.
fn list(top: PathBuf) -> Vec<String> {
    /// A lone file may be in a vast folder, and this search is only for a suggestion.
    const MOST_ENTRIES: usize = 2000;
    let mut found = Vec::new();
    let mut budget = MOST_ENTRIES;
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

fn is_word(text: &str) -> bool {
    text.chars().all(|character| character.is_alphanumeric() || character == '_')
}
