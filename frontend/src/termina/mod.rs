//! The Termina front end.
//!
//! `modules` loads and parses the root and all it imports. `check` resolves names and types item by
//! item, building HIR. `analysis` then judges whole bodies (exits, boxes) and the whole system
//! (wiring, locks) on that HIR. Last, `lints` applies the rules of later releases that safety does
//! not need, if the manifest or the user asks for them.

mod analysis;
mod ast;
mod check;
mod comments;
mod format;
mod imports;
mod lints;
mod literal;
mod modules;
mod parse;
mod prelude;
mod token;

pub use crate::Source;
pub use format::format;
pub use imports::imports;
pub use modules::{Loader, NoImports};
pub use prelude::{Builtin, BuiltinKind, Platform};

use bumpalo::Bump;
use terminac_base::{Diagnostics, Interner, SourceMap, Target};
use terminac_hir::{Edition, Program};

/// What a program is compiled against.
pub struct Environment<'e> {
    pub target: &'e Target,
    pub platform: &'e Platform,
    pub loader: &'e dyn Loader,
}

/// Checks the program whose root module is `root`, called `name`.
pub fn check(
    name: &str,
    root: Source,
    environment: &Environment<'_>,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Program {
    let arena = Bump::new();
    let Platform { edition, tick, .. } = *environment.platform;
    let mut program = Program { edition, tick, ..Program::default() };
    let modules =
        modules::load(name, root, environment.loader, &arena, &mut program, sources, diagnostics);
    let prelude = sources.add("<built in>", environment.platform.prelude(&program.names));
    let prelude = parse::parse(sources.file(prelude), &arena, &mut program.names, diagnostics);
    let program = check::check(program, &prelude, &modules, environment, sources, diagnostics);
    let wants_lints = environment.platform.strict || edition == Edition::Versioned;
    if wants_lints && diagnostics.errors() == 0 {
        lints::check(&program, &modules, environment, sources, diagnostics);
    }
    program
}

/// Parses one file and returns how many items it has. This lets the parser be measured alone.
pub fn count_items(source: Source, diagnostics: &mut Diagnostics) -> usize {
    let mut sources = SourceMap::default();
    let file = sources.add(source.path, source.text);
    let arena = Bump::new();
    let module = parse::parse(sources.file(file), &arena, &mut Interner::default(), diagnostics);
    module.items.len()
}
