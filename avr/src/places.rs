//! Registers and flags, and sets of them.

use std::ops::{BitAnd, BitOr, BitOrAssign, RangeInclusive, Sub};

/// The number of a register, from 0 to 31. A pair goes by its low register.
pub type Register = u8;

pub const X: Register = 26;
/// Compiled code keeps this pair for the address of its frame.
pub const Y: Register = 28;
pub const Z: Register = 30;

/// The I/O addresses of the stack pointer and the status register, which are the same on every
/// core.
pub const STACK_LOW_PORT: i32 = 0x3D;
pub const STACK_HIGH_PORT: i32 = 0x3E;
pub const STATUS_PORT: i32 = 0x3F;

/// A bit of the status register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Carry,
    Zero,
    Negative,
    Overflow,
    Sign,
    HalfCarry,
    Transfer,
    Interrupts,
}

impl Flag {
    /// Each flag is at the index of its bit.
    pub const ALL: [Flag; 8] = {
        use Flag::*;
        [Carry, Zero, Negative, Overflow, Sign, HalfCarry, Transfer, Interrupts]
    };
}

/// A set of registers and flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Places(u64);

impl Places {
    pub const NONE: Self = Self(0);
    pub const CARRY: Self = Self::flag(Flag::Carry);
    pub const ZERO: Self = Self::flag(Flag::Zero);
    pub const OVERFLOW: Self = Self::flag(Flag::Overflow);
    pub const TRANSFER: Self = Self::flag(Flag::Transfer);
    /// The flags that an addition sets, which are all but T and I.
    pub const ARITHMETIC: Self = Self::status(0x3F);
    pub const FLAGS: Self = Self::status(0xFF);
    pub const REGISTERS: Self = Self::registers(0..=31);
    pub const ALL: Self = Self::REGISTERS.with(Self::FLAGS);

    pub const fn register(register: Register) -> Self {
        Self(1 << register)
    }

    pub const fn pair(low: Register) -> Self {
        Self(3 << low)
    }

    /// The registers of a range, which may be empty.
    pub const fn registers(range: RangeInclusive<Register>) -> Self {
        Self(((2 << *range.end()) - 1) & !((1 << *range.start()) - 1))
    }

    pub const fn flag(flag: Flag) -> Self {
        Self::status(1 << flag as u8)
    }

    /// The flags whose bits are set in a mask of the status register.
    pub const fn status(mask: u8) -> Self {
        Self((mask as u64) << 32)
    }

    /// The flags of this set, as a mask of the status register.
    pub fn status_mask(self) -> u8 {
        (self.0 >> 32) as u8
    }

    /// The same as `|`, for use in constants.
    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, other: Self) -> bool {
        (other - self).is_empty()
    }

    pub fn has(self, register: Register) -> bool {
        self.meets(Self::register(register))
    }

    /// The registers of this set, from the lowest up.
    pub fn each_register(self) -> impl Iterator<Item = Register> {
        let mut left = self.0 as u32;
        std::iter::from_fn(move || {
            let lowest = left.trailing_zeros();
            left &= left.checked_sub(1)?;
            Some(lowest as Register)
        })
    }
}

impl BitOr for Places {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.with(other)
    }
}

impl BitOrAssign for Places {
    fn bitor_assign(&mut self, other: Self) {
        *self = self.with(other);
    }
}

impl BitAnd for Places {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Places {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl FromIterator<Places> for Places {
    fn from_iter<I: IntoIterator<Item = Places>>(sets: I) -> Self {
        sets.into_iter().fold(Self::NONE, Self::with)
    }
}
