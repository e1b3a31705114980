//! Writing with a programmer. It has to erase the whole chip, so EEPROM is read first and restored.

use std::path::{Path, PathBuf};

use terminac_base::board::Flashing;

use super::Job;
use super::avrdude::{Avrdude, Erase, Outcome};
use crate::failure::{Failure, Result};
use crate::output;

const ERASED: u8 = 0xFF;

pub fn write(job: &Job<'_>, avrdude: &Avrdude) -> Result {
    warn_about_board(job);
    let backup = backup_path(job);
    let mut eeprom = eeprom_to_keep(job, avrdude, &backup)?;
    let is_backed_up = !eeprom.is_empty();
    // Initial values replace the start of what is stored, as they do through a boot loader.
    eeprom.resize(eeprom.len().max(job.eeprom.len()), ERASED);
    eeprom[..job.eeprom.len()].copy_from_slice(job.eeprom);

    if avrdude.write(&job.firmware.image, &eeprom, Erase::Chip)? != Outcome::Verified {
        let mut message = "avrdude could not write the firmware, and the chip may be erased or \
            partly written"
            .to_owned();
        if is_backed_up {
            message += &format!(
                ". What its EEPROM held is in `{}`: flash it again with `--restore-eeprom`",
                backup.display()
            );
        }
        return Err(Failure::environment(message));
    }
    if is_backed_up {
        std::fs::remove_file(&backup).map_err(|error| Failure::file("remove", &backup, &error))?;
    }
    Ok(())
}

fn warn_about_board(job: &Job<'_>) {
    let Some(board) = job.input.board else { return };
    match board.flashing {
        Flashing::BootLoader(loader) => output::note(&format!(
            "warning: a programmer erases the whole chip, so the {} loses {}",
            board.name, loader.name
        )),
        Flashing::Programmer { factory_fuses } if job.input.clock_hz != board.clock_hz => {
            output::note(&format!(
                "warning: the firmware is for {} Hz, but a new chip runs from {factory_fuses}, \
                 and terminac sets no fuses",
                job.input.clock_hz
            ));
        }
        Flashing::Programmer { .. } => {}
    }
}

/// Where the chip's EEPROM is kept from before the erase until it has been restored.
fn backup_path(job: &Job<'_>) -> PathBuf {
    job.input.output_folder.join(format!("{}.eeprom-backup", job.input.name))
}

/// The start of EEPROM, as far as its last stored byte. Unless that is empty, `backup` holds it.
fn eeprom_to_keep(job: &Job<'_>, avrdude: &Avrdude, backup: &Path) -> Result<Vec<u8>> {
    let size = job.firmware.device.eeprom_bytes as usize;
    if job.options.restore_eeprom {
        return read_backup(backup, size);
    }
    if size == 0 {
        return Ok(Vec::new());
    }
    if job.options.erase_eeprom {
        output::note("warning: the programmer will erase EEPROM, unless the EESAVE fuse is set");
        return Ok(Vec::new());
    }
    // The chip may be blank by now, so reading it again would replace the only copy.
    if backup.exists() {
        return Err(Failure::usage(format!(
            "an earlier attempt did not finish, and left a chip's EEPROM in `{}`. If this is that \
             chip, add `--restore-eeprom`; if not, move the file away",
            backup.display()
        )));
    }
    let Some(mut stored) = avrdude.read_eeprom()? else {
        return Err(Failure::environment(
            "avrdude could not read EEPROM, and the chip is as it was. Check the programmer; \
             `--erase-eeprom` writes without keeping EEPROM",
        ));
    };
    while stored.last() == Some(&ERASED) {
        stored.pop();
    }
    if !stored.is_empty() {
        output::write(backup, &stored, false)?;
        output::note(&format!(
            "note: the programmer erases EEPROM, so `{}` keeps it until it is restored",
            backup.display()
        ));
    }
    Ok(stored)
}

fn read_backup(backup: &Path, eeprom_bytes: usize) -> Result<Vec<u8>> {
    let stored = std::fs::read(backup).map_err(|error| Failure::file("read", backup, &error))?;
    if stored.len() > eeprom_bytes {
        return Err(Failure::usage(format!(
            "`{}` has {} bytes, but this chip's EEPROM has {eeprom_bytes}",
            backup.display(),
            stored.len()
        )));
    }
    Ok(stored)
}
