//! Removes the trap edges that the range analysis shows are never taken.

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;

use crate::analysis::Ranges;
use crate::*;

/// `ranges` may come from an optimised copy of the module, since traps keep their ids.
pub fn remove_proved(module: &mut Module, ranges: &ArenaMap<FunctionId, Ranges>) {
    for (function, ranges) in ranges.iter() {
        let (body, mut replacements) = (&mut module.functions[function].body, FxHashMap::default());
        for block in body.blocks.values_mut() {
            block.insts.retain_mut(|inst| {
                if inst.trap.take_if(|&mut trap| ranges.proved[index(trap)]).is_none() {
                    return true;
                }
                if let Op::Check(value, _) = inst.op {
                    replacements.extend(inst.result.map(|result| (result, value)));
                }
                !matches!(inst.op, Op::Check(..) | Op::Guard(..))
            });
        }
        body.replace_uses(&replacements);
    }
}
