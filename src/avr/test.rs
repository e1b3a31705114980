//! Running unit tests in the simulator.

use terminac_base::Device;
use terminac_mir::FunctionId;
use terminac_mir::testing::Outcome;
use terminac_runtime as runtime;

use super::compiler;
use super::firmware::main_stack_bytes;
use super::fit::check_fit;
use super::image::Image;
use super::simulator::{self, Ending, Results, Simulator};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;
use crate::suite::Suite;

/// How long a test may run, which is about a minute at 16 MHz.
const MOST_CYCLES: u64 = 1_000_000_000;

pub fn run_all(suite: &mut Suite<'_>, device: &Device) -> Result {
    let tests = suite.tests();
    // A bound covers a whole image, so a test whose stack is measured gets its own.
    let per_image = if suite.options.measure_stacks { 1 } else { tests.len() };
    for group in tests.chunks(per_image) {
        run_group(suite, group, device)?;
    }
    Ok(())
}

/// Tests that do not fit the device together are split between images.
fn run_group(suite: &mut Suite<'_>, tests: &[FunctionId], device: &Device) -> Result {
    let compiler = compiler::for_device(device);
    let objects = suite.objects(suite.dispatching(tests), runtime::AVR_TEST_MAIN, &compiler)?;
    let image = Image::link(&objects, device, 0)?;
    let Err(too_large) = check_fit(&image, device, None, &[]) else {
        return run_image(suite, tests, &image, device);
    };
    if let &[test] = tests {
        return suite.record(test, Outcome::Crashed(too_large.message));
    }
    for half in tests.chunks(tests.len().div_ceil(2)) {
        run_group(suite, half, device)?;
    }
    Ok(())
}

fn run_image(
    suite: &mut Suite<'_>,
    tests: &[FunctionId],
    image: &Image,
    device: &Device,
) -> Result {
    let simulator = Simulator::new(image, device, suite.input.clock_hz)?;
    let (Some(report), Some(ended)) =
        (image.symbol("termina_test"), image.address("termina_test_ended"))
    else {
        return Err(Failure::internal("the test harness is missing"));
    };
    // The harness's report starts with the number of the test to run, in two bytes.
    let address = u64::from(report.address);
    let bottom = simulator.end_of_data;
    let top = u64::from(device.ram_start + device.ram_bytes);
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
        if results.ending == Ending::Crashed && may_wrap_stack(suite.input, image, device) {
            results.ending = Ending::StackOverflow;
        }
        if suite.options.measure_stacks {
            let name = &suite.module.functions[test].name;
            let used = stack_used(&results, top - bottom);
            let bound = main_stack_bytes(suite.input, image, device)?;
            output::note(&format!("stack {name}: used {used} of {bound} bytes"));
        }
        suite.record(test, simulated_outcome(results, device))?;
    }
    Ok(())
}

/// A one-byte stack pointer can wrap round into RAM again, where the simulator sees no overflow.
fn may_wrap_stack(input: &Input, image: &Image, device: &Device) -> bool {
    let fits =
        || main_stack_bytes(input, image, device).is_ok_and(|bytes| image.fits(device, bytes));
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
