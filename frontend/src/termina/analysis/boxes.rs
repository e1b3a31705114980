//! Linearity: every box is moved exactly once on every path.
//!
//! A `box T` and an `Option<box T>` are both holders, each either full or empty. The analysis walks
//! the body once, tracking every holder, and on the way notes where each box came from and went.

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

use super::box_origins::{BoxFlows, Destination, Flow, Source};

#[derive(Clone, PartialEq)]
enum State {
    /// With the place where it was last emptied.
    Empty(Span),
    Full(Vec<Source>),
    /// An error about it has been reported.
    Reported,
}

type Holders = Vec<(LocalId, State)>;

pub fn check_boxes(program: &Program, id: FunctionId, flows: &mut BoxFlows, diagnostics: &mut Diagnostics) {
    let function = &program.functions[id];
    let mut walk =
        Walk { program, diagnostics, holders: Vec::new(), filled: Vec::new(), flows: Vec::new(), live: true };
    for (index, &param) in function.params.iter().enumerate() {
        if walk.holds_box(program.locals[param].ty) {
            walk.holders.push((param, State::Full(vec![Source::Parameter(index)])));
            walk.filled.push(param);
        }
    }
    walk.block(&function.body, 0);
    if !walk.flows.is_empty() {
        flows.insert(id, walk.flows);
    }
}

struct Walk<'w> {
    program: &'w Program,
    diagnostics: &'w mut Diagnostics,
    holders: Holders,
    /// The holders that have been full at some point.
    filled: Vec<LocalId>,
    flows: Vec<Flow>,
    /// False once the path has left the body.
    live: bool,
}

