//! The list of every pass, and how each one is run.

use la_arena::ArenaMap;
use terminac_base::Target;

use super::*;
use crate::analysis::{Cells, Ranges};
use crate::avr::adjacent_stores;

macro_rules! steps {
    (
        passes { $($(#[$pass_doc:meta])* $pass:ident = $pass_name:literal,)* }
        inspections { $($(#[$other_doc:meta])* $other:ident = $other_name:literal,)* }
    ) => {
        /// One step on the way to a back end: a pass, or an inspection that changes nothing.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Step {
            $($(#[$pass_doc])* $pass,)*
            $($(#[$other_doc])* $other,)*
        }

        impl Step {
            /// Every step that changes a module. Each has a file in `tests/passes`.
            pub const PASSES: &[Step] = &[$(Step::$pass,)*];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$pass => $pass_name,)*
                    $(Self::$other => $other_name,)*
                }
            }
        }
    };
}

steps! {
    passes {
        /// Moves reads out from between stores to registers.
        ReadAhead = "read-ahead",
        /// Turns accesses to EEPROM into calls.
        Eeprom = "eeprom",
        /// Turns `f64` arithmetic into calls, and links in the soft float.
        Soften = "soften",
        /// Sends the operands of `&&` and `||` straight to the targets of their branch.
        ThreadJumps = "thread-jumps",
        /// Turns scalar slots into SSA values.
        Promote = "promote",
        /// Removes loads whose value is already known.
        ReuseLoads = "reuse-loads",
        /// Analyses ranges, and removes the checks that cannot fail.
        Checks = "checks",
        /// Analyses an optimised copy, so that only the proved checks change in the module itself.
        ChecksOnCopy = "checks-on-copy",
        /// Folds constants.
        Constants = "constants",
        /// Joins a block to its only successor.
        MergeBlocks = "merge-blocks",
        /// Removes what cannot affect the program.
        DeadCode = "dead-code",
        /// Inlines the calls that hide variables from the range analysis.
        Inline = "inline",
        /// Gives each field of a struct variable a slot of its own.
        SplitSlots = "split-slots",
        /// Removes trap edges, initializers and aggregates that are passed by value.
        Legalize = "legalize",
        /// Does integer work in the fewest bytes. The module must have been legalized.
        Narrow = "narrow",
        /// Makes consecutive stores to registers one instruction.
        JoinStores = "join-stores",
    }
    inspections {
        /// Finds the memory that the range analysis can follow, for every later analysis to use.
        FindCells = "find-cells",
        /// Refuses a function whose variables are too large for the target.
        LimitVariables = "limit-variables",
        /// Refuses a function that is too long for the target's code generator.
        LimitPaths = "limit-paths",
    }
}

/// Why a sequence stopped, with the message for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The program is beyond a limit of the target.
    Limit(String),
    /// The compiler's own soft float did not compile.
    Library(String),
}

/// Gives the runtime's `soft_float.fin`, lowered for a target.
type SoftFloat<'s> = &'s dyn Fn(&Target) -> Result<Module, String>;

/// Runs `steps` in order. `soft_float` is called only if the module turns out to need it.
pub fn run_steps(
    module: &mut Module,
    steps: &[Step],
    soft_float: SoftFloat<'_>,
) -> Result<(), Refusal> {
    Runner::new(soft_float).run(module, steps)
}

/// Runs steps that need no library and refuse nothing. Returns the last ranges that were found.
pub(super) fn run_simple(module: &mut Module, steps: &[Step]) -> ArenaMap<FunctionId, Ranges> {
    let mut runner = Runner::new(&|_| Err("no library was given".to_owned()));
    runner.run(module, steps).expect("these steps cannot fail");
    runner.ranges.unwrap_or_default()
}

/// What one step leaves for the later ones. Whatever a step misses here, it finds for itself.
struct Runner<'r> {
    soft_float: SoftFloat<'r>,
    /// The live functions. A pass over single functions adds none, so the next can use the list.
    live: Option<Vec<FunctionId>>,
    cells: Option<Cells>,
    ranges: Option<ArenaMap<FunctionId, Ranges>>,
}

impl<'r> Runner<'r> {
    fn new(soft_float: SoftFloat<'r>) -> Self {
        Self { soft_float, live: None, cells: None, ranges: None }
    }

    fn run(&mut self, module: &mut Module, steps: &[Step]) -> Result<(), Refusal> {
        for &step in steps {
            if has_work(module, step) {
                self.step(module, step)?;
                if Step::PASSES.contains(&step) {
                    verify::after_pass(module, step.name());
                }
            }
        }
        Ok(())
    }

    fn step(&mut self, module: &mut Module, step: Step) -> Result<(), Refusal> {
        // Only a pass over single functions puts the list back.
        let live = self.live.take();
        match step {
            Step::ReadAhead => adjacent_stores::read_ahead(module),
            Step::Eeprom => eeprom::run(module),
            Step::Soften => {
                let library = (self.soft_float)(&module.target).map_err(Refusal::Library)?;
                soften::run(module, &library);
            }
            Step::ThreadJumps => self.each_function(module, live, thread_jumps::run),
            Step::Promote => self.each_function(module, live, promote::run),
            Step::ReuseLoads => {
                let live = live.unwrap_or_else(|| module.live_functions());
                let effects = analysis::function_effects(module, &live);
                for_each_body(module, &live, effects, reuse_loads::run);
                self.live = Some(live);
            }
            Step::Checks => {
                let ranges = self.find_ranges(module);
                checks::remove_proved(module, self.ranges.insert(ranges));
            }
            Step::ChecksOnCopy => checks::remove_proved(module, &self.ranges_of_copy(module)?),
            Step::Constants => self.each_function(module, live, constants::run),
            Step::MergeBlocks => self.each_function(module, live, merge_blocks::run),
            Step::DeadCode => self.each_function(module, live, dead_code::run),
            Step::Inline => inline::run(module),
            Step::SplitSlots => split_slots::run(module),
            Step::Legalize => legalize(module),
            Step::Narrow => {
                let ranges = self.ranges.take().unwrap_or_else(|| self.find_ranges(module));
                narrow(module, &ranges);
            }
            Step::JoinStores => adjacent_stores::join(module),
            Step::FindCells => {
                let live = self.live.insert(module.live_functions());
                self.cells = Some(Cells::new(module, live));
            }
            Step::LimitVariables => limits::check_variables(module).map_err(Refusal::Limit)?,
            Step::LimitPaths => limits::check_paths(module).map_err(Refusal::Limit)?,
        }
        Ok(())
    }

    fn each_function(
        &mut self,
        module: &mut Module,
        live: Option<Vec<FunctionId>>,
        pass: fn(&mut Body, &Context<'_>),
    ) {
        let live = self.live.insert(live.unwrap_or_else(|| module.live_functions()));
        for_each_body(module, live, ArenaMap::default(), pass);
    }

    fn find_ranges(&mut self, module: &Module) -> ArenaMap<FunctionId, Ranges> {
        // Ranges are large, so the old ones go before the new are made.
        self.ranges = None;
        let live = module.live_functions();
        let cells = self.cells.get_or_insert_with(|| Cells::new(module, &live));
        analysis::ranges(module, &live, cells)
    }

    fn ranges_of_copy(&self, module: &Module) -> Result<ArenaMap<FunctionId, Ranges>, Refusal> {
        let mut copy = module.clone();
        for function in copy.functions.values_mut() {
            // The analysis has no use for names, and promotion is quicker without them.
            function.body.names = Default::default();
        }
        let mut runner = Runner::new(self.soft_float);
        runner.run(&mut copy, sequence::BEFORE_RANGES)?;
        Ok(runner.find_ranges(&copy))
    }
}

/// Some passes are costly to start, and most modules give them nothing to do.
fn has_work(module: &Module, step: Step) -> bool {
    match step {
        Step::Eeprom => eeprom::is_needed(module),
        Step::Soften => soften::is_needed(module),
        Step::ChecksOnCopy => {
            module.functions.values().any(|function| !function.body.traps.is_empty())
        }
        _ => true,
    }
}
