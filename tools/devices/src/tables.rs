//! The text of the tables. Chips share every line that they have in common.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

use roxmltree::Node;

use crate::peripherals::{self, Peripheral, Register};
use crate::vectors;
use crate::xml::{Chip, children, named, number, number_or_zero, text};

const HEADINGS: &str = "name\tarchitecture\tflash\trom\tflash_page\tram_start\tram\teeprom\t\
                        port_b\tsignature\tdebugger\tvectors\tperipherals\n";

/// The interfaces that only write a chip's memories. Any other belongs to a debugger.
const PROGRAMMING_INTERFACES: [&str; 3] = ["isp", "hvpp", "hvsp"];

/// A table in which no two lines are the same.
#[derive(Default)]
struct Lines {
    text: String,
    offsets: HashMap<String, usize>,
}

impl Lines {
    /// The offset in bytes of a line, which is added if it is new.
    fn offset_of(&mut self, line: String) -> usize {
        *self.offsets.entry(line).or_insert_with_key(|line| {
            let offset = self.text.len();
            self.text += line;
            self.text.push('\n');
            offset
        })
    }
}

#[derive(Default)]
pub struct Tables {
    devices: String,
    vectors: Lines,
    peripherals: Lines,
    layouts: Lines,
    registers: Lines,
}

fn pairs<K: std::fmt::Display>(pairs: &[(K, u32)]) -> String {
    pairs.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
}

/// The first memory of a kind that is inside the chip.
fn memory<'a>(chip: &Chip<'a>, kind: &str) -> Option<Node<'a, 'a>> {
    chip.all("memory-segment")
        .find(|&memory| text(memory, "type") == kind && !text(memory, "name").starts_with("XRAM"))
}

fn flash_page_bytes(chip: &Chip<'_>) -> u32 {
    // Every reduced core is described with pages of 128 bytes, which avr-libc and avrdude both
    // deny.
    if chip.family == "tiny" {
        return 0;
    }
    memory(chip, "flash").map_or(0, |flash| number_or_zero(flash, "pagesize"))
}

fn signature(chip: &Chip<'_>) -> String {
    let byte =
        |name| number(named(chip.all("property"), name).expect("it has a signature"), "value");
    format!("{:02X}{:02X}{:02X}", byte("SIGNATURE0"), byte("SIGNATURE1"), byte("SIGNATURE2"))
}

fn has_debugger(chip: &Chip<'_>) -> bool {
    chip.all("interface").any(|it| !PROGRAMMING_INTERFACES.contains(&text(it, "type")))
}

impl Tables {
    pub fn add(&mut self, chip: &Chip<'_>) {
        let peripherals = peripherals::read(chip);
        let vectors = vectors::read(chip);
        let flash = named(chip.all("address-space"), "prog").expect("it has flash");
        let rom = named(children(flash, "memory-segment"), "ROM");
        let ram = memory(chip, "ram").expect("it has RAM");
        let mut registers = peripherals.iter().flat_map(|peripheral| &peripheral.registers);
        let port_b = registers.find(|register| register.name == "PORTB");
        let vector_line = format!("{}\t{}", pairs(&vectors.named), pairs(&vectors.aliases));
        let listed: Vec<String> = peripherals.iter().map(|it| self.peripheral(it)).collect();
        let cells = [
            chip.name.clone(),
            chip.family.clone(),
            number(flash, "size").to_string(),
            rom.map_or(0, |rom| number(rom, "size")).to_string(),
            flash_page_bytes(chip).to_string(),
            number(ram, "start").to_string(),
            number(ram, "size").to_string(),
            memory(chip, "eeprom").map_or(0, |eeprom| number(eeprom, "size")).to_string(),
            port_b.map_or(0, |register| register.offset).to_string(),
            signature(chip),
            has_debugger(chip).to_string(),
            self.vectors.offset_of(vector_line).to_string(),
            self.peripherals.offset_of(listed.join("\t")).to_string(),
        ];
        self.devices += &(cells.join("\t") + "\n");
    }

    fn peripheral(&mut self, peripheral: &Peripheral) -> String {
        let registers: Vec<String> =
            peripheral.registers.iter().map(|it| self.register(it).to_string()).collect();
        let mut layout = registers.join(" ");
        if let Some(select) = &peripheral.clock_select {
            layout +=
                &format!("\t{}\t{}\t{}", select.register, select.mask, pairs(&select.dividers));
        }
        format!("{} {} {}", peripheral.name, peripheral.base, self.layouts.offset_of(layout))
    }

    fn register(&mut self, register: &Register) -> usize {
        let Register { name, offset, bytes, caption, fields } = register;
        let mut line = format!("{name} {offset} {bytes} {caption}");
        for field in fields {
            line +=
                &format!("\t{} {} {} {}", field.name, field.mask, field.first_bit, field.caption);
        }
        self.registers.offset_of(line)
    }

    pub fn write(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join("devices.tsv"), [HEADINGS, &self.devices].concat())?;
        fs::write(folder.join("vectors.tsv"), &self.vectors.text)?;
        fs::write(folder.join("peripherals.tsv"), &self.peripherals.text)?;
        fs::write(folder.join("layouts.tsv"), &self.layouts.text)?;
        fs::write(folder.join("registers.tsv"), &self.registers.text)
    }
}
