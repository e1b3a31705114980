//! Compiling and joining the C, with a clear message for each way in which that can fail.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use terminac_base::{Code, Diagnostic, wording};
use terminac_mir::Function;

use super::plan::{self, Plan};
use super::symbols::Symbols;
use super::{Call, Externs, headers, library, read, shims};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;
use crate::toolchain::process::{self, Finished};
use crate::toolchain::{self, Compiler, Files, Scratch};

/// The user's sources and libraries, joined.
const OWN: &str = "own.o";
const JOINED: &str = "joined.o";

/// Stands in for the program and the kernel in a trial link.
const STAND_IN: &str = "int main(void) { return 0; }\n\
    unsigned char termina_mask(void) { return 0; }\n\
    void termina_unmask(unsigned char enabled) { (void)enabled; }\n\
    void termina_host_flush(void) {}\n";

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
    headers: Files,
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
        let headers = headers::all(externs.program);
        for (path, text) in &headers {
            shop.scratch.write(path, text)?;
        }
        let mut flags = Vec::from_iter(externs.flags().into_iter().map(OsString::from));
        flags.extend(["-iquote".into(), shop.scratch.path(headers::MODULES).into()]);
        flags.extend(["-I".into(), shop.scratch.path(headers::COMMON).into()]);
        Ok(Self { externs, shop, headers, flags, sources: Vec::new() })
    }

    /// Each is compiled from the user's own folder, so that messages give paths that lead to it.
    fn compile_sources(&mut self) -> Result {
        let compiler = &self.shop.compiler;
        let c_files = &self.externs.input.c_files;
        for (number, source) in c_files.sources.iter().enumerate() {
            let object = object_name(number);
            let mut command = compiler.command();
            command.args(&self.flags);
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
            if !printed.is_empty() {
                output::note(&printed);
            }
            let bytes = self.shop.scratch.read(&object).unwrap_or_default();
            let not_c = || Failure::program(format!("`{name}` is not a C source"));
            self.sources.push(Symbols::of(&bytes).ok_or_else(not_c)?);
        }
        Ok(())
    }

    fn refuse_duplicates(&self) -> Result {
        let input = self.externs.input;
        let mut definers = BTreeMap::new();
        let mut errors = Vec::new();
        for (source, symbols) in input.c_files.sources.iter().zip(&self.sources) {
            let shown = source.shown.display();
            for name in &symbols.exclusive {
                let problem = if let Some(first) = definers.insert(name, &source.shown) {
                    format!("`{name}` is defined in both `{}` and `{shown}`", first.display())
                } else if is_reserved(name) {
                    format!("`{shown}` defines `{name}`, which terminac needs for itself")
                } else {
                    continue;
                };
                let help = "rename it, or make it `static`";
                errors.push(Diagnostic::new(Code::DefinedTwice, source.span, problem).help(help));
            }
        }
        input.refuse(errors)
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
        for (name, text) in plan.files(self.externs, &self.headers) {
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

    /// Reports each declaration by which the C library's function cannot be called.
    fn refuse_mismatches(&self, plan: &Plan) -> Result {
        let mut errors = Vec::new();
        for call in self.externs.calls.iter().filter(|it| plan.from_library.contains(&it.name)) {
            self.shop.scratch.write(library::FILE, library::source(self.externs, &[call]))?;
            let ran = self.compile_generated(library::FILE)?;
            if !ran.status.success() {
                let reason = ran.printed.lines().find_map(|line| line.split_once("error: "));
                let message = format!("the C library declares `{}` differently", call.name);
                errors.push(
                    Diagnostic::new(Code::SignatureMismatch, call.declaration.origin.span, message)
                        .label(reason.map_or("", |(_, reason)| reason)),
                );
            }
        }
        self.externs.input.refuse(errors)
    }

    /// Links the C with the C library alone, to find what neither defines.
    fn refuse_missing(&self, plan: &Plan, object: &[u8]) -> Result {
        let undefined = Symbols::of(object).unwrap_or_default().undefined;
        if undefined.is_empty() {
            return Ok(());
        }
        let Workshop { compiler, scratch } = &self.shop;
        scratch.write("stand_in.o", compiler.compile_part("stand_in.c", STAND_IN)?)?;
        let kept = self.externs.calls.iter().map(|call| format!("-Wl,-u,{}", call.symbol));
        let rest = [JOINED, "stand_in.o", "-o", "trial", "-lm"].iter().chain(compiler.link_flags);
        let ran = self.shop.run(kept.chain(rest.map(|&word| word.to_owned())))?;
        let mut errors = Vec::new();
        for name in &undefined {
            let is_missing = ran.printed.contains(&format!("undefined reference to `{name}'"))
                || ran.printed.lines().any(|it| it.ends_with(&format!("undefined symbol: {name}")));
            if !is_missing {
                continue;
            }
            errors.push(match self.externs.calls.iter().find(|call| call.name == *name) {
                Some(call) => self.missing_function(call, plan),
                None => self.missing_symbol(name)?,
            });
        }
        // A variable that has a function's name would satisfy the linker.
        for call in &self.externs.calls {
            let is_taken = plan.own.as_ref().is_some_and(|own| own.exclusive.contains(&call.name));
            if is_taken && !plan.defines(&call.name) {
                errors
                    .push(self.missing_function(call, plan).label("C has a variable of this name"));
            }
        }
        self.externs.input.refuse(errors)
    }

    fn missing_function(&self, call: &Call<'_>, plan: &Plan) -> Diagnostic {
        let defined = plan.own.iter().flat_map(|own| &own.functions).map(String::as_str);
        let help = wording::did_you_mean(&call.name, defined).unwrap_or(
            "define it, without `static`, in a file that termina.yaml lists under `extern`".into(),
        );
        let message = format!("no C source or library defines the function `{}`", call.name);
        Diagnostic::new(Code::UnknownName, call.declaration.origin.span, message).help(help)
    }

    /// The error is for a symbol that only generated C can have asked for.
    fn missing_symbol(&self, name: &str) -> Result<Diagnostic> {
        let c_files = &self.externs.input.c_files;
        let user = self.sources.iter().position(|symbols| symbols.undefined.contains(name));
        let file = match (user, &c_files.libraries[..]) {
            (Some(number), _) => &c_files.sources[number],
            (None, [first, ..]) => {
                let mentions =
                    |bytes: Vec<u8>| bytes.split(|&it| it == 0).any(|it| it == name.as_bytes());
                let mut libraries = c_files.libraries.iter();
                libraries.find(|it| read(&it.path).is_ok_and(mentions)).unwrap_or(first)
            }
            (None, []) => return Err(Failure::program(format!("the C library has no `{name}`"))),
        };
        let message = format!("`{}` uses `{name}`, which nothing defines", file.shown.display());
        let help = "C can use the listed sources and libraries, and the C library";
        Ok(Diagnostic::new(Code::UnknownName, file.span, message).help(help))
    }
}

/// Whether generated C uses the symbol, and so would take the user's for its own.
fn is_reserved(name: &str) -> bool {
    let prefixes = [Function::EXTERN_PREFIX, plan::OWN_PREFIX, "termina_library_"];
    shims::KERNEL_FUNCTIONS.contains(&name) || prefixes.iter().any(|it| name.starts_with(it))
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

/// Words the linker's complaint with the user's names for the files.
fn cannot_join(input: &Input, printed: &str) -> Failure {
    let mut printed = printed.to_owned();
    for (number, source) in input.c_files.sources.iter().enumerate() {
        printed = printed.replace(&object_name(number), &source.shown.display().to_string());
    }
    for library in &input.c_files.libraries {
        let shown = library.shown.display().to_string();
        printed = printed.replace(&library.path.display().to_string(), &shown);
    }
    let files = input.c_files.sources.iter().chain(&input.c_files.libraries);
    let mut named = Vec::from_iter(files.map(|file| file.shown.display().to_string()));
    named.retain(|name| printed.contains(name));
    let named =
        if named.is_empty() { "the C".into() } else { format!("`{}`", named.join("` and `")) };
    if let Some((_, rest)) = printed.split_once("multiple definition of `")
        && let Some((name, _)) = rest.split_once('\'')
    {
        return Failure::program(format!("`{name}` is defined twice, in {named}"));
    }
    let first = printed.lines().next().unwrap_or_default();
    let reason = first.rsplit(": ").next().unwrap_or(first);
    Failure::program(format!("{named} cannot be linked for `{}`: {reason}", input.target))
}
