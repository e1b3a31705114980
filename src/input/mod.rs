//! From a path on the command line to a checked program.

pub mod c_files;
mod cases;
mod exports;
mod files;
mod foreign;
mod library;
pub mod listing;
mod locate;
mod machine;
pub mod manifest;
pub mod modules;
pub mod packages;
pub mod platform;
mod project;
mod read;
mod reporter;
mod settings;
mod stray_tests;
mod test_programs;
pub mod yaml;

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustc_hash::FxHashSet;
use terminac_base::board::Constraints;
use terminac_base::{Board, Diagnostic, Diagnostics, SourceMap, Target};
use terminac_hir::Program;
use terminac_mir::lower::{Roots, lower};
use terminac_mir::{Function, Linkage, Module, Purpose};

use crate::cli::Common;
use crate::failure::Result;
use crate::timings;
use c_files::CFiles;
pub use files::{Edits, Language, lowercase_extension, read_bytes, read_text, real_path};
use locate::locate;
pub use locate::{Location, current_project, enclosing_project};
pub use manifest::TestProgram;
use platform::Platform;
pub use reporter::{Reporter, first_error};

pub enum Contents {
    Checked(Box<Program>),
    Mir(Box<Module>),
}

pub struct Input {
    pub contents: Contents,
    pub target: Target,
    pub clock_hz: u32,
    pub board: Option<&'static Board>,
    /// What the board's boot loader demands of the firmware.
    pub constraints: Constraints,
    /// The program's name, made safe for a file name, a Makefile and a command.
    pub name: String,
    /// Where outputs go by default.
    pub output_folder: PathBuf,
    /// The file that was named, or else the project's folder.
    pub path: PathBuf,
    /// Whether it is the application, the library or a test of a project, and not a lone file.
    pub is_project: bool,
    /// The platform that the code is made for, or the project's if the target has none.
    pub platform: Platform,
    pub c_files: CFiles,
    /// The test program that this is, if it is one.
    pub test: Option<TestProgram>,
    /// Every test program of the project that this is in.
    pub test_programs: Vec<TestProgram>,
    pub debug: bool,
    /// The project's folder. It is empty outside a project.
    base: PathBuf,
    /// The project's platform, if that is the target and the kernel has no port for it.
    pub unported: Option<String>,
    /// The start of a lone file's path, up to its name.
    folder_shown: String,
    /// Every file that was read.
    opened: Vec<PathBuf>,
    /// The device and inode of each file in `opened`.
    identities: OnceLock<FxHashSet<(u64, u64)>>,
    reporter: Reporter,
}

/// What the program is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intent {
    Compile,
    /// A platform that cannot run here gives way to the host, and a project's tests are loaded even
    /// if nothing imports them.
    Test,
}

impl Input {
    /// Reads and checks the program, and prints what is wrong with it.
    pub fn load(options: &Common, intent: Intent) -> Result<Self> {
        if options.timings {
            timings::enable();
        }
        let location = locate(options.path.as_deref())?;
        let (mut input, mut diagnostics) =
            Self::read(&location, options, intent, &Edits::default())?;
        if intent == Intent::Test && input.is_whole_project() && diagnostics.errors() == 0 {
            (input, diagnostics) = stray_tests::include((input, diagnostics), options)?;
        }
        input.reporter.finish(&diagnostics)?;
        if !input.test_programs.is_empty() {
            input.reporter.unreported(&diagnostics, &input.reporter.sources);
        }
        Ok(input)
    }

    /// Whether it is a project's application or library.
    pub fn is_whole_project(&self) -> bool {
        self.is_project && self.test.is_none()
    }

    /// Reads and checks one of `test_programs`, and prints what is wrong with it. What this input
    /// has been warned of already is not repeated.
    pub fn load_test(&self, test: &TestProgram, options: &Common) -> Result<Self> {
        let location = Location {
            project: Some(self.base.clone()),
            file: Some(self.base.join(test.root())),
            ..Location::default()
        };
        let (input, diagnostics) = Self::read(&location, options, Intent::Test, &Edits::default())?;
        input.reporter.finish(&self.reporter.unreported(&diagnostics, &input.reporter.sources))?;
        Ok(input)
    }

    /// Frees the checked program, once its MIR has been made and nothing else will ask for it.
    pub fn release_contents(&mut self) {
        self.contents = Contents::Mir(Box::new(Module::new(self.target.clone())));
    }

    /// Returns the folder that the files' paths are relative to, the program, and the files.
    pub fn into_parts(self) -> (PathBuf, Contents, SourceMap) {
        (self.base, self.contents, self.reporter.sources)
    }

    pub fn program(&self) -> Option<&Program> {
        let Contents::Checked(program) = &self.contents else { return None };
        Some(program)
    }

    /// Whether it is a whole program that needs no kernel.
    pub fn stands_alone(&self) -> bool {
        match &self.contents {
            Contents::Checked(program) => program.standalone.is_some(),
            Contents::Mir(module) => module.capabilities.own_start_up,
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
        match &self.contents {
            Contents::Checked(program) => self.lower_program(program, roots),
            Contents::Mir(module) => with_only_roots_exported(module, roots),
        }
    }

    fn lower_program(&self, program: &Program, roots: Roots<'_>) -> Module {
        // What is built must not depend on where the sources happen to be.
        let folder = if let Roots::Tests(_) = roots { "" } else { &self.folder_shown };
        let mut module = lower(program, &self.reporter.sources, folder, &self.target, roots);
        if self.debug {
            let home = if folder.is_empty() { &self.base } else { Path::new(folder) };
            module.debug_folder = Some(real_path(&Path::new(".").join(home)).display().to_string());
        }
        module
    }

    /// Reports errors that only a later stage can find.
    pub fn refuse(&self, errors: impl IntoIterator<Item = Diagnostic>) -> Result {
        let mut diagnostics = Diagnostics::default();
        for error in errors {
            diagnostics.push(error);
        }
        self.reporter.finish(&diagnostics)
    }

    /// Whether writing to `path` would destroy one of the program's own files.
    pub fn is_source(&self, path: &Path) -> bool {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        let sources = || self.opened.iter().filter_map(|source| identity(source)).collect();
        identity(path).is_some_and(|file| self.identities.get_or_init(sources).contains(&file))
    }
}

/// A copy of a module that was read as MIR, which exports only what lowering would have.
fn with_only_roots_exported(original: &Module, roots: Roots<'_>) -> Module {
    let is_root = |function: &Function| match roots {
        Roots::Tests(filter) => function.is_test() && function.name.contains(filter),
        Roots::Program(only) => {
            let is_entry = function.name.starts_with("termina_")
                || original.capabilities.own_start_up
                || function.purpose != Purpose::Ordinary;
            let is_named = only.is_none_or(|names| names.iter().any(|name| function.name == name));
            !function.is_test() && (is_entry || is_named)
        }
    };
    let mut module = original.clone();
    for function in module.functions.values_mut() {
        if function.linkage == Linkage::Export && !is_root(function) {
            function.linkage = Linkage::Internal;
        }
    }
    module
}
