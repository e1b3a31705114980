//! Reading a project or a lone file, and handing it to the front end for its language.

use std::path::{Path, PathBuf};

use terminac_base::board::Constraints;
use terminac_base::{Diagnostics, SourceMap};
use terminac_frontend::termina::{self, Environment, Source};
use terminac_mir::Module;

use super::files::{Edits, Folder, Language};
use super::library::Library;
use super::locate::Location;
use super::machine::Machine;
use super::manifest::{self, Manifest};
use super::reporter::Reporter;
use super::{Contents, Input, Intent};
use crate::cli::Common;
use crate::failure::{Failure, Result};

struct Reader<'r> {
    options: &'r Common,
    /// The file that was named, if the whole of a project was not.
    file: Option<&'r Path>,
    folder: Folder<'r>,
    /// There is none outside a project, or if it has errors.
    manifest: Option<Manifest>,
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
            folder: Folder {
                edits,
                base: location.project.clone().unwrap_or_default(),
                modules: file.and_then(Path::parent).unwrap_or(Path::new("")).into(),
                unimported: &location.unimported,
                opened: Default::default(),
            },
            manifest: None,
            sources: SourceMap::default(),
            diagnostics: Diagnostics::default(),
        };
        if is_in_project {
            reader.read_manifest()?;
        }
        let mut machine = Machine::choose(options, reader.manifest.as_ref(), intent)?;
        // Under a broken manifest, the program would only draw errors that are not its own.
        let root = if is_in_project && reader.manifest.is_none() {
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
        Ok(reader.finish(&stem, contents, machine))
    }
}

impl Reader<'_> {
    fn read_manifest(&mut self) -> Result {
        let path = Path::new(manifest::FILE_NAME);
        let unreadable = |error| Failure::file("read", &self.folder.base.join(path), &error);
        let source = self.folder.open(path).map_err(unreadable)?;
        let id = self.sources.add_settings(source.path, source.text);
        let file = self.sources.file(id);
        self.manifest = Manifest::parse(file, self.options.platform, &mut self.diagnostics);
        if let Some(manifest) = &self.manifest {
            self.folder.modules = manifest.source_modules.clone();
        }
        Ok(())
    }

    fn read_root(&self) -> Result<Source> {
        if let Some(file) = self.file {
            let unreadable = |error| Failure::file("read", file, &error);
            let text = self.folder.edits.read(file).map_err(unreadable)?;
            return Ok(Source { path: file.display().to_string(), text });
        }
        let path = match &self.manifest {
            Some(manifest) => manifest.app_folder.join(format!("{}.fin", manifest.app_file)),
            None => PathBuf::new(),
        };
        self.folder.open(&path).map_err(|error| {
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
        let edits = self.folder.edits;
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
        self.folder.opened.get_mut().extend(imported);
        Ok(Contents::Checked(Box::new(program)))
    }

    fn check_termina(&mut self, stem: &str, root: Source, machine: &Machine) -> Contents {
        let declared = machine.declarations(self.manifest.as_ref(), self.file.is_none());
        let environment =
            Environment { target: &machine.target, platform: &declared, loader: &self.folder };
        let program =
            termina::check(stem, root, &environment, &mut self.sources, &mut self.diagnostics);
        Contents::Checked(Box::new(program))
    }

    fn finish(self, stem: &str, contents: Contents, machine: Machine) -> (Input, Diagnostics) {
        let Folder { base, opened, .. } = self.folder;
        let mut opened = opened.into_inner();
        opened.extend(self.file.map(Path::to_path_buf));
        let (name, output_folder) = match (&self.manifest, self.file) {
            (Some(manifest), None) => (&*manifest.name, base.join(&manifest.output_folder)),
            _ => (stem, PathBuf::new()),
        };
        let input = Input {
            contents,
            unported: machine.unported(),
            clock_hz: machine.clock_hz(),
            board: machine.board(),
            constraints: Constraints::on(machine.board()),
            target: machine.target,
            name: safe_file_name(name),
            output_folder,
            path: self.file.unwrap_or(&base).to_path_buf(),
            is_project: self.manifest.is_some() && self.file.is_none(),
            debug: self.options.debug,
            base,
            folder_shown: self.file.and_then(folder_as_written).unwrap_or_default(),
            opened,
            identities: Default::default(),
            reporter: Reporter { sources: self.sources, format: self.options.message_format },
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
