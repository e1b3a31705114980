//! The passes, and the order in which they run.

use crate::improve::{bit_tests, dead_code, flow, frames, pairs, rename, simplify, thread_jumps};
use crate::repair::{carry, check, far_slots, legalize};
use crate::{Core, Error, Feature, Function, Listing, Opcode, Signatures};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    LiftFarSlots,
    Carry,
    Legalize,
    CheckConventions,
    Flow,
    Simplify,
    ThreadJumps,
    DeadCode,
    BitTests,
    Rename,
    Pairs,
    Frames,
    LowerFarSlots,
    CheckEncodings,
}

impl Pass {
    /// These run first, at every level.
    pub const REPAIRS: [Pass; 4] =
        [Self::LiftFarSlots, Self::Carry, Self::Legalize, Self::CheckConventions];
    /// These are repeated, since each makes work for the others.
    pub const IMPROVEMENTS: [Pass; 7] = [
        Self::Flow,
        Self::Simplify,
        Self::ThreadJumps,
        Self::DeadCode,
        Self::BitTests,
        Self::Rename,
        Self::Pairs,
    ];
    pub const LAST_IMPROVEMENTS: [Pass; 3] = [Self::DeadCode, Self::Flow, Self::Frames];
    /// These run last, at every level.
    pub const FINISH: [Pass; 2] = [Self::LowerFarSlots, Self::CheckEncodings];

    pub fn run(self, function: &mut Function) -> Result<(), Error> {
        match self {
            Self::LiftFarSlots => far_slots::lift(function)?,
            Self::Carry => carry::run(function)?,
            Self::Legalize => legalize::run(function),
            Self::CheckConventions => check::conventions(function)?,
            Self::Flow => flow::run(function),
            Self::Simplify => simplify::run(function),
            Self::ThreadJumps => thread_jumps::run(function),
            Self::DeadCode => dead_code::run(function),
            Self::BitTests => bit_tests::run(function),
            Self::Rename => rename::run(function),
            Self::Pairs => pairs::run(function),
            Self::Frames => frames::run(function),
            Self::LowerFarSlots => far_slots::lower(function),
            Self::CheckEncodings => check::encodings(function)?,
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Repair,
    Improve,
}

/// Turns LLVM's assembly into assembly that is right for the core.
pub fn process(
    assembly: &str,
    core: &Core,
    signatures: &Signatures,
    effort: Effort,
) -> Result<String, Error> {
    let mut listing = Listing::read(assembly, core, signatures)?;
    for function in listing.functions() {
        run_all(&Pass::REPAIRS, function)?;
        // Debug information says which register holds a variable, and improving would make that
        // untrue.
        let has_notes = function.instructions().any(|inst| inst.opcode == Opcode::Note);
        // No simulator runs the reduced core, so improvements for it could not be tested.
        if effort == Effort::Improve && !has_notes && core.has(Feature::Full) {
            improve(function)?;
        }
        run_all(&Pass::FINISH, function)?;
    }
    Ok(listing.to_string())
}

fn improve(function: &mut Function) -> Result<(), Error> {
    const MOST_ROUNDS: usize = 4;
    let size = |function: &Function| (function.blocks.len(), function.instructions().count());
    for _ in 0..MOST_ROUNDS {
        let before = size(function);
        run_all(&Pass::IMPROVEMENTS, function)?;
        if size(function) == before {
            break;
        }
    }
    run_all(&Pass::LAST_IMPROVEMENTS, function)
}

fn run_all(passes: &[Pass], function: &mut Function) -> Result<(), Error> {
    for pass in passes {
        pass.run(function)?;
    }
    Ok(())
}
