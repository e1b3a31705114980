//! The LLVM back end.
//!
//! Memory is bytes: MIR has already laid out every type, so no LLVM struct type is used.

mod avr;
mod debug;
mod function;
mod items;
mod operations;
mod reports;
mod scopes;

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, TargetMachine, TargetTriple,
};
use terminac_base::Target;
use terminac_mir::Module;

use crate::{Error, OptLevel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Ir,
    Assembly,
    Object,
}

/// Fails if LLVM has no code generator for the target.
pub fn check_target(target: &Target) -> Result<(), Error> {
    machine(target, OptLevel::O0).map(drop)
}

/// Compiles a module that has been legalized.
pub fn compile(module: &Module, level: OptLevel, output: Output) -> Result<Vec<u8>, Error> {
    let context = Context::create();
    reports::capture(&context);
    let machine = machine(&module.target, level)?;
    let code = context.create_module("termina");
    code.set_triple(&machine.get_triple());
    code.set_data_layout(&machine.get_target_data().get_data_layout());
    items::Unit::translate(&context, &code, module, level)?;
    if cfg!(debug_assertions) {
        code.verify()?;
    }
    if level != OptLevel::O0 {
        let options = PassBuilderOptions::create();
        let is_fast_host = !module.target.is_avr() && level == OptLevel::O2;
        options.set_loop_vectorization(is_fast_host);
        options.set_loop_slp_vectorization(is_fast_host);
        options.set_loop_unrolling(!module.target.is_avr());
        code.run_passes(&format!("default<{}>", level.name()), &machine, options)?;
    }
    match output {
        Output::Ir => Ok(code.print_to_string().to_bytes().to_vec()),
        _ if let Some(device) = module.target.device() => {
            avr::generate(&context, &code, device, level, output)
        }
        Output::Assembly => write(&machine, &code, FileType::Assembly),
        Output::Object => write(&machine, &code, FileType::Object),
    }
}

fn write(
    machine: &TargetMachine,
    code: &inkwell::module::Module<'_>,
    kind: FileType,
) -> Result<Vec<u8>, Error> {
    let written = machine.write_to_memory_buffer(code, kind)?;
    reports::take().map(|()| written.as_slice().to_vec())
}

fn machine(target: &Target, level: OptLevel) -> Result<TargetMachine, Error> {
    static INITIALIZE: Once = Once::new();
    INITIALIZE
        .call_once(|| inkwell::targets::Target::initialize_all(&InitializationConfig::default()));
    if target.is_avr() {
        avr::tune();
    }
    let triple = TargetTriple::create(&target.to_string());
    let effort = match level {
        // At its lowest level the AVR code generator miscompiles shifts and runs out of registers.
        OptLevel::O0 if !target.is_avr() => OptimizationLevel::None,
        OptLevel::O0 | OptLevel::O1 => OptimizationLevel::Less,
        _ => OptimizationLevel::Default,
    };
    // The CPU has to be set here: the AVR code generator ignores a function's `target-cpu`.
    let (cpu, features) =
        target.device().map_or(("", ""), |device| (device.name, avr::features(device)));
    let relocation = if target.is_hosted() { RelocMode::PIC } else { RelocMode::Static };
    let generator = inkwell::targets::Target::from_triple(&triple).ok();
    generator
        .and_then(|generator| {
            generator.create_target_machine(
                &triple,
                cpu,
                features,
                effort,
                relocation,
                CodeModel::Default,
            )
        })
        .ok_or_else(|| Error(format!("LLVM cannot generate code for `{target}`")))
}
