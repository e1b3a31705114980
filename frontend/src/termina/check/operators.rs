//! Binary operators, casts and `is`.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use super::scope::Usage;
use super::sites::Site;
use crate::termina::ast::{self, Operator};

impl Checker<'_> {
    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expr<'_>,
        right: &ast::Expr<'_>,
        span: Span,
    ) -> ExprId {
        match operator {
            Operator::ShortCircuit { any } => {
                let left = self.check(left, TypeId::BOOL);
                let right = self.check(right, TypeId::BOOL);
                self.short_circuit(any, left, right, span)
            }
            Operator::Arithmetic(op) if op.is_shift() => {
                let left = self.infer_value(left);
                let right = self.shift_amount(right);
                self.arithmetic(op, left, right, span)
            }
            Operator::Arithmetic(op) => {
                match self.pair(left, right, op.symbol(), |ty| op.accepts(ty)) {
                    Some((left, right, ty)) => {
                        self.operation(ExprKind::Binary { op, left, right }, ty, span)
                    }
                    None => self.poison(span),
                }
            }
            Operator::Compare(op) => self.compare(op, left, right, span),
        }
    }

    fn compare(
        &mut self,
        op: CompareOp,
        left: &ast::Expr<'_>,
        right: &ast::Expr<'_>,
        span: Span,
    ) -> ExprId {
        if op.is_equality()
            && let ast::ExprKind::Variant { .. } = right.kind
        {
            self.discard([left, right]);
            let test = format!("{} is {}", self.quote(left.span), self.quote(right.span));
            let error = Diagnostic::new(Code::BadOperand, span, "enums cannot be compared");
            return self.fail(error.help(format!("test the variant with `is`: `{test}`")));
        }
        match self.pair(left, right, op.symbol(), |ty| op.accepts(ty)) {
            Some((left, right, _)) => {
                self.operation(ExprKind::Compare { op, left, right }, Scalar::Bool, span)
            }
            None => self.poison(span),
        }
    }

    /// Types two operands that must agree: one with a type of its own lends it to the other.
    pub(super) fn pair(
        &mut self,
        left: &ast::Expr<'_>,
        right: &ast::Expr<'_>,
        symbol: &str,
        accepts: impl Fn(Scalar) -> bool,
    ) -> Option<(ExprId, ExprId, Scalar)> {
        let swapped = left.untyped && !right.untyped;
        let (typed, other) = if swapped { (right, left) } else { (left, right) };
        let first = self.infer_value(typed);
        let ty = self.operand_type(first, symbol, accepts);
        let second = match ty {
            Some(_) if !other.untyped => self.infer_value(other),
            _ => self.check(other, ty.map_or(TypeId::ERROR, TypeId::of)),
        };
        let ty = ty?;
        let found = self.ty_of(second);
        if found == TypeId::of(ty) {
            return Some(if swapped { (second, first, ty) } else { (first, second, ty) });
        }
        if found != TypeId::ERROR {
            let error = self.operand_mismatch(symbol, other.span, ty, found);
            self.report(error.related(typed.span, format!("this is `{ty}`")));
        }
        None
    }

    /// Words the error for an operand of type `found`, where the other one has type `ty`.
    fn operand_mismatch(&self, symbol: &str, span: Span, ty: Scalar, found: TypeId) -> Diagnostic {
        let mut error = self.mismatch(span, TypeId::of(ty), found);
        error.message = format!("the two sides of `{symbol}` have different types");
        if found == TypeId::BOOL && matches!(symbol, "&" | "|" | "^") {
            error =
                error.help(format!("comparisons bind tighter than `{symbol}`: add parentheses"));
        }
        error.label(format!("this is `{}`", self.type_name(found)))
    }

    /// Requires an operand of a type that the operator `symbol` accepts.
    fn operand_type(
        &mut self,
        operand: ExprId,
        symbol: &str,
        accepts: impl Fn(Scalar) -> bool,
    ) -> Option<Scalar> {
        let Expr { ty, span, .. } = self.program.exprs[operand];
        if ty == TypeId::ERROR || ty.scalar().is_some_and(accepts) {
            return ty.scalar();
        }
        let message = format!("`{symbol}` does not work on `{}`", self.type_name(ty));
        let error = Diagnostic::new(Code::BadOperand, span, message);
        let error = match (self.program.types[ty], symbol) {
            (Type::Scalar(Scalar::F32 | Scalar::F64), "==" | "!=" | "assert_eq") => {
                let help = "rounding makes exact equality unreliable: \
                            test that the difference is small";
                error.help(help)
            }
            (Type::Scalar(Scalar::Bool), "&" | "|") => {
                error.help(format!("write `{symbol}{symbol}`"))
            }
            (Type::Scalar(Scalar::Bool), "^") => error.help("write `!=`"),
            (Type::Ref { .. }, _) => {
                error.help(format!("write `*{}` for the value", self.quote(span)))
            }
            (Type::Record(_), _) if self.program.variants(ty).is_some() => {
                error.help("use `is` or `match`")
            }
            _ => error,
        };
        self.report(error);
        None
    }

    pub(super) fn shift_amount(&mut self, amount: &ast::Expr<'_>) -> ExprId {
        let value = if amount.untyped {
            self.report_untyped(amount, "u8")
        } else {
            self.infer_value(amount)
        };
        let ty = self.ty_of(value);
        if ty == TypeId::ERROR || ty.scalar().is_some_and(Scalar::is_unsigned) {
            return value;
        }
        let message =
            format!("a shift amount is an unsigned integer, not `{}`", self.type_name(ty));
        self.fail(Diagnostic::new(Code::BadOperand, amount.span, message))
    }

    /// Builds an operation whose operands are known to agree.
    pub(super) fn arithmetic(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> ExprId {
        match self.operand_type(left, op.symbol(), |ty| op.accepts(ty)) {
            Some(ty) if self.ty_of(right) != TypeId::ERROR => {
                self.operation(ExprKind::Binary { op, left, right }, ty, span)
            }
            _ => self.poison(span),
        }
    }

    pub(super) fn cast(&mut self, value: &ast::Expr<'_>, ty: &ast::Type<'_>, span: Span) -> ExprId {
        let operand = self.infer_value(value);
        let from = self.ty_of(operand);
        let to = self.resolve(ty, Site::Anywhere);
        if from == TypeId::ERROR || to == TypeId::ERROR {
            return self.poison(span);
        }
        if from.scalar().is_some_and(Scalar::is_numeric)
            && let Some(to) = to.scalar()
            && to.is_numeric()
        {
            return self.operation(ExprKind::Cast(operand), to, span);
        }
        let help = match (from, to) {
            (_, TypeId::BOOL) => "compare with zero instead",
            (TypeId::BOOL, _) => "choose the number with an `if`",
            _ => "`as` converts only between number types",
        };
        let message =
            format!("`{}` cannot be cast to `{}`", self.type_name(from), self.type_name(to));
        self.fail(Diagnostic::new(Code::BadCast, span, message).help(help))
    }

    pub(super) fn variant_test(
        &mut self,
        place: &ast::Expr<'_>,
        path: &ast::VariantPath,
        span: Span,
    ) -> ExprId {
        let subject = self.place(place, Usage::Read, "tested with `is`");
        let ty = self.ty_of(subject);
        if ty != TypeId::ERROR && self.program.variants(ty).is_none() {
            let help = match self.program.types[ty] {
                Type::Ref { .. } => Some(format!("write `*{} is ...`", self.quote(place.span))),
                Type::Box(_) => Some("use `match` on a box".to_owned()),
                _ => None,
            };
            let message =
                format!("`is` tests the variant of an enum, but this is `{}`", self.type_name(ty));
            let error = Diagnostic::new(Code::BadOperand, place.span, message);
            return self.fail(error.maybe_help(help));
        }
        let Some(variant) = self.variant_of(path, ty) else { return self.poison(span) };
        let test = self.add(ExprKind::Is { place: subject, variant }, TypeId::BOOL, span);
        if let Some(held) = self.known_variant(subject) {
            self.program.exprs[test].constant = Some((held == variant).into());
            self.folding.lenient.insert(test);
        }
        test
    }
}
