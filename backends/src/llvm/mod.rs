//! The LLVM back end.
//!
//! Memory is bytes: MIR has already laid out every type, so no LLVM struct type is used.

mod adapter;
mod avr;
mod calls;
mod debug;
mod declarations;
mod function;
mod items;
mod memory;
mod operations;
mod reports;

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, TargetMachine, TargetTriple,
};
use terminac_base::Target;
use terminac_base::architecture::Processor;
use terminac_mir::Module;

use crate::{Error, OptLevel};
use adapter::Job;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Ir,
    Assembly,
    Object,
}

/// Fails if LLVM has no code generator for the target.
pub fn check_target(target: &Target) -> Result<(), Error> {
    machine(target, OptLevel::O0)?;
    Ok(())
}

/// Compiles a module that has been legalized.
pub fn compile(module: &Module, level: OptLevel, output: Output) -> Result<Vec<u8>, Error> {
    let context = Context::create();
    reports::capture(&context);
    let machine = machine(&module.target, level)?;
    let code = empty_module(&context, &machine);
    let adapter = adapter::for_target(&module.target);
    items::Unit::translate(&context, &code, module, &*adapter, level)?;
    if cfg!(debug_assertions) {
        code.verify()?;
    }
    if level != OptLevel::O0 {
        let options = PassBuilderOptions::create();
        let may_grow = !module.target.tuning().prefers_size;
        options.set_loop_vectorization(may_grow && level == OptLevel::O2);
        options.set_loop_slp_vectorization(may_grow && level == OptLevel::O2);
        options.set_loop_unrolling(may_grow);
        code.run_passes(&format!("default<{}>", level.name()), &machine, options)?;
    }
    if output == Output::Ir {
        return Ok(code.print_to_string().to_bytes().to_vec());
    }
    adapter.generate(Job { context: &context, code: &code, machine: &machine, level, output })
}

fn empty_module<'c>(context: &'c Context, machine: &TargetMachine) -> inkwell::module::Module<'c> {
    let code = context.create_module("termina");
    code.set_triple(&machine.get_triple());
    code.set_data_layout(&machine.get_target_data().get_data_layout());
    code
}

fn write(
    machine: &TargetMachine,
    code: &inkwell::module::Module<'_>,
    kind: FileType,
) -> Result<Vec<u8>, Error> {
    let written = machine.write_to_memory_buffer(code, kind)?;
    reports::take()?;
    Ok(written.as_slice().to_vec())
}

fn machine(target: &Target, level: OptLevel) -> Result<TargetMachine, Error> {
    static INITIALIZE: Once = Once::new();
    INITIALIZE
        .call_once(|| inkwell::targets::Target::initialize_all(&InitializationConfig::default()));
    let adapter = adapter::for_target(target);
    adapter.prepare();
    let effort = match level {
        OptLevel::O0 => adapter.least_effort(),
        OptLevel::O1 => OptimizationLevel::Less,
        OptLevel::O2 | OptLevel::Os | OptLevel::Oz => OptimizationLevel::Default,
    };
    // The CPU has to be set here, since some code generators ignore a function's `target-cpu`.
    let Processor { cpu, features, .. } = target.architecture().processor;
    let relocation = if target.is_hosted() { RelocMode::PIC } else { RelocMode::Static };
    let triple = triple(target);
    let refusal = || Error(format!("LLVM cannot generate code for `{target}`"));
    let generator = inkwell::targets::Target::from_triple(&triple).map_err(|_| refusal())?;
    generator
        .create_target_machine(&triple, cpu, features, effort, relocation, CodeModel::Default)
        .ok_or_else(refusal)
}

/// LLVM reads the words of a triple by their places. It would take the `eabihf` of
/// `thumbv7em-none-eabihf` for an operating system, unless the missing vendor is put in.
fn triple(target: &Target) -> TargetTriple {
    let mut text = target.to_string();
    if let Some(name) = target.architecture().processor.llvm_name {
        let end_of_name = text.find('-').unwrap_or(text.len());
        text.replace_range(..end_of_name, name);
    }
    TargetMachine::normalize_triple(&TargetTriple::create(&text))
}
