//! Outside programs: C compilers, linkers and simulators, and the files that they are given.
//!
//! The commands reach them through [`Toolchain`], and so hold nothing about any one architecture.

mod cache;
pub mod compiler;
pub mod kernel;
pub mod objects;
pub mod process;
mod scratch;

use terminac_backends::OptLevel;
use terminac_base::Target;
use terminac_base::architecture::Tools;
use terminac_mir::Module;

use crate::cases::Batch;
use crate::cli::{Flash, Run};
use crate::externs;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::suite::Suite;
pub use compiler::Compiler;
use kernel::{Kernel, Recipe};
use objects::Generator;
pub use scratch::Scratch;

/// Each file's name and its text.
pub type Files = Vec<(String, String)>;

/// How the programs of one target are linked, measured and run.
pub trait Toolchain {
    /// The C compiler, which is also the linker.
    fn compiler(&self) -> Result<Compiler>;

    /// The flags that a module's own C needs, beyond the compiler's usual ones.
    fn module_flags(&self, _module: &Module) -> Vec<String> {
        Vec::new()
    }

    /// The flags that hand-written C needs, beyond the compiler's usual ones.
    fn extern_flags(&self, _input: &Input) -> Vec<String> {
        Vec::new()
    }

    /// How the symbol of an interrupt handler starts, if hand-written C can define one.
    fn handler_prefix(&self) -> Option<&'static str> {
        None
    }

    /// The kernel's port, if it has one for this target.
    fn port(&self) -> Option<terminac_runtime::File>;

    /// Whether programs run in a simulator, which can watch their stacks and pins.
    fn simulates(&self) -> bool;

    /// Refuses an application that the target cannot run. The module is as lowering left it.
    fn check(&self, _input: &Input, _module: &Module) -> Result {
        Ok(())
    }

    /// Compiles a whole program, and links it with the kernel if it needs one.
    fn link(&self, input: &Input, module: Module, generator: Generator) -> Result<Linked>;

    /// Adds the Makefile, and whatever else is missing, to the C of an application and its kernel.
    /// Where that takes a trial build, its result comes back.
    fn complete(&self, folder: CFolder<'_>, files: &mut Files) -> Result<Option<Linked>>;

    /// Builds a whole program and runs it, with this process's standard streams.
    fn run(&self, options: &Run, input: &Input, module: Module, generator: Generator) -> Result;

    /// Links the suite's tests, runs each, and records how it ended.
    fn test(&self, suite: &mut Suite<'_>) -> Result;

    /// Builds a test program, starts it once for each case, and records how that ended.
    fn test_cases(&self, batch: &mut Batch<'_>) -> Result;

    /// Builds a whole program and writes it to a device.
    fn flash(&self, _options: &Flash, _input: Input, _module: Module) -> Result {
        Err(Failure::usage("only AVR firmware can be flashed"))
    }
}

/// What an application's folder of C is made from.
#[derive(Clone, Copy)]
pub struct CFolder<'c> {
    pub input: &'c Input,
    /// The module as the C back end was given it.
    pub module: &'c Module,
    pub kernel: &'c Kernel,
    /// The initial contents of EEPROM, which that module no longer holds.
    pub eeprom: &'c [u8],
    pub level: OptLevel,
    /// The object of the hand-written C, if the program needs any.
    pub c_object: Option<&'c [u8]>,
}

impl CFolder<'_> {
    /// Adds a Makefile that also builds and links any hand-written C.
    pub fn add_makefile(&self, mut recipe: Recipe, files: &mut Files) {
        let [before, after] = if self.c_object.is_some() {
            externs::folder::outer_rules()
        } else {
            Default::default()
        };
        recipe.rules.insert_str(0, &before);
        recipe.add_makefile(&self.input.name, files);
        if let Some((_, makefile)) = files.last_mut() {
            *makefile += &after;
        }
    }
}

pub enum Linked {
    /// A program that this machine can start.
    Executable(Vec<u8>),
    Firmware(FirmwareFiles),
}

pub struct FirmwareFiles {
    pub elf: Vec<u8>,
    /// The contents of flash, as Intel HEX.
    pub hex: String,
    /// The initial contents of EEPROM as Intel HEX, if the program keeps anything there.
    pub eeprom_hex: Option<String>,
    /// Tells the user how much of each memory is used.
    pub summary: String,
}

pub fn of(target: &Target) -> Box<dyn Toolchain + '_> {
    match target.architecture().tools {
        Tools::Native => Box::new(crate::native::Native { target }),
        Tools::Avr => Box::new(crate::avr::Avr::new(target)),
    }
}
