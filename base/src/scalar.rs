//! Scalar types, and values of them.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    Bool,
    Char,
    U8,
    U16,
    U32,
    U64,
    Usize,
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
    /// Fixed point, with four of its eight bits after the point.
    R8,
    /// Fixed point, with eight of its sixteen bits after the point.
    R16,
}

use Scalar::*;

impl Scalar {
    /// Every scalar type, in the order of the discriminants.
    pub const ALL: [Scalar; 15] =
        [Bool, Char, U8, U16, U32, U64, Usize, I8, I16, I32, I64, F32, F64, R8, R16];

    pub fn name(self) -> &'static str {
        match self {
            Bool => "bool",
            Char => "char",
            U8 => "u8",
            U16 => "u16",
            U32 => "u32",
            U64 => "u64",
            Usize => "usize",
            I8 => "i8",
            I16 => "i16",
            I32 => "i32",
            I64 => "i64",
            F32 => "f32",
            F64 => "f64",
            R8 => "r8",
            R16 => "r16",
        }
    }

    pub fn from_name(name: &str) -> Option<Scalar> {
        Self::ALL.into_iter().find(|scalar| scalar.name() == name)
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, U8 | U16 | U32 | U64 | Usize)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, I8 | I16 | I32 | I64)
    }

    pub fn is_integer(self) -> bool {
        self.is_unsigned() || self.is_signed()
    }

    pub fn is_float(self) -> bool {
        matches!(self, F32 | F64)
    }

    pub fn is_fixed(self) -> bool {
        matches!(self, R8 | R16)
    }

    pub fn is_numeric(self) -> bool {
        self.is_integer() || self.is_float() || self.is_fixed()
    }

    /// The type that holds the bits. It differs from `self` only for a fixed-point type.
    pub fn stored(self) -> Scalar {
        match self {
            R8 => I8,
            R16 => I16,
            other => other,
        }
    }

    /// The stored integer that stands for one.
    pub fn scale(self) -> i128 {
        match self {
            R8 => 1 << 4,
            R16 => 1 << 8,
            _ => 1,
        }
    }

    /// The width in memory.
    pub fn bits(self, pointer_bits: u32) -> u32 {
        match self {
            Bool | Char | U8 | I8 | R8 => 8,
            U16 | I16 | R16 => 16,
            U32 | I32 | F32 => 32,
            U64 | I64 | F64 => 64,
            Usize => pointer_bits,
        }
    }

    /// The least and greatest stored value of a type that is not a float.
    pub fn range(self, pointer_bits: u32) -> (i128, i128) {
        let bits = self.bits(pointer_bits);
        if self == Bool {
            (0, 1)
        } else if self.stored().is_signed() {
            (-(1 << (bits - 1)), (1 << (bits - 1)) - 1)
        } else {
            (0, (1 << bits) - 1)
        }
    }

    pub fn holds(self, value: i128, pointer_bits: u32) -> bool {
        let (least, greatest) = self.range(pointer_bits);
        (least..=greatest).contains(&value)
    }

    /// The unsigned type of the same width.
    pub fn unsigned(self) -> Scalar {
        match self {
            Bool | Char | I8 | R8 => U8,
            I16 | R16 => U16,
            I32 | F32 => U32,
            I64 | F64 => U64,
            unsigned => unsigned,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A scalar value. `bits` is sign-extended for signed types and zero-extended for the others, so
/// equal values have equal bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    pub ty: Scalar,
    pub bits: u64,
}

impl Number {
    /// Keeps the low bits of `value` that `ty` has room for.
    pub fn wrapping(ty: Scalar, value: i128, pointer_bits: u32) -> Self {
        let spare = 64 - ty.bits(pointer_bits);
        let high = (value as u64) << spare;
        let signed = ty.stored().is_signed();
        let bits = if signed { (high as i64 >> spare) as u64 } else { high >> spare };
        Self { ty, bits }
    }

    /// Rounds `value` to the float type `ty`.
    pub fn from_float(ty: Scalar, value: f64) -> Self {
        let bits = if ty == F32 { (value as f32).to_bits().into() } else { value.to_bits() };
        Self { ty, bits }
    }

    pub fn from_bool(value: bool) -> Self {
        Self { ty: Bool, bits: value.into() }
    }

    pub fn usize(value: u64) -> Self {
        Self { ty: Usize, bits: value }
    }

    pub fn as_integer(self) -> i128 {
        if self.ty.stored().is_signed() { (self.bits as i64).into() } else { self.bits.into() }
    }

    pub fn as_float(self) -> f64 {
        match self.ty {
            F32 => f32::from_bits(self.bits as u32).into(),
            R8 | R16 => self.as_integer() as f64 / self.ty.scale() as f64,
            _ => f64::from_bits(self.bits),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty {
            Bool => write!(f, "{}", self.bits != 0),
            Char => write!(f, "'{}'", (self.bits as u8).escape_ascii()),
            F32 => write!(f, "{:?}", f32::from_bits(self.bits as u32)),
            F64 | R8 | R16 => write!(f, "{:?}", self.as_float()),
            _ => write!(f, "{}", self.as_integer()),
        }
    }
}
