//! A linked AVR program.

use std::ops::Range;

use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ElfSymbol32, ProgramHeader};
use object::{Endianness, Object, ObjectSection, ObjectSymbol};
use terminac_base::Device;

use crate::failure::{Failure, Result};

/// The linker puts RAM at these addresses, to keep it apart from flash below and EEPROM above.
const RAM: Range<u64> = 0x80_0000..0x81_0000;

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub address: u32,
    pub size: u32,
    pub in_ram: bool,
    pub is_weak: bool,
    pub is_global: bool,
}

pub struct Image {
    pub elf: Vec<u8>,
    /// Code, and the initial values of data.
    pub flash: Vec<u8>,
    /// Where in `flash` the program starts. What comes before is no part of it.
    pub origin: u32,
    /// All of RAM from its start to the end of the last thing that has a fixed address.
    pub static_bytes: u32,
    pub symbols: Vec<Symbol>,
}

impl Image {
    /// Links objects. An image too large for the device is still returned, so that it can be
    /// explained.
    pub fn link(objects: &[Vec<u8>], device: &Device, origin: u32) -> Result<Self> {
        if origin < device.rom_bytes {
            return Err(starts_in_rom(device));
        }
        let compiler = super::compiler::for_device(device);
        let start = format!("-Wl,--section-start=.text={origin:#x}");
        let mut flags = [compiler.link_flags, &[&start]].concat();
        // Relaxing moves code, and this linker does not move all of the debug information with it.
        if objects.iter().any(|object| has_debug_information(object)) {
            flags.retain(|&flag| flag != "-mrelax");
        }
        let printed = match compiler.link(objects, &flags)? {
            Ok(elf) => return Self::parse(elf, device, origin),
            Err(printed) => printed,
        };
        super::externs::check_handlers(objects)?;
        let forced = compiler.link(objects, &[&flags[..], &["-Wl,--noinhibit-exec"]].concat())?;
        if let Ok(elf) = forced
            && let Ok(image) = Self::parse(elf, device, origin)
            && !image.fits(device, 0)
        {
            return Ok(image);
        }
        Err(Failure::environment(printed))
    }

    fn parse(elf: Vec<u8>, device: &Device, origin: u32) -> Result<Self> {
        let file = ElfFile32::parse(&*elf).map_err(unreadable)?;
        let flash = flash_contents(&file)?;
        let static_bytes = end_of_data(&file).saturating_sub(device.ram_start);
        let symbols = file.symbols().filter_map(defined_symbol).collect();
        Ok(Self { elf, flash, origin, static_bytes, symbols })
    }

    pub fn fits(&self, device: &Device, stack_bytes: u32) -> bool {
        self.flash.len() <= device.flash_bytes as usize
            && self.static_bytes + stack_bytes <= device.ram_bytes
    }

    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().find(|symbol| symbol.name == name)
    }

    pub fn address(&self, name: &str) -> Option<u32> {
        self.symbol(name).map(|symbol| symbol.address)
    }

    /// The name of the function that holds a byte address of flash.
    pub fn function_at(&self, address: u32) -> Option<&str> {
        let holds =
            |symbol: &&Symbol| (symbol.address..symbol.address + symbol.size).contains(&address);
        self.symbols
            .iter()
            .filter(|symbol| !symbol.in_ram)
            .find(holds)
            .map(|symbol| symbol.name.as_str())
    }

    /// Where the constant tables in flash end, if there are any.
    pub fn end_of_tables(&self) -> Option<u32> {
        // The linker puts the tables between these two symbols.
        let start = self.address("__trampolines_end").unwrap_or(0);
        let end = self.address("__ctors_start")?;
        (end > start).then_some(end)
    }

    /// The names and sizes of the things in RAM, or in flash.
    pub fn contents(&self, in_ram: bool) -> Vec<(String, u32)> {
        let chosen =
            self.symbols.iter().filter(|symbol| symbol.in_ram == in_ram && symbol.size > 0);
        chosen.map(|symbol| (symbol.name.clone(), symbol.size)).collect()
    }

    pub fn hex(&self) -> Result<String> {
        hex(&self.flash, self.origin as usize)
    }
}

fn starts_in_rom(device: &Device) -> Failure {
    let Device { name, rom_bytes, .. } = device;
    Failure::program(format!(
        "the {name} has ROM below {rom_bytes:#X}, so a program cannot start there\n\
         An ik program can say `boot {rom_bytes:#X}`, and `--emit obj` makes an object to link \
         elsewhere."
    ))
}

fn has_debug_information(object: &[u8]) -> bool {
    ElfFile32::<Endianness>::parse(object)
        .is_ok_and(|file| file.section_by_name(".debug_line").is_some())
}

fn unreadable(error: impl std::fmt::Debug) -> Failure {
    Failure::environment(format!("the linker's output is not an AVR program: {error:?}"))
}

/// What a program puts in flash, from address 0. Gaps read as erased flash does.
fn flash_contents(file: &ElfFile32<'_>) -> Result<Vec<u8>> {
    let endian = file.endian();
    let mut flash = Vec::new();
    for segment in file.elf_program_headers() {
        if segment.p_type(endian) != PT_LOAD {
            continue;
        }
        let start = segment.p_paddr(endian) as usize;
        let bytes = segment.data(endian, file.data()).map_err(unreadable)?;
        if !bytes.is_empty() && (start as u64) < RAM.start {
            flash.resize(flash.len().max(start + bytes.len()), 0xFF);
            flash[start..][..bytes.len()].copy_from_slice(bytes);
        }
    }
    Ok(flash)
}

/// The data address after the last section in RAM, or zero if there is none.
fn end_of_data(file: &ElfFile32<'_>) -> u32 {
    let mut end = 0;
    for section in file.sections() {
        if RAM.contains(&section.address()) && section.size() > 0 {
            end = end.max((section.address() + section.size() - RAM.start) as u32);
        }
    }
    end
}

/// A symbol of the program, unless it is undefined or belongs to no section.
fn defined_symbol(symbol: ElfSymbol32<'_, '_>) -> Option<Symbol> {
    symbol.section_index()?;
    Some(Symbol {
        name: symbol.name().ok()?.to_owned(),
        address: (symbol.address() % RAM.start) as u32,
        size: symbol.size() as u32,
        in_ram: symbol.address() >= RAM.start,
        is_weak: symbol.is_weak(),
        is_global: symbol.is_global(),
    })
}

/// The part of a memory from `start` on, as Intel HEX.
pub fn hex(memory: &[u8], mut start: usize) -> Result<String> {
    const ROW: usize = 16;
    let mut records = Vec::new();
    let mut page = 0;
    while start < memory.len() {
        let end = (start + 1).next_multiple_of(ROW).min(memory.len());
        if start >> 16 != page {
            page = start >> 16;
            records.push(ihex::Record::ExtendedLinearAddress(page as u16));
        }
        records
            .push(ihex::Record::Data { offset: start as u16, value: memory[start..end].to_vec() });
        start = end;
    }
    records.push(ihex::Record::EndOfFile);
    ihex::create_object_file_representation(&records)
        .map_err(|error| Failure::internal(error.to_string()))
}
