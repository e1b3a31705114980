//! Where each value is used, which decides whether it needs a variable.
//!
//! A value can become part of a larger expression only if it has one use, in the same *run* as its
//! definition. A run is a block, together with the blocks that continue it after a `&&` or a `||`.

use terminac_base::Number;
use terminac_mir::analysis::Cfg;
use terminac_mir::*;

use super::ast::Logical;

/// A branch that stands for `left && right` or `left || right`. Its condition is `left`.
#[derive(Clone, Copy)]
pub struct ShortCircuit {
    pub op: Logical,
    /// The block that starts to evaluate the right side.
    pub right: BlockId,
    /// The block whose parameter is the result.
    pub after: BlockId,
}

impl ShortCircuit {
    /// Recognises the terminator of `block`.
    pub fn at(body: &Body, cfg: &Cfg, block: BlockId) -> Option<Self> {
        let Terminator::Branch(_, edges) = &body.blocks[block].terminator else { return None };
        // One edge skips the right side and passes the result: false for `&&`, and true for `||`.
        let (op, decided, undecided) = if edges[0].args.is_empty() {
            (Logical::And, &edges[1], &edges[0])
        } else {
            (Logical::Or, &edges[0], &edges[1])
        };
        let [result] = decided.args[..] else { return None };
        let [end_of_left, end_of_right] = *cfg.predecessors(decided.block) else { return None };
        let is_diamond = body.number(result) == Some(Number::from_bool(op == Logical::Or))
            && undecided.args.is_empty()
            && cfg.predecessors(undecided.block).len() == 1
            && end_of_left == block
            && cfg.dominates(undecided.block, end_of_right)
            && !cfg.is_back_edge(end_of_right, decided.block)
            && matches!(body.blocks[end_of_right].terminator, Terminator::Jump(_));
        if !is_diamond {
            return None;
        }
        Some(Self { op, right: undecided.block, after: decided.block })
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    /// The run that has the use. It matters only if there is just one.
    run: Option<BlockId>,
}

pub struct Uses {
    /// The uses of each value.
    tallies: Vec<Tally>,
    /// For each block, the first block of its run.
    runs: Vec<BlockId>,
}

impl Uses {
    pub fn new(body: &Body, cfg: &Cfg) -> Self {
        let mut runs: Vec<BlockId> = body.blocks.iter().map(|(block, _)| block).collect();
        for &block in &cfg.order {
            if let Some(circuit) = ShortCircuit::at(body, cfg, block) {
                runs[index(circuit.after)] = runs[index(block)];
            }
        }
        let mut uses = Self { tallies: vec![Tally::default(); body.values.len()], runs };
        // Going backwards, all the uses of a value are counted before its definition is met.
        for &block in cfg.order.iter().rev() {
            uses.count_block(body, block);
        }
        uses
    }

    pub fn is_unused(&self, value: Value) -> bool {
        self.tallies[index(value)].count == 0
    }

    /// Whether a value has only one use, and that is in the same run as `block`.
    pub fn is_used_once_near(&self, value: Value, block: BlockId) -> bool {
        let Tally { count, run } = self.tallies[index(value)];
        count == 1 && run == Some(self.runs[index(block)])
    }

    fn count_block(&mut self, body: &Body, block: BlockId) {
        let once = Tally { count: 1, run: Some(self.runs[index(block)]) };
        let terminator = &body.blocks[block].terminator;
        if let Some(operand) = terminator.operand() {
            self.add(operand, once);
        }
        // The arguments of a branch are used in its arms, which are no part of this run. Counting
        // them twice gives them variables.
        let is_jump = matches!(terminator, Terminator::Jump(_));
        let passed = if is_jump { once } else { Tally { count: 2, run: None } };
        for edge in terminator.edges() {
            for &arg in &edge.args {
                self.add(arg, passed);
            }
        }
        for inst in body.blocks[block].insts.iter().rev() {
            // An address is spelled out at each use, so its uses count as uses of its operands.
            let more = match inst.result {
                Some(address) if inst.op.base().is_some() => self.tallies[index(address)],
                _ => once,
            };
            inst.op.for_each_operand(|operand| self.add(operand, more));
        }
    }

    fn add(&mut self, value: Value, more: Tally) {
        let tally = &mut self.tallies[index(value)];
        tally.count = tally.count.saturating_add(more.count);
        tally.run = more.run.or(tally.run);
    }
}
