//! Side effects that C, which the reference generates, could reorder or skip.
//!
//! This file finds effects where none may stand. `order` finds those that clash with each other.

mod order;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Linter;
use super::walk::{self, Place};

/// `bodies` has each function after those that it calls.
pub fn check(linter: &mut Linter<'_>, bodies: &[FunctionId], kept_checks: &FxHashSet<ExprId>) {
    let program = linter.program;
    let mut search = Search {
        linter,
        kept_checks,
        effectful: FxHashMap::default(),
        reported: FxHashSet::default(),
        is_quiet: false,
    };
    for &id in bodies {
        let mut first = None;
        walk::each_stmt(&program.functions[id].body, &mut |stmt| {
            first = first.or(search.stmt(&stmt.kind));
        });
        if let Some(effect) = first {
            search.effectful.insert(id, effect);
        }
    }
    order::check(linter);
}

#[derive(Clone, Copy)]
struct Effect {
    kind: EffectKind,
    span: Span,
    /// The call that leads to it, if it is in the body of another function.
    call: Option<Span>,
}

#[derive(Clone, Copy)]
enum EffectKind {
    Write,
    MutableMethod,
    Location,
    Check,
}

impl Effect {
    fn label(self, lint: Diagnostic) -> Diagnostic {
        let what = match self.kind {
            EffectKind::Write => "this call writes through `&mut`",
            EffectKind::MutableMethod => "this method takes `&mut self`",
            EffectKind::Location => "this is an access to a `loc`",
            EffectKind::Check => "this keeps its run-time check, which may trap",
        };
        match self.call {
            Some(_) => lint.label("this call has one in its body").related(self.span, what),
            None => lint.label(what),
        }
    }

    /// Where it is, in the expression that it was found in.
    fn site(self) -> Span {
        self.call.unwrap_or(self.span)
    }
}

struct Search<'s, 'l> {
    linter: &'s mut Linter<'l>,
    kept_checks: &'s FxHashSet<ExprId>,
    /// The first effect in each body that has one.
    effectful: FxHashMap<FunctionId, Effect>,
    reported: FxHashSet<Span>,
    /// Whether the search is inside an index, where the reference does not look for these lints.
    is_quiet: bool,
}

impl Search<'_, '_> {
    fn stmt(&mut self, stmt: &StmtKind) -> Option<Effect> {
        let effect = self.first_of(walk::own_exprs(stmt));
        if let StmtKind::For { guard: Some(_), .. } = stmt {
            let help = "keep the result in a variable, and update it in the loop's body";
            self.forbid(effect, Code::EffectInGuard, "the guard of a loop", help);
        }
        effect
    }

    /// Searches all of `exprs`, and returns the first effect in them.
    fn first_of(&mut self, exprs: Vec<ExprId>) -> Option<Effect> {
        let mut first = None;
        for expr in exprs {
            first = first.or(self.expr(expr));
        }
        first
    }

    fn expr(&mut self, id: ExprId) -> Option<Effect> {
        let expr = &self.linter.program.exprs[id];
        let mut operands = Vec::new();
        expr.kind.operands(|operand| operands.push(operand));
        match expr.kind {
            ExprKind::Field { .. } | ExprKind::Index { .. } | ExprKind::Slice { .. } => {
                self.place(id)
            }
            ExprKind::ShortCircuit { any, left, right } => {
                let left = self.expr(left);
                let right = self.expr(right);
                let position =
                    if any { "the right side of `||`" } else { "the right side of `&&`" };
                let help = "compute it beforehand, or under an `if` of its own";
                self.forbid(right, Code::EffectMayBeSkipped, position, help);
                left.or(right)
            }
            ExprKind::Struct(_) | ExprKind::List(_) | ExprKind::Fill(_) => self.elements(operands),
            ExprKind::Call { callee: Callee::Assert | Callee::AssertEq, .. } => None,
            ExprKind::Call { callee: Callee::Function(callee), .. } => {
                let inner = self.first_of(operands);
                self.call(callee, expr).or(inner)
            }
            _ => self.first_of(operands).or(self.check(id)),
        }
    }

    fn elements(&mut self, elements: Vec<ExprId>) -> Option<Effect> {
        let mut first = None;
        for element in elements {
            let effect = self.expr(element);
            let help = "compute it beforehand, with `let`";
            self.forbid(effect, Code::EffectInInitializer, "an element of this initializer", help);
            first = first.or(effect);
        }
        first
    }

    fn place(&mut self, id: ExprId) -> Option<Effect> {
        let program = self.linter.program;
        let place = Place::of(program, id);
        let outer = std::mem::replace(&mut self.is_quiet, true);
        let in_index = self.first_of(place.indices(program));
        self.is_quiet = outer;
        if place.is_located(program) {
            let span = program.exprs[id].span;
            return Some(Effect { kind: EffectKind::Location, span, call: None });
        }
        place.steps.iter().find_map(|&step| self.check(step)).or(in_index)
    }

    fn check(&self, id: ExprId) -> Option<Effect> {
        if !self.kept_checks.contains(&id) {
            return None;
        }
        Some(Effect {
            kind: EffectKind::Check,
            span: self.linter.program.exprs[id].span,
            call: None,
        })
    }

    fn call(&self, callee: FunctionId, call: &Expr) -> Option<Effect> {
        let program = self.linter.program;
        let kind = if !walk::written_places(program, call).is_empty() {
            EffectKind::Write
        } else if is_mutable_method(program, callee) {
            EffectKind::MutableMethod
        } else {
            return Some(Effect { call: Some(call.span), ..*self.effectful.get(&callee)? });
        };
        Some(Effect { kind, span: call.span, call: None })
    }

    /// Reports an effect that was found in `position`, where none may be.
    fn forbid(&mut self, effect: Option<Effect>, code: Code, position: &str, help: &str) {
        if let Some(effect) = effect
            && !self.is_quiet
            && self.reported.insert(effect.site())
        {
            let lint =
                Diagnostic::new(code, effect.site(), format!("{position} has a side effect"));
            self.linter.report(effect.label(lint).help(help));
        }
    }
}

fn is_mutable_method(program: &Program, function: FunctionId) -> bool {
    matches!(
        program.functions[function].kind,
        FunctionKind::Member { role: Role::Method, receiver: Receiver::Mutable, .. }
    )
}
