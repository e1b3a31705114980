//! Keeps LLVM from slowing the commands that do not use it. If it is linked in the usual way, the
//! loader relocates its tables and runs hundreds of its constructors, which takes longer than
//! checking a program.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// This linker script moves LLVM's constructors out of the list that runs at start-up, and
/// `src/main.rs` runs them on demand. `PROVIDE` lets the linker drop the section from a binary that
/// has none, since lld refuses an empty one.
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
    if !can_defer_llvm() {
        return Ok(());
    }
    let script = format!("{}/constructors.ld", variable("OUT_DIR"));
    std::fs::write(&script, SCRIPT)?;
    println!("cargo::rustc-link-arg-bins=-T{script}");
    println!("cargo::rustc-link-arg-bins=-no-pie");
    println!("cargo::rustc-cfg=deferred_llvm");
    link_cxx_library_statically();
    Ok(())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn can_defer_llvm() -> bool {
    let has_llvm = env::var_os("CARGO_FEATURE_LLVM").is_some();
    // Not every linker reads such a script.
    let has_usual_linker = variable("RUSTC_LINKER").is_empty()
        && !variable("CARGO_ENCODED_RUSTFLAGS").contains("link");
    has_llvm && has_usual_linker && variable("TARGET").ends_with("linux-gnu")
}

/// As a shared library, the C++ library costs thousands of symbol look-ups at every start.
fn link_cxx_library_statically() {
    let Ok(output) = Command::new("cc").arg("-print-file-name=libstdc++.a").output() else {
        return;
    };
    // If the compiler does not find the library, it prints the bare name.
    let path = PathBuf::from(String::from_utf8_lossy(&output.stdout).trim());
    if path.is_absolute()
        && path.is_file()
        && let Some(folder) = path.parent()
    {
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-lib=static:-bundle=stdc++");
    }
}
