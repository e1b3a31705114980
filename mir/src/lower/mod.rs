//! HIR to MIR.
//!
//! Lowering starts from the functions asked for and follows calls. A function is lowered once for
//! each instance it runs on and each way its references must be accessed (flash, volatile,
//! unaligned). So every port call is direct, and no pointer needs a tag at run time.

mod aliases;
mod calls;
mod copies;
mod data;
mod deques;
mod exprs;
mod externs;
mod faults;
mod fixed;
mod harness;
mod initializers;
mod instances;
mod matching;
mod outside;
mod overlays;
mod ports;
mod standalone;
mod stmts;
mod system;
mod system_api;
mod timers;
mod wrapping;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::format_smolstr;
use terminac_base::{BinaryOp, Fault, Position, Scalar, SourceMap, Span, Target};
use terminac_hir::{self as hir, Program};

use crate::cases::Case;
use crate::*;
use harness::Harness;

/// Which functions the module is for.
#[derive(Clone, Copy, Debug)]
pub enum Roots<'r> {
    /// The tests whose names contain this text.
    Tests(&'r str),
    /// The application, if the program is one, and the free functions that are named or else all.
    Program(Option<&'r [String]>),
}

/// Lowers the functions that `roots` names, and all that they need.
/// `folder` is left off the start of each file's path.
pub fn lower(
    program: &Program,
    sources: &SourceMap,
    folder: &str,
    target: &Target,
    roots: Roots<'_>,
) -> Module {
    let harness = match roots {
        Roots::Program(_) => Harness::if_needed(program),
        Roots::Tests(_) => None,
    };
    lower_with(program, sources, folder, target, roots, harness)
}

/// Lowers a test program to an application that runs one of `cases`, given its place among them.
pub fn lower_cases(
    program: &Program,
    sources: &SourceMap,
    target: &Target,
    cases: &[Case],
) -> Module {
    let harness = Some(Harness::new(program, cases));
    lower_with(program, sources, "", target, Roots::Program(Some(&[])), harness)
}

fn lower_with(
    program: &Program,
    sources: &SourceMap,
    folder: &str,
    target: &Target,
    roots: Roots<'_>,
    harness: Option<Harness>,
) -> Module {
    let mut module = empty_module(program, sources, folder, target);
    let mut lowerer = Lowerer {
        program,
        sources,
        b: Builder::new(&mut module),
        names: FxHashSet::default(),
        records_declared: false,
        types: FxHashMap::default(),
        constants: ArenaMap::default(),
        functions: FxHashMap::default(),
        pending: Vec::new(),
        wrapping_helpers: FxHashMap::default(),
        instances: instances::Instances::default(),
        exports: FxHashSet::default(),
        lent_by_c: FxHashSet::default(),
        copies: copies::Copies::default(),
        deques: deques::Deques::default(),
        overlays: overlays::Overlays::default(),
        harness,
        frame: Frame::default(),
    };
    match (program.standalone, roots) {
        (Some(standalone), Roots::Program(_)) => lowerer.standalone(standalone),
        _ => lowerer.declare_roots(roots),
    }
    if matches!(roots, Roots::Program(_)) && program.is_application() || lowerer.harness.is_some() {
        lowerer.application();
    }
    lowerer.define_pending();
    lowerer.define_deque_operations();
    lowerer.define_copiers();
    module
}

fn empty_module(program: &Program, sources: &SourceMap, folder: &str, target: &Target) -> Module {
    let mut module = Module { tick: program.tick, ..Module::new(target.clone()) };
    for source in program.modules.values() {
        let file = sources.file(source.file);
        module.files.push(File {
            path: file.path.strip_prefix(folder).unwrap_or(&file.path).to_owned(),
            module: source.name.clone(),
            lines_before: file.lines_before,
        });
    }
    module.files.sort_by_key(|file| file.lines_before);
    module
}

/// One version of a source function. Each becomes a function of the module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Specialization {
    function: hir::FunctionId,
    instance: Option<hir::InstanceId>,
    /// The parameters that are not plain references, by position.
    accesses: Vec<(usize, Access)>,
}

