//! Types a program and builds its HIR. Only what `@main` or a handler can reach is checked, because
//! a library may name registers that the device lacks.

mod assignments;
mod build;
mod calls;
mod exprs;
mod intrinsics;
mod narrowing;
mod natural;
mod places;
mod stmts;
mod storage;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Device, Diagnostic, Diagnostics, Span, wording};
use terminac_hir::{self as hir, ExprId, FunctionId, FunctionKind, ModuleId, Program};

use super::ast::{self, Item, Name};
use super::files::Loaded;
use super::types::Type;

pub fn check<'a>(
    program: Program,
    loaded: &'a Loaded<'a>,
    diagnostics: &mut Diagnostics,
) -> Program {
    let mut checker = Checker {
        program,
        diagnostics,
        device: loaded.device,
        incomplete: loaded.incomplete,
        constants: FxHashMap::default(),
        functions: FxHashMap::default(),
        declared: FxHashMap::default(),
        pending: Vec::new(),
        storage: storage::Storage::default(),
        body: Body::default(),
    };
    checker.collect(&loaded.items);
    let origin = checker.origin_address(loaded.boot);
    if let Some(entry) = checker.entry(loaded.target_span) {
        checker.program.standalone = Some(hir::Standalone { entry, origin });
    }
    while let Some((module, function, id)) = checker.pending.pop() {
        checker.function(module, function, id);
    }
    checker.check_storage();
    checker.program
}

struct Checker<'a, 'd> {
    program: Program,
    diagnostics: &'d mut Diagnostics,
    device: Device,
    /// Whether an error may have hidden some items.
    incomplete: bool,
    constants: FxHashMap<&'a str, (ModuleId, &'a ast::Constant<'a>)>,
    functions: FxHashMap<&'a str, (ModuleId, &'a ast::Function<'a>)>,
    /// The functions reached so far.
    declared: FxHashMap<&'a str, FunctionId>,
    /// The functions that have been reached, and whose bodies are still to be checked.
    pending: Vec<(ModuleId, &'a ast::Function<'a>, FunctionId)>,
    storage: storage::Storage<'a>,
    body: Body<'a>,
}

/// The function being checked.
#[derive(Default)]
struct Body<'a> {
    module: Option<ModuleId>,
    variables: &'a [ast::Variable<'a>],
    result: Option<Type<'a>>,
    /// The place of each variable that has been declared.
    places: FxHashMap<ast::VariableId, ExprId>,
    /// The natural type of each operation, by its span, so that it is worked out only once.
    natural: FxHashMap<Span, Type<'a>>,
    /// The targets that have had their narrowing warning.
    narrowed: FxHashSet<&'a str>,
}

/// An expression, with the ik type that HIR does not keep.
#[derive(Clone, Copy)]
struct Typed<'a> {
    expr: ExprId,
    ty: Type<'a>,
}

