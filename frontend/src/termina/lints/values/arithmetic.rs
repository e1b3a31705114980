//! Operators and casts on [`Values`], and the run-time checks that they need.

use terminac_base::BinaryOp;

use super::Reading;
use super::domain::{Ends, Values};

/// What the values of its operands say of a run-time check.
pub enum Check {
    Passes,
    MayFail,
    /// It fails for every value, and the text says why.
    Fails(String),
}

impl Check {
    /// Checks that an index or a shift amount, which is called `noun`, is below `limit`.
    pub fn below(noun: &str, values: &Values, limit: i128) -> Self {
        if values.is_within((0, limit - 1)) {
            Self::Passes
        } else if values.is_outside((0, limit - 1)) {
            Self::Fails(format!("the {noun} is {values}, and must be below {limit}"))
        } else {
            Self::MayFail
        }
    }
}

/// An operation on integers.
pub struct Operation<'v> {
    pub op: BinaryOp,
    pub left: &'v Values,
    pub right: &'v Values,
    /// The range and the width of the result's type.
    pub range: Ends,
    pub bits: i128,
    pub reading: Reading,
}

impl Operation<'_> {
    /// An unsigned result that may wrap is unknown, and a signed one is clipped to its type.
    pub fn result(&self) -> Option<Values> {
        let exact = self.exact()?;
        if exact.is_within(self.range) {
            return Some(exact);
        }
        if !self.is_signed() || exact.is_outside(self.range) {
            return None;
        }
        let (low, high) = exact.ends();
        Some(Values::Interval(low.max(self.range.0), high.min(self.range.1)))
    }

    pub fn check(&self) -> Check {
        match self.op {
            BinaryOp::Shl | BinaryOp::Shr => Check::below("amount", self.right, self.bits),
            BinaryOp::Div | BinaryOp::Rem => self.check_division(),
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => self.check_overflow(),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => Check::Passes,
        }
    }

    fn is_signed(&self) -> bool {
        self.range.0 < 0
    }

    fn check_division(&self) -> Check {
        let may_overflow =
            self.op == BinaryOp::Div && self.left.contains(self.range.0) && self.right.contains(-1);
        if self.right.single() == Some(0) {
            Check::Fails("the divisor is 0".to_owned())
        } else if self.right.contains(0) {
            Check::MayFail
        } else if may_overflow {
            self.check_overflow()
        } else {
            Check::Passes
        }
    }

    fn check_overflow(&self) -> Check {
        if !self.is_signed() {
            return Check::Passes;
        }
        let Some(exact) = self.exact() else { return Check::MayFail };
        if exact.is_within(self.range) {
            Check::Passes
        } else if exact.is_outside(self.range) {
            Check::Fails(format!("the result is {exact}, which its type cannot hold"))
        } else {
            Check::MayFail
        }
    }

    /// The results before they are fitted to the type.
    fn exact(&self) -> Option<Values> {
        let (Values::Set(lefts), Values::Set(rights)) = (self.left, self.right) else {
            return self.exact_ends().map(Values::between);
        };
        let mut results = Vec::new();
        for &left in lefts {
            results.extend(rights.iter().filter_map(|&right| self.apply(left, right)));
        }
        Values::listed(results)
    }

    /// The result for one pair of values, unless they trap or their bits depend on a sign.
    fn apply(&self, left: i128, right: i128) -> Option<i128> {
        let is_natural = left >= 0 && right >= 0;
        let can_shift = is_natural && right < self.bits;
        match self.op {
            BinaryOp::Add => Some(left + right),
            BinaryOp::Sub => Some(left - right),
            BinaryOp::Mul => Some(left.saturating_mul(right)),
            BinaryOp::Div => left.checked_div(right),
            BinaryOp::Rem => left.checked_rem(right),
            BinaryOp::And => Some(left & right),
            BinaryOp::Or => Some(left | right),
            BinaryOp::Xor => Some(left ^ right),
            BinaryOp::Shl | BinaryOp::Shr if !can_shift => None,
            BinaryOp::Shl => Some(left << right),
            BinaryOp::Shr => Some(left >> right),
        }
    }

    fn exact_ends(&self) -> Option<Ends> {
        let (left_low, left_high) = self.left.ends();
        let (right_low, right_high) = self.right_ends();
        let is_natural = left_low >= 0 && right_low >= 0;
        let may_be_zero = right_low <= 0 && 0 <= right_high;
        let is_generous = self.reading == Reading::Generous;
        match self.op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor if !is_natural => None,
            BinaryOp::And => Some((0, left_high.min(right_high))),
            BinaryOp::Or | BinaryOp::Xor => Some((0, all_ones(left_high.max(right_high)))),
            BinaryOp::Rem if is_generous || left_low >= 0 && !may_be_zero => {
                let most = (right_low.abs().max(right_high.abs()) - 1).max(0);
                Some((left_low.clamp(-most, 0), left_high.clamp(0, most)))
            }
            BinaryOp::Rem => None,
            BinaryOp::Div if may_be_zero => None,
            // The other operators are monotonic in each operand, so the extremes are at the ends.
            _ => {
                let corners = [
                    self.apply(left_low, right_low)?,
                    self.apply(left_low, right_high)?,
                    self.apply(left_high, right_low)?,
                    self.apply(left_high, right_high)?,
                ];
                Some((corners.into_iter().min()?, corners.into_iter().max()?))
            }
        }
    }

    /// The ends of the right operand. A generous reading drops the values that would trap.
    fn right_ends(&self) -> Ends {
        let (low, high) = self.right.ends();
        if self.reading == Reading::Cautious {
            (low, high)
        } else if self.op.is_shift() {
            (low, high.min(self.bits - 1).max(low))
        } else if self.op.divides() && low == 0 {
            (high.min(1), high)
        } else {
            (low, high)
        }
    }
}

/// The least number that has only ones for bits and is not below `value`.
fn all_ones(value: i128) -> i128 {
    (1 << (i128::BITS - value.leading_zeros())) - 1
}

/// Converts values to an integer type that has this range.
pub fn cast(values: Values, range: Ends, reading: Reading) -> Option<Values> {
    if values.is_within(range) {
        return Some(values);
    }
    if range.0 < 0 {
        return None;
    }
    let modulus = range.1 + 1;
    match values {
        Values::Set(values) => {
            Values::listed(values.into_iter().map(|value| value.rem_euclid(modulus)).collect())
        }
        Values::Interval(low, high) => {
            let stays_whole = low.div_euclid(modulus) == high.div_euclid(modulus);
            if reading == Reading::Cautious || !stays_whole {
                return None;
            }
            Some(Values::Interval(low.rem_euclid(modulus), high.rem_euclid(modulus)))
        }
    }
}
