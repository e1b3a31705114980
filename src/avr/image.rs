//! A linked AVR program.

use std::ops::Range;

use object::elf::{FileHeader32, PT_LOAD};
use object::read::elf::{ElfFile, ProgramHeader};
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
    /// Links objects. An image too large for the device is still returned, so that it can be explained.
    pub fn link(objects: &[Vec<u8>], device: &Device, origin: u32) -> Result<Self> {
        let compiler = super::compiler::for_device(device);
        let start = format!("-Wl,--section-start=.text={origin:#x}");
        let mut flags = [compiler.link_flags, &[&start]].concat();
        // Relaxing moves code, and this linker does not move all of the debug information with it.
        let has_debug = |bytes: &Vec<u8>| {
            ElfFile::<FileHeader32<Endianness>>::parse(&**bytes)
                .is_ok_and(|file| file.section_by_name(".debug_line").is_some())
        };
        flags.retain(|&flag| flag != "-mrelax" || !objects.iter().any(has_debug));
        let printed = match compiler.link(objects, &flags)? {
            Ok(elf) => return Self::parse(elf, device, origin),
            Err(printed) => printed,
        };
        let forced = compiler.link(objects, &[&flags[..], &["-Wl,--noinhibit-exec"]].concat())?;
        let oversized = forced
            .ok()
            .and_then(|elf| Self::parse(elf, device, origin).ok())
            .filter(|image| !image.fits(device, 0));
        oversized.ok_or(Failure::environment(printed))
    }

    fn parse(elf: Vec<u8>, device: &Device, origin: u32) -> Result<Self> {
        let unreadable = |error: &dyn std::fmt::Debug| {
            Failure::environment(format!("the linker's output is not an AVR program: {error:?}"))
        };
        let file = ElfFile::<FileHeader32<Endianness>>::parse(&*elf)
            .map_err(|error| unreadable(&error))?;
        let (endian, mut flash) = (file.endian(), Vec::new());
        for segment in
            file.elf_program_headers().iter().filter(|segment| segment.p_type(endian) == PT_LOAD)
        {
            let (start, bytes) = (
                segment.p_paddr(endian) as usize,
                segment.data(endian, &*elf).map_err(|error| unreadable(&error))?,
            );
            if !bytes.is_empty() && (start as u64) < RAM.start {
                flash.resize(flash.len().max(start + bytes.len()), 0xFF);
                flash[start..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        let in_ram = file
            .sections()
            .filter(|section| RAM.contains(&section.address()) && section.size() > 0);
        let end =
            in_ram.map(|section| (section.address() + section.size() - RAM.start) as u32).max();
        let static_bytes = end.map_or(0, |end| end.saturating_sub(device.ram_start));
        let symbol = |symbol: object::read::elf::ElfSymbol32<'_, '_>| {
            symbol.section_index()?;
            let (name, in_ram) = (symbol.name().ok()?.to_owned(), symbol.address() >= RAM.start);
            Some(Symbol {
                name,
                address: (symbol.address() % RAM.start) as u32,
                size: symbol.size() as u32,
                in_ram,
                is_weak: symbol.is_weak(),
            })
        };
        let symbols = file.symbols().filter_map(symbol).collect();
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

    /// Where the constant tables in flash end, if there are any. The linker puts them between these two.
    pub fn end_of_tables(&self) -> Option<u32> {
        let (start, end) =
            (self.address("__trampolines_end").unwrap_or(0), self.address("__ctors_start")?);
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

/// The part of a memory from `start` on, as Intel HEX.
pub fn hex(memory: &[u8], mut start: usize) -> Result<String> {
    const ROW: usize = 16;
    let (mut records, mut page) = (Vec::new(), 0);
    while start < memory.len() {
        let end = (start + 1).next_multiple_of(ROW).min(memory.len());
        if std::mem::replace(&mut page, start >> 16) != page {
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
