//! `terminac devices` and `terminac boards`.

use terminac_base::Device;
use terminac_base::board::{BOARDS, Flashing};
use terminac_runtime::{has_console, has_port};

use crate::failure::Result;
use crate::output;

pub fn devices() -> Result {
    let row = |[name, core, flash, ram, eeprom, kernel]: [&str; 6]| {
        format!("{name:<18}{core:<8}{flash:>7}{ram:>7}{eeprom:>8}  {kernel}\n")
    };
    let mut text = row(["device", "core", "flash", "RAM", "EEPROM", "kernel port"]);
    for device in Device::all() {
        let kernel = if !has_port(&device) {
            "no"
        } else if has_console(&device) {
            "yes"
        } else {
            "yes, without a console"
        };
        let sizes = [device.flash_bytes, device.ram_bytes, device.eeprom_bytes];
        let [flash, ram, eeprom] = sizes.map(|bytes| bytes.to_string());
        text += &row([device.name, device.architecture, &flash, &ram, &eeprom, kernel]);
    }
    output::print(text)
}

pub fn boards() -> Result {
    let row = |[name, chip, clock, room, led, flashing]: [&str; 6]| {
        format!("{name:<24}{chip:<12}{clock:>6}{room:>8}  {led:<5}{flashing}\n")
    };
    let mut text = row(["board", "chip", "clock", "flash", "LED", "written through"]);
    for board in BOARDS {
        let clock = format!("{} MHz", f64::from(board.clock_hz) / 1e6);
        let (room, flashing) = match board.flashing {
            Flashing::BootLoader(loader) => {
                (loader.room, format!("{} at {} baud", loader.name, loader.baud))
            }
            Flashing::Programmer { .. } => (board.device().flash_bytes, "a programmer".to_owned()),
        };
        let led = board.pins.led.unwrap_or("-");
        text += &row([board.name, board.chip, &clock, &room.to_string(), led, &flashing]);
    }
    output::print(text)
}
