//! The terminac driver, which alone touches files, processes and the terminal.
//!
//! `input` finds and checks a program, and `pipeline` takes its MIR to a back end. A `toolchain`
//! links and runs the result: `native` on this machine, and `avr` for firmware. `commands` puts
//! those together for each subcommand that `cli` defines. `externs` builds a program's
//! hand-written C, and `lsp` serves editors.

mod avr;
mod cases;
mod cli;
mod commands;
mod externs;
mod failure;
mod input;
mod lsp;
mod native;
mod output;
pub mod pipeline;
mod report;
mod suite;
mod timings;
mod toolchain;

use std::process::ExitCode;

pub use failure::Failure;

/// The deepest program that the front end accepts needs this much stack. Most is never touched.
const STACK_BYTES: usize = 384 << 20;

/// glibc grows a thread's heap a page at a time, with a system call for each. Freeing one large
/// block tells it to keep the next, so that the heap then grows once.
fn reserve_heap() {
    for mebibytes in [16, 15] {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(mebibytes << 20)));
    }
}

/// `start_llvm` is called once, before the first use of LLVM.
pub fn main(start_llvm: fn()) -> ExitCode {
    let started = std::time::Instant::now();
    toolchain::objects::START_LLVM.get_or_init(|| start_llvm);
    let cli = cli::Cli::from_command_line();
    std::panic::set_hook(Box::new(|panic| Failure::internal(panic.to_string()).report()));
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| {
        reserve_heap();
        commands::dispatch(cli)
    });
    let ended = match worker {
        // After a panic, the hook has reported it.
        Ok(worker) => worker.join().unwrap_or(Err(Failure::silent(failure::INTERNAL))),
        Err(error) => Err(Failure::environment(format!("cannot start a thread: {error}"))),
    };
    timings::report(started.elapsed());
    match ended {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.report();
            ExitCode::from(failure.status)
        }
    }
}
