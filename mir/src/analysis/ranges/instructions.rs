//! What a sweep learns from each instruction.

use terminac_base::{BinaryOp, CompareOp};

use super::sweep::Sweep;
use super::{Cell, Interval, cells};
use crate::*;

/// What an instruction comes to at one point of a sweep.
struct Finding {
    /// The range of its result. It is empty if control never gets past the instruction.
    range: Interval,
    /// Whether its trap edge, if it has one, is never taken.
    is_safe: bool,
}

impl Finding {
    fn unproved(range: Interval) -> Self {
        Self { range, is_safe: false }
    }
}

impl Sweep<'_, '_> {
    /// Returns whether control can get past the instruction.
    pub fn inst(&mut self, inst: &Inst) -> bool {
        let Finding { range, is_safe } = self.evaluate(inst);
        if let Some(trap) = inst.trap {
            *self.state.safe[index(trap)].get_or_insert(true) &= is_safe;
        }
        if let Some(at) = inst.result.map(index) {
            self.state.ranges[at] = self.state.ranges[at].join(range);
            self.here[at] = range;
        }
        !range.is_empty()
    }

    fn evaluate(&mut self, inst: &Inst) -> Finding {
        let ty = inst.result.map_or(Interval::exactly(0), |result| self.type_range(result));
        let is_tracked = inst.result.is_some_and(|result| self.is_tracked(result));
        let range = match inst.op {
            Op::Binary(op, left, right)
                if let Some(result) = inst.result
                    && is_tracked =>
            {
                return self.binary(op, left, right, result);
            }
            Op::Check(value, check) => return self.check(value, check),
            Op::Guard(condition, _) => {
                let is_safe = !self.range(condition).contains(0);
                let can_pass = self.narrow(condition, Interval::exactly(1), 0);
                return Finding { range: if can_pass { ty } else { Interval::EMPTY }, is_safe };
            }
            Op::Compare(op, left, right) if self.is_tracked(left) => self.compare(op, left, right),
            Op::Cast(value) if is_tracked && self.is_tracked(value) => {
                self.range(value).wrapped(ty)
            }
            Op::Load(from) if is_tracked && let Some(cell) = self.cell(from) => {
                self.analysis.read(cell, self.function)
            }
            Op::Call { callee, ref args, .. } => {
                let result = self.call(callee, args);
                if result.is_empty() || is_tracked { result } else { ty }
            }
            Op::Store { to, value }
                if self.is_tracked(value)
                    && let Some(cell) = self.cell(to) =>
            {
                self.analysis.write(cell, self.range(value), self.function);
                ty
            }
            Op::Init { to, ref tree } => {
                self.init(to, tree);
                ty
            }
            _ => ty,
        };
        Finding::unproved(range)
    }

    fn binary(&mut self, op: BinaryOp, left: Value, right: Value, result: Value) -> Finding {
        let ty = self.type_range(result);
        let a = self.range(left);
        let b = self.range(right);
        if matches!(op, BinaryOp::Add | BinaryOp::Sub) {
            self.state.operands.insert(result, (a, b));
        }
        let mut exact = a.apply(op, b, ty);
        // A square is never negative.
        if op == BinaryOp::Mul && left == right {
            exact = exact.meet(Interval::new(0, i128::MAX));
        }
        // A signed result that does not fit traps, and an unsigned one wraps.
        let range = if ty.low < 0 { exact.meet(ty) } else { exact.wrapped(ty) };
        Finding { range, is_safe: exact.within(ty) }
    }

    fn compare(&self, op: CompareOp, left: Value, right: Value) -> Interval {
        let can_hold =
            |op: CompareOp| !self.range(left).constrained(op, self.range(right)).is_empty();
        let low = if can_hold(op.negated()) { 0 } else { 1 };
        let high = if can_hold(op) { 1 } else { 0 };
        Interval::new(low, high)
    }

    fn call(&mut self, callee: FunctionId, args: &[Value]) -> Interval {
        let range = |&arg: &Value| {
            if self.is_tracked(arg) { self.range(arg) } else { self.type_range(arg) }
        };
        let args: Vec<Interval> = args.iter().map(range).collect();
        self.analysis.call(callee, &args)
    }

    /// The closed cell that an address leads to, unless it is volatile.
    fn cell(&self, address: Value) -> Option<Cell> {
        let types = &self.analysis.module.types;
        if self.body.pointer(types, address).access.volatile {
            return None;
        }
        self.analysis.cells.of(self.body, types, self.state.definitions[index(address)]?)
    }

    fn init(&mut self, to: Value, tree: &Tree<Value>) {
        let types = &self.analysis.module.types;
        // The elements of an array are joined first, so that they count as one growth of their
        // cell.
        let mut written: Vec<(Cell, Interval)> = Vec::new();
        cells::for_each_scalar(types, tree, self.body.pointer(types, to).to, &mut |cell, leaf| {
            let range = match leaf {
                Some(&leaf) => self.range(leaf),
                None => self.analysis.cell_type(cell),
            };
            match written.last_mut() {
                Some((last, joined)) if *last == cell => *joined = joined.join(range),
                _ => written.push((cell, range)),
            }
        });
        for (cell, range) in written {
            if let Some(cell) = self.analysis.cells.closed(cell) {
                self.analysis.write(cell, range, self.function);
            }
        }
    }

    fn check(&mut self, value: Value, check: Check) -> Finding {
        let range = self.range(value);
        let mut rest_holds = true;
        let passing = match check {
            Check::NonZero => range.constrained(CompareOp::Ne, Interval::exactly(0)),
            Check::Shift(width) => range.meet(Interval::new(0, i128::from(width) - 1)),
            Check::Index(len) => range.meet(Interval::new(0, i128::from(len) - 1)),
            Check::Slice { upper, len, count } => {
                rest_holds = self.differ_by(value, upper, count.into());
                range.meet(Interval::new(0, i128::from(len) - i128::from(count)))
            }
        };
        self.narrow(value, passing, 0);
        // Meeting a range with itself puts it in the form that `passing` has.
        Finding { range: passing, is_safe: rest_holds && passing == range.meet(range) }
    }

    /// Whether `upper` is known to be `lower + count`.
    fn differ_by(&self, lower: Value, upper: Value, count: i128) -> bool {
        let is_count = |value: Value| self.range(value) == Interval::exactly(count);
        if let Some(&Op::Binary(BinaryOp::Add, a, b)) = self.state.definitions[index(upper)]
            && (a == lower && is_count(b) || b == lower && is_count(a))
        {
            return true;
        }
        let Interval { low, high, .. } = self.range(lower);
        low == high && self.range(upper) == Interval::exactly(low + count)
    }
}
