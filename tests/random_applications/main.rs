//! Random applications must print what a model says, wherever interrupts land, and stay within their stacks.
//!
//! ```text
//! cargo test --release --test random_applications -- [--first SEED] [--count COUNT] [--only CONFIGURATION]
//!     [--shrink]
//! ```
//!
//! Each application runs once on the host, and on one AVR through LLVM and through C. One that fails is
//! saved with its command and its due output, after shrinking if that is asked for.

mod application;
mod generate;
mod machines;
mod model;
mod shrink;
mod source;
#[path = "../support/mod.rs"]
mod support;
mod verdict;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::Mutex;

use application::Application;
use machines::Configuration;
use verdict::Verdict;

const DEFAULT_COUNT: u64 = 4;
/// A run proves little unless this many of its applications fit their chip.
const LEAST_PERCENT_FITTING: usize = 75;

struct Options {
    seeds: std::ops::Range<u64>,
    only: String,
    shrinks: bool,
}

/// The results of one group of configurations.
#[derive(Default)]
struct Tally {
    is_firmware: bool,
    agreed: usize,
    too_large: usize,
    interruptions: usize,
    failed_seeds: Vec<u64>,
}

impl Options {
    fn read() -> Self {
        let arguments: Vec<String> = std::env::args().collect();
        let value = |name: &str| {
            let at = arguments.iter().position(|argument| argument == name)?;
            Some(arguments.get(at + 1).unwrap_or_else(|| panic!("{name} needs a value")).clone())
        };
        let number = |name: &str, default| {
            value(name).map_or(default, |text| text.parse().expect("a number"))
        };
        let first = number("--first", 0);
        Self {
            seeds: first..first + number("--count", DEFAULT_COUNT),
            only: value("--only").unwrap_or_default(),
            shrinks: arguments.iter().any(|argument| argument == "--shrink"),
        }
    }
}

impl Tally {
    /// Prints the tally, and returns whether it is a pass.
    fn report(&mut self, group: &str) -> bool {
        self.failed_seeds.sort();
        let Self { agreed, too_large, interruptions, ref failed_seeds, .. } = *self;
        let (failed, runs) = (failed_seeds.len(), agreed + too_large + failed_seeds.len());
        print!("{group}: {agreed} agree, {failed} fail");
        if self.is_firmware {
            print!(
                ", {too_large} too large for the chip; {interruptions} interrupts found a task at work"
            );
        }
        println!();
        let problem = if failed > 0 {
            format!("the seeds {failed_seeds:?}")
        } else if 100 * agreed < LEAST_PERCENT_FITTING * runs {
            "too few applications fit their chip".to_owned()
        } else if self.is_firmware && interruptions < agreed {
            "interrupts hardly ever preempt a task".to_owned()
        } else {
            return true;
        };
        println!("FAILED {group}: {problem}");
        false
    }
}

fn save(seed: u64, application: &Application, configuration: &Configuration, how: &str) {
    let (arguments, due) = (verdict::arguments("FILE", configuration), model::output(application));
    let source = source::text(application, configuration.timers);
    println!("FAILED seed {seed} on {}\n{how}", configuration.name);
    support::save(
        &format!("application{seed}_{}.fin", configuration.name),
        &format!("{source}// `terminac {arguments}` must start with {due:?}.\n"),
    );
}

fn try_seed(seed: u64, options: &Options, tallies: &Mutex<BTreeMap<String, Tally>>) {
    let application = generate::application(seed, machines::chip(seed).ram_bytes);
    for configuration in machines::configurations(seed) {
        if !configuration.name.contains(&options.only) {
            continue;
        }
        let verdict = verdict::check(&application, &configuration);
        if let Verdict::Fails(how) = &verdict {
            let mut failure = (application.clone(), how.clone());
            if options.shrinks {
                failure = shrink::shrink(failure, &configuration);
            }
            save(seed, &failure.0, &configuration, &failure.1);
        }
        let mut tallies = tallies.lock().unwrap();
        let tally = tallies.entry(configuration.group).or_default();
        tally.is_firmware = configuration.is_firmware;
        match verdict {
            Verdict::Agrees(interruptions) => {
                tally.agreed += 1;
                tally.interruptions += interruptions;
            }
            Verdict::TooLarge => tally.too_large += 1,
            Verdict::Fails(_) => tally.failed_seeds.push(seed),
        }
    }
}

fn main() -> ExitCode {
    let options = Options::read();
    let tallies = Mutex::default();
    support::rotation::for_each_seed(options.seeds.clone(), |seed| {
        try_seed(seed, &options, &tallies)
    });
    let tallies: BTreeMap<String, Tally> = tallies.into_inner().unwrap();
    println!("{} applications, from seed {}", options.seeds.clone().count(), options.seeds.start);
    let mut passed = !tallies.is_empty();
    if !passed {
        println!(
            "FAILED: nothing ran; `--only` takes a part of a name like `avr-llvm-atmega328p-Os`"
        );
    }
    for (group, mut tally) in tallies {
        passed &= tally.report(&group);
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
