//! Where `&&` or `||` only feeds a branch, sends each operand straight to the branch's targets.
//! Every test then dominates the code that it guards.

use super::Context;
use crate::analysis::Cfg;
use crate::*;

/// Whether a block looks like the end of an `&&` or an `||`, which only receives the result.
fn is_candidate(block: &Block) -> bool {
    block.insts.is_empty() && block.params.len() == 1
}

pub fn run(body: &mut Body, _: &Context<'_>) {
    if !body.blocks.values().skip(1).any(is_candidate) {
        return;
    }
    let cfg = Cfg::new(body);
    let mut uses = vec![0_u32; body.values.len()];
    body.for_each_use(|value| uses[index(value)] += 1);
    // Outer operators go first, because threading one turns the end of an inner one into a branch.
    for &block in cfg.order.iter().skip(1).rev() {
        let Block { ref params, terminator: Terminator::Branch(condition, ref targets), .. } =
            body.blocks[block]
        else {
            continue;
        };
        let passes_constants =
            targets.iter().flat_map(|edge| &edge.args).all(|&arg| body.constant(arg).is_some());
        if !is_candidate(&body.blocks[block])
            || params[0] != condition
            || uses[index(condition)] != 1
            || !passes_constants
        {
            continue;
        }
        let targets = targets.clone();
        for &from in cfg.predecessors(block) {
            bypass(body, from, block, &targets);
        }
    }
}

/// Sends the edges that go from `from` to `join` on to the `targets` of the branch in `join`.
fn bypass(body: &mut Body, from: BlockId, join: BlockId, targets: &[Edge; 2]) {
    let mut terminator = std::mem::take(&mut body.blocks[from].terminator);
    for edge in terminator.edges_mut() {
        if edge.block == join
            && let Some(constant) = body.constant(edge.args[0])
        {
            *edge = targets[usize::from(constant.bits == 0)].clone();
        }
    }
    if let Terminator::Jump(edge) = &terminator
        && edge.block == join
    {
        terminator = Terminator::Branch(edge.args[0], Box::new(targets.clone()));
    }
    body.blocks[from].terminator = terminator;
}