impl Specialization {
    fn plain(function: hir::FunctionId) -> Self {
        Self { function, instance: None, accesses: Vec::new() }
    }
}

struct Lowerer<'l> {
    program: &'l Program,
    sources: &'l SourceMap,
    b: Builder<'l>,
    /// The names of records, globals and functions so far.
    names: FxHashSet<Name>,
    records_declared: bool,
    types: FxHashMap<hir::TypeId, TypeId>,
    constants: ArenaMap<hir::ConstantId, GlobalId>,
    functions: FxHashMap<Specialization, FunctionId>,
    /// Functions that are declared but have no body yet.
    pending: Vec<(Specialization, FunctionId)>,
    wrapping_helpers: FxHashMap<(BinaryOp, Scalar), FunctionId>,
    instances: instances::Instances,
    /// The functions that C can call.
    exports: FxHashSet<hir::FunctionId>,
    /// The types of all that C can pass to the exported functions by address.
    lent_by_c: FxHashSet<hir::TypeId>,
    copies: copies::Copies,
    deques: deques::Deques,
    overlays: overlays::Overlays,
    /// Only a test program has one.
    harness: Option<Harness>,
    frame: Frame,
}

/// The function being lowered.
#[derive(Default)]
struct Frame {
    instance: Option<hir::InstanceId>,
    locals: FxHashMap<hir::LocalId, Home>,
    /// The lock to release when it returns.
    held: Option<ports::Held>,
    is_exported: bool,
}

/// Where a local is.
#[derive(Clone, Copy)]
enum Home {
    Value(Value),
    /// It is in memory at this address.
    Memory(Value),
}

