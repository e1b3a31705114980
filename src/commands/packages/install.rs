//! Changing `vendor`, the lock and the manifest together, or not at all.
//!
//! Everything new is first written to a hidden folder. It is then moved into place, with each old
//! file or folder moved aside, and a failure moves them all back.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::fetch::Fetched;
use crate::failure::{Failure, Result};
use crate::input::packages::address::Url;
use crate::input::packages::vendor::{self, Files};
use crate::input::real_path;

/// It stops git from changing the ends of lines, which would change the hashes.
const ATTRIBUTES: (&str, &str) = (".gitattributes", "* -text\n");

pub struct Change<'c> {
    /// The project's folder, as an absolute path.
    project: &'c Path,
    staging: TempDir,
    /// Each place to change, and what goes there. With nothing, it is only cleared.
    steps: Vec<(PathBuf, Option<PathBuf>)>,
}

impl<'c> Change<'c> {
    pub fn begin(project: &'c Path) -> Result<Self> {
        let staging = tempfile::Builder::new().prefix(".terminac").tempdir_in(project);
        let staging = staging.map_err(|error| Failure::file("write in", project, &error))?;
        Ok(Self { project, staging, steps: Vec::new() })
    }

    fn next_staged(&self) -> PathBuf {
        self.staging.path().join(format!("new{}", self.steps.len()))
    }

    /// The folder of a package. No link may be on the way there, as it could lead anywhere.
    fn folder_of(&self, url: &Url) -> Result<PathBuf> {
        let folder = url.folder();
        let mut parents = folder.ancestors().skip(1).filter(|it| it.starts_with(vendor::FOLDER));
        if let Some(link) = parents.find(|parent| self.project.join(parent).is_symlink()) {
            return Err(Failure::program(format!(
                "`{}` is a symbolic link, and packages are written only inside the project: \
                 remove it",
                link.display()
            )));
        }
        Ok(self.project.join(folder))
    }

    pub fn put_package(&mut self, package: &Fetched) -> Result {
        let staged = self.next_staged();
        write_files(&staged, &package.files)?;
        self.steps.push((self.folder_of(&package.url)?, Some(staged)));
        let attributes = self.project.join(vendor::FOLDER).join(ATTRIBUTES.0);
        let is_planned = self.steps.iter().any(|(place, _)| *place == attributes);
        if !is_planned && attributes.symlink_metadata().is_err() {
            self.put_file(attributes, ATTRIBUTES.1.as_bytes())?;
        }
        Ok(())
    }

    pub fn remove_package(&mut self, url: &Url) -> Result {
        self.steps.push((self.folder_of(url)?, None));
        Ok(())
    }

    /// Replaces whatever is at `place`. A link there is replaced, and not followed.
    pub fn put_file(&mut self, place: PathBuf, bytes: &[u8]) -> Result {
        let staged = self.next_staged();
        fs::write(&staged, bytes).map_err(|error| Failure::file("write", &place, &error))?;
        self.steps.push((place, Some(staged)));
        Ok(())
    }

    /// Rewrites one of the user's own files, keeping its permissions and any link to it.
    pub fn edit_file(&mut self, path: &Path, bytes: &[u8]) -> Result {
        let failed = |error| Failure::file("write", path, &error);
        let staged = self.next_staged();
        self.put_file(real_path(path), bytes)?;
        fs::set_permissions(staged, fs::metadata(path).map_err(failed)?.permissions())
            .map_err(failed)
    }

    pub fn remove_file(&mut self, place: PathBuf) {
        self.steps.push((place, None));
    }

    pub fn apply(self) -> Result {
        let mut moved = Vec::new();
        let outcome = self.move_all(&mut moved);
        let mut is_whole = true;
        if outcome.is_err() {
            for (from, to) in moved.iter().rev() {
                is_whole &= fs::rename(to, from).is_ok();
            }
        }
        self.remove_empty_folders();
        outcome.map_err(|mut failure| {
            if !is_whole {
                let kept = self.staging.keep();
                failure.message += &format!("; the old files are in `{}`", kept.display());
            }
            failure
        })
    }

    /// Records each move in `moved`, by where from and where to.
    fn move_all(&self, moved: &mut Vec<(PathBuf, PathBuf)>) -> Result {
        for (number, (place, staged)) in self.steps.iter().enumerate() {
            let failed = |error| Failure::file("write", place, &error);
            if place.symlink_metadata().is_ok() {
                let aside = self.staging.path().join(format!("old{number}"));
                fs::rename(place, &aside).map_err(failed)?;
                moved.push((place.clone(), aside));
            }
            if let Some(staged) = staged {
                fs::create_dir_all(place.parent().unwrap_or(self.project)).map_err(failed)?;
                fs::rename(staged, place).map_err(failed)?;
                moved.push((staged.clone(), place.clone()));
            }
        }
        Ok(())
    }

    fn remove_empty_folders(&self) {
        let top = self.project.join(vendor::FOLDER);
        for (place, _) in &self.steps {
            for folder in place.ancestors().skip(1).take_while(|folder| folder.starts_with(&top)) {
                // This fails for a folder that is still in use, as it should.
                let _ = fs::remove_dir(folder);
            }
        }
    }
}

/// Writes a package into a new folder.
pub fn write_files(folder: &Path, files: &Files) -> Result {
    for (name, bytes) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, bytes))
            .map_err(|error| Failure::file("write", &path, &error))?;
    }
    Ok(())
}
