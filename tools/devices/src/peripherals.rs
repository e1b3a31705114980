//! A chip's peripherals, with their registers and bit fields.

use std::collections::BTreeMap;

use roxmltree::Node;

use crate::dividers::{self, ClockSelect};
use crate::xml::{Chip, caption, children, named, number, number_or_zero, text, within};

pub struct Peripheral {
    pub name: String,
    /// The address that the offsets of its registers count from.
    pub base: u32,
    pub registers: Vec<Register>,
    /// Only a timer has one.
    pub clock_select: Option<ClockSelect>,
}

#[derive(Clone)]
pub struct Register {
    pub name: String,
    pub offset: u32,
    pub bytes: u32,
    pub caption: String,
    pub fields: Vec<Field>,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub mask: u32,
    /// The number of its lowest bit within a value that is spread over several fields.
    pub first_bit: u32,
    pub caption: String,
    /// The name of the group that lists its values, if any does.
    pub values: Option<String>,
}

/// The names and masks of the fields that take the place of a wrong one.
type Replacement = &'static [(&'static str, u32)];

const PIN_CHANGE_ENABLES: Replacement = &[("PCIE1", 0x08), ("PCIE2", 0x10), ("PCIE0", 0x20)];
const PIN_CHANGE_FLAGS: Replacement = &[("PCIF1", 0x08), ("PCIF2", 0x10), ("PCIF0", 0x20)];

/// The fields that a description gets wrong, as avr-libc shows, each with its chip.
const CORRECTIONS: [(&str, &str, Replacement); 5] = [
    ("atmega32u4", "ADTS", &[("ADTS", 0x0F)]),
    ("attiny2313a", "PCIE", PIN_CHANGE_ENABLES),
    ("attiny2313a", "PCIF", PIN_CHANGE_FLAGS),
    ("attiny4313", "PCIE", PIN_CHANGE_ENABLES),
    ("attiny4313", "PCIF", PIN_CHANGE_FLAGS),
];

impl Register {
    fn correct(&mut self, chip: &str) {
        for (device, wrong, right) in CORRECTIONS {
            if device == chip
                && let Some(at) = self.fields.iter().position(|field| field.name == wrong)
            {
                let field = self.fields.remove(at);
                for &(name, mask) in right {
                    self.add(Field { name: name.to_owned(), mask, ..field.clone() });
                }
            }
        }
    }

    fn add(&mut self, field: Field) {
        if !self.fields.iter().any(|own| own.name == field.name && own.mask == field.mask) {
            self.fields.push(field);
            self.fields.sort_by_key(|field| field.mask.trailing_zeros());
        }
    }
}

fn register(node: Node<'_, '_>, prefix: &str, base: u32) -> Register {
    let mut register = Register {
        name: format!("{prefix}{}", text(node, "name")),
        offset: base + number(node, "offset"),
        bytes: number(node, "size"),
        caption: caption(node),
        fields: Vec::new(),
    };
    for field in within(node, "bitfield") {
        let name = text(field, "name");
        // Some descriptions list their reserved bits, as `Res`, `Res0` and so on.
        if name.trim_end_matches(|letter: char| letter.is_ascii_digit()) == "Res" {
            continue;
        }
        register.add(Field {
            name: name.to_owned(),
            mask: number(field, "mask"),
            first_bit: number_or_zero(field, "lsb"),
            caption: caption(field),
            values: field.attribute("values").map(str::to_owned),
        });
    }
    register
}

/// The registers of the group that `reference` names, with those of the groups inside it.
fn registers(
    module: Node<'_, '_>,
    reference: Node<'_, '_>,
    prefix: &str,
    base: u32,
) -> Vec<Register> {
    let group = named(children(module, "register-group"), text(reference, "name-in-module"));
    let group = group.expect("each group is defined");
    let mut found: Vec<Register> =
        children(group, "register").map(|node| register(node, prefix, base)).collect();
    for inner in children(group, "register-group") {
        let prefix = format!("{prefix}{}_", text(inner, "name"));
        found.extend(registers(module, inner, &prefix, base + number(inner, "offset")));
    }
    found.sort_by(|a, b| (a.offset, &a.name).cmp(&(b.offset, &b.name)));
    found
}

/// Timers are `TC0`, `TC1` and so on, though the automotive chips spell them in two other ways.
fn classic_name(instance: &str) -> String {
    for spelling in ["TIMER_COUNTER_", "TIMER"] {
        if let Some(number) = instance.strip_prefix(spelling)
            && number.parse::<u8>().is_ok()
        {
            return format!("TC{number}");
        }
    }
    instance.to_owned()
}

/// On a classic chip, several peripherals may share a register, and each lists only its own bits of
/// it. This gives every listing all the bits.
fn complete_shared_registers(peripherals: &mut [Peripheral]) {
    let mut whole: BTreeMap<String, Register> = BTreeMap::new();
    for register in peripherals.iter().flat_map(|peripheral| &peripheral.registers) {
        let known = whole.entry(register.name.clone()).or_insert_with(|| register.clone());
        assert_eq!(known.offset, register.offset, "{} has two addresses", register.name);
        for field in &register.fields {
            known.add(field.clone());
        }
    }
    for peripheral in peripherals {
        peripheral.registers.dedup_by(|a, b| a.name == b.name);
        for register in &mut peripheral.registers {
            *register = whole[&register.name].clone();
        }
    }
}

/// The peripherals that have registers in the data space, in the order of their names.
pub fn read(chip: &Chip<'_>) -> Vec<Peripheral> {
    let mut found = Vec::new();
    for instance in chip.all("instance") {
        let module = chip.module(text(instance.parent().expect("it is in a module"), "name"));
        for group in children(instance, "register-group") {
            if text(group, "address-space") != "data" {
                continue;
            }
            let name = if chip.names_by_peripheral() {
                text(group, "name").to_owned()
            } else {
                classic_name(text(instance, "name"))
            };
            let mut registers = registers(module, group, "", 0);
            for register in &mut registers {
                register.correct(&chip.name);
            }
            let clock_select = dividers::read(&chip.name, &name, module, &registers);
            found.push(Peripheral { name, base: number(group, "offset"), registers, clock_select });
        }
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    if !chip.names_by_peripheral() {
        complete_shared_registers(&mut found);
    }
    found
}
