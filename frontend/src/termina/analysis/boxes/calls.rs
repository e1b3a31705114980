//! What a call does to boxes.
//!
//! Only a procedure can be lent an optional box, and the wiring says which procedure a port leads
//! to. Such a call is followed into that procedure, by way of its summary.

use std::rc::Rc;

use terminac_base::Span;
use terminac_hir::*;

use super::cells::{Cell, Cells, Duty, Value, Values};

use super::origins::Node;
use super::paths::Paths;
use super::reports::{self, Loss};
use super::summaries::{Argument, Call, Entry, MAX_DEPTH, MAX_SUMMARIES, Summary};
use super::trace::Trace;
use super::{filled_option, holds_box, lends_option};

impl Trace<'_, '_> {
    pub fn call(&mut self, callee: Callee, args: &[ExprId], cells: &mut Cells, span: Span) {
        for &arg in args {
            self.expr(arg, cells);
        }
        if let Callee::Port { field, .. } = callee
            && let Some((taken, option)) = filled_option(self.program, callee, args)
        {
            self.pass(callee, taken, cells, span);
            return self.fill(field, option, cells, span);
        }
        let Some(option) = self.moved_and_lent(args) else {
            return self.pass(callee, args, cells, span);
        };
        // The callee's copy is `Some` exactly when the original is, so each case is followed alone.
        let mut after = Paths::default();
        for is_some in [true, false] {
            let Some(mut case) = cells.clone().assuming(option, is_some) else { continue };
            self.pass(callee, args, &mut case, span);
            after.join(Paths::one(case));
        }
        if let Some(merged) = after.merged() {
            *cells = merged;
        }
    }

    /// The first option that a call gets both by value and by reference.
    fn moved_and_lent(&self, args: &[ExprId]) -> Option<Cell> {
        let (moved, others): (Vec<ExprId>, Vec<ExprId>) =
            args.iter().partition(|&&arg| holds_box(self.program, self.program.exprs[arg].ty));
        let lent: Vec<Cell> = others.into_iter().filter_map(|arg| self.option(arg)).collect();
        moved.into_iter().filter_map(|arg| self.option(arg)).find(|cell| lent.contains(cell))
    }

    /// Hands the arguments to the callee, and records where each box that is moved goes.
    fn pass(&mut self, callee: Callee, args: &[ExprId], cells: &mut Cells, span: Span) {
        let outer = cells.len();
        let args: Vec<Argument> = args.iter().map(|&arg| self.argument(arg, cells)).collect();
        for (index, arg) in args.iter().enumerate() {
            let Argument::Moved(cell) = *arg else { continue };
            let to = self.destination(callee, index, span).unwrap_or(Node::Unwired);
            for (source, ..) in cells.owned(cell) {
                self.system.routes.entry(source).or_default().insert(to);
            }
        }
        let followed = needs_following(&args, cells, outer)
            && self.follow(callee, &args, cells, span).is_some();
        if !followed {
            assume_harmless(&args, cells, span);
        }
        cells.0.truncate(outer);
    }

    /// Gives an option `None`, or a box from the pool, deque or test channel behind a port.
    fn fill(&mut self, field: u32, option: ExprId, cells: &mut Cells, span: Span) {
        let Some(cell) = self.cell(option) else { return };
        let source = self.peer(field).map_or(Node::Unwired, Node::Instance);
        self.lose(cells, cell, Loss::Overwritten, span);
        cells.0[cell] =
            Values::from([(Value::Nothing, span), (Value::Owned(source, Duty::Filled), span)]);
    }

    fn argument(&mut self, arg: ExprId, cells: &mut Cells) -> Argument {
        let ty = self.program.exprs[arg].ty;
        if holds_box(self.program, ty) {
            return Argument::Moved(self.take(arg, cells));
        }
        if ty == TypeId::BOOL {
            let (yes, no) = self.split(arg, Paths::one(cells.clone()));
            return Argument::Flag(match (yes.is_empty(), no.is_empty()) {
                (false, true) => Some(true),
                (true, false) => Some(false),
                _ => None,
            });
        }
        match (self.program.types[ty], self.cell(arg)) {
            (Type::Ref { mutable, .. }, Some(cell)) if lends_option(self.program, ty) => {
                Argument::Lent { cell, mutable }
            }
            (Type::Ref { .. }, Some(cell)) => Argument::Contents(cell),
            _ => Argument::Other,
        }
    }

