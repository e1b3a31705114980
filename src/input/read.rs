//! Reading a project or a lone file, and handing it to the front end for its language.

use std::path::{Path, PathBuf};

use terminac_base::board::Constraints;
use terminac_base::{Diagnostics, SourceMap};
use terminac_frontend::termina::{self, Environment, Source};
use terminac_mir::Module;

use super::c_files::CFiles;
use super::files::{Edits, Language};
use super::library::Library;
use super::locate::Location;
use super::machine::Machine;
use super::modules::Modules;
use super::project::Project;
use super::reporter::Reporter;
use super::{Contents, Input, Intent, exports};
use crate::cli::Common;
use crate::failure::{Failure, Result};

/// A library has no root module, so an empty one with this name stands in.
const LIBRARY_ROOT: &str = "<library>";

struct Reader<'r> {
    options: &'r Common,
    /// The file that was named, if it is the root neither of an application nor of a test.
    file: Option<&'r Path>,
    modules: Modules<'r>,
    /// There is none outside a project, or if it has errors.
    project: Option<Project>,
    c_files: CFiles,
    sources: SourceMap,
    diagnostics: Diagnostics,
}

impl Input {
    /// Reads and checks the program. With errors, it may be incomplete or empty.
    pub fn read(
        location: &Location,
        options: &Common,
        intent: Intent,
        edits: &Edits,
    ) -> Result<(Self, Diagnostics)> {
        let _timing = crate::timings::stage("read and check");
        let file = location.file.as_deref();
        let is_in_project = location.project.is_some();
        let mut reader = Reader {
            options,
            file,
            modules: Modules {
                edits,
                base: location.project.clone().unwrap_or_default(),
                test_folder: None,
                packages: Vec::new(),
                reached: Vec::new(),
                folder: file.and_then(Path::parent).unwrap_or(Path::new("")).into(),
                unimported: location.unimported.clone(),
                opened: Default::default(),
            },
            project: None,
            c_files: CFiles::default(),
            sources: SourceMap::default(),
            diagnostics: Diagnostics::default(),
        };
        if is_in_project {
            reader.read_project()?;
        }
        let manifest = reader.project.as_ref().map(|project| &project.manifest);
        let test = reader.project.as_ref().and_then(|project| project.test.as_ref());
        let mut machine = Machine::choose(options, manifest, test, intent)?;
        // Under a broken manifest, the program would only draw errors that are not its own.
        let root = if is_in_project && reader.project.is_none() {
            Source { path: String::new(), text: String::new() }
        } else {
            reader.read_root()?
        };
        let stem = Path::new(&root.path).file_stem().unwrap_or_default();
        let stem = stem.to_string_lossy().into_owned();
        let contents = match Language::of(&root.path) {
            Some(Language::Mir) => reader.parse_mir(root, &mut machine)?,
            Some(Language::Ik) => reader.check_ik(&stem, root, &mut machine)?,
            Some(Language::Termina) | None => reader.check_termina(&stem, root, &machine),
        };
        Ok(reader.finish(&stem, contents, &machine))
    }
}

