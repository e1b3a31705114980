//! Compiling and joining the C.

mod refusals;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use terminac_base::{Code, Diagnostic};
use terminac_mir::Function;

use super::plan::{self, Plan};
use super::symbols::Symbols;
use super::{Externs, headers, library, read};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;
use crate::toolchain::process::{self, Finished};
use crate::toolchain::{self, Compiler, Scratch};
use refusals::cannot_join;

/// The user's sources and libraries, joined.
const OWN: &str = "own.o";
const JOINED: &str = "joined.o";

/// How gcc and clang warn of a function that belies the attribute `noreturn`.
const RETURN_WARNINGS: [&str; 2] = ["'noreturn' function does return", "-Winvalid-noreturn"];

pub struct Built {
    pub object: Vec<u8>,
    pub plan: Plan,
}

/// The tools, and the folder that they work in.
struct Workshop {
    compiler: Compiler,
    scratch: Scratch,
}

struct Builder<'b> {
    externs: &'b Externs<'b>,
    shop: Workshop,
    /// The flags that compile a file.
    flags: Vec<OsString>,
    /// The symbols of each of the user's sources.
    sources: Vec<Symbols>,
}

impl Externs<'_> {
    /// Fills in the plan, and follows it. Unless the C `is_complete`, the user may supply more.
    pub fn build(&self, mut plan: Plan, is_complete: bool) -> Result<Built> {
        let mut builder = Builder::new(self)?;
        builder.compile_sources()?;
        builder.refuse_duplicates()?;
        plan.own = Some(builder.join_own()?);
        builder.find_in_library(&mut plan)?;
        let object = builder.join_all(&plan)?;
        if is_complete {
            builder.refuse_missing(&plan, &object)?;
        }
        Ok(Built { object, plan })
    }
}

/// Joins a program's object with that of its C, so that the user has one file to link.
pub fn merge(input: &Input, program: &[u8], c_object: &[u8]) -> Result<Vec<u8>> {
    let shop = Workshop::new(input)?;
    shop.scratch.write("program.o", program)?;
    shop.scratch.write(OWN, c_object)?;
    shop.scratch.write(plan::SCRIPT, plan::EMPTY_SCRIPT)?;
    shop.join(["program.o", OWN], JOINED)?.map_err(|printed| cannot_join(input, &printed))?;
    let imports = format!("--localize-symbol={}*", Function::EXTERN_PREFIX);
    shop.objcopy(&["--wildcard".to_owned(), imports])
}

impl Workshop {
    fn new(input: &Input) -> Result<Self> {
        Ok(Self { compiler: toolchain::of(&input.target).compiler()?, scratch: Scratch::new()? })
    }

    /// Runs the compiler in the scratch folder. Its messages are read here, so they are in English.
    fn run<S: AsRef<OsStr>>(&self, args: impl IntoIterator<Item = S>) -> Result<Finished> {
        let mut command = self.compiler.command();
        command.args(args).current_dir(self.scratch.path("")).env("LC_ALL", "C");
        process::finish(&mut command, self.compiler.package)
    }

    /// The inner error is what the linker printed.
    fn join<S: AsRef<OsStr>>(
        &self,
        inputs: impl IntoIterator<Item = S>,
        output: &str,
    ) -> Result<Result<(), String>> {
        let mut args = Vec::from_iter(plan::JOIN_FLAGS.map(OsString::from));
        args.extend([plan::SCRIPT, "-o", output].map(OsString::from));
        args.extend(inputs.into_iter().map(|input| input.as_ref().to_owned()));
        let ran = self.run(args)?;
        Ok(if ran.status.success() { Ok(()) } else { Err(ran.printed) })
    }

    /// Gives the joined object as the compiler's own `objcopy` changes it.
    fn objcopy(&self, flags: &[String]) -> Result<Vec<u8>> {
        let named = self.run(["-print-prog-name=objcopy"])?.printed;
        let mut command = Command::new(named.lines().last().unwrap_or("objcopy"));
        command.args(flags).arg(JOINED).current_dir(self.scratch.path(""));
        process::attempt(&mut command, "binutils")?.map_err(Failure::environment)?;
        self.scratch.read(JOINED)
    }
}

impl<'b> Builder<'b> {
    fn new(externs: &'b Externs<'b>) -> Result<Self> {
        let shop = Workshop::new(externs.input)?;
        for (path, text) in &externs.headers {
            shop.scratch.write(path, text)?;
        }
        let mut flags = Vec::from_iter(externs.flags().into_iter().map(OsString::from));
        flags.extend(["-iquote".into(), shop.scratch.path(headers::MODULES).into()]);
        flags.extend(["-I".into(), shop.scratch.path(headers::COMMON).into()]);
        Ok(Self { externs, shop, flags, sources: Vec::new() })
    }

