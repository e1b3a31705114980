//! Sends an edge past a test whose result is already known on that edge.

use crate::analysis::forward::Facts;
use crate::analysis::liveness::Liveness;
use crate::analysis::values::Values;
use crate::{BlockId, Exit, Function, Places};

pub fn run(function: &mut Function) {
    let live = Liveness::of(function);
    let mut exits: Vec<Exit> = function.blocks.iter().map(|block| block.exit).collect();
    for ((block, start), exit) in function.blocks.iter().zip(Values::of(function)).zip(&mut exits) {
        let Some(mut values) = start else { continue };
        for inst in &block.code {
            values.step(inst);
        }
        if let Some(only) = decided(block.exit, &values) {
            *exit = Exit::Jump(only);
            continue;
        }
        for (edge, target) in exit.targets_mut().iter_mut().enumerate() {
            if let Some(beyond) = past(function, *target, &live, values.along(block.exit, edge)) {
                *target = beyond;
            }
        }
    }
    for (block, exit) in function.blocks.iter_mut().zip(exits) {
        block.exit = exit;
    }
}

fn decided(exit: Exit, values: &Values) -> Option<BlockId> {
    let Exit::Branch(bit, [set, clear]) = exit else { return None };
    Some(if values.bit(bit)? { set } else { clear })
}

/// Where a block that does nothing but test goes, when it is entered with these values.
fn past(
    function: &Function,
    test: BlockId,
    live: &Liveness,
    mut values: Values,
) -> Option<BlockId> {
    let block = &function.blocks[test];
    let mut changed = Places::NONE;
    for inst in &block.code {
        let effects = inst.effects();
        if effects.acts || effects.spoils.meets(Places::REGISTERS) {
            return None;
        }
        changed |= effects.spoils;
        values.step(inst);
    }
    decided(block.exit, &values).filter(|&beyond| !changed.meets(live.starts[beyond]))
}
