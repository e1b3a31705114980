//! The warning for an assignment that may drop the high byte.

use terminac_base::{BinaryOp, Code, Diagnostic};

use super::Checker;
use crate::ik::ast::{Expr, ExprKind, Operator, Use};
use crate::ik::types::{Numeric, Type};

fn literal(expr: &Expr<'_>) -> Option<u32> {
    if let ExprKind::Integer { value, .. } = expr.kind { Some(value) } else { None }
}

/// How many bits it takes to write a value.
fn length(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

impl<'a> Checker<'a, '_> {
    pub(super) fn warn_of_narrowing(&mut self, value: &Expr<'a>, place: &Expr<'a>, to: Type<'a>) {
        let (ExprKind::Variable(Use(name, _))
        | ExprKind::Element(Use(name, _), _)
        | ExprKind::Constant(name)) = place.kind
        else {
            return;
        };
        let from = self.natural(value);
        let is_byte = match to {
            Type::Number(Numeric { bits: 8, fraction: 0, name, .. }) => name != Numeric::BOOL.name,
            _ => false,
        };
        let is_word = matches!(from, Type::Number(Numeric { bits: 16, fraction: 0, .. }));
        if !is_byte || !is_word || literal(value).is_some() || self.bits(value) <= 8 {
            return;
        }
        if self.body.narrowed.insert(name.text) {
            let message =
                format!("this `{from}` loses its high byte in `{}`, which is `{to}`", name.text);
            let help = format!(
                "if that is meant, mask it with `& 0xFF`, or declare a `{to}` with this value"
            );
            self.report(Diagnostic::new(Code::Narrowing, value.span, message).help(help));
        }
    }

    /// How many bits a value evidently needs.
    fn bits(&mut self, expr: &Expr<'a>) -> u32 {
        use BinaryOp::*;
        if let Some(value) = literal(expr) {
            return length(value);
        }
        let ExprKind::Binary(Operator::Arithmetic(op), ref sides) = expr.kind else {
            return self.natural(expr).numeric().bits;
        };
        if matches!(op, Add | Sub | Mul | Shl) {
            return self.natural(expr).numeric().bits;
        }
        let left = self.bits(&sides[0]);
        let right = self.bits(&sides[1]);
        match (op, literal(&sides[1])) {
            (Shr, Some(amount)) => left.saturating_sub(amount),
            (Div, Some(divisor)) if divisor.is_power_of_two() => {
                left.saturating_sub(divisor.ilog2())
            }
            (Shr | Div, _) => left,
            (Rem, Some(divisor @ 1..)) => length(divisor - 1),
            (And | Rem, _) => left.min(right),
            _ => left.max(right),
        }
    }
}
