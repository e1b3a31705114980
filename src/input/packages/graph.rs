//! Following dependencies from manifest to manifest. A project has one revision of each package.

use std::path::{Path, PathBuf};

use terminac_base::{Code, Diagnostic, Diagnostics, Severity, SourceMap, Span, graph};

use super::address::{Git, Reach};
use super::{inside, tidy};
use crate::failure::Result;
use crate::input::files::{Edits, real_path};
use crate::input::manifest::dependencies::{Dependency, Origin};
use crate::input::manifest::{self, Manifest, TestProgram};

/// A graph with more packages than this is being made up as it is fetched.
const MOST_PACKAGES: usize = 500;

pub trait Supplier {
    /// The folder that holds a git package's files. If there is none, it reports why.
    fn supply(
        &mut self,
        git: &Git,
        asked_at: Span,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<PathBuf>>;
}

pub struct Package {
    pub manifest: Manifest,
    /// Its folder, relative to the project's.
    pub folder: PathBuf,
    /// The positions in the graph of the packages that its manifest names.
    pub dependencies: Vec<usize>,
    /// The repository that it is part of, and its folder in there.
    home: Option<(usize, PathBuf)>,
    real: PathBuf,
}

impl Package {
    /// The folder in which its import paths start, relative to the project's.
    pub fn module_folder(&self) -> PathBuf {
        self.folder.join(&self.manifest.source_modules).components().collect()
    }
}

struct Repository {
    git: Git,
    asked_at: Span,
    /// Where the supplier has put its files, if it could.
    files: Option<PathBuf>,
}

/// The packages of a project and of all its tests.
#[derive(Default)]
pub struct Graph {
    pub packages: Vec<Package>,
    repositories: Vec<Repository>,
    /// Each dependency of the project, with the name of the test that alone has it.
    direct: Vec<(Option<String>, usize)>,
}

impl Graph {
    /// The positions of the packages that a program of the project can reach. Each comes before
    /// those that it depends on, as a linker needs their libraries.
    pub fn reached_by(&self, test: Option<&TestProgram>) -> Vec<usize> {
        let is_own = |owner: &Option<String>| {
            owner.as_ref().is_none_or(|name| test.is_some_and(|test| test.name == *name))
        };
        let starts = self.direct.iter().filter(|(owner, _)| is_own(owner)).map(|&(_, it)| it);
        let next = |from: usize| self.packages[from].dependencies.iter().copied();
        graph::search(self.packages.len(), starts, next).postorder.into_iter().rev().collect()
    }

    /// Whether the project needs this repository.
    pub fn uses(&self, git: &Git) -> bool {
        self.repositories.iter().any(|it| it.git.url.key == git.url.key)
    }
}

pub struct Resolver<'r> {
    /// The project's folder.
    pub project: &'r Path,
    pub manifest: &'r Manifest,
    pub supplier: &'r mut dyn Supplier,
    pub edits: &'r Edits,
    pub sources: &'r mut SourceMap,
    pub diagnostics: &'r mut Diagnostics,
}

/// Where a package is, before its manifest has been read.
struct Place {
    folder: PathBuf,
    real: PathBuf,
    home: Option<(usize, PathBuf)>,
}

impl Resolver<'_> {
    /// Returns nothing if there are errors.
    pub fn resolve(self) -> Result<Option<Graph>> {
        let earlier_errors = self.diagnostics.errors();
        let root = self.manifest;
        let mut walk =
            Walk { inputs: self, graph: Graph::default(), open: Vec::new(), broken: Vec::new() };
        let of_tests = root.tests.iter().map(|test| (Some(&test.name), &test.dependencies));
        for (owner, dependencies) in [(None, &root.dependencies)].into_iter().chain(of_tests) {
            for dependency in dependencies {
                if let Some(package) = walk.follow(dependency)? {
                    walk.graph.direct.push((owner.cloned(), package));
                }
            }
        }
        walk.check_exports();
        Ok((walk.inputs.diagnostics.errors() == earlier_errors).then_some(walk.graph))
    }
}

struct Walk<'r> {
    inputs: Resolver<'r>,
    graph: Graph,
    /// The packages whose dependencies are being followed, outermost first.
    open: Vec<usize>,
    /// The real folders of the packages that could not be read, so that each is reported once.
    broken: Vec<PathBuf>,
}

