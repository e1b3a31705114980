//! Arithmetic, comparisons and casts.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, types};
use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_mir::*;

use super::function::Translator;
use super::items::machine_type;

impl Translator<'_> {
    fn is_signed(&self, value: Value) -> bool {
        self.body.ty(value).scalar().is_some_and(Scalar::is_signed)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> ir::Value {
        let (a, b, signed, float) =
            (self.value(left), self.value(right), self.is_signed(left), self.ty(left).is_float());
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
        let (a, b) = (self.value(left), self.value(right));
        let (_, overflowed) = match op {
            BinaryOp::Add => self.builder.ins().sadd_overflow(a, b),
            BinaryOp::Sub => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        overflowed
    }

    pub(super) fn compare(&mut self, op: CompareOp, left: Value, right: Value) -> ir::Value {
        let (a, b) = (self.value(left), self.value(right));
        if self.ty(left).is_float() {
            use FloatCC::*;
            let conditions =
                [Equal, NotEqual, LessThan, LessThanOrEqual, GreaterThan, GreaterThanOrEqual];
            return self.builder.ins().fcmp(conditions[op as usize], a, b);
        }
        use IntCC::*;
        let signed = [
            Equal,
            NotEqual,
            SignedLessThan,
            SignedLessThanOrEqual,
            SignedGreaterThan,
            SignedGreaterThanOrEqual,
        ][op as usize];
        let condition = if self.is_signed(left) { signed } else { signed.unsigned() };
        self.builder.ins().icmp(condition, a, b)
    }

    fn resize(&mut self, value: ir::Value, signed: bool, to: ir::Type) -> ir::Value {
        match self.builder.func.dfg.value_type(value).bits().cmp(&to.bits()) {
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => self.builder.ins().ireduce(to, value),
            std::cmp::Ordering::Less if signed => self.builder.ins().sextend(to, value),
            std::cmp::Ordering::Less => self.builder.ins().uextend(to, value),
        }
    }

    pub(super) fn cast(&mut self, operand: Value, result: TypeId) -> ir::Value {
        let (value, signed, from, to) = (
            self.value(operand),
            self.is_signed(operand),
            self.ty(operand),
            machine_type(self.types, result),
        );
        // Only `u64` needs the slower unsigned conversions: every other integer fits an `i64`.
        match (from.is_float(), to.is_float()) {
            (true, true) if from == to => value,
            (true, true) if to == types::F64 => self.builder.ins().fpromote(to, value),
            (true, true) => self.builder.ins().fdemote(to, value),
            (true, false)
                if to == types::I64 && result.scalar().is_some_and(Scalar::is_unsigned) =>
            {
                self.builder.ins().fcvt_to_uint_sat(to, value)
            }
            (true, false) => {
                let whole = self.builder.ins().fcvt_to_sint_sat(types::I64, value);
                self.resize(whole, true, to)
            }
            (false, true) if from == types::I64 && !signed => {
                self.builder.ins().fcvt_from_uint(to, value)
            }
            (false, true) => {
                let wide = self.resize(value, signed, types::I64);
                self.builder.ins().fcvt_from_sint(to, wide)
            }
            (false, false) => self.resize(value, signed, to),
        }
    }
}
