//! Expressions. Each is typed in an optional context, which widens the whole computation.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Scalar, Space, Span};
use terminac_hir::{self as hir, ExprId, TypeId};

use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Operator, Prefix, Use};
use crate::ik::types::{Numeric, Type};

fn is_fraction(expr: &Expr<'_>) -> bool {
    match &expr.kind {
        ExprKind::Prefix(Prefix::Negate, operand) => is_fraction(operand),
        kind => matches!(kind, ExprKind::Fraction(_)),
    }
}

/// The type of `left op right`, where the arithmetic is done as `numeric`: a pointer moves by bytes.
fn moved<'a>(op: BinaryOp, [left, right]: [Type<'a>; 2], numeric: Numeric) -> Type<'a> {
    match (op, left, right) {
        (BinaryOp::Add | BinaryOp::Sub, Type::Pointer(..), Type::Number(_)) => left,
        (BinaryOp::Add, Type::Number(_), Type::Pointer(..)) => right,
        _ => Type::Number(numeric),
    }
}

impl<'a> Checker<'a, '_> {
    /// The type that an expression has with no context. This reports nothing.
    pub(super) fn natural(&mut self, expr: &Expr<'a>) -> Type<'a> {
        let variables = self.body.variables;
        let declared = |Use(_, id): Use<'a>| id.map(|id| &variables[id]);
        let pointee = |ty: Type<'a>| if let Type::Pointer(_, &to) = ty { Some(to) } else { None };
        let found = match expr.kind {
            ExprKind::Integer { value, .. } => Some(if value < 256 { Type::U8 } else { Type::U16 }),
            ExprKind::Fraction(_) => Some(Type::Number(Numeric::R16)),
            ExprKind::Text(_) => Some(Type::Pointer(Space::Ram, &Type::U8)),
            ExprKind::Constant(name) => {
                self.constants.get(name.text).map(|(_, constant)| constant.ty)
            }
            ExprKind::Function(_) => None,
            ExprKind::Variable(used) => declared(used).map(|variable| {
                variable.len.map_or(variable.ty, |_| Type::Pointer(variable.home, &variable.ty))
            }),
            ExprKind::Element(used, _) => declared(used).and_then(|variable| {
                variable.len.map_or(pointee(variable.ty), |_| Some(variable.ty))
            }),
            ExprKind::Call(name, _) => {
                self.functions.get(name.text).map(|(_, function)| *function.result)
            }
            ExprKind::CallVariable(used, _) => match declared(used).map(|variable| variable.ty) {
                Some(Type::Function(_, &result)) => Some(result),
                _ => None,
            },
            ExprKind::Prefix(Prefix::Not, _) => Some(Type::BOOL),
            ExprKind::Prefix(Prefix::Follow, ref operand) => pointee(self.natural(operand)),
            ExprKind::Prefix(Prefix::Address, ref operand) => self.address_type(operand),
            ExprKind::Prefix(_, ref operand) => Some(Type::Number(self.natural(operand).numeric())),
            ExprKind::Binary(..) if let Some(&known) = self.body.natural.get(&expr.span) => {
                Some(known)
            }
            ExprKind::Binary(operator @ Operator::Arithmetic(op), ref sides) => {
                let types = self.operand_types(operator, sides);
                let ty = moved(op, types, types[0].numeric().join(types[1].numeric()));
                self.body.natural.insert(expr.span, ty);
                Some(ty)
            }
            ExprKind::Binary(..) => Some(Type::BOOL),
        };
        found.unwrap_or(Type::Error)
    }

    /// Beside an `r8`, a fractional literal is one too, unless the operation rescales.
    fn operand_types(&mut self, operator: Operator, sides: &[Expr<'a>; 2]) -> [Type<'a>; 2] {
        let types = [self.natural(&sides[0]), self.natural(&sides[1])];
        let rescales = matches!(operator, Operator::Arithmetic(BinaryOp::Mul | BinaryOp::Div));
        let short = Type::Number(Numeric::R8);
        [0, 1].map(|side| {
            if !rescales && is_fraction(&sides[side]) && types[1 - side] == short {
                short
            } else {
                types[side]
            }
        })
    }

    /// An expression for a destination of this type.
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
            let error = Diagnostic::new(
                Code::LiteralOutOfRange,
                span,
                format!("literal {value} does not fit in `{ty}`"),
            );
            self.report(error.help(format!(
                "{bits} bits hold {} to {}",
                range.start,
                range.end - 1
            )));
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

    fn computed(&mut self, expr: &Expr<'a>, context: Option<Type<'a>>) -> Typed<'a> {
        match expr.kind {
            ExprKind::Text(bytes) => self.string(bytes, Space::Ram, expr.span),
            ExprKind::Constant(name) if !name.text.starts_with('%') => self.constant(name),
            ExprKind::Function(name) => {
                let help =
                    format!("call it with `{0}()`, or take its address with `&{0}`", name.text);
                self.fail(
                    Diagnostic::new(Code::WrongKindOfName, expr.span, "a function is not a value")
                        .help(help),
                )
            }
            ExprKind::Call(..) | ExprKind::CallVariable(..) => match self.call(expr) {
                Typed { ty: Type::Void, .. } => self.fail(Diagnostic::new(
                    Code::TypeMismatch,
                    expr.span,
                    "this call gives no value",
                )),
                value => value,
            },
            ExprKind::Prefix(Prefix::Address, ref operand) => self.address(operand, expr.span),
            ExprKind::Variable(Use(_, Some(id))) if self.body.variables[id].len.is_some() => {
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
            let value = self.value(
                &sides[side],
                Some(if keeps_scale { types[side] } else { Type::Number(ty) }),
            );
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
        let widening =
            context.map(Type::numeric).filter(|context| !context.is_fixed() || joined.is_fixed());
        let ty = widening.map_or(joined, |context| joined.join(context));
        let [left, right] = self.operands(sides, types, ty);
        let rescales = matches!(op, BinaryOp::Mul | BinaryOp::Div)
            && types.iter().all(|side| side.numeric().is_fixed());
        let result = if rescales {
            self.rescaled(op, [left, right], ty, span)
        } else {
            self.wrapping(op, left, right, span)
        };
        self.relabel(result, moved(op, types, ty))
    }

    /// A product or quotient of two fixed-point values, which is computed at twice their width.
    fn rescaled(&mut self, op: BinaryOp, sides: [ExprId; 2], ty: Numeric, span: Span) -> ExprId {
        if !self.device.reads_flash() || op == BinaryOp::Mul && !self.device.has_multiplier() {
            let message = format!(
                "fixed-point `{}` needs a multiplier, which the {} lacks",
                op.symbol(),
                self.device.name
            );
            self.report(
                Diagnostic::new(Code::NotOnDevice, span, message)
                    .help("scale by an integer instead"),
            );
        }
        let (wide, fraction) = if ty.bits == 8 { (Scalar::I16, 4) } else { (Scalar::I32, 8) };
        let [left, right] = sides.map(|side| self.cast(side, TypeId::of(wide)));
        let one = self.literal(1 << fraction, wide, false, span);
        let product =
            self.wrapping(BinaryOp::Mul, left, if op == BinaryOp::Mul { right } else { one }, span);
        match op {
            BinaryOp::Mul if ty.bits == 8 => {
                let amount = self.literal(fraction.into(), wide, false, span);
                self.wrapping(BinaryOp::Shr, product, amount, span)
            }
            _ => self.wrapping(
                BinaryOp::Div,
                product,
                if op == BinaryOp::Mul { one } else { right },
                span,
            ),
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
                let [left, right] =
                    self.operands(sides, types, types[0].numeric().join(types[1].numeric()));
                hir::ExprKind::Compare { op, left, right }
            }
            ExprKind::Prefix(Prefix::Not, ref operand) => {
                let truth = self.condition(operand);
                match self.program.exprs[truth].kind {
                    hir::ExprKind::Compare { op, left, right } => {
                        hir::ExprKind::Compare { op: op.negated(), left, right }
                    }
                    _ => hir::ExprKind::Compare {
                        op: CompareOp::Eq,
                        left: truth,
                        right: self.literal(0, Scalar::Bool, false, expr.span),
                    },
                }
            }
            _ => {
                let value = self.value(expr, None);
                let numeric = value.ty.numeric();
                let left = self.relabel(value.expr, Type::Number(numeric)).expr;
                hir::ExprKind::Compare {
                    op: CompareOp::Ne,
                    left,
                    right: self.literal(0, numeric.scalar(), false, expr.span),
                }
            }
        };
        self.add(kind, TypeId::BOOL, expr.span)
    }
}
