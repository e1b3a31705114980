//! What each value of a timer's clock select divides the clock by.

use roxmltree::Node;

use crate::peripherals::{Field, Register};
use crate::xml::{caption, children, named, number, text};

pub struct ClockSelect {
    pub register: String,
    pub mask: u32,
    /// Each value that divides the clock, with its divisor.
    pub dividers: Vec<(u32, u32)>,
}

const USUAL: &[u32] = &[1, 8, 64, 256, 1024];
const DOUBLING: &[u32] = &[1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384];

/// The divisors of values 1, 2 and so on, where a description has none or has wrong ones. The
/// 16-bit timers here are described with the dividers of an asynchronous 8-bit timer.
const CORRECTIONS: [(&str, &str, &[u32]); 5] = [
    ("atmega16u4", "TC4", DOUBLING),
    ("atmega32u4", "TC4", DOUBLING),
    ("atmega328pb", "TC3", USUAL),
    ("atmega328pb", "TC4", USUAL),
    ("attiny441", "TC2", USUAL),
];

/// Whether a field is the clock select of the timer with this number, or one bit of it.
fn selects_clock(field: &Field, timer: &str) -> bool {
    let name = field.name.as_str();
    let bit = name.strip_prefix("CS").and_then(|rest| rest.strip_prefix(timer));
    matches!(bit, Some("" | "0" | "1" | "2"))
        || matches!(name, "CS" | "CLKSEL")
        || name == format!("T{timer}CS")
}

/// The divisor that a value stands for, unless it stops the timer or takes another clock.
fn divisor(value: Node<'_, '_>) -> Option<u32> {
    if let Some((_, digits)) = text(value, "name").split_once("DIV") {
        return digits.parse().ok();
    }
    let caption = caption(value);
    if caption.contains("No Prescaling") {
        return Some(1);
    }
    let (_, rest) = caption.split_once('/')?;
    rest.split_whitespace().next()?.parse().ok()
}

fn described_dividers(module: Node<'_, '_>, field: &Field) -> Vec<(u32, u32)> {
    let Some(name) = &field.values else { return Vec::new() };
    let Some(group) = named(children(module, "value-group"), name) else { return Vec::new() };
    let divider = |value| Some((number(value, "value"), divisor(value)?));
    children(group, "value").filter_map(divider).collect()
}

/// The clock select of a peripheral, if it is a timer.
pub fn read(
    chip: &str,
    peripheral: &str,
    module: Node<'_, '_>,
    registers: &[Register],
) -> Option<ClockSelect> {
    let timer = peripheral.strip_prefix("TC")?;
    let has_select =
        |register: &&Register| register.fields.iter().any(|it| selects_clock(it, timer));
    let register = registers.iter().find(has_select)?;
    let fields: Vec<&Field> =
        register.fields.iter().filter(|field| selects_clock(field, timer)).collect();
    let correction =
        CORRECTIONS.iter().find(|(device, own, _)| (*device, *own) == (chip, peripheral));
    let dividers = match correction {
        Some((.., divisors)) => (1..).zip(divisors.iter().copied()).collect(),
        None => described_dividers(module, fields[0]),
    };
    let mask = fields.iter().fold(0, |mask, field| mask | field.mask);
    Some(ClockSelect { register: register.name.clone(), mask, dividers })
}
