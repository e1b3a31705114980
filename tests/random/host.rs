//! Programs in batches, each on every back end of the host.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::model::Model;
use crate::program::{Printer, Program};
use crate::routines::{self, Size};
use crate::support::rotation::for_each_seed;
use crate::support::*;
use crate::{FILE, Options, generate, shrink};

const BATCH: u64 = 20;

#[derive(Default)]
struct Tally {
    runs: AtomicUsize,
    traps: AtomicUsize,
    failures: AtomicUsize,
}

fn program(seed: u64) -> Program {
    if seed.is_multiple_of(4) {
        routines::program(seed, Size::FULL)
    } else {
        generate::program(seed)
    }
}

fn text(programs: &[Program]) -> String {
    let mut printer = Printer::new();
    programs.iter().for_each(|program| printer.test(program));
    printer.text
}

/// For each program that disagrees with the model, its number and how.
fn disagreements(
    programs: &[Program],
    configuration: &Configuration,
    tally: &Tally,
) -> Result<Vec<(usize, String)>, String> {
    let verdicts = configuration.test(&Folder::with(FILE, text(programs)), FILE)?;
    assert_eq!(verdicts.len(), programs.len());
    let mut found = Vec::new();
    for (at, (program, (_, reason))) in programs.iter().zip(verdicts).enumerate() {
        let (Some(expected), reason) =
            (Model::report(program, usize::BITS), reason.unwrap_or_default())
        else {
            continue;
        };
        tally.runs.fetch_add(1, Relaxed);
        tally.traps.fetch_add(usize::from(!expected.contains("assertion")), Relaxed);
        if reason != format!("{FILE}:{expected}") {
            found.push((at, format!("expected {expected}\n     got {reason}")));
        }
    }
    Ok(found)
}

/// How a program fails on its own.
fn failure(program: &Program, configuration: &Configuration) -> Option<String> {
    match disagreements(std::slice::from_ref(program), configuration, &Tally::default()) {
        Ok(mut found) => found.pop().map(|(_, how)| how),
        Err(error) => Some(error),
    }
}

fn run_batch(
    seeds: Range<u64>,
    configurations: &[Configuration],
    options: &Options,
    tally: &Tally,
) {
    let programs: Vec<Program> = seeds.clone().map(program).collect();
    for configuration in configurations {
        let alone = |(at, program)| Some((at, failure(program, configuration)?));
        let found = disagreements(&programs, configuration, tally).unwrap_or_else(|error| {
            let culprit = programs.iter().enumerate().find_map(alone);
            vec![culprit.unwrap_or((0, format!("seeds {seeds:?} together: {error}")))]
        });
        for (at, how) in found {
            tally.failures.fetch_add(1, Relaxed);
            println!("FAILED seed {} on {}\n{how}", seeds.start + at as u64, configuration.name);
            let small = options.shrunk(&programs[at], |smaller| failure(smaller, configuration));
            shrink::save_test(&small, configuration.name);
        }
    }
}

/// Returns whether every program agreed.
pub fn run(seeds: Range<u64>, options: &Options) -> bool {
    let mut configurations = HOST_CONFIGURATIONS.to_vec();
    configurations.retain(|configuration| configuration.name.contains(&options.only));
    configurations
        .iter_mut()
        .for_each(|configuration| configuration.is_strict = !options.allow_warnings);
    let (count, tally) = (seeds.end - seeds.start, Tally::default());
    for_each_seed(0..count.div_ceil(BATCH), |batch| {
        let start = seeds.start + batch * BATCH;
        run_batch(start..seeds.end.min(start + BATCH), &configurations, options, &tally);
    });
    let [runs, traps, failures] =
        [tally.runs, tally.traps, tally.failures].map(AtomicUsize::into_inner);
    println!(
        "host: {count} programs, {runs} runs compared ({traps} end in a trap), {failures} disagreements"
    );
    failures == 0 && runs > 0
}
