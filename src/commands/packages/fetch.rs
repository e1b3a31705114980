//! Supplying packages from their repositories, without touching the project.

use std::path::{Path, PathBuf};

use tempfile::TempDir;
use terminac_base::{Code, Diagnostic, Diagnostics, Span};

use super::git::Repository;
use super::install::write_files;
use super::select;
use crate::failure::{Failure, Result};
use crate::input::packages::address::{Git, Url};
use crate::input::packages::graph::Supplier;
use crate::input::packages::lock::{Lock, Locked};
use crate::input::packages::vendor::{self, Files, State};

/// A package whose files are to go to `vendor`.
pub struct Fetched {
    pub url: Url,
    pub files: Files,
}

pub struct Fetcher<'f> {
    /// The project's folder, as an absolute path.
    project: &'f Path,
    old: &'f Lock,
    /// The keys of the packages whose revisions are looked up again, although the lock has them.
    refreshed: Vec<String>,
    pub new: Lock,
    pub fetched: Vec<Fetched>,
    /// The graph reads the manifests of fetched packages from here.
    scratch: TempDir,
}

impl<'f> Fetcher<'f> {
    pub fn new(project: &'f Path, old: &'f Lock, refreshed: Vec<String>) -> Result<Self> {
        let scratch = tempfile::tempdir()
            .map_err(|error| Failure::file("make a folder in", &std::env::temp_dir(), &error))?;
        Ok(Self { project, old, refreshed, new: Lock::default(), fetched: Vec::new(), scratch })
    }

    /// Fetches the very files that the lock describes.
    pub fn fetch_locked(
        &self,
        locked: &Locked,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Files>> {
        let Locked { git, commit, span, .. } = locked;
        // A server need not give out a commit by its hash, and a tag may have moved.
        let Some((found, files)) = self.fetch(git, &[commit, &git.rev], *span, diagnostics)? else {
            return Ok(None);
        };
        let message = if found != *commit {
            format!("`{}` now stands for another commit, and the locked one is gone", git.rev)
        } else if vendor::content_hash(&files) != locked.content_hash {
            "the files of this commit do not have the hash in termina.lock".to_owned()
        } else {
            return Ok(Some(files));
        };
        let help = "take its folder in `vendor` from version control; or, to accept the change, \
                    remove that folder and run `terminac update`";
        diagnostics.push(Diagnostic::new(Code::BadManifest, *span, message).help(help));
        Ok(None)
    }

    /// Returns the commit and the files of the first of `revs` that the repository has.
    fn fetch(
        &self,
        git: &Git,
        revs: &[&str],
        span: Span,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<(String, Files)>> {
        let repository = Repository::empty()?;
        let mut answer = Err(String::new());
        for rev in revs {
            if answer.is_err() {
                answer = repository.fetch(&git.url.argument(self.project), rev)?;
            }
        }
        let (verb, reason) = match answer {
            Ok(commit) => match select::files(&repository, &commit) {
                Ok(files) => return Ok(Some((commit, files))),
                Err(select::Error::Unfit(reason)) => ("use", reason),
                Err(select::Error::Failed(failure)) => return Err(failure),
            },
            Err(printed) => ("fetch", printed.split_whitespace().collect::<Vec<_>>().join(" ")),
        };
        let message = format!("cannot {verb} `{}` of `{}`: {reason}", git.rev, git.url.text);
        diagnostics.push(Diagnostic::new(Code::BadManifest, span, message));
        Ok(None)
    }

    /// Records a package that has been fetched, and returns a folder with its files.
    fn keep(&mut self, locked: Locked, files: Files) -> Result<PathBuf> {
        let folder = self.scratch.path().join(self.fetched.len().to_string());
        write_files(&folder, &files)?;
        self.fetched.push(Fetched { url: locked.git.url.clone(), files });
        self.new.packages.push(locked);
        Ok(folder)
    }
}

impl Supplier for Fetcher<'_> {
    fn supply(
        &mut self,
        git: &Git,
        asked_at: Span,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<PathBuf>> {
        let is_pinned =
            |it: &&Locked| it.git.rev == git.rev && !self.refreshed.contains(&git.url.key);
        let Some(locked) = self.old.find(&git.url).filter(is_pinned) else {
            let Some((commit, files)) = self.fetch(git, &[&git.rev], asked_at, diagnostics)? else {
                return Ok(None);
            };
            let content_hash = vendor::content_hash(&files);
            let locked = Locked { git: git.clone(), commit, content_hash, span: asked_at };
            return self.keep(locked, files).map(Some);
        };
        if State::of(self.project, locked) == State::Intact {
            self.new.packages.push(locked.clone());
            return Ok(Some(self.project.join(git.url.folder())));
        }
        let Some(files) = self.fetch_locked(locked, diagnostics)? else { return Ok(None) };
        self.keep(locked.clone(), files).map(Some)
    }
}
