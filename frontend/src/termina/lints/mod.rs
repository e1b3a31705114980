//! The lints: rules of Termina 0.6.0 and 0.7.0 that reject a program which is safe here.
//!
//! They are for users who must also build with the reference transpiler, so a lint must never
//! report what the reference accepts. Where its behaviour is in doubt, the lint stays silent.
//!
//! Each family has a file or a folder. `walk` and `paths` hold what the families share.

mod attributes;
mod effects;
mod names;
mod paths;
mod removed;
mod scope;
mod types;
mod usage;
mod values;
mod walk;
mod wiring;

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use terminac_base::{Code, Diagnostic, Diagnostics, SourceMap, Span, Symbol, Target};
use terminac_hir::*;

use super::Environment;
use super::modules::Parsed;

/// Reports the lints of a program that has no errors.
pub(super) fn check(
    program: &Program,
    modules: &[Parsed<'_>],
    environment: &Environment<'_>,
    sources: &SourceMap,
    diagnostics: &mut Diagnostics,
) {
    let strict = environment.platform.strict;
    let modules = built_modules(modules);
    let mut linter = Linter {
        program,
        coverage: Coverage::new(program, &modules, sources, strict),
        modules: &modules,
        target: environment.target,
        sources,
        diagnostics,
        strict,
    };
    names::check(&mut linter);
    types::check(&mut linter);
    attributes::check(&mut linter);
    usage::check(&mut linter);
    scope::check(&mut linter);
    let bodies = walk::callees_first(program);
    let kept_checks = values::check(&mut linter, &bodies);
    effects::check(&mut linter, &bodies, &kept_checks);
    wiring::check(&mut linter);
    removed::check(&mut linter);
}

/// The modules that the reference would read: the root, which stays last, and all that it leads
/// to. A library's root is empty, and there every module counts.
fn built_modules<'m, 'a>(modules: &'m [Parsed<'a>]) -> Vec<&'m Parsed<'a>> {
    let Some(root) = modules.last() else { return Vec::new() };
    if root.imports.is_empty() && root.tree.items.is_empty() {
        return modules.iter().collect();
    }
    let mut reached = FxHashSet::from_iter([root.id]);
    for module in modules.iter().rev() {
        if reached.contains(&module.id) {
            reached.extend(&module.imports);
        }
    }
    modules.iter().filter(|module| reached.contains(&module.id)).collect()
}

struct Linter<'l> {
    program: &'l Program,
    modules: &'l [&'l Parsed<'l>],
    target: &'l Target,
    sources: &'l SourceMap,
    diagnostics: &'l mut Diagnostics,
    coverage: Coverage,
    strict: bool,
}

impl<'l> Linter<'l> {
    /// Whether the rules of 0.7.0 apply, as well as those of 0.6.0.
    fn is_versioned(&self) -> bool {
        self.program.edition == Edition::Versioned
    }

    fn name(&self, symbol: Symbol) -> &'l str {
        self.program.name(symbol)
    }

    /// Reports a lint, unless it is about text that is not linted.
    fn report(&mut self, lint: Diagnostic) {
        if self.coverage.includes(lint.primary.span) {
            self.diagnostics.push(lint.deny_if(self.strict));
        }
    }

    /// Takes back the warnings of `code` whose spans `is_replaced` picks, in linted text.
    fn withdraw(&mut self, code: Code, is_replaced: impl Fn(Span) -> bool) -> Vec<Diagnostic> {
        self.diagnostics.withdraw_warnings(|warning| {
            let span = warning.primary.span;
            warning.code == code && self.coverage.includes(span) && is_replaced(span)
        })
    }
}

/// The text that is linted.
struct Coverage {
    files: Spans,
    /// `#[test]` functions compare fixed values on purpose, and the reference has none.
    tests: Spans,
}

impl Coverage {
    fn new(program: &Program, modules: &[&Parsed<'_>], sources: &SourceMap, strict: bool) -> Self {
        let mut files = Spans::default();
        for module in modules {
            let file = sources.file(program.modules[module.id].file);
            if strict || !file.path.starts_with("vendor/") {
                files.insert(file.span(0..file.text.len()));
            }
        }
        let mut tests = Spans::default();
        for function in program.functions.values() {
            if let FunctionKind::Test { .. } = function.kind {
                tests.insert(function.origin.span.to(function.body.span));
            }
        }
        Self { files, tests }
    }

    fn includes(&self, span: Span) -> bool {
        self.files.contain(span) && !self.tests.contain(span)
    }
}

/// Spans that do not overlap, as a map from the start of each to its end.
#[derive(Default)]
struct Spans(BTreeMap<u32, u32>);

impl Spans {
    fn insert(&mut self, span: Span) {
        self.0.insert(span.start, span.end);
    }

    fn contain(&self, span: Span) -> bool {
        self.0.range(..=span.start).next_back().is_some_and(|(_, &end)| span.end <= end)
    }
}
