//! `terminac add`, `update`, `restore` and `verify`. Only the first three run git or change files.

mod add;
mod fetch;
mod git;
mod install;
mod select;

use std::fs::File;
use std::path::{Path, PathBuf};

use terminac_base::{Code, Diagnostic, Diagnostics, SourceMap, wording};

use crate::cli::{MessageFormat, ProjectChoice, Update};
use crate::failure::{Failure, Result};
use crate::input::manifest::{self, Manifest};
use crate::input::packages::graph::{Graph, Resolver, Supplier};
use crate::input::packages::lock::{self, Lock, Locked};
use crate::input::packages::vendor::{State, Vendored};
use crate::input::{self, Edits, Reporter, real_path};
use crate::output;
pub use add::add;
use fetch::{Fetched, Fetcher};
use install::Change;

/// A project whose packages are being looked at or changed.
struct Session {
    /// The real path of its folder.
    project: PathBuf,
    sources: SourceMap,
    diagnostics: Diagnostics,
    /// A lock on the folder, which makes a second command wait for the first.
    _guard: File,
}

impl Session {
    fn open(choice: &ProjectChoice) -> Result<Self> {
        let folder = choice.project.clone().map_or_else(input::current_project, Ok)?;
        let guard = File::open(&folder).map_err(|error| Failure::file("read", &folder, &error))?;
        // Some file systems have no locks, and a lone command needs none.
        let _ = guard.lock();
        Ok(Self {
            project: real_path(&folder),
            sources: SourceMap::default(),
            diagnostics: Diagnostics::default(),
            _guard: guard,
        })
    }

    /// Prints the diagnostics so far, and fails if any is an error. Then there is a value.
    fn require<T>(&mut self, value: Option<T>) -> Result<T> {
        let reporter = Reporter::new(std::mem::take(&mut self.sources), MessageFormat::Human);
        let outcome = reporter.finish(&std::mem::take(&mut self.diagnostics));
        self.sources = reporter.sources;
        outcome?;
        value.ok_or_else(|| Failure::internal("a step failed without an error"))
    }

    fn manifest_path(&self) -> PathBuf {
        self.project.join(manifest::FILE_NAME)
    }

    fn read_manifest(&mut self) -> Result<Manifest> {
        let path = self.manifest_path();
        let text = input::read_text(&path).map_err(|error| Failure::file("read", &path, &error))?;
        let id = self.sources.add_settings(manifest::FILE_NAME, text);
        let manifest = Manifest::parse(self.sources.file(id), None, false, &mut self.diagnostics);
        self.require(manifest)
    }

    fn read_lock(&mut self) -> Result<Lock> {
        let edits = Edits::default();
        let lock = Lock::read(&self.project, &edits, &mut self.sources, &mut self.diagnostics)?;
        self.require(lock)
    }

    fn resolve(&mut self, manifest: &Manifest, supplier: &mut dyn Supplier) -> Result<Graph> {
        let Self { project, sources, diagnostics, .. } = self;
        let edits = &Edits::default();
        let graph =
            Resolver { project, manifest, supplier, edits, sources, diagnostics }.resolve()?;
        self.require(graph)
    }

    /// Makes the lock and `vendor` follow the manifest, whose file becomes `edited` if that is
    /// given. The lock's commits stay, except for the packages whose keys are in `refreshed`.
    fn follow(
        &mut self,
        manifest: &Manifest,
        old: &Lock,
        refreshed: Vec<String>,
        edited: Option<&[u8]>,
    ) -> Result<Vec<String>> {
        // Only `restore` throws away what has been edited by hand.
        for locked in &old.packages {
            if let state @ State::Changed(_) = State::of(&self.project, locked)
                && let Some(error) = state.error(locked)
            {
                self.diagnostics.push(error);
            }
        }
        self.require(Some(()))?;
        let project = self.project.clone();
        let mut fetcher = Fetcher::new(&project, old, refreshed)?;
        self.resolve(manifest, &mut fetcher)?;
        let Fetcher { new, fetched, .. } = &fetcher;

        let mut change = Change::begin(&project)?;
        for gone in old.packages.iter().filter(|it| new.find(&it.git.url).is_none()) {
            change.remove_package(&gone.git.url)?;
        }
        for package in fetched {
            require_no_strange_folder(&project, package, old)?;
            change.put_package(package)?;
        }
        if new.packages.is_empty() {
            change.remove_file(project.join(lock::FILE_NAME));
        } else if new.text() != old.text() {
            change.put_file(project.join(lock::FILE_NAME), new.text().as_bytes())?;
        }
        if let Some(bytes) = edited {
            change.edit_file(&self.manifest_path(), bytes)?;
        }
        change.apply()?;
        Ok(differences(old, new))
    }
}

