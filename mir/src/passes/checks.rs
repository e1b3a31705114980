//! Removes the trap edges that the range analysis shows are never taken.

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;

use crate::analysis::Ranges;
use crate::*;

/// `ranges` may come from an optimised copy of the module, since traps keep their ids.
pub fn remove_proved(module: &mut Module, ranges: &ArenaMap<FunctionId, Ranges>) {
    for (function, ranges) in ranges.iter() {
        let body = &mut module.functions[function].body;
        let mut replacements = FxHashMap::default();
        for block in body.blocks.values_mut() {
            block.insts.retain_mut(|inst| {
                if !inst.trap.is_some_and(|trap| ranges.proved[index(trap)]) {
                    return true;
                }
                inst.trap = None;
                if let (&Op::Check(value, _), Some(result)) = (&inst.op, inst.result) {
                    replacements.insert(result, value);
                }
                // Without its edge, a check or a guard does nothing.
                !matches!(inst.op, Op::Check(..) | Op::Guard(..))
            });
        }
        body.replace_uses(&replacements);
    }
}
