//! From a path on the command line to a checked program.

mod files;
mod library;
mod manifest;
pub mod platform;
mod yaml;

use std::cell::OnceCell;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use terminac_base::{Device, Diagnostic, Diagnostics, SourceMap, Target, render, wording};
use terminac_frontend::termina::{self, Builtin, BuiltinKind, Environment, Source};
use terminac_hir::Program;
use terminac_mir::lower::{Roots, lower};
use terminac_mir::{Linkage, Module};

use crate::cli::{Backend, Common, MessageFormat};
use crate::failure::{self, Failure, Result};
use crate::{output, timings};
use files::Folder;
pub use files::{Edits, read_text, real_path};
use manifest::Manifest;
use platform::Platform;

const DEFAULT_CLOCK_HZ: u32 = 16_000_000;

pub enum Contents {
    Checked(Box<Program>),
    Mir(Box<Module>),
}

pub struct Input {
    pub contents: Contents,
    pub target: Target,
    pub clock_hz: u32,
    /// Safe to use as a file name, in a Makefile and in a command.
    pub name: String,
    /// Where outputs go by default.
    pub output_folder: PathBuf,
    pub is_project: bool,
    pub debug: bool,
    /// The project's folder, or else empty.
    base: PathBuf,
    /// The project's platform, if that is the target and the kernel has no port for it.
    pub unported: Option<String>,
    /// The start of a lone file's path, up to its name.
    folder_shown: String,
    opened: Vec<PathBuf>,
    /// The device and inode of each of those.
    identities: OnceCell<FxHashSet<(u64, u64)>>,
    reporter: Reporter,
}

/// What the target is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intent {
    Compile,
    /// A platform that cannot run here gives way to the host.
    Test,
}

struct Reporter {
    sources: SourceMap,
    format: MessageFormat,
}

impl Reporter {
    /// Prints the diagnostics, and fails if any is an error.
    fn finish(&self, diagnostics: &Diagnostics) -> Result {
        let colour = output::wants_colour(&std::io::stderr());
        for diagnostic in diagnostics.sorted() {
            match self.format {
                MessageFormat::Human => {
                    output::note(&(render::human(diagnostic, &self.sources, colour) + "\n"))
                }
                MessageFormat::Json => {
                    output::print(render::json(diagnostic, &self.sources) + "\n")?
                }
            }
        }
        match (
            diagnostics.errors(),
            diagnostics
                .sorted()
                .iter()
                .find(|found| found.severity() == terminac_base::Severity::Error),
        ) {
            (errors, Some(first)) if self.format == MessageFormat::Human => {
                let shown = if diagnostics.is_full() {
                    format!(", of which {} are shown", terminac_base::diagnostic::MAX_REPORTS)
                } else {
                    String::new()
                };
                Err(Failure::program(format!(
                    "found {}{shown}; `terminac explain {}` says more",
                    wording::count(errors, "error"),
                    first.code.as_str()
                )))
            }
            (0, _) => Ok(()),
            _ => Err(Failure::silent(failure::PROGRAM)),
        }
    }
}

/// The folder of the project that `start` is in.
pub fn enclosing_project(start: &Path) -> Option<PathBuf> {
    let start = std::path::absolute(Path::new(".").join(start)).ok()?;
    start
        .ancestors()
        .find(|folder| folder.join(manifest::FILE_NAME).is_file())
        .map(Path::to_path_buf)
}

pub fn current_project() -> Result<PathBuf> {
    enclosing_project(Path::new("")).ok_or_else(|| {
        Failure::usage(
            "there is no termina.yaml here or above: name a file, or make a project with `terminac new`",
        )
    })
}

/// The project's folder if there is one, and the file if one was named.
fn locate(path: Option<&Path>) -> Result<(Option<PathBuf>, Option<&Path>)> {
    let folder_of = |file: &Path| file.parent().unwrap_or(Path::new("")).to_path_buf();
    let Some(path) = path else { return Ok((Some(current_project()?), None)) };
    match path.extension().and_then(|extension| extension.to_str()) {
        _ if path.is_dir() => Ok((Some(path.to_path_buf()), None)),
        _ if path.ends_with(manifest::FILE_NAME) => Ok((Some(folder_of(path)), None)),
        Some("fin") => Ok((enclosing_project(&folder_of(path)), Some(path))),
        Some("mir" | "ik") => Ok((None, Some(path))),
        _ if path.exists() => Err(Failure::usage(format!(
            "`{}` is not a .fin, .ik or .mir file, or a project folder",
            path.display()
        ))),
        _ => {
            let help = wording::did_you_mean(
                &path.to_string_lossy(),
                [
                    "build", "check", "run", "test", "flash", "new", "explain", "devices", "fmt",
                    "diagram", "lsp",
                ],
            );
            Err(Failure::usage(format!(
                "there is no file, folder or command `{}`{}",
                path.display(),
                help.map_or(String::new(), |help| format!("; {help}"))
            )))
        }
    }
}

