//! Ranges of integers, and what operations make of them.

use terminac_base::{BinaryOp, CompareOp, Scalar};

/// The integers from `low` to `high`. It is empty if `low > high`. The bounds saturate far outside
/// the range of any type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i128,
    pub high: i128,
    /// Zero is excluded even though it lies between the bounds.
    pub skips_zero: bool,
}

impl Interval {
    pub const EMPTY: Interval = Interval::new(i128::MAX, i128::MIN);

    pub const fn new(low: i128, high: i128) -> Self {
        Self { low, high, skips_zero: false }
    }

    pub const fn exactly(value: i128) -> Self {
        Self::new(value, value)
    }

    /// Every value of a type. A float has no range here, so it gets that of its bits.
    pub fn of(ty: Scalar, pointer_bits: u32) -> Self {
        let (low, high) = ty.range(pointer_bits);
        Self::new(low, high)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, value: i128) -> bool {
        self.low <= value && value <= self.high && !(value == 0 && self.skips_zero)
    }

    pub fn within(self, other: Interval) -> bool {
        self.is_empty() || other.low <= self.low && self.high <= other.high
    }

    /// The range between two bounds, with zero left out unless `has_zero`.
    fn with_zero(low: i128, high: i128, has_zero: bool) -> Self {
        let low = low + i128::from(low == 0 && !has_zero);
        let high = high - i128::from(high == 0 && !has_zero);
        if low > high {
            Self::EMPTY
        } else {
            Self { low, high, skips_zero: !has_zero && low < 0 && high > 0 }
        }
    }

    /// The least range that holds both.
    pub fn join(self, other: Interval) -> Self {
        Self::with_zero(
            self.low.min(other.low),
            self.high.max(other.high),
            self.contains(0) || other.contains(0),
        )
    }

    /// The integers that are in both.
    pub fn meet(self, other: Interval) -> Self {
        Self::with_zero(
            self.low.max(other.low),
            self.high.min(other.high),
            self.contains(0) && other.contains(0),
        )
    }

    /// The range after wrapping into `ty`.
    pub fn wrapped(self, ty: Interval) -> Self {
        if self.within(ty) { self } else { ty }
    }

    /// The part of this range for which `self op other` can hold.
    pub fn constrained(self, op: CompareOp, other: Interval) -> Self {
        if other.is_empty() {
            return Self::EMPTY;
        }
        match op {
            CompareOp::Eq => self.meet(other),
            CompareOp::Ne if other.low == other.high => {
                let low = self.low.saturating_add((self.low == other.low).into());
                let high = self.high.saturating_sub((self.high == other.low).into());
                Self::with_zero(low, high, self.contains(0) && other.low != 0)
            }
            CompareOp::Ne => self,
            CompareOp::Lt => self.meet(Self::new(i128::MIN, other.high - 1)),
            CompareOp::Le => self.meet(Self::new(i128::MIN, other.high)),
            CompareOp::Gt => self.meet(Self::new(other.low + 1, i128::MAX)),
            CompareOp::Ge => self.meet(Self::new(other.low, i128::MAX)),
        }
    }

    /// The range of an operation that is monotonic in each operand, found from the extremes.
    fn corners(self, other: Interval, apply: impl Fn(i128, i128) -> i128) -> Self {
        let results = [
            apply(self.low, other.low),
            apply(self.low, other.high),
            apply(self.high, other.low),
            apply(self.high, other.high),
        ];
        if self.is_empty() || other.is_empty() {
            Self::EMPTY
        } else {
            // Zero may lie between the corners, so they cannot simply be joined.
            Self::new(
                results.into_iter().fold(i128::MAX, i128::min),
                results.into_iter().fold(i128::MIN, i128::max),
            )
        }
    }

