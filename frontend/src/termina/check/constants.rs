//! `const` and `constexpr`, and the places where a constant is required.

use terminac_base::{Code, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::sites::Site;
use crate::termina::ast;

/// The most expression nodes that one `constexpr` may expand to, counting those that it names.
const MAX_EXPANSION: u64 = 1 << 20;
const MAX_EXPANSION_DEPTH: u32 = 2 * crate::MAX_EXPRESSION_DEPTH as u32;

/// The role of a constant that bounds a `for` loop. Its error has a help of its own.
pub const LOOP_BOUND: &str = "a loop bound";

/// The size of an expression once each `constexpr` in it is substituted.
#[derive(Clone, Copy, Default)]
pub struct Expansion {
    nodes: u64,
    depth: u32,
}

impl Checker<'_> {
    pub(super) fn constant_item(
        &mut self,
        origin: Origin,
        stored: bool,
        in_ram: bool,
        ty: &ast::Type<'_>,
        value: &ast::Expr<'_>,
    ) -> Definition {
        let ty = self.resolve(ty, if stored { Site::Const } else { Site::Local });
        self.folding.deferring = if stored { None } else { Some(Vec::new()) };
        let value = if stored { self.stored_value(value, ty) } else { self.right_side(value, ty) };
        let faults = self.folding.deferring.take().unwrap_or_default();
        let expansion = self.expansion(value, stored);
        if expansion.nodes > MAX_EXPANSION || expansion.depth > MAX_EXPANSION_DEPTH {
            let message = "this is too large once each constant in it is substituted";
            let error = Diagnostic::new(Code::LimitExceeded, origin.span, message);
            self.report(error.help("make a part of it a function"));
            return Definition::Broken;
        }
        let placement = if in_ram { Placement::Ram } else { Placement::Best };
        let id = self.program.constants.alloc(Constant { origin, ty, value, stored, placement });
        self.folding.deferred.insert(id, faults);
        self.folding.expansions.insert(id, expansion);
        Definition::Constant(id)
    }

    /// Checks the value of a `const`. If any part is in error all of it is, so that the constants
    /// which are made from its parts are not reported too.
    fn stored_value(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        let errors_before = self.diagnostics.errors();
        let value = self.constant(expr, ty, "the value of a `const`");
        if self.diagnostics.errors() == errors_before { value } else { self.poison(expr.span) }
    }

    /// Measures an expression. A scalar whose value is known counts for nothing. A `const` is
    /// substituted only in the value of another, which `in_const` says that this is.
    fn expansion(&self, expr: ExprId, in_const: bool) -> Expansion {
        let expr = &self.program.exprs[expr];
        if expr.constant.is_some() {
            return Expansion::default();
        }
        if let ExprKind::Constant(id) = expr.kind {
            let constant = &self.program.constants[id];
            if constant.stored && !in_const {
                return Expansion { nodes: 0, depth: 1 };
            }
            // Each use builds the value again, with one node for each of its parts.
            let Expansion { mut nodes, depth } = self.folding.expansions[&id];
            nodes += 1;
            self.program.exprs[constant.value].kind.operands(|_| nodes += 1);
            return Expansion { nodes, depth: depth + 1 };
        }
        let mut total = Expansion { nodes: 1, depth: 1 };
        expr.kind.operands(|operand| {
            let part = self.expansion(operand, in_const);
            total.nodes += part.nodes;
            total.depth = total.depth.max(part.depth + 1);
        });
        total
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
        if !stored && self.is_quiet(value) {
            self.folding.quiet.insert(expr);
        }
        expr
    }

    /// Checks an expression whose value must be known now. `what` names its role.
    pub(super) fn constant(&mut self, expr: &ast::Expr<'_>, ty: TypeId, what: &str) -> ExprId {
        let outer = std::mem::replace(&mut self.folding.required, true);
        let value = self.right_side(expr, ty);
        self.folding.required = outer;
        self.require_constant(value, expr, what)
    }

    /// Does as [`Self::constant`] for an integer of any type. Bare literals are taken as `u32`.
    pub(super) fn constant_integer(&mut self, expr: &ast::Expr<'_>, what: &str) -> ExprId {
        let usual = TypeId::of(Scalar::U32);
        if expr.untyped || expr.kind.is_initializer() {
            return self.constant(expr, usual, what);
        }
        let outer = std::mem::replace(&mut self.folding.required, true);
        let value = self.infer(expr);
        self.folding.required = outer;
        let found = self.ty_of(value);
        if found != TypeId::ERROR && !found.scalar().is_some_and(Scalar::is_integer) {
            return self.fail(self.mismatch(expr.span, usual, found));
        }
        self.require_constant(value, expr, what)
    }

    /// Requires that `value`, which was written as `expr`, is known now.
    fn require_constant(&mut self, value: ExprId, expr: &ast::Expr<'_>, what: &str) -> ExprId {
        let Some(culprit) = self.first_variable(value) else { return value };
        let culprit = &self.program.exprs[culprit];
        if culprit.ty == TypeId::ERROR {
            return self.poison(expr.span);
        }
        let message = format!("{what} must be a constant");
        let mut error = Diagnostic::new(Code::NotConstant, culprit.span, message)
            .label("this is known only at run time");
        if what == LOOP_BOUND {
            let bound = self.quote(expr.span);
            error = error.help(format!(
                "loop to a constant maximum and stop early with a guard, \
                 such as `while i < {bound}`"
            ));
        } else if let ExprKind::Local(local) = culprit.kind {
            let declared = self.program.locals[local].span;
            error = error.related(declared, "a variable, even if it never changes");
        }
        self.fail(error)
    }

    /// The first part of an expression that keeps it from being constant.
    fn first_variable(&self, id: ExprId) -> Option<ExprId> {
        let expr = &self.program.exprs[id];
        if expr.constant.is_some() {
            return None;
        }
        if expr.kind.is_initializer() {
            return self.first_variable_operand(&expr.kind);
        }
        match expr.kind {
            ExprKind::Constant(constant) => {
                let Constant { stored, value, .. } = self.program.constants[constant];
                // A `constexpr` is blamed where it is used, and not where it is declared.
                if stored { None } else { self.first_variable(value).and(Some(id)) }
            }
            ExprKind::Binary { .. }
            | ExprKind::Compare { .. }
            | ExprKind::ShortCircuit { .. }
            | ExprKind::Cast(_) => self.first_variable_operand(&expr.kind).or(Some(id)),
            _ => Some(id),
        }
    }

    fn first_variable_operand(&self, kind: &ExprKind) -> Option<ExprId> {
        let mut found = None;
        kind.operands(|operand| {
            if found.is_none() {
                found = self.first_variable(operand);
            }
        });
        found
    }

    pub(super) fn length(&mut self, expr: &ast::Expr<'_>) -> Option<u64> {
        // A length is evaluated even inside a `constexpr` that is never used.
        let deferring = self.folding.deferring.take();
        let len = self.constant(expr, TypeId::USIZE, "a length");
        self.folding.deferring = deferring;
        self.program.exprs[len].constant
    }
}
