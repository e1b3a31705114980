//! Fixed-point operations, as integer operations on the stored values.

use terminac_base::{BinaryOp, CompareOp, Fault, Number, Scalar, Span};

use super::Lowerer;
use crate::*;

impl Lowerer<'_> {
    /// A product or a quotient, rescaled toward zero. The divisor is not zero.
    pub(super) fn rescaled(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        ty: Scalar,
        span: Span,
    ) -> Value {
        let wide = TypeId::of(if ty == Scalar::R8 { Scalar::I16 } else { Scalar::I32 });
        let left = self.b.cast(left, wide);
        let right = self.b.cast(right, wide);
        let one = self.b.integer(wide, ty.scale());
        let (factor, divisor) = if op == BinaryOp::Mul { (right, one) } else { (one, right) };
        let product = self.b.binary(BinaryOp::Mul, left, factor);
        let exact = self.b.binary(BinaryOp::Div, product, divisor);
        self.require_within(exact, ty.range(0), span);
        self.b.cast(exact, TypeId::of(ty.stored()))
    }

    /// A cast of which one side or both are fixed-point.
    pub(super) fn fixed_cast(
        &mut self,
        value: Value,
        from: Scalar,
        to: Scalar,
        span: Span,
    ) -> Value {
        let result = TypeId::of(to.stored());
        if from.is_float() {
            let scale = self.b.number(Number::from_float(from, to.scale() as f64));
            let scaled = self.b.binary(BinaryOp::Mul, value, scale);
            return self.fallible(Op::Cast(scaled), result, Fault::FloatToInteger, span);
        }
        if to.is_float() {
            let stored = self.b.cast(value, result);
            let scale = self.b.number(Number::from_float(to, from.scale() as f64));
            return self.b.binary(BinaryOp::Div, stored, scale);
        }
        let (least, greatest) = to.range(self.b.module.target.pointer_bits());
        if from.scale() > to.scale() {
            let divisor = self.b.integer(self.b.body.ty(value), from.scale() / to.scale());
            let shortened = self.b.binary(BinaryOp::Div, value, divisor);
            self.require_within(shortened, (least, greatest), span);
            return self.b.cast(shortened, result);
        }
        let factor = to.scale() / from.scale();
        self.require_within(value, (least / factor, greatest / factor), span);
        let value = self.b.cast(value, result);
        let factor = self.b.integer(result, factor);
        if from == to { value } else { self.b.binary(BinaryOp::Mul, value, factor) }
    }

    fn require_within(&mut self, value: Value, (least, greatest): (i128, i128), span: Span) {
        let ty = self.b.body.ty(value).scalar().expect("only a scalar has a range");
        let (lowest, highest) = ty.range(self.b.module.target.pointer_bits());
        if lowest < least {
            let holds = self.b.compare_with(CompareOp::Ge, value, least);
            self.b.guard(holds, &[], self.trap(Fault::FixedOverflow, span));
        }
        if highest > greatest {
            let holds = self.b.compare_with(CompareOp::Le, value, greatest);
            self.b.guard(holds, &[], self.trap(Fault::FixedOverflow, span));
        }
    }
}
