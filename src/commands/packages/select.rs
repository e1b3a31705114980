//! Choosing the files of a commit that go to `vendor`.
//!
//! They are the manifest, the exported modules with all that they import, and the C of those
//! modules. For a package that the reference accepts, that is what it copies too, so the hashes in
//! the lock agree. A manifest with errors is copied alone, for the graph to report.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use terminac_base::source::{self, MAX_FILE_BYTES};
use terminac_base::{Diagnostics, SourceMap};
use terminac_frontend::termina;

use super::git::{self, Entry, Kind, Repository};
use crate::failure::Failure;
use crate::input::manifest::dependencies::Origin;
use crate::input::manifest::externs::{self, Group};
use crate::input::manifest::{self, Manifest};
use crate::input::modules::import_path;
use crate::input::packages::inside;
use crate::input::packages::vendor::Files;

pub enum Error {
    /// The package cannot be copied, for this reason.
    Unfit(String),
    Failed(Failure),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

struct Selection<'s> {
    repository: &'s Repository,
    entries: &'s [Entry],
    files: Files,
}

pub fn files(repository: &Repository, commit: &str) -> Result<Files, Error> {
    let mut entries = repository.entries(commit)?;
    // A tree can be made by hand with any name in it. This also drops `..` and `.git`.
    entries.retain(|entry| {
        let is_plain = |part: &str| !part.is_empty() && !part.starts_with('.');
        entry.path.split('/').all(is_plain) && !entry.path.contains(char::is_control)
    });
    let mut selection = Selection { repository, entries: &entries, files: Files::new() };
    let mut pending = vec![PathBuf::new()];
    let mut seen = BTreeSet::new();
    while let Some(folder) = pending.pop() {
        if seen.insert(folder.clone()) {
            pending.extend(selection.add_package(&folder)?);
        }
    }
    if selection.files.is_empty() {
        return Err(Error::Unfit(format!("it has no {} at its top", manifest::FILE_NAME)));
    }
    let mut folded = BTreeSet::new();
    if let Some(path) = selection.files.keys().find(|path| !folded.insert(path.to_lowercase())) {
        return Err(Error::Unfit(format!("`{path}` differs from another file only in case")));
    }
    Ok(selection.files)
}

impl<'s> Selection<'s> {
    /// Returns the folders of the same repository that the package depends on.
    fn add_package(&mut self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let Some(entry) = self.find(&folder.join(manifest::FILE_NAME))? else {
            return Ok(Vec::new());
        };
        self.add(&[entry])?;
        let mut sources = SourceMap::default();
        let id = sources.add_settings("", source::decode(&self.files[&entry.path]));
        let manifest = Manifest::parse(sources.file(id), None, false, &mut Diagnostics::default());
        let Some(manifest) = manifest else { return Ok(Vec::new()) };
        if let Some(module_folder) = inside(folder, &manifest.source_modules) {
            let modules = self.add_modules(&module_folder, &manifest)?;
            self.add_c(folder, &manifest.externs, &modules)?;
        }
        let mut inner = Vec::new();
        for dependency in &manifest.dependencies {
            if let Origin::Path(path) = &dependency.origin {
                inner.extend(inside(folder, path));
            }
        }
        Ok(inner)
    }

    /// Returns the import paths of the modules that it took.
    fn add_modules(
        &mut self,
        folder: &Path,
        manifest: &Manifest,
    ) -> Result<BTreeSet<String>, Error> {
        let name_of = |entry: &Entry| import_path(folder, Path::new(&entry.path));
        for prefix in &manifest.exports {
            self.refuse_links_near(&folder.join(prefix.text.replace('.', "/")))?;
        }
        let is_exported =
            |entry: &&Entry| name_of(entry).is_some_and(|it| manifest.is_exported(&it));
        let mut pending: Vec<&Entry> = self.entries.iter().filter(is_exported).collect();
        let mut names: BTreeSet<String> = pending.iter().copied().filter_map(name_of).collect();
        while !pending.is_empty() {
            self.add(&pending)?;
            for entry in std::mem::take(&mut pending) {
                for (name, _) in termina::imports(&source::decode(&self.files[&entry.path])) {
                    if !names.contains(&name)
                        && let Some(found) =
                            self.find(&folder.join(name.replace('.', "/") + ".fin"))?
                    {
                        names.insert(name);
                        pending.push(found);
                    }
                }
            }
        }
        Ok(names)
    }

    /// Takes all of `extern`, since C may include what is not listed. It leaves only what is listed
    /// for modules that were left.
    fn add_c(
        &mut self,
        folder: &Path,
        groups: &[Group],
        modules: &BTreeSet<String>,
    ) -> Result<(), Error> {
        let (needed, others): (Vec<&Group>, Vec<&Group>) = groups
            .iter()
            .partition(|group| group.module.as_ref().is_none_or(|it| modules.contains(&it.text)));
        if needed.is_empty() {
            return Ok(());
        }
        let top = folder.join(externs::FOLDER);
        self.refuse_links_near(&top)?;
        let lists = |groups: &[&Group], path: &Path| {
            groups.iter().flat_map(|group| group.listed()).any(|listed| listed.matches(path))
        };
        let mut taken = Vec::new();
        let mut paths = Vec::new();
        for entry in self.entries.iter().filter(|entry| Path::new(&entry.path).starts_with(&top)) {
            let Ok(path) = Path::new(&entry.path).strip_prefix(folder) else { continue };
            if lists(&needed, path) || !lists(&others, path) {
                taken.push(entry);
                paths.push(path);
            }
        }
        for listed in needed.iter().flat_map(|group| group.listed()) {
            if !paths.iter().any(|path| listed.matches(path)) {
                let shown = listed.path.display();
                return Err(Error::Unfit(format!("it lists `{shown}`, but has no such file")));
            }
        }
        self.add(&taken)
    }

    fn find(&self, path: &Path) -> Result<Option<&'s Entry>, Error> {
        self.refuse_links_near(path)?;
        Ok(self.entries.iter().find(|entry| Path::new(&entry.path) == path))
    }

    /// Refuses a link or a submodule at a path, on the way to it or below it.
    fn refuse_links_near(&self, path: &Path) -> Result<(), Error> {
        for entry in self.entries.iter().filter(|entry| entry.kind != Kind::File) {
            if path.starts_with(&entry.path) || Path::new(&entry.path).starts_with(path) {
                require_file(entry)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, entries: &[&Entry]) -> Result<(), Error> {
        for entry in entries {
            require_file(entry)?;
        }
        for (entry, bytes) in entries.iter().zip(self.repository.read(entries)?) {
            if bytes.len() > MAX_FILE_BYTES {
                let (path, mebibytes) = (&entry.path, MAX_FILE_BYTES >> 20);
                return Err(Error::Unfit(format!("`{path}` is larger than {mebibytes} MiB")));
            }
            self.files.insert(entry.path.clone(), bytes);
        }
        if self.files.values().map(Vec::len).sum::<usize>() > git::MOST_BYTES {
            return Err(git::too_large().into());
        }
        Ok(())
    }
}

fn require_file(entry: &Entry) -> Result<(), Error> {
    let what = match entry.kind {
        Kind::File => return Ok(()),
        Kind::Link => "a symbolic link",
        Kind::Submodule => "a submodule",
    };
    Err(Error::Unfit(format!("`{}` is {what}, and a package has only plain files", entry.path)))
}
