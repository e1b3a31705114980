//! Running the cases of a test program in the simulator, as firmware with proved stacks.

use terminac_base::Device;
use terminac_mir::Module;
use terminac_mir::cases::Case;

use super::firmware::{Firmware, Stack};
use super::run::{image_settings, stack_settings};
use super::simulator::{Ending, Results, Simulator};
use crate::cases::{Batch, Stop, Transcript, name_of, sources_of};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;
use crate::report::Name;

/// How the refusal of an image that outgrows flash or RAM begins.
const TOO_LARGE: &str = "the program needs ";

pub fn run_all(batch: &mut Batch<'_>, device: &Device) -> Result {
    let cases = batch.cases;
    let Err(refusal) = try_group(batch, cases, device)? else { return Ok(()) };
    if cases == [Case::Scenario] {
        return Err(refusal);
    }
    // If the program is too large with no case at all, then no case is to blame.
    Firmware::build(batch.input, batch.input.lower_cases(&[]), device, batch.generator)?;
    run_apart(batch, cases, device, refusal)
}

/// Cases that do not fit the device together are split between images.
fn run_apart(batch: &mut Batch<'_>, cases: &[Case], device: &Device, refusal: Failure) -> Result {
    if let &[case] = cases {
        let stop = Stop::Crashed(refusal.message);
        let transcript = Transcript { words: Vec::new(), printed: Vec::new(), stop };
        return batch.record(case, &batch.input.lower_cases(cases), transcript);
    }
    for half in cases.chunks(cases.len().div_ceil(2)) {
        if let Err(refusal) = try_group(batch, half, device)? {
            run_apart(batch, half, device, refusal)?;
        }
    }
    Ok(())
}

/// Runs cases in one image. The inner error says that the image does not fit the device.
fn try_group(batch: &mut Batch<'_>, cases: &[Case], device: &Device) -> Result<Result> {
    let module = batch.input.lower_cases(cases);
    let sources = sources_of(&module);
    match Firmware::build(batch.input, module, device, batch.generator) {
        Ok(firmware) => run_image(batch, cases, &firmware, &sources).map(Ok),
        Err(refusal) if refusal.message.starts_with(TOO_LARGE) => Ok(Err(refusal)),
        Err(other) => Err(other),
    }
}

fn run_image(
    batch: &mut Batch<'_>,
    cases: &[Case],
    firmware: &Firmware,
    sources: &Module,
) -> Result {
    check_runner_stack(batch.input, firmware)?;
    let clock_hz = batch.input.clock_hz;
    let simulator = Simulator::new(&firmware.image, &firmware.device, clock_hz)?;
    let address = |name: &str| {
        let found = firmware.image.address(name).map(u64::from);
        found.ok_or_else(|| Failure::internal(format!("the test harness has no `{name}`")))
    };
    let chosen = address("termina_test_case")?;
    let cycles = batch.timeout.as_micros() * u128::from(clock_hz) / 1_000_000;
    let mut settings = stack_settings(firmware, simulator.end_of_data);
    settings.extend(image_settings(firmware, 0));
    settings.extend([
        simulator.eeprom(&firmware.eeprom)?,
        ("transcript", address("termina_test_word_ready")?, address("termina_test_word")?),
        ("cycles", u64::try_from(cycles).unwrap_or(u64::MAX), 0),
    ]);
    for (number, &case) in (0_u64..).zip(cases) {
        let choice = [("poke", chosen, number & 0xFF), ("poke", chosen + 1, number >> 8)];
        let results = simulator.run(&[&settings[..], &choice].concat())?;
        if batch.options.measure_stacks {
            report_stacks(firmware, &results, &name_of(batch.input, case));
        }
        let transcript = Transcript {
            words: simulator.reported_words()?,
            printed: simulator.printed()?,
            stop: stop_of(results),
        };
        batch.record(case, sources, transcript)?;
    }
    Ok(())
}

/// As with `#[stack_size]`, the size in the manifest is a limit: the stack is sized from the code.
fn check_runner_stack(input: &Input, firmware: &Firmware) -> Result {
    let allowed = input.test.as_ref().and_then(|test| test.harness_stack_size);
    // The runner is the last of the tasks.
    let needed = firmware.stacks.last().map_or(0, |runner| runner.bytes);
    if allowed.is_some_and(|allowed| allowed < needed.into()) {
        return Err(Failure::program(format!(
            "the cases of `{}` can need {needed} bytes of stack: raise `harness-stack-size`, or \
             remove it",
            input.name
        )));
    }
    Ok(())
}

/// The stacks of tasks that never ran are left out.
fn report_stacks(firmware: &Firmware, results: &Results, case: &Name) {
    for (Stack { name, bytes }, &used) in firmware.stacks.iter().zip(&results.stacks) {
        if used > 0 {
            output::note(&format!("stack {name} in {case}: used {used} of {bytes} bytes"));
        }
    }
}

fn stop_of(results: Results) -> Stop {
    match results.ending {
        Ending::Stopped | Ending::Halted => Stop::Exited,
        Ending::CycleLimit => Stop::TimedOut,
        Ending::StackOverflow => Stop::Crashed("its stack outgrew the RAM".to_owned()),
        Ending::WatchdogReset | Ending::Crashed => Stop::Crashed(results.crash),
    }
}
