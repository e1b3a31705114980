//! ik's types, and how they combine.

use std::fmt;

use terminac_base::{Scalar, Space};

#[derive(Clone, Copy, Debug)]
pub enum Type<'a> {
    /// The type of something already reported as wrong.
    Error,
    Void,
    Number(Numeric),
    Pointer(Space, &'a Type<'a>),
    /// A pointer to a function, with the types of its parameters and of its result.
    Function(&'a [Type<'a>], &'a Type<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Numeric {
    pub bits: u32,
    pub signed: bool,
    /// The number of bits after the point.
    pub fraction: u32,
    /// The name in the source. `bool` and `char` differ from `u8` in nothing else.
    pub name: &'static str,
}

impl Numeric {
    pub const U8: Self = Self::new("u8", 8, false, 0);
    pub const U16: Self = Self::new("u16", 16, false, 0);
    pub const BOOL: Self = Self::new("bool", 8, false, 0);
    pub const R8: Self = Self::new("r8", 8, true, 4);
    pub const R16: Self = Self::new("r16", 16, true, 8);
    pub const ALL: [Self; 8] = [
        Self::U8,
        Self::U16,
        Self::new("i8", 8, true, 0),
        Self::new("i16", 16, true, 0),
        Self::R8,
        Self::R16,
        Self::BOOL,
        Self::new("char", 8, false, 0),
    ];

    const fn new(name: &'static str, bits: u32, signed: bool, fraction: u32) -> Self {
        Self { bits, signed, fraction, name }
    }

    pub fn is_fixed(self) -> bool {
        self.fraction > 0
    }

    /// The narrowest type with the width, sign and fraction of both.
    pub fn join(self, other: Self) -> Self {
        // The one mix that has no name of its own is 16 bits with the fraction of an `r8`.
        let joined = Self::new(
            "r16",
            self.bits.max(other.bits),
            self.signed || other.signed,
            self.fraction.max(other.fraction),
        );
        Self::ALL.into_iter().find(|&named| named == joined).unwrap_or(joined)
    }

    pub fn scalar(self) -> Scalar {
        let signed = if self.bits == 8 { Scalar::I8 } else { Scalar::I16 };
        if self.signed { signed } else { signed.unsigned() }
    }
}

impl PartialEq for Numeric {
    fn eq(&self, other: &Self) -> bool {
        (self.bits, self.signed, self.fraction) == (other.bits, other.signed, other.fraction)
    }
}

impl<'a> Type<'a> {
    pub const U8: Self = Self::Number(Numeric::U8);
    pub const U16: Self = Self::Number(Numeric::U16);
    pub const BOOL: Self = Self::Number(Numeric::BOOL);

    /// The number type that this counts as in an operator. An address counts as a `u16`.
    pub fn numeric(self) -> Numeric {
        if let Self::Number(numeric) = self { numeric } else { Numeric::U16 }
    }

    /// The type that this points to, if it is a pointer.
    pub fn pointee(self) -> Option<Type<'a>> {
        if let Self::Pointer(_, &to) = self { Some(to) } else { None }
    }

    pub fn is_address(self) -> bool {
        matches!(self, Self::Pointer(..) | Self::Function(..))
    }
}

impl PartialEq for Type<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Error, Self::Error) | (Self::Void, Self::Void) => true,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Pointer(space, to), Self::Pointer(other_space, other_to)) => {
                space == other_space && to == other_to
            }
            (Self::Function(params, result), Self::Function(others, other)) => {
                params == others && result == other
            }
            _ => false,
        }
    }
}

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Error => f.write_str("_"),
            Self::Void => f.write_str("void"),
            Self::Number(numeric) => f.write_str(numeric.name),
            Self::Pointer(space, to) => write!(f, "ptr {} {to}", space.name()),
            Self::Function(params, result) => {
                let params: Vec<String> = params.iter().map(Self::to_string).collect();
                write!(f, "fn({})", params.join(", "))?;
                if *result == Self::Void { Ok(()) } else { write!(f, " -> {result}") }
            }
        }
    }
}
