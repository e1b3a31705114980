//! Says what to do when the installed avr-gcc or avr-libc does not know a device.

use std::process::Command;

use crate::toolchain::compiler::Compiler;
use crate::toolchain::process;

/// Replaces what avr-gcc printed when it failed, if the cause is that it or its library lacks the
/// device. Each sign of that reads the same whatever language the tools speak.
pub fn explain(compiler: &Compiler, printed: String) -> String {
    let Some(device) = compiler.words.iter().find_map(|word| word.strip_prefix("-mmcu=")) else {
        return printed;
    };
    let mentions = |signs: &[&str]| signs.iter().any(|sign| printed.contains(sign));
    if mentions(&["device-specs", &format!("-mmcu={device}")]) {
        return unknown_to("avr-gcc", device);
    }
    if lacks_library(compiler) {
        return "avr-libc is not installed; on Debian, run `apt install avr-libc`".to_owned();
    }
    // For a device that it does not know, `avr/io.h` warns and defines no registers.
    if mentions(&[&format!("crt{device}.o"), "device type not defined"]) {
        return unknown_to("avr-libc", device);
    }
    printed
}

fn unknown_to(tool: &str, device: &str) -> String {
    format!(
        "the installed {tool} does not know the {device}\n\
         Put an avr-gcc and avr-libc that do, such as Microchip's, first on the PATH.\n\
         Without them, `--backend llvm --emit obj` still makes an object to link elsewhere."
    )
}

/// Whether avr-gcc works, but finds no avr-libc at all.
fn lacks_library(compiler: &Compiler) -> bool {
    let preprocesses = |flags: &[&str]| {
        let mut command = Command::new(&compiler.words[0]);
        command.args(flags).args(["-E", "-xc", "-"]);
        matches!(process::attempt(&mut command, compiler.package), Ok(Ok(())))
    };
    !preprocesses(&["-include", "avr/version.h"]) && preprocesses(&[])
}
