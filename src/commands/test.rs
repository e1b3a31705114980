//! `terminac test`.

use std::io::Read;
use std::process::{Command, Stdio};

use terminac_backends::OptLevel;
use terminac_backends::cranelift::Jit;
use terminac_base::{Device, wording};
use terminac_mir::lower::Roots;
use terminac_mir::testing::{self, Outcome};
use terminac_mir::{FunctionId, Module, Purpose, interpret};
use terminac_runtime as runtime;

use crate::avr::firmware::{check_fit, main_stack_bytes};
use crate::avr::image::Image;
use crate::avr::simulator::{self, Ending, Results, Simulator};
use crate::cli::{Backend, Test};
use crate::failure::{self, Failure, Result};
use crate::input::Intent;
use crate::toolchain::compiler::{Compiler, compile_flags, link_flags};
use crate::toolchain::objects::{Form, Generator};
use crate::toolchain::{Scratch, process};
use crate::{output, pipeline};

/// How long a test may run on a simulated AVR: about a minute at 16 MHz.
const MOST_CYCLES: u64 = 1_000_000_000;

struct Session<'s> {
    module: &'s Module,
    generator: Generator,
    clock_hz: u32,
    measures_stacks: bool,
    passed: usize,
    /// Each failed test's name, and why it failed.
    failures: Vec<(&'s str, String)>,
}

pub fn test(options: &Test) -> Result {
    let input = super::load(&options.common, Intent::Test, &[])?;
    let generator = Generator::choose(&options.common, None, &input.target, true)?;
    let is_simulated = input.target.is_avr() && generator.backend != Backend::Interpreter;
    if options.measure_stacks && !is_simulated {
        return Err(Failure::usage(
            "that option is for the AVR simulator: use `--target avr`, with `--backend llvm` or `--backend c`",
        ));
    }
    let module = input.lower(Roots::Tests(&options.filter));
    let tests: Vec<FunctionId> = module.tests().collect();
    let mut session = Session {
        module: &module,
        generator,
        clock_hz: input.clock_hz,
        measures_stacks: options.measure_stacks,
        passed: 0,
        failures: Vec::new(),
    };
    output::print(format!("running {}\n", wording::count(tests.len(), "test")))?;
    match (generator.backend, module.target.device()) {
        _ if tests.is_empty() => {}
        (Backend::Interpreter, _) => session.interpret(&tests)?,
        (Backend::Cranelift, _) => session.run_in_jit(&tests)?,
        // A bound covers a whole image, so each test gets its own.
        (_, Some(device)) if options.measure_stacks => {
            tests.iter().try_for_each(|&test| session.simulate(&[test], device))?
        }
        (_, Some(device)) => session.simulate(&tests, device)?,
        (_, None) => session.run_natively(&tests)?,
    }
    session.conclude()
}

