//! A byte of which some bits are known, and what the processor's operations do to one.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use crate::{Flag, Opcode};

/// The bits that are known to be zero, and those known to be one. No bit is in both masks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bits {
    pub zeros: u8,
    pub ones: u8,
}

impl Bits {
    pub const UNKNOWN: Self = Self { zeros: 0, ones: 0 };

    pub fn constant(value: u8) -> Self {
        Self { zeros: !value, ones: value }
    }

    pub fn value(self) -> Option<u8> {
        (self.known() == 0xFF).then_some(self.ones)
    }

    pub fn known(self) -> u8 {
        self.zeros | self.ones
    }

    pub fn bit(self, at: u8) -> Option<bool> {
        (self.known() >> at & 1 == 1).then_some(self.ones >> at & 1 == 1)
    }

    pub fn with_bit(self, at: u8, value: Option<bool>) -> Self {
        let place = |wanted: bool| u8::from(value == Some(wanted)) << at;
        self.replacing(1 << at, Self { zeros: place(false), ones: place(true) })
    }

    pub fn flag(self, flag: Flag) -> Option<bool> {
        self.bit(flag as u8)
    }

    pub fn with_flag(self, flag: Flag, value: Option<bool>) -> Self {
        self.with_bit(flag as u8, value)
    }

    /// Takes the bits of `mask` from `other`.
    pub fn replacing(self, mask: u8, other: Self) -> Self {
        Self {
            zeros: self.zeros & !mask | other.zeros & mask,
            ones: self.ones & !mask | other.ones & mask,
        }
    }

    /// What is known of a byte that is either of two.
    pub fn either(self, other: Self) -> Self {
        Self { zeros: self.zeros & other.zeros, ones: self.ones & other.ones }
    }

    fn is_zero(self) -> Option<bool> {
        if self.ones != 0 { Some(false) } else { self.value().map(|_| true) }
    }

    fn rotated_left(self, count: u32) -> Self {
        Self { zeros: self.zeros.rotate_left(count), ones: self.ones.rotate_left(count) }
    }
}

impl Not for Bits {
    type Output = Self;

    fn not(self) -> Self {
        Self { zeros: self.ones, ones: self.zeros }
    }
}

impl BitAnd for Bits {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self { zeros: self.zeros | other.zeros, ones: self.ones & other.ones }
    }
}

impl BitOr for Bits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl BitXor for Bits {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        (self & !other) | (!self & other)
    }
}

/// A result, with the carry and overflow flags that go with it.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub result: Bits,
    pub carry: Option<bool>,
    pub overflow: Option<bool>,
}

fn differ(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    Some(a? != b?)
}

fn opposite(bit: Option<bool>) -> Option<bool> {
    bit.map(|bit| !bit)
}

impl Outcome {
    pub fn sum(a: Bits, b: Bits, carry: Option<bool>) -> Self {
        // A carry only grows with the operands, so it is known where the least and the greatest
        // agree.
        let carries = |a: u8, b: u8, carry: bool| {
            let (a, b) = (u16::from(a), u16::from(b));
            (a + b + u16::from(carry)) ^ a ^ b
        };
        let least = carries(a.ones, b.ones, carry == Some(true));
        let greatest = carries(!a.zeros, !b.zeros, carry != Some(false));
        let inward = Bits { zeros: !greatest as u8, ones: least as u8 };
        let carry = (least >> 8 == greatest >> 8).then_some(least >> 8 == 1);
        Self { result: a ^ b ^ inward, carry, overflow: differ(carry, inward.bit(7)) }
    }

    pub fn difference(a: Bits, b: Bits, borrow: Option<bool>) -> Self {
        let sum = Self::sum(a, !b, opposite(borrow));
        Self { carry: opposite(sum.carry), ..sum }
    }

    fn logic(result: Bits) -> Self {
        Self { result, carry: None, overflow: Some(false) }
    }

    fn shift(result: Bits, carry: Option<bool>) -> Self {
        Self { result, carry, overflow: differ(result.bit(7), carry) }
    }

    /// Runs an operation on one byte or two. `are_equal` says that the two are the same, known or
    /// not.
    pub fn of(
        opcode: Opcode,
        a: Bits,
        b: Bits,
        are_equal: bool,
        carry: Option<bool>,
    ) -> Option<Self> {
        use Opcode::*;
        let zero = Bits::constant(0);
        let one = Bits::constant(1);
        let clear = Some(false);
        let carry = if opcode.row().reads.meets(crate::Places::CARRY) { carry } else { clear };
        let right = |top| Self::shift(a.rotated_left(7).with_bit(7, top), a.bit(0));
        Some(match opcode {
            Add | Adc if are_equal => Self::shift(a.rotated_left(1).with_bit(0, carry), a.bit(7)),
            Add | Adc => Self::sum(a, b, carry),
            Sub | Sbc | Cp | Cpc if are_equal => Self::difference(zero, zero, carry),
            Sub | Sbc | Cp | Cpc | Subi | Sbci | Cpi => Self::difference(a, b, carry),
            Inc => Self::sum(a, one, clear),
            Dec => Self::difference(a, one, clear),
            Neg => Self::difference(zero, a, clear),
            And | Andi => Self::logic(a & b),
            Or | Ori => Self::logic(a | b),
            Eor => Self::logic(if are_equal { zero } else { a ^ b }),
            Com => Self { carry: Some(true), ..Self::logic(!a) },
            Swap => Self::logic(a.rotated_left(4)),
            Lsr | Ror => right(carry),
            Asr => right(a.bit(7)),
            _ => return None,
        })
    }

    /// The status register as far as the outcome decides it. A subtraction with carry leaves the
    /// zero flag set only if it was, which `was_zero` says.
    pub fn status(&self, was_zero: Option<bool>) -> Bits {
        let zero = match (self.result.is_zero(), was_zero) {
            (Some(false), _) | (_, Some(false)) => Some(false),
            (Some(true), Some(true)) => Some(true),
            _ => None,
        };
        let negative = self.result.bit(7);
        Bits::UNKNOWN
            .with_flag(Flag::Carry, self.carry)
            .with_flag(Flag::Zero, zero)
            .with_flag(Flag::Negative, negative)
            .with_flag(Flag::Overflow, self.overflow)
            .with_flag(Flag::Sign, differ(negative, self.overflow))
    }
}
