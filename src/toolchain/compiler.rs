//! The C compiler for a target, which is also its linker.

use std::path::PathBuf;
use std::process::Command;

use terminac_backends::OptLevel;
use terminac_base::{Scalar, Target};
use terminac_mir::Module;

use super::{Files, Scratch, cache, process};
use crate::failure::{Failure, Result};

#[derive(Hash)]
pub struct Compiler {
    /// The program, and the arguments that every use of it has.
    words: Vec<String>,
    package: &'static str,
}

/// The flags for generated code and the runtime, which a generated Makefile has too.
pub fn compile_flags(target: &Target, level: OptLevel) -> Vec<String> {
    let level = if level == OptLevel::Oz { OptLevel::Os } else { level };
    let mut flags =
        vec!["-std=c11".to_owned(), format!("-{}", level.name()), "-ffp-contract=off".to_owned()];
    if target.is_avr() {
        // A jump table would hide its targets from the stack analysis.
        flags.extend(
            [
                "-ffunction-sections",
                "-fdata-sections",
                "-fno-jump-tables",
                "-fno-tree-switch-conversion",
            ]
            .map(String::from),
        );
        // With this pass, avr-gcc 5.4 gets the sum of a long 16-bit loop wrong.
        flags.push("-fno-tree-scev-cprop".to_owned());
        // It also rewrites unsigned arithmetic as signed, and then assumes that this cannot overflow.
        flags.push("-fwrapv".to_owned());
    }
    flags
}

/// The flags that a module's own C needs besides. They cost flash, so other programs go without.
pub fn module_flags(module: &Module) -> Vec<String> {
    let mut values = module.functions.values().flat_map(|function| function.body.values.values());
    let is_wide = |ty| matches!(ty, Some(Scalar::U64 | Scalar::I64));
    if !module.target.is_avr() || !values.any(|value| is_wide(value.ty.scalar())) {
        return Vec::new();
    }
    // When avr-gcc 5.4 knows the low byte of a 64-bit operand, it compares that byte in place of the whole.
    // Leaving values unsplit hides that byte from it.
    vec!["-fno-split-wide-types".to_owned()]
}

pub fn link_flags(target: &Target) -> &'static [&'static str] {
    if target.is_avr() { &["-mrelax", "-Wl,--gc-sections"] } else { &["-pthread"] }
}

impl Compiler {
    /// `$CC` with `$CFLAGS` for the host, and avr-gcc for AVR.
    pub fn for_target(target: &Target) -> Result<Self> {
        match target.device() {
            Some(device) => Ok(Self {
                words: vec!["avr-gcc".to_owned(), format!("-mmcu={}", device.name)],
                package: "gcc-avr avr-libc",
            }),
            None if target.is_host() => {
                let words = |name: &str| {
                    std::env::var(name)
                        .unwrap_or_default()
                        .split_whitespace()
                        .map(String::from)
                        .collect::<Vec<_>>()
                };
                let mut program = Some(words("CC"))
                    .filter(|words| !words.is_empty())
                    .unwrap_or(vec!["cc".to_owned()]);
                // Tools run in another folder, where a relative path would mean something else.
                if let Some(absolute) =
                    std::path::absolute(&program[0]).ok().filter(|_| program[0].contains('/'))
                {
                    program[0] = absolute.to_string_lossy().into_owned();
                }
                Ok(Self { words: [program, words("CFLAGS")].concat(), package: "gcc" })
            }
            None => Err(Failure::usage(format!(
                "terminac has no C compiler or linker for `{target}`: use `--emit obj` with LLVM, or `--emit c`"
            ))),
        }
    }

    /// The machine's own compiler, whatever the user has set for their program.
    pub fn plain() -> Self {
        Self { words: vec!["cc".to_owned()], package: "gcc" }
    }

    /// The inner error is what the compiler printed, if it failed.
    pub fn attempt<S: AsRef<str>>(
        &self,
        scratch: &Scratch,
        args: impl IntoIterator<Item = S>,
    ) -> Result<Result<(), String>> {
        let _timing = crate::timings::stage("C compiler and linker");
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).current_dir(scratch.path(""));
        command.args(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        Ok(process::attempt(&mut command, self.package)?.map_err(|printed| {
            let lacks_library = printed.contains("avr/io.h") || printed.contains("avr/interrupt.h") || printed.contains("cannot find crt");
            if lacks_library { printed + "\nthis needs avr-libc, in a version that knows the device; on Debian, run `apt install avr-libc`" } else { printed }
        }))
    }

    pub fn run<S: AsRef<str>>(
        &self,
        scratch: &Scratch,
        args: impl IntoIterator<Item = S>,
    ) -> Result {
        self.attempt(scratch, args)?.map_err(Failure::environment)
    }

    /// Compiles `source`, one of `files`, with these arguments, and returns what that makes.
    pub fn compile(&self, files: &Files, source: &str, args: &[String]) -> Result<Vec<u8>> {
        let scratch = Scratch::new()?;
        files.iter().try_for_each(|(name, text)| scratch.write(name, text))?;
        self.run(
            &scratch,
            [source, "-o", "output"].into_iter().chain(args.iter().map(String::as_str)),
        )?;
        scratch.read("output")
    }

    /// The same, for a part of the runtime, which rarely changes.
    pub fn compile_cached(&self, files: &Files, source: &str, args: &[String]) -> Result<Vec<u8>> {
        let relevant: Files = files
            .iter()
            .filter(|(name, _)| name == source || name.ends_with(".h"))
            .cloned()
            .collect();
        let installed = self
            .location()
            .and_then(|path| path.metadata().ok())
            .map(|file| (file.len(), file.modified().ok()));
        cache::cached(&(self, installed, &relevant, args), || self.compile(&relevant, source, args))
    }

    fn location(&self) -> Option<PathBuf> {
        std::env::split_paths(&std::env::var_os("PATH")?)
            .map(|folder| folder.join(&self.words[0]))
            .find(|path| path.is_file())
    }

    /// Links objects. The inner error is what the linker printed.
    pub fn link(&self, objects: &[Vec<u8>], flags: &[&str]) -> Result<Result<Vec<u8>, String>> {
        let scratch = Scratch::new()?;
        let names: Vec<String> =
            (0..objects.len()).map(|number| format!("part{number}.o")).collect();
        names.iter().zip(objects).try_for_each(|(name, object)| scratch.write(name, object))?;
        match self.attempt(
            &scratch,
            names.iter().map(String::as_str).chain(["-o", "output"]).chain(flags.iter().copied()),
        )? {
            Ok(()) => scratch.read("output").map(Ok),
            Err(printed) => Ok(Err(printed)),
        }
    }
}
