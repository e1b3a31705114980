//! `terminac test`.

use terminac_backends::cranelift::Jit;
use terminac_mir::lower::Roots;
use terminac_mir::{interpret, testing};

use crate::cli::{Backend, Test};
use crate::failure::{self, Failure, Result};
use crate::input::Intent;
use crate::suite::Suite;
use crate::toolchain::objects::Generator;
use crate::{externs, pipeline, toolchain};

pub fn test(options: &Test) -> Result {
    let input = super::load(&options.common, Intent::Test, &[])?;
    let generator = Generator::choose(&options.common, None, &input.target, true)?;
    let toolchain = toolchain::of(&input.target);
    let is_simulated = toolchain.simulates() && generator.backend != Backend::Interpreter;
    if options.measure_stacks && !is_simulated {
        return Err(Failure::usage(
            "that option is for the AVR simulator: use `--target avr`, with `--backend llvm` or \
             `--backend c`",
        ));
    }
    let module = input.lower(Roots::Tests(&options.filter));
    let mut suite = Suite::begin(options, &input, &module, generator)?;
    if module.tests().next().is_some() {
        match generator.backend {
            Backend::Interpreter => run_in_interpreter(&mut suite)?,
            // C gets a process for each test, so that its crashes and variables stay there.
            Backend::Cranelift if !externs::is_needed(&input, &module) => run_in_jit(&mut suite)?,
            Backend::Cranelift | Backend::Llvm | Backend::C => toolchain.test(&mut suite)?,
        }
    }
    suite.conclude()
}

fn run_in_interpreter(suite: &mut Suite<'_>) -> Result {
    let mut module = suite.module.clone();
    pipeline::optimize(&mut module, suite.generator.level);
    for test in suite.tests() {
        suite.record(test, interpret::run_test(&module, test))?;
    }
    Ok(())
}

/// The tests get a thread of their own, whose stack is as large as they can need.
fn run_in_jit(suite: &mut Suite<'_>) -> Result {
    let tests = suite.tests();
    let mut module = suite.dispatching(&tests);
    let stack_bytes = testing::host_stack_bytes(&module) as usize;
    pipeline::prepare_native(&mut module, suite.generator.level)?;
    let run = Jit::for_tests(&module, suite.generator.level)?.tests()?;
    let run_all = || {
        for (number, &test) in tests.iter().enumerate() {
            suite.record(test, run(number))?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, run_all) {
            Ok(runner) => runner.join().unwrap_or(Err(Failure::silent(failure::INTERNAL))),
            Err(error) => Err(Failure::environment(format!(
                "cannot reserve {stack_bytes} bytes of stack for the tests: {error}"
            ))),
        }
    })
}
