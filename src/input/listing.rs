//! Finding every Termina file of a project, whether or not the application imports it.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use terminac_base::{Diagnostics, SourceMap};

use super::files::{Edits, Language, real_path};
use super::manifest::{self, Manifest};

/// A search that meets more folder entries than this has strayed out of the project.
const MOST_ENTRIES: usize = 200_000;

#[derive(Default)]
pub struct Listing {
    /// Each `.fin` file once, with those of the module folder first.
    pub files: Vec<PathBuf>,
    /// The folders inside the project that are projects themselves. Their files are left out.
    pub inner_projects: Vec<PathBuf>,
}

impl Listing {
    /// Searches the project's folder and its module folder, except for what is hidden. The error
    /// says why the list would be incomplete.
    pub fn of(project: &Path, edits: &Edits) -> Result<Self, String> {
        let module_folder = module_folder(project, edits)?;
        let mut search = Search { project: real_path(project), ..Search::default() };
        if module_folder.is_dir() {
            search.visit(&module_folder, true)?;
        }
        search.visit(project, false)?;
        Ok(search.found)
    }
}

/// The folder in which import paths start. It may be outside the project's own.
pub fn module_folder(project: &Path, edits: &Edits) -> Result<PathBuf, String> {
    let path = project.join(manifest::FILE_NAME);
    let text = edits.read(&path).map_err(|error| unreadable(&path, &error))?;
    let mut sources = SourceMap::default();
    let file = sources.add_settings(manifest::FILE_NAME, text);
    let Some(manifest) =
        Manifest::parse(sources.file(file), None, false, &mut Diagnostics::default())
    else {
        return Err(format!("`{}` has errors", path.display()));
    };
    Ok(project.join(manifest.source_modules))
}

fn unreadable(path: &Path, error: &io::Error) -> String {
    format!("cannot read `{}`: {error}", path.display())
}

#[derive(Default)]
struct Search {
    /// The real path of the project's folder.
    project: PathBuf,
    found: Listing,
    /// The real paths of the files and folders met so far, since links can lead to one twice.
    seen: FxHashSet<PathBuf>,
    entries: usize,
}

impl Search {
    /// Where imports can reach, `holds_modules` is set. Only there are links to folders followed,
    /// and only there does a folder that cannot be read spoil the list.
    fn visit(&mut self, folder: &Path, holds_modules: bool) -> Result<(), String> {
        let real = real_path(folder);
        if !self.seen.insert(real.clone()) {
            return Ok(());
        }
        let is_inside = real != self.project && real.starts_with(&self.project);
        if is_inside && folder.join(manifest::FILE_NAME).is_file() {
            self.found.inner_projects.push(real);
            return Ok(());
        }
        let paths = match visible_entries(folder) {
            Ok(paths) => paths,
            Err(error) if holds_modules => return Err(unreadable(folder, &error)),
            Err(_) => return Ok(()),
        };
        self.entries += paths.len();
        if self.entries > MOST_ENTRIES {
            return Err(format!("the project's folders hold over {MOST_ENTRIES} files"));
        }
        for path in paths {
            if path.is_dir() {
                if holds_modules || !path.is_symlink() {
                    self.visit(&path, holds_modules)?;
                }
            } else if is_termina_file(&path) && self.seen.insert(real_path(&path)) {
                self.found.files.push(path);
            }
        }
        Ok(())
    }
}

pub fn is_termina_file(path: &Path) -> bool {
    Language::of(path) == Some(Language::Termina) && path.is_file()
}

/// The files in a folder and in the folders below it, in order, without what is hidden. Links to
/// folders are not followed.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in visible_entries(folder).unwrap_or_default() {
        if path.is_file() {
            files.push(path);
        } else if !path.is_symlink() {
            files.extend(files_under(&path));
        }
    }
    files
}

/// The entries of a folder in order, without those whose names start with a dot.
pub fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}
