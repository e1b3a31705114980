//! Blocks and statements.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Checker;
use super::scope::Usage;
use super::types::Site;
use crate::termina::ast::{self, StmtKind as Syntax};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block<'_>) -> Block {
        let depth = self.scope.depth();
        let stmts = block
            .stmts
            .iter()
            .map(|stmt| Stmt { kind: self.stmt(stmt), span: stmt.span })
            .collect();
        self.leave_scope(depth);
        Block { stmts, span: block.span }
    }

    fn stmt(&mut self, stmt: &ast::Stmt<'_>) -> StmtKind {
        match stmt.kind {
            Syntax::Declare { mutable, name, ty, value } => {
                let ty = self.resolve(ty, Site::Local);
                let value = self.right_side(value, ty);
                let local =
                    self.new_local(name, ty, if mutable { LocalKind::Var } else { LocalKind::Let });
                self.bind(local);
                StmtKind::Declare { local, value }
            }
            Syntax::Assign { place, value } => {
                let place = self.place(place, Usage::Assigned, "assigned to");
                let place = self.unbox(place);
                let errors = self.diagnostics.errors();
                self.require_mutable(place, false);
                let ty = if errors == self.diagnostics.errors() {
                    self.ty_of(place)
                } else {
                    TypeId::ERROR
                };
                StmtKind::Assign { place, value: self.right_side(value, ty) }
            }
            Syntax::Expr(expr) => StmtKind::Expr(self.effect(expr)),
            Syntax::If { arms, otherwise } => StmtKind::If {
                arms: arms
                    .iter()
                    .map(|(condition, body)| (self.condition(condition), self.block(body)))
                    .collect(),
                otherwise: otherwise.map(|body| self.block(body)),
            },
            Syntax::For(for_loop) => self.for_loop(for_loop),
            Syntax::Match { subject, cases } => self.matching(subject, cases),
            Syntax::Return(value) => StmtKind::Return(self.result(value, stmt.span)),
            Syntax::Continue(call) => StmtKind::Continue(self.continuation(call)),
            Syntax::Reboot => StmtKind::Reboot,
        }
    }

    fn effect(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let is_call = matches!(expr.kind, ast::ExprKind::Call { .. } | ast::ExprKind::Error);
        let value = if is_call { self.infer(expr) } else { self.check(expr, TypeId::ERROR) };
        let ty = self.ty_of(value);
        if is_call && [TypeId::UNIT, TypeId::ERROR].contains(&ty) {
            return value;
        }
        self.fail(if is_call {
            Diagnostic::new(
                Code::DiscardedValue,
                expr.span,
                "the result of this call is thrown away",
            )
            .help(format!("store it with `let result : {} = ...;` and use it", self.type_name(ty)))
        } else {
            Diagnostic::new(Code::DiscardedValue, expr.span, "this expression does nothing")
        })
    }

    fn condition(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let condition = self.check(expr, TypeId::BOOL);
        if let Some(value) = self.number(condition) {
            self.report(Diagnostic::new(
                Code::ConstantCondition,
                expr.span,
                format!("this condition is always {value}"),
            ));
        }
        condition
    }

    fn for_loop(&mut self, for_loop: &ast::For<'_>) -> StmtKind {
        let mut ty = self.resolve(for_loop.iterator.ty, Site::Anywhere);
        if ty != TypeId::ERROR && !ty.scalar().is_some_and(|scalar| scalar.is_integer()) {
            let message = format!("an iterator is an integer, not `{}`", self.type_name(ty));
            self.report(Diagnostic::new(Code::TypeNotAllowed, for_loop.iterator.ty.span, message));
            ty = TypeId::ERROR;
        }
        let [lower, upper] =
            [for_loop.lower, for_loop.upper].map(|bound| self.constant(bound, ty, "a loop bound"));
        if let (Some(first), Some(end)) = (self.number(lower), self.number(upper))
            && first.as_integer() >= end.as_integer()
        {
            let span = for_loop.lower.span.to(for_loop.upper.span);
            let error = Diagnostic::new(
                Code::EmptyRange,
                span,
                format!("the range {first} .. {end} is empty"),
            );
            self.report(error.help("a loop counts upwards, and stops before its upper bound"));
        }
        let depth = self.scope.depth();
        let iterator = self.new_local(for_loop.iterator.name, ty, LocalKind::Iterator);
        self.bind(iterator);
        let guard = for_loop.guard.map(|guard| self.condition(guard));
        let body = self.block(&for_loop.body);
        self.leave_scope(depth);
        StmtKind::For { iterator, lower, upper, guard, body }
    }

    fn result(&mut self, value: Option<&ast::Expr<'_>>, span: Span) -> Option<ExprId> {
        let function = &self.program.functions[self.body.function?];
        let (ty, declared, name) =
            (function.result, function.origin.span, self.name(function.origin.name));
        let error = match (value, ty) {
            (None, TypeId::UNIT | TypeId::ERROR) => return None,
            (Some(value), _) if ty != TypeId::UNIT => return Some(self.check(value, ty)),
            (Some(value), _) => {
                Diagnostic::new(Code::TypeMismatch, value.span, format!("`{name}` has no result"))
                    .related(declared, "declared without `-> type`")
            }
            (None, _) => Diagnostic::new(Code::TypeMismatch, span, "this `return` needs a value")
                .related(declared, format!("returns `{}`", self.type_name(ty))),
        };
        self.report(error);
        self.discard(value);
        None
    }

    fn continuation(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let call = match expr.kind {
            ast::ExprKind::Call { callee, args } => self.call(callee, args, expr.span, true),
            _ => self.check(expr, TypeId::ERROR),
        };
        let function = self.body.function.map(|function| &self.program.functions[function]);
        // Outside an action the whole statement is wrong, which the check of exits reports.
        let Some(own) = function
            .filter(|function| function.role() == Some(Role::Action))
            .map(|action| action.result)
        else {
            return call;
        };
        match self.program.exprs[call].kind {
            ExprKind::Error
                if matches!(expr.kind, ast::ExprKind::Call { .. } | ast::ExprKind::Error) =>
            {
                call
            }
            ExprKind::Call { callee: Callee::Function(next), .. }
                if self.program.functions[next].role() == Some(Role::Action) =>
            {
                let found = self.ty_of(call);
                if found == own || [found, own].contains(&TypeId::ERROR) {
                    return call;
                }
                self.fail(
                    self.mismatch(expr.span, own, found)
                        .help("both actions must have the same result type"),
                )
            }
            _ => {
                let error = Diagnostic::new(
                    Code::NotCallable,
                    expr.span,
                    "`continue` takes another action of this class",
                );
                self.fail(error.help("write `continue self->name(...);`"))
            }
        }
    }
}
