//! Random applications must print what a model says, wherever interrupts land, and stay within
//! their stacks.
//!
//! ```text
//! cargo test --release --test random_applications -- [--first SEED] [--count COUNT]
//!     [--only CONFIGURATION] [--shrink]
//! ```
//!
//! Each application runs once on the host, and on one AVR through LLVM and through C. One that
//! fails is saved with its command and its due output, after shrinking if that is asked for.

mod application;
mod generate;
mod machines;
mod model;
mod shrink;
mod source;
#[path = "../support/mod.rs"]
mod support;
mod verdict;

use std::process::ExitCode;

use application::Application;
use machines::Configuration;
use support::arguments::Arguments;
use support::rotation::for_each_seed;
use support::tally::{Counts, Tally};

const DEFAULT_COUNT: u64 = 4;
const INTERRUPTIONS: &str = "interrupts found a task at work";

struct Options {
    /// A configuration is run only if it has this text in its name.
    only: String,
    shrinks: bool,
}

fn save(name: &str, application: &Application, configuration: &Configuration) {
    let mut source = source::text(application, configuration.timers);
    if let Some(manifest) = source::manifest(application) {
        source += &format!("// This is app/app.fin, and termina.yaml is `{manifest}`.\n");
    }
    let arguments = verdict::arguments("FILE", configuration);
    let due = model::output(application);
    support::save(name, &format!("{source}// `terminac {arguments}` must start with {due:?}.\n"));
}

fn try_seed(seed: u64, options: &Options, tally: &Tally) {
    let application = generate::application(seed, machines::chip(seed).ram_bytes);
    for configuration in machines::configurations(seed) {
        let Configuration { name, group, .. } = &configuration;
        if !name.contains(&options.only) {
            continue;
        }
        let outcome = verdict::check(&application, &configuration);
        tally.add(group, seed, name, &outcome.verdict);
        if configuration.is_firmware {
            tally.note(group, outcome.interruptions, INTERRUPTIONS);
        }
        if let Some(how) = outcome.verdict.failure() {
            let mut failing = application.clone();
            if options.shrinks {
                shrink::shrink(&mut failing, how, &configuration);
            }
            save(&format!("application{seed}_{name}.fin"), &failing, &configuration);
        }
    }
}

/// Firmware proves little of the kernel unless interrupts preempt its tasks.
fn lack_of_preemption(counts: &Counts) -> Option<&'static str> {
    let interruptions = *counts.notes.get(INTERRUPTIONS)?;
    if interruptions < counts.agreed { Some("interrupts hardly ever preempt a task") } else { None }
}

fn main() -> ExitCode {
    let arguments = Arguments::read();
    let options = Options {
        only: arguments.value("--only").unwrap_or_default().to_owned(),
        shrinks: arguments.has("--shrink"),
    };
    let first = arguments.number("--first").unwrap_or(0);
    let count = arguments.number("--count").unwrap_or(DEFAULT_COUNT);
    let tally = Tally::default();
    for_each_seed(first..first + count, |seed| try_seed(seed, &options, &tally));
    println!("{count} applications, from seed {first}");
    if tally.conclude_unless(lack_of_preemption) {
        return ExitCode::SUCCESS;
    }
    if !options.only.is_empty() {
        println!("`--only` takes a part of a name like `avr-llvm-atmega328p-Os`");
    }
    ExitCode::FAILURE
}
