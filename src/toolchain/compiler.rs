//! The C compiler for a target, which is also its linker.

use std::path::PathBuf;
use std::process::Command;

use terminac_backends::OptLevel;

use super::{Files, Scratch, cache, process};
use crate::failure::{Failure, Result};

pub struct Compiler {
    /// The program, and the arguments that every use of it has.
    pub words: Vec<String>,
    /// The Debian packages that provide it.
    pub package: &'static str,
    /// What generated code and the runtime need of this compiler, beyond standard C.
    pub code_flags: &'static [&'static str],
    pub link_flags: &'static [&'static str],
    /// Rewords what the compiler printed when it failed, if the cause is a known one.
    pub explain: fn(&Self, String) -> String,
}

impl Compiler {
    /// The machine's own compiler, whatever the user has set for their program.
    pub fn plain() -> Self {
        Self {
            words: vec!["cc".to_owned()],
            package: "gcc",
            code_flags: &[],
            link_flags: &[],
            explain: |_, printed| printed,
        }
    }

    /// The flags for generated code and the runtime, which a generated Makefile has too.
    pub fn flags(&self, level: OptLevel) -> Vec<String> {
        let level = if level == OptLevel::Oz { OptLevel::Os } else { level };
        let standard = ["-std=c11", &format!("-{}", level.name()), "-ffp-contract=off"];
        standard.iter().chain(self.code_flags).map(|&flag| flag.to_owned()).collect()
    }

    /// The same flags, for making an object.
    pub fn object_flags(&self, level: OptLevel) -> Vec<String> {
        [self.flags(level), vec!["-c".to_owned()]].concat()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        command
    }

    /// The inner error is what the compiler printed, if it failed.
    pub fn attempt<S: AsRef<str>>(
        &self,
        scratch: &Scratch,
        args: impl IntoIterator<Item = S>,
    ) -> Result<Result<(), String>> {
        let _timing = crate::timings::stage("C compiler and linker");
        let mut command = self.command();
        command.current_dir(scratch.path(""));
        command.args(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        let outcome = process::attempt(&mut command, self.package)?;
        Ok(outcome.map_err(|printed| (self.explain)(self, printed)))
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
        for (name, text) in files {
            scratch.write(name, text)?;
        }
        self.run(
            &scratch,
            [source, "-o", "output"].into_iter().chain(args.iter().map(String::as_str)),
        )?;
        scratch.read("output")
    }

    /// Compiles a part of the runtime. That rarely changes, so the result is kept for next time.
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
        cache::cached(&(&self.words, installed, &relevant, args), || {
            self.compile(&relevant, source, args)
        })
    }

    /// Compiles one file of the runtime that needs none of its headers.
    pub fn compile_part(&self, name: &str, text: &str) -> Result<Vec<u8>> {
        let files = vec![(name.to_owned(), text.to_owned())];
        self.compile_cached(&files, name, &self.object_flags(OptLevel::Os))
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
        for (name, object) in names.iter().zip(objects) {
            scratch.write(name, object)?;
        }
        let inputs = names.iter().map(String::as_str);
        let args = inputs.chain(["-o", "output"]).chain(flags.iter().copied());
        match self.attempt(&scratch, args)? {
            Ok(()) => scratch.read("output").map(Ok),
            Err(printed) => Ok(Err(printed)),
        }
    }
}
