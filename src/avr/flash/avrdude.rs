//! Running avrdude.

use std::path::Path;
use std::process::{Command, Stdio};

use terminac_base::Device;

use crate::avr::image::{self, Image};
use crate::failure::{Failure, Result};
use crate::output;
use crate::toolchain::{Scratch, process};

const PROGRAM: &str = "avrdude";
const WRITE_FLASH: &str = "flash:w:firmware.hex:i";
const WRITE_EEPROM: &str = "eeprom:w:firmware.eep:i";

pub struct Avrdude {
    part: String,
    programmer: String,
    pub port: Option<String>,
    pub baud: Option<u32>,
}

/// Whether avrdude erases the chip before it writes flash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Erase {
    Chip,
    /// An Arduino boot loader erases each page as it writes it, and cannot erase the whole chip.
    Nothing,
}

/// How an attempt to write ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Verified,
    /// avrdude gave up before it wrote anything. It may have erased the chip, if asked to.
    NotStarted,
    Interrupted,
}

impl Avrdude {
    pub fn new(
        device: &Device,
        programmer: &str,
        port: Option<&str>,
        baud: Option<u32>,
    ) -> Result<Self> {
        Ok(Self {
            part: find_part(device)?,
            programmer: programmer.to_owned(),
            port: port.map(str::to_owned),
            baud,
        })
    }

    /// Writes and verifies an image, and the start of EEPROM unless `eeprom` is empty.
    pub fn write(&self, image: &Image, eeprom: &[u8], erase: Erase) -> Result<Outcome> {
        let scratch = Scratch::new()?;
        scratch.write("firmware.hex", image.hex()?)?;
        let mut command = self.command(&scratch);
        if erase == Erase::Nothing {
            command.arg("-D");
        }
        // The file that this makes shows afterwards whether the chip ever answered.
        command.args(["-U", "signature:r:signature:r"]);
        if eeprom.is_empty() {
            command.args(["-U", WRITE_FLASH]);
        } else {
            scratch.write("firmware.eep", image::hex(eeprom, 0)?)?;
            command.args(self.steps_with_eeprom());
        }
        if succeeds(&mut command)? {
            Ok(Outcome::Verified)
        } else if scratch.read("signature").is_ok_and(|bytes| !bytes.is_empty()) {
            Ok(Outcome::Interrupted)
        } else {
            Ok(Outcome::NotStarted)
        }
    }

    fn steps_with_eeprom(&self) -> Vec<&'static str> {
        let may_be_optiboot = ["arduino", "xbee"].contains(&&*self.programmer.to_lowercase());
        if !may_be_optiboot {
            // Flash comes first, because a chip refuses to write it while EEPROM is busy, and
            // Caterina does not wait for that.
            return vec!["-U", WRITE_FLASH, "-U", WRITE_EEPROM];
        }
        // Optiboot takes EEPROM for flash, and overwrites the vectors. So nothing is verified until
        // the firmware has repaired them, and the last step then fails.
        let mut steps = vec!["-V", "-U", WRITE_EEPROM, "-U", WRITE_FLASH];
        steps.extend(["-U", "flash:v:firmware.hex:i", "-U", "eeprom:v:firmware.eep:i"]);
        steps
    }

    /// All of EEPROM, or nothing if avrdude could not read it.
    pub fn read_eeprom(&self) -> Result<Option<Vec<u8>>> {
        let scratch = Scratch::new()?;
        if !succeeds(self.command(&scratch).args(["-U", "eeprom:r:stored:r"]))? {
            return Ok(None);
        }
        scratch.read("stored").map(Some)
    }

    fn command(&self, scratch: &Scratch) -> Command {
        let mut command = Command::new(PROGRAM);
        command.current_dir(scratch.path(""));
        command.args(["-p", &self.part, "-c", &self.programmer]);
        if let Some(port) = &self.port {
            // avrdude runs in another folder. A port such as `usb` is no path, and stays as it is.
            match std::path::absolute(port) {
                Ok(path) if Path::new(port).exists() && !path.is_dir() => {
                    command.arg("-P").arg(path)
                }
                _ => command.args(["-P", port]),
            };
        }
        if let Some(baud) = self.baud {
            command.arg(format!("-b{baud}"));
        }
        command
    }
}

/// Runs avrdude with its progress in the user's sight.
fn succeeds(command: &mut Command) -> Result<bool> {
    let child = process::spawn(command, PROGRAM)?;
    let status = process::wait(child, Some(process::tool_timeout()))?;
    Ok(status.is_some_and(|status| status.success()))
}

/// What avrdude prints, on both streams, about the parts that match a pattern.
fn describe_parts(pattern: &str) -> Result<String> {
    let scratch = Scratch::new()?;
    let path = scratch.path("listing");
    let failed = |error| Failure::file("write", &path, &error);
    let listing = std::fs::File::create(&path).map_err(failed)?;
    let mut command = Command::new(PROGRAM);
    command.args(["-p", pattern]).current_dir(scratch.path("")).stdin(Stdio::null());
    succeeds(command.stdout(listing.try_clone().map_err(failed)?).stderr(listing))?;
    Ok(String::from_utf8_lossy(&scratch.read("listing")?).into_owned())
}

/// avrdude's name for a device. It may know the same silicon only under another name.
fn find_part(device: &Device) -> Result<String> {
    // Each line is like `m328p = ATmega328P`.
    let listing = describe_parts("?")?;
    let names: Vec<&str> = listing
        .lines()
        .filter_map(|line| line.split_once(" = ")?.1.split_whitespace().next())
        .collect();
    // An avrdude that lists nothing will explain its trouble when it is asked to write.
    if names.is_empty() || names.iter().any(|name| name.eq_ignore_ascii_case(device.name)) {
        return Ok(device.name.to_owned());
    }
    let [first, second, third] = device.signature;
    let ending = format!("\tsignature\t{first:#04x} {second:#04x} {third:#04x}");
    for line in describe_parts("*/At")?.lines() {
        if let Some(twin) = line.strip_prefix(".pt\t").and_then(|rest| rest.strip_suffix(&ending)) {
            output::note(&format!(
                "note: avrdude knows the {} as the {twin}, which has the same signature",
                device.name
            ));
            return Ok(twin.to_lowercase());
        }
    }
    Err(Failure::environment(format!(
        "this avrdude has no part for the {}, by name or by signature. Install a later one, or \
         describe the part in ~/.avrduderc; `terminac build` writes a .hex for other tools",
        device.name
    )))
}
