//! Linearity: every box is moved exactly once on every path.
//!
//! A `box T` and an `Option<box T>` are both holders, each either full or empty. This rule looks at
//! one body and at its own variables, and a borrow changes nothing in it.

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

use super::holds_box;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// With the place where it was last emptied.
    Empty(Span),
    Full,
    /// An error about it has been reported.
    Reported,
}

type Holders = Vec<(LocalId, State)>;

/// Returns whether the body ever holds a box.
pub fn check_moves(program: &Program, function: &Function, diagnostics: &mut Diagnostics) -> bool {
    let mut walk =
        Walk { program, diagnostics, holders: Vec::new(), filled: Vec::new(), live: true };
    for &param in &function.params {
        if holds_box(program, program.locals[param].ty) {
            walk.holders.push((param, State::Full));
            walk.filled.push(param);
        }
    }
    walk.block(&function.body, 0);
    !walk.filled.is_empty()
}

struct Walk<'w> {
    program: &'w Program,
    diagnostics: &'w mut Diagnostics,
    holders: Holders,
    /// The holders that have been full at some point.
    filled: Vec<LocalId>,
    /// False once the path has left the body.
    live: bool,
}

impl Walk<'_> {
    fn name(&self, local: LocalId) -> &str {
        self.program.name(self.program.locals[local].name)
    }

    fn holder(&self, expr: ExprId) -> Option<usize> {
        let ExprKind::Local(local) = self.program.exprs[expr].kind else { return None };
        self.holders.iter().position(|&(holder, _)| holder == local)
    }

    fn refuse(&mut self, holder: usize, error: Diagnostic) {
        self.holders[holder].1 = State::Reported;
        self.diagnostics.push(error);
    }

    /// Walks a block, and ends the holders after the first `outer`.
    fn block(&mut self, block: &Block, outer: usize) {
        block.stmts.iter().for_each(|stmt| self.stmt(stmt));
        self.release(outer, block.span.last_byte());
        self.holders.truncate(outer);
    }

    /// Holders from `first` on go out of scope at `end`.
    fn release(&mut self, first: usize, end: Span) {
        for at in first..self.holders.len() {
            let (local, state) = self.holders[at];
            let (name, declared) = (self.name(local), self.program.locals[local].span);
            let error = match state {
                State::Full if self.live => Diagnostic::new(
                    Code::BoxLeaked,
                    declared,
                    format!("the box in `{name}` is never moved, so its block is lost"),
                )
                .related(end, "it is still held here")
                .help(
                    "`free` it, `send` it, or pass it on; take it out of an `Option` with `match`",
                ),
                State::Empty(_) if !self.filled.contains(&local) => Diagnostic::new(
                    Code::Unused,
                    declared,
                    format!("`{name}` is never given a box"),
                ),
                _ => continue,
            };
            self.refuse(at, error);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt.kind {
            // Termina has none of these.
            StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => {}
            StmtKind::Declare { local, value }
                if holds_box(self.program, self.program.locals[local].ty) =>
            {
                self.holders.push((local, State::Empty(stmt.span)));
                if self.stores_box(value) {
                    let error = Diagnostic::new(
                        Code::OptionalBoxState,
                        stmt.span,
                        "an optional box starts as `None`",
                    );
                    self.refuse(
                        self.holders.len() - 1,
                        error.help("declare it with `None`, then assign `Some(...)`"),
                    );
                }
            }
            StmtKind::Declare { value, .. } | StmtKind::Expr(value) => self.expr(value),
            StmtKind::Assign { place, value }
                if holds_box(self.program, self.program.exprs[place].ty) =>
            {
                let with_box = self.stores_box(value);
                self.fill(place, with_box, stmt.span);
            }
            StmtKind::Assign { place, value } => {
                [place, value].into_iter().for_each(|expr| self.expr(expr))
            }
            StmtKind::If { ref arms, ref otherwise } => {
                let mut ends = Vec::new();
                for (condition, body) in arms {
                    self.expr(*condition);
                    self.branch(Some(body), None, &mut ends);
                }
                self.branch(otherwise.as_ref(), None, &mut ends);
                self.join(ends, stmt.span);
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                self.matching(subject, cases, otherwise.as_ref(), stmt.span)
            }
            StmtKind::For { guard, ref body, .. } => {
                let mut ends = vec![(self.holders.clone(), None)];
                guard.into_iter().for_each(|guard| self.expr(guard));
                ends.push((self.holders.clone(), None));
                self.branch(Some(body), None, &mut ends);
                self.join(ends, stmt.span);
            }
            StmtKind::Return(None) | StmtKind::Reboot => self.leave(stmt.span),
            StmtKind::Return(Some(value)) | StmtKind::Continue(value) => {
                self.expr(value);
                self.leave(stmt.span);
            }
        }
    }

    fn leave(&mut self, exit: Span) {
        // Only a leak is this path's doing; an unfilled option may be filled on another.
        let filled = std::mem::replace(
            &mut self.filled,
            self.holders.iter().map(|&(local, _)| local).collect(),
        );
        self.release(0, exit);
        self.filled = filled;
        self.live = false;
    }

    fn matching(&mut self, subject: ExprId, cases: &[Case], otherwise: Option<&Block>, span: Span) {
        let takes = holds_box(self.program, self.program.exprs[subject].ty);
        self.pass(subject);
        if takes && cases.iter().all(|case| case.binders.is_empty()) {
            let error = Diagnostic::new(
                Code::BoxLeaked,
                self.program.exprs[subject].span,
                "this `match` drops the box",
            );
            self.diagnostics.push(error.help("add `case Some(name)`, and move the box there"));
        }
        let mut ends = Vec::new();
        for case in cases {
            let binder = case.binders.first().copied().flatten().filter(|_| takes);
            self.branch(Some(&case.body), binder, &mut ends);
        }
        if otherwise.is_some() {
            self.branch(otherwise, None, &mut ends);
        }
        self.join(ends, span);
    }

    /// Walks one of several alternatives, and adds its final state to `ends` unless it exits.
    fn branch(
        &mut self,
        body: Option<&Block>,
        binder: Option<LocalId>,
        ends: &mut Vec<(Holders, Option<Span>)>,
    ) {
        let before = self.holders.clone();
        if let Some(body) = body {
            self.filled.extend(binder);
            self.holders.extend(binder.map(|binder| (binder, State::Full)));
            self.block(body, before.len());
        }
        let after = std::mem::replace(&mut self.holders, before);
        for (outer, (_, state)) in self.holders.iter_mut().zip(&after) {
            if *state == State::Reported {
                outer.1 = State::Reported;
            }
        }
        if std::mem::replace(&mut self.live, true) {
            ends.push((after, body.map(|body| body.span.last_byte())));
        }
    }

    fn join(&mut self, ends: Vec<(Holders, Option<Span>)>, stmt: Span) {
        self.live = !ends.is_empty();
        for at in 0..self.holders.len() {
            let (mut full, mut emptied) = (None, None);
            for (holders, end) in &ends {
                match &holders[at].1 {
                    State::Full => full = Some(end),
                    State::Empty(span) => emptied = Some(*span),
                    State::Reported => {}
                }
            }
            match (full, emptied) {
                _ if self.holders[at].1 == State::Reported => {}
                (Some(end), Some(emptied)) => {
                    let message = format!(
                        "`{}` holds a box on some paths and not on others",
                        self.name(self.holders[at].0)
                    );
                    let mut error = Diagnostic::new(Code::BoxPathsDisagree, stmt, message)
                        .related(emptied, "empty from here");
                    if let Some(end) = end {
                        error = error.related(*end, "but full here");
                    }
                    self.refuse(
                        at,
                        error.help(
                            "every branch must leave it alike, and a loop or lone `if` as it was",
                        ),
                    );
                }
                (Some(_), None) => self.holders[at].1 = State::Full,
                (None, Some(emptied)) => self.holders[at].1 = State::Empty(emptied),
                (None, None) => {}
            }
        }
    }

    /// Whether the value is `Some(b)`, in which case `b` is moved.
    fn stores_box(&mut self, value: ExprId) -> bool {
        let ExprKind::Variant { ref payload, .. } = self.program.exprs[value].kind else {
            return false;
        };
        payload.iter().for_each(|&held| self.take(held));
        !payload.is_empty()
    }

    /// Overwrites an optional box, with a box or with `None`.
    fn fill(&mut self, place: ExprId, with_box: bool, span: Span) {
        let Some(at) = self.holder(place) else { return };
        let local = self.holders[at].0;
        match self.holders[at].1 {
            State::Full => {
                let message =
                    format!("`{}` may already hold a box, which this would lose", self.name(local));
                self.refuse(
                    at,
                    Diagnostic::new(Code::OptionalBoxState, span, message)
                        .help("empty it with `match` first"),
                );
            }
            State::Empty(_) if with_box => {
                self.holders[at].1 = State::Full;
                self.filled.push(local);
            }
            _ => {}
        }
    }

    /// Reports a use of a holder that is empty.
    fn require_full(&mut self, at: usize, span: Span) {
        let (local, State::Empty(emptied)) = self.holders[at] else { return };
        let name = self.name(local);
        let error = if self.program.is_box(self.program.locals[local].ty) {
            Diagnostic::new(
                Code::BoxMoved,
                span,
                format!("`{name}` is used after it has been moved"),
            )
            .related(emptied, "moved here")
            .help("copy what you need out of the box before moving it")
        } else {
            Diagnostic::new(
                Code::OptionalBoxState,
                span,
                format!("`{name}` cannot hold a box here"),
            )
            .related(emptied, "empty from here")
            .help("fill it with `alloc` first; any use by value empties it, even `is`")
        };
        self.refuse(at, error);
    }

    /// Moves the box out of a holder.
    fn take(&mut self, expr: ExprId) {
        let span = self.program.exprs[expr].span;
        let Some(at) = self.holder(expr) else {
            if let ExprKind::Deref(_) = self.program.exprs[expr].kind {
                let error = Diagnostic::new(
                    Code::BoxMoved,
                    span,
                    "a box cannot be moved out of a reference",
                );
                self.diagnostics.push(
                    error.help("match on the reference itself, or take the `Option` by value"),
                );
            }
            return;
        };
        self.require_full(at, span);
        if self.holders[at].1 == State::Full {
            self.holders[at].1 = State::Empty(span);
        }
    }

    /// Uses an argument or the subject of a `match`, which moves it if it is a holder.
    fn pass(&mut self, expr: ExprId) {
        if holds_box(self.program, self.program.exprs[expr].ty) {
            self.take(expr)
        } else {
            self.expr(expr)
        }
    }

    fn expr(&mut self, id: ExprId) {
        let expr = &self.program.exprs[id];
        match expr.kind {
            _ if self.holders.is_empty() && !expr.calls => {}
            ExprKind::Local(_) if self.program.is_box(expr.ty) => {
                self.holder(id).into_iter().for_each(|at| self.require_full(at, expr.span));
            }
            ExprKind::Is { place, .. } if self.holder(place).is_some() => self.take(place),
            ExprKind::Call { callee, ref args } => self.call(callee, args, expr.span),
            ref kind => kind.operands(|operand| self.expr(operand)),
        }
    }

    fn call(&mut self, callee: Callee, args: &[ExprId], span: Span) {
        if let Callee::Port { operation: PortOperation::Alloc, .. } = callee {
            if let ExprKind::Borrow(place) = self.program.exprs[args[0]].kind {
                self.fill(place, true, span);
            }
            return;
        }
        // The callee may free a box at once, so a reference into it counts as a later use.
        let (references, values): (Vec<ExprId>, Vec<ExprId>) =
            args.iter().partition(|&&arg| matches!(self.program.type_of(arg), Type::Ref { .. }));
        values.into_iter().chain(references).for_each(|arg| self.pass(arg));
    }
}
