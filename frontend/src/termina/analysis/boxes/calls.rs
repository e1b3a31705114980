//! What a call does to boxes.
//!
//! Only a procedure can be lent an optional box, and the wiring says which procedure a port leads to.
//! It is traced once for each different thing that its arguments may hold. The summary of that trace
//! says, for each parameter, what the caller is left with.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use terminac_base::Span;
use terminac_hir::*;

use super::cells::{Cell, Cells, Duty, Value, Values};
use super::conditions::is_flag;
use super::origins::Node;
use super::paths::Paths;
use super::reports::{self, Fault, Loss};
use super::trace::Trace;
use super::{holds_box, lends_option};

/// The longest chain of procedures that an optional box can be lent along. It bounds the recursion.
pub const MAX_DEPTH: usize = 64;
/// The most summaries that one procedure of one instance can have. It bounds the time.
pub const MAX_SUMMARIES: usize = 1024;

/// A member, and what its parameters may hold when it starts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Entry {
    pub owner: Option<InstanceId>,
    pub member: FunctionId,
    /// Each parameter has the cell of its own number, unless an earlier one is lent the same option.
    pub cell_of: Vec<Cell>,
    pub values: Vec<Values>,
}

#[derive(Default)]
pub struct Summary {
    /// The cells of the parameters when the member returns.
    pub exit: Option<Cells>,
    pub faults: Vec<Fault>,
}

pub type Summaries = FxHashMap<(InstanceId, FunctionId), FxHashMap<Entry, Rc<Summary>>>;

impl Entry {
    /// An entry that reaches every branch, and with which any fault is the member's own.
    pub fn harmless(program: &Program, owner: Option<InstanceId>, member: FunctionId) -> Self {
        let params = &program.functions[member].params;
        let values = |(index, &param): (usize, &LocalId)| {
            let Local { ty, span, .. } = program.locals[param];
            let source = owner.map_or(Node::Unwired, |owner| Node::Parameter(owner, member, index));
            let owned = (Value::Owned(source, Duty::Filled), span);
            if program.is_box(ty) {
                Values::from([owned])
            } else if program.is_optional_box(ty) {
                Values::from([(Value::Nothing, span), owned])
            } else if lends_option(program, ty) {
                Values::from([(Value::Nothing, span), (Value::Lasting, span)])
            } else if is_flag(&program.locals[param]) {
                Values::from([(Value::Flag(false), span), (Value::Flag(true), span)])
            } else {
                Values::new()
            }
        };
        let values = params.iter().enumerate().map(values).collect();
        Self { owner, member, cell_of: (0..params.len()).collect(), values }
    }
}

/// How an argument reaches a box, by a cell of the caller.
#[derive(Clone, Copy, PartialEq)]
enum Argument {
    /// The cell exists only for the call, and has taken the box or optional box.
    Moved(Cell),
    /// A reference to the option in the cell.
    Lent {
        cell: Cell,
        mutable: bool,
    },
    /// A reference to the contents of the cell's box, or to a part of them.
    Contents(Cell),
    /// A `bool`, with its value if that is known.
    Flag(Option<bool>),
    Other,
}

impl Argument {
    /// The cell, if the callee can change what it holds or see it change.
    fn holder(self) -> Option<Cell> {
        match self {
            Self::Moved(cell) | Self::Lent { cell, .. } => Some(cell),
            Self::Contents(_) | Self::Flag(_) | Self::Other => None,
        }
    }
}

/// A call of a procedure whose body is known.
struct Call<'c> {
    peer: InstanceId,
    procedure: FunctionId,
    args: &'c [Argument],
    span: Span,
}

