//! Arithmetic, comparisons and casts.

use std::cmp::Ordering;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types};
use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_mir::*;

use super::function::Translator;
use super::items::machine_type;

impl Translator<'_> {
    fn is_signed(&self, value: Value) -> bool {
        self.body.ty(value).scalar().is_some_and(Scalar::is_signed)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> ir::Value {
        let a = self.value(left);
        let b = self.value(right);
        let signed = self.is_signed(left);
        let float = self.ty(left).is_float();
        let ins = self.builder.ins();
        match op {
            BinaryOp::Add if float => ins.fadd(a, b),
            BinaryOp::Sub if float => ins.fsub(a, b),
            BinaryOp::Mul if float => ins.fmul(a, b),
            BinaryOp::Div if float => ins.fdiv(a, b),
            BinaryOp::Add => ins.iadd(a, b),
            BinaryOp::Sub => ins.isub(a, b),
            BinaryOp::Mul => ins.imul(a, b),
            BinaryOp::Div if signed => ins.sdiv(a, b),
            BinaryOp::Div => ins.udiv(a, b),
            // Cranelift defines `MIN % -1` as zero.
            BinaryOp::Rem if signed => ins.srem(a, b),
            BinaryOp::Rem => ins.urem(a, b),
            BinaryOp::And => ins.band(a, b),
            BinaryOp::Or => ins.bor(a, b),
            BinaryOp::Xor => ins.bxor(a, b),
            BinaryOp::Shl => ins.ishl(a, b),
            BinaryOp::Shr if signed => ins.sshr(a, b),
            BinaryOp::Shr => ins.ushr(a, b),
        }
    }

    pub(super) fn overflows(&mut self, op: BinaryOp, left: Value, right: Value) -> ir::Value {
        let a = self.value(left);
        let b = self.value(right);
        let (_, overflowed) = match op {
            BinaryOp::Add => self.builder.ins().sadd_overflow(a, b),
            BinaryOp::Sub => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        overflowed
    }

    pub(super) fn compare(&mut self, op: CompareOp, left: Value, right: Value) -> ir::Value {
        let a = self.value(left);
        let b = self.value(right);
        let (float, signed) = match op {
            CompareOp::Eq => (FloatCC::Equal, IntCC::Equal),
            CompareOp::Ne => (FloatCC::NotEqual, IntCC::NotEqual),
            CompareOp::Lt => (FloatCC::LessThan, IntCC::SignedLessThan),
            CompareOp::Le => (FloatCC::LessThanOrEqual, IntCC::SignedLessThanOrEqual),
            CompareOp::Gt => (FloatCC::GreaterThan, IntCC::SignedGreaterThan),
            CompareOp::Ge => (FloatCC::GreaterThanOrEqual, IntCC::SignedGreaterThanOrEqual),
        };
        if self.ty(left).is_float() {
            return self.builder.ins().fcmp(float, a, b);
        }
        let condition = if self.is_signed(left) { signed } else { signed.unsigned() };
        self.builder.ins().icmp(condition, a, b)
    }

    fn resize(&mut self, value: ir::Value, signed: bool, to: ir::Type) -> ir::Value {
        let from = self.builder.func.dfg.value_type(value);
        match from.bits().cmp(&to.bits()) {
            Ordering::Equal => value,
            Ordering::Greater => self.builder.ins().ireduce(to, value),
            Ordering::Less if signed => self.builder.ins().sextend(to, value),
            Ordering::Less => self.builder.ins().uextend(to, value),
        }
    }

    pub(super) fn bitcast(&mut self, operand: Value, to: ir::Type) -> ir::Value {
        let value = self.value(operand);
        if self.ty(operand) == to {
            return value;
        }
        self.builder.ins().bitcast(to, MemFlagsData::new(), value)
    }

    pub(super) fn cast(&mut self, operand: Value, result: TypeId) -> ir::Value {
        let value = self.value(operand);
        let signed = self.is_signed(operand);
        let from = self.ty(operand);
        let to = machine_type(self.types, result);
        // Only `u64` needs the slower unsigned conversions: every other integer fits an `i64`.
        let is_from_u64 = from == types::I64 && !signed;
        let is_to_u64 = to == types::I64 && result.scalar().is_some_and(Scalar::is_unsigned);
        match (from, to) {
            (types::F32, types::F32) | (types::F64, types::F64) => value,
            (types::F32, types::F64) => self.builder.ins().fpromote(to, value),
            (types::F64, types::F32) => self.builder.ins().fdemote(to, value),
            (types::F32 | types::F64, _) if is_to_u64 => {
                self.builder.ins().fcvt_to_uint_sat(to, value)
            }
            (types::F32 | types::F64, _) => {
                let whole = self.builder.ins().fcvt_to_sint_sat(types::I64, value);
                self.resize(whole, true, to)
            }
            (_, types::F32 | types::F64) if is_from_u64 => {
                self.builder.ins().fcvt_from_uint(to, value)
            }
            (_, types::F32 | types::F64) => {
                let wide = self.resize(value, signed, types::I64);
                self.builder.ins().fcvt_from_sint(to, wide)
            }
            _ => self.resize(value, signed, to),
        }
    }
}
