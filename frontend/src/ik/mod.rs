//! The ik front end.
//!
//! `parse` reads one file, drops the blocks for other targets and resolves variables. `files`
//! follows imports. `check` types the functions that `@main` and the interrupt handlers reach, and
//! builds HIR in which every implicit conversion is a node.

mod ast;
mod check;
mod files;
mod parse;
mod token;
mod types;

use bumpalo::Bump;
use terminac_base::{Device, Diagnostics, SourceMap};
use terminac_hir::Program;

use crate::Source;

/// Finds the file for an import path such as `std/uart`, or says why there is none. One file must
/// always come back with one path.
pub type Loader<'l> = &'l dyn Fn(&str) -> Result<Source, String>;

/// Checks the program whose root file is `root`. Also returns its device, if it names a known one.
pub fn check(
    name: &str,
    root: Source,
    loader: Loader<'_>,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> (Program, Option<Device>) {
    let arena = Bump::new();
    let mut program = Program::default();
    let Some(loaded) = files::load(name, root, loader, &arena, &mut program, sources, diagnostics)
    else {
        return (program, None);
    };
    (check::check(program, &loaded, diagnostics), Some(loaded.device))
}
