//! `const`, `constexpr`, and evaluation at compile time.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{BinaryOp, Code, Diagnostic, Fault, Number, Scalar, Span, arithmetic};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::types::Site;
use crate::termina::ast;

/// The most expression nodes that one `constexpr` may expand to, counting those that it names.
const MAX_EXPANSION: u64 = 1 << 20;
const MAX_EXPANSION_DEPTH: u32 = 2 * crate::termina::parse::MAX_EXPRESSION_DEPTH as u32;

#[derive(Default)]
pub struct Folding {
    /// Constant expressions that involve a `const` or a float. They follow the run-time rules,
    /// while arithmetic on literals alone is stricter.
    lenient: FxHashSet<ExprId>,
    /// A constant is required here, so a trap is an error.
    required: bool,
    /// A `constexpr` is not evaluated until it is used, so its faults wait here.
    deferring: Option<Vec<Diagnostic>>,
    deferred: FxHashMap<ConstantId, Vec<Diagnostic>>,
    /// Nodes and depth after substitution.
    expansions: FxHashMap<ConstantId, (u64, u32)>,
}

impl Checker<'_> {
    pub(super) fn number(&self, expr: ExprId) -> Option<Number> {
        let expr = &self.program.exprs[expr];
        Some(Number { bits: expr.constant?, ty: expr.ty.scalar()? })
    }

    pub(super) fn literal(&mut self, number: Number, hexadecimal: bool, span: Span) -> ExprId {
        let expr = self.add(ExprKind::Literal { hexadecimal }, TypeId::of(number.ty), span);
        self.program.exprs[expr].constant = Some(number.bits);
        expr
    }

    pub(super) fn constant_item(
        &mut self,
        origin: Origin,
        stored: bool,
        in_ram: bool,
        ty: &ast::Type<'_>,
        value: &ast::Expr<'_>,
    ) -> Definition {
        let ty = self.resolve(ty, if stored { Site::Const } else { Site::Local });
        self.folding.deferring = (!stored).then(Vec::new);
        let value = if stored {
            self.constant(value, ty, "the value of a `const`")
        } else {
            self.right_side(value, ty)
        };
        let faults = self.folding.deferring.take().unwrap_or_default();
        let (nodes, depth) = self.expansion(value);
        if nodes > MAX_EXPANSION || depth > MAX_EXPANSION_DEPTH {
            let message = "this is too large once each `constexpr` in it is substituted";
            self.report(
                Diagnostic::new(Code::LimitExceeded, origin.span, message)
                    .help("make a part of it a function"),
            );
            return Definition::Broken;
        }
        let placement = if in_ram { Placement::Ram } else { Placement::Best };
        let id = self.program.constants.alloc(Constant { origin, ty, value, stored, placement });
        self.folding.deferred.insert(id, faults);
        self.folding.expansions.insert(id, if stored { (0, 0) } else { (nodes, depth) });
        Definition::Constant(id)
    }

    /// The size and depth that substitution adds to an expression.
    fn expansion(&self, expr: ExprId) -> (u64, u32) {
        let expr = &self.program.exprs[expr];
        match expr.kind {
            _ if expr.constant.is_some() => (0, 0),
            ExprKind::Constant(constant) => {
                let (nodes, depth) = self.folding.expansions[&constant];
                let mut operands = 1;
                self.program.exprs[self.program.constants[constant].value]
                    .kind
                    .operands(|_| operands += 1);
                (
                    nodes + if self.program.constants[constant].stored { 0 } else { operands },
                    depth + 1,
                )
            }
            _ => {
                let (mut nodes, mut depth) = (1, 0);
                expr.kind.operands(|operand| {
                    let (more, below) = self.expansion(operand);
                    (nodes, depth) = (nodes + more, depth.max(below));
                });
                (nodes, depth + 1)
            }
        }
    }

    pub(super) fn use_constant(&mut self, id: ConstantId, span: Span) -> ExprId {
        for fault in self.folding.deferred.remove(&id).unwrap_or_default() {
            self.report_fold(fault.related(span, "evaluated for this use"));
        }
        let Constant { ty, value, stored, .. } = self.program.constants[id];
        if self.ty_of(value) == TypeId::ERROR {
            return self.poison(span);
        }
        let expr = self.add(ExprKind::Constant(id), ty, span);
        self.program.exprs[expr].constant = self.program.exprs[value].constant;
        if stored || self.folding.lenient.contains(&value) {
            self.folding.lenient.insert(expr);
        }
        expr
    }

    /// Checks an expression whose value must be known now. `what` names its role.
    pub(super) fn constant(&mut self, expr: &ast::Expr<'_>, ty: TypeId, what: &str) -> ExprId {
        let outer = std::mem::replace(&mut self.folding.required, true);
        let value = self.right_side(expr, ty);
        self.folding.required = outer;
        let Some(culprit) = self.first_variable(value).map(|culprit| &self.program.exprs[culprit])
        else {
            return value;
        };
        if culprit.ty == TypeId::ERROR {
            return self.poison(expr.span);
        }
        let error =
            Diagnostic::new(Code::NotConstant, culprit.span, format!("{what} must be a constant"));
        let error = error.label("this is known only at run time");
        self.fail(match culprit.kind {
            _ if what == "a loop bound" => {
                let bound = self.quote(expr.span);
                error.help(format!(
                    "loop to a constant maximum and stop early with a guard, such as `while i < {bound}`"
                ))
            }
            ExprKind::Local(local) => {
                error.related(self.program.locals[local].span, "a variable, even if it never changes")
            }
            _ => error,
        })
    }

    /// The first part of an expression that keeps it from being constant.
    fn first_variable(&self, id: ExprId) -> Option<ExprId> {
        let expr = &self.program.exprs[id];
        let mut found = None;
        match expr.kind {
            _ if expr.constant.is_some() => return None,
            ExprKind::Constant(constant) if !self.program.constants[constant].stored => {
                return self.first_variable(self.program.constants[constant].value).map(|_| id);
            }
            ExprKind::Binary { .. } | ExprKind::Compare { .. } | ExprKind::Cast(_) => {}
            _ if expr.kind.is_initializer() => {}
            _ => return Some(id),
        }
        expr.kind.operands(|operand| found = found.or_else(|| self.first_variable(operand)));
        found.or((!expr.kind.is_initializer()).then_some(id))
    }

    pub(super) fn length(&mut self, expr: &ast::Expr<'_>) -> Option<u64> {
        // A length is evaluated even inside a `constexpr` that is never used.
        let deferring = self.folding.deferring.take();
        let len = self.constant(expr, TypeId::USIZE, "a length");
        self.folding.deferring = deferring;
        self.program.exprs[len].constant
    }

    fn report_fold(&mut self, diagnostic: Diagnostic) {
        match &mut self.folding.deferring {
            Some(deferred) => deferred.push(diagnostic),
            None => self.report(diagnostic),
        }
    }

    fn is_strict(&self, expr: ExprId) -> bool {
        self.number(expr).is_some_and(|number| !number.ty.is_float() && !number.ty.is_fixed())
            && !self.folding.lenient.contains(&expr)
    }

    /// Adds an operation, with its value if its operands have theirs.
    pub(super) fn operation(&mut self, kind: ExprKind, ty: Scalar, span: Span) -> ExprId {
        let (mut strict, mut all_literals, mut hexadecimal) =
            (!ty.is_float() && !ty.is_fixed(), true, false);
        kind.operands(|operand| {
            strict &= self.is_strict(operand);
            match self.program.exprs[operand].kind {
                ExprKind::Literal { hexadecimal: hex } => hexadecimal |= hex,
                _ => all_literals = false,
            }
        });
        let value = match self.evaluate(&kind, ty, strict, span) {
            Ok(value) => value,
            Err(problem) if strict || self.folding.required => {
                self.report_fold(Diagnostic::new(Code::ConstantTraps, span, problem));
                return self.poison(span);
            }
            Err(problem) => {
                self.report_fold(
                    Diagnostic::new(Code::AlwaysTraps, span, "this will trap when it runs")
                        .label(problem),
                );
                None
            }
        };
        if let Some(value) = value.filter(|_| strict && all_literals) {
            return self.literal(value, hexadecimal, span);
        }
        let expr = self.add(kind, TypeId::of(ty), span);
        self.program.exprs[expr].constant = value.map(|value| value.bits);
        if value.is_some() && !strict {
            self.folding.lenient.insert(expr);
        }
        expr
    }

    fn evaluate(
        &mut self,
        kind: &ExprKind,
        ty: Scalar,
        strict: bool,
        span: Span,
    ) -> Result<Option<Number>, String> {
        let bits = self.pointer_bits();
        match *kind {
            ExprKind::Compare { op, left, right } => Ok(self
                .number(left)
                .zip(self.number(right))
                .map(|(a, b)| Number::from_bool(op.apply(a, b)))),
            ExprKind::Cast(operand) => {
                let Some(value) = self.number(operand) else { return Ok(None) };
                match arithmetic::cast(value, ty, bits) {
                    Ok(result) if !strict || result.as_integer() == value.as_integer() => {
                        Ok(Some(result))
                    }
                    _ => Err(format!("{value} does not fit in `{ty}`")),
                }
            }
            ExprKind::Binary { op, left, right } => {
                let Some(b) = self.number(right) else { return Ok(None) };
                // Zero never overflows, so it brings out just the faults that the right side alone causes.
                let known = self.number(left);
                let a = known.unwrap_or(Number { ty, bits: 0 });
                let result =
                    op.apply(a, b, bits).map_err(|fault| describe(fault, op, a, b, bits))?;
                if strict && ty.is_unsigned() && op.exact(a, b, bits) != Ok(result.as_integer()) {
                    let message =
                        format!("{a} {} {b} wraps round to {result} in `{ty}`", op.symbol());
                    self.report_fold(Diagnostic::new(Code::LiteralWraps, span, message));
                }
                Ok(known.map(|_| result))
            }
            _ => Ok(None),
        }
    }
}

fn describe(fault: Fault, op: BinaryOp, left: Number, right: Number, pointer_bits: u32) -> String {
    let width = left.ty.bits(pointer_bits).into();
    fault.describe(if op.overflow(left.ty) == Some(fault) {
        [left.bits, right.bits, width]
    } else {
        [right.bits, width, 0]
    })
}