fn error(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::BadManifest, span, message)
}

impl Walk<'_> {
    fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.inputs.diagnostics.push(error);
        None
    }

    /// The package whose manifest is being followed, unless that is the project's.
    fn asker(&self) -> Option<&Package> {
        self.open.last().map(|&position| &self.graph.packages[position])
    }

    /// Adds a package and all that it depends on, and returns its position.
    fn follow(&mut self, dependency: &Dependency) -> Result<Option<usize>> {
        let span = dependency.span;
        if self.graph.packages.len() >= MOST_PACKAGES {
            return Ok(self.refuse(error(span, format!("there are over {MOST_PACKAGES} packages"))));
        }
        let place = match &dependency.origin {
            Origin::Path(path) => self.place_of_path(path, span),
            Origin::Git(git) => self.place_of_git(git, span)?,
        };
        let Some(place) = place else { return Ok(None) };
        let known = self.graph.packages.iter().position(|package| package.real == place.real);
        if let Some(cycle) = self.cycle(&place, known) {
            let help = "move what the packages share into one that depends on neither";
            let message = format!("the dependencies form a cycle: {cycle}");
            return Ok(self.refuse(error(span, message).help(help)));
        }
        if known.is_some() || self.broken.contains(&place.real) {
            return Ok(known);
        }
        let Some(manifest) = self.read_manifest(&place, span) else {
            self.broken.push(place.real);
            return Ok(None);
        };
        let wanted = manifest.dependencies.clone();
        let position = self.graph.packages.len();
        let Place { folder, real, home } = place;
        self.graph.packages.push(Package {
            manifest,
            folder,
            dependencies: Vec::new(),
            home,
            real,
        });
        self.open.push(position);
        for dependency in &wanted {
            let found = self.follow(dependency)?;
            self.graph.packages[position].dependencies.extend(found);
        }
        self.open.pop();
        Ok(Some(position))
    }

    /// The names round the cycle that a dependency on this place would close.
    fn cycle(&self, place: &Place, known: Option<usize>) -> Option<String> {
        let name = |&position: &usize| self.graph.packages[position].manifest.name.as_str();
        let mut names: Vec<&str> = self.open.iter().map(name).collect();
        if place.real == real_path(&Path::new(".").join(self.inputs.project)) {
            names.insert(0, &self.inputs.manifest.name);
        } else {
            names.drain(..self.open.iter().position(|&open| Some(open) == known)?);
        }
        Some(format!("{} -> {}", names.join(" -> "), names[0]))
    }

    fn place_of_path(&mut self, path: &Path, span: Span) -> Option<Place> {
        if let Some((repository, from)) = self.asker().and_then(|asker| asker.home.as_ref()) {
            let Some(inner) = inside(from, path) else {
                let message = "a git package can depend by `path` only on a folder of its own";
                return self.refuse(error(span, message));
            };
            return self.place_in(*repository, inner);
        }
        let from = self.asker().map(|asker| asker.folder.clone()).unwrap_or_default();
        let real =
            |folder: &Path| real_path(&Path::new(".").join(self.inputs.project).join(folder));
        let written = from.join(path);
        // After a link, `..` does not undo the name before it.
        let tidied = tidy(&written);
        let folder = if real(&tidied) == real(&written) { tidied } else { written };
        Some(Place { real: real(&folder), folder, home: None })
    }

    fn place_in(&self, repository: usize, inner: PathBuf) -> Option<Place> {
        let Repository { git, files, .. } = &self.graph.repositories[repository];
        Some(Place {
            folder: tidy(&git.url.folder().join(&inner)),
            real: real_path(&files.as_ref()?.join(&inner)),
            home: Some((repository, inner)),
        })
    }

    fn place_of_git(&mut self, asked: &Git, span: Span) -> Result<Option<Place>> {
        let overrides = &self.inputs.manifest.overrides;
        let forced = overrides.iter().find(|it| it.url.key == asked.url.key);
        if forced.is_none()
            && let Some(message) = self.out_of_reach(asked)
        {
            return Ok(self.refuse(error(span, message)));
        }
        let git = forced.unwrap_or(asked);
        let repositories = &self.graph.repositories;
        let Some(known) = repositories.iter().position(|it| it.git.url.overlaps(&git.url)) else {
            let files = self.inputs.supplier.supply(git, span, self.inputs.diagnostics)?;
            self.graph.repositories.push(Repository { git: git.clone(), asked_at: span, files });
            return Ok(self.place_in(self.graph.repositories.len() - 1, PathBuf::new()));
        };
        match conflict(&repositories[known], git, span) {
            Some(conflict) => Ok(self.refuse(conflict)),
            None => Ok(self.place_in(known, PathBuf::new())),
        }
    }

    /// Why the asker may not name this repository, if it may not.
    fn out_of_reach(&self, git: &Git) -> Option<&'static str> {
        let asker = self.asker()?;
        if git.url.reach == Reach::Relative {
            return Some(
                "only the project's own manifest can give a repository by a relative path",
            );
        }
        // Otherwise a stranger's package could have the user's own repositories copied to `vendor`.
        let &(home, _) = asker.home.as_ref()?;
        let is_remote = self.graph.repositories[home].git.url.reach == Reach::Network;
        if is_remote && git.url.reach == Reach::Absolute {
            return Some(
                "a package from the network cannot depend on a repository of this machine",
            );
        }
        None
    }

    fn read_manifest(&mut self, place: &Place, span: Span) -> Option<Manifest> {
        let shown = place.folder.join(manifest::FILE_NAME).display().to_string();
        let text = match self.inputs.edits.read(&place.real.join(manifest::FILE_NAME)) {
            Ok(text) => text,
            Err(why) => return self.refuse(error(span, format!("cannot read `{shown}`: {why}"))),
        };
        let id = self.inputs.sources.add_settings(shown, text);
        // The warnings are for the package's author.
        let mut found = Diagnostics::default();
        let manifest = Manifest::parse(self.inputs.sources.file(id), None, false, &mut found);
        for diagnostic in found.sorted().into_iter().filter(|it| it.severity() == Severity::Error) {
            self.inputs.diagnostics.push(diagnostic.clone());
        }
        let manifest = manifest?;
        if manifest.exports.is_empty() {
            let message =
                format!("`{}` exports nothing, so it cannot be a dependency", manifest.name);
            let help = "in its termina.yaml, list the modules' folders, as in `exports: [drivers]`";
            return self.refuse(error(span, message).help(help));
        }
        if let Some((_, inner)) = &place.home
            && inside(inner, &manifest.source_modules).is_none()
        {
            return self.refuse(error(span, "this package's `source-modules` is outside it"));
        }
        Some(manifest)
    }

    /// No import path may belong to two packages.
    fn check_exports(&mut self) {
        let packages = self.graph.packages.iter().map(|package| &package.manifest);
        let manifests: Vec<&Manifest> =
            [self.inputs.manifest].into_iter().chain(packages).collect();
        for (count, later) in manifests.iter().enumerate() {
            for earlier in &manifests[..count] {
                if let Some(error) = shared_prefix(earlier, later) {
                    self.inputs.diagnostics.push(error);
                }
            }
        }
    }
}

