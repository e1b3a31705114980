//! Running `#[test]` functions on each back end.

use terminac_backends::cranelift::Jit;
use terminac_mir::{interpret, testing};

use crate::cli::Backend;
use crate::failure::{self, Failure, Result};
use crate::suite::Suite;
use crate::{externs, pipeline, toolchain};

pub fn run(suite: &mut Suite<'_>) -> Result {
    let Suite { input, module, .. } = *suite;
    match suite.generator.backend {
        Backend::Interpreter => run_in_interpreter(suite),
        // C gets a process for each test, so that its crashes and variables stay there.
        Backend::Cranelift if !externs::is_needed(input, module) => run_in_jit(suite),
        Backend::Cranelift | Backend::Llvm | Backend::C => toolchain::of(&input.target).test(suite),
    }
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