    /// Each is compiled from the user's own folder, so that messages give paths that lead to it.
    fn compile_sources(&mut self) -> Result {
        let compiler = &self.shop.compiler;
        let c_files = &self.externs.input.c_files;
        for (number, source) in c_files.sources.iter().enumerate() {
            let object = object_name(number);
            let mut command = compiler.command();
            command.args(&self.flags).env("LC_ALL", "C");
            for folder in &c_files.include_folders {
                command.arg("-I").arg(near(folder));
            }
            command
                .arg("-c")
                .arg(near(&source.path))
                .arg("-o")
                .arg(self.shop.scratch.path(&object));
            let ran = process::finish(&mut command, compiler.package)?;
            let generated = self.shop.scratch.path("").display().to_string();
            let printed = ran.printed.replace(&generated, "<generated>/");
            let name = source.shown.display();
            if !ran.status.success() {
                let printed = (compiler.explain)(compiler, printed);
                return Err(Failure::program(format!("`{name}` does not compile\n{printed}")));
            }
            if RETURN_WARNINGS.iter().any(|warning| printed.contains(warning)) {
                return Err(Failure::program(format!(
                    "`{name}` has a `noreturn` function that can return, and so would run on into \
                     other code\n{printed}"
                )));
            }
            if !printed.is_empty() {
                output::note(&printed);
            }
            let bytes = self.shop.scratch.read(&object).unwrap_or_default();
            let not_c = || Failure::program(format!("`{name}` is not a C source"));
            self.sources.push(Symbols::of(&bytes).ok_or_else(not_c)?);
        }
        Ok(())
    }

    /// Joins the user's sources with what they and the program need of the user's libraries.
    fn join_own(&self) -> Result<Symbols> {
        let input = self.externs.input;
        if !self.externs.has_own_c() {
            return Ok(Symbols::default());
        }
        let wanted = Plan::default().wanted_flags(self.externs);
        let objects = (0..self.sources.len()).map(object_name);
        let mut args = Vec::from_iter(wanted.into_iter().chain(objects).map(OsString::from));
        args.push("-Wl,--start-group".into());
        for library in &input.c_files.libraries {
            let bytes = read(&library.path)?;
            if !bytes.starts_with(b"!<arch>\n") && Symbols::of(&bytes).is_none() {
                let message = format!("`{}` is not a static library", library.shown.display());
                let help = "list an archive of objects, as `ar` makes one";
                input.refuse([
                    Diagnostic::new(Code::BadManifest, library.span, message).help(help)
                ])?;
            }
            args.push(library.path.clone().into());
        }
        args.push("-Wl,--end-group".into());
        self.shop.scratch.write(plan::SCRIPT, plan::EMPTY_SCRIPT)?;
        self.shop.join(args, OWN)?.map_err(|printed| cannot_join(input, &printed))?;
        Ok(Symbols::of(&self.shop.scratch.read(OWN)?).unwrap_or_default())
    }

    fn find_in_library(&self, plan: &mut Plan) -> Result {
        let mut calls = Vec::from_iter(&self.externs.calls);
        calls.retain(|call| !plan.defines(&call.name));
        if calls.is_empty() {
            return Ok(());
        }
        self.shop.scratch.write(library::FILE, library::INCLUDES)?;
        let flags = self.externs.flags();
        let args = ["-E", "-dD", "-P", library::FILE, "-o", "expanded"];
        self.shop.compiler.run(&self.shop.scratch, flags.iter().map(String::as_str).chain(args))?;
        let expanded = self.shop.scratch.read("expanded")?;
        let expanded = String::from_utf8_lossy(&expanded);
        calls.retain(|call| library::offers(&expanded, call));
        plan.from_library.extend(calls.iter().map(|call| call.name.clone()));
        Ok(())
    }

    fn compile_generated(&self, name: &str) -> Result<Finished> {
        let rest = plan::GENERATED_FLAGS.into_iter().chain(["-c", name]).map(OsString::from);
        self.shop.run(self.flags.iter().cloned().chain(rest))
    }

    fn join_all(&self, plan: &Plan) -> Result<Vec<u8>> {
        let mut objects = Vec::new();
        if self.externs.has_own_c() {
            objects.push(OWN.to_owned());
        }
        for (name, text) in plan.files(self.externs) {
            self.shop.scratch.write(&name, text)?;
            let Some(stem) = name.strip_suffix(".c") else { continue };
            let ran = self.compile_generated(&name)?;
            if !ran.status.success() {
                self.refuse_mismatches(plan)?;
                let printed = (self.shop.compiler.explain)(&self.shop.compiler, ran.printed);
                let problem = "the declarations that C is given do not compile";
                return Err(Failure::program(format!("{problem}\n{printed}")));
            }
            objects.push(format!("{stem}.o"));
        }
        let input = self.externs.input;
        self.shop.join(objects, JOINED)?.map_err(|printed| cannot_join(input, &printed))?;
        self.shop.objcopy(&plan.hiding_flags(self.externs))
    }
}

fn object_name(number: usize) -> String {
    format!("source{number}.o")
}

/// An absolute path as seen from the current folder, in a form that no tool takes for an option.
fn near(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    match path.strip_prefix(here) {
        Ok(near) if near.to_string_lossy().starts_with(char::is_alphanumeric) => near.to_owned(),
        _ => path.to_owned(),
    }
}
