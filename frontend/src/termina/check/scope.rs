//! What names mean. There is one global namespace and no shadowing, so a name has at most one
//! meaning at a time, and lookup is an index into a table.

use std::cell::OnceCell;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Scalar, Span, Symbol, symbol_index, wording};
use terminac_hir::*;

use super::Checker;
use crate::termina::ast::Name;
use crate::termina::modules::{self, Parsed};
use crate::termina::prelude::Platform;

/// What is wanted of a name after `provides` or `extends`.
pub const INHERITED: &str = "interface to provide or extend";

#[derive(Clone, Copy, Debug)]
pub enum Definition {
    /// Its declaration had an error.
    Broken,
    Type(TypeId),
    Class(ClassId),
    Interface(InterfaceId),
    Function(FunctionId),
    Constant(ConstantId),
    Instance(InstanceId),
    Bitcast {
        from: Scalar,
        to: Scalar,
    },
    Assertion(Callee),
}

impl Definition {
    fn noun(self) -> &'static str {
        match self {
            Self::Broken | Self::Type(_) => "a type",
            Self::Class(_) => "a class",
            Self::Interface(_) => "an interface",
            Self::Function(_) | Self::Bitcast { .. } | Self::Assertion(_) => "a function",
            Self::Constant(_) => "a constant",
            Self::Instance(_) => "an instance",
        }
    }
}

#[derive(Clone, Copy)]
struct Global {
    definition: Definition,
    span: Span,
    module: Option<ModuleId>,
    /// Predeclared only: the program may take the name for itself.
    yields: bool,
}

#[derive(Clone, Copy, Default)]
struct Meaning {
    global: Option<Global>,
    local: Option<LocalId>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Usage {
    Unused,
    Assigned,
    Read,
}

#[derive(Default)]
pub struct Scope {
    pub module: Option<ModuleId>,
    meanings: Vec<Meaning>,
    /// The locals in scope, innermost last, with what each one hid in error.
    locals: Vec<(LocalId, Option<LocalId>)>,
    usage: ArenaMap<LocalId, Usage>,
    /// Where every item of the program is declared, reached yet or not.
    declarations: FxHashMap<Symbol, (Span, ModuleId)>,
    /// For each module, a bit for every module that it sees.
    sees: ArenaMap<ModuleId, Vec<u64>>,
    incomplete: FxHashSet<ModuleId>,
    /// Names already reported as unknown or unimported in this module.
    reported: FxHashSet<Symbol>,
    project_index: OnceCell<FxHashMap<String, String>>,
}

fn bit(module: ModuleId) -> (usize, u64) {
    let number = module.into_raw().into_u32();
    (number as usize / 64, 1 << (number % 64))
}

impl Scope {
    pub fn new(modules: &[Parsed<'_>]) -> Self {
        let items = modules
            .iter()
            .flat_map(|module| module.tree.items.iter().map(|item| (item.name, module.id)));
        let declarations =
            items.rev().map(|(name, module)| (name.symbol, (name.span, module))).collect();
        Self { declarations, ..Self::default() }
    }

    pub fn enter_module(&mut self, module: &Parsed<'_>) {
        let (word, mask) = bit(module.id);
        let mut sees = vec![0; word + 1];
        sees[word] = mask;
        for &import in &module.imports {
            sees.iter_mut().zip(&self.sees[import]).for_each(|(own, imported)| *own |= imported);
        }
        if module.incomplete || module.imports.iter().any(|import| self.incomplete.contains(import))
        {
            self.incomplete.insert(module.id);
        }
        self.sees.insert(module.id, sees);
        self.module = Some(module.id);
        self.reported.clear();
    }

    fn sees(&self, other: ModuleId) -> bool {
        let (word, mask) = bit(other);
        self.module
            .is_some_and(|module| self.sees[module].get(word).is_some_and(|bits| bits & mask != 0))
    }

    fn meaning(&self, symbol: Symbol) -> Meaning {
        self.meanings.get(symbol_index(symbol)).copied().unwrap_or_default()
    }

    fn meaning_mut(&mut self, symbol: Symbol) -> &mut Meaning {
        let index = symbol_index(symbol);
        if index >= self.meanings.len() {
            self.meanings.resize(index + 1, Meaning::default());
        }
        &mut self.meanings[index]
    }

    pub fn local(&self, symbol: Symbol) -> Option<LocalId> {
        self.meaning(symbol).local
    }

    pub fn peek_global(&self, symbol: Symbol) -> Option<Definition> {
        self.meaning(symbol).global.map(|global| global.definition)
    }

    pub fn note_use(&mut self, local: LocalId, usage: Usage) {
        if usage > self.usage[local] {
            self.usage[local] = usage;
        }
    }

    pub fn depth(&self) -> usize {
        self.locals.len()
    }
}

impl Checker<'_> {
    pub(super) fn defined_twice(&self, name: Name, first: Span) -> Diagnostic {
        let message = format!("`{}` is already defined", self.name(name.symbol));
        let error =
            Diagnostic::new(Code::DefinedTwice, name.span, message).label("defined again here");
        if first == Span::default() {
            error.help("it is built in")
        } else {
            error.related(first, "first defined here")
        }
    }

