//! Types a program and builds its HIR. Only what `@main` or a handler can reach is checked, because a
//! library may name registers that the device lacks.

mod build;
mod calls;
mod exprs;
mod narrowing;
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
    checker.program.standalone =
        checker.entry(loaded.target_span).map(|entry| hir::Standalone { entry, origin });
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
    incomplete: bool,
    constants: FxHashMap<&'a str, (ModuleId, &'a ast::Constant<'a>)>,
    functions: FxHashMap<&'a str, (ModuleId, &'a ast::Function<'a>)>,
    /// The functions reached so far.
    declared: FxHashMap<&'a str, FunctionId>,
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
    /// The context-free types of operations, by their spans.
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

    fn vector(&mut self, Name { text, span }: Name<'_>) -> Option<u32> {
        let found = self.device.vectors().find(|(name, _)| name.eq_ignore_ascii_case(text));
        if found.is_none() {
            let help = match text {
                "RESET" => Some("a reset runs `@main`".to_owned()),
                _ => wording::did_you_mean(text, self.device.vectors().map(|(name, _)| name)),
            };
            let message = format!("the {} has no interrupt `{text}`", self.device.name);
            self.report(Diagnostic::new(Code::NotOnDevice, span, message).maybe_help(help));
        }
        found.map(|(_, number)| number)
    }

    fn origin_address(&mut self, boot: Option<(u32, Span)>) -> u32 {
        let (address, span) = boot.unwrap_or_default();
        if address % 2 == 1 || address >= self.device.flash_bytes {
            let message = format!(
                "a boot address is even, and below {:#X} on this device",
                self.device.flash_bytes
            );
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
            self.report(Diagnostic::new(
                Code::ArgumentCount,
                main.name.span,
                "`@main` takes no parameters",
            ));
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
        let params = function.variables[..function.params.len()]
            .iter()
            .map(|param| self.local(param.name, param.ty));
        let (params, result) = (params.collect(), self.represent(*function.result));
        let id = self.program.functions.alloc(hir::Function {
            origin,
            kind,
            params,
            result,
            body: Default::default(),
        });
        self.declared.insert(function.name.text, id);
        self.pending.push((module, function, id));
        id
    }

    /// Reports a name that means nothing, unless an earlier error may be the cause.
    fn unknown(&mut self, Name { text, span }: Name<'a>) -> Typed<'a> {
        if self.incomplete && !text.starts_with('$') || self.diagnostics.is_full() {
            return self.poison(span);
        }
        let variables = self.body.variables.iter().map(|variable| variable.name.text);
        let mut known: Vec<&str> =
            variables.chain(self.functions.keys().chain(self.constants.keys()).copied()).collect();
        known.sort_unstable();
        let help = if text[1..].contains(['/', '.', '%'])
            || text.starts_with('%') && text[1..].parse::<u32>().is_ok()
        {
            Some(
                "a name may contain `/`, `.` and `%`, so put spaces round those operators"
                    .to_owned(),
            )
        } else if known.contains(&text) {
            Some("a variable is visible from its declaration to the end of its block".to_owned())
        } else {
            let with_sigil =
                known.iter().find(|name| name[1..] == *text).map(|name| format!("write `{name}`"));
            with_sigil.or_else(|| wording::did_you_mean(text, known))
        };
        self.fail(
            Diagnostic::new(
                Code::UnknownName,
                span,
                format!("there is nothing named `{text}` here"),
            )
            .maybe_help(help),
        )
    }
}