fn choose_target(options: &Common, platform: Platform, intent: Intent) -> Result<Target> {
    let device =
        options.mcu.or(if let Platform::Avr(device) = platform { Some(device) } else { None });
    let is_unported = matches!(platform, Platform::Rtems | Platform::FreeRtos);
    Ok(match (&options.target, options.mcu) {
        (Some(name), _) => Target::parse(name, device).map_err(Failure::usage)?,
        (None, Some(device)) => Target::avr(device),
        (None, None)
            if options.backend == Some(Backend::Cranelift)
                || is_unported && intent == Intent::Test =>
        {
            Target::host()
        }
        (None, None) => platform.target(),
    })
}

/// What is declared for a program. The checks of the wiring ignore what no setting asked for.
fn declarations(
    manifest: Option<&Manifest>,
    is_root: bool,
    device: Option<&Device>,
) -> termina::Platform {
    let mut declared =
        manifest.map_or_else(termina::Platform::default, |manifest| manifest.declarations.clone());
    declared.builtins.iter_mut().filter(|_| !is_root).for_each(|builtin| builtin.enabled_at = None);
    let keyboard = Platform::Posix
        .flagged_emitters()
        .into_iter()
        .filter(|_| manifest.is_none() || device.is_some());
    for (name, emitter) in keyboard.chain(device.into_iter().flat_map(platform::vector_emitters)) {
        if declared.builtins.iter().all(|builtin| builtin.name != name) {
            declared.builtins.push(Builtin {
                name,
                kind: BuiltinKind::Emitter(emitter),
                enabled_at: None,
            });
        }
    }
    declared
}

fn file_name(wanted: &str) -> String {
    let safe: String = wanted
        .chars()
        .take(100)
        .map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' })
        .collect();
    if safe.is_empty() || safe.starts_with('-') { format!("program{safe}") } else { safe }
}

impl Input {
    /// Reads and checks the program, and prints what is wrong with it.
    pub fn load(options: &Common, intent: Intent) -> Result<Self> {
        if options.timings {
            timings::enable();
        }
        let (input, diagnostics) = Self::read(options, intent, &Edits::default())?;
        input.reporter.finish(&diagnostics).map(|()| input)
    }

