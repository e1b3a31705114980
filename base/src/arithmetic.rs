//! The meaning of every scalar operation: the reference that all back ends must match.

use crate::{Fault, Number, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

impl BinaryOp {
    pub const ALL: [BinaryOp; 10] = {
        use BinaryOp::*;
        [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr]
    };

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
            Self::Shl => "<<",
            Self::Shr => ">>",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Sub => "sub",
            Self::Mul => "mul",
            Self::Div => "div",
            Self::Rem => "rem",
            Self::And => "and",
            Self::Or => "or",
            Self::Xor => "xor",
            Self::Shl => "shl",
            Self::Shr => "shr",
        }
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::Shr)
    }

    pub fn divides(self) -> bool {
        matches!(self, Self::Div | Self::Rem)
    }

    pub fn accepts(self, ty: Scalar) -> bool {
        match self {
            Self::Add | Self::Sub | Self::Mul | Self::Div => ty.is_numeric(),
            _ => ty.is_integer(),
        }
    }

    /// The fault when the exact result does not fit `ty`, if this operation can have one.
    pub fn overflow(self, ty: Scalar) -> Option<Fault> {
        if !ty.stored().is_signed() {
            return None;
        }
        match self {
            Self::Mul | Self::Div if ty.is_fixed() => Some(Fault::FixedOverflow),
            Self::Add => Some(Fault::AddOverflow),
            Self::Sub => Some(Fault::SubOverflow),
            Self::Mul => Some(Fault::MulOverflow),
            Self::Div => Some(Fault::DivOverflow),
            Self::Shl => Some(Fault::ShlOverflow),
            Self::Rem | Self::And | Self::Or | Self::Xor | Self::Shr => None,
        }
    }

    /// The integer result before it is fitted to a type. Only a product of two `u64` can exceed
    /// `i128`, and it then keeps its low bits.
    pub fn exact(self, left: Number, right: Number, pointer_bits: u32) -> Result<i128, Fault> {
        let a = left.as_integer();
        let b = right.as_integer();
        if self.divides() && b == 0 {
            return Err(Fault::DivisionByZero);
        }
        if self.is_shift() && !(0..left.ty.bits(pointer_bits).into()).contains(&b) {
            return Err(Fault::ShiftAmount);
        }
        Ok(match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a.wrapping_mul(b) / left.ty.scale(),
            Self::Div => a * left.ty.scale() / b,
            Self::Rem => a % b,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a << b,
            Self::Shr => a >> b,
        })
    }

    /// Integer arithmetic that never fails. Results wrap. `x % 0` is `x`, and `x / 0` is all ones,
    /// or 1 if `x` is negative. A shift by the width or more, or by a negative amount, shifts
    /// everything out.
    pub fn wrapping(self, left: Number, right: Number, pointer_bits: u32) -> Number {
        let a = left.as_integer();
        let exact = self.exact(left, right, pointer_bits).unwrap_or(match self {
            Self::Div if a < 0 => 1,
            Self::Div => -1,
            Self::Rem => a,
            Self::Shr if a < 0 => -1,
            _ => 0,
        });
        Number::wrapping(left.ty, exact, pointer_bits)
    }

    /// Unsigned results wrap, signed results must fit, and floats round once.
    pub fn apply(self, left: Number, right: Number, pointer_bits: u32) -> Result<Number, Fault> {
        let ty = left.ty;
        if ty.is_float() {
            // An f64 has over twice the digits of an f32, so rounding twice is the same as once.
            let a = left.as_float();
            let b = right.as_float();
            let result = match self {
                Self::Add => a + b,
                Self::Sub => a - b,
                Self::Mul => a * b,
                _ => a / b,
            };
            return Ok(Number::from_float(ty, result));
        }
        let exact = self.exact(left, right, pointer_bits)?;
        if let Some(fault) = self.overflow(ty)
            && !ty.holds(exact, pointer_bits)
        {
            return Err(fault);
        }
        Ok(Number::wrapping(ty, exact, pointer_bits))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompareOp {
    pub const ALL: [CompareOp; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Eq => "eq",
            Self::Ne => "ne",
            Self::Lt => "lt",
            Self::Le => "le",
            Self::Gt => "gt",
            Self::Ge => "ge",
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    pub fn accepts(self, ty: Scalar) -> bool {
        if self.is_equality() { !ty.is_float() } else { ty.is_numeric() }
    }

    /// The comparison that holds exactly when this one does not. A NaN breaks that for floats.
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same comparison with its operands exchanged.
    pub fn swapped(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }

    pub fn apply(self, left: Number, right: Number) -> bool {
        let order = if left.ty.is_float() {
            left.as_float().partial_cmp(&right.as_float())
        } else {
            Some(left.as_integer().cmp(&right.as_integer()))
        };
        // A NaN has no order, and every comparison with it is false.
        let Some(order) = order else { return false };
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }
}

/// Converts between numeric types. Between integers the low bits are kept. Any other value is
/// rounded, toward zero unless the result is a float, and must fit.
pub fn cast(value: Number, to: Scalar, pointer_bits: u32) -> Result<Number, Fault> {
    if to.is_float() {
        return Ok(to_float(value, to));
    }
    if value.ty.is_float() {
        let whole = (value.as_float() * to.scale() as f64) as i128;
        if value.as_float().is_nan() || !to.holds(whole, pointer_bits) {
            return Err(Fault::FloatToInteger);
        }
        return Ok(Number::wrapping(to, whole, pointer_bits));
    }
    if value.ty.is_fixed() || to.is_fixed() {
        let rescaled = value.as_integer() * to.scale() / value.ty.scale();
        if !to.holds(rescaled, pointer_bits) {
            return Err(Fault::FixedOverflow);
        }
        return Ok(Number::wrapping(to, rescaled, pointer_bits));
    }
    Ok(Number::wrapping(to, value.as_integer(), pointer_bits))
}

fn to_float(value: Number, to: Scalar) -> Number {
    let float = if value.ty.is_float() || value.ty.is_fixed() {
        value.as_float()
    } else if to == Scalar::F32 {
        // Going through f64 would round a 64-bit integer twice.
        (value.as_integer() as f32).into()
    } else {
        value.as_integer() as f64
    };
    Number::from_float(to, float)
}

/// A float of type `from` converts to the integer type `to` exactly when it lies strictly between
/// these two.
pub fn cast_bounds(from: Scalar, to: Scalar, pointer_bits: u32) -> (Number, Number) {
    let (least, greatest) = to.range(pointer_bits);
    let mut below = Number::from_float(from, (least - 1) as f64);
    if below.as_float() as i128 == least {
        // It rounded up to `least`; the next float down has the next bit pattern.
        below.bits += 1;
    }
    (below, Number::from_float(from, (greatest + 1) as f64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use Scalar::*;

    fn int(ty: Scalar, value: i128) -> Number {
        Number::wrapping(ty, value, 16)
    }

    #[test]
    fn unsigned_wraps_and_signed_traps() {
        assert_eq!(BinaryOp::Add.apply(int(Usize, 65535), int(Usize, 2), 16), Ok(int(Usize, 1)));
        assert_eq!(BinaryOp::Mul.apply(int(U64, -1), int(U64, -1), 16), Ok(int(U64, 1)));
        assert_eq!(BinaryOp::Div.apply(int(I8, -128), int(I8, -1), 16), Err(Fault::DivOverflow));
        assert_eq!(BinaryOp::Rem.apply(int(I8, -128), int(I8, -1), 16), Ok(int(I8, 0)));
        assert_eq!(BinaryOp::Shl.apply(int(I8, -64), int(U8, 1), 16), Ok(int(I8, -128)));
        assert_eq!(BinaryOp::Shl.apply(int(I8, 64), int(U8, 1), 16), Err(Fault::ShlOverflow));
        assert_eq!(BinaryOp::Shr.apply(int(U8, 1), int(U64, 8), 16), Err(Fault::ShiftAmount));
    }

    #[test]
    fn cast_bounds_are_the_first_floats_that_fault() {
        for from in [F32, F64] {
            for to in Scalar::ALL.into_iter().filter(|ty| ty.is_integer()) {
                let (below, above) = cast_bounds(from, to, 16);
                for bound in [below, above] {
                    assert!(cast(bound, to, 16).is_err(), "{bound} as {to}");
                    let inside = Number { bits: bound.bits - 1, ..bound };
                    assert!(cast(inside, to, 16).is_ok(), "{inside} as {to}");
                }
            }
        }
    }
}