    /// The exact results of an operation on values of `ty`, before any wrapping. Zero divisors and
    /// oversized shifts have no result.
    pub fn apply(self, op: BinaryOp, other: Interval, ty: Interval) -> Self {
        const FAR: i128 = 1 << 100;
        let a = self;
        let b = other;
        if a.is_empty() || b.is_empty() {
            return Self::EMPTY;
        }
        let product = |a: i128, b: i128| a.saturating_mul(b).clamp(-FAR, FAR);
        let amounts = b.meet(Self::new(0, 63));

        match op {
            BinaryOp::Add => Self::new(a.low + b.low, a.high + b.high),
            BinaryOp::Sub => Self::new(a.low - b.high, a.high - b.low),
            BinaryOp::Mul => a.corners(b, product),
            BinaryOp::Div => {
                let by = |divisors: Interval| {
                    if divisors.is_empty() {
                        Self::EMPTY
                    } else {
                        a.corners(divisors, |a, b| a / b)
                    }
                };
                by(b.meet(Self::new(1, FAR))).join(by(b.meet(Self::new(-FAR, -1))))
            }
            BinaryOp::Rem => {
                let most = b.high.max(-b.low) - 1;
                Self::new(a.low.min(0).max(-most), a.high.max(0).min(most))
            }
            BinaryOp::Shl | BinaryOp::Shr if amounts.is_empty() => Self::EMPTY,
            BinaryOp::Shl => a.corners(amounts, |a, b| product(a, 1 << b)),
            BinaryOp::Shr => a.corners(amounts, |a, b| a >> b),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => Self::bitwise(a, op, b, ty),
        }
    }

    fn bitwise(a: Interval, op: BinaryOp, b: Interval, ty: Interval) -> Self {
        // The mask is all ones, and as wide as the wider operand.
        let widest = a.high.max(b.high).max(!a.low.min(b.low));
        let mask = ((widest as u128 + 1).next_power_of_two() - 1) as i128;
        let both_unsigned = a.low >= 0 && b.low >= 0;
        match op {
            BinaryOp::And if both_unsigned => Self::new(0, a.high.min(b.high)),
            BinaryOp::And if a.low >= 0 => Self::new(0, a.high),
            BinaryOp::And if b.low >= 0 => Self::new(0, b.high),
            BinaryOp::Or if both_unsigned => Self::new(a.low.max(b.low), mask.min(a.high + b.high)),
            BinaryOp::Xor if both_unsigned => Self::new(0, mask.min(a.high + b.high)),
            _ => Self::new(!mask, mask).meet(ty),
        }
    }
}

#[cfg(test)]
mod tests {
    use terminac_base::Number;

    use super::*;

    /// Every interval over a few edge values of a type.
    fn intervals(ty: Scalar) -> Vec<Interval> {
        let edges: Vec<i128> = [-128, -9, -1, 0, 1, 2, 7, 8, 127, 255]
            .into_iter()
            .filter(|&edge| ty.holds(edge, 16))
            .collect();
        let mut all = Vec::new();
        for (at, &low) in edges.iter().enumerate() {
            for &high in &edges[at..] {
                all.push(Interval::new(low, high));
            }
        }
        all
    }

    fn samples(range: Interval) -> impl Iterator<Item = i128> {
        (range.low..=range.high).filter(move |&value| {
            value - range.low < 3 || range.high - value < 3 || value.abs() < 3 || value % 37 == 0
        })
    }

    fn check_all_operations(ty: Scalar, a: Interval, b: Interval) {
        let number = |value: i128| Number::wrapping(ty, value, 16);
        for x in samples(a) {
            for y in samples(b) {
                for op in BinaryOp::ALL {
                    let range = a.apply(op, b, Interval::of(ty, 16));
                    if let Ok(exact) = op.exact(number(x), number(y), 16) {
                        assert!(range.contains(exact), "{x} {op:?} {y} in {range:?}");
                    }
                }
                for op in CompareOp::ALL {
                    if op.apply(number(x), number(y)) {
                        assert!(a.constrained(op, b).contains(x), "{x} {op:?} {y}");
                    }
                }
            }
        }
    }

    #[test]
    fn every_concrete_result_lies_in_the_computed_range() {
        for ty in [Scalar::I8, Scalar::U8] {
            for a in intervals(ty) {
                for b in intervals(ty) {
                    check_all_operations(ty, a, b);
                }
            }
        }
    }
}
