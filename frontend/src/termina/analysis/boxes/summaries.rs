//! Summaries of procedures.
//!
//! A procedure is traced once for each different thing that its arguments may hold. The summary of
//! that trace says, for each parameter, what the caller is left with.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use terminac_base::Span;
use terminac_hir::*;

use super::cells::{Cell, Cells, Duty, Value, Values};
use super::conditions::is_flag;
use super::lends_option;
use super::origins::Node;
use super::reports::Fault;

/// The longest chain of procedures that an optional box can be lent along. It bounds the recursion.
pub const MAX_DEPTH: usize = 64;

/// The most summaries that one procedure of one instance can have. It bounds the time.
pub const MAX_SUMMARIES: usize = 1024;

/// A member, and what its parameters may hold when it starts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Entry {
    pub owner: Option<InstanceId>,
    pub member: FunctionId,
    /// The cell of each parameter. It is the parameter's own number, unless an earlier parameter
    /// is lent the same option.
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
                either_flag(span)
            } else {
                Values::new()
            }
        };
        let values = params.iter().enumerate().map(values).collect();
        Self { owner, member, cell_of: (0..params.len()).collect(), values }
    }
}

/// The values of a flag that may be true or false.
fn either_flag(span: Span) -> Values {
    Values::from([(Value::Flag(false), span), (Value::Flag(true), span)])
}

/// How an argument reaches a box, by a cell of the caller.
#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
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
pub struct Call<'c> {
    pub peer: InstanceId,
    pub procedure: FunctionId,
    pub args: &'c [Argument],
    pub span: Span,
}

impl Call<'_> {
    /// What the caller's cells hold, in terms that say nothing of the caller. That lets callers
    /// share summaries.
    pub fn entry(&self, program: &Program, cells: &Cells) -> Entry {
        let params = &program.functions[self.procedure].params;
        let mut cell_of = Vec::new();
        let mut values = Vec::new();
        for (index, (arg, &param)) in self.args.iter().zip(params).enumerate() {
            let first = arg.holder().and_then(|cell| self.parameter_for(cell)).unwrap_or(index);
            let declared = program.locals[param].span;
            let held = match *arg {
                Argument::Moved(cell) | Argument::Lent { cell, .. } if first == index => {
                    cells.0[cell].clone()
                }
                Argument::Contents(cell) => cells.view(cell),
                Argument::Flag(Some(truth)) => Values::from([(Value::Flag(truth), declared)]),
                Argument::Flag(None) => either_flag(declared),
                _ => Values::new(),
            };
            cell_of.push(first);
            let seen = held.into_keys().map(|value| (self.inward(value, index), declared));
            values.push(seen.collect());
        }
        Entry { owner: Some(self.peer), member: self.procedure, cell_of, values }
    }

    /// The first parameter that is given or lent the caller's `cell`.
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
    pub fn resume(&self, exit: &Cells, cells: &mut Cells) {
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
        // A parameter still points to the box that it was given, and so tells what became of it.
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
                        let since = if from == cell { since } else { self.span };
                        result.insert(Value::Owned(source, duty), since);
                    }
                }
                Value::Owned(pool, _) => {
                    result.insert(Value::Owned(pool, Duty::Filled), self.span);
                }
                Value::Shared(index) => {
                    if let Some(owner) = self.args[index].holder() {
                        result.insert(Value::Shared(owner), self.span);
                    }
                }
                Value::Lasting => {
                    // A box that the caller kept looked lasting to the procedure.
                    let is_kept =
                        |(old, _): &(&Value, &Span)| self.inward(**old, 0) == Value::Lasting;
                    result.insert(Value::Lasting, self.span);
                    result.extend(before.0[cell].iter().filter(is_kept));
                }
                Value::Nothing | Value::Ended | Value::Unknown | Value::Flag(_) => {
                    result.insert(value, before.0[cell].get(&value).copied().unwrap_or(self.span));
                }
            }
        }
        result
    }
}