    /// Reports each name that repeats an earlier one of the list.
    pub(super) fn require_distinct(&mut self, names: impl IntoIterator<Item = Name>) {
        let mut seen = FxHashMap::default();
        for name in names {
            let first = *seen.entry(name.symbol).or_insert(name.span);
            if first != name.span {
                self.report(self.defined_twice(name, first));
            }
        }
    }

    pub(super) fn define(&mut self, name: Name, definition: Definition) {
        match self.scope.meaning(name.symbol).global {
            Some(first) if !first.yields => {
                let error = self.defined_twice(name, first.span);
                let apart = first.module.is_some() && first.module != self.scope.module;
                self.report(error.maybe_help(
                    apart.then(|| "all modules of a project share one namespace".into()),
                ));
            }
            _ => {
                let module = self.scope.module;
                // Only the prelude's types are reserved; its interfaces exist only where enabled.
                let yields = module.is_none() && matches!(definition, Definition::Interface(_));
                self.scope.meaning_mut(name.symbol).global =
                    Some(Global { definition, span: name.span, module, yields });
            }
        }
    }

    pub(super) fn predeclare(&mut self, name: &str, definition: Definition, yields: bool) {
        let symbol = self.program.names.intern(name);
        self.scope.meaning_mut(symbol).global =
            Some(Global { definition, span: Span::default(), module: None, yields });
    }

    /// Looks up a global, or reports why there is none. `wanted` is a noun such as "type".
    pub(super) fn global(&mut self, name: Name, wanted: &str) -> Option<Definition> {
        let Some(global) = self.scope.meaning(name.symbol).global else {
            self.body.misspelt = true;
            let excused =
                self.scope.module.is_some_and(|module| self.scope.incomplete.contains(&module));
            if !excused && !self.diagnostics.is_full() && self.scope.reported.insert(name.symbol) {
                self.report(self.unknown(name, wanted));
            }
            return None;
        };
        self.program
            .references
            .extend((global.span != Span::default()).then_some((name.span, global.span)));
        if let Some(home) = global.module
            && !self.scope.sees(home)
            && self.scope.reported.insert(name.symbol)
        {
            // Termina 0.5.0 programs rely on these two being visible without an import.
            let tolerated =
                matches!(global.definition, Definition::Constant(_)) || wanted == INHERITED;
            let code = if tolerated { Code::ImportMissing } else { Code::NotImported };
            self.report(self.not_imported(code, name, &self.program.modules[home].name));
        }
        Some(global.definition).filter(|definition| !matches!(definition, Definition::Broken))
    }

    fn not_imported(&self, code: Code, name: Name, home: &str) -> Diagnostic {
        Diagnostic::new(
            code,
            name.span,
            format!("`{}` is not imported here", self.name(name.symbol)),
        )
        .help(format!("add `import {home};` at the top of this file"))
    }

    fn unknown(&self, name: Name, wanted: &str) -> Diagnostic {
        let text = self.name(name.symbol);
        if let Some(&(span, home)) = self.scope.declarations.get(&name.symbol) {
            let is_root =
                self.program.modules.iter().next_back().is_some_and(|(root, _)| root == home);
            if Some(home) != self.scope.module && !is_root {
                return self.not_imported(
                    Code::NotImported,
                    name,
                    &self.program.modules[home].name,
                );
            }
            let help = if span.start < name.span.start && Some(home) == self.scope.module {
                "nothing may refer to itself: there is no recursion, and no recursive type"
            } else {
                "move the declaration above its first use"
            };
            return Diagnostic::new(
                Code::UsedBeforeDeclared,
                name.span,
                format!("`{text}` is used before it is declared"),
            )
            .related(span, "declared here")
            .help(help);
        }
        let index =
            self.scope.project_index.get_or_init(|| modules::index(self.environment.loader));
        if let Some(home) = index.get(text) {
            return self.not_imported(Code::NotImported, name, home);
        }
        let help = self.hint(name.symbol).or_else(|| {
            let meaningful = |(symbol, _): &(Symbol, &str)| {
                let meaning = self.scope.meaning(*symbol);
                meaning.local.is_some() || meaning.global.is_some()
            };
            let known = self.program.names.iter().filter(meaningful).map(|(_, text)| text);
            let types =
                Scalar::ALL.map(Scalar::name).into_iter().chain(["Option", "Status", "Result"]);
            wording::did_you_mean(text, known.chain(types.filter(|_| wanted == "type")))
        });
        Diagnostic::new(
            Code::UnknownName,
            name.span,
            format!("there is no {wanted} named `{text}`"),
        )
        .maybe_help(help)
    }

