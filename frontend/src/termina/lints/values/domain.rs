//! What an integer, a `bool` or an enum may hold. `false` is 0, and a variant is its number.

use std::fmt;

use terminac_base::CompareOp;

/// The most values that are listed one by one.
pub const MAX_SET: usize = 8;

/// The least and the greatest value, both included.
pub type Ends = (i128, i128);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Values {
    /// The values are in order, and there is at least one.
    Set(Vec<i128>),
    Interval(i128, i128),
}

impl Values {
    pub fn one(value: i128) -> Self {
        Self::Set(vec![value])
    }

    pub fn between((least, greatest): Ends) -> Self {
        Self::Interval(least, greatest)
    }

    /// The set of these values, or the interval round them if they are too many.
    pub fn listed(mut values: Vec<i128>) -> Option<Self> {
        values.sort_unstable();
        values.dedup();
        let ends = (*values.first()?, *values.last()?);
        Some(if values.len() <= MAX_SET { Self::Set(values) } else { Self::between(ends) })
    }

    pub fn ends(&self) -> Ends {
        match *self {
            Self::Set(ref values) => (values[0], values[values.len() - 1]),
            Self::Interval(least, greatest) => (least, greatest),
        }
    }

    pub fn single(&self) -> Option<i128> {
        let (least, greatest) = self.ends();
        (least == greatest).then_some(least)
    }

    pub fn contains(&self, value: i128) -> bool {
        match *self {
            Self::Set(ref values) => values.contains(&value),
            Self::Interval(least, greatest) => (least..=greatest).contains(&value),
        }
    }

    pub fn is_within(&self, (least, greatest): Ends) -> bool {
        let (low, high) = self.ends();
        least <= low && high <= greatest
    }

    pub fn is_outside(&self, (least, greatest): Ends) -> bool {
        let (low, high) = self.ends();
        high < least || greatest < low
    }

    /// The values after two paths meet. `None` stands for the whole type.
    pub fn join(self, other: Self) -> Option<Self> {
        if let (Self::Set(one), Self::Set(other)) = (&self, &other) {
            let union = Self::listed([&one[..], &other[..]].concat());
            return union.filter(|union| matches!(union, Self::Set(_)));
        }
        if self.is_interval_round(&other) {
            Some(self)
        } else if other.is_interval_round(&self) {
            Some(other)
        } else {
            None
        }
    }

    fn is_interval_round(&self, other: &Self) -> bool {
        matches!(self, Self::Interval(..)) && other.is_within(self.ends())
    }

    /// The values at the head of a loop, after a turn that leaves `other`.
    pub fn widen(&self, other: Self) -> Option<Self> {
        let joined = self.clone().join(other)?;
        let has_grown = matches!(joined, Self::Interval(..)) && joined != *self;
        if has_grown { None } else { Some(joined) }
    }

    /// Keeps the values for which `value op limit` holds, as far as an interval can. It gives
    /// `None` if there are none.
    pub fn narrow(&self, op: CompareOp, limit: i128) -> Option<Self> {
        let (mut least, mut greatest) = match *self {
            Self::Set(ref values) => {
                let kept = values.iter().copied().filter(|&value| holds(op, value, limit));
                return Self::listed(kept.collect());
            }
            Self::Interval(least, greatest) => (least, greatest),
        };
        match op {
            CompareOp::Lt => greatest = greatest.min(limit - 1),
            CompareOp::Le => greatest = greatest.min(limit),
            CompareOp::Gt => least = least.max(limit + 1),
            CompareOp::Ge => least = least.max(limit),
            CompareOp::Eq => return Some(Self::one(limit)),
            CompareOp::Ne if limit == least => least += 1,
            CompareOp::Ne if limit == greatest => greatest -= 1,
            CompareOp::Ne => {}
        }
        (least <= greatest).then_some(Self::Interval(least, greatest))
    }

    /// The result of a comparison, if it is the same for all values.
    pub fn compare(&self, op: CompareOp, other: &Self) -> Option<bool> {
        if self.always(op, other) {
            Some(true)
        } else if self.always(op.negated(), other) {
            Some(false)
        } else {
            None
        }
    }

    fn always(&self, op: CompareOp, other: &Self) -> bool {
        if let (Self::Set(lefts), Self::Set(rights)) = (self, other) {
            return lefts.iter().all(|&left| rights.iter().all(|&right| holds(op, left, right)));
        }
        match op {
            CompareOp::Lt | CompareOp::Le => holds(op, self.ends().1, other.ends().0),
            CompareOp::Gt | CompareOp::Ge => holds(op, self.ends().0, other.ends().1),
            CompareOp::Eq => self.single().is_some() && self.single() == other.single(),
            CompareOp::Ne => self.is_outside(other.ends()),
        }
    }
}

fn holds(op: CompareOp, left: i128, right: i128) -> bool {
    match op {
        CompareOp::Eq => left == right,
        CompareOp::Ne => left != right,
        CompareOp::Lt => left < right,
        CompareOp::Le => left <= right,
        CompareOp::Gt => left > right,
        CompareOp::Ge => left >= right,
    }
}

/// Completes a sentence such as "the index is ...".
impl fmt::Display for Values {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(values) => {
                let words: Vec<String> = values.iter().map(i128::to_string).collect();
                formatter.write_str(&words.join(" or "))
            }
            Self::Interval(least, greatest) => write!(formatter, "from {least} to {greatest}"),
        }
    }
}
