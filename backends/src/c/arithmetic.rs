//! Operators, written so that they are defined and exact whether `int` has 16 bits or 32.

use terminac_base::{BinaryOp, Scalar};
use terminac_mir::*;

use super::ast::Expr;
use super::avr;
use super::context::Feature;
use super::helpers::Helper;
use super::writer::Writer;

/// Whether C may promote this type to `int`.
fn is_narrow(ty: Scalar) -> bool {
    matches!(ty, Scalar::U8 | Scalar::U16 | Scalar::I8 | Scalar::I16)
}

impl Writer<'_, '_> {
    /// A literal has the C type that its value needs, which may be narrower than its own.
    fn is_literal(&self, value: Value) -> bool {
        self.body
            .constant(value)
            .is_some_and(|constant| !matches!(constant.spelling, Spelling::Named(_)))
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        trap: Option<TrapId>,
    ) -> Expr {
        let ty = self.scalar(left);
        if ty.is_float() {
            return self.float_binary(op, left, right);
        }
        let may_be_minus_one = self.body.number(right).is_none_or(|n| n.as_integer() == -1);
        let helper = if trap.is_some() {
            Helper::Checked(op, ty)
        } else if op == BinaryOp::Rem && ty.is_signed() && may_be_minus_one {
            Helper::Remainder(ty)
        } else {
            return self.unchecked_binary(op, left, right);
        };
        let args = vec![self.value(left), self.value(right)];
        self.call_helper(helper, args, trap)
    }

    fn float_binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Expr {
        let ty = self.scalar(left);
        let a = self.value(left);
        let b = self.value(right);
        self.context.need_scalar(ty);
        self.context.need(Feature::Floats);
        let may_be_zero = self.body.number(left).is_none_or(|number| number.as_float() == 0.0);
        let is_converted = matches!(self.definition(right), Some(Op::Cast(_)));
        if op == BinaryOp::Sub && may_be_zero && is_converted {
            return self.call_helper(Helper::Difference(ty), vec![a, b], None);
        }
        Expr::binary(op.symbol(), a, b)
    }

    /// Writes an integer operation with C's own operator, and the casts that make that exact.
    fn unchecked_binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Expr {
        let ty = self.scalar(left);
        let name = self.context.scalar_name(ty);
        let mut a = self.value(left);
        let b = self.value(right);
        if op.is_shift() {
            self.note_shift(ty, right);
        }
        let has_literal = self.is_literal(left) || self.is_literal(right);
        let literals_decide_type =
            self.is_literal(left) && (op.is_shift() || self.is_literal(right));
        // Shifting a negative number left is undefined even when the result would fit.
        let shifts_as_unsigned = op == BinaryOp::Shl && ty.is_signed();
        if shifts_as_unsigned {
            a = a.cast(self.context.scalar_name(ty.unsigned()));
        } else if op == BinaryOp::Mul && matches!(ty, Scalar::U8 | Scalar::U16) && !has_literal {
            // C would promote both sides to `int`, in which the product could overflow.
            a = a.cast("unsigned");
        } else if !is_narrow(ty) && literals_decide_type {
            a = a.cast(name);
        }
        let result = Expr::binary(op.symbol(), a, b);
        if is_narrow(ty) || shifts_as_unsigned { result.cast(name) } else { result }
    }

    /// Records what a shift of a `ty` takes for granted of the C compiler.
    fn note_shift(&mut self, ty: Scalar, amount: Value) {
        if ty.is_signed() {
            self.context.need(Feature::SignedShift);
        }
        if ty != Scalar::Usize {
            return;
        }
        if let Some(amount) = self.body.number(amount) {
            self.context.need_size_bits(amount.bits as u32 + 1);
        } else if self.is_unchecked(amount) {
            // The amount was proved only to be less than the width of the target's `usize`.
            self.context.need_size_bits(self.context.module.target.pointer_bits());
        }
    }

    pub fn check(&mut self, value: Value, check: Check, trap: Option<TrapId>) -> Expr {
        let mut args = vec![self.value(value)];
        let helper = match check {
            Check::NonZero => Helper::NonZero(self.scalar(value)),
            Check::Shift(width) => {
                args.push(self.context.size_literal(width.into()));
                Helper::Shift
            }
            Check::Index(len) => {
                args.push(self.context.size_literal(len));
                Helper::Index
            }
            Check::Slice { upper, len, count } => {
                args.push(self.value(upper));
                args.push(self.context.size_literal(len));
                args.push(self.context.size_literal(count));
                Helper::Slice
            }
        };
        self.call_helper(helper, args, trap)
    }

    pub fn cast(&mut self, value: Value, to: TypeId, trap: Option<TrapId>) -> Expr {
        let module = self.context.module;
        let mut operand = self.value(value);
        let from = self.scalar(value);
        if let Some(to) = to.scalar() {
            if trap.is_some() {
                return self.call_helper(Helper::FromFloat(from, to), vec![operand], trap);
            }
            let is_constant = self.body.constant(value).is_some();
            if !is_constant && avr::misjudges_cast(&module.target, from, to) {
                let narrowed = operand.cast(self.context.scalar_name(to));
                return self.call_helper(Helper::Narrow(to), vec![narrowed], None);
            }
            if from == Scalar::U16 && to == Scalar::Usize && module.capabilities.raw_addresses {
                return operand;
            }
            if from.is_signed() && to.is_unsigned() && self.signed_bits(value) < to.bits(64) {
                return self.wrap(operand, from, to);
            }
        }
        // C's `char` may be signed, but the source's is not.
        if from == Scalar::Char {
            operand = operand.cast("unsigned char");
        }
        operand.cast(self.context.type_name(to))
    }

    /// Casts a signed value to a wider unsigned type, by way of [`Helper::Wrap`].
    fn wrap(&mut self, mut operand: Expr, from: Scalar, to: Scalar) -> Expr {
        let parameter = Helper::wrapped_from(to);
        if from.bits(0) > parameter.bits(0) {
            operand = operand.cast(self.context.scalar_name(parameter));
        }
        self.call_helper(Helper::Wrap(to), vec![operand], None)
    }

    /// The width of a signed value, or of the narrower one that casts have made it from.
    fn signed_bits(&self, mut value: Value) -> u32 {
        let mut bits = self.scalar(value).bits(0);
        while let Some(&Op::Cast(inner)) = self.definition(value)
            && self.scalar(inner).is_signed()
        {
            value = inner;
            bits = bits.min(self.scalar(inner).bits(0));
        }
        bits
    }

    pub fn bitcast(&mut self, value: Value, to: TypeId) -> Expr {
        let from = self.body.ty(value);
        let name = self.context.type_name(to);
        if let Some(pointer) = self.types.as_pointer(from) {
            let address = if pointer.to == TypeId::VOID {
                self.value(value)
            } else {
                self.raw_address(value)
            };
            let is_same = !pointer.access.unaligned && self.context.type_name(from) == name;
            return if is_same { address } else { address.cast(name) };
        }
        let operand = self.value(value);
        match to.scalar() {
            Some(scalar) => self.reinterpret(operand, self.scalar(value), scalar),
            None => operand.cast(name),
        }
    }

    pub fn reinterpret(&mut self, operand: Expr, from: Scalar, to: Scalar) -> Expr {
        let same_in_c = self.context.scalar_name(from) == self.context.scalar_name(to);
        if same_in_c {
            operand
        } else {
            self.call_helper(Helper::Reinterpret(from, to), vec![operand], None)
        }
    }
}