impl Session<'_> {
    fn record(&mut self, test: FunctionId, outcome: Outcome) -> Result {
        let function = &self.module.functions[test];
        let at_test =
            |reason: &str| Some(format!("{}: {reason}", self.module.describe(function.position)));
        let failure = match (outcome, function.purpose == Purpose::TrapTest) {
            (Outcome::Returned(true), false) => None,
            (Outcome::Returned(false), false) => at_test("the test returned false"),
            (Outcome::Returned(_), true) => {
                at_test("the test should have trapped, but it returned")
            }
            (Outcome::Trapped { fault, .. }, true) if !fault.is_assertion() => None,
            (Outcome::Trapped { fault, position, values }, _) => {
                Some(format!("{}: {}", self.module.describe(position), fault.describe(values)))
            }
            (Outcome::Crashed(reason), _) => at_test(&format!("the test did not finish: {reason}")),
        };
        output::print(format!(
            "test {} ... {}\n",
            function.name,
            if failure.is_some() { "FAILED" } else { "ok" }
        ))?;
        self.passed += usize::from(failure.is_none());
        self.failures.extend(failure.map(|reason| (&*function.name, reason)));
        Ok(())
    }

    fn conclude(&self) -> Result {
        let reasons: String = self
            .failures
            .iter()
            .map(|(name, reason)| format!("---- {name} ----\n{reason}\n\n"))
            .collect();
        let (heading, verdict) =
            if reasons.is_empty() { ("", "ok") } else { ("failures:\n\n", "FAILED") };
        output::print(format!(
            "\n{heading}{reasons}test result: {verdict}. {} passed; {} failed\n",
            self.passed,
            self.failures.len()
        ))?;
        if self.failures.is_empty() { Ok(()) } else { Err(Failure::silent(failure::PROGRAM)) }
    }

    fn dispatching(&self, tests: &[FunctionId]) -> Module {
        let mut module = self.module.clone();
        testing::add_dispatcher(&mut module, tests);
        module
    }

    fn interpret(&mut self, tests: &[FunctionId]) -> Result {
        let mut module = self.module.clone();
        pipeline::optimize(&mut module, self.generator.level);
        tests.iter().try_for_each(|&test| self.record(test, interpret::run_test(&module, test)))
    }

    fn run_in_jit(&mut self, tests: &[FunctionId]) -> Result {
        let mut module = self.dispatching(tests);
        let stack_bytes = testing::host_stack_bytes(&module) as usize;
        pipeline::prepare_native(&mut module, self.generator.level)?;
        let run = Jit::for_tests(&module, self.generator.level)?.tests()?;
        std::thread::scope(|scope| {
            let all = || {
                tests
                    .iter()
                    .enumerate()
                    .try_for_each(|(number, &test)| self.record(test, run(number)))
            };
            let runner =
                std::thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, all);
            let runner = runner.map_err(|error| {
                Failure::environment(format!(
                    "cannot reserve {stack_bytes} bytes of stack for the tests: {error}"
                ))
            })?;
            runner.join().unwrap_or(Err(Failure::silent(failure::INTERNAL)))
        })
    }

    /// The tests' object and that of their `main`.
    fn objects(
        &self,
        module: Module,
        main: runtime::File,
        compiler: &Compiler,
    ) -> Result<[Vec<u8>; 2]> {
        let flags = [compile_flags(&module.target, OptLevel::Os), vec!["-c".to_owned()]].concat();
        let harness = compiler.compile_cached(
            &vec![(main.name.to_owned(), main.text.to_owned())],
            main.name,
            &flags,
        )?;
        Ok([self.generator.generate(module, Form::Object, &Vec::new())?, harness])
    }

    /// Each test gets a process, so that not even a crash affects the others.
    fn run_natively(&mut self, tests: &[FunctionId]) -> Result {
        let (module, compiler, scratch) =
            (self.dispatching(tests), Compiler::for_target(&self.module.target)?, Scratch::new()?);
        let stack_bytes = testing::host_stack_bytes(&module);
        let linked = compiler.link(
            &self.objects(module, runtime::HOST_TEST_MAIN, &compiler)?,
            link_flags(&self.module.target),
        )?;
        output::write(&scratch.path("tests"), &linked.map_err(Failure::environment)?, true)?;
        for (number, &test) in tests.iter().enumerate() {
            let mut command = Command::new(scratch.path("tests"));
            command
                .args([number.to_string(), stack_bytes.to_string()])
                .stdin(Stdio::null())
                .stdout(Stdio::piped());
            let (mut child, mut printed) = (process::spawn(&mut command, "libc6")?, String::new());
            let _ = child.stdout.take().map(|mut out| out.read_to_string(&mut printed));
            let status = process::wait(child, None)?;
            let numbers: Vec<u64> =
                printed.split_whitespace().filter_map(|word| word.parse().ok()).collect();
            let outcome = match numbers[..] {
                [passed] => Outcome::Returned(passed != 0),
                [fault, position, a, b, c] => Outcome::from_trap(fault as u8, position, [a, b, c]),
                _ => Outcome::Crashed(status.map_or(String::new(), |status| status.to_string())),
            };
            self.record(test, outcome)?;
        }
        Ok(())
    }

    /// Tests that do not fit the device together are split between images.
    fn simulate(&mut self, tests: &[FunctionId], device: &Device) -> Result {
        let compiler = Compiler::for_target(&self.module.target)?;
        let image = Image::link(
            &self.objects(self.dispatching(tests), runtime::AVR_TEST_MAIN, &compiler)?,
            device,
            0,
        )?;
        match (check_fit(&image, device, &[]), tests) {
            (Ok(()), _) => {}
            (Err(failure), &[test]) => return self.record(test, Outcome::Crashed(failure.message)),
            (Err(_), _) => {
                return tests
                    .chunks(tests.len().div_ceil(2))
                    .try_for_each(|half| self.simulate(half, device));
            }
        }
        let simulator = Simulator::new(&image, device, self.clock_hz)?;
        let (report, ended) = image
            .symbol("termina_test")
            .zip(image.address("termina_test_ended"))
            .ok_or(Failure::internal("the test harness is missing"))?;
        let address = u64::from(report.address);
        let (bottom, top) = (simulator.end_of_data, u64::from(device.ram_start + device.ram_bytes));
        for (number, &test) in (0_u64..).zip(tests) {
            let mut results = simulator.run(&[
                ("poke", address, number & 0xFF),
                ("poke", address + 1, number >> 8),
                ("dump", address + 2, u64::from(report.size) - 2),
                ("stop-at", ended.into(), 0),
                ("stack", bottom, top),
                ("stack-limit", bottom, 0),
                ("cycles", MOST_CYCLES, 0),
            ])?;
            if results.ending == Ending::Crashed && may_wrap_stack(&image, device) {
                results.ending = Ending::StackOverflow;
            }
            if self.measures_stacks {
                let name = &self.module.functions[test].name;
                let (used, bound) =
                    (stack_used(&results, top - bottom), main_stack_bytes(&image, device)?);
                output::note(&format!("stack {name}: used {used} of {bound} bytes"));
            }
            self.record(test, simulated_outcome(results, device))?;
        }
        Ok(())
    }
}

/// A one-byte stack pointer can wrap round into RAM again, where the simulator sees no overflow.
fn may_wrap_stack(image: &Image, device: &Device) -> bool {
    let fits = || main_stack_bytes(image, device).is_ok_and(|bytes| image.fits(device, bytes));
    device.has_narrow_stack() && !fits()
}

/// A stack that overflowed used more than its `room`, even if its pointer wrapped round.
fn stack_used(results: &Results, room: u64) -> u64 {
    let deepest = results.stacks.first().map_or(0, |&bytes| bytes.into());
    if results.ending == Ending::StackOverflow { deepest.max(room + 1) } else { deepest }
}

fn simulated_outcome(results: Results, device: &Device) -> Outcome {
    match (results.ending, &results.dump[..]) {
        (Ending::Stopped, &[runtime::embedded::TRAPPED, fault, ref details @ ..]) => {
            let (position, values) = simulator::trap_details(details);
            Outcome::from_trap(fault, position, values.unwrap_or_default())
        }
        (Ending::Stopped, &[passed, ..]) => Outcome::Returned(passed != 0),
        (Ending::StackOverflow, _) => Outcome::Crashed(format!(
            "its stack outgrew the {} bytes of RAM of the {}",
            device.ram_bytes, device.name
        )),
        (Ending::CycleLimit, _) => {
            Outcome::Crashed(format!("it was still running after {MOST_CYCLES} cycles"))
        }
        _ => Outcome::Crashed(results.crash),
    }
}
