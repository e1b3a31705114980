//! Expressions are either checked against a known type or inferred.

use terminac_base::{Code, Diagnostic, Number, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use super::scope::Usage;
use super::types::Site;
use crate::termina::ast::{self, ExprKind as Syntax, Literal, Operator};

impl Checker<'_> {
    /// Checks a value against a type. A box stands for its contents unless a box is wanted.
    pub(super) fn check(&mut self, expr: &ast::Expr<'_>, expected: TypeId) -> ExprId {
        let value = match expr.kind {
            _ if expr.untyped => return self.check_untyped(expr, expected),
            Syntax::Borrow { mutable, place } => {
                self.borrow(mutable, place, Some(expected), expr.span)
            }
            _ if expr.kind.is_initializer() && expected == TypeId::ERROR => {
                self.initializer(expr, expected)
            }
            _ if expr.kind.is_initializer() => self.misplaced_initializer(expr, Some(expected)),
            _ => self.infer(expr),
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

    /// Checks an expression for mistakes of its own, where an error has left it without a purpose.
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

    pub(super) fn unbox(&mut self, value: ExprId) -> ExprId {
        match self.program.type_of(value) {
            Type::Box(held) => {
                self.add(ExprKind::Deref(value), held, self.program.exprs[value].span)
            }
            _ => value,
        }
    }

    pub(super) fn infer(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let span = expr.span;
        match expr.kind {
            _ if expr.untyped => self.untyped(expr, "u32"),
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
            Syntax::Call { callee, args } => self.call(callee, args, span, false),
            Syntax::Text(_)
            | Syntax::Variant { .. }
            | Syntax::Struct { .. }
            | Syntax::List(_)
            | Syntax::Fill { .. } => self.misplaced_initializer(expr, None),
        }
    }

    /// Reports literals that nothing gives a type. `likely` is the integer type to suggest.
    pub(super) fn untyped(&mut self, expr: &ast::Expr<'_>, likely: &str) -> ExprId {
        let mut first = expr;
        while let Syntax::Binary { left, .. } = first.kind {
            first = left;
        }
        let is_float = matches!(first.kind, Syntax::Number { literal: Literal::Float { .. }, .. });
        let text = self.quote(first.span).trim_matches(['(', ')']);
        let help = format!("give it one: `{text} : {}`", if is_float { "f32" } else { likely });
        self.discard([expr]);
        self.fail(
            Diagnostic::new(
                Code::UntypedLiteral,
                first.span,
                "nothing here gives this literal a type",
            )
            .help(help),
        )
    }

    /// Passes the expected type down to the bare literals that decide an expression's type.
    fn check_untyped(&mut self, expr: &ast::Expr<'_>, expected: TypeId) -> ExprId {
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

    fn number_literal(&mut self, literal: &Literal<'_>, ty: TypeId, span: Span) -> ExprId {
        match (*literal, ty.scalar()) {
            _ if ty == TypeId::ERROR => self.poison(span),
            (Literal::Integer { magnitude, negative, oversized, hexadecimal }, Some(ty))
                if ty.is_integer() =>
            {
                let value = if negative { -i128::from(magnitude) } else { magnitude.into() };
                if !oversized && ty.holds(value, self.pointer_bits()) {
                    return self.literal(
                        Number::wrapping(ty, value, self.pointer_bits()),
                        hexadecimal,
                        span,
                    );
                }
                let (least, greatest) = ty.range(self.pointer_bits());
                let error = Diagnostic::new(
                    Code::LiteralOutOfRange,
                    span,
                    format!("this literal does not fit in `{ty}`"),
                );
                let here = if ty == Scalar::Usize { " on this target" } else { "" };
                self.fail(error.help(format!("`{ty}` holds {least} to {greatest}{here}")))
            }
            (Literal::Integer { magnitude, negative, oversized, .. }, Some(ty))
                if ty.is_fixed() =>
            {
                self.fixed_literal(
                    if oversized { f64::INFINITY } else { magnitude as f64 },
                    negative,
                    ty,
                    span,
                )
            }
            (Literal::Float { digits, negative }, Some(ty)) if ty.is_fixed() => self.fixed_literal(
                digits.parse().expect("the parser accepted these digits"),
                negative,
                ty,
                span,
            ),
            (Literal::Float { digits, negative }, Some(ty)) if ty.is_float() => {
                // Parsed at the type's own precision, so that it is rounded once.
                let parsed = if ty == Scalar::F32 {
                    digits.parse::<f32>().map(f64::from)
                } else {
                    digits.parse()
                };
                let magnitude = parsed.expect("the parser accepted these digits");
                self.literal(
                    Number::from_float(ty, if negative { -magnitude } else { magnitude }),
                    false,
                    span,
                )
            }
            (literal, scalar) => {
                let found =
                    if matches!(literal, Literal::Float { .. }) { "a float" } else { "an integer" };
                let help = match (literal, scalar) {
                    (
                        Literal::Integer { magnitude, negative, .. },
                        Some(Scalar::F32 | Scalar::F64),
                    ) => Some(format!("write `{}{magnitude}.0`", if negative { "-" } else { "" })),
                    (_, Some(Scalar::Bool)) => Some("write `true` or `false`".to_owned()),
                    _ => None,
                };
                let message = format!("expected `{}`, found {found} literal", self.type_name(ty));
                self.fail(Diagnostic::new(Code::TypeMismatch, span, message).maybe_help(help))
            }
        }
    }

    fn fixed_literal(&mut self, magnitude: f64, negative: bool, ty: Scalar, span: Span) -> ExprId {
        let stored =
            (if negative { -magnitude } else { magnitude } * ty.scale() as f64).round() as i128;
        if ty.holds(stored, 0) {
            return self.literal(Number::wrapping(ty, stored, 0), false, span);
        }
        let [least, greatest] =
            <[i128; 2]>::from(ty.range(0)).map(|limit| Number::wrapping(ty, limit, 0));
        let error = Diagnostic::new(
            Code::LiteralOutOfRange,
            span,
            format!("this literal does not fit in `{ty}`"),
        );
        self.fail(error.help(format!("`{ty}` holds {least} to {greatest}")))
    }

    pub(super) fn mismatch(&self, span: Span, expected: TypeId, found: TypeId) -> Diagnostic {
        let (types, text, wanted) =
            (&self.program.types, self.quote(span), self.type_name(expected));
        let simple = !text.contains(' ');
        let operand = if simple { text.to_owned() } else { format!("({text})") };
        let help = match (types[expected], types[found]) {
            (Type::Scalar(to), Type::Scalar(from)) if to.is_numeric() && from.is_numeric() => {
                Some(format!("nothing converts by itself: write `{operand} as {to}`"))
            }
            (Type::Scalar(Scalar::Bool), Type::Scalar(from)) if from.is_integer() => {
                Some(format!("compare it: `{operand} != 0`"))
            }
            (Type::Ref { mutable, to }, _) if to == found => {
                Some(format!("borrow it: `&{}{text}`", if mutable { "mut " } else { "" }))
            }
            (_, Type::Ref { to, .. }) if to == expected && !text.starts_with('&') => {
                Some(format!("write `*{text}`"))
            }
            (Type::Ref { mutable, to }, Type::Ref { to: actual, .. }) if to == actual => {
                match (text.strip_prefix('&'), mutable) {
                    (Some(place), true) => Some(format!("write `&mut {}`", place.trim_start())),
                    (Some(rest), false) => rest
                        .strip_prefix("mut")
                        .map(|place| format!("write `&{}`", place.trim_start())),
                    (None, false) => Some(format!("borrow it again, read-only: `&(*{text})`")),
                    (None, true) => None,
                }
            }
            (Type::Ref { to, .. }, Type::Ref { to: actual, .. }) => {
                match (types[to], types[actual]) {
                    (Type::Array { element, len }, Type::Array { element: same, len: longer })
                        if element == same =>
                    {
                        let message =
                            format!("expected an array of {len} elements, found one of {longer}");
                        let help =
                            (longer > len).then(|| format!("pass a slice, such as `[0 .. {len}]`"));
                        return Diagnostic::new(Code::WrongLength, span, message).maybe_help(help);
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let found = if found == TypeId::UNIT {
            "no value".to_owned()
        } else {
            format!("`{}`", self.type_name(found))
        };
        Diagnostic::new(Code::TypeMismatch, span, format!("expected `{wanted}`, found {found}"))
            .maybe_help(help)
    }
}
