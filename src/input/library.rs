//! Finding the files that an ik program imports.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use terminac_frontend::Source;

use super::files::Edits;

const STD_VARIABLE: &str = "IK8B_STD_PATH";

pub struct Library {
    /// Searched in order. Each may hold `std`, or be it.
    folders: Vec<PathBuf>,
    /// Every file read so far, by its real path and by the path that it is shown with.
    pub opened: RefCell<Vec<(PathBuf, PathBuf)>>,
}

impl Library {
    pub fn new(root: &Path, included: &[PathBuf]) -> Self {
        let mut folders = vec![PathBuf::new()];
        folders.extend(
            included.iter().cloned().chain(std::env::var_os(STD_VARIABLE).map(PathBuf::from)),
        );
        folders.extend(root.parent().map(Path::to_path_buf));
        let opened =
            root.canonicalize().map(|real| (real, root.to_path_buf())).into_iter().collect();
        Self { folders, opened: RefCell::new(opened) }
    }

    pub fn load(&self, import: &str, edits: &Edits) -> Result<Source, String> {
        let (name, supplied) = (format!("{import}.ik"), &self.folders[1..self.folders.len() - 1]);
        let candidates = self.folders.iter().flat_map(|folder| {
            let inside_std = name.strip_prefix("std/").filter(|_| supplied.contains(folder));
            [Some(&*name), inside_std].into_iter().flatten().map(|name| folder.join(name))
        });
        let Some(path) = candidates.into_iter().find(|path| path.is_file()) else {
            return Err(if import.starts_with("std/") {
                format!(
                    "ik's library does not come with terminac: name your copy of `std` with `-I` or {STD_VARIABLE}"
                )
            } else {
                format!(
                    "there is no `{name}` here or beside the program; `-I` adds a folder to search"
                )
            });
        };
        let unreadable = |error| format!("cannot read `{}`: {error}", path.display());
        let (text, real) =
            (edits.read(&path).map_err(unreadable)?, path.canonicalize().map_err(unreadable)?);
        let mut opened = self.opened.borrow_mut();
        let shown = opened
            .iter()
            .find(|(other, _)| *other == real)
            .map_or(path, |(_, shown)| shown.clone());
        opened.push((real, shown.clone()));
        Ok(Source { path: shown.display().to_string(), text })
    }
}
