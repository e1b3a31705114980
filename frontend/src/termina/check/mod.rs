//! Names and types: from syntax trees to HIR, one item at a time in declaration order.
//!
//! Whatever has been reported gets the error type, which matches everything, so that one mistake
//! gives one message. Its operands are still checked, so that their mistakes are found too. In the
//! same way, a method that returns `None` has reported why, or has met something that was.
//!
//! Each file adds the methods of one topic to [`Checker`]. The way in is `items` for a top-level
//! item, `stmts` for a statement, `exprs` for an expression and `types` for a type.

mod aliases;
mod attributes;
mod borrows;
mod calls;
mod class_parts;
mod classes;
mod connections;
mod constants;
mod documentation;
mod eeprom;
mod exprs;
mod externs;
mod folding;
mod generics;
mod initializers;
mod instances;
mod interfaces;
mod items;
mod locals;
mod matching;
mod members;
mod mismatch;
mod names;
mod numbers;
mod operations;
mod operators;
mod parts;
mod places;
mod scope;
mod sites;
mod sizes;
mod stmts;
mod suggestions;
mod testing;
mod types;
mod variants;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Diagnostic, Diagnostics, SourceMap, Span, Symbol};
use terminac_hir::*;

use super::analysis::{self, Bodies};
use super::modules::Parsed;
use super::{Environment, ast};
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
        folding: folding::Folding::default(),
        generics: FxHashMap::default(),
        sizes: ArenaMap::default(),
        builtin_types: FxHashMap::default(),
        eeprom_bytes: 0,
        broken_classes: FxHashSet::default(),
        bodies: Bodies::default(),
        wiring_complete: modules.iter().all(|module| !module.incomplete),
    };
    checker.declare_prelude(prelude);
    for module in modules {
        checker.scope.enter_module(module);
        for item in module.tree.items {
            checker.item(item);
        }
    }
    let Checker { mut program, diagnostics, bodies, wiring_complete, .. } = checker;
    analysis::check_system(&mut program, &bodies, wiring_complete, diagnostics);
    program
}

struct Checker<'c> {
    program: Program,
    environment: &'c Environment<'c>,
    sources: &'c SourceMap,
    diagnostics: &'c mut Diagnostics,
    scope: Scope,
    body: Body,
    folding: folding::Folding,
    /// The instances of `Option`, `Status` and `Result` made so far.
    generics: FxHashMap<(generics::Generic, TypeId, TypeId), TypeId>,
    /// An upper bound on the bytes of each record.
    sizes: ArenaMap<RecordId, u64>,
    /// The prelude's types by name, whatever a program defines later.
    builtin_types: FxHashMap<String, TypeId>,
    /// How many bytes the instances so far keep in EEPROM.
    eeprom_bytes: u64,
    /// Classes with a field or member that could not be read.
    broken_classes: FxHashSet<ClassId>,
    bodies: Bodies,
    /// Whether every instance is free of errors, so that one that looks unconnected really is.
    wiring_complete: bool,
}

/// What a place is a part of, in a body.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variable {
    Local(LocalId),
    This,
}

/// The state of the function whose body is being checked. It is empty outside a function.
#[derive(Default)]
struct Body {
    function: Option<FunctionId>,
    /// The variables that a surrounding `match` has borrowed, each with the subject's span.
    lent: Vec<(Variable, Span)>,
    /// Locals that went out of scope without being read.
    unread: Vec<(LocalId, scope::Usage)>,
    /// Whether a name did not resolve. It may have been meant as one that now looks unused.
    misspelt: bool,
    /// The fields of `self` that the class's members have mentioned so far.
    fields_used: FxHashSet<u32>,
    /// The calls between the class's members so far, as caller, callee and span.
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

    fn function_name(&self, function: FunctionId) -> &str {
        self.name(self.program.functions[function].origin.name)
    }

    fn class_name(&self, class: ClassId) -> &str {
        self.name(self.program.classes[class].origin.name)
    }

    fn interface_name(&self, interface: InterfaceId) -> &str {
        self.name(self.program.interfaces[interface].origin.name)
    }

    fn current_class(&self) -> Option<ClassId> {
        match self.program.functions[self.body.function?].kind {
            FunctionKind::Member { class, .. } => Some(class),
            _ => None,
        }
    }

    fn current_receiver(&self) -> Option<Receiver> {
        self.program.functions[self.body.function?].receiver()
    }

    fn pointer_bits(&self) -> u32 {
        self.environment.target.pointer_bits()
    }

    fn origin(&self, name: ast::Name, gaps: ast::Gaps) -> Origin {
        let file = self.sources.file_of(gaps.before);
        let text = |gap: Span| &file.text[file.local(gap.start)..file.local(gap.end)];
        let starts_file = file.start == gaps.before.start;
        let comment = documentation::of_item(text(gaps.before), text(gaps.after), starts_file);
        Origin { name: name.symbol, span: name.span, module: self.scope.module, comment }
    }

    fn ty_of(&self, expr: ExprId) -> TypeId {
        self.program.exprs[expr].ty
    }

    /// Adds an expression whose value is not known at compile time.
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

    /// Adds an expression that stands for one already reported as wrong.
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
