//! Which registers and flags are still to be read.

use super::code::{Block, Exit, Function};
use super::instruction::*;

pub fn before(inst: &Instruction, after: Places) -> Places {
    let Effects { reads, writes, .. } = inst.effects();
    after & !writes | reads
}

/// Like [`before`], for code from which what is dead is about to be removed.
fn before_if_needed(effects: Effects, after: Places) -> Places {
    if effects.acts || effects.spoils & after != 0 { after & !effects.writes | effects.reads } else { after }
}

/// What is live after each block's exit, and before it. With `optimistic`, dead code reads nothing.
pub fn at_exits(function: &Function, optimistic: bool) -> Vec<(Places, Places)> {
    let effects = |block: &Block| {
        block
            .code
            .iter()
            .map(|inst| Effects { acts: inst.effects().acts || !optimistic, ..inst.effects() })
            .collect()
    };
    let effects: Vec<Vec<Effects>> = function.blocks.iter().map(effects).collect();
    let bytes = function.signature.result_bytes as u8;
    let result = if bytes == 1 { span(24, 1) } else { span(26 - bytes, bytes) };
    let (mut starts, mut exits, order) =
        (vec![0; effects.len()], vec![(0, 0); effects.len()], function.order());
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &at in order.iter().rev() {
            let exit = &function.blocks[at].exit;
            // Every block may take the zero register for granted.
            let after = exit.targets().into_iter().fold(span(1, 1), |live, target| live | starts[target]);
            let own = match exit {
                Exit::Branch(test, ..) => test.reads(),
                Exit::Return { from_interrupt: true } => EVERYTHING,
                Exit::Return { from_interrupt: false } => PRESERVED | result,
                _ => 0,
            };
            exits[at] = (after, after | own);
            let start =
                effects[at].iter().rev().fold(after | own, |live, &effects| before_if_needed(effects, live));
            changed |= std::mem::replace(&mut starts[at], start) != start;
        }
    }
    exits
}

/// What is live after each instruction.
pub fn after_each(code: &[Instruction], mut live: Places) -> Vec<Places> {
    let step = |inst| {
        let after = live;
        live = before(inst, live);
        after
    };
    let mut each: Vec<Places> = code.iter().rev().map(step).collect();
    each.reverse();
    each
}

pub fn remove_dead(function: &mut Function) {
    for ((_, mut live), block) in at_exits(function, true).into_iter().zip(&mut function.blocks) {
        block.code.reverse();
        block.code.retain(|inst| {
            let effects = inst.effects();
            let is_needed = effects.acts || effects.spoils & live != 0;
            live = before_if_needed(effects, live);
            is_needed
        });
        block.code.reverse();
    }
}