impl Lowerer<'_> {
    fn declare_roots(&mut self, roots: Roots<'_>) {
        let program = self.program;
        let mut exports = Vec::new();
        for (id, function) in program.functions.iter() {
            let name = program.name(function.origin.name);
            let wanted = match (roots, function.kind) {
                (Roots::Tests(filter), hir::FunctionKind::Test { .. }) => name.contains(filter),
                (Roots::Program(only), hir::FunctionKind::Free) => {
                    only.is_none_or(|names| names.iter().any(|n| n == name))
                }
                _ => false,
            };
            if wanted {
                let declared = self.declare(Specialization::plain(id));
                self.b.module.functions[declared].linkage = Linkage::Export;
                exports.push(id);
            }
        }
        if let Roots::Program(_) = roots {
            self.declare_all_data();
        }
        self.find_lent_types(&exports);
        self.find_overlays(&exports);
        self.exports.extend(exports);
    }

    /// Gives a body to each function that has none. A body may declare further functions.
    fn define_pending(&mut self) {
        loop {
            while let Some((specialization, function)) = self.pending.pop() {
                self.function(&specialization, function);
            }
            if !self.define_next_helper() {
                return;
            }
        }
    }

    /// Takes the name `wanted` or, if that is in use, the same with a number.
    fn unique(&mut self, wanted: &str) -> Name {
        // No name of the runtime's ends in an underscore.
        let suffix = if wanted.starts_with("termina_") { "_" } else { "" };
        let stem = format_smolstr!("{wanted}{suffix}");
        if self.names.insert(stem.clone()) {
            return stem;
        }
        // After a few tries the number jumps, so that many uses of one name are not quadratic.
        let numbers = (2..10).chain(self.names.len()..);
        let mut candidates = numbers.map(|number| format_smolstr!("{stem}_{number}"));
        candidates.find(|name| self.names.insert(name.clone())).unwrap_or_default()
    }

    fn position_of(&self, origin: &hir::Origin) -> Position {
        if origin.module.is_some() { self.sources.position(origin.span) } else { Position(0) }
    }

    fn trap(&self, fault: Fault, span: Span) -> Trap {
        let file = self.sources.file_of(span);
        let line = file.line(span.start);
        // The column is in bytes, since counting characters would make a long line quadratic.
        let column = (file.local(span.start) - file.line_start(line)) as u32 + 1;
        Trap { fault, position: Position(file.lines_before + line), column }
    }

    fn fallible(&mut self, op: Op, ty: TypeId, fault: Fault, span: Span) -> Value {
        let trap = self.b.body.traps.alloc(self.trap(fault, span));
        self.b.fallible(op, ty, Some(trap))
    }

    /// The function for a specialization. A new one gets its body later, from `pending`.
    fn declare(&mut self, specialization: Specialization) -> FunctionId {
        if let Some(&known) = self.functions.get(&specialization) {
            return known;
        }
        let program = self.program;
        let source = &program.functions[specialization.function];
        let mut name = program.name(source.origin.name).to_owned();
        if let Some(instance) = specialization.instance {
            name = format!("{}_{name}", program.name(program.instances[instance].origin.name));
        }
        let mut params: Vec<TypeId> =
            source.params.iter().map(|&param| self.ty(program.locals[param].ty)).collect();
        for &(at, access) in &specialization.accesses {
            if let Some(Pointer { to, mutable, .. }) = self.b.module.types.as_pointer(params[at]) {
                params[at] = self.b.module.types.pointer(to, mutable, access);
            }
        }
        if let Some(&(_, access)) = specialization.accesses.first() {
            name += match access {
                Access { space: Space::Flash, .. } => "_flash",
                Access { space: Space::Eeprom, .. } => "_eeprom",
                Access { volatile: true, .. } => "_volatile",
                _ => "_unaligned",
            };
        }
        let result =
            if source.result == hir::TypeId::UNIT { None } else { Some(self.ty(source.result)) };
        let function = Function {
            comment: source.origin.comment.clone(),
            position: self.position_of(&source.origin),
            purpose: match source.kind {
                hir::FunctionKind::Test { should_trap: true } => Purpose::TrapTest,
                hir::FunctionKind::Test { should_trap: false } => Purpose::Test,
                _ => Purpose::Ordinary,
            },
            ..Function::new(self.unique(&name), Linkage::Internal, params, result)
        };
        let id = self.b.module.functions.alloc(function);
        self.functions.insert(specialization.clone(), id);
        self.pending.push((specialization, id));
        id
    }

    fn function(&mut self, specialization: &Specialization, id: FunctionId) {
        let source = &self.program.functions[specialization.function];
        self.frame.instance = specialization.instance;
        self.frame.locals.clear();
        self.frame.is_exported = self.exports.contains(&specialization.function);
        let params = self.b.begin(id);
        for (&param, &value) in source.params.iter().zip(&params) {
            let local = &self.program.locals[param];
            self.b.body.names.insert(value, self.program.name(local.name).into());
            let value = self.received(local, value);
            let home = match self.program.types[local.ty] {
                hir::Type::Record(_) => Home::Memory(value),
                hir::Type::Scalar(_) | hir::Type::Pointer { .. } if local.borrowed => {
                    let slot = self.local_slot(param, self.b.body.ty(value));
                    self.b.store(slot, value);
                    Home::Memory(slot)
                }
                _ => Home::Value(value),
            };
            self.frame.locals.insert(param, home);
        }
        match (specialization.instance, source.kind) {
            (Some(system), hir::FunctionKind::Prototype { .. }) => {
                self.system_procedure(system, self.program.name(source.origin.name), &params);
            }
            (Some(resource), hir::FunctionKind::Member { role: hir::Role::Procedure, .. }) => {
                self.frame.held = self.acquire(resource)
            }
            _ => {}
        }
        self.block(&source.body);
        self.frame.held = None;
        self.b.finish();
    }

    fn local_slot(&mut self, local: hir::LocalId, ty: TypeId) -> Value {
        let slot = self.b.slot(ty, Some(self.program.name(self.program.locals[local].name).into()));
        self.frame.locals.insert(local, Home::Memory(slot));
        slot
    }
}
