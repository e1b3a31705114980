//! Running the cases of a test program.
//!
//! The program is compiled once and started again for each case, so every case finds its instances,
//! pools, clock and EEPROM as new.

pub mod host;
mod reasons;

use std::time::Duration;

use terminac_mir::Module;
use terminac_mir::cases::Case;

use crate::cli::{Backend, Test};
use crate::failure::Result;
use crate::input::Input;
use crate::report::{Name, Report, Verdict};
use crate::toolchain::objects::Generator;
use crate::{externs, toolchain};

/// The cases that are to run, of one test program.
pub struct Batch<'b> {
    pub options: &'b Test,
    pub input: &'b Input,
    pub generator: Generator,
    pub cases: &'b [Case],
    /// How long each case may take.
    pub timeout: Duration,
    pub report: &'b mut Report,
}

/// What one start of a test program leaves behind.
pub struct Transcript {
    /// The words that it reported.
    pub words: Vec<u64>,
    pub printed: Vec<u8>,
    pub stop: Stop,
}

/// How a test program stopped, which matters only if its report does not say.
pub enum Stop {
    /// It ended by itself, or the program time that it was given ran out while it was idle.
    Exited,
    TimedOut,
    /// It was cut short for this reason.
    Crashed(String),
}

pub fn run(batch: &mut Batch<'_>) -> Result {
    let input = batch.input;
    if batch.generator.backend == Backend::Cranelift {
        let module = input.lower_cases(batch.cases);
        // Hand-written C has to be linked.
        if !externs::is_needed(input, &module) {
            return host::run_in_jit(batch, module);
        }
    }
    toolchain::of(&input.target).test_cases(batch)
}

pub fn name_of(input: &Input, case: Case) -> Name {
    Name {
        program: input.test.as_ref().map(|program| program.name.clone()),
        test: input.program().and_then(|program| case.name(program)),
    }
}

/// An empty module that can still turn a position into a file and a line.
pub fn sources_of(module: &Module) -> Module {
    Module { files: module.files.clone(), ..Module::new(module.target.clone()) }
}

impl Batch<'_> {
    pub fn record(&mut self, case: Case, sources: &Module, transcript: Transcript) -> Result {
        let reasons = reasons::for_failing(self, case, sources, &transcript);
        let printed = last_part(&transcript.printed);
        self.report.record(Verdict { name: name_of(self.input, case), reasons, printed })
    }
}

/// The end of a long output says most about why a case failed, so that is the part to keep.
fn last_part(printed: &[u8]) -> String {
    const MOST_BYTES: usize = 8192;
    let left_out = printed.len().saturating_sub(MOST_BYTES);
    let kept = String::from_utf8_lossy(&printed[left_out..]);
    if left_out == 0 {
        return kept.into_owned();
    }
    format!("[the first {left_out} bytes are left out]\n{kept}")
}
