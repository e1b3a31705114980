//! Names and types: from syntax trees to HIR, one item at a time in declaration order.
//!
//! Whatever has been reported gets the error type, which matches everything, so that one mistake
//! gives one message. Its operands are still checked, so that their mistakes are found too.

mod aliases;
mod attributes;
mod calls;
mod classes;
mod constants;
mod exprs;
mod initializers;
mod instances;
mod interfaces;
mod items;
mod matching;
mod operators;
mod places;
mod scope;
mod stmts;
mod types;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Diagnostic, Diagnostics, SourceMap, Span, Symbol};
use terminac_hir::*;

use super::analysis::{self, BoxUsers};
use super::modules::Parsed;
use super::{Environment, ast, comments};
use scope::Scope;

pub(super) fn check(
    program: Program,
    prelude: &ast::Module<'_>,
    modules: &[Parsed<'_>],
    environment: &Environment<'_>,
    sources: &SourceMap,
    diagnostics: &mut Diagnostics,
) -> Program {
    let mut checker = Checker {
        scope: Scope::new(modules),
        program,
        environment,
        sources,
        diagnostics,
        body: Body::default(),
        folding: constants::Folding::default(),
        generics: FxHashMap::default(),
        sizes: ArenaMap::default(),
        builtin_types: FxHashMap::default(),
        eeprom_bytes: 0,
        broken_classes: FxHashSet::default(),
        box_users: BoxUsers::default(),
        wiring_complete: modules.iter().all(|module| !module.incomplete),
    };
    checker.declare_prelude(prelude);
    for module in modules {
        checker.scope.enter_module(module);
        for item in module.tree.items {
            checker.item(item);
        }
    }
    let Checker { mut program, diagnostics, box_users, wiring_complete, .. } = checker;
    analysis::check_system(&mut program, &box_users, wiring_complete, diagnostics);
    program
}

struct Checker<'c> {
    program: Program,
    environment: &'c Environment<'c>,
    sources: &'c SourceMap,
    diagnostics: &'c mut Diagnostics,
    scope: Scope,
    body: Body,
    folding: constants::Folding,
    /// The instances of `Option`, `Status` and `Result` made so far.
    generics: FxHashMap<(types::Generic, TypeId, TypeId), TypeId>,
    /// An upper bound on the bytes of each record.
    sizes: ArenaMap<RecordId, u64>,
    /// The prelude's types by name, whatever a program defines later.
    builtin_types: FxHashMap<String, TypeId>,
    /// What the instances so far keep in EEPROM.
    eeprom_bytes: u64,
    /// Classes with a field or member that could not be read.
    broken_classes: FxHashSet<ClassId>,
    box_users: BoxUsers,
    /// Every instance is whole, so one that looks unconnected really is.
    wiring_complete: bool,
}

/// The function whose body is being checked. Empty in a top-level initializer.
#[derive(Default)]
struct Body {
    function: Option<FunctionId>,
    /// Variables that a surrounding `match` has borrowed; nothing stands for `self`.
    lent: Vec<(Option<LocalId>, Span)>,
    /// Locals that went out of scope without being read.
    unread: Vec<(LocalId, scope::Usage)>,
    /// A name did not resolve, and may have been meant as one of those.
    misspelt: bool,
    /// The fields of `self` that the class's members have mentioned so far.
    fields_used: FxHashSet<u32>,
    /// Calls between the class's members so far.
    member_calls: Vec<(FunctionId, FunctionId, Span)>,
}

impl Checker<'_> {
    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn name(&self, symbol: Symbol) -> &str {
        self.program.name(symbol)
    }

    fn type_name(&self, ty: TypeId) -> String {
        self.program.type_name(ty)
    }

    /// Source text to quote in a message, unless it is too long to read there.
    fn quote(&self, span: Span) -> &str {
        let text = self.sources.text(span);
        if text.len() <= 60 && !text.contains('\n') { text } else { "..." }
    }

    fn pointer_bits(&self) -> u32 {
        self.environment.target.pointer_bits()
    }

    fn origin(&self, name: ast::Name, leading: Span) -> Origin {
        let starts_file = self.sources.file_of(leading).start == leading.start;
        let comment = comments::attached(self.sources.text(leading), starts_file);
        Origin { name: name.symbol, span: name.span, module: self.scope.module, comment }
    }

    fn ty_of(&self, expr: ExprId) -> TypeId {
        self.program.exprs[expr].ty
    }

    fn add(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        let mut calls = match kind {
            ExprKind::Call { .. } => true,
            ExprKind::Constant(constant) => {
                self.program.exprs[self.program.constants[constant].value].calls
            }
            _ => false,
        };
        kind.operands(|operand| calls |= self.program.exprs[operand].calls);
        self.program.exprs.alloc(Expr { kind, ty, span, constant: None, calls })
    }

    fn poison(&mut self, span: Span) -> ExprId {
        self.add(ExprKind::Error, TypeId::ERROR, span)
    }

    /// Reports an error and returns an expression that causes no more.
    fn fail(&mut self, diagnostic: Diagnostic) -> ExprId {
        let span = diagnostic.primary.span;
        self.report(diagnostic);
        self.poison(span)
    }
}
