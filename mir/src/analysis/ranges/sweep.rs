//! One pass of the range analysis over one function.

use rustc_hash::FxHashMap;
use terminac_base::BinaryOp;

use super::loops::{Evidence, Loops};
use super::{Analysis, Growing, Interval, Ranges};
use crate::analysis::{Cfg, Visit};
use crate::*;

/// What lasts from one sweep of a function to the next.
pub struct State<'s> {
    cfg: Cfg,
    /// The operation that computes each value.
    pub definitions: Vec<Option<&'s Op>>,
    loops: Loops,
    /// The range of each value at its definition.
    pub ranges: Vec<Interval>,
    /// How many times each parameter of a loop's header has grown.
    growths: Vec<u8>,
    /// For a sum or difference, the ranges of its operands.
    pub operands: FxHashMap<Value, (Interval, Interval)>,
    reached: Vec<bool>,
    /// For each trap that has been reached, whether it has been safe every time.
    pub safe: Vec<Option<bool>>,
}

impl<'s> State<'s> {
    pub fn new(body: &'s Body, cfg: Cfg) -> Self {
        let mut definitions = vec![None; body.values.len()];
        for inst in body.insts() {
            if let Some(result) = inst.result {
                definitions[index(result)] = Some(&inst.op);
            }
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

    pub fn finish(self, cells: FxHashMap<Value, Interval>) -> Ranges {
        Ranges {
            cells,
            values: self.ranges,
            proved: self.safe.into_iter().map(|safe| safe == Some(true)).collect(),
        }
    }
}

pub struct Sweep<'w, 'a> {
    pub analysis: &'w mut Analysis<'a>,
    pub function: FunctionId,
    pub body: &'a Body,
    pub state: &'w mut State<'a>,
    /// The range of each value at the current point.
    pub here: Vec<Interval>,
    /// The earlier ranges of the values that have been narrowed, oldest first.
    undo: Vec<(Value, Interval)>,
    /// For a parameter of a loop's header: what has entered the loop, as opposed to come round it.
    entered: FxHashMap<Value, Interval>,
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
    /// Asks for another sweep if the bound of an accumulator is out of date. That happens when this
    /// sweep found one of its steps to be larger after the steps were added up.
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

    pub fn range(&self, value: Value) -> Interval {
        self.here[index(value)]
    }

    pub fn type_range(&self, value: Value) -> Interval {
        self.analysis.type_range(self.body.ty(value))
    }

    /// Floats and pointers have no range.
    pub fn is_tracked(&self, value: Value) -> bool {
        self.body.ty(value).scalar().is_some_and(|scalar| !scalar.is_float())
    }

    /// Learns that a value is within `bounds` from here on. Returns false if it cannot be.
    pub fn narrow(&mut self, value: Value, bounds: Interval, depth: u32) -> bool {
        const DEEPEST: u32 = 6;
        let old = self.range(value);
        let new = self.range(value).meet(bounds);
        if new == old || new.is_empty() || depth == DEEPEST {
            return !new.is_empty();
        }
        self.undo.push((value, old));
        self.here[index(value)] = new;
        match self.state.definitions[index(value)] {
            Some(&Op::Compare(op, left, right)) if self.is_tracked(left) => {
                let op = if new.low == 1 { op } else { op.negated() };
                let a = self.range(left);
                let b = self.range(right);
                self.narrow(left, a.constrained(op, b), depth + 1)
                    && self.narrow(right, b.constrained(op.swapped(), a), depth + 1)
            }
            Some(&Op::Cast(inner))
                if self.is_tracked(inner) && self.range(inner).within(self.type_range(value)) =>
            {
                self.narrow(inner, new, depth + 1)
            }
            Some(&Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right)) => {
                let ty = self.type_range(value);
                let b = self.range(right);
                let inverse = if op == BinaryOp::Add { BinaryOp::Sub } else { BinaryOp::Add };
                !self.range(left).apply(op, b, ty).within(ty)
                    || self.narrow(left, new.apply(inverse, b, ty), depth + 1)
            }
            _ => true,
        }
    }

    /// Learns what taking edge number `at` of a terminator shows. Returns false if it cannot be
    /// taken.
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
        for &param in &block.params {
            self.here[index(param)] = self.state.ranges[index(param)];
        }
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

    /// Adds what an edge passes to the ranges of its block's parameters.
    fn pass(&mut self, edge: &Edge, is_back: bool) {
        const PATIENCE: u8 = 3;
        let mut changed = !std::mem::replace(&mut self.state.reached[index(edge.block)], true);
        for (&param, &arg) in self.body.blocks[edge.block].params.iter().zip(&edge.args) {
            let mut more = self.range(arg);
            let ty = self.type_range(param);
            let at = index(param);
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
                more = bound;
                patience = 4 * PATIENCE;
                self.accumulators.push(param);
            }
            let mut growing =
                Growing { range: self.state.ranges[at], growths: self.state.growths[at] };
            changed |=
                growing.absorb(more, ty, patience, &self.analysis.summaries[self.function].stops);
            self.state.ranges[at] = growing.range;
            self.state.growths[at] = growing.growths;
        }
        if changed && is_back {
            self.analysis.summaries[self.function].stale = true;
        }
    }

    /// The range of a counted loop's accumulator, if adding up its steps keeps it within its type.
    fn accumulated(&self, param: Value) -> Option<Interval> {
        const BUDGET: u32 = 64;
        let State { loops, definitions, operands, ranges, .. } = &*self.state;
        let evidence = Evidence { body: self.body, definitions, operands, ranges };
        let mut budget = BUDGET;
        let drift = loops.drift(&evidence, param, &mut budget)?;
        let ty = self.type_range(param);
        let bound = self.entered.get(&param)?.apply(BinaryOp::Add, drift, ty);
        if bound.within(ty) && self.is_tracked(param) { Some(bound) } else { None }
    }
}
