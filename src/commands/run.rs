//! `terminac run`.

use terminac_backends::OptLevel;
use terminac_backends::cranelift::Jit;
use terminac_mir::{Module, testing};

use super::application;
use crate::cli::{Backend, Run};
use crate::failure::{Failure, Result};
use crate::input::Intent;
use crate::toolchain::objects::Generator;
use crate::{externs, pipeline, toolchain};

pub fn run(options: &Run) -> Result {
    let input = super::load(&options.common, Intent::Compile, &[])?;
    application::refuse_test_program(&input)?;
    let module = application::lower(&input)?;
    let generator = Generator::choose(&options.common, None, &input.target, true)?;
    let toolchain = toolchain::of(&input.target);
    if needs_simulator(options) && !toolchain.simulates() {
        return Err(Failure::usage("that option is for the AVR simulator: add `--target avr`"));
    }
    if generator.backend == Backend::Cranelift && !externs::is_needed(&input, &module) {
        return run_in_jit(options, module, generator.level);
    }
    toolchain.run(options, &input, module, generator)
}

fn needs_simulator(options: &Run) -> bool {
    options.trace_pins || options.measure_stacks || options.reboots > 0 || options.gdb.is_some()
}

/// This returns only if the program cannot start, since its end is the end of the process.
fn run_in_jit(options: &Run, mut module: Module, level: OptLevel) -> Result {
    let stack_bytes = testing::host_stack_bytes(&module);
    let ticks = match options.until {
        Some(time) => time.as_micros() as u64 / u64::from(module.tick.microseconds),
        None => u64::MAX,
    };
    pipeline::prepare_native(&mut module, level)?;
    match Jit::run(&module, level, stack_bytes, ticks, options.virtual_time)? {}
}
