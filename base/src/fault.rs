//! The ways a running program can fail.

use crate::{Number, Scalar};

/// The discriminant is the code that `termina_trap` receives, with up to three values. A fault's
/// comment lists its values, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// Carries both operands and their width in bits, as do the four faults after it.
    AddOverflow,
    SubOverflow,
    MulOverflow,
    DivOverflow,
    ShlOverflow,
    DivisionByZero,
    /// Carries the amount, and the width in bits of what is shifted.
    ShiftAmount,
    /// Carries the float's bits and its width.
    FloatToInteger,
    /// Carries the index and the array's length.
    Index,
    /// Carries the upper bound and the array's length.
    SliceEnd,
    /// Carries the lower and the upper bound.
    SliceReversed,
    /// Carries both bounds, and the length that the slice must have.
    SliceLength,
    Assert,
    /// Carries the left value, the right value, and the discriminant of their [`Scalar`].
    AssertEq,
    /// Carries the error code, the port's number, and twice the instance's number, to which a
    /// handler adds one.
    ActionFailed,
    /// Carries the channel's number.
    QueueFull,
    FixedOverflow,
}

impl Fault {
    pub const ALL: [Fault; 17] = {
        use Fault::*;
        [
            AddOverflow,
            SubOverflow,
            MulOverflow,
            DivOverflow,
            ShlOverflow,
            DivisionByZero,
            ShiftAmount,
            FloatToInteger,
            Index,
            SliceEnd,
            SliceReversed,
            SliceLength,
            Assert,
            AssertEq,
            ActionFailed,
            QueueFull,
            FixedOverflow,
        ]
    };

    pub fn from_code(code: u8) -> Option<Fault> {
        Self::ALL.get(usize::from(code)).copied()
    }

    /// The name in MIR text and, in capitals after `TERMINA_`, in C.
    pub fn name(self) -> &'static str {
        match self {
            Self::AddOverflow => "add_overflow",
            Self::SubOverflow => "sub_overflow",
            Self::MulOverflow => "mul_overflow",
            Self::DivOverflow => "div_overflow",
            Self::ShlOverflow => "shl_overflow",
            Self::DivisionByZero => "division_by_zero",
            Self::ShiftAmount => "shift_amount",
            Self::FloatToInteger => "float_to_integer",
            Self::Index => "index",
            Self::SliceEnd => "slice_end",
            Self::SliceReversed => "slice_reversed",
            Self::SliceLength => "slice_length",
            Self::Assert => "assert",
            Self::AssertEq => "assert_eq",
            Self::ActionFailed => "action_failed",
            Self::QueueFull => "queue_full",
            Self::FixedOverflow => "fixed_overflow",
        }
    }

    /// A failed assertion fails its test even under `#[should_trap]`.
    pub fn is_assertion(self) -> bool {
        matches!(self, Self::Assert | Self::AssertEq)
    }

    /// The report as a `printf` format, which takes the values in order as `long long`.
    pub fn format(self) -> &'static str {
        match self {
            Self::AddOverflow => "signed overflow: %lld + %lld does not fit in i%llu",
            Self::SubOverflow => "signed overflow: %lld - %lld does not fit in i%llu",
            Self::MulOverflow => "signed overflow: %lld * %lld does not fit in i%llu",
            Self::DivOverflow => "signed overflow: %lld / %lld does not fit in i%llu",
            Self::ShlOverflow => "signed overflow: %lld << %llu does not fit in i%llu",
            Self::DivisionByZero => "division by zero",
            Self::ShiftAmount => {
                "shift amount too large: the amount is %llu but the value has %llu bits"
            }
            Self::FloatToInteger => {
                "float out of range: the float with bits 0x%llX has no integer value here"
            }
            Self::Index => "index out of bounds: the index is %llu but the length is %llu",
            Self::SliceEnd => "slice out of bounds: the upper bound is %llu but the length is %llu",
            Self::SliceReversed => "slice bounds reversed: %llu .. %llu",
            Self::SliceLength => {
                "slice of the wrong length: %llu .. %llu does not have length %llu"
            }
            Self::Assert => "assertion failed",
            Self::AssertEq => "assertion failed: left is %lld, right is %lld",
            Self::ActionFailed => "action failed: it returned Failure(%lld)",
            Self::QueueFull => "message queue full",
            Self::FixedOverflow => "fixed-point overflow",
        }
    }

    /// The report without its values.
    pub fn summary(self) -> &'static str {
        self.format().split(':').next().unwrap_or_default()
    }

    /// The report with its values.
    pub fn describe(self, values: [u64; 3]) -> String {
        let summary = self.summary();
        if self == Self::FloatToInteger {
            let [bits, width, _] = values;
            let ty = if width == 32 { Scalar::F32 } else { Scalar::F64 };
            let float = Number { ty, bits };
            return format!("{summary}: {float} does not fit in the integer type");
        }
        if self == Self::AssertEq
            && let Some(&ty) = Scalar::ALL.get(values[2] as usize)
        {
            let left = Number { ty, bits: values[0] };
            let right = Number { ty, bits: values[1] };
            return format!("{summary}: left is {left}, right is {right}");
        }
        self.fill_format(values)
    }

    /// Does what `printf` would do with [`Self::format`], for `%lld` and `%llu`.
    fn fill_format(self, values: [u64; 3]) -> String {
        let mut pieces = self.format().split("%ll");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (piece, value) in pieces.zip(values) {
            let (conversion, rest) = piece.split_at(1);
            if conversion == "d" {
                text += &(value as i64).to_string();
            } else {
                text += &value.to_string();
            }
            text += rest;
        }
        text
    }
}

/// Checks that `lower .. upper` is a run of `count` elements in an array of `length` elements.
pub fn check_slice(
    lower: u64,
    upper: u64,
    length: u64,
    count: u64,
) -> Result<(), (Fault, [u64; 3])> {
    if upper > length {
        Err((Fault::SliceEnd, [upper, length, 0]))
    } else if lower > upper {
        Err((Fault::SliceReversed, [lower, upper, 0]))
    } else if upper - lower != count {
        Err((Fault::SliceLength, [lower, upper, count]))
    } else {
        Ok(())
    }
}
