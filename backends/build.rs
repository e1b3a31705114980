//! Compiles the passes that have to run inside LLVM's code generator, where its C interface does
//! not reach.

use std::env;
use std::error::Error;
use std::process::Command;

const SOURCE: &str = "src/llvm/avr/mends.cpp";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={SOURCE}");
    if env::var_os("CARGO_FEATURE_LLVM").is_none() {
        return Ok(());
    }
    let config = env::var("DEP_LLVM_22_CONFIG_PATH")
        .map_err(|_| "LLVM 22 was not found: run scripts/setup")?;
    let flags = String::from_utf8(Command::new(config).arg("--cxxflags").output()?.stdout)?;
    let mut build = cc::Build::new();
    for flag in flags.split_whitespace() {
        // As system headers, LLVM's own draw no warnings.
        match flag.strip_prefix("-I") {
            Some(folder) => build.flag(format!("-isystem{folder}")),
            None => build.flag(flag),
        };
    }
    // LLVM's bindings link the C++ library already.
    build
        .cpp(true)
        .cpp_link_stdlib(None)
        .debug(false)
        .flag("-fno-rtti")
        .file(SOURCE)
        .try_compile("terminac_llvm_mends")?;
    Ok(())
}