impl Reader<'_> {
    fn read_project(&mut self) -> Result {
        let Self { options, file, modules, sources, diagnostics, .. } = self;
        self.project = Project::read(options, *file, modules, sources, diagnostics)?;
        if self.project.as_ref().is_some_and(|project| project.test.is_some()) {
            self.file = None;
        }
        Ok(())
    }

    fn read_root(&self) -> Result<Source> {
        if let Some(file) = self.file {
            let unreadable = |error| Failure::file("read", file, &error);
            let text = self.modules.edits.read(file).map_err(unreadable)?;
            return Ok(Source { path: file.display().to_string(), text });
        }
        let Some(path) = self.project.as_ref().and_then(|project| project.root.as_ref()) else {
            return Ok(Source { path: LIBRARY_ROOT.to_owned(), text: String::new() });
        };
        self.modules.open(path).map_err(|error| {
            Failure::program(format!("cannot read the root module `{}`: {error}", path.display()))
        })
    }

    fn parse_mir(&mut self, root: Source, machine: &mut Machine) -> Result<Contents> {
        let id = self.sources.add(root.path, root.text);
        let module = match terminac_mir::text::parse(self.sources.file(id)) {
            Ok(module) => module,
            Err(error) => {
                self.diagnostics.push(*error);
                Module::new(machine.target.clone())
            }
        };
        machine.follow_mir(self.options, &module.target)?;
        Ok(Contents::Mir(Box::new(module)))
    }

    fn check_ik(&mut self, stem: &str, root: Source, machine: &mut Machine) -> Result<Contents> {
        let library = Library::new(Path::new(&root.path), &self.options.include);
        let edits = self.modules.edits;
        let (program, device) = terminac_frontend::ik::check(
            stem,
            root,
            &|import| library.load(import, edits),
            &mut self.sources,
            &mut self.diagnostics,
        );
        if let Some(device) = device {
            machine.follow_ik(self.options, device)?;
        }
        let imported = library.opened.take().into_iter().map(|(path, _)| path);
        self.modules.opened.get_mut().extend(imported);
        Ok(Contents::Checked(Box::new(program)))
    }

    fn check_termina(&mut self, stem: &str, root: Source, machine: &Machine) -> Contents {
        let manifest = self.project.as_ref().map(|project| &project.manifest);
        let test = self.project.as_ref().and_then(|project| project.test.as_ref());
        let is_application =
            self.file.is_none() && self.project.as_ref().is_some_and(|it| it.root.is_some());
        let mut declared = machine.declarations(manifest, test, is_application);
        declared.strict = self.options.strict;
        let environment =
            Environment { target: &machine.target, platform: &declared, loader: &self.modules };
        let program =
            termina::check(stem, root, &environment, &mut self.sources, &mut self.diagnostics);
        if let Some(project) = &self.project {
            exports::check(&program, &self.modules, &self.sources, &mut self.diagnostics);
            self.c_files = project.c_files(&self.modules, machine, &program, &mut self.diagnostics);
        }
        Contents::Checked(Box::new(program))
    }

    fn finish(self, stem: &str, contents: Contents, machine: &Machine) -> (Input, Diagnostics) {
        let Modules { base, opened, .. } = self.modules;
        let mut opened = opened.into_inner();
        opened.extend(self.file.map(Path::to_path_buf));
        let (name, output_folder) = match (&self.project, self.file) {
            (Some(project), None) => (project.name(), base.join(project.output_folder())),
            _ => (stem.to_owned(), PathBuf::new()),
        };
        let is_project = self.project.is_some() && self.file.is_none();
        let (test, test_programs) = self.project.map(|it| (it.test, it.tests)).unwrap_or_default();
        let input = Input {
            contents,
            unported: machine.unported(),
            clock_hz: machine.clock_hz(),
            board: machine.board(),
            constraints: Constraints::on(machine.board()),
            target: machine.target.clone(),
            name: safe_file_name(&name),
            output_folder,
            path: self.file.unwrap_or(&base).to_path_buf(),
            is_project,
            test,
            test_programs,
            c_files: self.c_files,
            platform: machine.platform_built().unwrap_or(machine.platform),
            debug: self.options.debug,
            base,
            folder_shown: self.file.and_then(folder_as_written).unwrap_or_default(),
            opened,
            identities: Default::default(),
            reporter: Reporter::new(self.sources, self.options.message_format),
        };
        (input, self.diagnostics)
    }
}

/// The start of a file's path, up to and including its last slash.
fn folder_as_written(file: &Path) -> Option<String> {
    let (folder, _) = file.to_str()?.rsplit_once('/')?;
    Some(format!("{folder}/"))
}

fn safe_file_name(wanted: &str) -> String {
    const MOST_CHARACTERS: usize = 100;
    let make_safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
    let safe: String = wanted.chars().take(MOST_CHARACTERS).map(make_safe).collect();
    if safe.is_empty() || safe.starts_with('-') { format!("program{safe}") } else { safe }
}
