//! The 8-bit AVR. Its cores differ by chip, so a target always names a [`Device`].

pub mod machine;

use super::{Abi, Architecture, Capabilities, Extension, Processor, Tools, Tuning};
use crate::Device;

/// The name of the target, on the command line and in MIR.
pub const NAME: &str = "avr";
pub const DEFAULT_DEVICE: &str = "atmega328p";

/// LLVM's AVR code generator takes quadratic time, which is minutes for a much longer function.
const MOST_PATHS: usize = 8192;

pub(crate) fn describe(device: &Device) -> Architecture {
    Architecture {
        short_name: Some(NAME),
        chip_name: Some(device.name),
        processor: Processor::new(processor_name(device), features(device)),
        abi: Abi {
            most_alignment: 1,
            char_is_signed: true,
            short_integers: Extension::None,
            words: Extension::None,
        },
        capabilities: Capabilities {
            flash_space: true,
            constants_in_flash: device.reads_flash(),
            eeprom_bytes: Some(device.eeprom_bytes),
            doubles: false,
            aligned_frames: false,
            interrupt_handlers: true,
            machine_instructions: true,
            adjacent_stores: true,
            word_addresses: true,
        },
        tuning: Tuning { prefers_size: true, byte_registers: true, most_paths: Some(MOST_PATHS) },
        tools: Tools::Avr,
    }
}

/// LLVM does not know three of the devices, so each goes by the name of one with the same core.
fn processor_name(device: &Device) -> &'static str {
    match device.name {
        "ata5700m322" => "ata5702m322",
        "ata8215" => "ata8210",
        "attiny3214" => "attiny3216",
        name => name,
    }
}

/// Corrects LLVM's own table of devices. That takes the ATtiny40's stack pointer for one byte,
/// though its RAM ends at 0x13F, and it denies the reduced core `ijmp` and `icall`.
fn features(device: &Device) -> &'static str {
    if device.has_narrow_stack() { "+smallstack,+ijmpcall" } else { "-smallstack,+ijmpcall" }
}
