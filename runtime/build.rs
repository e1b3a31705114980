//! Compiles the host kernel and the test guard into the compiler, for the JIT to call.

use std::path::PathBuf;
use std::{env, fs, io};

#[path = "src/faults.rs"]
mod faults;

fn main() -> io::Result<()> {
    let generated = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(generated.join(faults::HEADER_NAME), faults::header())?;
    println!("cargo::rerun-if-changed=c");
    cc::Build::new()
        .std("c11")
        .define("TERMINA_TICK_IS_VARIABLE", None)
        .includes([generated.as_path(), "c/kernel".as_ref(), "c/embedded".as_ref()])
        .files(["c/kernel/termina_kernel.c", "c/kernel/termina_print.c", "c/kernel/termina_host.c"])
        .files(["c/embedded/program.c", "c/embedded/guard.c", "c/embedded/child.c"])
        .file("c/harness/termina_cases_hosted.c")
        .compile("termina_runtime");
    Ok(())
}
