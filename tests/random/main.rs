//! Differential testing: random programs must give the model's result on every back end.
//!
//! ```text
//! cargo test --release --test random -- [--first SEED] [--host COUNT] [--avr COUNT] [--only TEXT]
//!     [--shrink COUNT] [--allow-warnings]
//! ```
//!
//! With no count it makes a short run of both. A program that fails is saved, and the first few are shrunk.

mod avr;
mod expressions;
mod formulas;
mod generate;
mod host;
mod model;
mod program;
mod routines;
mod shapes;
mod shrink;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use program::Program;

const FILE: &str = "random.fin";

struct Options {
    /// Only what has this in its name, or on AVR in its flags, is run.
    only: String,
    /// Whether a warning from gcc leaves a host program passing.
    allow_warnings: bool,
    /// How many more failing programs are to be shrunk, which takes long.
    shrinks_left: AtomicU64,
}

impl Options {
    /// A program made as small as it can be while it has a `failure`. An error in its source is not one.
    fn shrunk(&self, program: &Program, failure: impl Fn(&Program) -> Option<String>) -> Program {
        if self.shrinks_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err() {
            return program.clone();
        }
        shrink::shrink(program.clone(), |smaller| {
            failure(smaller).is_some_and(|how| !how.contains("error[E"))
        })
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().collect();
    let option = |name: &str| {
        arguments.iter().position(|argument| argument == name).map(|at| arguments[at + 1].as_str())
    };
    let number = |name: &str, default: u64| {
        option(name).map_or(default, |text| text.parse().expect("a number"))
    };
    let options = Options {
        only: option("--only").unwrap_or_default().to_owned(),
        allow_warnings: arguments.iter().any(|argument| argument == "--allow-warnings"),
        shrinks_left: number("--shrink", 4).into(),
    };
    let is_short_run = option("--host").is_none() && option("--avr").is_none();
    let (host, avr) =
        if is_short_run { (100, 105) } else { (number("--host", 0), number("--avr", 0)) };
    let first = number("--first", 1);
    let host_passed = host == 0 || host::run(first..first + host, &options);
    let avr_passed = avr == 0 || avr::run(first..first + avr, &options);
    if host_passed && avr_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
