//! Running firmware in the simulator.

use std::time::Duration;

use terminac_base::{Device, Fault, Position};
use terminac_mir::{Module, Tick};

use super::firmware::Firmware;
use super::simulator::{self, Ending, Results, Setting, Simulator};
use crate::cli::Run;
use crate::failure::{self, Failure, Result};
use crate::input::Input;
use crate::output;
use crate::toolchain::objects::Generator;

pub fn simulate(
    options: &Run,
    input: &Input,
    module: Module,
    device: &Device,
    generator: Generator,
) -> Result {
    let sources = Module { files: module.files.clone(), ..Module::new(module.target.clone()) };
    let tick = module.tick;
    let firmware = Firmware::build(input, module, device, generator)?;
    output::note(&firmware.summary());
    let simulator = Simulator::new(&firmware.image, device, input.clock_hz)?;
    let mut settings = stack_settings(&firmware, simulator.end_of_data);
    settings.extend(image_settings(&firmware, options.reboots));
    settings.extend(option_settings(options, input.clock_hz, tick));
    settings.push(simulator.eeprom(&firmware.eeprom)?);

    let results = simulator.run(&settings)?;
    if options.measure_stacks {
        report_stacks(&firmware, &results.stacks);
    }
    match results.ending {
        Ending::Crashed => Err(Failure::program(results.crash)),
        Ending::StackOverflow => {
            Err(Failure::program(format!("the stack outgrew the RAM of the {}", device.name)))
        }
        Ending::WatchdogReset => Err(Failure {
            status: failure::TRAPPED,
            message: format!("{}; `--reboots COUNT` carries on through resets", results.crash),
        }),
        Ending::Stopped | Ending::Halted | Ending::CycleLimit => report_fault(&results, &sources),
    }
}

/// Tells the simulator where each stack lies, and where the program changes from one to another.
pub fn stack_settings(firmware: &Firmware, end_of_data: u64) -> Vec<Setting> {
    let Firmware { image, device, .. } = firmware;
    let mut settings = vec![("stack", end_of_data, (device.ram_start + device.ram_bytes).into())];
    let mut bottom = u64::from(image.address("termina_stacks").unwrap_or(0));
    for task in firmware.stacks.iter().skip(1) {
        settings.push(("stack", bottom, bottom + u64::from(task.bytes)));
        bottom += u64::from(task.bytes);
    }
    for name in ["termina_port_switched", "termina_port_faulted"] {
        if let Some(address) = image.address(name) {
            settings.push(("switch-at", address.into(), 0));
        }
    }
    settings
}

/// Tells the simulator where the program starts, reports a fault, and asks for a reset.
pub fn image_settings(firmware: &Firmware, reboots: u32) -> Vec<Setting> {
    let image = &firmware.image;
    // A program with no kernel has no such place, but its watchdog can still reset it.
    let reset = image.address("termina_port_reset").map_or(u64::MAX, u64::from);
    let mut settings = vec![("start", image.origin.into(), 0), ("stop-at", reset, reboots.into())];
    for (option, name) in [("mute-at", "termina_port_report"), ("dump", "termina_fault")] {
        if let Some(symbol) = image.symbol(name) {
            settings.push((option, symbol.address.into(), symbol.size.into()));
        }
    }
    settings
}

fn option_settings(options: &Run, clock_hz: u32, tick: Tick) -> Vec<Setting> {
    let mut settings = vec![("console", (!options.virtual_time).into(), 0)];
    if let Some(time) = options.until {
        settings.push(("cycles", last_cycle(time, clock_hz, tick), 0));
    }
    if options.trace_pins {
        settings.push(("pins", 0, 0));
    }
    if let Some(port) = options.gdb {
        settings.push(("gdb", port.into(), 0));
    }
    settings
}

/// As on the host, what is due at the very end of a run still happens. So the run stops just
/// before the tick that follows its end.
fn last_cycle(until: Duration, clock_hz: u32, tick: Tick) -> u64 {
    let tick = u128::from(tick.microseconds);
    let margin = tick / 50;
    let microseconds = (until.as_micros() / tick + 1) * tick - margin;
    u64::try_from(microseconds * u128::from(clock_hz) / 1_000_000).unwrap_or(u64::MAX)
}

fn report_stacks(firmware: &Firmware, used: &[u32]) {
    for (stack, used) in firmware.stacks.iter().zip(used) {
        output::note(&format!("stack {}: used {used} of {} bytes", stack.name, stack.bytes));
    }
    if let ([], [used]) = (&firmware.stacks[..], used) {
        output::note(&format!("stack main: used {used} bytes, and has no bound"));
    }
}

/// Fails if the kernel recorded a fault. `sources` turns its position into a file and a line.
fn report_fault(results: &Results, sources: &Module) -> Result {
    let Some((code_plus_one, details)) = results.dump.split_first() else { return Ok(()) };
    let Some(fault) = code_plus_one.checked_sub(1).and_then(Fault::from_code) else {
        return Ok(());
    };
    // The kernel's own report was muted, unless the program handled the fault and so got none.
    if results.muted {
        let (position, values) = simulator::trap_details(details);
        let report = values.map_or(fault.summary().to_owned(), |values| fault.describe(values));
        output::note(&format!("{}: {report}", sources.describe(Position(position as u32))));
    }
    Err(Failure::silent(failure::TRAPPED))
}
