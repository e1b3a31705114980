//! Linearity: every box is moved exactly once on every path.
//!
//! A `box T` and an `Option<box T>` are both holders, each either full or empty. This rule looks at
//! one body and at its own variables, so it cannot tell what a procedure does to an option that
//! it is lent. The trace judges that.

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

use super::{filled_option, holds_box};

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// It holds no box. The span is where it was last emptied.
    Empty(Span),
    Full,
    /// It was empty when a procedure was lent it, so it can be treated as either.
    Lent,
    /// An error about it has been reported.
    Reported,
}

#[derive(Clone, Copy)]
struct Holder {
    local: LocalId,
    state: State,
}

/// The end of one of several alternative paths.
struct End {
    holders: Vec<Holder>,
    /// The brace that closes the branch. A path that skips every branch has none.
    brace: Option<Span>,
}

/// Returns whether the body ever holds a box.
pub fn check_moves(program: &Program, function: &Function, diagnostics: &mut Diagnostics) -> bool {
    let mut walk =
        Walk { program, diagnostics, holders: Vec::new(), filled: Vec::new(), live: true };
    for &param in &function.params {
        if holds_box(program, program.locals[param].ty) {
            walk.holders.push(Holder { local: param, state: State::Full });
            walk.filled.push(param);
        }
    }
    walk.block(&function.body, 0);
    !walk.filled.is_empty()
}

struct Walk<'w> {
    program: &'w Program,
    diagnostics: &'w mut Diagnostics,
    /// The holders in scope, innermost last.
    holders: Vec<Holder>,
    /// The holders that have been full at some point.
    filled: Vec<LocalId>,
    /// Whether the path is still in the body, and has not met an exit.
    live: bool,
}

