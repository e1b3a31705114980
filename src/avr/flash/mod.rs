//! Writing firmware to a board with avrdude, without harm to its boot loader or its EEPROM.

mod avrdude;
mod boot_loader;
mod eeprom_writer;
mod port;
mod programmer;
mod route;

use terminac_base::Device;
use terminac_mir::Module;

use super::firmware::Firmware;
use crate::cli::Flash;
use crate::failure::Result;
use crate::input::Input;
use crate::output;
use crate::toolchain::objects::Generator;
use avrdude::Avrdude;
use route::{Route, Way};

/// What one run of `terminac flash` has to do.
struct Job<'j> {
    options: &'j Flash,
    input: &'j Input,
    firmware: &'j Firmware,
    /// What is to be written at the start of EEPROM. It is empty unless the user asked for it.
    eeprom: &'j [u8],
}

pub fn flash(options: &Flash, mut input: Input, module: Module, device: &Device) -> Result {
    let route = Route::choose(options, input.board, device)?;
    // The firmware has to suit the boot loader that it meets, even if the project names no board.
    input.constraints = route.constraints;
    if let Some(assumption) = &route.assumption {
        output::note(&format!("note: {assumption}"));
    }
    let generator = Generator::choose(&options.common, None, &input.target, false)?;
    let firmware = Firmware::build(&input, module, device, generator)?;
    output::note(&firmware.summary());

    if !options.eeprom && !firmware.eeprom.is_empty() {
        output::note(
            "note: the initial values of EEPROM are not written; a new device needs `--eeprom`",
        );
    }
    let eeprom = if options.eeprom { &firmware.eeprom[..] } else { &[] };
    let job = Job { options, input: &input, firmware: &firmware, eeprom };
    let avrdude = Avrdude::new(device, &route.programmer, options.port.as_deref(), route.baud)?;
    match route.way {
        Way::Serial(serial) => boot_loader::write(&job, avrdude, serial),
        Way::OtherBootLoader => boot_loader::write_through_other(&job, &avrdude),
        Way::Programmer => programmer::write(&job, &avrdude),
    }
}
