//! One pass of the range analysis over one function.

use terminac_base::{BinaryOp, CompareOp};

use super::loops::{Evidence, Loops};
use super::{Analysis, Cell, Growing, Interval, Ranges, cells};
use crate::analysis::{Cfg, Visit};
use crate::*;

/// What lasts from one sweep of a function to the next.
pub struct State<'s> {
    cfg: Cfg,
    definitions: Vec<Option<&'s Op>>,
    loops: Loops,
    /// The range of each value at its definition.
    ranges: Vec<Interval>,
    growths: Vec<u8>,
    /// For a sum or difference, the ranges of its operands.
    operands: rustc_hash::FxHashMap<Value, (Interval, Interval)>,
    reached: Vec<bool>,
    /// By trap: nothing until it is reached, and then whether it has been safe every time.
    safe: Vec<Option<bool>>,
}

impl<'s> State<'s> {
    pub fn new(body: &'s Body, cfg: Cfg) -> Self {
        let mut definitions = vec![None; body.values.len()];
        for inst in body.insts() {
            inst.result.into_iter().for_each(|result| definitions[index(result)] = Some(&inst.op));
        }
        let initial = |(value, data): (Value, &ValueData)| match body.number(value) {
            Some(number) => Interval::exactly(number.as_integer()),
            None if data.def == Def::Computed => Interval::EMPTY,
            None => Interval::exactly(0),
        };
        Self {
            loops: Loops::new(body, &cfg, &definitions),
            cfg,
            definitions,
            ranges: body.values.iter().map(initial).collect(),
            growths: vec![0; body.values.len()],
            operands: Default::default(),
            reached: vec![false; body.blocks.len()],
            safe: vec![None; body.traps.len()],
        }
    }

    pub fn finish(self, cells: rustc_hash::FxHashMap<Value, Interval>) -> Ranges {
        Ranges {
            cells,
            values: self.ranges,
            proved: self.safe.into_iter().map(|safe| safe == Some(true)).collect(),
        }
    }
}

struct Sweep<'w, 'a> {
    analysis: &'w mut Analysis<'a>,
    function: FunctionId,
    body: &'a Body,
    state: &'w mut State<'a>,
    /// The range of each value at the current point, and how to go back to the one before.
    here: Vec<Interval>,
    undo: Vec<(Value, Interval)>,
    /// For a parameter of a loop's header: what has entered the loop, as opposed to come round it.
    entered: rustc_hash::FxHashMap<Value, Interval>,
    /// The parameters that have been bounded by adding up their steps.
    accumulators: Vec<Value>,
}

pub fn sweep<'a>(analysis: &mut Analysis<'a>, function: FunctionId, state: &mut State<'a>) {
    let body = &analysis.module.functions[function].body;
    for (&param, summary) in body.params().iter().zip(&analysis.summaries[function].params) {
        state.ranges[index(param)] = summary.range;
    }
    state.reached[0] = true;
    let visits: Vec<Visit> = state.cfg.walk().collect();
    let mut sweep = Sweep {
        analysis,
        function,
        body,
        here: state.ranges.clone(),
        state,
        undo: Vec::new(),
        entered: Default::default(),
        accumulators: Vec::new(),
    };
    let mut marks = Vec::new();
    for visit in visits {
        match visit {
            Visit::Enter(block) => {
                marks.push(sweep.undo.len());
                if sweep.state.reached[index(block)] {
                    sweep.block(block);
                }
            }
            Visit::Leave => sweep.restore(marks.pop().unwrap_or(0)),
        }
    }
    sweep.confirm_accumulators();
}

impl Sweep<'_, '_> {
    /// A bound may have been added up before this sweep reached one of the steps and found it larger.
    fn confirm_accumulators(&mut self) {
        let still_holds = |&param: &Value| {
            self.accumulated(param)
                .is_some_and(|bound| bound.within(self.state.ranges[index(param)]))
        };
        if !self.analysis.summaries[self.function].stale
            && !self.accumulators.iter().all(still_holds)
        {
            self.analysis.summaries[self.function].stale = true;
        }
    }

    fn restore(&mut self, mark: usize) {
        for (value, range) in self.undo.drain(mark..).rev() {
            self.here[index(value)] = range;
        }
    }

    fn range(&self, value: Value) -> Interval {
        self.here[index(value)]
    }

    fn type_range(&self, value: Value) -> Interval {
        self.analysis.type_range(self.body.ty(value))
    }

    fn is_tracked(&self, value: Value) -> bool {
        self.body.ty(value).scalar().is_some_and(|scalar| !scalar.is_float())
    }

