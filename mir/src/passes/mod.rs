//! Changes to MIR. Each pass is one file, and keeps every invariant that the verifier checks.

mod adjacent_stores;
mod checks;
mod constants;
mod dead_code;
pub mod eeprom;
mod inline;
mod legalize;
mod merge_blocks;
mod narrow;
mod promote;
mod reuse_loads;
pub mod soften;
mod split_slots;
mod thread_jumps;

use la_arena::ArenaMap;
pub use legalize::legalize;
pub use narrow::narrow;
use terminac_base::Target;

use crate::analysis::{self, Cells, Effects, Ranges};
use crate::*;

pub struct Context<'c> {
    pub types: &'c Types,
    pub target: &'c Target,
    pub pointer_bits: u32,
    /// Filled in only for the pass that needs it.
    pub effects: ArenaMap<FunctionId, Effects>,
}

/// A pass that works on one function at a time.
#[derive(Clone, Copy)]
pub struct Pass {
    pub name: &'static str,
    run: fn(&mut Body, &Context<'_>),
}

pub const THREAD_JUMPS: Pass = Pass { name: "thread-jumps", run: thread_jumps::run };
pub const PROMOTE: Pass = Pass { name: "promote", run: promote::run };
pub const REUSE_LOADS: Pass = Pass { name: "reuse-loads", run: reuse_loads::run };
pub const CONSTANTS: Pass = Pass { name: "constants", run: constants::run };
pub const MERGE_BLOCKS: Pass = Pass { name: "merge-blocks", run: merge_blocks::run };
pub const DEAD_CODE: Pass = Pass { name: "dead-code", run: dead_code::run };
pub const READ_AHEAD: Pass = Pass { name: "read-ahead", run: adjacent_stores::read_ahead };
pub const JOIN_STORES: Pass = Pass { name: "join-stores", run: adjacent_stores::join };
pub const ALL: [Pass; 8] = [
    THREAD_JUMPS,
    PROMOTE,
    REUSE_LOADS,
    CONSTANTS,
    MERGE_BLOCKS,
    DEAD_CODE,
    READ_AHEAD,
    JOIN_STORES,
];

pub fn run(module: &mut Module, passes: &[Pass]) {
    let functions = module.live_functions();
    for pass in passes {
        let effects = if pass.name == REUSE_LOADS.name {
            analysis::function_effects(module, &functions)
        } else {
            ArenaMap::default()
        };
        let (types, target) = (&module.types, &module.target);
        let context = Context { types, target, pointer_bits: target.pointer_bits(), effects };
        for &function in &functions {
            let body = &mut module.functions[function].body;
            if !body.blocks.is_empty() {
                (pass.run)(body, &context);
            }
        }
        verify::after_pass(module, pass.name);
    }
}

/// Puts a module in the form that the range analysis reads best, and analyses it.
fn analyse(module: &mut Module) -> ArenaMap<FunctionId, Ranges> {
    let cells = Cells::new(module, &module.live_functions());
    run(module, &[THREAD_JUMPS, PROMOTE, REUSE_LOADS]);
    analysis::ranges(module, &module.live_functions(), &cells)
}

/// Removes the checks that cannot fail, and leaves everything else as the source has it.
pub fn remove_proved_checks(module: &mut Module) {
    if module.functions.values().any(|function| !function.body.traps.is_empty()) {
        let mut copy = module.clone();
        copy.functions.values_mut().for_each(|function| function.body.names = Default::default());
        let ranges = analyse(&mut copy);
        checks::remove_proved(module, &ranges);
    }
    run(module, &[DEAD_CODE]);
}

/// Puts variables in SSA form, and removes what is constant, unused or proved.
pub fn optimize(module: &mut Module) {
    let ranges = analyse(module);
    checks::remove_proved(module, &ranges);
    run(module, &[CONSTANTS, MERGE_BLOCKS, DEAD_CODE]);
}

/// [`optimize`], and then the same with calls inlined and structs split. The ranges are for [`narrow()`].
pub fn optimize_deeply(module: &mut Module) -> ArenaMap<FunctionId, Ranges> {
    let cells = Cells::new(module, &module.live_functions());
    optimize(module);
    inline::run(module);
    run(module, &[MERGE_BLOCKS]);
    split_slots::run(module);
    run(module, &[PROMOTE, THREAD_JUMPS, REUSE_LOADS]);
    let ranges = analysis::ranges(module, &module.live_functions(), &cells);
    checks::remove_proved(module, &ranges);
    run(module, &[CONSTANTS, MERGE_BLOCKS, DEAD_CODE]);
    ranges
}
