//! Finding the files that an ik program imports.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use terminac_frontend::Source;

use super::files::Edits;

const STD_VARIABLE: &str = "IK8B_STD_PATH";

pub struct Library {
    /// The folders that the user supplied. Each may hold `std`, or be it.
    supplied: Vec<PathBuf>,
    program_folder: Option<PathBuf>,
    /// Every file read so far, by its real path and by the path that it is shown with.
    pub opened: RefCell<Vec<(PathBuf, PathBuf)>>,
}

impl Library {
    pub fn new(root: &Path, included: &[PathBuf]) -> Self {
        let mut supplied = included.to_vec();
        supplied.extend(std::env::var_os(STD_VARIABLE).map(PathBuf::from));
        let mut opened = Vec::new();
        if let Ok(real) = root.canonicalize() {
            opened.push((real, root.to_path_buf()));
        }
        let program_folder = root.parent().map(Path::to_path_buf);
        Self { supplied, program_folder, opened: RefCell::new(opened) }
    }

    /// Looks in the working directory, then in the supplied folders, then beside the program.
    fn find(&self, name: &str) -> Option<PathBuf> {
        let mut candidates = vec![PathBuf::from(name)];
        for folder in &self.supplied {
            candidates.push(folder.join(name));
            if let Some(inside_std) = name.strip_prefix("std/") {
                candidates.push(folder.join(inside_std));
            }
        }
        if let Some(folder) = &self.program_folder {
            candidates.push(folder.join(name));
        }
        candidates.into_iter().find(|path| path.is_file())
    }

    pub fn load(&self, import: &str, edits: &Edits) -> Result<Source, String> {
        let name = format!("{import}.ik");
        let path = self.find(&name).ok_or_else(|| explain_missing(&name))?;
        let unreadable = |error| format!("cannot read `{}`: {error}", path.display());
        let text = edits.read(&path).map_err(unreadable)?;
        let real = path.canonicalize().map_err(unreadable)?;
        // The front end knows a file by its path, so a file keeps the first that it was found by.
        let mut opened = self.opened.borrow_mut();
        let earlier = opened.iter().find(|(other, _)| *other == real);
        let shown = earlier.map_or(path, |(_, shown)| shown.clone());
        opened.push((real, shown.clone()));
        Ok(Source { path: shown.display().to_string(), text })
    }
}

fn explain_missing(name: &str) -> String {
    if name.starts_with("std/") {
        return format!(
            "ik's library does not come with terminac: name your copy of `std` with `-I` or \
             {STD_VARIABLE}"
        );
    }
    format!("there is no `{name}` here or beside the program; `-I` adds a folder to search")
}
