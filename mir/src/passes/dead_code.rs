//! Removes what cannot affect the program: unused results, unused parameters, unused slots and
//! unreachable blocks. An operation that can trap is never unused.

use super::Context;
use crate::analysis::block_order;
use crate::*;

pub fn run(body: &mut Body, context: &Context<'_>) {
    body.keep_blocks(&block_order(body));
    let live = live_values(body, context.types);
    let mut blocks = std::mem::take(&mut body.blocks);
    for block in blocks.values_mut() {
        block.insts.retain(|inst| {
            body.has_effect(context.types, inst)
                || inst.result.is_some_and(|result| live[index(result)])
        });
    }
    body.blocks = blocks;
    body.retain_params(|param| live[index(param)]);
    body.slots.retain(|&slot| live[index(slot)]);
}

/// What else is needed if a value is.
enum Source<'b> {
    Nothing,
    /// The operands of the instruction that computes it.
    Inst(&'b Op),
    /// What the edges pass to it, as a block's parameter.
    Args(Vec<Value>),
}

fn live_values(body: &Body, types: &Types) -> Vec<bool> {
    let mut sources: Vec<Source<'_>> = body.values.iter().map(|_| Source::Nothing).collect();
    let mut pending: Vec<Value> = body.params().to_vec();
    for block in body.blocks.values() {
        for inst in &block.insts {
            match inst.result {
                Some(result) if !body.has_effect(types, inst) => {
                    sources[index(result)] = Source::Inst(&inst.op)
                }
                _ => inst.op.for_each_operand(|operand| pending.push(operand)),
            }
        }
        pending.extend(block.terminator.operand());
        for edge in block.terminator.edges() {
            for (&param, &arg) in body.blocks[edge.block].params.iter().zip(&edge.args) {
                match &mut sources[index(param)] {
                    Source::Args(args) => args.push(arg),
                    source => *source = Source::Args(vec![arg]),
                }
            }
        }
    }
    let mut live = vec![false; body.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[index(value)], true) {
            match &sources[index(value)] {
                Source::Inst(op) => op.for_each_operand(|operand| pending.push(operand)),
                Source::Args(args) => pending.extend(args),
                Source::Nothing => {}
            }
        }
    }
    live
}