/// `vendor` may also hold the user's own files. A folder that is not a package is never replaced.
fn require_no_strange_folder(project: &Path, package: &Fetched, old: &Lock) -> Result {
    let folder = package.url.folder();
    let is_locked = old.packages.iter().any(|locked| locked.git.url.overlaps(&package.url));
    let place = project.join(&folder);
    if is_locked || !place.exists() || place.join(manifest::FILE_NAME).is_file() {
        return Ok(());
    }
    Err(Failure::program(format!("`{}` is in the way of a package: move it", folder.display())))
}

/// A line for each package that was added, changed or removed.
fn differences(old: &Lock, new: &Lock) -> Vec<String> {
    let version = |locked: &Locked| format!("{} ({})", locked.git.rev, &locked.commit[..7]);
    let mut lines = Vec::new();
    for locked in &new.packages {
        let url = &locked.git.url;
        match old.find(url) {
            None => lines.push(format!("added {} {}", url.text, version(locked))),
            Some(before)
                if version(before) != version(locked)
                    || before.content_hash != locked.content_hash =>
            {
                lines.push(format!(
                    "updated {} from {} to {}",
                    url.text,
                    version(before),
                    version(locked)
                ));
            }
            Some(_) => {}
        }
    }
    for locked in old.packages.iter().filter(|it| new.find(&it.git.url).is_none()) {
        lines.push(format!("removed {} {}", locked.git.url.text, version(locked)));
    }
    lines
}

pub fn update(options: &Update) -> Result {
    let mut session = Session::open(&options.choice)?;
    let manifest = session.read_manifest()?;
    let old = session.read_lock()?;
    let mut refreshed: Vec<&Locked> = old.packages.iter().collect();
    if let Some(name) = &options.package {
        refreshed.retain(|locked| locked.git.url.is_called(name));
        if refreshed.is_empty() {
            return Err(Failure::usage(format!(
                "termina.lock has no package `{name}`; give its address, or the last part of that"
            )));
        }
    }
    let keys = refreshed.iter().map(|locked| locked.git.url.key.clone()).collect();
    let lines = session.follow(&manifest, &old, keys, None)?;
    output::note(&if lines.is_empty() {
        "termina.lock is up to date".into()
    } else {
        lines.join("\n")
    });
    Ok(())
}

pub fn restore(choice: &ProjectChoice) -> Result {
    let mut session = Session::open(choice)?;
    let manifest = session.read_manifest()?;
    let lock = session.read_lock()?;
    let project = session.project.clone();
    let fetcher = Fetcher::new(&project, &lock, Vec::new())?;
    let mut fetched = Vec::new();
    for locked in lock.packages.iter().filter(|it| State::of(&project, it) != State::Intact) {
        let files = fetcher.fetch_locked(locked, &mut session.diagnostics)?;
        fetched.extend(files.map(|files| Fetched { url: locked.git.url.clone(), files }));
    }
    session.require(Some(()))?;
    let mut change = Change::begin(&project)?;
    for package in &fetched {
        change.put_package(package)?;
    }
    change.apply()?;
    for package in &fetched {
        output::note(&format!("restored {}", package.url.folder().display()));
    }
    // A lock that lacks a package would otherwise look like success.
    session.resolve(&manifest, &mut Vendored { project: &project, lock: &lock })?;
    output::note("vendor matches termina.lock");
    Ok(())
}

pub fn verify(choice: &ProjectChoice) -> Result {
    let mut session = Session::open(choice)?;
    let manifest = session.read_manifest()?;
    let lock = session.read_lock()?;
    let project = session.project.clone();
    let graph = session.resolve(&manifest, &mut Vendored { project: &project, lock: &lock })?;
    for locked in lock.packages.iter().filter(|locked| !graph.uses(&locked.git)) {
        session.diagnostics.push(
            Diagnostic::new(Code::BadManifest, locked.span, "nothing depends on this package")
                .help("run `terminac update` to remove it"),
        );
    }
    session.require(Some(()))?;
    let packages = wording::count(graph.packages.len(), "package");
    output::note(&format!("termina.yaml, termina.lock and vendor agree on {packages}"));
    Ok(())
}
