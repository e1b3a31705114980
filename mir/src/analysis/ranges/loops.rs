//! What a bounded loop can add up to.
//!
//! If a loop turns at most N times and each turn adds to a variable something from a known range,
//! the variable stays within N such steps of where it began. Plain iteration could only find that
//! by going round N times.

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, CompareOp};

use super::Interval;
use crate::analysis::Cfg;
use crate::*;

pub struct Loops {
    /// Each parameter's block, and what each edge into it passes, with whether that is a back edge.
    pub sources: ArenaMap<Value, (BlockId, Vec<(Value, bool)>)>,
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
                    loops
                        .sources
                        .entry(param)
                        .or_insert((edge.block, Vec::new()))
                        .1
                        .push((arg, cfg.is_back_edge(from, edge.block)));
                }
            }
        }
        for &header in cfg.order.iter().filter(|&&block| cfg.is_loop_header(block)) {
            let turns = loops.count(body, cfg, definitions, header);
            loops.turns.extend(turns.map(|turns| (header, turns)));
        }
        loops
    }

    /// Recognises a header that tests `i < bound`, where `i` starts at a constant and goes up by one.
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
        let (_, sources) = self.sources.get(counter).filter(|&&(block, _)| block == header)?;
        let (inside, known) =
            (edges[0].block, |value: Value| body.number(value).map(|number| number.as_integer()));
        let mut latches =
            cfg.predecessors(header).iter().filter(|&&from| cfg.is_back_edge(from, header));
        let guarded = inside != edges[1].block
            && cfg.predecessors(inside) == [header]
            && latches.all(|&from| cfg.dominates(inside, from));
        let steps = |next: Value| matches!(definitions[index(next)], Some(&Op::Binary(BinaryOp::Add, from, step)) if from == counter && known(step) == Some(1));
        let mut first = i128::MAX;
        for &(source, is_back) in sources {
            first =
                if is_back { steps(source).then_some(first)? } else { first.min(known(source)?) };
        }
        (known(bound)?.checked_sub(first)).filter(|_| guarded).map(|turns| turns.max(0))
    }

    /// How far a header's parameter can move from its first value. That is exact arithmetic, which
    /// an unsigned value follows only if it then stays within its type.
    pub fn drift(
        &self,
        evidence: &Evidence<'_>,
        param: Value,
        budget: &mut u32,
    ) -> Option<Interval> {
        let (header, sources) = self.sources.get(param)?;
        let turns = Interval::new(0, *self.turns.get(header)?);
        let mut step = Interval::EMPTY;
        for &(source, _) in sources.iter().filter(|&&(_, is_back)| is_back) {
            step = step.join(self.offset(evidence, source, param, budget)?);
        }
        Some(step.join(Interval::exactly(0)).apply(BinaryOp::Mul, turns, Interval::EMPTY))
    }

    /// The range of `value - base`, if `value` is `base` after some additions.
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
            let (a, b) = evidence
                .operands
                .get(&value)
                .copied()
                .filter(|_| is_signed || op == BinaryOp::Add)?;
            let from_left =
                self.offset(evidence, left, base, budget).map(|offset| plus(offset, op, b));
            return from_left.or_else(|| {
                self.offset(evidence, right, base, budget)
                    .filter(|_| op == BinaryOp::Add)
                    .map(|offset| plus(offset, op, a))
            });
        }
        let (_, sources) = self.sources.get(value)?;
        let mut entering = Interval::EMPTY;
        for &(source, _) in sources.iter().filter(|&&(_, is_back)| !is_back) {
            entering = entering.join(self.offset(evidence, source, base, budget)?);
        }
        let is_header = sources.iter().any(|&(_, is_back)| is_back);
        Some(if is_header {
            plus(entering, BinaryOp::Add, self.drift(evidence, value, budget)?)
        } else {
            entering
        })
    }
}
