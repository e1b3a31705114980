//! Trap edges become comparisons, branches and calls of the handler.

use terminac_base::{BinaryOp, CompareOp, Fault, Scalar, arithmetic};

use super::handler::Handler;
use crate::*;

/// The place in a body where one trap edge is being replaced.
struct Site<'s, 'm> {
    b: &'s mut Builder<'m>,
    handler: &'s Handler,
    trap: Trap,
}

impl Site<'_, '_> {
    fn raise_if(&mut self, failed: Value, fault: Fault, values: &[Value]) {
        let position = self.b.position;
        let after = self.b.begin_when(failed);
        self.handler.raise(self.b, fault, self.trap, values);
        self.b.position = position;
        self.b.switch_to(after);
    }

    fn raise_when(
        &mut self,
        op: CompareOp,
        left: Value,
        right: Value,
        fault: Fault,
        values: &[Value],
    ) {
        let failed = self.b.compare(op, left, right);
        self.raise_if(failed, fault, values);
    }

    fn guard(&mut self, holds: Value, values: &[Value]) {
        let failed = self.b.compare_with(CompareOp::Eq, holds, 0);
        self.raise_if(failed, self.trap.fault, values);
    }

    fn check(&mut self, value: Value, check: Check) {
        let (op, limit) = match check {
            Check::NonZero => (CompareOp::Eq, 0),
            Check::Shift(width) => (CompareOp::Ge, width.into()),
            Check::Index(len) => (CompareOp::Ge, len),
            Check::Slice { upper, len, count } => return self.slice(value, upper, len, count),
        };
        let limit = self.b.integer(self.b.body.ty(value), limit.into());
        self.raise_when(op, value, limit, check.fault(), &[value, limit]);
    }

    fn slice(&mut self, lower: Value, upper: Value, len: u64, count: u64) {
        let len = self.b.usize(len);
        let count = self.b.usize(count);
        self.raise_when(CompareOp::Gt, upper, len, Fault::SliceEnd, &[upper, len]);
        self.raise_when(CompareOp::Gt, lower, upper, Fault::SliceReversed, &[lower, upper]);
        let actual = self.b.binary(BinaryOp::Sub, upper, lower);
        self.raise_when(CompareOp::Ne, actual, count, Fault::SliceLength, &[lower, upper, count]);
    }

    fn overflow(&mut self, op: BinaryOp, left: Value, right: Value, scalar: Scalar) {
        let b = &mut *self.b;
        let ty = TypeId::of(scalar);
        let pointer_bits = b.module.target.pointer_bits();
        let failed = match op {
            // Only the least number divided by -1 overflows.
            BinaryOp::Div => {
                let is_least = b.compare_with(CompareOp::Eq, left, scalar.range(pointer_bits).0);
                let after = b.begin_when(is_least);
                let minus_one = b.integer(ty, -1);
                let width = b.integer(TypeId::U8, scalar.bits(pointer_bits).into());
                self.raise_when(
                    CompareOp::Eq,
                    right,
                    minus_one,
                    self.trap.fault,
                    &[left, right, width],
                );
                return self.b.end_when(after);
            }
            // The result fits exactly when shifting back restores the operand.
            BinaryOp::Shl => {
                let bits = b.cast(left, TypeId::of(scalar.unsigned()));
                let shifted = b.binary(BinaryOp::Shl, bits, right);
                let shifted = b.cast(shifted, ty);
                let restored = b.binary(BinaryOp::Shr, shifted, right);
                b.compare(CompareOp::Ne, restored, left)
            }
            _ => b.compute(Op::Overflows(op, left, right), TypeId::BOOL),
        };
        let width = b.integer(TypeId::U8, scalar.bits(pointer_bits).into());
        self.raise_if(failed, self.trap.fault, &[left, right, width]);
    }
}

/// A cast from a float has a value only if the float is above one bound and below another. Returns
/// each comparison, its bound, and the values that a trap reports.
pub fn guard_float_cast(
    b: &mut Builder<'_>,
    value: Value,
    to: TypeId,
) -> [(CompareOp, Value, [Value; 2]); 2] {
    let pointer_bits = b.module.target.pointer_bits();
    let (from, to) = b.body.ty(value).scalar().zip(to.scalar()).expect("a cast is between scalars");
    let (below, above) = arithmetic::cast_bounds(from, to, pointer_bits);
    let report = [value, b.integer(TypeId::U8, from.bits(pointer_bits).into())];
    [(CompareOp::Gt, b.number(below), report), (CompareOp::Lt, b.number(above), report)]
}

pub fn expand(b: &mut Builder<'_>, mut inst: Inst, handler: &mut Handler) {
    let Some(trap) = inst.trap.take().map(|trap| b.body.traps[trap]) else { return b.push(inst) };
    let mut site = Site { b, handler, trap };
    match (&inst.op, inst.result) {
        (Op::Guard(holds, values), _) => return site.guard(*holds, values),
        (&Op::Check(value, check), Some(result)) => {
            site.check(value, check);
            handler.checked.insert(result, value);
            return;
        }
        (&Op::Binary(op, left, right), _) if let Some(scalar) = site.b.body.ty(left).scalar() => {
            site.overflow(op, left, right, scalar)
        }
        (&Op::Cast(value), Some(result)) => {
            let to = site.b.body.ty(result);
            for (op, bound, report) in guard_float_cast(site.b, value, to) {
                let holds = site.b.compare(op, value, bound);
                site.guard(holds, &report);
            }
        }
        _ => {}
    }
    b.push(inst);
}
