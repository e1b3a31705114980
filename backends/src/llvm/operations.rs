//! Arithmetic, comparisons and casts.

use inkwell::intrinsics::Intrinsic;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicValueEnum, IntValue};
use inkwell::{FloatPredicate, IntPredicate};
use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_mir::*;

use super::function::{Translated, Translator};
use crate::Error;

/// Testing an operation for overflow computes its result too, which the operation can then reuse.
pub struct Tested<'c> {
    operation: (BinaryOp, Value, Value),
    result: IntValue<'c>,
}

/// The result of an operation, and whether it overflowed.
type Checked<'c> = Result<(IntValue<'c>, IntValue<'c>), Error>;

impl<'c> Translator<'_, 'c> {
    fn scalar(&self, value: Value) -> Scalar {
        self.body.ty(value).scalar().unwrap_or(Scalar::Usize)
    }

    fn to_bool(&self, bit: IntValue<'c>) -> Translated<'c> {
        Ok(self.builder.build_int_z_extend(bit, self.unit.context.i8_type(), "")?.into())
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Translated<'c> {
        if let Some(tested) = self.tested.take()
            && tested.operation == (op, left, right)
        {
            return Ok(tested.result.into());
        }
        if self.scalar(left).is_float() {
            self.float_binary(op, left, right)
        } else {
            self.integer_binary(op, left, right)
        }
    }

    fn float_binary(&self, op: BinaryOp, left: Value, right: Value) -> Translated<'c> {
        let a = self.value(left)?.into_float_value();
        let b = self.value(right)?.into_float_value();
        let result = match op {
            BinaryOp::Add => self.builder.build_float_add(a, b, ""),
            BinaryOp::Sub => self.builder.build_float_sub(a, b, ""),
            BinaryOp::Mul => self.builder.build_float_mul(a, b, ""),
            _ => self.builder.build_float_div(a, b, ""),
        };
        Ok(result?.into())
    }

    fn integer_binary(&self, op: BinaryOp, left: Value, right: Value) -> Translated<'c> {
        let builder = &self.builder;
        let is_signed = self.scalar(left).is_signed();
        let a = self.int(left)?;
        // The amount of a shift may be of another width.
        let b = builder.build_int_cast_sign_flag(self.int(right)?, a.get_type(), false, "")?;
        // A signed operation cannot overflow here: it has been tested, or proved not to.
        let result = match op {
            BinaryOp::Add if is_signed => builder.build_int_nsw_add(a, b, ""),
            BinaryOp::Add => builder.build_int_add(a, b, ""),
            BinaryOp::Sub if is_signed => builder.build_int_nsw_sub(a, b, ""),
            BinaryOp::Sub => builder.build_int_sub(a, b, ""),
            BinaryOp::Mul if is_signed => builder.build_int_nsw_mul(a, b, ""),
            BinaryOp::Mul => builder.build_int_mul(a, b, ""),
            BinaryOp::Div if is_signed => builder.build_int_signed_div(a, b, ""),
            BinaryOp::Div => builder.build_int_unsigned_div(a, b, ""),
            BinaryOp::Rem if is_signed => return self.signed_remainder(a, b),
            BinaryOp::Rem => builder.build_int_unsigned_rem(a, b, ""),
            BinaryOp::And => builder.build_and(a, b, ""),
            BinaryOp::Or => builder.build_or(a, b, ""),
            BinaryOp::Xor => builder.build_xor(a, b, ""),
            BinaryOp::Shl => builder.build_left_shift(a, b, ""),
            BinaryOp::Shr => builder.build_right_shift(a, b, is_signed, ""),
        };
        Ok(result?.into())
    }

    /// `MIN % -1` is undefined in LLVM. A divisor of -1 becomes 1, which gives the same zero.
    fn signed_remainder(&self, a: IntValue<'c>, b: IntValue<'c>) -> Translated<'c> {
        let builder = &self.builder;
        let minus_one = b.get_type().const_all_ones();
        let one = b.get_type().const_int(1, false);
        let is_minus_one = builder.build_int_compare(IntPredicate::EQ, b, minus_one, "")?;
        let divisor = builder.build_select(is_minus_one, one, b, "")?.into_int_value();
        Ok(builder.build_int_signed_rem(a, divisor, "")?.into())
    }

    /// Multiplies in 64 bits. Gives the product's low part, and whether that is not all of it.
    fn widened_product(&self, a: IntValue<'c>, b: IntValue<'c>) -> Checked<'c> {
        let builder = &self.builder;
        let widen = |value| builder.build_int_s_extend(value, self.unit.context.i64_type(), "");
        let exact = builder.build_int_nsw_mul(widen(a)?, widen(b)?, "")?;
        let result = builder.build_int_truncate(exact, a.get_type(), "")?;
        Ok((result, builder.build_int_compare(IntPredicate::NE, widen(result)?, exact, "")?))
    }

    /// Calls LLVM's own checked form of a signed operation.
    fn with_overflow(&self, op: BinaryOp, a: IntValue<'c>, b: IntValue<'c>) -> Checked<'c> {
        let name = format!("llvm.s{}.with.overflow", op.name());
        let intrinsic = Intrinsic::find(&name)
            .and_then(|intrinsic| intrinsic.get_declaration(self.unit.code, &[a.get_type().into()]))
            .ok_or_else(|| Error(format!("LLVM has no {name}")))?;
        let call = self.builder.build_call(intrinsic, &[a.into(), b.into()], "")?;
        let pair = call.try_as_basic_value().unwrap_basic().into_struct_value();
        let result = self.builder.build_extract_value(pair, 0, "")?;
        let overflowed = self.builder.build_extract_value(pair, 1, "")?;
        Ok((result.into_int_value(), overflowed.into_int_value()))
    }

    pub(super) fn overflows(&mut self, op: BinaryOp, left: Value, right: Value) -> Translated<'c> {
        let a = self.int(left)?;
        let b = self.int(right)?;
        let is_lacking =
            op == BinaryOp::Mul && !self.unit.adapter.has_checked_product(self.scalar(left));
        let (result, overflowed) =
            if is_lacking { self.widened_product(a, b)? } else { self.with_overflow(op, a, b)? };
        self.tested = Some(Tested { operation: (op, left, right), result });
        self.to_bool(overflowed)
    }

    pub(super) fn compare(&self, op: CompareOp, left: Value, right: Value) -> Translated<'c> {
        let builder = &self.builder;
        let predicate = integer_predicate(op, self.scalar(left).is_signed());
        let bit = match (self.value(left)?, self.value(right)?) {
            (BasicValueEnum::FloatValue(a), BasicValueEnum::FloatValue(b)) => {
                builder.build_float_compare(float_predicate(op), a, b, "")?
            }
            (BasicValueEnum::PointerValue(a), BasicValueEnum::PointerValue(b)) => {
                builder.build_int_compare(predicate, a, b, "")?
            }
            (a, b) => {
                builder.build_int_compare(predicate, a.into_int_value(), b.into_int_value(), "")?
            }
        };
        self.to_bool(bit)
    }

    pub(super) fn cast(&self, value: Value, to: TypeId) -> Translated<'c> {
        let builder = &self.builder;
        let from_signed = self.scalar(value).is_signed();
        let to_signed = to.scalar().is_some_and(Scalar::is_signed);
        Ok(match (self.value(value)?, self.unit.ty(to)) {
            (BasicValueEnum::FloatValue(from), BasicTypeEnum::FloatType(ty)) => {
                builder.build_float_cast(from, ty, "")?.into()
            }
            (BasicValueEnum::FloatValue(from), ty) if to_signed => {
                builder.build_float_to_signed_int(from, ty.into_int_type(), "")?.into()
            }
            (BasicValueEnum::FloatValue(from), ty) => {
                builder.build_float_to_unsigned_int(from, ty.into_int_type(), "")?.into()
            }
            (from, BasicTypeEnum::FloatType(ty)) if from_signed => {
                builder.build_signed_int_to_float(from.into_int_value(), ty, "")?.into()
            }
            (from, BasicTypeEnum::FloatType(ty)) => {
                builder.build_unsigned_int_to_float(from.into_int_value(), ty, "")?.into()
            }
            (from, ty) => {
                let from = from.into_int_value();
                builder.build_int_cast_sign_flag(from, ty.into_int_type(), from_signed, "")?.into()
            }
        })
    }

    pub(super) fn bitcast(&self, value: Value, to: TypeId) -> Translated<'c> {
        Ok(match (self.value(value)?, self.unit.ty(to)) {
            (BasicValueEnum::IntValue(bits), BasicTypeEnum::PointerType(ty)) => {
                self.builder.build_int_to_ptr(bits, ty, "")?.into()
            }
            (BasicValueEnum::PointerValue(address), BasicTypeEnum::IntType(ty)) => {
                self.builder.build_ptr_to_int(address, ty, "")?.into()
            }
            (value, ty) => self.builder.build_bit_cast(value, ty, "")?,
        })
    }
}

fn integer_predicate(op: CompareOp, is_signed: bool) -> IntPredicate {
    let (signed, unsigned) = match op {
        CompareOp::Eq => return IntPredicate::EQ,
        CompareOp::Ne => return IntPredicate::NE,
        CompareOp::Lt => (IntPredicate::SLT, IntPredicate::ULT),
        CompareOp::Le => (IntPredicate::SLE, IntPredicate::ULE),
        CompareOp::Gt => (IntPredicate::SGT, IntPredicate::UGT),
        CompareOp::Ge => (IntPredicate::SGE, IntPredicate::UGE),
    };
    if is_signed { signed } else { unsigned }
}

/// Only `!=` holds if either side is a NaN.
fn float_predicate(op: CompareOp) -> FloatPredicate {
    match op {
        CompareOp::Eq => FloatPredicate::OEQ,
        CompareOp::Ne => FloatPredicate::UNE,
        CompareOp::Lt => FloatPredicate::OLT,
        CompareOp::Le => FloatPredicate::OLE,
        CompareOp::Gt => FloatPredicate::OGT,
        CompareOp::Ge => FloatPredicate::OGE,
    }
}
