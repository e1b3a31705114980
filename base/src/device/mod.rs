//! AVR chips: their memories, cores, interrupt vectors and peripherals.
//!
//! `tools/devices` generates the tables in `base/data` from Microchip's descriptions. Finding a
//! [`Device`] reads one short row, and the rest of a chip's data is read only when it is asked for.

mod family;
mod peripheral;
mod register;
mod table;

pub use family::{Family, LongJumps};
pub use peripheral::{Divider, Peripheral, SerialPort, Timer};
pub use register::{Field, Register};

use crate::wording;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Device {
    pub name: &'static str,
    /// The core family, named as avr-gcc names it, such as `avr5`.
    pub architecture: &'static str,
    pub flash_bytes: u32,
    /// How much of that, from address 0, is really ROM. Only some radio chips have any.
    pub rom_bytes: u32,
    /// How much flash is written at once, or zero where that is not known, as on the reduced core.
    pub flash_page_bytes: u32,
    pub ram_start: u32,
    pub ram_bytes: u32,
    pub eeprom_bytes: u32,
    /// The address of the `PORTB` register, or zero if there is none.
    pub port_b: u32,
    /// The bytes by which a programmer recognises the chip.
    pub signature: [u8; 3],
    family: &'static Family,
    has_debugger: bool,
    /// Where the chip's lines start in the tables of vectors and of peripherals.
    vectors_at: u32,
    peripherals_at: u32,
}

impl Device {
    pub fn all() -> impl Iterator<Item = Device> {
        table::device_rows().filter_map(Self::from_row)
    }

    /// Finds a device by name in any letter case, or says which names are close.
    pub fn find(name: &str) -> Result<Device, String> {
        let row = table::device_rows().find(|row| table::name_of(row).eq_ignore_ascii_case(name));
        if let Some(device) = row.and_then(Self::from_row) {
            return Ok(device);
        }
        let close = wording::nearest(name, table::device_rows().map(table::name_of));
        if close.is_empty() {
            return Err(format!(
                "unknown device `{name}`; `terminac devices` lists the known ones"
            ));
        }
        let names = wording::quoted_list(close.into_iter().take(3));
        Err(format!("unknown device `{name}`; the nearest names are {names}"))
    }

    fn from_row(row: &'static str) -> Option<Device> {
        let mut cells = row.split('\t');
        let name = cells.next()?;
        let family = Family::find(cells.next()?)?;
        Some(Device {
            name,
            architecture: family.name,
            family,
            flash_bytes: cells.next()?.parse().ok()?,
            rom_bytes: cells.next()?.parse().ok()?,
            flash_page_bytes: cells.next()?.parse().ok()?,
            ram_start: cells.next()?.parse().ok()?,
            ram_bytes: cells.next()?.parse().ok()?,
            eeprom_bytes: cells.next()?.parse().ok()?,
            port_b: cells.next()?.parse().ok()?,
            signature: *u32::from_str_radix(cells.next()?, 16).ok()?.to_be_bytes().last_chunk()?,
            has_debugger: cells.next()?.parse().ok()?,
            vectors_at: cells.next()?.parse().ok()?,
            peripherals_at: cells.next()?.parse().ok()?,
        })
    }

    /// The interrupt vectors by their true names, in the order of their numbers. Reset and the
    /// reserved vectors are left out. A vector that serves two modes of a timer has two names.
    pub fn interrupts(&self) -> impl Iterator<Item = (&'static str, u32)> + use<> {
        let line = table::line(table::VECTORS, self.vectors_at);
        table::pairs(line.split('\t').next().unwrap_or_default())
    }

    /// Every name that a program may give a vector, with its number: those of
    /// [`Self::interrupts`], and then their aliases. No two differ only in letter case.
    pub fn vectors(&self) -> impl Iterator<Item = (&'static str, u32)> + use<> {
        table::line(table::VECTORS, self.vectors_at).split('\t').flat_map(table::pairs)
    }

    /// The number of the vector with this name or alias, in any letter case.
    pub fn vector(&self, name: &str) -> Option<u32> {
        self.vectors().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, number)| number)
    }

    /// The peripherals, in the order of their names.
    pub fn peripherals(&self) -> impl Iterator<Item = Peripheral> + use<> {
        let prefixes_registers = self.is_xmega();
        let cells = table::line(table::PERIPHERALS, self.peripherals_at).split('\t');
        cells.filter_map(move |cell| Peripheral::from_cell(cell, prefixes_registers))
    }

    pub fn peripheral(&self, name: &str) -> Option<Peripheral> {
        self.peripherals().find(|peripheral| peripheral.name == name)
    }

    /// Every register once, in the order of their addresses.
    pub fn registers(&self) -> Vec<Register> {
        let mut all: Vec<Register> = self.peripherals().flat_map(|it| it.registers()).collect();
        all.sort_by(|a, b| (a.address, &a.name).cmp(&(b.address, &b.name)));
        all.dedup_by(|a, b| a.name == b.name);
        all
    }

    /// The register with this name, such as `PORTB`, or `TCC0_CTRLA` on an XMEGA.
    pub fn register(&self, name: &str) -> Option<Register> {
        self.peripherals().flat_map(|it| it.registers()).find(|register| register.name == name)
    }

    /// The timers, in the order of their names.
    pub fn timers(&self) -> impl Iterator<Item = Timer> + use<> {
        self.peripherals().filter_map(Timer::of)
    }

    /// The USARTs, in the order of their names.
    pub fn serial_ports(&self) -> impl Iterator<Item = SerialPort> + use<> {
        let device = *self;
        self.peripherals().filter_map(move |peripheral| SerialPort::of(peripheral, &device))
    }

    pub fn family(&self) -> &'static Family {
        self.family
    }

    pub fn has_multiplier(&self) -> bool {
        self.family.has_multiplier
    }

    /// Whether it has the core of the XMEGA, as the tinyAVR and megaAVR 0 and 1 series do too.
    pub fn is_xmega(&self) -> bool {
        self.family.is_xmega
    }

    /// Whether it has `jmp` and `call`.
    pub fn has_long_jumps(&self) -> bool {
        match self.family.long_jumps {
            LongJumps::Never => false,
            LongJumps::Always => true,
            LongJumps::WhereNeeded => self.flash_bytes > 8 << 10,
        }
    }

    /// The data address of the status register.
    pub fn status_register(&self) -> u32 {
        if self.is_xmega() || self.family.is_reduced { 0x3F } else { 0x5F }
    }

    /// The data address of I/O port 0. The status register is the last of the 64 ports.
    pub fn first_port(&self) -> u32 {
        self.status_register() - 0x3F
    }

    /// Where RAM ends within the first 256 bytes, the stack pointer has only a low byte.
    pub fn has_narrow_stack(&self) -> bool {
        self.ram_start + self.ram_bytes <= 0x100
    }

    /// Whether it has `spm`. The newest cores write flash through a controller instead.
    pub fn writes_flash(&self) -> bool {
        self.family.writes_flash
    }

    /// Whether it has `break`. The oldest devices have no debugger to stop for.
    pub fn has_break(&self) -> bool {
        self.has_debugger
    }

    /// Whether it has `lpm`, which only the reduced core lacks.
    pub fn reads_flash(&self) -> bool {
        !self.family.is_reduced
    }
}

#[cfg(test)]
mod tests;
