//! Names that later releases reserve, for themselves or for the C that they generate.

mod kept_by_c;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Span, Symbol};
use terminac_hir::*;

use super::{Linter, walk};
use crate::termina::ast::Name;

/// The built-in types whose names no global or local may take.
const BUILTIN_TYPES: &str = "Option Status Result Pool Allocator MsgQueue Atomic AtomicAccess \
                             AtomicArray AtomicArrayAccess MutexProtocol";

pub fn check(linter: &mut Linter<'_>) {
    let kept = kept_by_c::names(linter.target.is_hosted());
    let mut globals: FxHashMap<Symbol, Span> = FxHashMap::default();
    for module in linter.modules {
        for import in module.tree.imports {
            check_underscores(linter, import.path, import.span);
        }
        for item in module.tree.items {
            check_spelling(linter, item.name);
            check_availability(linter, item.name, &kept);
            if !linter.coverage.tests.contain(item.name.span) {
                globals.insert(item.name.symbol, item.name.span);
            }
        }
    }
    for name in inner_names(linter.program) {
        check_spelling(linter, name);
    }
    check_locals(linter, &globals, &kept);
}

/// The names of fields, variants and members, which clash with nothing in C.
fn inner_names(program: &Program) -> Vec<Name> {
    let mut names = Vec::new();
    let mut add = |symbol, span| names.push(Name { symbol, span });
    for record in program.records.values().filter(|record| record.origin.module.is_some()) {
        match &record.shape {
            Shape::Struct { fields, .. } => {
                for field in fields {
                    add(field.name, field.span);
                }
            }
            Shape::Enum { variants } => {
                for variant in variants {
                    add(variant.name, variant.span);
                }
            }
        }
    }
    for field in program.classes.values().flat_map(|class| &class.fields) {
        add(field.name, field.span);
    }
    for member in program.functions.values().filter(|function| function.role().is_some()) {
        add(member.origin.name, member.origin.span);
    }
    names
}

fn check_locals(
    linter: &mut Linter<'_>,
    globals: &FxHashMap<Symbol, Span>,
    kept: &FxHashSet<String>,
) {
    let program = linter.program;
    // The parameters of a declaration that has no body never come into scope.
    let bodiless = program.functions.values().filter(|function| !walk::has_body(function));
    let unbound: FxHashSet<LocalId> =
        bodiless.flat_map(|function| function.params.iter().copied()).collect();
    for (id, local) in program.locals.iter() {
        let name = Name { symbol: local.name, span: local.span };
        check_spelling(linter, name);
        if unbound.contains(&id) {
            continue;
        }
        check_availability(linter, name, kept);
        if let Some(&global) = globals.get(&local.name) {
            let message = format!("`{}` is also the name of a global", linter.name(local.name));
            let lint = Diagnostic::new(Code::LocalNamedAsGlobal, local.span, message)
                .related(global, "declared here");
            linter.report(lint.help("rename one of the two"));
        }
    }
}

/// Checks what holds for a name of any kind.
fn check_spelling(linter: &mut Linter<'_>, name: Name) {
    let text = linter.name(name.symbol);
    let is_reserved =
        matches!(text, "extern" | "noreturn") || text == "test" && linter.is_versioned();
    if is_reserved {
        let message = format!("`{text}` is a reserved word");
        let lint = Diagnostic::new(Code::ReservedWord, name.span, message);
        linter.report(lint.help("choose another name"));
    }
    check_underscores(linter, text, name.span);
}

fn check_underscores(linter: &mut Linter<'_>, text: &str, span: Span) {
    if text.contains("__") {
        let message = format!("`{text}` has two underscores in a row");
        let lint = Diagnostic::new(Code::DoubleUnderscore, span, message);
        linter.report(lint.help("write one underscore"));
    }
}

/// Checks the name of a global or a local, which the reference writes into C unchanged.
fn check_availability(linter: &mut Linter<'_>, name: Name, kept: &FxHashSet<String>) {
    let text = linter.name(name.symbol);
    let has_kept_form =
        text.strip_prefix('_').is_some_and(|rest| rest.starts_with(char::is_uppercase));
    let lint = if BUILTIN_TYPES.split(' ').any(|builtin| builtin == text) {
        Diagnostic::new(Code::ReservedWord, name.span, format!("`{text}` is a built-in type"))
    } else if has_kept_form || kept.contains(text) {
        Diagnostic::new(Code::NameKeptByC, name.span, format!("C keeps the name `{text}`"))
    } else {
        return;
    };
    linter.report(lint.help("choose another name"));
}
