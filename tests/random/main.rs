//! Differential testing: random programs must give the model's result on every back end.
//!
//! ```text
//! cargo test --release --test random -- [--first SEED] [--host COUNT] [--avr COUNT] [--only CONFIGURATION]
//!     [--allow-warnings]
//! ```
//!
//! A program that fails is shrunk and saved, in the form that `tests/programs` takes.

mod expressions;
mod generate;
mod model;
mod program;
mod shrink;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use model::Model;
use program::{Printer, Program};
use support::*;

const BATCH: u64 = 20;
const FILE: &str = "random.fin";

#[derive(Default)]
struct Tally {
    runs: AtomicUsize,
    traps: AtomicUsize,
    too_large: AtomicUsize,
    failures: AtomicUsize,
}

fn text(programs: &[Program]) -> String {
    let mut printer = Printer::new();
    programs.iter().for_each(|program| printer.program(program));
    printer.text
}

fn pointer_bits(configuration: &Configuration) -> u32 {
    if configuration.is_avr() { 16 } else { usize::BITS }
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
            (Model::report(program, pointer_bits(configuration)), reason.unwrap_or_default())
        else {
            continue;
        };
        if reason.contains("stack outgrew") || reason.contains("the program needs") {
            tally.too_large.fetch_add(1, Relaxed);
            continue;
        }
        tally.runs.fetch_add(1, Relaxed);
        tally.traps.fetch_add(usize::from(!expected.contains("assertion")), Relaxed);
        if reason != format!("{FILE}:{expected}") {
            found.push((at, format!("expected {expected}\n     got {reason}")));
        }
    }
    Ok(found)
}

/// How a program fails on its own. An error in its source is not the compiler's failure.
fn failure(program: &Program, configuration: &Configuration) -> Option<String> {
    match disagreements(std::slice::from_ref(program), configuration, &Tally::default()) {
        Ok(mut found) => found.pop().map(|(_, how)| how),
        Err(error) => Some(error).filter(|error| !error.contains("error[E")),
    }
}

fn save(program: &Program, configuration: &Configuration, how: &str) {
    let small = shrink::shrink(program.clone(), |smaller| failure(smaller, configuration).is_some());
    let mut source = text(std::slice::from_ref(&small));
    for (target, bits) in [("host", usize::BITS), ("avr", 16)] {
        source += &format!(
            "// {} fails on {target} at {}\n",
            small.name,
            Model::report(&small, bits).unwrap_or_default()
        );
    }
    let path = format!("{}/{}_{}.fin", env!("CARGO_TARGET_TMPDIR"), small.name, configuration.name);
    std::fs::write(&path, source).unwrap();
    println!("FAILED {path}\n{}", failure(&small, configuration).as_deref().unwrap_or(how));
}

fn run_batch(seeds: std::ops::Range<u64>, configurations: &[Configuration], tally: &Tally) {
    const MOST_SAVED: usize = 4;
    let programs: Vec<Program> = seeds.clone().map(generate::program).collect();
    for configuration in configurations {
        let alone = |(at, program)| Some((at, failure(program, configuration)?));
        let found = disagreements(&programs, configuration, tally).unwrap_or_else(|error| {
            let culprit = programs.iter().enumerate().find_map(alone);
            vec![culprit.unwrap_or((0, format!("seeds {seeds:?} together: {error}")))]
        });
        for (at, how) in found {
            if tally.failures.fetch_add(1, Relaxed) < MOST_SAVED {
                save(&programs[at], configuration, &how);
            } else {
                println!("FAILED {} on {}\n{how}", programs[at].name, configuration.name);
            }
        }
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().collect();
    let option = |name: &str| {
        arguments.iter().position(|argument| argument == name).map(|at| arguments[at + 1].as_str())
    };
    let number =
        |name: &str, default: u64| option(name).map_or(default, |text| text.parse().expect("a number"));
    let first = number("--first", 1);
    let avr = [&AVR_CONFIGURATIONS[..], &NO_MULTIPLIER_CONFIGURATIONS].concat();
    let mut passed = true;
    for (name, count, mut configurations) in
        [("host", number("--host", 100), HOST_CONFIGURATIONS.to_vec()), ("AVR", number("--avr", 40), avr)]
    {
        configurations.retain(|configuration| configuration.name.contains(option("--only").unwrap_or("")));
        let is_strict = !arguments.iter().any(|argument| argument == "--allow-warnings");
        configurations.iter_mut().for_each(|configuration| configuration.is_strict = is_strict);
        let (next, tally) = (AtomicU64::new(first), Tally::default());
        let work = || {
            while let start = next.fetch_add(BATCH, Relaxed)
                && start < first + count
            {
                run_batch(start..(start + BATCH).min(first + count), &configurations, &tally);
            }
        };
        std::thread::scope(|scope| {
            (0..std::thread::available_parallelism().map_or(1, usize::from))
                .for_each(|_| drop(scope.spawn(work)))
        });
        let [runs, traps, too_large, failures] =
            [tally.runs, tally.traps, tally.too_large, tally.failures].map(AtomicUsize::into_inner);
        println!(
            "{name}: {count} programs, {runs} runs compared ({traps} end in a trap), {too_large} too large for the device, {failures} disagreements"
        );
        passed &= failures == 0 && (runs > 0 || count == 0 || configurations.is_empty());
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
