//! Blocks and statements.

use terminac_base::{Code, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use super::calls::Position;
use super::constants::LOOP_BOUND;
use super::scope::Usage;
use super::sites::Site;
use crate::termina::ast::{self, StmtKind as Syntax};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block<'_>) -> Block {
        let depth = self.scope.depth();
        let mut stmts = Vec::with_capacity(block.stmts.len());
        for stmt in block.stmts {
            stmts.push(Stmt { kind: self.stmt(stmt), span: stmt.span });
        }
        self.leave_scope(depth);
        Block { stmts, span: block.span }
    }

    fn stmt(&mut self, stmt: &ast::Stmt<'_>) -> StmtKind {
        match stmt.kind {
            Syntax::Declare { mutable, name, ty, value } => {
                let ty = self.resolve(ty, Site::Local);
                let value = self.right_side(value, ty);
                let kind = if mutable { LocalKind::Var } else { LocalKind::Let };
                let local = self.new_local(name, ty, kind);
                self.bind(local);
                StmtKind::Declare { local, value }
            }
            Syntax::DeclarePending(ast::Field { name, ty }) => {
                let ty = self.resolve(ty, Site::Local);
                let local = self.new_local(name, ty, LocalKind::Var);
                self.bind(local);
                StmtKind::DeclarePending(local)
            }
            Syntax::Discard(place) => StmtKind::Discard(self.located_place(place)),
            Syntax::Assign { place, value } => self.assignment(place, value),
            Syntax::Expr(expr) => self.call_stmt(expr),
            Syntax::If { arms, otherwise } => self.conditional(arms, otherwise),
            Syntax::For(for_loop) => self.for_loop(for_loop),
            Syntax::Match { subject, cases } => self.matching(subject, cases),
            Syntax::Return(value) => StmtKind::Return(self.result(value, stmt.span)),
            Syntax::Continue(call) => StmtKind::Continue(self.continuation(call)),
            Syntax::Reboot => StmtKind::Reboot,
        }
    }

    fn assignment(&mut self, place: &ast::Expr<'_>, value: &ast::Expr<'_>) -> StmtKind {
        let place = self.place(place, Usage::Assigned, "assigned to");
        let place = self.unbox(place);
        let errors_before = self.diagnostics.errors();
        self.require_mutable(place, false);
        // A place that is refused may not be the one that was meant, so any value passes.
        let refused = self.diagnostics.errors() != errors_before;
        let ty = if refused { TypeId::ERROR } else { self.ty_of(place) };
        StmtKind::Assign { place, value: self.right_side(value, ty) }
    }

    /// Checks the right side of `_ = place;`, which is worth reading only if it is in a `loc`.
    fn located_place(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let place = if expr.untyped || expr.kind.is_initializer() {
            self.discard([expr]);
            None
        } else {
            Some(self.infer(expr))
        };
        if let Some(place) = place
            && (self.ty_of(place) == TypeId::ERROR || self.is_located(place))
        {
            return place;
        }
        let message = "`_ =` only reads a `loc` field, or a part of one";
        let help = "store any other value in a variable, and use it";
        self.fail(Diagnostic::new(Code::DiscardedValue, expr.span, message).help(help))
    }

    fn call_stmt(&mut self, expr: &ast::Expr<'_>) -> StmtKind {
        let call = self.effect(expr);
        if let ExprKind::Call { callee: Callee::Function(callee), .. } =
            self.program.exprs[call].kind
            && self.is_noreturn(callee)
        {
            return StmtKind::Diverge(call);
        }
        StmtKind::Expr(call)
    }

    /// Checks an expression that stands as a statement. It has to be a call with no result.
    fn effect(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        if !may_be_call(expr) {
            self.discard([expr]);
            let message = "this expression does nothing";
            return self.fail(Diagnostic::new(Code::DiscardedValue, expr.span, message));
        }
        let ast::ExprKind::Call { callee, args } = expr.kind else { return self.poison(expr.span) };
        let call = self.call(callee, args, expr.span, Position::Statement);
        let ty = self.ty_of(call);
        if ty == TypeId::UNIT || ty == TypeId::ERROR {
            return call;
        }
        let message = "the result of this call is thrown away";
        let help = format!("store it with `let result : {} = ...;` and use it", self.type_name(ty));
        self.fail(Diagnostic::new(Code::DiscardedValue, expr.span, message).help(help))
    }

    fn conditional(
        &mut self,
        written: &[(&ast::Expr<'_>, ast::Block<'_>)],
        otherwise: Option<&ast::Block<'_>>,
    ) -> StmtKind {
        let mut arms = Vec::with_capacity(written.len());
        for (condition, body) in written {
            arms.push((self.condition(condition), self.block(body)));
        }
        StmtKind::If { arms, otherwise: otherwise.map(|body| self.block(body)) }
    }

    fn condition(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let condition = self.check(expr, TypeId::BOOL);
        if let Some(value) = self.number(condition)
            && !self.is_quiet(condition)
        {
            let message = format!("this condition is always {value}");
            self.report(Diagnostic::new(Code::ConstantCondition, expr.span, message));
        }
        condition
    }

    fn for_loop(&mut self, for_loop: &ast::For<'_>) -> StmtKind {
        let mut ty = self.resolve(for_loop.iterator.ty, Site::Anywhere);
        if ty != TypeId::ERROR && !ty.scalar().is_some_and(Scalar::is_integer) {
            let message = format!("an iterator is an integer, not `{}`", self.type_name(ty));
            self.report(Diagnostic::new(Code::TypeNotAllowed, for_loop.iterator.ty.span, message));
            ty = TypeId::ERROR;
        }
        let lower = self.constant(for_loop.lower, ty, LOOP_BOUND);
        let upper = self.constant(for_loop.upper, ty, LOOP_BOUND);
        if let (Some(first), Some(end)) = (self.number(lower), self.number(upper))
            && first.as_integer() >= end.as_integer()
        {
            let span = for_loop.lower.span.to(for_loop.upper.span);
            let message = format!("the range {first} .. {end} is empty");
            let error = Diagnostic::new(Code::EmptyRange, span, message);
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

    /// Checks the value of a `return`, or the lack of one.
    fn result(&mut self, value: Option<&ast::Expr<'_>>, span: Span) -> Option<ExprId> {
        let function = &self.program.functions[self.body.function?];
        let ty = function.result;
        let declared = function.origin.span;
        let name = self.name(function.origin.name);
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

    /// Checks what follows `continue`, which has to be a call of an action with the same result.
    fn continuation(&mut self, expr: &ast::Expr<'_>) -> ExprId {
        let call = match expr.kind {
            ast::ExprKind::Call { callee, args } => {
                self.call(callee, args, expr.span, Position::Continued)
            }
            _ => self.check(expr, TypeId::ERROR),
        };
        let is_action = |id: FunctionId| self.program.functions[id].role() == Some(Role::Action);
        // Outside an action the whole statement is wrong, which the check of exits reports.
        let Some(action) = self.body.function.filter(|&id| is_action(id)) else { return call };
        match self.program.exprs[call].kind {
            ExprKind::Call { callee: Callee::Function(next), .. } if is_action(next) => {}
            ExprKind::Error if may_be_call(expr) => return call,
            _ => {
                let message = "`continue` takes another action of this class";
                let error = Diagnostic::new(Code::NotCallable, expr.span, message);
                return self.fail(error.help("write `continue self->name(...);`"));
            }
        }
        let expected = self.program.functions[action].result;
        let found = self.ty_of(call);
        if found == expected || found == TypeId::ERROR || expected == TypeId::ERROR {
            return call;
        }
        let error = self.mismatch(expr.span, expected, found);
        self.fail(error.help("both actions must have the same result type"))
    }
}

/// Whether this is a call, or text that the parser could not read.
fn may_be_call(expr: &ast::Expr<'_>) -> bool {
    matches!(expr.kind, ast::ExprKind::Call { .. } | ast::ExprKind::Error)
}
