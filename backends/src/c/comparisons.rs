//! Comparisons and logical operators.
//!
//! They are easy to write. Most of this file predicts which of them a C compiler would warn of, so
//! that a warning is turned off only in a file that needs it.

use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_mir::*;

use super::ast::{Expr, Logical};
use super::context::Feature;
use super::writer::Writer;

/// How many levels of an expression are searched for a complement.
const COMPLEMENT_DEPTH: u32 = 6;

impl Writer<'_, '_> {
    pub fn compare(&mut self, op: CompareOp, left: Value, right: Value) -> Expr {
        let a = self.value(left);
        let b = self.value(right);
        if a == b || self.is_decided(op, left, right) || self.is_decided(op.swapped(), right, left)
        {
            self.context.need(Feature::PlainComparison);
        }
        if self.flips_bits(left, COMPLEMENT_DEPTH) || self.flips_bits(right, COMPLEMENT_DEPTH) {
            self.context.need(Feature::ComparedComplement);
        }
        Expr::binary(op.symbol(), a, b)
    }

    /// Writes `left && right` or `left || right`.
    pub fn logical(&mut self, op: Logical, left: Expr, right: Expr) -> Expr {
        if overlap_evidently(op, &left, &right) || left == right || left == right.clone().negated()
        {
            self.context.need(Feature::PlainComparison);
        }
        Expr::binary(op.symbol(), left, right)
    }

    /// Whether an expression has, within `depth` levels, something that gcc would fold to a `~`.
    fn flips_bits(&self, value: Value, depth: u32) -> bool {
        if depth == 0 {
            return false;
        }
        let is_ones = |value: Value| {
            self.body.constant(value).is_some_and(|constant| constant.bits as u8 == u8::MAX)
        };
        match self.definition(value) {
            Some(&Op::Binary(op, a, b)) => {
                let can_flip = matches!(op, BinaryOp::Xor | BinaryOp::Sub | BinaryOp::Mul);
                (can_flip && (is_ones(a) || is_ones(b)))
                    || self.flips_bits(a, depth - 1)
                    || self.flips_bits(b, depth - 1)
            }
            Some(&Op::Cast(inner)) => self.flips_bits(inner, depth - 1),
            _ => false,
        }
    }

    /// The least and the greatest value that a C compiler can see an integer might have.
    fn evident_range(&self, value: Value) -> (i128, i128) {
        let (least, greatest) = self.scalar(value).range(u64::BITS);
        if let Some(&Op::Cast(inner)) = self.definition(value)
            && self.scalar(inner).is_integer()
        {
            let (low, high) = self.evident_range(inner);
            if least <= low && high <= greatest {
                return (low, high);
            }
        }
        (least, greatest)
    }

    /// Whether `variable` is an `&` or an `|` with a mask that keeps it from ever equalling
    /// `limit`.
    fn is_masked_from(&self, variable: Value, limit: i128) -> bool {
        let Some(&Op::Binary(op, a, b)) = self.definition(variable) else { return false };
        let Some(mask) = self.body.number(a).or(self.body.number(b)) else { return false };
        match op {
            BinaryOp::And => limit & !mask.as_integer() != 0,
            BinaryOp::Or => mask.as_integer() & !limit != 0,
            _ => false,
        }
    }

    /// Whether comparing with a constant has one outcome, as far as a C compiler looks.
    fn is_decided(&self, op: CompareOp, variable: Value, constant: Value) -> bool {
        let limit = match self.body.number(constant) {
            Some(number) if number.ty.is_integer() => number.as_integer(),
            _ => return false,
        };
        if self.is_masked_from(variable, limit) {
            return true;
        }
        let (least, greatest) = self.evident_range(variable);
        // The C may be compiled for a target whose `size_t` is narrower.
        let at_size_limit = self.scalar(variable) == Scalar::Usize
            && [u16::MAX.into(), u32::MAX.into()].contains(&limit);
        match op {
            CompareOp::Eq | CompareOp::Ne => limit < least || limit > greatest,
            CompareOp::Lt | CompareOp::Ge => limit <= least || limit > greatest,
            CompareOp::Le | CompareOp::Gt => limit < least || limit >= greatest || at_size_limit,
        }
    }
}

/// An expression that sets a subject against a literal or a named constant.
struct Test<'e> {
    subject: &'e Expr,
    /// The operator is known only if the subject is on its left.
    operator: Option<&'static str>,
    /// The value of the literal on the right, if it is an integer.
    limit: Option<i128>,
}

impl<'e> Test<'e> {
    fn of(expr: &'e Expr) -> Option<Self> {
        let Expr::Binary(operator, left, right) = expr else { return None };
        match (&**left, &**right) {
            (subject, Expr::Atom(text)) => {
                Some(Self { subject, operator: Some(operator), limit: integer_literal(text) })
            }
            (Expr::Atom(_), subject) => Some(Self { subject, operator: None, limit: None }),
            _ => None,
        }
    }

    fn holds(&self, value: i128, limit: i128) -> bool {
        match self.operator {
            Some("==") => value == limit,
            Some("!=") => value != limit,
            Some("<") => value < limit,
            Some("<=") => value <= limit,
            Some(">") => value > limit,
            _ => value >= limit,
        }
    }
}

/// Whether two tests of one subject always give the same outcome when joined, as in
/// `x < 1 && x > 2`. Clang warns of that.
fn overlap_evidently(op: Logical, left: &Expr, right: &Expr) -> bool {
    let (Some(first), Some(second)) = (Test::of(left), Test::of(right)) else { return false };
    if first.subject != second.subject {
        return false;
    }
    let (Some(x), Some(y)) = (first.limit, second.limit) else {
        // The limits are unknown, but no subject can equal two different ones.
        let exclusive = Some(if op == Logical::Or { "!=" } else { "==" });
        return first.operator == exclusive && second.operator == exclusive;
    };
    let outcome = |value: i128| match op {
        Logical::And => first.holds(value, x) && second.holds(value, y),
        Logical::Or => first.holds(value, x) || second.holds(value, y),
    };
    // The outcome can change only at a limit.
    [x - 1, x + 1, y - 1, y, y + 1].into_iter().all(|value| outcome(value) == outcome(x))
}

fn integer_literal(text: &str) -> Option<i128> {
    let digits = text.trim_end_matches('U');
    match digits.strip_prefix("0x") {
        Some(hexadecimal) => i128::from_str_radix(hexadecimal, 16).ok(),
        None => digits.parse().ok(),
    }
}
