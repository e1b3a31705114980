//! `terminac flash`.

use std::process::Command;

use super::application;
use crate::cli::Flash;
use crate::failure::{Failure, Result};
use crate::input::Intent;
use crate::output;
use crate::toolchain::objects::Generator;
use crate::toolchain::{Scratch, process};

/// The protocol of the boot loader that an Arduino with this device has.
fn boot_loader(device: &str) -> Option<&'static str> {
    match device {
        "atmega328p" | "atmega328" | "atmega168" | "atmega168p" | "atmega1280" | "atmega1284p" => {
            Some("arduino")
        }
        "atmega2560" => Some("wiring"),
        "atmega32u4" => Some("avr109"),
        _ => None,
    }
}

fn only_serial_port() -> Result<String> {
    let names = std::fs::read_dir("/dev")
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path().to_string_lossy().into_owned());
    let mut ports: Vec<String> = names
        .filter(|name| name.starts_with("/dev/ttyACM") || name.starts_with("/dev/ttyUSB"))
        .collect();
    ports.sort();
    match &ports[..] {
        [only] => Ok(only.clone()),
        [] => Err(Failure::usage(
            "no board is plugged in, or it is not at /dev/ttyACM* or /dev/ttyUSB*: name its port with `--port`",
        )),
        _ => Err(Failure::usage(format!(
            "there are several serial ports ({}): choose one with `--port`",
            ports.join(", ")
        ))),
    }
}

pub fn flash(mut options: Flash) -> Result {
    options.common.target.get_or_insert_with(|| "avr".to_owned());
    let input = super::load(&options.common, Intent::Compile, &[])?;
    let device = input.target.device().ok_or(Failure::usage("only AVR firmware can be flashed"))?;
    let programmer = options.programmer.as_deref().or(boot_loader(device.name));
    let programmer = programmer.ok_or_else(|| {
        Failure::usage(format!(
            "the {} has no usual boot loader: name a programmer, as in `--programmer usbasp`",
            device.name
        ))
    })?;
    let generator = Generator::choose(&options.common, None, &input.target, false)?;
    let firmware = crate::avr::firmware::Firmware::build(
        &input,
        application::lower(&input)?,
        device,
        generator,
    )?;
    output::note(&firmware.summary());

    let through_boot_loader = ["arduino", "wiring", "avr109"].contains(&programmer);
    let port =
        options.port.map(Ok).or_else(|| through_boot_loader.then(only_serial_port)).transpose()?;
    let scratch = Scratch::new()?;
    scratch.write("firmware.hex", firmware.image.hex()?)?;
    let mut command = Command::new("avrdude");
    command.current_dir(scratch.path("")).args(["-p", device.name, "-c", programmer]);
    command
        .args(port.iter().flat_map(|port| ["-P", port]))
        .args(options.baud.map(|baud| format!("-b{baud}")));
    // A boot loader erases each page as it writes it, and cannot erase the whole chip.
    command.args(through_boot_loader.then_some("-D")).args(["-U", "flash:w:firmware.hex:i"]);
    if options.eeprom && !firmware.eeprom.is_empty() {
        scratch.write("firmware.eep", crate::avr::image::hex(&firmware.eeprom, 0)?)?;
        command.args(["-U", "eeprom:w:firmware.eep:i"]);
    } else if !firmware.eeprom.is_empty() {
        output::note(
            "note: EEPROM is not written; a new device needs `--eeprom` for its initial values",
        );
    }
    match process::wait(process::spawn(&mut command, "avrdude")?, Some(process::tool_timeout()))? {
        Some(status) if status.success() => Ok(()),
        _ => Err(Failure::environment("avrdude could not write the firmware")),
    }
}