    fn peer(&self, field: u32) -> Option<InstanceId> {
        self.program.object(self.owner?)?.peer(field)
    }

    /// The instance and the member that a call of a procedure reaches.
    fn procedure(&self, callee: Callee) -> Option<(InstanceId, FunctionId)> {
        let Callee::Port { field, operation: PortOperation::Procedure(prototype) } = callee else {
            return None;
        };
        let peer = self.peer(field)?;
        let name = self.program.functions[prototype].origin.name;
        Some((peer, self.program.member(self.program.object(peer)?.class, name)?))
    }

    /// Where a box goes when it is argument number `index` of a call.
    fn destination(&self, callee: Callee, index: usize, span: Span) -> Option<Node> {
        match callee {
            Callee::Function(action) => Some(Node::Parameter(self.owner?, action, index)),
            Callee::Port {
                field,
                operation: PortOperation::Send | PortOperation::Deque(_) | PortOperation::Test(_),
            } => self.peer(field).map(Node::Instance),
            Callee::Port { field, operation: PortOperation::Free } => {
                let owner = self.program.object(self.owner?)?;
                let port = owner.fields.iter().find(|value| value.field == field)?;
                Some(Node::Free(self.peer(field)?, span, port.span))
            }
            _ => {
                let (peer, procedure) = self.procedure(callee)?;
                Some(Node::Parameter(peer, procedure, index))
            }
        }
    }

    /// Applies the summary of a procedure. Returns `None` if the call cannot be followed.
    fn follow(
        &mut self,
        callee: Callee,
        args: &[Argument],
        cells: &mut Cells,
        span: Span,
    ) -> Option<()> {
        let (peer, procedure) = self.procedure(callee)?;
        if !self.system.users.moves_in_order(procedure) {
            return None;
        }
        let call = Call { peer, procedure, args, span };
        let summary = self.summary(&call, call.entry(self.program, cells))?;
        let name = self.program.name(self.program.functions[procedure].origin.name);
        for fault in &summary.faults {
            let is_own = self.system.own_faults.contains(&fault.key());
            self.report(if is_own { fault.clone() } else { reports::at_call(fault, name, span) });
        }
        call.resume(summary.exit.as_ref()?, cells);
        Some(())
    }

    fn summary(&mut self, call: &Call<'_>, entry: Entry) -> Option<Rc<Summary>> {
        let known = self.system.summaries.entry((call.peer, call.procedure)).or_default();
        if let Some(summary) = known.get(&entry) {
            return Some(summary.clone());
        }
        if self.depth == MAX_DEPTH || known.len() == MAX_SUMMARIES {
            self.report(reports::not_followed(self.depth == MAX_DEPTH, call.span));
            return None;
        }
        let summary = Rc::new(Trace::run(self.system, &entry, self.depth + 1));
        let known = self.system.summaries.entry((call.peer, call.procedure)).or_default();
        known.insert(entry, summary.clone());
        Some(summary)
    }
}

/// Whether the callee gets a reference that it can do harm with: one to an option, or one into a
/// box that the same call moves. The cells from `first_moved` on hold the moved boxes.
fn needs_following(args: &[Argument], cells: &Cells, first_moved: Cell) -> bool {
    let is_moved = |value: &Value| matches!(*value, Value::Shared(owner) if owner >= first_moved);
    args.iter().any(|arg| match *arg {
        Argument::Lent { .. } => true,
        Argument::Contents(cell) => cells.0[cell].keys().any(is_moved),
        Argument::Moved(_) | Argument::Flag(_) | Argument::Other => false,
    })
}

/// Applies the effect of a call that is not followed: its boxes end. If it is lent an option, then
/// its port is unwired or an error has been reported. The program cannot run in either case, so
/// nothing more is said of that option.
fn assume_harmless(args: &[Argument], cells: &mut Cells, span: Span) {
    for arg in args {
        match *arg {
            Argument::Moved(cell) => cells.disown(cell, Value::Ended, span),
            Argument::Lent { cell, mutable: true } => {
                cells.disown(cell, Value::Unknown, span);
                cells.0[cell] = Values::from([(Value::Nothing, span), (Value::Unknown, span)]);
            }
            _ => {}
        }
    }
}
