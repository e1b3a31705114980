//! Expressions. Each is typed in an optional context, which widens the whole computation.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Scalar, Space, Span};
use terminac_hir::{self as hir, ExprId, TypeId};

use super::natural::{is_fraction, result_type};
use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Operator, Prefix, Use};
use crate::ik::types::{Numeric, Type};

impl<'a> Checker<'a, '_> {
    /// Checks an expression that is given to a destination of this type, and converts it.
    pub(super) fn given(&mut self, expr: &Expr<'a>, ty: Type<'a>) -> ExprId {
        if let ExprKind::Prefix(Prefix::Negate, ref operand) = expr.kind
            && let ExprKind::Integer { value, .. } = operand.kind
            && !self.require_fit(-i64::from(value), ty, expr.span)
        {
            return self.poison(expr.span).expr;
        }
        let value = self.value(expr, Some(ty));
        self.convert(value, ty)
    }

    /// A literal's bits must fit an integer type, read as either signed or unsigned.
    pub(super) fn require_fit(&mut self, value: i64, ty: Type<'a>, span: Span) -> bool {
        let Numeric { bits, fraction, .. } = ty.numeric();
        let range = -(1 << (bits - 1))..1 << bits;
        let fits = fraction > 0 || ty == Type::Error || range.contains(&value);
        if !fits {
            let message = format!("literal {value} does not fit in `{ty}`");
            let help = format!("{bits} bits hold {} to {}", range.start, range.end - 1);
            self.report(Diagnostic::new(Code::LiteralOutOfRange, span, message).help(help));
        }
        fits
    }

    pub(super) fn value(&mut self, expr: &Expr<'a>, context: Option<Type<'a>>) -> Typed<'a> {
        let span = expr.span;
        let (value, hexadecimal, ty) = match expr.kind {
            ExprKind::Integer { value, hexadecimal } => {
                let ty = context.unwrap_or_else(|| self.natural(expr));
                self.require_fit(value.into(), ty, span);
                (value.into(), hexadecimal, ty.numeric())
            }
            ExprKind::Fraction(value) => {
                let ty = context.map_or(Numeric::R16, Type::numeric);
                ((value * f64::from(1 << ty.fraction)).round() as i128, false, ty)
            }
            _ => return self.computed(expr, context),
        };
        Typed { expr: self.literal(value, ty.scalar(), hexadecimal, span), ty: Type::Number(ty) }
    }

    /// Checks a value that is not a literal number.
    fn computed(&mut self, expr: &Expr<'a>, context: Option<Type<'a>>) -> Typed<'a> {
        match expr.kind {
            ExprKind::Text(bytes) => self.string(bytes, Space::Ram, expr.span),
            ExprKind::Constant(name) if !name.is_alias() => self.constant(name),
            ExprKind::Function(name) => {
                let help =
                    format!("call it with `{0}()`, or take its address with `&{0}`", name.text);
                let message = "a function is not a value";
                self.fail(Diagnostic::new(Code::WrongKindOfName, expr.span, message).help(help))
            }
            ExprKind::Call(..) | ExprKind::CallVariable(..) => {
                let call = self.call(expr);
                if call.ty != Type::Void {
                    return call;
                }
                let message = "this call gives no value";
                self.fail(Diagnostic::new(Code::TypeMismatch, expr.span, message))
            }
            ExprKind::Prefix(Prefix::Address, ref operand) => self.address(operand, expr.span),
            ExprKind::Variable(Use(_, Some(id))) if self.body.variables[id].is_array() => {
                self.address(expr, expr.span)
            }
            ExprKind::Prefix(prefix @ (Prefix::Negate | Prefix::Complement), ref operand) => {
                let operand = self.value(operand, context);
                self.inverted(prefix, operand, expr.span)
            }
            ExprKind::Binary(Operator::Arithmetic(op), ref sides) => {
                self.arithmetic(op, sides, context, expr.span)
            }
            ExprKind::Binary(..) | ExprKind::Prefix(Prefix::Not, _) => {
                let truth = self.condition(expr);
                self.relabel(truth, Type::BOOL)
            }
            _ => {
                let place = self.place(expr);
                self.relabel(place.expr, place.ty)
            }
        }
    }

    /// Builds `-operand` or `~operand`.
    fn inverted(&mut self, prefix: Prefix, operand: Typed<'a>, span: Span) -> Typed<'a> {
        let Typed { expr, ty } = self.relabel(operand.expr, Type::Number(operand.ty.numeric()));
        let scalar = ty.numeric().scalar();
        let expr = match (prefix, self.number(expr), &self.program.exprs[expr].kind) {
            (Prefix::Negate, Some(number), hir::ExprKind::Literal { .. }) => {
                self.literal(-number.as_integer(), scalar, false, span)
            }
            (Prefix::Negate, ..) => {
                let zero = self.literal(0, scalar, false, span);
                self.wrapping(BinaryOp::Sub, zero, expr, span)
            }
            _ => {
                let ones = self.literal(-1, scalar, !scalar.is_signed(), span);
                self.wrapping(BinaryOp::Xor, expr, ones, span)
            }
        };
        Typed { expr, ty }
    }

    /// Evaluates both sides in the context `ty`, and converts them to it.
    fn operands(
        &mut self,
        sides: &[Expr<'a>; 2],
        types: [Type<'a>; 2],
        ty: Numeric,
    ) -> [ExprId; 2] {
        [0, 1].map(|side| {
            let keeps_scale = is_fraction(&sides[side]) && types[side] == Type::Number(Numeric::R8);
            let context = if keeps_scale { types[side] } else { Type::Number(ty) };
            let value = self.value(&sides[side], Some(context));
            self.relabel(value.expr, Type::Number(ty)).expr
        })
    }

    fn arithmetic(
        &mut self,
        op: BinaryOp,
        sides: &[Expr<'a>; 2],
        context: Option<Type<'a>>,
        span: Span,
    ) -> Typed<'a> {
        let types = self.operand_types(Operator::Arithmetic(op), sides);
        let joined = types[0].numeric().join(types[1].numeric());
        let ty = match context.map(Type::numeric) {
            // A fixed-point context does not make integer arithmetic fixed-point.
            Some(context) if !context.is_fixed() || joined.is_fixed() => joined.join(context),
            _ => joined,
        };
        let [left, right] = self.operands(sides, types, ty);
        let rescales = matches!(op, BinaryOp::Mul | BinaryOp::Div)
            && types.iter().all(|side| side.numeric().is_fixed());
        let result = if rescales {
            self.rescaled(op, [left, right], ty, span)
        } else {
            self.wrapping(op, left, right, span)
        };
        self.relabel(result, result_type(op, types, ty))
    }

    /// A product or quotient of two fixed-point values, which is computed at twice their width.
    fn rescaled(&mut self, op: BinaryOp, sides: [ExprId; 2], ty: Numeric, span: Span) -> ExprId {
        if !self.device.reads_flash() || (op == BinaryOp::Mul && !self.device.has_multiplier()) {
            let symbol = op.symbol();
            let device = self.device.name;
            let message =
                format!("fixed-point `{symbol}` needs a multiplier, which the {device} lacks");
            let error = Diagnostic::new(Code::NotOnDevice, span, message);
            self.report(error.help("scale by an integer instead"));
        }
        let (wide, fraction) = if ty.bits == 8 { (Scalar::I16, 4) } else { (Scalar::I32, 8) };
        let [left, right] = sides.map(|side| self.cast(side, TypeId::of(wide)));
        let one = self.literal(1 << fraction, wide, false, span);
        if op == BinaryOp::Div {
            let scaled = self.wrapping(BinaryOp::Mul, left, one, span);
            return self.wrapping(BinaryOp::Div, scaled, right, span);
        }
        // A product of `r8` rounds down, and one of `r16` rounds toward zero.
        let product = self.wrapping(BinaryOp::Mul, left, right, span);
        if ty.bits == 8 {
            let amount = self.literal(fraction.into(), wide, false, span);
            self.wrapping(BinaryOp::Shr, product, amount, span)
        } else {
            self.wrapping(BinaryOp::Div, product, one, span)
        }
    }

    /// Whether an expression is not zero, as an HIR `bool`.
    pub(super) fn condition(&mut self, expr: &Expr<'a>) -> ExprId {
        let kind = match expr.kind {
            ExprKind::Binary(Operator::ShortCircuit { any }, ref sides) => {
                hir::ExprKind::ShortCircuit {
                    any,
                    left: self.condition(&sides[0]),
                    right: self.condition(&sides[1]),
                }
            }
            ExprKind::Binary(operator @ Operator::Compare(op), ref sides) => {
                let types = self.operand_types(operator, sides);
                let joined = types[0].numeric().join(types[1].numeric());
                let [left, right] = self.operands(sides, types, joined);
                hir::ExprKind::Compare { op, left, right }
            }
            ExprKind::Prefix(Prefix::Not, ref operand) => {
                let truth = self.condition(operand);
                match self.program.exprs[truth].kind {
                    hir::ExprKind::Compare { op, left, right } => {
                        hir::ExprKind::Compare { op: op.negated(), left, right }
                    }
                    _ => {
                        let right = self.literal(0, Scalar::Bool, false, expr.span);
                        hir::ExprKind::Compare { op: CompareOp::Eq, left: truth, right }
                    }
                }
            }
            _ => {
                let value = self.value(expr, None);
                let numeric = value.ty.numeric();
                let left = self.relabel(value.expr, Type::Number(numeric)).expr;
                let right = self.literal(0, numeric.scalar(), false, expr.span);
                hir::ExprKind::Compare { op: CompareOp::Ne, left, right }
            }
        };
        self.add(kind, TypeId::BOOL, expr.span)
    }
}
