//! Arithmetic, comparisons and casts.

use inkwell::intrinsics::Intrinsic;
use inkwell::values::{BasicValueEnum, IntValue};
use inkwell::{FloatPredicate, IntPredicate};
use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_mir::*;

use super::function::Translator;
use crate::Error;

type Translated<'c> = Result<BasicValueEnum<'c>, Error>;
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
        let (builder, ty) = (&self.builder, self.scalar(left));
        if let Some((_, result)) =
            self.tested.take().filter(|&(tested, _)| tested == (op, left, right))
        {
            return Ok(result.into());
        }
        if ty.is_float() {
            let (a, b) =
                (self.value(left)?.into_float_value(), self.value(right)?.into_float_value());
            let result = match op {
                BinaryOp::Add => builder.build_float_add(a, b, ""),
                BinaryOp::Sub => builder.build_float_sub(a, b, ""),
                BinaryOp::Mul => builder.build_float_mul(a, b, ""),
                _ => builder.build_float_div(a, b, ""),
            };
            return Ok(result?.into());
        }
        let a = self.int(left)?;
        let b = builder.build_int_cast_sign_flag(self.int(right)?, a.get_type(), false, "")?;
        // A signed operation that is left has been shown not to overflow.
        let result = match (op, ty.is_signed()) {
            (BinaryOp::Add, false) => builder.build_int_add(a, b, ""),
            (BinaryOp::Add, true) => builder.build_int_nsw_add(a, b, ""),
            (BinaryOp::Sub, false) => builder.build_int_sub(a, b, ""),
            (BinaryOp::Sub, true) => builder.build_int_nsw_sub(a, b, ""),
            (BinaryOp::Mul, false) => builder.build_int_mul(a, b, ""),
            (BinaryOp::Mul, true) => builder.build_int_nsw_mul(a, b, ""),
            (BinaryOp::Div, false) => builder.build_int_unsigned_div(a, b, ""),
            (BinaryOp::Div, true) => builder.build_int_signed_div(a, b, ""),
            (BinaryOp::Rem, false) => builder.build_int_unsigned_rem(a, b, ""),
            (BinaryOp::Rem, true) => {
                // `MIN % -1` is undefined in LLVM, and any remainder by 1 is the same zero.
                let is_minus_one = builder.build_int_compare(
                    IntPredicate::EQ,
                    b,
                    b.get_type().const_all_ones(),
                    "",
                )?;
                let divisor =
                    builder.build_select(is_minus_one, b.get_type().const_int(1, false), b, "")?;
                builder.build_int_signed_rem(a, divisor.into_int_value(), "")
            }
            (BinaryOp::And, _) => builder.build_and(a, b, ""),
            (BinaryOp::Or, _) => builder.build_or(a, b, ""),
            (BinaryOp::Xor, _) => builder.build_xor(a, b, ""),
            (BinaryOp::Shl, _) => builder.build_left_shift(a, b, ""),
            (BinaryOp::Shr, signed) => builder.build_right_shift(a, b, signed, ""),
        };
        Ok(result?.into())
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
        let (a, b) = (self.int(left)?, self.int(right)?);
        let is_lacking =
            op == BinaryOp::Mul && !self.unit.adapter.has_checked_product(self.scalar(left));
        let (result, overflowed) =
            if is_lacking { self.widened_product(a, b)? } else { self.with_overflow(op, a, b)? };
        self.tested = Some(((op, left, right), result));
        self.to_bool(overflowed)
    }

    pub(super) fn compare(&self, op: CompareOp, left: Value, right: Value) -> Translated<'c> {
        use IntPredicate::*;
        let predicates = if self.scalar(left).is_signed() {
            [EQ, NE, SLT, SLE, SGT, SGE]
        } else {
            [EQ, NE, ULT, ULE, UGT, UGE]
        };
        let bit = match (self.value(left)?, self.value(right)?) {
            (BasicValueEnum::FloatValue(a), BasicValueEnum::FloatValue(b)) => {
                use FloatPredicate::*;
                self.builder.build_float_compare(
                    [OEQ, UNE, OLT, OLE, OGT, OGE][op as usize],
                    a,
                    b,
                    "",
                )?
            }
            (BasicValueEnum::PointerValue(a), BasicValueEnum::PointerValue(b)) => {
                self.builder.build_int_compare(predicates[op as usize], a, b, "")?
            }
            (a, b) => self.builder.build_int_compare(
                predicates[op as usize],
                a.into_int_value(),
                b.into_int_value(),
                "",
            )?,
        };
        self.to_bool(bit)
    }

    pub(super) fn cast(&self, value: Value, to: TypeId) -> Translated<'c> {
        use inkwell::types::BasicTypeEnum::FloatType;
        let (builder, signed) = (&self.builder, self.scalar(value).is_signed());
        Ok(match (self.value(value)?, self.unit.ty(to)) {
            (BasicValueEnum::FloatValue(from), FloatType(ty)) => {
                builder.build_float_cast(from, ty, "")?.into()
            }
            (BasicValueEnum::FloatValue(from), ty)
                if to.scalar().is_some_and(Scalar::is_signed) =>
            {
                builder.build_float_to_signed_int(from, ty.into_int_type(), "")?.into()
            }
            (BasicValueEnum::FloatValue(from), ty) => {
                builder.build_float_to_unsigned_int(from, ty.into_int_type(), "")?.into()
            }
            (from, FloatType(ty)) if signed => {
                builder.build_signed_int_to_float(from.into_int_value(), ty, "")?.into()
            }
            (from, FloatType(ty)) => {
                builder.build_unsigned_int_to_float(from.into_int_value(), ty, "")?.into()
            }
            (from, ty) => builder
                .build_int_cast_sign_flag(from.into_int_value(), ty.into_int_type(), signed, "")?
                .into(),
        })
    }
}
