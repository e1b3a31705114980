//! Writing through a boot loader.

use terminac_base::board::Entry;
use terminac_base::{Board, wording};

use super::avrdude::{Avrdude, Erase, Outcome};
use super::eeprom_writer::EepromWriter;
use super::route::Serial;
use super::{Job, port};
use crate::failure::{Failure, Result};
use crate::output;

pub fn write(job: &Job<'_>, mut avrdude: Avrdude, serial: Serial) -> Result {
    let port = match (serial.entry, avrdude.port.take()) {
        (Entry::Touch, named) => port::enter_by_touch(named)?,
        (Entry::Reset, Some(named)) => named,
        (Entry::Reset, None) => port::only_one()?,
    };
    avrdude.port = Some(port.clone());
    if !job.eeprom.is_empty() && !serial.handles_eeprom {
        return write_after_writer(job, &avrdude, &port);
    }
    match avrdude.write(&job.firmware.image, job.eeprom, Erase::Nothing)? {
        Outcome::Verified => Ok(()),
        Outcome::NotStarted => Err(no_answer(job, &avrdude)),
        Outcome::Interrupted => Err(interrupted(job)),
    }
}

/// Writes through a boot loader that is not one of Arduino's, and leaves the details to avrdude.
pub fn write_through_other(job: &Job<'_>, avrdude: &Avrdude) -> Result {
    output::note("warning: avrdude will ask the boot loader to erase, which may clear EEPROM");
    match avrdude.write(&job.firmware.image, job.eeprom, Erase::Chip)? {
        Outcome::Verified => Ok(()),
        Outcome::NotStarted | Outcome::Interrupted => Err(Failure::environment(
            "avrdude could not write the firmware. If it reached the board, flash and EEPROM may \
             be erased or partly written: flash it again",
        )),
    }
}

/// Has a small program store the values in EEPROM, and then replaces it with the firmware.
fn write_after_writer(job: &Job<'_>, avrdude: &Avrdude, port: &str) -> Result {
    let writer = EepromWriter::build(job)?;
    port::check_is_device(port)?;
    output::note("step 1 of 3: uploading a program that writes EEPROM, for the boot loader");
    match avrdude.write(&writer.image, &[], Erase::Nothing)? {
        Outcome::Verified => {}
        Outcome::NotStarted => return Err(no_answer(job, avrdude)),
        Outcome::Interrupted => return Err(interrupted(job)),
    }

    output::note("step 2 of 3: waiting for it to write and verify EEPROM");
    if let Err(failure) = writer.await_verdict(port) {
        return Err(Failure::environment(format!(
            "{}. The board now holds the EEPROM writer and no firmware, and its EEPROM may be \
             partly written: flash it again with `--eeprom`",
            failure.message
        )));
    }

    output::note("step 3 of 3: uploading the firmware");
    match avrdude.write(&job.firmware.image, &[], Erase::Nothing)? {
        Outcome::Verified => Ok(()),
        Outcome::NotStarted | Outcome::Interrupted => Err(Failure::environment(
            "avrdude could not write the firmware. EEPROM has its initial values and the boot \
             loader is unharmed, but the board has no working firmware: flash it again",
        )),
    }
}

fn no_answer(job: &Job<'_>, avrdude: &Avrdude) -> Failure {
    let device = &job.firmware.device;
    let rate = avrdude.baud.map_or(String::new(), |baud| format!(" at {baud} baud"));
    let mut message = format!(
        "avrdude found no boot loader for the {}{rate}, and the board is as it was. Check the \
         port and the board",
        device.name
    );
    let mut others = Vec::new();
    for board in Board::like(device) {
        if board.boot_loader().is_some_and(|loader| Some(loader.baud) != avrdude.baud) {
            others.push(board.name);
        }
    }
    if !others.is_empty() {
        message += &format!(": the rate is another on {}", wording::quoted_list(others));
    }
    Failure::environment(message)
}

fn interrupted(job: &Job<'_>) -> Failure {
    let eeprom = if job.eeprom.is_empty() {
        "The boot loader and EEPROM are unharmed"
    } else {
        "The boot loader is unharmed, but EEPROM may not have its initial values"
    };
    Failure::environment(format!(
        "avrdude did not finish, so the board's firmware may be incomplete. {eeprom}: \
         flash it again"
    ))
}
