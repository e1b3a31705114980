//! The back ends, levels and targets on which unit tests are run.

use super::{Folder, STRICT_C, finish};

/// A C compiler whose programs stop at anything that C leaves undefined.
pub const SANITIZING_COMPILER: &str = "gcc -fsanitize=undefined -fno-sanitize-recover=all";

/// A way to run unit tests.
#[derive(Clone, Copy)]
pub struct Configuration {
    pub name: &'static str,
    flags: &'static str,
    /// The C compiler, if it is not the one that terminac would choose.
    compiler: Option<&'static str>,
    /// Whether a warning from that compiler is a failure.
    pub is_strict: bool,
}

const fn way(name: &'static str, flags: &'static str) -> Configuration {
    Configuration { name, flags, compiler: None, is_strict: true }
}

pub const HOST_CONFIGURATIONS: [Configuration; 7] = [
    way("interpreter-O0", "--backend interpreter -O0"),
    way("interpreter-O2", "--backend interpreter -O2"),
    way("jit-O0", "--backend cranelift -O0"),
    way("jit-O2", "--backend cranelift -O2"),
    way("llvm-O0", "--backend llvm -O0"),
    way("llvm-O2", "--backend llvm -O2"),
    Configuration { compiler: Some(SANITIZING_COMPILER), ..way("c-sanitized", "--backend c -O0") },
];

pub const AVR_CONFIGURATIONS: [Configuration; 3] = [
    way("avr-O0", "--backend llvm --mcu atmega1284p -O0"),
    way("avr-Os", "--backend llvm --mcu atmega1284p -Os"),
    way("avr-c", "--backend c --mcu atmega1284p -Os"),
];

/// The largest simulated device that has no hardware multiplier. It has only 512 bytes of RAM.
pub const NO_MULTIPLIER_CONFIGURATIONS: [Configuration; 2] = [
    way("avr-nomul-O0", "--backend llvm --mcu at90usb162 -O0"),
    way("avr-nomul-Os", "--backend llvm --mcu at90usb162 -Os"),
];

impl Configuration {
    pub fn is_avr(&self) -> bool {
        self.name.starts_with("avr")
    }

    /// Runs a file's tests. Each comes back with its name and, if it failed, the reason.
    pub fn test(
        &self,
        folder: &Folder,
        file: &str,
    ) -> Result<Vec<(String, Option<String>)>, String> {
        let mut command = folder.command(&format!("terminac test {file} {}", self.flags));
        if let Some(compiler) = self.compiler {
            command.env("CC", compiler).env("CFLAGS", if self.is_strict { STRICT_C } else { "" });
        }
        let ran = finish(&mut command, b"");
        if !ran.out.contains("\ntest result: ") {
            return Err(format!("exit {:?}: {}", ran.status, ran.errors()));
        }
        let mut results = Vec::new();
        for line in ran.out.lines() {
            if let Some(rest) = line.strip_prefix("test ")
                && let Some((name, _)) = rest.split_once(" ... ")
            {
                let reason = ran.reason(name);
                assert_eq!(reason.is_some(), line.ends_with("FAILED"), "{}", ran.out);
                results.push((name.to_owned(), reason.map(str::to_owned)));
            }
        }
        Ok(results)
    }
}
