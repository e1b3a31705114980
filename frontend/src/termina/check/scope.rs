//! The table of what names mean. There is one global namespace and no shadowing, so a name has at
//! most one meaning at a time, and lookup is an index into the table.

use std::cell::OnceCell;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Scalar, Span, Symbol, symbol_index};
use terminac_hir::*;

use crate::termina::modules::{self, Loader, Parsed};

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
    pub fn noun(self) -> &'static str {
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
pub struct Global {
    pub definition: Definition,
    pub span: Span,
    /// The module that defines it. A built-in name has none.
    pub module: Option<ModuleId>,
    /// Whether the program may take this built-in name for a definition of its own.
    pub yields: bool,
}

#[derive(Clone, Copy, Default)]
struct Meaning {
    global: Option<Global>,
    local: Option<LocalId>,
}

/// The most that a body has done with a local. Each variant counts for more than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Usage {
    Unused,
    Assigned,
    Read,
}

#[derive(Default)]
pub struct Scope {
    /// The module being checked. There is none while the prelude is.
    pub module: Option<ModuleId>,
    meanings: Vec<Meaning>,
    /// The locals in scope, innermost last. One that wrongly reuses a name is paired with the
    /// local that it hides.
    locals: Vec<(LocalId, Option<LocalId>)>,
    usage: ArenaMap<LocalId, Usage>,
    /// Where every item of the program is declared, reached yet or not.
    declarations: FxHashMap<Symbol, (Span, ModuleId)>,
    /// For each module, a bit for every module that it sees.
    sees: ArenaMap<ModuleId, Vec<u64>>,
    /// The modules that see a failed import.
    incomplete: FxHashSet<ModuleId>,
    /// Names already reported as unknown or unimported in this module.
    reported: FxHashSet<Symbol>,
    project_index: OnceCell<FxHashMap<String, String>>,
}

/// The word and the mask of a module's bit in a set of modules.
fn bit(module: ModuleId) -> (usize, u64) {
    let number = module.into_raw().into_u32();
    (number as usize / 64, 1 << (number % 64))
}

impl Scope {
    pub fn new(modules: &[Parsed<'_>]) -> Self {
        let mut declarations = FxHashMap::default();
        for module in modules {
            for item in module.tree.items {
                declarations.entry(item.name.symbol).or_insert((item.name.span, module.id));
            }
        }
        Self { declarations, ..Self::default() }
    }

    pub fn enter_module(&mut self, module: &Parsed<'_>) {
        let (word, mask) = bit(module.id);
        let mut sees = vec![0; word + 1];
        sees[word] = mask;
        for &import in &module.imports {
            for (own, imported) in sees.iter_mut().zip(&self.sees[import]) {
                *own |= imported;
            }
        }
        let imports_incomplete = module.imports.iter().any(|id| self.incomplete.contains(id));
        if module.incomplete || imports_incomplete {
            self.incomplete.insert(module.id);
        }
        self.sees.insert(module.id, sees);
        self.module = Some(module.id);
        self.reported.clear();
    }

    /// Whether the current module is `other`, or imports it directly or not.
    pub fn sees(&self, other: ModuleId) -> bool {
        let Some(module) = self.module else { return false };
        let (word, mask) = bit(other);
        self.sees[module].get(word).is_some_and(|bits| bits & mask != 0)
    }

    /// Whether a failed import may be why the current module lacks a name.
    pub fn is_incomplete(&self) -> bool {
        self.module.is_some_and(|module| self.incomplete.contains(&module))
    }

    /// Notes that a name is being reported, and says whether that is the first time in this module.
    pub fn first_report(&mut self, symbol: Symbol) -> bool {
        self.reported.insert(symbol)
    }

    /// Where the program first declares an item of this name, even if that is still to be checked.
    pub fn declaration(&self, symbol: Symbol) -> Option<(Span, ModuleId)> {
        self.declarations.get(&symbol).copied()
    }

    /// The module of the project that declares `name`, whether or not anything imports it.
    pub fn find_in_project(&self, name: &str, loader: &dyn Loader) -> Option<&str> {
        let index = self.project_index.get_or_init(|| modules::index(loader));
        index.get(name).map(String::as_str)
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

    pub fn global(&self, symbol: Symbol) -> Option<Global> {
        self.meaning(symbol).global
    }

    pub fn set_global(&mut self, symbol: Symbol, global: Global) {
        self.meaning_mut(symbol).global = Some(global);
    }

    /// What a global name means. Unlike `Checker::global`, this reports and records nothing.
    pub fn peek_global(&self, symbol: Symbol) -> Option<Definition> {
        self.meaning(symbol).global.map(|global| global.definition)
    }

    pub fn note_use(&mut self, local: LocalId, usage: Usage) {
        if usage > self.usage[local] {
            self.usage[local] = usage;
        }
    }

    /// How many locals are in scope.
    pub fn depth(&self) -> usize {
        self.locals.len()
    }

    pub fn push_local(&mut self, symbol: Symbol, local: LocalId) {
        let hidden = self.meaning_mut(symbol).local.replace(local);
        self.locals.push((local, hidden));
        self.usage.insert(local, Usage::Unused);
    }

    /// Ends the innermost local, and returns it with the use that was made of it.
    pub fn pop_local(&mut self, program: &Program) -> Option<(LocalId, Usage)> {
        let (local, hidden) = self.locals.pop()?;
        self.meaning_mut(program.locals[local].name).local = hidden;
        Some((local, self.usage[local]))
    }
}
