//! How each import reaches its C function, and the generated files and flags that follow from that.

use std::collections::BTreeSet;

use terminac_backends::OptLevel;

use super::shims::{self, Shim};
use super::symbols::Symbols;
use super::{Call, Externs, declarations, identifier, library};
use crate::toolchain::{self, Files};

/// Each extern function and interrupt handler of the user's C also has its name with this prefix.
/// The stack analysis finds it by that, since its own name need not be unique once it is hidden.
pub const OWN_PREFIX: &str = "termina_own_";

/// The linker script that joins the objects. It names no section, so each is kept apart.
pub const SCRIPT: &str = "join.ld";
pub const EMPTY_SCRIPT: &str = "SECTIONS {}\n";

/// These make the compiler join objects into one, by the script whose name follows.
pub const JOIN_FLAGS: [&str; 5] = ["-r", "-nostdlib", "-Wl,-d", "-Wl,--build-id=none", "-T"];
/// Generated C is not the user's to mend, so it gives no warnings.
pub const GENERATED_FLAGS: [&str; 1] = ["-w"];

#[derive(Default)]
pub struct Plan {
    /// The symbols of the user's C. They are unknown where there is no compiler to ask.
    pub own: Option<Symbols>,
    /// The functions that are called through the C library's headers.
    pub(super) from_library: BTreeSet<String>,
    /// The functions that the program calls by their own names.
    pub plain: Vec<String>,
    /// Whether the user links the program, and so may not give it our kernel.
    pub is_linked_by_user: bool,
}

impl Plan {
    pub(super) fn defines(&self, name: &str) -> bool {
        self.own.as_ref().is_some_and(|own| own.functions.contains(name))
    }

    /// The host's tick is a signal, and every task runs on one thread. A task that was interrupted
    /// inside `malloc` or `printf` would leave them locked or half done for the next.
    fn is_guarded(&self, externs: &Externs<'_>, call: &Call<'_>) -> bool {
        let Some(own) = &self.own else { return false };
        let is_reentrant = if self.defines(&call.name) {
            own.undefined.iter().all(|name| library::is_reentrant(name))
        } else {
            library::is_reentrant(&call.name)
        };
        let is_on_host_kernel =
            externs.has_kernel && externs.input.target.is_host() && !self.is_linked_by_user;
        is_on_host_kernel && (call.diverges() || !is_reentrant)
    }

    /// The generated sources and the linker script.
    pub(super) fn files(&self, externs: &Externs<'_>) -> Files {
        let mut script = EMPTY_SCRIPT.to_owned();
        let mut alias = |new: &str, old: &str| script += &format!("\"{new}\" = \"{old}\";\n");
        let mut shims = Vec::new();
        let mut wrapped = Vec::new();
        for call in &externs.calls {
            let mut callee = call.name.clone();
            let is_wrapped = self.from_library.contains(&call.name);
            if is_wrapped {
                callee = library::wrapper_name(call);
                wrapped.push(call);
            }
            let is_guarded = self.is_guarded(externs, call);
            if call.is_straight && !is_guarded && (is_wrapped || self.defines(&call.name)) {
                alias(&call.symbol, &callee);
            } else {
                shims.push(Shim { call, callee, is_guarded });
            }
        }
        let program = externs.program;
        let declared = declarations(program).map(|it| identifier(program.name(it.origin.name)));
        for name in declared.chain(self.handlers(externs)).filter(|name| self.defines(name)) {
            alias(&format!("{OWN_PREFIX}{name}"), &name);
        }

        let mut files = vec![(SCRIPT.to_owned(), script)];
        if !shims.is_empty() {
            files.push((shims::FILE.to_owned(), shims::source(externs, &shims)));
        }
        if !wrapped.is_empty() {
            files.push((library::FILE.to_owned(), library::source(externs, &wrapped)));
        }
        files
    }

    /// The interrupt handlers that the user's C defines.
    fn handlers(&self, externs: &Externs<'_>) -> Vec<String> {
        let prefix = toolchain::of(&externs.input.target).handler_prefix();
        let (Some(own), Some(prefix)) = (&self.own, prefix) else { return Vec::new() };
        own.functions.iter().filter(|name| name.starts_with(prefix)).cloned().collect()
    }

    /// The arguments by which `objcopy` hides every symbol that the rest of the program must not
    /// see.
    pub(super) fn hiding_flags(&self, externs: &Externs<'_>) -> Vec<String> {
        let mut kept = Vec::from_iter(externs.calls.iter().map(|call| call.symbol.clone()));
        kept.extend(self.plain.iter().cloned());
        if let Some(prefix) = toolchain::of(&externs.input.target).handler_prefix() {
            kept.push(format!("{prefix}*"));
        }
        // With nothing to keep, `objcopy` would hide nothing.
        kept.push("termina_none".to_owned());
        let keep = kept.iter().map(|name| format!("--keep-global-symbol={name}"));
        keep.chain(["--wildcard".to_owned()]).collect()
    }

    /// The arguments that make the linker take the called functions out of the user's libraries.
    pub(super) fn wanted_flags(&self, externs: &Externs<'_>) -> Vec<String> {
        let mut names = Vec::from_iter(externs.calls.iter().map(|call| &call.name));
        names.extend(&self.plain);
        names.retain(|name| self.own.is_none() || self.defines(name));
        if externs.input.c_files.libraries.is_empty() {
            names.clear();
        }
        names.iter().map(|name| format!("-Wl,-u,{name}")).collect()
    }
}

impl Externs<'_> {
    /// The flags for the user's C and the generated C, but for the folders of headers. They do not
    /// follow the program's level, since delays and stack bounds depend on them.
    pub(super) fn flags(&self) -> Vec<String> {
        let target = &self.input.target;
        let toolchain = toolchain::of(target);
        let compiler = toolchain.compiler().unwrap_or_else(|_| toolchain::Compiler::plain());
        let mut flags = compiler.flags(OptLevel::best_for(target));
        flags.extend(toolchain.extern_flags(self.input));
        // A compiler that believed `_Noreturn` would leave out the return, and run on past the end.
        flags.extend(["-fasm", "-fno-common", "-fno-lto", "-D_Noreturn="].map(String::from));
        if self.input.debug {
            flags.push("-gdwarf-4".to_owned());
        }
        flags
    }
}
