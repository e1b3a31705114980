//! Differential testing: random programs must give the model's result on every back end.
//!
//! ```text
//! cargo test --release --test random -- [--first SEED] [--host COUNT] [--avr COUNT]
//!     [--only TEXT] [--shrink COUNT] [--allow-warnings]
//! ```
//!
//! With no count it makes a short run of both. A program that fails is saved, and the first few are
//! shrunk.
//!
//! A seed names a program. So a change to the order in which a generator draws its random numbers
//! changes every program, and some numbers are drawn even where they then go unused.

mod arithmetic;
mod avr;
mod expressions;
mod formulas;
mod functions;
mod generate;
mod host;
mod model;
mod program;
mod routines;
mod shapes;
mod shrink;
mod statements;
#[path = "../support/mod.rs"]
mod support;
mod text;

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use program::Program;
use support::arguments::Arguments;

const FILE: &str = "random.fin";
const SHORT_HOST_RUN: u64 = 100;
/// This many programs meet each combination of device, level and back end once.
const SHORT_AVR_RUN: u64 = 105;

struct Options {
    /// A configuration is run only if it has this text in its name, or on AVR in its flags.
    only: String,
    /// Whether a warning from gcc leaves a host program passing.
    allow_warnings: bool,
    /// How many more failing programs are to be shrunk, which takes long.
    shrinks_left: AtomicU64,
}

impl Options {
    /// Makes a program as small as it can be while it has a `failure`. An error in its source does
    /// not count as one.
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
    let arguments = Arguments::read();
    let options = Options {
        only: arguments.value("--only").unwrap_or_default().to_owned(),
        allow_warnings: arguments.has("--allow-warnings"),
        shrinks_left: arguments.number("--shrink").unwrap_or(4).into(),
    };
    let (host, avr) = match (arguments.number("--host"), arguments.number("--avr")) {
        (None, None) => (SHORT_HOST_RUN, SHORT_AVR_RUN),
        (host, avr) => (host.unwrap_or(0), avr.unwrap_or(0)),
    };
    let first = arguments.number("--first").unwrap_or(1);
    let host_passed = host == 0 || host::run(first..first + host, &options);
    let avr_passed = avr == 0 || avr::run(first..first + avr, &options);
    if host_passed && avr_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