    /// Reads and checks the program. With errors, it may be incomplete or empty.
    pub fn read(options: &Common, intent: Intent, edits: &Edits) -> Result<(Self, Diagnostics)> {
        let _timing = timings::stage("read and check");
        let (project, file) = locate(options.path.as_deref())?;
        let mut reporter =
            Reporter { sources: SourceMap::default(), format: options.message_format };
        let mut diagnostics = Diagnostics::default();
        let mut folder = Folder {
            edits,
            base: project.clone().unwrap_or_default(),
            modules: PathBuf::new(),
            opened: Default::default(),
        };
        let mut manifest = None;
        if project.is_some() {
            let path = Path::new(manifest::FILE_NAME);
            let source = folder
                .open(path)
                .map_err(|error| Failure::file("read", &folder.base.join(path), &error))?;
            let id = reporter.sources.add_settings(source.path, source.text);
            manifest = Manifest::parse(reporter.sources.file(id), &mut diagnostics);
        }
        let platform = manifest.as_ref().map_or(Platform::Posix, |manifest| manifest.platform);
        let mut target = choose_target(options, platform, intent)?;
        let is_readable = project.is_none() || manifest.is_some();
        let root = match (file, &manifest) {
            _ if !is_readable => Source { path: String::new(), text: String::new() },
            (Some(file), _) => Source {
                path: file.display().to_string(),
                text: edits.read(file).map_err(|error| Failure::file("read", file, &error))?,
            },
            (None, manifest) => {
                let path = manifest.as_ref().map_or(PathBuf::new(), |manifest| {
                    manifest.app_folder.join(format!("{}.fin", manifest.app_file))
                });
                folder.open(&path).map_err(|error| {
                    Failure::program(format!(
                        "cannot read the root module `{}`: {error}",
                        path.display()
                    ))
                })?
            }
        };
        let stem =
            Path::new(&root.path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        folder.modules = manifest.as_ref().map_or_else(
            || file.and_then(Path::parent).unwrap_or(Path::new("")).into(),
            |manifest| manifest.source_modules.clone(),
        );

        let contents = if root.path.ends_with(".mir") {
            let id = reporter.sources.add(root.path, root.text);
            let module = terminac_mir::text::parse(reporter.sources.file(id))
                .map_err(|error| diagnostics.push(*error))
                .unwrap_or_else(|()| Module::new(target.clone()));
            if (options.target.is_some() || options.mcu.is_some()) && target != module.target {
                return Err(Failure::usage(format!(
                    "this MIR was made for `{}`, and cannot change its target",
                    module.target
                )));
            }
            target = module.target.clone();
            Contents::Mir(Box::new(module))
        } else if root.path.ends_with(".ik") {
            let library = library::Library::new(Path::new(&root.path), &options.include);
            let (program, device) = terminac_frontend::ik::check(
                &stem,
                root,
                &|import| library.load(import, edits),
                &mut reporter.sources,
                &mut diagnostics,
            );
            if let Some(device) = device {
                if options.mcu.is_some_and(|other| other != device)
                    || options.target.is_some() && !target.is_avr()
                {
                    return Err(Failure::usage(format!(
                        "this program is for the {}: to change that, edit its `target` line",
                        device.name
                    )));
                }
                target = Target::avr(device);
            }
            folder
                .opened
                .borrow_mut()
                .extend(library.opened.take().into_iter().map(|(path, _)| path));
            Contents::Checked(Box::new(program))
        } else {
            let device = target.device().copied().or(if let Platform::Avr(device) = platform {
                Some(device)
            } else {
                None
            });
            let declared = declarations(manifest.as_ref(), file.is_none(), device.as_ref());
            let environment = Environment { target: &target, platform: &declared, loader: &folder };
            let program =
                termina::check(&stem, root, &environment, &mut reporter.sources, &mut diagnostics);
            Contents::Checked(Box::new(program))
        };
        let whole = manifest.as_ref().filter(|_| file.is_none());
        let input = Self {
            contents,
            debug: options.debug,
            base: folder.base.clone(),
            unported: (!target.is_host() && !target.is_avr() && target == platform.target())
                .then(|| platform.name()),
            target,
            clock_hz: options
                .clock
                .or(manifest.as_ref().and_then(|manifest| manifest.clock_hz))
                .unwrap_or(DEFAULT_CLOCK_HZ),
            name: file_name(whole.map_or(&stem, |manifest| &manifest.name)),
            output_folder: whole
                .map_or(PathBuf::new(), |manifest| folder.base.join(&manifest.output_folder)),
            is_project: whole.is_some(),
            folder_shown: file
                .and_then(|file| Some(file.to_str()?.rsplit_once('/')?.0.to_owned() + "/"))
                .unwrap_or_default(),
            opened: folder.opened.take().into_iter().chain(file.map(Path::to_path_buf)).collect(),
            identities: OnceCell::new(),
            reporter,
        };
        Ok((input, diagnostics))
    }

    /// What the paths of its files are relative to, the program, and the files.
    pub fn into_parts(self) -> (PathBuf, Contents, SourceMap) {
        (self.base, self.contents, self.reporter.sources)
    }

    pub fn program(&self) -> Option<&Program> {
        let Contents::Checked(program) = &self.contents else { return None };
        Some(program)
    }

    /// Whether it is a whole program for an AVR that needs no kernel.
    pub fn stands_alone(&self) -> bool {
        match &self.contents {
            Contents::Checked(program) => program.standalone.is_some(),
            Contents::Mir(module) => module.origin.is_some(),
        }
    }

    pub fn is_application(&self) -> bool {
        match &self.contents {
            Contents::Checked(program) => program.is_application(),
            Contents::Mir(module) => module.find(terminac_mir::kernel::entry::START).is_some(),
        }
    }

    pub fn lower(&self, roots: Roots<'_>) -> Module {
        let _timing = timings::stage("lower to MIR");
        let mut module = match &self.contents {
            Contents::Checked(program) => {
                // What is built must not depend on where the sources happen to be.
                let folder = if let Roots::Tests(_) = roots { "" } else { &self.folder_shown };
                let module = lower(program, &self.reporter.sources, folder, &self.target, roots);
                let home = || {
                    real_path(&Path::new(".").join(if folder.is_empty() {
                        &self.base
                    } else {
                        Path::new(folder)
                    }))
                    .display()
                    .to_string()
                };
                return Module { debug_folder: self.debug.then(home), ..module };
            }
            Contents::Mir(module) => Module::clone(module),
        };
        for function in
            module.functions.values_mut().filter(|function| function.linkage == Linkage::Export)
        {
            let wanted = match roots {
                Roots::Tests(filter) => function.is_test() && function.name.contains(filter),
                Roots::Program(only) => {
                    let is_entry = function.name.starts_with("termina_")
                        || module.origin.is_some()
                        || function.purpose != terminac_mir::Purpose::Ordinary;
                    !function.is_test()
                        && (is_entry
                            || only
                                .is_none_or(|names| names.iter().any(|name| function.name == name)))
                }
            };
            if !wanted {
                function.linkage = Linkage::Internal;
            }
        }
        module
    }

    /// Reports errors that only a later stage can find.
    pub fn refuse(&self, errors: impl IntoIterator<Item = Diagnostic>) -> Result {
        let mut diagnostics = Diagnostics::default();
        errors.into_iter().for_each(|error| diagnostics.push(error));
        self.reporter.finish(&diagnostics)
    }

    /// Whether writing to `path` would destroy one of the program's own files.
    pub fn is_source(&self, path: &Path) -> bool {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        let sources = || self.opened.iter().filter_map(|source| identity(source)).collect();
        identity(path).is_some_and(|file| self.identities.get_or_init(sources).contains(&file))
    }
}
