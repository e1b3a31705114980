//! What one of LLVM's code generators needs beyond plain IR.
//!
//! Most need nothing, and the target's [`terminac_base::architecture::Architecture`] says all that
//! there is to say. One that has faults to avoid, or instructions of its own, overrides these.

use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::module::Module as Code;
use inkwell::targets::{FileType, TargetMachine};
use inkwell::values::FunctionValue;
use terminac_base::machine::Assembly;
use terminac_base::{Instruction, Scalar, Target};
use terminac_mir::{Function, Name};

use super::Output;
use crate::{Error, OptLevel};

pub fn for_target(target: &Target) -> Box<dyn Adapter> {
    match target.device() {
        Some(&device) => Box::new(super::avr::Avr { device }),
        None => Box::new(Plain),
    }
}

/// Optimised IR, and what is to be made of it.
pub struct Job<'j, 'c> {
    pub context: &'c Context,
    pub code: &'j Code<'c>,
    pub machine: &'j TargetMachine,
    pub level: OptLevel,
    pub output: Output,
}

/// Inline assembly in LLVM's notation.
pub struct InlineAssembly {
    pub text: String,
    pub constraints: String,
}

pub trait Adapter {
    /// Sets those of LLVM's options that hold for the whole process.
    fn prepare(&self) {}

    /// The code generator's level at `-O0`.
    fn least_effort(&self) -> OptimizationLevel {
        OptimizationLevel::None
    }

    /// The symbol for a name that no other object sees.
    fn local_symbol(&self, name: &Name) -> Name {
        name.clone()
    }

    /// The assembly that starts a program which has no kernel.
    fn start_up(&self) -> Result<String, Error> {
        Err(Error("the target has no start-up code".to_owned()))
    }

    /// Adds the attributes, the section and the calling convention that a function needs.
    fn decorate(&self, _: &Context, _: FunctionValue<'_>, _: &Function) {}

    /// The section for a global that stays in flash.
    fn flash_section(&self, _symbol: &str) -> Option<String> {
        None
    }

    /// The library function that copies from flash. It has the parameters of `memcpy`.
    fn flash_copy(&self) -> Result<&'static str, Error> {
        Err(Error("the target has no separate flash".to_owned()))
    }

    /// Whether a checked product of this type links with the target's support library.
    fn has_checked_product(&self, _: Scalar) -> bool {
        true
    }

    /// How far a variable lies beyond the place that LLVM's debug information gives for it.
    fn debug_frame_error(&self) -> u8 {
        0
    }

    fn assembly_of(&self, instruction: Instruction) -> Result<Assembly, Error> {
        Err(Error(format!("the target has no `{}`", instruction.name())))
    }

    fn inline_assembly(&self, _: &Assembly) -> Result<InlineAssembly, Error> {
        Err(Error("the target takes no inline assembly".to_owned()))
    }

    /// Makes assembly or an object.
    fn generate(&self, job: Job<'_, '_>) -> Result<Vec<u8>, Error> {
        let is_text = job.output == Output::Assembly;
        let kind = if is_text { FileType::Assembly } else { FileType::Object };
        super::write(job.machine, job.code, kind)
    }
}

struct Plain;

impl Adapter for Plain {}
