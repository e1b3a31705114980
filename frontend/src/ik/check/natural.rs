//! The natural type of an expression, which is the type that it has with no context.

use terminac_base::{BinaryOp, Space};

use super::Checker;
use crate::ik::ast::{Expr, ExprKind, Operator, Prefix};
use crate::ik::types::{Numeric, Type};

/// Whether this is a fractional literal, negated or not.
pub(super) fn is_fraction(expr: &Expr<'_>) -> bool {
    match &expr.kind {
        ExprKind::Prefix(Prefix::Negate, operand) => is_fraction(operand),
        kind => matches!(kind, ExprKind::Fraction(_)),
    }
}

/// The type of `left op right`, whose arithmetic is done as `numeric`. A pointer that has a number
/// added or subtracted stays a pointer, and moves by that many bytes.
pub(super) fn result_type<'a>(
    op: BinaryOp,
    [left, right]: [Type<'a>; 2],
    numeric: Numeric,
) -> Type<'a> {
    match (op, left, right) {
        (BinaryOp::Add | BinaryOp::Sub, Type::Pointer(..), Type::Number(_)) => left,
        (BinaryOp::Add, Type::Number(_), Type::Pointer(..)) => right,
        _ => Type::Number(numeric),
    }
}

impl<'a> Checker<'a, '_> {
    /// The natural type of an expression. This reports nothing, and builds no HIR.
    pub(super) fn natural(&mut self, expr: &Expr<'a>) -> Type<'a> {
        self.try_natural(expr).unwrap_or(Type::Error)
    }

    fn try_natural(&mut self, expr: &Expr<'a>) -> Option<Type<'a>> {
        Some(match expr.kind {
            ExprKind::Integer { value: 0..256, .. } => Type::U8,
            ExprKind::Integer { .. } => Type::U16,
            ExprKind::Fraction(_) => Type::Number(Numeric::R16),
            ExprKind::Text(_) => Type::Pointer(Space::Ram, &Type::U8),
            ExprKind::Constant(name) => self.constants.get(name.text)?.1.ty,
            ExprKind::Function(_) => return None,
            ExprKind::Variable(used) => {
                let variable = self.declaration(used)?;
                if variable.is_array() {
                    Type::Pointer(variable.home, &variable.ty)
                } else {
                    variable.ty
                }
            }
            ExprKind::Element(used, _) => {
                let variable = self.declaration(used)?;
                if variable.is_array() { variable.ty } else { variable.ty.pointee()? }
            }
            ExprKind::Call(name, _) => *self.functions.get(name.text)?.1.result,
            ExprKind::CallVariable(used, _) => match self.declaration(used)?.ty {
                Type::Function(_, &result) => result,
                _ => return None,
            },
            ExprKind::Prefix(Prefix::Not, _) => Type::BOOL,
            ExprKind::Prefix(Prefix::Follow, ref operand) => self.natural(operand).pointee()?,
            ExprKind::Prefix(Prefix::Address, ref operand) => self.address_type(operand)?,
            ExprKind::Prefix(_, ref operand) => Type::Number(self.natural(operand).numeric()),
            ExprKind::Binary(operator @ Operator::Arithmetic(op), ref sides) => {
                if let Some(&known) = self.body.natural.get(&expr.span) {
                    return Some(known);
                }
                let types = self.operand_types(operator, sides);
                let ty = result_type(op, types, types[0].numeric().join(types[1].numeric()));
                self.body.natural.insert(expr.span, ty);
                ty
            }
            ExprKind::Binary(..) => Type::BOOL,
        })
    }

    /// The natural types of both sides. A fractional literal beside an `r8` is an `r8` too, unless
    /// the operation rescales.
    pub(super) fn operand_types(
        &mut self,
        operator: Operator,
        sides: &[Expr<'a>; 2],
    ) -> [Type<'a>; 2] {
        const R8: Type<'_> = Type::Number(Numeric::R8);
        let left = self.natural(&sides[0]);
        let right = self.natural(&sides[1]);
        if let Operator::Arithmetic(BinaryOp::Mul | BinaryOp::Div) = operator {
            return [left, right];
        }
        if (left == R8 && is_fraction(&sides[1])) || (right == R8 && is_fraction(&sides[0])) {
            return [R8, R8];
        }
        [left, right]
    }
}
