//! Passes that make code smaller or faster. None adds, moves or removes an access to RAM or a port,
//! except to the function's own frame.

pub mod bit_tests;
pub mod dead_code;
pub mod flow;
pub mod frames;
pub mod pairs;
pub mod rename;
pub mod simplify;
pub mod thread_jumps;

use crate::analysis::liveness::Liveness;
use crate::{Function, Instruction, Places};

/// Offers `shorten` each block's code up to each instruction in turn, from the last, with what is
/// live after that instruction. If it changes the code, it must leave it shorter.
fn shorten_backwards(
    function: &mut Function,
    shorten: impl Fn(&mut Vec<Instruction>, Places) -> Option<()>,
) {
    let ends = Liveness::of(function).ends;
    for (block, mut live) in function.blocks.iter_mut().zip(ends) {
        let mut finished = Vec::with_capacity(block.code.len());
        while !block.code.is_empty() {
            if shorten(&mut block.code, live).is_none()
                && let Some(last) = block.code.pop()
            {
                live = last.effects().live_before(live);
                finished.push(last);
            }
        }
        finished.reverse();
        block.code = finished;
    }
}