impl Trace<'_, '_> {
    pub fn call(&mut self, callee: Callee, args: &[ExprId], cells: &mut Cells, span: Span) {
        args.iter().for_each(|&arg| self.expr(arg, cells));
        if let Callee::Port { field, operation: PortOperation::Alloc } = callee {
            return self.alloc(field, args[0], cells, span);
        }
        let Some(option) = self.moved_and_lent(args) else {
            return self.pass(callee, args, cells, span);
        };
        // The callee's copy is `Some` exactly when the original is, so each case is followed alone.
        let mut after = Paths::default();
        for mut case in
            [true, false].into_iter().filter_map(|is_some| cells.clone().assuming(option, is_some))
        {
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

    fn alloc(&mut self, field: u32, option: ExprId, cells: &mut Cells, span: Span) {
        let Some(cell) = self.cell(option) else { return };
        let pool = self.peer(field).map_or(Node::Unwired, Node::Instance);
        self.lose(cells, cell, Loss::Overwritten, span);
        cells.0[cell] =
            Values::from([(Value::Nothing, span), (Value::Owned(pool, Duty::Filled), span)]);
    }

    fn argument(&mut self, arg: ExprId, cells: &mut Cells) -> Argument {
        let ty = self.program.exprs[arg].ty;
        if holds_box(self.program, ty) {
            return Argument::Moved(self.take(arg, cells));
        }
        if ty == TypeId::BOOL {
            let (yes, no) = self.split(arg, Paths::one(cells.clone()));
            return Argument::Flag((yes.is_empty() != no.is_empty()).then_some(no.is_empty()));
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
        let (peer, name) = (self.peer(field)?, self.program.functions[prototype].origin.name);
        Some((peer, self.program.member(self.program.object(peer)?.class, name)?))
    }

    /// Where a box goes when it is argument number `index` of a call.
    fn destination(&self, callee: Callee, index: usize, span: Span) -> Option<Node> {
        match callee {
            Callee::Function(action) => Some(Node::Parameter(self.owner?, action, index)),
            Callee::Port { field, operation: PortOperation::Send } => {
                self.peer(field).map(Node::Instance)
            }
            Callee::Port { field, operation: PortOperation::Free } => {
                let port = self
                    .program
                    .object(self.owner?)?
                    .fields
                    .iter()
                    .find(|value| value.field == field)?;
                Some(Node::Free(self.peer(field)?, span, port.span))
            }
            _ => self
                .procedure(callee)
                .map(|(peer, procedure)| Node::Parameter(peer, procedure, index)),
        }
    }

    /// Applies the summary of a procedure. Returns nothing if there is none to be had.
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
        self.system
            .summaries
            .entry((call.peer, call.procedure))
            .or_default()
            .insert(entry, summary.clone());
        Some(summary)
    }
}

/// Whether the callee gets a reference that it can do harm with: one to an option, or one into a box
/// that the same call moves. The cells from `first_moved` on hold the moved boxes.
fn needs_following(args: &[Argument], cells: &Cells, first_moved: Cell) -> bool {
    let is_moved = |value: &Value| matches!(*value, Value::Shared(owner) if owner >= first_moved);
    args.iter().any(|arg| match *arg {
        Argument::Lent { .. } => true,
        Argument::Contents(cell) => cells.0[cell].keys().any(is_moved),
        Argument::Moved(_) | Argument::Flag(_) | Argument::Other => false,
    })
}

/// The effect of a call that is not followed. Its boxes end. If it is lent an option, then its port is
/// unwired or an error has been reported, so the program cannot run and nothing more is said of that option.
fn assume_harmless(args: &[Argument], cells: &mut Cells, span: Span) {
    for arg in args {
        match *arg {
            Argument::Moved(cell) => cells.disown(cell, Value::Ended, span),
            Argument::Lent { cell, mutable: true } => {
                cells.disown(cell, Value::Lasting, span);
                cells.0[cell] = Values::from([(Value::Nothing, span), (Value::Lasting, span)]);
            }
            _ => {}
        }
    }
}

impl Call<'_> {
    /// What the caller's cells hold, in terms that say nothing of the caller, so that callers share summaries.
    fn entry(&self, program: &Program, cells: &Cells) -> Entry {
        let params = &program.functions[self.procedure].params;
        let (mut cell_of, mut values) = (Vec::new(), Vec::new());
        for (index, (arg, &param)) in self.args.iter().zip(params).enumerate() {
            let first = arg.holder().and_then(|cell| self.parameter_for(cell)).unwrap_or(index);
            let declared = program.locals[param].span;
            let held = match *arg {
                Argument::Moved(cell) | Argument::Lent { cell, .. } if first == index => {
                    cells.0[cell].clone()
                }
                Argument::Contents(cell) => cells.view(cell),
                Argument::Flag(known) => [false, true]
                    .map(|truth| (Value::Flag(known.unwrap_or(truth)), declared))
                    .into(),
                _ => Values::new(),
            };
            cell_of.push(first);
            values.push(
                held.into_keys().map(|value| (self.inward(value, index), declared)).collect(),
            );
        }
        Entry { owner: Some(self.peer), member: self.procedure, cell_of, values }
    }

    fn parameter_for(&self, cell: Cell) -> Option<usize> {
        self.args.iter().position(|arg| arg.holder() == Some(cell))
    }

    /// A value of the caller, as parameter number `index` sees it.
    fn inward(&self, value: Value, index: usize) -> Value {
        match value {
            Value::Owned(..) => {
                Value::Owned(Node::Parameter(self.peer, self.procedure, index), Duty::Filled)
            }
            Value::Shared(owner) => self.parameter_for(owner).map_or(Value::Lasting, Value::Shared),
            _ => value,
        }
    }

    /// Gives the caller's cells what the procedure left in its parameters.
    fn resume(&self, exit: &Cells, cells: &mut Cells) {
        let mut fates = Vec::new();
        let before = cells.clone();
        for (index, arg) in self.args.iter().enumerate() {
            match *arg {
                Argument::Moved(cell) => {
                    fates.push((cell, self.outward(&exit.0[index], cell, &before)))
                }
                Argument::Lent { cell, .. } if self.parameter_for(cell) == Some(index) => {
                    cells.0[cell] = self.outward(&exit.0[index], cell, &before);
                }
                _ => {}
            }
        }
        // A parameter goes on pointing to the box that it was given, and so tells what became of it.
        for (cell, mut fate) in fates {
            fate.remove(&Value::Nothing);
            cells.redirect(cell, &fate);
        }
    }

    /// The final values of a parameter, as the caller's `cell` sees them.
    fn outward(&self, values: &Values, cell: Cell, before: &Cells) -> Values {
        let mut result = Values::new();
        for &value in values.keys() {
            match value {
                Value::Owned(Node::Parameter(.., index), _) => {
                    let Some(from) = self.args[index].holder() else { continue };
                    for (source, duty, since) in before.owned(from) {
                        result.insert(
                            Value::Owned(source, duty),
                            if from == cell { since } else { self.span },
                        );
                    }
                }
                Value::Owned(pool, _) => {
                    result.insert(Value::Owned(pool, Duty::Filled), self.span);
                }
                Value::Shared(index) => {
                    result.extend(
                        self.args[index].holder().map(|owner| (Value::Shared(owner), self.span)),
                    );
                }
                Value::Lasting => {
                    // A box that the caller kept looked lasting to the procedure.
                    let is_kept =
                        |(old, _): &(&Value, &Span)| self.inward(**old, 0) == Value::Lasting;
                    result.insert(Value::Lasting, self.span);
                    result.extend(before.0[cell].iter().filter(is_kept));
                }
                Value::Nothing | Value::Ended | Value::Flag(_) => {
                    result.insert(value, before.0[cell].get(&value).copied().unwrap_or(self.span));
                }
            }
        }
        result
    }
}