impl<'a> Checker<'a, '_> {
    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Indexes the constants and the functions by name, and declares the interrupt handlers.
    fn collect(&mut self, items: &'a [(ModuleId, Item<'a>)]) {
        let mut handlers: FxHashMap<u32, Span> = FxHashMap::default();
        for &(module, ref item) in items {
            let function = match item {
                Item::Function(function) => function,
                Item::Constant(constant) => {
                    self.check_constant(constant);
                    self.constants.insert(constant.name.text, (module, constant));
                    continue;
                }
                Item::Import(..) => continue,
            };
            let Name { text, span } = function.name;
            let first = if text.starts_with('@') {
                self.functions.insert(text, (module, function)).map(|(_, first)| first.name.span)
            } else {
                let Some(vector) = self.vector(function.name) else { continue };
                self.declare(module, function, FunctionKind::Interrupt(vector));
                handlers.insert(vector, span)
            };
            if let Some(first) = first {
                let error =
                    Diagnostic::new(Code::DefinedTwice, span, format!("`{text}` is defined twice"));
                self.report(error.related(first, "first defined here"));
            }
        }
    }

    /// The number of the interrupt that a handler names.
    fn vector(&mut self, Name { text, span }: Name<'_>) -> Option<u32> {
        let found = self.device.vectors().find(|(name, _)| name.eq_ignore_ascii_case(text));
        if let Some((_, number)) = found {
            return Some(number);
        }
        let help = match text {
            "RESET" => Some("a reset runs `@main`".to_owned()),
            _ => wording::did_you_mean(text, self.device.interrupts().map(|(name, _)| name)),
        };
        let message = format!("the {} has no interrupt `{text}`", self.device.name);
        self.report(Diagnostic::new(Code::NotOnDevice, span, message).maybe_help(help));
        None
    }

    fn origin_address(&mut self, boot: Option<(u32, Span)>) -> u32 {
        let (address, span) = boot.unwrap_or_default();
        let end = self.device.flash_bytes;
        if address % 2 == 1 || address >= end {
            let message = format!("a boot address is even, and below {end:#X} on this device");
            self.report(Diagnostic::new(Code::NotOnDevice, span, message));
        }
        address
    }

    fn entry(&mut self, target_span: Span) -> Option<FunctionId> {
        let Some(&(module, main)) = self.functions.get("@main") else {
            if !self.incomplete {
                let error =
                    Diagnostic::new(Code::UnknownName, target_span, "the program has no `@main`");
                self.report(error.help("add `@main { }`, which is where it starts"));
            }
            return None;
        };
        if !main.params.is_empty() {
            let message = "`@main` takes no parameters";
            self.report(Diagnostic::new(Code::ArgumentCount, main.name.span, message));
        }
        Some(self.declare(module, main, FunctionKind::Free))
    }

    /// Notes that a function is reached.
    fn declare(
        &mut self,
        module: ModuleId,
        function: &'a ast::Function<'a>,
        kind: FunctionKind,
    ) -> FunctionId {
        if let Some(&known) = self.declared.get(function.name.text) {
            return known;
        }
        let text = if function.name.text == "@main" { "main_program" } else { function.name.text };
        let origin = self.origin(Name { text, ..function.name }, Some(module));
        let params = &function.variables[..function.params.len()];
        let params = params.iter().map(|param| self.local(param.name, param.ty)).collect();
        let result = self.represent(*function.result);
        let body = hir::Block::default();
        let id = self.program.functions.alloc(hir::Function { origin, kind, params, result, body });
        self.declared.insert(function.name.text, id);
        self.pending.push((module, function, id));
        id
    }

    /// Reports a name that means nothing, unless an earlier error may be the cause.
    fn unknown(&mut self, Name { text, span }: Name<'a>) -> Typed<'a> {
        let may_be_hidden = self.incomplete && !text.starts_with('$');
        if may_be_hidden || self.diagnostics.is_full() {
            return self.poison(span);
        }
        let message = format!("there is nothing named `{text}` here");
        self.fail(Diagnostic::new(Code::UnknownName, span, message).maybe_help(self.hint(text)))
    }

    /// Guesses what an unknown name was meant to be.
    fn hint(&self, text: &str) -> Option<String> {
        let is_remainder = text.starts_with('%') && text[1..].parse::<u32>().is_ok();
        if is_remainder || text[1..].contains(['/', '.', '%']) {
            let help = "a name may contain `/`, `.` and `%`, so put spaces round those operators";
            return Some(help.to_owned());
        }
        let mut known: Vec<&str> =
            self.functions.keys().chain(self.constants.keys()).copied().collect();
        known.extend(self.body.variables.iter().map(|variable| variable.name.text));
        known.sort_unstable();
        if known.contains(&text) {
            let help = "a variable is visible from its declaration to the end of its block";
            return Some(help.to_owned());
        }
        if let Some(with_sigil) = known.iter().find(|name| name[1..] == *text) {
            return Some(format!("write `{with_sigil}`"));
        }
        wording::did_you_mean(text, known)
    }
}
