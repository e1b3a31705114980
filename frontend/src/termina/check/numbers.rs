//! Number literals, which take their type from their context unless they state one.

use terminac_base::{Code, Diagnostic, Number, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use crate::termina::ast::{self, ExprKind as Syntax, Literal, Operator};

const PARSED: &str = "the parser accepted these digits";

impl Checker<'_> {
    /// Reports literals that nothing gives a type. `likely` is the integer type to suggest.
    pub(super) fn report_untyped(&mut self, expr: &ast::Expr<'_>, likely: &str) -> ExprId {
        let mut first = expr;
        while let Syntax::Binary { left, .. } = first.kind {
            first = left;
        }
        let is_float = matches!(first.kind, Syntax::Number { literal: Literal::Float { .. }, .. });
        let text = self.quote(first.span).trim_matches(['(', ')']);
        let help = format!("give it one: `{text} : {}`", if is_float { "f32" } else { likely });
        self.discard([expr]);
        let message = "nothing here gives this literal a type";
        self.fail(Diagnostic::new(Code::UntypedLiteral, first.span, message).help(help))
    }

    /// Passes the expected type down to the bare literals that decide an expression's type.
    pub(super) fn check_untyped(&mut self, expr: &ast::Expr<'_>, expected: TypeId) -> ExprId {
        match expr.kind {
            Syntax::Binary { operator: Operator::Arithmetic(op), left, right } => {
                let left = self.check(left, expected);
                // If the left side did not suit the type, the right would only repeat the message.
                let right = if op.is_shift() {
                    self.shift_amount(right)
                } else {
                    self.check(right, self.ty_of(left))
                };
                self.arithmetic(op, left, right, expr.span)
            }
            Syntax::Number { literal, .. } => self.number_literal(literal, expected, expr.span),
            _ => self.poison(expr.span),
        }
    }

    pub(super) fn number_literal(
        &mut self,
        literal: &Literal<'_>,
        ty: TypeId,
        span: Span,
    ) -> ExprId {
        if ty == TypeId::ERROR {
            return self.poison(span);
        }
        match (*literal, ty.scalar()) {
            (Literal::Integer { magnitude, negative, oversized, hexadecimal }, Some(ty))
                if ty.is_integer() =>
            {
                let value = if negative { -i128::from(magnitude) } else { magnitude.into() };
                if oversized || !ty.holds(value, self.pointer_bits()) {
                    return self.out_of_range(ty, span);
                }
                self.literal(Number::wrapping(ty, value, self.pointer_bits()), hexadecimal, span)
            }
            (Literal::Integer { magnitude, negative, oversized, .. }, Some(ty))
                if ty.is_fixed() =>
            {
                let magnitude = if oversized { f64::INFINITY } else { magnitude as f64 };
                self.fixed_literal(with_sign(magnitude, negative), ty, span)
            }
            (Literal::Float { digits, negative }, Some(ty)) if ty.is_fixed() => {
                self.fixed_literal(with_sign(digits.parse().expect(PARSED), negative), ty, span)
            }
            (Literal::Float { digits, negative }, Some(ty)) if ty.is_float() => {
                // The digits are parsed at the type's own precision, so that they are rounded once.
                let magnitude = match ty {
                    Scalar::F32 => digits.parse::<f32>().expect(PARSED).into(),
                    _ => digits.parse().expect(PARSED),
                };
                self.literal(Number::from_float(ty, with_sign(magnitude, negative)), false, span)
            }
            _ => self.fail(self.literal_mismatch(literal, ty, span)),
        }
    }

    fn fixed_literal(&mut self, value: f64, ty: Scalar, span: Span) -> ExprId {
        let stored = (value * ty.scale() as f64).round() as i128;
        if !ty.holds(stored, self.pointer_bits()) {
            return self.out_of_range(ty, span);
        }
        self.literal(Number::wrapping(ty, stored, self.pointer_bits()), false, span)
    }

    fn out_of_range(&mut self, ty: Scalar, span: Span) -> ExprId {
        let (least, greatest) = ty.range(self.pointer_bits());
        let least = Number::wrapping(ty, least, self.pointer_bits());
        let greatest = Number::wrapping(ty, greatest, self.pointer_bits());
        let here = if ty == Scalar::Usize { " on this target" } else { "" };
        let message = format!("this literal does not fit in `{ty}`");
        let help = format!("`{ty}` holds {least} to {greatest}{here}");
        self.fail(Diagnostic::new(Code::LiteralOutOfRange, span, message).help(help))
    }

    /// Words the error for a literal of a kind that cannot have the type `ty`.
    fn literal_mismatch(&self, literal: &Literal<'_>, ty: TypeId, span: Span) -> Diagnostic {
        let found = match literal {
            Literal::Integer { .. } => "an integer",
            Literal::Float { .. } => "a float",
        };
        let message = format!("expected `{}`, found {found} literal", self.type_name(ty));
        let error = Diagnostic::new(Code::TypeMismatch, span, message);
        match (*literal, ty.scalar()) {
            (Literal::Integer { magnitude, negative, .. }, Some(Scalar::F32 | Scalar::F64)) => {
                let sign = if negative { "-" } else { "" };
                error.help(format!("write `{sign}{magnitude}.0`"))
            }
            (_, Some(Scalar::Bool)) => error.help("write `true` or `false`"),
            _ => error,
        }
    }
}

fn with_sign(magnitude: f64, negative: bool) -> f64 {
    if negative { -magnitude } else { magnitude }
}
