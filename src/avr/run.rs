//! Running firmware in the simulator.

use terminac_base::{Device, Fault, Position};
use terminac_mir::{Module, kernel};

use super::firmware::Firmware;
use super::simulator::{self, Ending, Setting, Simulator};
use crate::cli::Run;
use crate::failure::{self, Failure, Result};
use crate::input::Input;
use crate::output;
use crate::toolchain::objects::Generator;

fn stack_settings(firmware: &Firmware, end_of_data: u64) -> Vec<Setting> {
    let (image, device) = (&firmware.image, &firmware.device);
    let mut settings = vec![("stack", end_of_data, (device.ram_start + device.ram_bytes).into())];
    let mut bottom = u64::from(image.address("termina_stacks").unwrap_or(0));
    for task in firmware.stacks.iter().skip(1) {
        settings.push(("stack", bottom, bottom + u64::from(task.bytes)));
        bottom += u64::from(task.bytes);
    }
    let switches = ["termina_port_switched", "termina_port_faulted"]
        .into_iter()
        .filter_map(|name| image.address(name));
    settings.extend(switches.map(|address| ("switch-at", address.into(), 0)));
    settings
}

fn report_stacks(firmware: &Firmware, used: &[u32]) {
    for (stack, used) in firmware.stacks.iter().zip(used) {
        output::note(&format!("stack {}: used {used} of {} bytes", stack.name, stack.bytes));
    }
    if let ([], [used]) = (&firmware.stacks[..], used) {
        output::note(&format!("stack main: used {used} bytes, and has no bound"));
    }
}

pub fn simulate(
    options: &Run,
    input: &Input,
    module: Module,
    device: &Device,
    generator: Generator,
) -> Result {
    let sources = Module { files: module.files.clone(), ..Module::new(module.target.clone()) };
    let firmware = Firmware::build(input, module, device, generator)?;
    output::note(&firmware.summary());
    let (image, simulator) =
        (&firmware.image, Simulator::new(&firmware.image, device, input.clock_hz)?);
    let mut settings = stack_settings(&firmware, simulator.end_of_data);
    settings.push(("console", (!options.virtual_time).into(), 0));
    for (option, symbol) in [("mute-at", "termina_port_report"), ("dump", "termina_fault")] {
        settings.extend(
            image.symbol(symbol).map(|symbol| (option, symbol.address.into(), symbol.size.into())),
        );
    }
    settings.extend(
        image
            .address("termina_port_reset")
            .map(|address| ("stop-at", address.into(), options.reboots.into())),
    );
    settings.extend([("start", image.origin.into(), 0), simulator.eeprom(&firmware.eeprom)?]);
    // As on the host, what is due at the very end still happens: the run stops just before the next tick.
    let end = options.until.map(|time| {
        (time.as_micros() / u128::from(kernel::TICK_MICROSECONDS) + 1)
            * u128::from(kernel::TICK_MICROSECONDS)
            - 200
    });
    settings.extend(end.map(|microseconds| {
        (
            "cycles",
            (microseconds * u128::from(input.clock_hz) / 1_000_000).min(u64::MAX.into()) as u64,
            0,
        )
    }));
    settings.extend(options.trace_pins.then_some(("pins", 0, 0)));

    settings.extend(options.gdb.map(|port| ("gdb", port.into(), 0)));

    let results = simulator.run(&settings)?;
    if options.measure_stacks {
        report_stacks(&firmware, &results.stacks);
    }
    match results.ending {
        Ending::Crashed => return Err(Failure::program(results.crash)),
        Ending::StackOverflow => {
            return Err(Failure::program(format!(
                "the stack outgrew the RAM of the {}",
                device.name
            )));
        }
        _ => {}
    }
    let Some((fault, details)) = results
        .dump
        .split_first()
        .and_then(|(&code, rest)| Some((Fault::from_code(code.checked_sub(1)?)?, rest)))
    else {
        return Ok(());
    };
    if results.muted {
        let (position, values) = simulator::trap_details(details);
        let report = values.map_or(fault.summary().to_owned(), |values| fault.describe(values));
        output::note(&format!("{}: {report}", sources.describe(Position(position as u32))));
    }
    Err(Failure::silent(failure::TRAPPED))
}