impl Walk<'_> {
    fn name(&self, local: LocalId) -> &str {
        self.program.name(self.program.locals[local].name)
    }

    /// The position in `holders` of the variable that an expression names.
    fn holder(&self, expr: ExprId) -> Option<usize> {
        let ExprKind::Local(local) = self.program.exprs[expr].kind else { return None };
        self.holders.iter().position(|holder| holder.local == local)
    }

    fn holds_box(&self, expr: ExprId) -> bool {
        holds_box(self.program, self.program.exprs[expr].ty)
    }

    fn refuse(&mut self, holder: usize, error: Diagnostic) {
        self.holders[holder].state = State::Reported;
        self.diagnostics.push(error);
    }

    /// Walks a block, and ends the holders after the first `outer`.
    fn block(&mut self, block: &Block, outer: usize) {
        for stmt in &block.stmts {
            self.stmt(stmt);
        }
        self.release(outer, block.span.last_byte());
        self.holders.truncate(outer);
    }

    /// Ends the holders from `first` on, which go out of scope at `end`.
    fn release(&mut self, first: usize, end: Span) {
        for at in first..self.holders.len() {
            let Holder { local, state } = self.holders[at];
            if state == State::Full {
                self.refuse_leak(at, end);
            } else if state != State::Reported && !self.filled.contains(&local) {
                let message = format!("`{}` is never given a box", self.name(local));
                let declared = self.program.locals[local].span;
                self.refuse(at, Diagnostic::new(Code::Unused, declared, message));
            }
        }
    }

    /// Reports a holder that is full at `end`, if the path gets there.
    fn refuse_leak(&mut self, at: usize, end: Span) {
        if !self.live {
            return;
        }
        let local = self.holders[at].local;
        let name = self.name(local);
        let message = format!("the box in `{name}` is never moved, so its block is lost");
        let error = Diagnostic::new(Code::BoxLeaked, self.program.locals[local].span, message)
            .related(end, "it is still held here")
            .help("`free` it, `send` it, or pass it on; take it out of an `Option` with `match`");
        self.refuse(at, error);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt.kind {
            // Only ik has these statements.
            StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => {}
            StmtKind::Declare { local, value } => self.declare(local, value, stmt.span),
            StmtKind::DeclarePending(local) => {
                if holds_box(self.program, self.program.locals[local].ty) {
                    self.holders.push(Holder { local, state: State::Empty(stmt.span) });
                }
            }
            StmtKind::Expr(value) | StmtKind::Discard(value) => self.expr(value),
            StmtKind::Assign { place, value } if self.holds_box(place) => {
                let with_box = self.stores_box(value);
                self.fill(place, with_box, stmt.span);
            }
            StmtKind::Assign { place, value } => {
                self.expr(place);
                self.expr(value);
            }
            StmtKind::If { ref arms, ref otherwise } => {
                self.conditional(arms, otherwise.as_ref(), stmt.span)
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                self.matching(subject, cases, otherwise.as_ref(), stmt.span)
            }
            StmtKind::For { guard, ref body, .. } => self.for_loop(guard, body, stmt.span),
            StmtKind::Return(None) | StmtKind::Reboot => self.leave(stmt.span),
            StmtKind::Return(Some(value))
            | StmtKind::Continue(value)
            | StmtKind::Diverge(value) => {
                self.expr(value);
                self.leave(stmt.span);
            }
        }
    }

    fn declare(&mut self, local: LocalId, value: ExprId, span: Span) {
        if !holds_box(self.program, self.program.locals[local].ty) {
            self.expr(value);
            return;
        }
        self.holders.push(Holder { local, state: State::Empty(span) });
        if self.stores_box(value) {
            let message = "an optional box starts as `None`";
            let error = Diagnostic::new(Code::OptionalBoxState, span, message)
                .help("declare it with `None`, then assign `Some(...)`");
            self.refuse(self.holders.len() - 1, error);
        }
    }

    fn conditional(&mut self, arms: &[(ExprId, Block)], otherwise: Option<&Block>, span: Span) {
        let mut ends = Vec::new();
        for (condition, body) in arms {
            self.expr(*condition);
            self.branch(Some(body), None, &mut ends);
        }
        self.branch(otherwise, None, &mut ends);
        self.join(&ends, span);
    }

    /// A loop can stop before its guard, after its guard or after its body. All three must agree.
    fn for_loop(&mut self, guard: Option<ExprId>, body: &Block, span: Span) {
        let mut ends = vec![End { holders: self.holders.clone(), brace: None }];
        if let Some(guard) = guard {
            self.expr(guard);
        }
        ends.push(End { holders: self.holders.clone(), brace: None });
        self.branch(Some(body), None, &mut ends);
        self.join(&ends, span);
    }

    fn leave(&mut self, exit: Span) {
        // An option that has not been filled is no mistake here, as another path may fill it.
        for at in 0..self.holders.len() {
            if self.holders[at].state == State::Full {
                self.refuse_leak(at, exit);
            }
        }
        self.live = false;
    }

    fn matching(&mut self, subject: ExprId, cases: &[Case], otherwise: Option<&Block>, span: Span) {
        let takes = self.holds_box(subject);
        self.pass(subject);
        if takes && cases.iter().all(|case| case.binders.is_empty()) {
            let subject = self.program.exprs[subject].span;
            let error = Diagnostic::new(Code::BoxLeaked, subject, "this `match` drops the box");
            self.diagnostics.push(error.help("add `case Some(name)`, and move the box there"));
        }
        let mut ends = Vec::new();
        for case in cases {
            let binder = if takes { case.binders.first().copied().flatten() } else { None };
            self.branch(Some(&case.body), binder, &mut ends);
        }
        if otherwise.is_some() {
            self.branch(otherwise, None, &mut ends);
        }
        self.join(&ends, span);
    }

    /// Walks one of several alternatives, and adds its final state to `ends` unless it exits.
    /// `binder` starts the branch with a box in it.
    fn branch(&mut self, body: Option<&Block>, binder: Option<LocalId>, ends: &mut Vec<End>) {
        let before = self.holders.clone();
        if let Some(local) = binder {
            self.filled.push(local);
            self.holders.push(Holder { local, state: State::Full });
        }
        if let Some(body) = body {
            self.block(body, before.len());
        }
        let after = std::mem::replace(&mut self.holders, before);
        for (outer, inner) in self.holders.iter_mut().zip(&after) {
            if inner.state == State::Reported {
                outer.state = State::Reported;
            }
        }
        if self.live {
            ends.push(End { holders: after, brace: body.map(|body| body.span.last_byte()) });
        }
        self.live = true;
    }

    /// Goes on from where the alternatives of the statement `stmt` meet.
    fn join(&mut self, ends: &[End], stmt: Span) {
        self.live = !ends.is_empty();
        for at in 0..self.holders.len() {
            if self.holders[at].state != State::Reported {
                self.join_holder(at, ends, stmt);
            }
        }
    }

    fn join_holder(&mut self, at: usize, ends: &[End], stmt: Span) {
        let mut full = None;
        let mut emptied = None;
        for end in ends {
            match end.holders[at].state {
                State::Full => full = Some(end),
                State::Empty(span) => emptied = Some(span),
                State::Lent | State::Reported => {}
            }
        }
        let is_lent = ends.iter().any(|end| end.holders[at].state == State::Lent);
        match (full, emptied) {
            (Some(full), Some(emptied)) => {
                let name = self.name(self.holders[at].local);
                let message = format!("`{name}` holds a box on some paths and not on others");
                let mut error = Diagnostic::new(Code::BoxPathsDisagree, stmt, message)
                    .related(emptied, "empty from here")
                    .help("every branch must leave it alike, and a loop or lone `if` as it was");
                if let Some(brace) = full.brace {
                    error = error.related(brace, "but full here");
                }
                self.refuse(at, error);
            }
            (Some(_), None) => self.holders[at].state = State::Full,
            (None, _) if is_lent => self.holders[at].state = State::Lent,
            (None, Some(emptied)) => self.holders[at].state = State::Empty(emptied),
            (None, None) => {}
        }
    }

    /// Whether the value is `Some(b)`, in which case `b` is moved.
    fn stores_box(&mut self, value: ExprId) -> bool {
        let ExprKind::Variant { ref payload, .. } = self.program.exprs[value].kind else {
            return false;
        };
        for &held in payload {
            self.take(held);
        }
        !payload.is_empty()
    }

    /// Overwrites an optional box, with a box or with `None`.
    fn fill(&mut self, place: ExprId, with_box: bool, span: Span) {
        let Some(at) = self.holder(place) else { return };
        let local = self.holders[at].local;
        match self.holders[at].state {
            State::Full => {
                let message =
                    format!("`{}` may already hold a box, which this would lose", self.name(local));
                let error = Diagnostic::new(Code::OptionalBoxState, span, message);
                self.refuse(at, error.help("empty it with `match` first"));
            }
            State::Empty(_) | State::Lent if with_box => {
                self.holders[at].state = State::Full;
                self.filled.push(local);
            }
            State::Lent => self.holders[at].state = State::Empty(span),
            _ => {}
        }
    }

    /// Notes that a procedure may fill the option that it gets as `&mut option`.
    fn lend(&mut self, reference: ExprId) {
        if let Type::Ref { mutable: true, .. } = self.program.type_of(reference)
            && let ExprKind::Borrow(place) = self.program.exprs[reference].kind
            && self.program.is_optional_box(self.program.exprs[place].ty)
            && let Some(at) = self.holder(place)
            && let State::Empty(_) = self.holders[at].state
        {
            self.holders[at].state = State::Lent;
            self.filled.push(self.holders[at].local);
        }
    }

    /// Reports a use of a holder that is empty.
    fn require_full(&mut self, at: usize, span: Span) {
        let Holder { local, state: State::Empty(emptied) } = self.holders[at] else { return };
        let name = self.name(local);
        let error = if self.program.is_box(self.program.locals[local].ty) {
            let message = format!("`{name}` is used after it has been moved");
            Diagnostic::new(Code::BoxMoved, span, message)
                .related(emptied, "moved here")
                .help("copy what you need out of the box before moving it")
        } else {
            let message = format!("`{name}` cannot hold a box here");
            Diagnostic::new(Code::OptionalBoxState, span, message)
                .related(emptied, "empty from here")
                .help("fill it with `alloc` first; any use by value empties it, even `is`")
        };
        self.refuse(at, error);
    }

    /// Moves the box out of a holder.
    fn take(&mut self, expr: ExprId) {
        let span = self.program.exprs[expr].span;
        let Some(at) = self.holder(expr) else {
            // An argument can be written as `Some(b)`.
            self.stores_box(expr);
            if let ExprKind::Deref(_) = self.program.exprs[expr].kind {
                let message = "a box cannot be moved out of a reference";
                let help = "match on the reference itself, or take the `Option` by value";
                self.diagnostics.push(Diagnostic::new(Code::BoxMoved, span, message).help(help));
            }
            return;
        };
        self.require_full(at, span);
        if matches!(self.holders[at].state, State::Full | State::Lent) {
            self.holders[at].state = State::Empty(span);
        }
    }

    /// Uses an argument or the subject of a `match`, which moves it if it is a holder.
    fn pass(&mut self, expr: ExprId) {
        if self.holds_box(expr) { self.take(expr) } else { self.expr(expr) }
    }

    fn expr(&mut self, id: ExprId) {
        let expr = &self.program.exprs[id];
        if self.holders.is_empty() && !expr.calls {
            return;
        }
        match expr.kind {
            ExprKind::Local(_) if self.program.is_box(expr.ty) => {
                if let Some(at) = self.holder(id) {
                    self.require_full(at, expr.span);
                }
            }
            ExprKind::Is { place, .. } if self.holder(place).is_some() => self.take(place),
            ExprKind::Call { callee, ref args } => self.call(callee, args, expr.span),
            ref kind => kind.operands(|operand| self.expr(operand)),
        }
    }

    fn call(&mut self, callee: Callee, args: &[ExprId], span: Span) {
        if let Some((taken, option)) = filled_option(self.program, callee, args) {
            for &arg in taken {
                self.pass(arg);
            }
            if let ExprKind::Borrow(place) = self.program.exprs[option].kind {
                self.fill(place, true, span);
            }
            return;
        }
        // The callee may free a box at once, so a reference into it counts as a later use.
        let (references, values): (Vec<ExprId>, Vec<ExprId>) =
            args.iter().partition(|&&arg| matches!(self.program.type_of(arg), Type::Ref { .. }));
        for arg in values {
            self.pass(arg);
        }
        for reference in references {
            self.expr(reference);
            self.lend(reference);
        }
    }
}
