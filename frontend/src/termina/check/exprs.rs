//! Expressions. Each is either checked against a known type, or has its type inferred.

use terminac_base::{Number, Scalar};
use terminac_hir::*;

use super::Checker;
use super::calls::Position;
use super::scope::Usage;
use super::sites::Site;
use crate::termina::ast::{self, ExprKind as Syntax};

impl Checker<'_> {
    /// Checks a value against a type. A box stands for its contents unless a box is wanted.
    pub(super) fn check(&mut self, expr: &ast::Expr<'_>, expected: TypeId) -> ExprId {
        if expr.untyped {
            return self.check_untyped(expr, expected);
        }
        let value = if let Syntax::Borrow { mutable, place } = expr.kind {
            self.borrow(mutable, place, Some(expected), expr.span)
        } else if !expr.kind.is_initializer() {
            self.infer(expr)
        } else if expected == TypeId::ERROR {
            self.initializer(expr, expected)
        } else {
            self.misplaced_initializer(expr, Some(expected))
        };
        let value = if self.program.is_box(expected) { value } else { self.unbox(value) };
        let found = self.ty_of(value);
        if found == expected || found == TypeId::ERROR {
            value
        } else if expected == TypeId::ERROR {
            self.poison(expr.span)
        } else {
            self.fail(self.mismatch(expr.span, expected, found))
        }
    }

    /// Checks expressions for mistakes of their own, where an error has left them with no use.
    pub(super) fn discard<'e>(&mut self, exprs: impl IntoIterator<Item = &'e ast::Expr<'e>>) {
        for expr in exprs {
            self.check(expr, TypeId::ERROR);
        }
    }

    /// Infers a value, looking through a box.
    pub(super) fn infer_value(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let value = self.infer(expr);
        self.unbox(value)
    }

    /// The contents of a box. Any other value is returned as it is.
    pub(super) fn unbox(&mut self, value: ExprId) -> ExprId {
        match self.program.type_of(value) {
            Type::Box(held) => {
                self.add(ExprKind::Deref(value), held, self.program.exprs[value].span)
            }
            _ => value,
        }
    }

    pub(super) fn infer(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        if expr.untyped {
            return self.report_untyped(expr, "u32");
        }
        let span = expr.span;
        match expr.kind {
            Syntax::Error => self.poison(span),
            Syntax::Number { literal, ty } => {
                let ty = ty.map_or(TypeId::ERROR, |ty| self.resolve(ty, Site::Anywhere));
                self.number_literal(literal, ty, span)
            }
            Syntax::Bool(value) => self.literal(Number::from_bool(value), false, span),
            Syntax::Character(code) => {
                self.literal(Number { ty: Scalar::Char, bits: code.into() }, false, span)
            }
            Syntax::Null => self.add(ExprKind::Unit, TypeId::UNIT, span),
            Syntax::Name(_)
            | Syntax::Field { .. }
            | Syntax::Index { .. }
            | Syntax::Slice { .. }
            | Syntax::Deref(_) => self.access(expr, Usage::Read),
            Syntax::Borrow { mutable, place } => self.borrow(mutable, place, None, span),
            Syntax::Binary { operator, left, right } => self.binary(operator, left, right, span),
            Syntax::Cast { value, ty } => self.cast(value, ty, span),
            Syntax::Is { place, variant } => self.variant_test(place, variant, span),
            Syntax::Call { callee, args } => self.call(callee, args, span, Position::Operand),
            Syntax::Text(_)
            | Syntax::Variant { .. }
            | Syntax::Struct { .. }
            | Syntax::List(_)
            | Syntax::Fill { .. } => self.misplaced_initializer(expr, None),
        }
    }
}