impl Walk<'_> {
    fn holds_box(&self, ty: TypeId) -> bool {
        self.program.is_box(ty) || self.program.is_optional_box(ty)
    }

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
            let (local, ref state) = self.holders[at];
            let (name, declared) = (self.name(local), self.program.locals[local].span);
            let error = match state {
                State::Full(_) if self.live => Diagnostic::new(
                    Code::BoxLeaked,
                    declared,
                    format!("the box in `{name}` is never moved, so its block is lost"),
                )
                .related(end, "it is still held here")
                .help("`free` it, `send` it, or pass it on; take it out of an `Option` with `match`"),
                State::Empty(_) if !self.filled.contains(&local) => {
                    Diagnostic::new(Code::Unused, declared, format!("`{name}` is never given a box"))
                }
                _ => continue,
            };
            self.refuse(at, error);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt.kind {
            // Termina has none of these.
            StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => {}
            StmtKind::Declare { local, value } if self.holds_box(self.program.locals[local].ty) => {
                self.holders.push((local, State::Empty(stmt.span)));
                if self.stored_box(value).is_some() {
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
            StmtKind::Assign { place, value } if self.holds_box(self.program.exprs[place].ty) => {
                let stored = self.stored_box(value);
                self.fill(place, stored, stmt.span);
            }
            StmtKind::Assign { place, value } => [place, value].into_iter().for_each(|expr| self.expr(expr)),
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
            StmtKind::For { guard, ref body, .. } => loop {
                let before = self.holders.clone();
                let mut ends = vec![(before.clone(), None)];
                guard.into_iter().for_each(|guard| self.expr(guard));
                ends.push((self.holders.clone(), None));
                self.branch(Some(body), None, &mut ends);
                self.join(ends, stmt.span);
                // A box may reach the next turn from a new source; go round until none does.
                let gained = |((_, now), (_, was)): (&(LocalId, State), &(LocalId, State))| {
                    matches!(now, State::Full(_)) && now != was
                };
                if !self.holders.iter().zip(&before).any(gained) {
                    break;
                }
            },
            StmtKind::Return(None) | StmtKind::Reboot => self.leave(stmt.span),
            StmtKind::Return(Some(value)) | StmtKind::Continue(value) => {
                self.expr(value);
                self.leave(stmt.span);
            }
        }
    }

    fn leave(&mut self, exit: Span) {
        // Only a leak is this path's doing; an unfilled option may be filled on another.
        let filled =
            std::mem::replace(&mut self.filled, self.holders.iter().map(|&(local, _)| local).collect());
        self.release(0, exit);
        self.filled = filled;
        self.live = false;
    }

    fn matching(&mut self, subject: ExprId, cases: &[Case], otherwise: Option<&Block>, span: Span) {
        let takes = self.holds_box(self.program.exprs[subject].ty);
        let sources = if takes { self.take(subject) } else { Vec::new() };
        if !takes {
            self.expr(subject);
        } else if cases.iter().all(|case| case.binders.is_empty()) {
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
            self.branch(
                Some(&case.body),
                binder.map(|binder| (binder, State::Full(sources.clone()))),
                &mut ends,
            );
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
        binder: Option<(LocalId, State)>,
        ends: &mut Vec<(Holders, Option<Span>)>,
    ) {
        let before = self.holders.clone();
        if let Some(body) = body {
            self.filled.extend(binder.as_ref().map(|&(local, _)| local));
            self.holders.extend(binder);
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
            let (mut sources, mut full, mut emptied): (Vec<Source>, _, _) = (Vec::new(), None, None);
            for (holders, end) in &ends {
                match &holders[at].1 {
                    State::Full(more) => {
                        sources.extend(more);
                        full = Some(end);
                    }
                    State::Empty(span) => emptied = Some(*span),
                    State::Reported => {}
                }
            }
            sources.sort_unstable();
            sources.dedup();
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
                        error.help("every branch must leave it alike, and a loop or lone `if` as it was"),
                    );
                }
                (Some(_), None) => self.holders[at].1 = State::Full(sources),
                (None, Some(emptied)) => self.holders[at].1 = State::Empty(emptied),
                (None, None) => {}
            }
        }
    }

    /// For `Some(b)`, moves `b` and returns its sources. Nothing for `None`.
    fn stored_box(&mut self, value: ExprId) -> Option<Vec<Source>> {
        match self.program.exprs[value].kind {
            ExprKind::Variant { ref payload, .. } => payload.first().map(|&held| self.take(held)),
            _ => None,
        }
    }

    /// Overwrites an optional box, with a box from `sources` if there are any.
    fn fill(&mut self, place: ExprId, sources: Option<Vec<Source>>, span: Span) {
        let Some(at) = self.holder(place) else { return };
        let local = self.holders[at].0;
        match (&self.holders[at].1, sources) {
            (State::Full(_), _) => {
                let message = format!("`{}` may already hold a box, which this would lose", self.name(local));
                self.refuse(
                    at,
                    Diagnostic::new(Code::OptionalBoxState, span, message)
                        .help("empty it with `match` first"),
                );
            }
            (State::Empty(_), Some(sources)) => {
                self.holders[at].1 = State::Full(sources);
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
            Diagnostic::new(Code::BoxMoved, span, format!("`{name}` is used after it has been moved"))
                .related(emptied, "moved here")
                .help("copy what you need out of the box before moving it")
        } else {
            Diagnostic::new(Code::OptionalBoxState, span, format!("`{name}` cannot hold a box here"))
                .related(emptied, "empty from here")
                .help("fill it with `alloc` first; any use by value empties it, even `is`")
        };
        self.refuse(at, error);
    }

    /// Moves the box out of a holder, and returns where it came from.
    fn take(&mut self, expr: ExprId) -> Vec<Source> {
        let span = self.program.exprs[expr].span;
        let Some(at) = self.holder(expr) else {
            if let ExprKind::Deref(_) = self.program.exprs[expr].kind {
                let error = Diagnostic::new(Code::BoxMoved, span, "a box cannot be moved out of a reference");
                self.diagnostics
                    .push(error.help("match on the reference itself, or take the `Option` by value"));
            }
            return Vec::new();
        };
        self.require_full(at, span);
        let State::Full(sources) = self.holders[at].1.clone() else { return Vec::new() };
        self.holders[at].1 = State::Empty(span);
        sources
    }

    fn expr(&mut self, id: ExprId) {
        let expr = &self.program.exprs[id];
        match expr.kind {
            _ if self.holders.is_empty() && !expr.calls => {}
            ExprKind::Local(_) if self.program.is_box(expr.ty) => {
                self.holder(id).into_iter().for_each(|at| self.require_full(at, expr.span));
            }
            ExprKind::Is { place, .. } if self.holder(place).is_some() => drop(self.take(place)),
            ExprKind::Call { callee, ref args } => self.call(callee, args, expr.span),
            ref kind => kind.operands(|operand| self.expr(operand)),
        }
    }

    fn call(&mut self, callee: Callee, args: &[ExprId], span: Span) {
        if let Callee::Port { field, operation: PortOperation::Alloc } = callee {
            if let ExprKind::Borrow(place) = self.program.exprs[args[0]].kind {
                self.fill(place, Some(vec![Source::Allocator(field)]), span);
            }
            return;
        }
        // The callee may free a box at once, so a reference into it counts as a later use.
        let is_reference = |arg: ExprId| matches!(self.program.type_of(arg), Type::Ref { .. });
        let in_order = args.iter().enumerate().filter(|&(_, &arg)| !is_reference(arg));
        for (index, &arg) in in_order.chain(args.iter().enumerate().filter(|&(_, &arg)| is_reference(arg))) {
            if self.holds_box(self.program.exprs[arg].ty) {
                let sources = self.take(arg);
                self.flows.push(Flow { sources, to: Destination { callee, index }, span });
            } else {
                self.expr(arg);
            }
        }
    }
}
