//! Keeps LLVM from slowing the commands that do not use it. Linked in as it comes, it has the loader
//! relocate its tables and run hundreds of constructors, which takes longer than checking a program.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// Moves LLVM's constructors out of the list that runs at start-up. `src/main.rs` runs them on demand.
/// `PROVIDE` lets the linker drop the section from a binary that has none; lld refuses an empty one.
const SCRIPT: &str = "SECTIONS {
  .llvm_constructors : {
    PROVIDE(llvm_constructors_start = .);
    KEEP(*libLLVM*(.init_array))
    KEEP(*libPolly*(.init_array))
    KEEP(*libllvm_sys*(.init_array))
    PROVIDE(llvm_constructors_end = .);
  }
} INSERT BEFORE .init_array;
";

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(deferred_llvm)");
    let variable = |name: &str| env::var(name).unwrap_or_default();
    // Not every linker reads such a script.
    let has_usual_linker = variable("RUSTC_LINKER").is_empty()
        && !variable("CARGO_ENCODED_RUSTFLAGS").contains("link");
    if has_usual_linker
        && variable("TARGET").ends_with("linux-gnu")
        && env::var_os("CARGO_FEATURE_LLVM").is_some()
    {
        let script = format!("{}/constructors.ld", variable("OUT_DIR"));
        std::fs::write(&script, SCRIPT)?;
        println!("cargo::rustc-link-arg-bins=-T{script}");
        println!("cargo::rustc-link-arg-bins=-no-pie");
        println!("cargo::rustc-cfg=deferred_llvm");
        link_cxx_library_statically();
    }
    Ok(())
}

/// As a shared library, it costs thousands of symbol look-ups at every start.
fn link_cxx_library_statically() {
    let printed =
        Command::new("cc").arg("-print-file-name=libstdc++.a").output().map(|output| output.stdout);
    let path = PathBuf::from(String::from_utf8_lossy(&printed.unwrap_or_default()).trim());
    if let Some(folder) = path.parent().filter(|_| path.is_absolute() && path.is_file()) {
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-lib=static:-bundle=stdc++");
    }
}
