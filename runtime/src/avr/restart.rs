//! What the port has to store in a chip's registers to start again without a hardware reset.

use terminac_base::Device;
use terminac_base::device::Register;

/// The port's start-up code sets these, or a reset does not give them a fixed value.
const LEFT_ALONE: [&str; 11] =
    ["CLKPR", "EEAR", "EEDR", "EIND", "MCUSR", "OSCCAL", "SP", "SPMCSR", "SREG", "WDTCSR", "ADC"];

/// A store to a register whose name starts with one of these would send data or toggle a pin.
const ACTIVE: [&str; 4] = ["PIN", "SPDR", "TWDR", "UDR"];

/// Bytes that lie side by side and get the same value. They are written from `last` downwards,
/// because the high byte of a 16-bit register has to come first.
#[derive(Debug, PartialEq, Eq)]
struct Run {
    last: u32,
    count: u32,
    value: u32,
}

/// The byte that leaves a register as a reset would. A flag is cleared by writing a one to it.
fn resetting_value(register: &Register) -> Option<u32> {
    let name = register.name.as_str();
    if LEFT_ALONE.contains(&name) || ACTIVE.iter().any(|start| name.starts_with(start)) {
        return None;
    }
    let without_number = name.replace(|letter: char| letter.is_ascii_digit(), "");
    Some(match without_number.as_str() {
        "TIFR" | "EIFR" | "PCIFR" => register.fields().fold(0, |mask, field| mask | field.mask),
        "ACSR" | "ADCSRA" => 1 << 4,
        "UCSRA" => 1 << 6,
        "TWCR" => 1 << 7,
        // A reset chooses frames of eight bits, and the highest address on the two-wire bus.
        "UCSRC" => 0x06,
        "TWAR" => 0xFE,
        _ => 0,
    })
}

fn runs(device: &Device) -> Vec<Run> {
    let mut registers = device.registers();
    registers.reverse();
    // Every pin becomes an input first, so that none is driven to a level that it did not have.
    registers.sort_by_key(|register| !register.name.starts_with("DDR"));
    let mut runs: Vec<Run> = Vec::new();
    for register in registers {
        let Some(value) = resetting_value(&register) else { continue };
        let last = register.address + register.bytes - 1;
        match runs.last_mut() {
            Some(run) if run.value == value && run.last - run.count == last => {
                run.count += register.bytes;
            }
            _ => runs.push(Run { last, count: register.bytes, value }),
        }
    }
    runs
}

/// The rows of the port's table of stores, as the text of a macro.
pub fn stores(device: &Device) -> String {
    let row =
        |run: &Run| format!("\\\n    {{{:#04X}, {}, {:#04X}}}", run.last, run.count, run.value);
    runs(device).iter().map(row).collect::<Vec<_>>().join(", ")
}
