//! Common runs of passes, each in one call, for programs that use this crate as a library.

use la_arena::ArenaMap;

use super::steps::run_simple;
use super::{Step, sequence};
use crate::analysis::Ranges;
use crate::{FunctionId, Module};

/// A pass that works on one function at a time, and needs nothing from another pass.
#[derive(Clone, Copy)]
pub struct Pass {
    pub name: &'static str,
    step: Step,
}

impl Pass {
    const fn of(step: Step) -> Self {
        Self { name: step.name(), step }
    }
}

pub const THREAD_JUMPS: Pass = Pass::of(Step::ThreadJumps);
pub const PROMOTE: Pass = Pass::of(Step::Promote);
pub const REUSE_LOADS: Pass = Pass::of(Step::ReuseLoads);
pub const CONSTANTS: Pass = Pass::of(Step::Constants);
pub const MERGE_BLOCKS: Pass = Pass::of(Step::MergeBlocks);
pub const DEAD_CODE: Pass = Pass::of(Step::DeadCode);
/// Each [`Pass`]. The list of all the compiler's passes is [`Step::PASSES`].
pub const ALL: [Pass; 6] = [THREAD_JUMPS, PROMOTE, REUSE_LOADS, CONSTANTS, MERGE_BLOCKS, DEAD_CODE];

pub fn run(module: &mut Module, passes: &[Pass]) {
    let steps: Vec<Step> = passes.iter().map(|pass| pass.step).collect();
    run_simple(module, &steps);
}

/// Removes the checks that cannot fail, and leaves everything else as the source has it.
pub fn remove_proved_checks(module: &mut Module) {
    run_simple(module, sequence::AS_WRITTEN);
}

/// Puts variables in SSA form, and removes what is constant, unused or proved.
pub fn optimize(module: &mut Module) {
    run_simple(module, &sequence::optimisation(false));
}

/// Does what [`optimize`] does, and then the same with calls inlined and structs split.
/// The ranges that it returns are for [`narrow`](super::narrow()).
pub fn optimize_deeply(module: &mut Module) -> ArenaMap<FunctionId, Ranges> {
    run_simple(module, &sequence::optimisation(true))
}
