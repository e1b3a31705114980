//! What a bounded loop can add up to.
//!
//! If a loop turns at most N times and each turn adds to a variable something from a known range,
//! the variable stays within N such steps of where it began. Plain iteration could only find that
//! by going round N times.

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use terminac_base::{BinaryOp, CompareOp};

use super::Interval;
use crate::analysis::Cfg;
use crate::*;

/// The values that the edges into a block pass to one of its parameters.
struct Sources {
    block: BlockId,
    /// What the edges from earlier blocks pass.
    entering: SmallVec<[Value; 2]>,
    /// What the back edges pass. Only the header of a loop has any.
    returning: SmallVec<[Value; 2]>,
}

pub struct Loops {
    sources: ArenaMap<Value, Sources>,
    /// The most times that each counted loop's back edges are taken.
    turns: FxHashMap<BlockId, i128>,
}

/// The operations behind values, and the ranges that their operands have had there.
pub struct Evidence<'e> {
    pub body: &'e Body,
    pub definitions: &'e [Option<&'e Op>],
    pub operands: &'e FxHashMap<Value, (Interval, Interval)>,
    pub ranges: &'e [Interval],
}

impl Loops {
    pub fn new(body: &Body, cfg: &Cfg, definitions: &[Option<&Op>]) -> Self {
        let mut loops = Self { sources: ArenaMap::default(), turns: FxHashMap::default() };
        for &from in &cfg.order {
            for edge in body.blocks[from].terminator.edges() {
                for (&param, &arg) in body.blocks[edge.block].params.iter().zip(&edge.args) {
                    let sources = loops.sources.entry(param).or_insert_with(|| Sources {
                        block: edge.block,
                        entering: SmallVec::new(),
                        returning: SmallVec::new(),
                    });
                    if cfg.is_back_edge(from, edge.block) {
                        sources.returning.push(arg);
                    } else {
                        sources.entering.push(arg);
                    }
                }
            }
        }
        for &header in cfg.order.iter().filter(|&&block| cfg.is_loop_header(block)) {
            if let Some(turns) = loops.count(body, cfg, definitions, header) {
                loops.turns.insert(header, turns);
            }
        }
        loops
    }

    /// The most turns of a loop whose header tests `i < bound`, where `i` starts at a constant and
    /// goes up by one.
    fn count(
        &self,
        body: &Body,
        cfg: &Cfg,
        definitions: &[Option<&Op>],
        header: BlockId,
    ) -> Option<i128> {
        let Terminator::Branch(condition, edges) = &body.blocks[header].terminator else {
            return None;
        };
        let &Op::Compare(CompareOp::Lt, counter, bound) = definitions[index(*condition)]? else {
            return None;
        };
        let sources = self.sources.get(counter).filter(|sources| sources.block == header)?;
        let known = |value: Value| body.number(value).map(|number| number.as_integer());

        // Every way round the loop has to pass the test.
        let inside = edges[0].block;
        let mut latches =
            cfg.predecessors(header).iter().filter(|&&from| cfg.is_back_edge(from, header));
        let is_guarded = inside != edges[1].block
            && cfg.predecessors(inside) == [header]
            && latches.all(|&from| cfg.dominates(inside, from));
        let is_increment = |&next: &Value| match definitions[index(next)] {
            Some(&Op::Binary(BinaryOp::Add, from, step)) => {
                from == counter && known(step) == Some(1)
            }
            _ => false,
        };
        if !is_guarded || !sources.returning.iter().all(is_increment) {
            return None;
        }

        let mut first = i128::MAX;
        for &start in &sources.entering {
            first = first.min(known(start)?);
        }
        Some(known(bound)?.checked_sub(first)?.max(0))
    }

    /// How far a header's parameter can move from its first value. That is exact arithmetic, which
    /// an unsigned value follows only if it then stays within its type.
    pub fn drift(
        &self,
        evidence: &Evidence<'_>,
        param: Value,
        budget: &mut u32,
    ) -> Option<Interval> {
        let sources = self.sources.get(param)?;
        let turns = Interval::new(0, *self.turns.get(&sources.block)?);
        let mut step = Interval::EMPTY;
        for &source in &sources.returning {
            step = step.join(self.offset(evidence, source, param, budget)?);
        }
        Some(step.join(Interval::exactly(0)).apply(BinaryOp::Mul, turns, Interval::EMPTY))
    }

    /// The range of `value - base`, if `value` is `base` after some additions. The search gives up
    /// when it has looked at `budget` values.
    fn offset(
        &self,
        evidence: &Evidence<'_>,
        value: Value,
        base: Value,
        budget: &mut u32,
    ) -> Option<Interval> {
        *budget = budget.checked_sub(1)?;
        if value == base {
            return Some(Interval::exactly(0));
        }
        if evidence.ranges[index(value)].is_empty() {
            return Some(Interval::EMPTY);
        }
        let is_signed = evidence.body.ty(value).scalar()?.is_signed();
        let plus = |a: Interval, op: BinaryOp, b: Interval| a.apply(op, b, Interval::EMPTY);
        if let Some(&Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right)) =
            evidence.definitions[index(value)]
        {
            // Unsigned steps go only up, so that staying below the top means never having wrapped.
            if op == BinaryOp::Sub && !is_signed {
                return None;
            }
            let &(left_range, right_range) = evidence.operands.get(&value)?;
            if let Some(offset) = self.offset(evidence, left, base, budget) {
                return Some(plus(offset, op, right_range));
            }
            let offset = self.offset(evidence, right, base, budget)?;
            return if op == BinaryOp::Add { Some(plus(offset, op, left_range)) } else { None };
        }
        let sources = self.sources.get(value)?;
        let mut entering = Interval::EMPTY;
        for &source in &sources.entering {
            entering = entering.join(self.offset(evidence, source, base, budget)?);
        }
        if sources.returning.is_empty() {
            return Some(entering);
        }
        Some(plus(entering, BinaryOp::Add, self.drift(evidence, value, budget)?))
    }
}
