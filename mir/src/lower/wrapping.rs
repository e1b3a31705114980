//! Arithmetic that has a result for all operands, as [`BinaryOp::wrapping`] defines it.

use terminac_base::{BinaryOp, CompareOp, Scalar};

use super::Lowerer;
use crate::*;

impl Lowerer<'_> {
    pub(super) fn wrapping(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        ty: Scalar,
    ) -> Value {
        let known = self.b.body.number(right).map(|number| number.as_integer());
        let is_defined = match op {
            BinaryOp::Div | BinaryOp::Rem => {
                known.is_some_and(|divisor| divisor != 0 && divisor != -1)
            }
            BinaryOp::Shl | BinaryOp::Shr => {
                known.is_some_and(|amount| (0..ty.bits(0).into()).contains(&amount))
            }
            _ => true,
        };
        if is_defined {
            return on_bits(&mut self.b, op, left, right, ty);
        }
        let helper = self.wrapping_helper(op, ty);
        self.b.call(helper, &[left, right]).expect("the helper has a result")
    }

    fn wrapping_helper(&mut self, op: BinaryOp, scalar: Scalar) -> FunctionId {
        if let Some(&known) = self.wrapping_helpers.get(&(op, scalar)) {
            return known;
        }
        let ty = TypeId::of(scalar);
        let name = self.unique(&format!("wrapping_{}_{scalar}", op.name()));
        let helper = self.b.module.functions.alloc(Function::new(
            name,
            Linkage::Internal,
            vec![ty, ty],
            Some(ty),
        ));
        self.wrapping_helpers.insert((op, scalar), helper);
        define_helper(&mut Builder::new(self.b.module), helper, op, scalar);
        helper
    }
}

/// Writes the function for an operation whose right operand might be out of range.
fn define_helper(b: &mut Builder<'_>, helper: FunctionId, op: BinaryOp, scalar: Scalar) {
    let params = b.begin(helper);
    b.name_all(&params, &["a", "b"]);
    let left = params[0];
    let right = params[1];
    let is_out_of_range = if op.is_shift() {
        let amount = to_unsigned(b, right, scalar);
        b.compare_with(CompareOp::Ge, amount, scalar.bits(0).into())
    } else {
        b.compare_with(CompareOp::Eq, right, 0)
    };
    b.when(is_out_of_range, |b| return_for_out_of_range(b, op, left, scalar));
    if op == BinaryOp::Div && scalar.is_signed() {
        // Dividing the least number by -1 would overflow.
        let negates = b.compare_with(CompareOp::Eq, right, -1);
        b.when(negates, |b| {
            let zero = b.integer(TypeId::of(scalar), 0);
            let negated = on_bits(b, BinaryOp::Sub, zero, left, scalar);
            b.terminate(Terminator::Return(Some(negated)));
        });
    }
    let result = on_bits(b, op, left, right, scalar);
    b.terminate(Terminator::Return(Some(result)));
    b.finish();
}

/// Emits the return of a division by zero, or of a shift by the whole width or more.
fn return_for_out_of_range(b: &mut Builder<'_>, op: BinaryOp, left: Value, scalar: Scalar) {
    let return_number = |b: &mut Builder<'_>, number: i128| {
        let value = b.integer(TypeId::of(scalar), number);
        b.terminate(Terminator::Return(Some(value)));
    };
    if scalar.is_signed() && matches!(op, BinaryOp::Div | BinaryOp::Shr) {
        let negative = b.compare_with(CompareOp::Lt, left, 0);
        b.when(negative, |b| return_number(b, if op == BinaryOp::Div { 1 } else { -1 }));
    }
    match op {
        BinaryOp::Rem => b.terminate(Terminator::Return(Some(left))),
        BinaryOp::Div => return_number(b, -1),
        _ => return_number(b, 0),
    }
}

fn to_unsigned(b: &mut Builder<'_>, value: Value, ty: Scalar) -> Value {
    match b.body.number(value) {
        Some(number) if ty.is_signed() => b.integer(TypeId::of(ty.unsigned()), number.as_integer()),
        _ => b.cast(value, TypeId::of(ty.unsigned())),
    }
}

/// Emits the operation for a divisor or shift amount that is in range. An operation that could
/// overflow is done on unsigned values.
fn on_bits(
    b: &mut Builder<'_>,
    op: BinaryOp,
    mut left: Value,
    mut right: Value,
    ty: Scalar,
) -> Value {
    let may_overflow = op.overflow(ty).is_some() && op != BinaryOp::Div;
    if may_overflow {
        left = to_unsigned(b, left, ty);
    }
    if may_overflow || op.is_shift() {
        right = to_unsigned(b, right, ty);
    }
    let result = b.binary(op, left, right);
    b.cast(result, TypeId::of(ty))
}
