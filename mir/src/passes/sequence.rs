//! Which passes run, and in what order. Nothing else in the compiler chooses a pass.

use terminac_base::Target;

use super::Step::{self, *};

/// What will read the module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Consumer {
    /// The printer, the interpreter or the report on checks. They take any valid MIR.
    Reader,
    /// The C back end, which wants variables and statements as they were written.
    C,
    /// LLVM or Cranelift, which take only legalized MIR.
    Native,
}

/// How much to optimise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// `-O0` with `-g`: variables stay in their slots, where a debugger finds them.
    Debuggable,
    /// `-O0` without `-g`: only the passes that make the back end quicker run.
    Least,
    /// Every other level.
    Full,
}

/// These put a module in the form that the range analysis reads best.
pub(super) const BEFORE_RANGES: &[Step] = &[FindCells, ThreadJumps, Promote, ReuseLoads];
/// These remove the checks that the ranges prove, and then what is constant or unused.
const SIMPLIFY: &[Step] = &[Checks, Constants, MergeBlocks, DeadCode];
/// These bring variables out of calls and structs, for a second analysis.
const EXPOSE: &[Step] = &[Inline, MergeBlocks, SplitSlots, Promote, ThreadJumps, ReuseLoads];
/// These remove the proved checks, and leave everything else as the source has it.
pub(super) const AS_WRITTEN: &[Step] = &[ChecksOnCopy, DeadCode];

/// The steps that take a lowered module to its consumer.
pub fn sequence(consumer: Consumer, effort: Effort, target: &Target) -> Vec<Step> {
    let capabilities = target.capabilities();
    let tuning = target.tuning();
    let mut steps = Vec::new();
    if consumer == Consumer::Reader {
        if effort == Effort::Full {
            steps.extend(optimisation(tuning.byte_registers));
        }
        return steps;
    }

    if capabilities.adjacent_stores {
        steps.push(ReadAhead);
    }
    steps.push(Eeprom);
    if !capabilities.doubles {
        steps.push(Soften);
    }
    steps.push(LimitVariables);

    if consumer == Consumer::C {
        steps.extend(AS_WRITTEN);
    } else {
        if tuning.most_paths.is_some() {
            steps.push(LimitPaths);
        }
        match effort {
            Effort::Debuggable => {}
            Effort::Least => steps.push(Promote),
            Effort::Full => steps.extend(optimisation(tuning.byte_registers)),
        }
        steps.push(Legalize);
        if effort == Effort::Full && tuning.byte_registers {
            steps.push(Narrow);
        }
    }

    // Stores are joined last, when the most addresses and constants are known.
    if capabilities.adjacent_stores {
        steps.push(JoinStores);
    }
    steps
}

/// Optimising `deeply` takes a second round, which pays where [`Narrow`] uses the tighter ranges.
pub(super) fn optimisation(deeply: bool) -> Vec<Step> {
    if deeply {
        [BEFORE_RANGES, SIMPLIFY, EXPOSE, SIMPLIFY].concat()
    } else {
        [BEFORE_RANGES, SIMPLIFY].concat()
    }
}
