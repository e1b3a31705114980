//! Programs in batches, each on every back end of the host.

use std::ops::Range;

use crate::model::Model;
use crate::program::Program;
use crate::routines::{self, Size};
use crate::support::rotation::for_each_seed;
use crate::support::tally::{Tally, Verdict};
use crate::support::*;
use crate::text::Printer;
use crate::{FILE, Options, generate, shrink};

const BATCH: u64 = 20;

/// The result of one program in a batch.
struct Outcome {
    /// The program's index in its batch.
    at: usize,
    verdict: Verdict,
    ends_in_trap: bool,
}

fn program(seed: u64) -> Program {
    if seed.is_multiple_of(4) {
        routines::program(seed, Size::FULL)
    } else {
        generate::program(seed)
    }
}

/// Runs programs as the tests of one file. One that is too long for the model has no outcome.
fn compare(programs: &[Program], configuration: &Configuration) -> Result<Vec<Outcome>, String> {
    let mut printer = Printer::new();
    for program in programs {
        printer.test(program);
    }
    let results = configuration.test(&Folder::with(FILE, printer.text), FILE)?;
    assert_eq!(results.len(), programs.len());
    let mut outcomes = Vec::new();
    for (at, (_, reason)) in results.into_iter().enumerate() {
        let Some(expected) = Model::report(&programs[at], usize::BITS) else { continue };
        let verdict = Verdict::compare(&format!("{FILE}:{expected}"), &reason.unwrap_or_default());
        outcomes.push(Outcome { at, verdict, ends_in_trap: !expected.contains("assertion") });
    }
    Ok(outcomes)
}

/// How a program fails on its own.
fn failure(program: &Program, configuration: &Configuration) -> Option<String> {
    match compare(std::slice::from_ref(program), configuration) {
        Ok(outcomes) => outcomes.first()?.verdict.failure().map(str::to_owned),
        Err(error) => Some(error),
    }
}

/// Finds the program that kept a whole batch from running. If none fails alone, the first is given
/// the batch's `error`.
fn culprit(programs: &[Program], configuration: &Configuration, error: String) -> Outcome {
    let blame = |at, how| Outcome { at, verdict: Verdict::Disagrees(how), ends_in_trap: false };
    for (at, program) in programs.iter().enumerate() {
        if let Some(how) = failure(program, configuration) {
            return blame(at, how);
        }
    }
    blame(0, format!("the {} programs from this one together: {error}", programs.len()))
}

fn run_batch(
    seeds: Range<u64>,
    configurations: &[Configuration],
    options: &Options,
    tally: &Tally,
) {
    let programs: Vec<Program> = seeds.clone().map(program).collect();
    for configuration in configurations {
        let name = configuration.name;
        let outcomes = match compare(&programs, configuration) {
            Ok(outcomes) => outcomes,
            Err(error) => vec![culprit(&programs, configuration, error)],
        };
        for Outcome { at, verdict, ends_in_trap } in outcomes {
            tally.add(name, seeds.start + at as u64, name, &verdict);
            tally.note(name, usize::from(ends_in_trap), "end in a trap");
            if verdict.failure().is_some() {
                let small = options.shrunk(&programs[at], |tried| failure(tried, configuration));
                shrink::save_test(&small, name);
            }
        }
    }
}

/// Returns whether every program agreed.
pub fn run(seeds: Range<u64>, options: &Options) -> bool {
    let mut configurations = HOST_CONFIGURATIONS.to_vec();
    configurations.retain(|configuration| configuration.name.contains(&options.only));
    for configuration in &mut configurations {
        configuration.is_strict = !options.allow_warnings;
    }
    let count = seeds.end - seeds.start;
    let tally = Tally::default();
    for_each_seed(0..count.div_ceil(BATCH), |batch| {
        let start = seeds.start + batch * BATCH;
        run_batch(start..seeds.end.min(start + BATCH), &configurations, options, &tally);
    });
    println!("{count} programs on the host, from seed {}", seeds.start);
    tally.conclude()
}
