//! The solver for facts that follow the flow of control.

use crate::{Bit, Exit, Function, Instruction};

pub trait Facts: Clone {
    fn step(&mut self, inst: &Instruction);

    /// Adds what it means that a branch found this value in this bit.
    fn assume(&mut self, _bit: Bit, _value: bool) {}

    /// Keeps only what also holds in `other`, and says whether that changed anything.
    fn join(&mut self, other: &Self) -> bool;

    /// The facts on one of an exit's edges, given those before the exit.
    fn along(&self, exit: Exit, edge: usize) -> Self {
        let mut facts = self.clone();
        if let Exit::Branch(bit, _) = exit {
            facts.assume(bit, edge == 0);
        }
        facts
    }
}

/// What holds at the start of each block. A block that nothing reaches has no entry.
pub fn solve<F: Facts>(function: &Function, entry: F) -> Vec<Option<F>> {
    let order = function.order();
    let mut starts = vec![None; function.blocks.len()];
    let mut is_stale = vec![false; function.blocks.len()];
    starts[0] = Some(entry);
    is_stale[0] = true;
    while is_stale.contains(&true) {
        for &at in &order {
            if !std::mem::take(&mut is_stale[at]) {
                continue;
            }
            let Some(mut facts) = starts[at].clone() else { continue };
            let block = &function.blocks[at];
            for inst in &block.code {
                facts.step(inst);
            }
            for (edge, &target) in block.exit.targets().iter().enumerate() {
                let arriving = facts.along(block.exit, edge);
                if let Some(known) = &mut starts[target] {
                    is_stale[target] |= known.join(&arriving);
                } else {
                    starts[target] = Some(arriving);
                    is_stale[target] = true;
                }
            }
        }
    }
    starts
}
