//! Changes to MIR. Each pass is one file, and keeps every invariant that the verifier checks.
//!
//! [`Step`] lists the passes, [`sequence()`] chooses among them, and [`run_steps`] runs them.

mod checks;
mod constants;
pub(crate) mod dead_code;
pub mod eeprom;
mod inline;
mod legalize;
mod limits;
mod merge_blocks;
mod narrow;
mod promote;
mod reuse_loads;
mod sequence;
mod shortcuts;
pub mod soften;
mod split_slots;
mod steps;
mod thread_jumps;

use la_arena::ArenaMap;
pub use legalize::legalize;
pub use narrow::narrow;
pub use sequence::{Consumer, Effort, sequence};
pub use shortcuts::*;
pub use steps::{Refusal, Step, run_steps};

use crate::analysis::Effects;
use crate::*;

/// What a pass that works on one function at a time knows of the module.
pub struct Context<'c> {
    pub types: &'c Types,
    pub pointer_bits: u32,
    /// The effects of each function. They are filled in only for the pass that needs them.
    pub effects: ArenaMap<FunctionId, Effects>,
}

/// Runs `pass` on each of `functions` that has a body.
pub(crate) fn for_each_body(
    module: &mut Module,
    functions: &[FunctionId],
    effects: ArenaMap<FunctionId, Effects>,
    pass: impl Fn(&mut Body, &Context<'_>),
) {
    let pointer_bits = module.target.pointer_bits();
    let context = Context { types: &module.types, pointer_bits, effects };
    for &function in functions {
        let body = &mut module.functions[function].body;
        if !body.blocks.is_empty() {
            pass(body, &context);
        }
    }
}
