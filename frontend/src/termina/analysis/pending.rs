//! A `var` with no initializer is pending until it is assigned as a whole, and cannot be used
//! while it is pending on any path.
//!
//! A branch notes what it assigns, and that is undone when the branch ends. So no set is ever
//! copied, and a statement costs the same however many variables are pending.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

use super::unmatched::Unmatched;

pub fn check_pending(
    program: &Program,
    bodies: &[FunctionId],
    unmatched: &Unmatched<'_>,
    diagnostics: &mut Diagnostics,
) {
    for &id in bodies {
        let mut walk = Walk {
            program,
            unmatched,
            diagnostics,
            pending: FxHashMap::default(),
            reported: FxHashSet::default(),
            assigned: Vec::new(),
            live: true,
        };
        walk.block(&program.functions[id].body);
    }
}

struct Walk<'w> {
    program: &'w Program,
    unmatched: &'w Unmatched<'w>,
    diagnostics: &'w mut Diagnostics,
    /// The pending variables, each with an assignment to it that only some paths make.
    pending: FxHashMap<LocalId, Option<Span>>,
    reported: FxHashSet<LocalId>,
    /// The assignments on this path that gave a variable its first value.
    assigned: Vec<Assignment>,
    /// Whether the path is still in the body, and has not met an exit.
    live: bool,
}

type Assignment = (LocalId, Span);

#[derive(Clone, Copy)]
enum Use {
    Read,
    Borrow,
    PartialWrite,
}

impl Walk<'_> {
    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.stmt(stmt);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt.kind {
            // Only ik has these statements.
            StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => {}
            StmtKind::DeclarePending(local) => {
                self.pending.insert(local, None);
            }
            StmtKind::Declare { value, .. } | StmtKind::Expr(value) | StmtKind::Discard(value) => {
                self.expr(value, Use::Read);
            }
            StmtKind::Assign { place, value } => {
                self.expr(value, Use::Read);
                match self.program.exprs[place].kind {
                    ExprKind::Local(local) => self.assign((local, stmt.span)),
                    _ => self.expr(place, Use::PartialWrite),
                }
            }
            StmtKind::If { ref arms, ref otherwise } => {
                for &(condition, _) in arms {
                    self.expr(condition, Use::Read);
                }
                let bodies = arms.iter().map(|(_, body)| body).chain(otherwise);
                self.alternatives(bodies, otherwise.is_none());
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                self.expr(subject, Use::Read);
                let may_skip = otherwise.is_none() && self.unmatched.is_possible(subject, cases);
                self.alternatives(cases.iter().map(|case| &case.body).chain(otherwise), may_skip);
            }
            // The language lets a loop run zero times, whatever its bounds.
            StmtKind::For { lower, upper, guard, ref body, .. } => {
                for head in [lower, upper].into_iter().chain(guard) {
                    self.expr(head, Use::Read);
                }
                self.alternatives([body], true);
            }
            StmtKind::Return(None) | StmtKind::Reboot => self.live = false,
            StmtKind::Return(Some(value))
            | StmtKind::Continue(value)
            | StmtKind::Diverge(value) => {
                self.expr(value, Use::Read);
                self.live = false;
            }
        }
    }

    fn assign(&mut self, assignment: Assignment) {
        if self.pending.remove(&assignment.0).is_some() {
            self.assigned.push(assignment);
        }
    }

    /// Walks blocks of which one runs, or none if `may_skip`. What stays assigned is what every
    /// path assigns that goes on after them.
    fn alternatives<'b>(&mut self, bodies: impl IntoIterator<Item = &'b Block>, may_skip: bool) {
        let was_live = self.live;
        let mut common: Option<Vec<Assignment>> = if may_skip { Some(Vec::new()) } else { None };
        let mut on_some_path = Vec::new();
        for body in bodies {
            let before = self.assigned.len();
            self.live = was_live;
            self.block(body);
            if self.live {
                let so_far = common.get_or_insert_with(|| self.assigned[before..].to_vec());
                so_far.retain(|(local, _)| !self.pending.contains_key(local));
                on_some_path.extend_from_slice(&self.assigned[before..]);
            }
            for (local, _) in self.assigned.drain(before..) {
                self.pending.insert(local, None);
            }
        }
        for (local, span) in on_some_path {
            self.pending.insert(local, Some(span));
        }
        self.live = was_live && common.is_some();
        for assignment in common.unwrap_or_default() {
            self.assign(assignment);
        }
    }

    /// `usage` is what happens to the expression if it is a place.
    fn expr(&mut self, id: ExprId, usage: Use) {
        if self.pending.is_empty() {
            return;
        }
        let expr = &self.program.exprs[id];
        match expr.kind {
            ExprKind::Local(local) => self.require_value(local, usage, expr.span),
            ExprKind::Borrow(place) => self.expr(place, Use::Borrow),
            ExprKind::Field { base, .. } => self.expr(base, usage),
            ExprKind::Index { base, index } => {
                self.expr(base, usage);
                self.expr(index, Use::Read);
            }
            ExprKind::Slice { base, lower, upper } => {
                self.expr(base, usage);
                self.expr(lower, Use::Read);
                self.expr(upper, Use::Read);
            }
            ref kind => kind.operands(|operand| self.expr(operand, Use::Read)),
        }
    }

    fn require_value(&mut self, local: LocalId, usage: Use, span: Span) {
        let Some(&on_some_path) = self.pending.get(&local) else { return };
        if !self.live || !self.reported.insert(local) {
            return;
        }
        let declared = &self.program.locals[local];
        let name = self.program.name(declared.name);
        let (message, help) = match usage {
            Use::Read => (
                format!("`{name}` may be read before it has a value"),
                "assign it on every path that leads here, or give it an initial value",
            ),
            Use::Borrow => (
                format!("`{name}` may be borrowed before it has a value"),
                "give it an initial value: even `&mut` counts as a read",
            ),
            Use::PartialWrite => (
                format!("a part of `{name}` may be written before the whole has a value"),
                "assign the whole of it first, or give it an initial value",
            ),
        };
        let mut error = Diagnostic::new(Code::Unassigned, span, message)
            .related(declared.span, "declared with no value");
        if let Some(assignment) = on_some_path {
            error = error.related(assignment, "only some paths get here");
        }
        self.diagnostics.push(error.help(help));
    }
}
