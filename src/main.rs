//! The `terminac` command.

use std::process::ExitCode;

/// Runs the constructors that `build.rs` took out of start-up.
#[cfg(deferred_llvm)]
#[allow(unsafe_code)]
fn start_llvm() {
    type Constructor = extern "C" fn();
    unsafe extern "C" {
        static llvm_constructors_start: [Constructor; 0];
        static llvm_constructors_end: [Constructor; 0];
    }
    let start = (&raw const llvm_constructors_start).cast::<Constructor>();
    let end = &raw const llvm_constructors_end;
    // SAFETY: the linker script puts an array of function pointers between the two, and no more.
    let constructors = unsafe {
        std::slice::from_raw_parts(start, (end.addr() - start.addr()) / size_of::<Constructor>())
    };
    for construct in constructors {
        construct();
    }
}

#[cfg(not(deferred_llvm))]
fn start_llvm() {}

fn main() -> ExitCode {
    terminac::main(start_llvm)
}
