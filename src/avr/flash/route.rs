//! Works out what stands between avrdude and the chip, from the board and the options.

use terminac_base::board::{BootLoader, Constraints, Entry};
use terminac_base::{Board, Device};

use crate::cli::Flash;
use crate::failure::{Failure, Result};

/// avrdude's names for the protocols of Arduino's boot loaders.
const SERIAL_PROTOCOLS: [&str; 3] = ["arduino", "wiring", "avr109"];

/// avrdude's names for all the other boot loaders that it can talk to.
const OTHER_BOOT_LOADERS: &str = "adafruit_gemma arduino_gemma avr911 butterfly butterfly_mk \
    flip1 flip2 micronucleus mkbutterfly teensy urclock xbee";

pub struct Route {
    /// The name that avrdude is given.
    pub programmer: String,
    pub baud: Option<u32>,
    pub way: Way,
    pub constraints: Constraints,
    /// What had to be guessed, and how the user can say otherwise.
    pub assumption: Option<String>,
}

#[derive(Clone, Copy)]
pub enum Way {
    /// A boot loader with one of Arduino's protocols.
    Serial(Serial),
    /// A boot loader of which terminac knows only the name.
    OtherBootLoader,
    /// A programmer, which erases the whole chip.
    Programmer,
}

#[derive(Clone, Copy)]
pub struct Serial {
    pub entry: Entry,
    /// Whether the boot loader is known to handle EEPROM.
    pub handles_eeprom: bool,
}

/// The protocol of the boot loader that this chip usually comes with, if there is one.
fn usual_protocol(device: &Device) -> Option<&'static str> {
    // No Arduino has this chip, but the boards that do have it follow Arduino's ways.
    if device.name == "atmega1284p" {
        return Some("arduino");
    }
    Board::like(device).find_map(Board::boot_loader).map(|loader| loader.protocol)
}

/// The flash that is left if a boot loader takes the largest section that such a chip offers.
fn least_room(device: &Device) -> u32 {
    let section = match device.flash_bytes {
        ..=16_384 => 2048,
        16_385..=32_768 => 4096,
        _ => 8192,
    };
    device.flash_bytes.saturating_sub(section)
}

impl Route {
    pub fn choose(options: &Flash, board: Option<&Board>, device: &Device) -> Result<Self> {
        let own_loader = board.and_then(Board::boot_loader);
        let usual = own_loader.map(|loader| loader.protocol).or(usual_protocol(device));
        let Some(programmer) = options.programmer.as_deref().or(usual) else {
            return Err(Failure::usage(format!(
                "the {} has no usual boot loader: name a programmer, as in `--programmer usbasp`",
                device.name
            )));
        };
        // avrdude takes its names in any letter case.
        let name = programmer.to_lowercase();
        let mut route = Self {
            programmer: programmer.to_owned(),
            baud: options.baud,
            way: Way::Programmer,
            constraints: Constraints::on(board),
            assumption: None,
        };
        if SERIAL_PROTOCOLS.contains(&name.as_str()) {
            route.find_boot_loader(&name, own_loader, device);
        } else if OTHER_BOOT_LOADERS.split_whitespace().any(|other| other == name) {
            route.way = Way::OtherBootLoader;
            route.assume_unknown_boot_loader(device);
        }
        route.follow_options(options, device)?;
        Ok(route)
    }

    fn find_boot_loader(&mut self, protocol: &str, own: Option<BootLoader>, device: &Device) {
        let mut loaders: Vec<BootLoader> = own.into_iter().collect();
        loaders.extend(Board::like(device).filter_map(Board::boot_loader));
        loaders.retain(|loader| loader.protocol == protocol);
        self.baud = self.baud.or(loaders.first().map(|loader| loader.baud));
        // A port on USB takes any rate, so there the rate says nothing about the boot loader.
        loaders.retain(|loader| Some(loader.baud) == self.baud || loader.entry == Entry::Touch);

        // Of the three protocols, only AVR109 has no boot loader that mishandles EEPROM.
        let mut serial = Serial { entry: Entry::Reset, handles_eeprom: protocol == "avr109" };
        if let Some(loader) = own
            && loaders.contains(&loader)
        {
            serial = Serial { entry: loader.entry, handles_eeprom: loader.handles_eeprom };
        } else if let Some(loader) = loaders.iter().min_by_key(|loader| loader.room) {
            serial.entry = loader.entry;
            self.constraints = loader.constraints();
            self.assumption = Some(format!(
                "taking the boot loader to be {}, at {} baud, with room for {} bytes; \
                 `--platform` names the board, and `terminac boards` lists them",
                loader.name,
                self.baud.unwrap_or(loader.baud),
                loader.room
            ));
        } else {
            self.assume_unknown_boot_loader(device);
        }
        self.way = Way::Serial(serial);
    }

    fn assume_unknown_boot_loader(&mut self, device: &Device) {
        self.constraints.room = Some(least_room(device));
        self.assumption = Some(
            "terminac does not know this boot loader. It has to turn the watchdog off, or a \
             `reboot` may never end. `--room` says how much flash it leaves"
                .to_owned(),
        );
    }

    fn follow_options(&mut self, options: &Flash, device: &Device) -> Result {
        if options.room.is_some_and(|room| room == 0 || room > device.flash_bytes) {
            return Err(Failure::usage(format!(
                "`--room` has to be from 1 to {}, the flash of the {}",
                device.flash_bytes, device.name
            )));
        }
        self.constraints.room = options.room.or(self.constraints.room);
        let is_programmer = matches!(self.way, Way::Programmer);
        if (options.erase_eeprom || options.restore_eeprom) && !is_programmer {
            return Err(Failure::usage(format!(
                "`--erase-eeprom` and `--restore-eeprom` are for a programmer that erases the \
                 chip, and `{}` is a boot loader",
                self.programmer
            )));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A boot loader that was taken for a programmer would be sent more than its room.
    #[test]
    fn every_boot_loader_of_avrdude_is_known() {
        let listing = std::process::Command::new("avrdude").args(["-c", "*/At"]).output().unwrap();
        let listing = String::from_utf8_lossy(&listing.stdout);
        let mut theirs: Vec<&str> = listing
            .lines()
            .filter(|line| line.contains("\tprog_modes\t") && line.contains("PM_SPM"))
            .filter_map(|line| line.split('\t').nth(1))
            .collect();
        let mut ours: Vec<&str> =
            OTHER_BOOT_LOADERS.split_whitespace().chain(SERIAL_PROTOCOLS).collect();
        theirs.sort_unstable();
        ours.sort_unstable();
        assert_eq!(ours, theirs);
    }
}
