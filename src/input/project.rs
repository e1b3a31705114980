//! Choosing one program of a project: its application, its library or one of its tests.

use std::path::{Path, PathBuf};

use terminac_base::{Code, Diagnostic, Diagnostics, SourceMap, Span};
use terminac_hir::{Edition, Program};

use super::c_files::{CFiles, Finder, Section};
use super::listing::files_under;
use super::machine::Machine;
use super::manifest::{self, Manifest, TestProgram};
use super::modules::Modules;
use super::packages::graph::{Graph, Resolver};
use super::packages::lock::{self, Lock};
use super::packages::vendor::Vendored;
use super::settings::Rules;
use super::test_programs;
use crate::cli::Common;
use crate::failure::{Failure, Result};

pub struct Project {
    pub manifest: Manifest,
    /// Every test program of the project.
    pub tests: Vec<TestProgram>,
    /// The one that is being read, if any.
    pub test: Option<TestProgram>,
    /// The root module, relative to the project's folder. A library has none.
    pub root: Option<PathBuf>,
    rules: Rules,
    /// The start of the manifest, which takes the blame for what it leaves out.
    start: Span,
}

impl Project {
    /// Reads the manifest, and tells `modules` where to look. `file` is the one that was named, if
    /// any. Returns nothing if the manifest or the packages have errors.
    pub fn read(
        options: &Common,
        file: Option<&Path>,
        modules: &mut Modules<'_>,
        sources: &mut SourceMap,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Self>> {
        let path = Path::new(manifest::FILE_NAME);
        let unreadable = |error| Failure::file("read", &modules.base.join(path), &error);
        let source = modules.open(path).map_err(unreadable)?;
        let id = sources.add_settings(source.path, source.text);
        let text = sources.file(id);
        let Some(manifest) = Manifest::parse(text, options.platform, options.strict, diagnostics)
        else {
            return Ok(None);
        };
        modules.folder = manifest.source_modules.clone();
        let mut project = Self {
            tests: test_programs::find(&modules.base, &manifest, modules.edits),
            test: None,
            root: Some(manifest.app.clone()),
            rules: Rules { edition: manifest.edition, strict: options.strict },
            start: text.span(0..0),
            manifest,
        };
        project.check_tests(&modules.base, diagnostics);
        match file {
            Some(file) => project.choose_test(file, modules)?,
            None => project.choose_library(modules, diagnostics),
        }
        if project.manifest.has_dependencies() {
            let Some(graph) = project.read_packages(modules, sources, diagnostics)? else {
                return Ok(None);
            };
            modules.reached = graph.reached_by(project.test.as_ref());
            modules.packages = graph.packages;
        }
        Ok(Some(project))
    }

    /// Follows the dependencies through what is on disk. Returns nothing if there are errors.
    fn read_packages(
        &self,
        modules: &Modules<'_>,
        sources: &mut SourceMap,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Graph>> {
        let Modules { base: project, edits, .. } = modules;
        let Some(lock) = Lock::read(project, edits, sources, diagnostics)? else { return Ok(None) };
        modules.opened.borrow_mut().push(project.join(lock::FILE_NAME));
        let supplier = &mut Vendored { project, lock: &lock };
        Resolver { project, manifest: &self.manifest, supplier, edits, sources, diagnostics }
            .resolve()
    }

    fn check_tests(&self, base: &Path, diagnostics: &mut Diagnostics) {
        for test in &self.tests {
            let root = test.root();
            let Some(key) = test.listed_at else {
                let message = format!("`{}` is not listed under `tests`", root.display());
                let finding = Diagnostic::new(Code::UnknownKey, self.start, message).help(format!(
                    "add `{}: {{ platforms: [posix-gcc], timeout: 10 }}` there",
                    test.name
                ));
                self.rules.lint(Edition::Versioned, finding, diagnostics);
                continue;
            };
            if !base.join(&root).is_file() {
                let message = format!("there is no file `{}`", root.display());
                diagnostics.push(Diagnostic::new(Code::BadManifest, key, message));
            }
        }
    }

    /// Takes the test that `file` is part of, if there is one.
    fn choose_test(&mut self, file: &Path, modules: &mut Modules<'_>) -> Result {
        let Some((test, relative)) = test_programs::holding(&self.tests, &modules.base, file)
        else {
            return Ok(());
        };
        if relative != test.root() {
            modules.edits.read(file).map_err(|error| Failure::file("read", file, &error))?;
            modules.unimported.push(relative);
        }
        modules.test_folder = Some(test.folder().join("src"));
        self.root = Some(test.root());
        self.test = Some(test.clone());
        Ok(())
    }

    /// A library is made of the modules that it exports. One that exports none is made of all.
    fn choose_library(&mut self, modules: &mut Modules<'_>, diagnostics: &mut Diagnostics) {
        let Self { manifest, .. } = &*self;
        if !manifest.is_library(&modules.base) {
            return;
        }
        let base = Path::new(".").join(&modules.base);
        let mut names = Vec::new();
        for path in files_under(&base.join(&modules.folder)) {
            let relative = path.strip_prefix(&base).unwrap_or(&path);
            let Some(name) = modules.import_path(relative) else { continue };
            if manifest.exports.is_empty() || manifest.is_exported(&name) {
                if let Err(error) = modules.edits.read(&path) {
                    let message = format!("cannot read `{}`: {error}", relative.display());
                    diagnostics.push(Diagnostic::new(Code::BadImport, self.start, message));
                }
                modules.unimported.push(relative.to_path_buf());
                names.push(name);
            }
        }
        for prefix in &manifest.exports {
            if !names.iter().any(|name| manifest::covers(&prefix.text, name)) {
                let folder = modules.folder.join(prefix.text.replace('.', "/"));
                let message = format!("there is no module under `{}`", folder.display());
                diagnostics.push(Diagnostic::new(Code::BadManifest, prefix.span, message));
            }
        }
        self.root = None;
    }

    /// The name of the program that is being read.
    pub fn name(&self) -> String {
        self.test.as_ref().map_or(&self.manifest.name, |test| &test.name).clone()
    }

    /// Where its outputs go, relative to the project's folder.
    pub fn output_folder(&self) -> PathBuf {
        match &self.test {
            Some(test) => self.manifest.output_folder.join(test.folder()),
            None => self.manifest.output_folder.clone(),
        }
    }

    /// The C that `program` needs.
    pub fn c_files(
        &self,
        modules: &Modules<'_>,
        machine: &Machine,
        program: &Program,
        diagnostics: &mut Diagnostics,
    ) -> CFiles {
        let mut sections = vec![Section {
            owner: PathBuf::new(),
            modules: modules.folder.clone(),
            groups: &self.manifest.externs,
            is_own: true,
        }];
        if let (Some(test), Some(modules)) = (&self.test, modules.test_folder.clone()) {
            sections.push(Section {
                owner: test.folder(),
                modules,
                groups: &test.externs,
                is_own: true,
            });
        }
        for package in modules.reached.iter().map(|&position| &modules.packages[position]) {
            sections.push(Section {
                owner: package.folder.clone(),
                modules: package.module_folder(),
                groups: &package.manifest.externs,
                is_own: false,
            });
        }
        let mut finder = Finder {
            base: &modules.base,
            machine,
            program,
            diagnostics,
            found: CFiles::default(),
            headers: Vec::new(),
        };
        for section in &sections {
            finder.add(section);
            finder.report_unlisted(section, self.start, self.rules);
        }
        let Finder { found, headers, .. } = finder;
        let listed = found.sources.iter().chain(&found.libraries).chain(&headers);
        modules.opened.borrow_mut().extend(listed.map(|file| file.path.clone()));
        found
    }
}