fn conflict(earlier: &Repository, git: &Git, span: Span) -> Option<Diagnostic> {
    if earlier.git.url.key != git.url.key {
        let error = error(span, "the folders of two packages in `vendor` would overlap");
        return Some(error.related(earlier.asked_at, "this is the other"));
    }
    if earlier.git.rev == git.rev {
        return None;
    }
    let (url, rev, other) = (&git.url.text, &git.rev, &earlier.git.rev);
    let error = error(span, format!("two revisions of `{url}` are wanted: `{other}` and `{rev}`"))
        .related(earlier.asked_at, format!("`{other}` is wanted here"))
        .help(format!("choose one in termina.yaml: `overrides: [{{ git: {url}, rev: {rev} }}]`"));
    Some(error)
}

fn shared_prefix(earlier: &Manifest, later: &Manifest) -> Option<Diagnostic> {
    for one in &earlier.exports {
        for other in &later.exports {
            let mut prefixes = [&one.text, &other.text];
            prefixes.sort();
            if manifest::covers(prefixes[0], prefixes[1]) {
                let message = format!(
                    "`{}` and `{}` both export `{}`",
                    earlier.name, later.name, prefixes[1]
                );
                return Some(
                    error(other.span, message).related(one.span, "it is exported here too"),
                );
            }
        }
    }
    None
}
