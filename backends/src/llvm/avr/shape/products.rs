//! Products, with no more multiplications of bytes than the widths of their factors call for.
//!
//! Each `mul` leaves its product in r1 and r0, so r1 has to be cleared again afterwards.

use inkwell::values::{InstructionOpcode as Opcode, InstructionValue, IntValue};

use super::{Replacement, Shaper, constant_operand, integer_operand, integer_pair, width};

const BYTES_TO_BYTE: &str = "mul $1, $2; mov $0, r0";
const UNSIGNED_BYTES_TO_WORD: &str = "mul $1, $2; movw $0, r0";
const SIGNED_BYTES_TO_WORD: &str = "muls $1, $2; movw $0, r0";
const WORD_BY_BYTE: &str = "mul ${1:A}, $2; movw $0, r0; mul ${1:B}, $2; add ${0:B}, r0";
const WORD_BY_WORD: &str = "mul ${1:A}, ${2:A}; movw $0, r0; \
    mul ${1:A}, ${2:B}; add ${0:B}, r0; \
    mul ${1:B}, ${2:A}; add ${0:B}, r0";

/// These multiply the words `$2` and `$3`, into the low word `$0` and the high word `$1`.
const UNSIGNED_WORDS_TO_LONG: &str = "\
    mul ${2:B}, ${3:B}; movw $1, r0; \
    mul ${2:A}, ${3:A}; movw $0, r0; \
    mul ${2:B}, ${3:A}; add ${0:B}, r0; adc ${1:A}, r1; clr r1; adc ${1:B}, r1; \
    mul ${3:B}, ${2:A}; add ${0:B}, r0; adc ${1:A}, r1; clr r1; adc ${1:B}, r1";
/// `mulsu` sets the carry if its product is negative, and `sbci` extends that sign.
const SIGNED_WORDS_TO_LONG: &str = "\
    muls ${2:B}, ${3:B}; movw $1, r0; \
    mul ${2:A}, ${3:A}; movw $0, r0; \
    mulsu ${2:B}, ${3:A}; sbci ${1:B}, 0; add ${0:B}, r0; adc ${1:A}, r1; clr r1; adc ${1:B}, r1; \
    mulsu ${3:B}, ${2:A}; sbci ${1:B}, 0; add ${0:B}, r0; adc ${1:A}, r1; clr r1; adc ${1:B}, r1";

/// Whether a value is plainly its low `bits`, extended with zeros.
fn fits_unsigned(value: IntValue<'_>, bits: u32) -> bool {
    if let Some(constant) = value.get_sign_extended_constant() {
        return (0..1 << bits).contains(&constant);
    }
    let Some(inst) = value.as_instruction() else { return false };
    match inst.get_opcode() {
        Opcode::ZExt => extends_at_most(inst, bits),
        Opcode::LShr => keeps_at_most(inst, width(value), bits),
        Opcode::And => constant_operand(inst, 1).is_some_and(|mask| mask < 1 << bits),
        _ => false,
    }
}

/// Whether a value is plainly its low `bits`, extended with their sign.
fn fits_signed(value: IntValue<'_>, bits: u32) -> bool {
    if let Some(constant) = value.get_sign_extended_constant() {
        let limit = 1 << (bits - 1);
        return (-limit..limit).contains(&constant);
    }
    let Some(inst) = value.as_instruction() else { return false };
    match inst.get_opcode() {
        Opcode::SExt => extends_at_most(inst, bits),
        Opcode::AShr => keeps_at_most(inst, width(value), bits),
        _ => fits_unsigned(value, bits - 1),
    }
}

/// Whether the operand of an extension has at most this many bits.
fn extends_at_most(extension: InstructionValue<'_>, bits: u32) -> bool {
    integer_operand(extension, 0).is_some_and(|source| width(source) <= bits)
}

/// Whether a right shift of a value of this `width` keeps at most `bits` of it.
fn keeps_at_most(shift: InstructionValue<'_>, width: u32, bits: u32) -> bool {
    constant_operand(shift, 1).is_some_and(|amount| width.saturating_sub(amount as u32) <= bits)
}

impl<'c> Shaper<'c> {
    pub(super) fn product(&self, inst: InstructionValue<'c>) -> Replacement<'c> {
        let Some(mut sides) = integer_pair(inst) else { return Ok(None) };
        if let Some(difference) = self.undone_division(sides)? {
            return Ok(Some(difference));
        }
        if !self.has_multiplier {
            return Ok(None);
        }
        let ty = sides[0].get_type();
        let half = ty.get_bit_width() / 2;
        // A narrow factor goes second.
        if fits_unsigned(sides[0], half.clamp(8, 32)) {
            sides.reverse();
        }
        let are_unsigned_halves = || sides.iter().all(|&side| fits_unsigned(side, half));
        let are_signed_halves = || sides.iter().all(|&side| fits_signed(side, half));
        let byte = self.context.i8_type();
        let word = self.context.i16_type();
        let (text, constraints, types) = match ty.get_bit_width() {
            8 => (BYTES_TO_BYTE, "=r,r,r", [byte, byte]),
            16 if are_unsigned_halves() => (UNSIGNED_BYTES_TO_WORD, "=r,r,r", [byte, byte]),
            16 if are_signed_halves() => (SIGNED_BYTES_TO_WORD, "=r,d,d", [byte, byte]),
            16 if fits_unsigned(sides[1], 8) => (WORD_BY_BYTE, "=&r,r,r", [word, byte]),
            16 => (WORD_BY_WORD, "=&r,r,r", [word, word]),
            32 if are_unsigned_halves() => {
                return self.long_product(sides, UNSIGNED_WORDS_TO_LONG, "=&r,=&r,r,r");
            }
            32 if are_signed_halves() => {
                return self.long_product(sides, SIGNED_WORDS_TO_LONG, "=&r,=&d,a,a");
            }
            _ => return Ok(None),
        };
        let args = [self.low(sides[0], types[0])?, self.low(sides[1], types[1])?];
        self.assembly(ty.into(), &format!("{text}; clr r1"), constraints, &args).map(Some)
    }

    /// Builds all 32 bits of the product of two 16-bit values.
    fn long_product(
        &self,
        sides: [IntValue<'c>; 2],
        text: &str,
        constraints: &str,
    ) -> Replacement<'c> {
        let word = self.context.i16_type();
        let halves = self.context.struct_type(&[word.into(), word.into()], false);
        let args = [self.low(sides[0], word)?, self.low(sides[1], word)?];
        let outputs = self.assembly(halves.into(), text, constraints, &args)?;
        Ok(Some(self.joined(outputs)?.into()))
    }

    /// Builds `x / d * d` as `x - x % d`, since one library call gives both the quotient and the
    /// remainder.
    fn undone_division(&self, [quotient, factor]: [IntValue<'c>; 2]) -> Replacement<'c> {
        let Some(division) = quotient.as_instruction() else { return Ok(None) };
        let Some([dividend, divisor]) = integer_pair(division) else { return Ok(None) };
        // With a constant divisor, this is done only for 32 bits.
        if divisor != factor || (divisor.is_const() && width(divisor) != 32) {
            return Ok(None);
        }
        let remainder = match division.get_opcode() {
            Opcode::UDiv => self.builder.build_int_unsigned_rem(dividend, divisor, "")?,
            Opcode::SDiv => self.builder.build_int_signed_rem(dividend, divisor, "")?,
            _ => return Ok(None),
        };
        Ok(Some(self.builder.build_int_sub(dividend, remainder, "")?.into()))
    }
}
