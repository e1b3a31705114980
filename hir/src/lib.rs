//! The high-level IR: a whole program, typed and resolved.
//!
//! A [`Program`] owns one arena per kind of thing, and everything refers to everything else by id.
//! Every expression has a type, every name is an id, and every conversion is a node, so nothing
//! that reads HIR needs to know the source language's rules.
//!
//! * [`types`]: the interned types, and struct and enum definitions.
//! * [`body`]: functions, statements and expressions.
//! * [`system`]: classes, their instances, and how the instances are wired.
//!
//! A front end may leave [`Type::Error`] and [`ExprKind::Error`] in a program that it reported
//! errors for. Only a program without errors may be lowered.

pub mod body;
mod print;
pub mod system;
pub mod types;

pub use body::*;
pub use system::*;
pub use types::*;

use la_arena::{Arena, Idx};
use terminac_base::{FileId, Interner, Span, Symbol};

pub type ModuleId = Idx<Module>;
pub type ConstantId = Idx<Constant>;

#[derive(Debug, Default)]
pub struct Program {
    pub names: Interner,
    /// Each module comes after those it imports.
    pub modules: Arena<Module>,
    pub types: Types,
    pub records: Arena<Record>,
    pub constants: Arena<Constant>,
    pub functions: Arena<Function>,
    pub locals: Arena<Local>,
    pub exprs: Arena<Expr>,
    pub interfaces: Arena<Interface>,
    pub classes: Arena<Class>,
    pub instances: Arena<Instance>,
    pub standalone: Option<Standalone>,
    pub edition: Edition,
    pub tick: Tick,
    /// Pairs each use of a name with the name in its definition, for editors.
    pub references: Vec<(Span, Span)>,
}

/// The form of a project's manifest, which decides the few things that releases of Termina do
/// differently. There is one language under both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Edition {
    /// The manifest is flat, as up to Termina 0.6.0, or there is none.
    #[default]
    Flat,
    /// The manifest has `project.manifest-version`, as from Termina 0.7.0.
    Versioned,
}

/// The kernel's unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    /// This divides a million.
    pub microseconds: u32,
}

impl Default for Tick {
    fn default() -> Self {
        Self { microseconds: 10_000 }
    }
}

/// A program that runs on the bare device, with no kernel.
#[derive(Clone, Copy, Debug)]
pub struct Standalone {
    pub entry: FunctionId,
    /// The byte address of its vector table.
    pub origin: u32,
}

impl Program {
    pub fn name(&self, symbol: Symbol) -> &str {
        self.names.text(symbol)
    }

    pub fn type_of(&self, expr: ExprId) -> Type {
        self.types[self.exprs[expr].ty]
    }
}

/// One source file.
#[derive(Debug)]
pub struct Module {
    /// The import path, such as `tasks.blink`.
    pub name: String,
    pub file: FileId,
}

/// What every named item has.
#[derive(Clone, Debug)]
pub struct Origin {
    pub name: Symbol,
    /// The span of the name.
    pub span: Span,
    /// The module that defines the item. A built-in item has none.
    pub module: Option<ModuleId>,
    /// The comment above the item, without its markers.
    pub comment: Option<Box<str>>,
}

/// A named value, or an object that lasts as long as the program.
#[derive(Debug)]
pub struct Constant {
    pub origin: Origin,
    pub ty: TypeId,
    pub value: ExprId,
    /// Whether it is an object with an address. If not, `value` is evaluated at each use.
    pub stored: bool,
    pub placement: Placement,
}

/// Where a stored [`Constant`] is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// It goes in flash if it is an aggregate and the target can read it there, and else in RAM.
    Best,
    Ram,
    Flash,
    /// It is in RAM, where the program may change it. `value` is only its initial value.
    Variable,
    /// It is a variable that pointers can reach, so no access to it may be dropped.
    Volatile,
}
