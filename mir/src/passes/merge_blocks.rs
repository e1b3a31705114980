//! Joins each block to its successor when it is the only way there.

use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::block_order;
use crate::*;

pub fn run(body: &mut Body, _: &Context<'_>) {
    body.keep_blocks(&block_order(body));
    let mut entries = vec![0_usize; body.blocks.len()];
    for edge in body.blocks.values().flat_map(|block| block.terminator.edges()) {
        entries[index(edge.block)] += 1;
    }
    let mut replacements = FxHashMap::default();
    for block in (0..body.blocks.len()).map(id::<Block>) {
        while let Terminator::Jump(edge) = body.blocks[block].terminator.clone()
            && entries[index(edge.block)] == 1
        {
            let next = std::mem::take(&mut body.blocks[edge.block]);
            replacements.extend(next.params.into_iter().zip(edge.args));
            let merged = &mut body.blocks[block];
            merged.insts.extend(next.insts);
            merged.terminator = next.terminator;
            merged.end = next.end;
        }
    }
    body.replace_uses(&replacements);
    body.keep_blocks(&block_order(body));
}