    /// Learns that a value is within `bounds` from here on. Returns false if it cannot be.
    fn narrow(&mut self, value: Value, bounds: Interval, depth: u32) -> bool {
        const DEEPEST: u32 = 6;
        let (old, new) = (self.range(value), self.range(value).meet(bounds));
        if new == old || new.is_empty() || depth == DEEPEST {
            return !new.is_empty();
        }
        self.undo.push((value, old));
        self.here[index(value)] = new;
        match self.state.definitions[index(value)] {
            Some(&Op::Compare(op, left, right)) if self.is_tracked(left) => {
                let op = if new.low == 1 { op } else { op.negated() };
                let (a, b) = (self.range(left), self.range(right));
                self.narrow(left, a.constrained(op, b), depth + 1)
                    && self.narrow(right, b.constrained(op.swapped(), a), depth + 1)
            }
            Some(&Op::Cast(inner))
                if self.is_tracked(inner) && self.range(inner).within(self.type_range(value)) =>
            {
                self.narrow(inner, new, depth + 1)
            }
            Some(&Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right)) => {
                let (ty, b) = (self.type_range(value), self.range(right));
                let inverse = if op == BinaryOp::Add { BinaryOp::Sub } else { BinaryOp::Add };
                !self.range(left).apply(op, b, ty).within(ty)
                    || self.narrow(left, new.apply(inverse, b, ty), depth + 1)
            }
            _ => true,
        }
    }

    /// Learns what taking edge number `at` of a terminator shows. Returns false if it cannot be taken.
    fn assume_edge(&mut self, terminator: &Terminator, at: usize) -> bool {
        match *terminator {
            Terminator::Branch(condition, _) => {
                self.narrow(condition, Interval::exactly((at == 0).into()), 0)
            }
            Terminator::Switch { value, ref cases, .. } if let Some(&case) = cases.get(at) => {
                self.narrow(value, self.range(case), 0)
            }
            _ => true,
        }
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.body.blocks[id];
        block
            .params
            .iter()
            .for_each(|&param| self.here[index(param)] = self.state.ranges[index(param)]);
        if let [from] = *self.state.cfg.predecessors(id) {
            let terminator = &self.body.blocks[from].terminator;
            let mut ways =
                terminator.edges().iter().enumerate().filter(|(_, edge)| edge.block == id);
            if let (Some((at, _)), None) = (ways.next(), ways.next()) {
                self.assume_edge(terminator, at);
            }
        }
        // The rest of a block is never reached if an instruction always fails.
        if !block.insts.iter().all(|inst| self.inst(inst)) {
            return;
        }
        if let Terminator::Return(value) = block.terminator {
            self.analysis.returned(
                self.function,
                value.map_or(Interval::exactly(0), |value| self.range(value)),
            );
        }
        for (at, edge) in block.terminator.edges().iter().enumerate() {
            let mark = self.undo.len();
            if self.assume_edge(&block.terminator, at) {
                self.pass(edge, self.state.cfg.is_back_edge(id, edge.block));
            }
            self.restore(mark);
        }
    }

    fn pass(&mut self, edge: &Edge, is_back: bool) {
        const PATIENCE: u8 = 3;
        let mut changed = !std::mem::replace(&mut self.state.reached[index(edge.block)], true);
        for (&param, &arg) in self.body.blocks[edge.block].params.iter().zip(&edge.args) {
            let (mut more, ty, at) = (self.range(arg), self.type_range(param), index(param));
            if !is_back {
                if self.state.cfg.is_loop_header(edge.block) {
                    let entered = self.entered.entry(param).or_insert(more);
                    *entered = entered.join(more);
                }
                self.state.ranges[at] = self.state.ranges[at].join(more);
                continue;
            }
            let mut patience = PATIENCE;
            if let Some(bound) = self.accumulated(param) {
                // The bound holds on every turn, and what came round was computed without it.
                (more, patience) = (bound, 4 * PATIENCE);
                self.accumulators.push(param);
            }
            let mut growing =
                Growing { range: self.state.ranges[at], growths: self.state.growths[at] };
            changed |=
                growing.absorb(more, ty, patience, &self.analysis.summaries[self.function].stops);
            (self.state.ranges[at], self.state.growths[at]) = (growing.range, growing.growths);
        }
        if changed && is_back {
            self.analysis.summaries[self.function].stale = true;
        }
    }

    /// The range of a counted loop's accumulator, if adding up its steps keeps it within its type.
    fn accumulated(&self, param: Value) -> Option<Interval> {
        const BUDGET: u32 = 64;
        let State { loops, definitions, operands, ranges, .. } = &*self.state;
        let drift = loops.drift(
            &Evidence { body: self.body, definitions, operands, ranges },
            param,
            &mut { BUDGET },
        )?;
        let ty = self.type_range(param);
        Some(self.entered.get(&param)?.apply(BinaryOp::Add, drift, ty))
            .filter(|bound| bound.within(ty) && self.is_tracked(param))
    }

    fn cell(&self, address: Value) -> Option<Cell> {
        let plain = !self.body.pointer(&self.analysis.module.types, address).access.volatile;
        self.analysis.cells.of(
            self.body,
            &self.analysis.module.types,
            self.state.definitions[index(address)].filter(|_| plain)?,
        )
    }

    /// Returns whether control can get past the instruction.
    fn inst(&mut self, inst: &Inst) -> bool {
        let ty = inst.result.map_or(Interval::exactly(0), |result| self.type_range(result));
        let (range, safe) = match inst.op {
            Op::Binary(op, left, right) if self.is_tracked(left) => {
                let (a, b) = (self.range(left), self.range(right));
                let is_sum = matches!(op, BinaryOp::Add | BinaryOp::Sub);
                self.state
                    .operands
                    .extend(inst.result.filter(|_| is_sum).map(|result| (result, (a, b))));
                let mut exact = a.apply(op, b, ty);
                if op == BinaryOp::Mul && left == right {
                    exact = exact.meet(Interval::new(0, i128::MAX));
                }
                (if ty.low < 0 { exact.meet(ty) } else { exact.wrapped(ty) }, exact.within(ty))
            }
            Op::Compare(op, left, right) if self.is_tracked(left) => {
                let can =
                    |op: CompareOp| !self.range(left).constrained(op, self.range(right)).is_empty();
                (Interval::new((!can(op.negated())).into(), can(op).into()), false)
            }
            Op::Cast(value)
                if self.is_tracked(value)
                    && inst.result.is_some_and(|result| self.is_tracked(result)) =>
            {
                (self.range(value).wrapped(ty), false)
            }
            Op::Check(value, check) => self.check(value, check),
            Op::Guard(condition, _) => {
                let safe = !self.range(condition).contains(0);
                (
                    if self.narrow(condition, Interval::exactly(1), 0) {
                        ty
                    } else {
                        Interval::EMPTY
                    },
                    safe,
                )
            }
            Op::Load(from) if inst.result.is_some_and(|result| self.is_tracked(result)) => {
                (self.cell(from).map_or(ty, |cell| self.analysis.read(cell, self.function)), false)
            }
            Op::Call { callee, ref args, .. } => {
                let args: Vec<Interval> =
                    args.iter()
                        .map(|&arg| {
                            if self.is_tracked(arg) {
                                self.range(arg)
                            } else {
                                self.type_range(arg)
                            }
                        })
                        .collect();
                let result = self.analysis.call(callee, &args);
                (
                    if result.is_empty() || inst.result.is_some_and(|value| self.is_tracked(value))
                    {
                        result
                    } else {
                        ty
                    },
                    false,
                )
            }
            ref op => {
                self.write(op);
                (ty, false)
            }
        };
        if let Some(trap) = inst.trap {
            *self.state.safe[index(trap)].get_or_insert(true) &= safe;
        }
        if let Some(at) = inst.result.map(index) {
            self.state.ranges[at] = self.state.ranges[at].join(range);
            self.here[at] = range;
        }
        !range.is_empty()
    }

    fn write(&mut self, op: &Op) {
        match *op {
            Op::Store { to, value } if self.is_tracked(value) => {
                self.cell(to)
                    .into_iter()
                    .for_each(|cell| self.analysis.write(cell, self.range(value), self.function));
            }
            Op::Init { to, ref tree } => {
                let types = &self.analysis.module.types;
                let mut written: Vec<(Cell, Interval)> = Vec::new();
                cells::for_each_scalar(
                    types,
                    tree,
                    self.body.pointer(types, to).to,
                    &mut |cell, scalar| {
                        let range = scalar.map_or_else(
                            |_| self.analysis.cell_type(cell),
                            |&leaf| self.range(leaf),
                        );
                        match written.last_mut() {
                            Some((last, joined)) if *last == cell => *joined = joined.join(range),
                            _ => written.push((cell, range)),
                        }
                    },
                );
                for (cell, range) in written {
                    self.analysis
                        .cells
                        .closed(cell)
                        .into_iter()
                        .for_each(|cell| self.analysis.write(cell, range, self.function));
                }
            }
            _ => {}
        }
    }

    /// The range of what passes a check, and whether everything does.
    fn check(&mut self, value: Value, check: Check) -> (Interval, bool) {
        let range = self.range(value);
        let (passing, exact) = match check {
            Check::NonZero => (range.constrained(CompareOp::Ne, Interval::exactly(0)), true),
            Check::Shift(width) => (range.meet(Interval::new(0, i128::from(width) - 1)), true),
            Check::Index(len) => (range.meet(Interval::new(0, i128::from(len) - 1)), true),
            Check::Slice { upper, len, count } => {
                let is_count = |value: Value| self.range(value) == Interval::exactly(count.into());
                let follows = matches!(self.state.definitions[index(upper)], Some(&Op::Binary(BinaryOp::Add, a, b)) if a == value && is_count(b) || b == value && is_count(a));
                let is_fixed = range.low == range.high
                    && self.range(upper) == Interval::exactly(range.low + i128::from(count));
                (
                    range.meet(Interval::new(0, i128::from(len) - i128::from(count))),
                    follows || is_fixed,
                )
            }
        };
        self.narrow(value, passing, 0);
        (passing, exact && passing == range.meet(range))
    }
}
