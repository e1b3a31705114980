//! The instructions that a device cannot run, although simavr would run them.
//!
//! The simulator is what checks the code generator, so this shares no table with it. The encodings
//! are those of Microchip's instruction set manual.

use terminac_base::Device;

/// The instruction words that equal `bits` wherever `mask` is set.
#[derive(Clone, Copy)]
pub struct Opcode {
    pub name: &'static str,
    pub mask: u16,
    pub bits: u16,
}

const fn opcode(name: &'static str, mask: u16, bits: u16) -> Opcode {
    Opcode { name, mask, bits }
}

/// The ATtiny26, which has the oldest core, does have `lpm Rd, Z`.
const ENHANCED: [Opcode; 3] = [
    opcode("movw", 0xFF00, 0x0100),
    opcode("lpm Rd, Z+", 0xFE0F, 0x9005),
    opcode("spm", 0xFFFF, 0x95E8),
];
const MULTIPLIES: [Opcode; 3] = [
    opcode("mul", 0xFC00, 0x9C00),
    opcode("muls", 0xFF00, 0x0200),
    opcode("mulsu or fmul", 0xFF00, 0x0300),
];
const LONG_JUMPS: [Opcode; 2] = [opcode("jmp", 0xFE0E, 0x940C), opcode("call", 0xFE0E, 0x940E)];
const FAR_LOADS: [Opcode; 2] = [opcode("elpm", 0xFFFF, 0x95D8), opcode("elpm", 0xFE0E, 0x9006)];
const FAR_JUMPS: [Opcode; 2] = [opcode("eijmp", 0xFFFF, 0x9419), opcode("eicall", 0xFFFF, 0x9519)];
const XMEGA_ONLY: [Opcode; 3] = [
    opcode("xch, las, lac or lat", 0xFE0C, 0x9204),
    opcode("des", 0xFF0F, 0x940B),
    opcode("spm Z+", 0xFFFF, 0x95F8),
];
/// Each of these loads or stores half of the pointer that it moves, which has no defined result.
const UNDEFINED: [Opcode; 7] = [
    opcode("ld or st of X through X+", 0xFDEF, 0x91AD),
    opcode("ld or st of X through -X", 0xFDEF, 0x91AE),
    opcode("ld or st of Y through Y+", 0xFDEF, 0x91C9),
    opcode("ld or st of Y through -Y", 0xFDEF, 0x91CA),
    opcode("ld or st of Z through Z+", 0xFDEF, 0x91E1),
    opcode("ld or st of Z through -Z", 0xFDEF, 0x91E2),
    opcode("lpm or elpm of Z through Z+", 0xFFED, 0x91E5),
];

/// What a device with a classic core cannot run.
pub fn forbidden(device: &Device) -> Vec<Opcode> {
    let lacking: &[&[Opcode]] = match device.architecture {
        "avr2" => &[&ENHANCED, &MULTIPLIES, &LONG_JUMPS, &FAR_LOADS, &FAR_JUMPS],
        "avr25" => &[&MULTIPLIES, &LONG_JUMPS, &FAR_LOADS, &FAR_JUMPS],
        "avr35" => &[&MULTIPLIES, &FAR_LOADS, &FAR_JUMPS],
        "avr4" => &[&LONG_JUMPS, &FAR_LOADS, &FAR_JUMPS],
        "avr5" => &[&FAR_LOADS, &FAR_JUMPS],
        "avr51" => &[&FAR_JUMPS],
        _ => &[],
    };
    [&lacking.concat()[..], &XMEGA_ONLY, &UNDEFINED].concat()
}
