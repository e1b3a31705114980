//! Finding what is wrong with the C, so that the message can name the declaration or the file.

use std::collections::BTreeMap;

use terminac_base::{Code, Diagnostic, wording};
use terminac_mir::Function;

use super::{Builder, JOINED, Workshop, object_name};
use crate::externs::plan::{self, Plan};
use crate::externs::{Call, Symbols, library, read, shims};
use crate::failure::{Failure, Result};
use crate::input::Input;

/// Stands in for the program and the kernel in a trial link.
const STAND_IN: &str = "int main(void) { return 0; }\n\
    unsigned char termina_mask(void) { return 0; }\n\
    void termina_unmask(unsigned char enabled) { (void)enabled; }\n\
    void termina_host_flush(void) {}\n";

impl Builder<'_> {
    pub(super) fn refuse_duplicates(&self) -> Result {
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

    /// Reports each declaration by which the C library's function cannot be called.
    pub(super) fn refuse_mismatches(&self, plan: &Plan) -> Result {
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
    pub(super) fn refuse_missing(&self, plan: &Plan, object: &[u8]) -> Result {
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

/// Words the linker's complaint with the user's names for the files.
pub(super) fn cannot_join(input: &Input, printed: &str) -> Failure {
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
    let signs = ["ile format", "wrong format", "incompatible", "architecture", "alformed"];
    let reason = if signs.iter().any(|sign| printed.contains(sign)) {
        "it was built for another processor, or is damaged"
    } else {
        first.split_once(": ").map_or(first, |(_linker, reason)| reason)
    };
    Failure::program(format!("{named} cannot be linked for `{}`: {reason}", input.target))
}