    /// Help for unknown names whose meaning can be guessed.
    fn hint(&self, symbol: Symbol) -> Option<String> {
        let text = self.name(symbol);
        if let Some(class) = self.current_class().map(|class| &self.program.classes[class]) {
            let member = |&id: &FunctionId| self.program.functions[id].origin.name == symbol;
            if class.fields.iter().any(|field| field.name == symbol)
                || class.members.iter().any(member)
            {
                return Some(format!("write `self->{text}`"));
            }
        }
        if let Some((_, setting, _)) = Platform::STANDARD.iter().find(|(name, ..)| *name == text) {
            return Some(format!("set `{setting}: true` in termina.yaml"));
        }
        let has_variant = |record: &&Record| matches!(&record.shape, Shape::Enum { variants } if variants.iter().any(|variant| variant.name == symbol));
        if let Some(record) = self
            .program
            .records
            .values()
            .filter(|record| record.arguments.is_empty())
            .find(has_variant)
        {
            return Some(format!("write `{}::{text}`", self.name(record.origin.name)));
        }
        let sized =
            text.strip_suffix("_t").map(|name| name.replace("uint", "u").replace("int", "i"));
        let scalar = match text {
            "int" | "long" => "i32",
            "uint" | "unsigned" => "u32",
            "float" => "f32",
            "double" => "f64",
            "size_t" => "usize",
            "kbd_irq" => {
                return Some(
                    "set `enable-kbd-irq: true` under `platform-flags` in termina.yaml".to_owned(),
                );
            }
            _ => Scalar::from_name(&sized?)?.name(),
        };
        Some(format!("write `{scalar}`"))
    }

    pub(super) fn wrong_kind(&self, name: Name, found: Definition, wanted: &str) -> Diagnostic {
        let message = format!("`{}` is {}, not {wanted}", self.name(name.symbol), found.noun());
        let error = Diagnostic::new(Code::WrongKindOfName, name.span, message);
        match self.scope.meaning(name.symbol).global {
            Some(Global { span, module: Some(_), .. }) => error.related(span, "declared here"),
            _ => error,
        }
    }

    pub(super) fn new_local(&mut self, name: Name, ty: TypeId, kind: LocalKind) -> LocalId {
        self.program.locals.alloc(Local {
            name: name.symbol,
            span: name.span,
            ty,
            kind,
            borrowed: false,
            read: false,
        })
    }

    /// Brings a local into scope until [`Self::leave_scope`].
    pub(super) fn bind(&mut self, local: LocalId) {
        let name =
            Name { symbol: self.program.locals[local].name, span: self.program.locals[local].span };
        let meaning = self.scope.meaning(name.symbol);
        let global = meaning.global.filter(|global| !global.yields).map(|global| global.span);
        let clash = meaning.local.map(|other| self.program.locals[other].span).or(global);
        if let Some(first) = clash {
            self.report(
                self.defined_twice(name, first).help("names are never shadowed: choose another"),
            );
        }
        // After a clash it is anyone's guess which of the two a use means.
        self.scope.usage.insert(local, if clash.is_some() { Usage::Read } else { Usage::Unused });
        if let Some(hidden) = meaning.local {
            self.scope.note_use(hidden, Usage::Read);
        }
        self.scope.locals.push((local, meaning.local));
        self.scope.meaning_mut(name.symbol).local = Some(local);
    }

    /// Ends the locals bound since the scope had `depth` of them.
    pub(super) fn leave_scope(&mut self, depth: usize) {
        for (local, hidden) in self.scope.locals.split_off(depth).into_iter().rev() {
            self.scope.meaning_mut(self.program.locals[local].name).local = hidden;
            self.program.locals[local].read = self.scope.usage[local] == Usage::Read;
            if !self.program.locals[local].read {
                self.body.unread.push((local, self.scope.usage[local]));
            }
        }
    }

    pub(super) fn report_unread(&mut self, id: LocalId, usage: Usage) {
        let local = &self.program.locals[id];
        let name = self.name(local.name);
        // An unused box is reported as one that is never moved.
        let exempt = name.starts_with('_')
            || local.kind == LocalKind::Iterator
            || self.program.is_box(local.ty);
        if exempt || local.ty == TypeId::ERROR {
            return;
        }
        let problem =
            if usage == Usage::Assigned { "assigned but never read" } else { "never used" };
        let help = match local.kind {
            LocalKind::Parameter | LocalKind::Binder => {
                format!("if that is intended, call it `_{name}`")
            }
            _ => "use it or remove it".to_owned(),
        };
        self.report(
            Diagnostic::new(Code::Unused, local.span, format!("`{name}` is {problem}")).help(help),
        );
    }
}
