//! A whole program: its globals and functions.

use la_arena::{Arena, Idx};
use terminac_base::{Position, Target, graph};
pub use terminac_hir::Tick;

use crate::*;

pub type FunctionId = Idx<Function>;
pub type GlobalId = Idx<Global>;

#[derive(Clone, Debug)]
pub struct Module {
    pub target: Target,
    pub trap_style: TrapStyle,
    pub capabilities: Capabilities,
    /// The unit in which an application's timers and delays count.
    pub tick: Tick,
    /// The byte address of the vector table, if the program chooses it.
    pub origin: Option<u32>,
    /// If debug information is wanted, the folder that the paths of `files` start from. The text
    /// form leaves it out.
    pub debug_folder: Option<String>,
    /// The source files, in the order of their positions.
    pub files: Vec<File>,
    pub types: Types,
    pub globals: Arena<Global>,
    pub functions: Arena<Function>,
    /// One for each function whose purpose is [`Purpose::Task`], in the order of `functions`.
    pub tasks: Vec<Task>,
}

/// What a module may do beyond the safe core of MIR. The default is none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capabilities {
    /// A function may call itself, directly or through others.
    pub recursion: bool,
    /// The program may take the address of a function, and call through an address.
    pub function_addresses: bool,
    /// Zero is a valid address, and the program keeps addresses in plain words.
    pub raw_addresses: bool,
    /// The program starts at [`Module::ENTRY`] after start-up code of its own. No kernel is linked.
    pub own_start_up: bool,
}

impl Capabilities {
    pub const ALL: Self =
        Self { recursion: true, function_addresses: true, raw_addresses: true, own_start_up: true };
}

/// A task of the application.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    /// The name that the source gives the instance.
    pub name: Name,
    /// The loop that waits for its messages.
    pub function: FunctionId,
}

/// What a trap passes to `termina_trap`, after the fault's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrapStyle {
    /// It passes the file's name, the line and three values. A weak default prints them and aborts.
    Report,
    /// It passes the position. A weak default halts.
    Halt,
    /// It passes the position to a handler that the runtime supplies.
    Position,
    /// It passes the position and three values to a handler that the runtime supplies.
    Values,
}

impl TrapStyle {
    pub const ALL: [TrapStyle; 4] = [Self::Report, Self::Halt, Self::Position, Self::Values];
    pub const HANDLER: &str = "termina_trap";

    pub fn name(self) -> &'static str {
        match self {
            Self::Report => "report",
            Self::Halt => "halt",
            Self::Position => "position",
            Self::Values => "values",
        }
    }

    pub fn carries_values(self) -> bool {
        matches!(self, Self::Report | Self::Values)
    }

    /// The style for code that runs without the runtime.
    pub fn standalone(target: &Target) -> Self {
        if target.is_hosted() { Self::Report } else { Self::Halt }
    }
}

#[derive(Clone, Debug)]
pub struct File {
    pub path: String,
    /// The import path, such as `tasks.blink`.
    pub module: String,
    /// The position of the line before its first.
    pub lines_before: u32,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: Name,
    pub comment: Option<Box<str>>,
    pub position: Position,
    pub ty: TypeId,
    pub storage: Storage,
    pub value: Tree<Datum>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Variable,
    Volatile,
    /// A variable at this address in EEPROM.
    Eeprom(u32),
    Constant(Space),
    /// A scalar with a name but no address.
    Inline,
}

impl Storage {
    pub fn is_variable(self) -> bool {
        matches!(self, Self::Variable | Self::Volatile | Self::Eeprom(_))
    }

    pub fn access(self) -> Access {
        match self {
            Self::Variable | Self::Inline => Access::PLAIN,
            Self::Volatile => Access::shared(Space::Ram),
            Self::Eeprom(_) => Access::shared(Space::Eeprom),
            Self::Constant(space) => Access { space, ..Access::PLAIN },
        }
    }
}

/// A leaf of a global's initial value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datum {
    Constant(Constant),
    Address(GlobalId),
}

/// A scalar, or a pointer to a fixed address. The bits are as in [`terminac_base::Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constant {
    pub bits: u64,
    pub spelling: Spelling,
}

/// How the source wrote a constant, which matters only to those who read the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    Plain,
    Hexadecimal,
    Named(GlobalId),
    /// The tag of a variant of this enum.
    Variant(TypeId),
}

impl Constant {
    pub fn plain(bits: u64) -> Self {
        Self { bits, spelling: Spelling::Plain }
    }
}

impl Datum {
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Constant(Constant { bits: 0, .. }))
    }
}

impl Global {
    pub fn new(name: impl Into<Name>, ty: TypeId, storage: Storage, value: Tree<Datum>) -> Self {
        Self { name: name.into(), comment: None, position: Position(0), ty, storage, value }
    }

    pub fn space(&self) -> Space {
        self.storage.access().space
    }
}

/// An aggregate is passed and returned by value, as in C. The parameter's [`Value`] is then a
/// read-only pointer to the callee's own copy.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: Name,
    pub comment: Option<Box<str>>,
    pub position: Position,
    pub linkage: Linkage,
    pub purpose: Purpose,
    pub params: Vec<TypeId>,
    pub result: Option<TypeId>,
    /// The body of an import has no blocks.
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    Internal,
    Export,
    /// Exported, unless the final program has another definition.
    Weak,
    Import,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Ordinary,
    Test,
    /// A test that passes only by trapping.
    TrapTest,
    /// The body of a task. It is never inlined, so its stack use can be read off the machine code.
    Task,
    /// Handles the interrupt with this vector number.
    Interrupt(u32),
    /// Never returns, and is rarely called.
    Diverges,
    /// A C function with a variable number of arguments, of which this many are fixed.
    Variadic(u32),
}

impl Function {
    /// The name of the import by which a program calls an `extern` function starts with this.
    pub const EXTERN_PREFIX: &str = "termina_c_";

    pub fn new(
        name: impl Into<Name>,
        linkage: Linkage,
        params: Vec<TypeId>,
        result: Option<TypeId>,
    ) -> Self {
        Self {
            name: name.into(),
            comment: None,
            position: Position(0),
            linkage,
            purpose: Purpose::Ordinary,
            params,
            result,
            body: Body::default(),
        }
    }

    /// The name of the `extern` function that this import leads to, if it does.
    pub fn extern_name(&self) -> Option<&str> {
        if self.is_declared_in_source() {
            self.name.strip_prefix(Self::EXTERN_PREFIX)
        } else {
            None
        }
    }

    /// Whether this is an import that the source declares, as opposed to one of the runtime's.
    pub fn is_declared_in_source(&self) -> bool {
        self.linkage == Linkage::Import && self.position != Position(0)
    }

    pub fn is_test(&self) -> bool {
        matches!(self.purpose, Purpose::Test | Purpose::TrapTest)
    }

    pub fn is_exported(&self) -> bool {
        matches!(self.linkage, Linkage::Export | Linkage::Weak)
    }
}

impl Module {
    /// Where a program with [`Capabilities::own_start_up`] starts.
    pub const ENTRY: &str = "main";

    pub fn new(target: Target) -> Self {
        Self {
            capabilities: Capabilities::default(),
            tick: Tick::default(),
            origin: None,
            debug_folder: None,
            trap_style: TrapStyle::standalone(&target),
            files: Vec::new(),
            types: Types::new(&target),
            globals: Arena::new(),
            functions: Arena::new(),
            tasks: Vec::new(),
            target,
        }
    }

    pub fn find(&self, name: &str) -> Option<FunctionId> {
        self.functions.iter().find(|(_, function)| function.name == name).map(|(id, _)| id)
    }

    /// Adds a string constant that ends in NUL.
    pub fn add_text(&mut self, name: impl Into<Name>, text: &str) -> GlobalId {
        let ty = self.types.array(TypeId::CHAR, text.len() as u64 + 1);
        self.globals.alloc(Global::new(
            name,
            ty,
            Storage::Constant(Space::Ram),
            Tree::Text(text.as_bytes().into()),
        ))
    }

    /// The index of the file that holds a position, and the line within it.
    pub fn locate(&self, position: Position) -> Option<(usize, u32)> {
        let file =
            self.files.partition_point(|file| file.lines_before < position.0).checked_sub(1)?;
        Some((file, position.0 - self.files[file].lines_before))
    }

    /// A position as `path:line`.
    pub fn describe(&self, position: Position) -> String {
        match self.locate(position) {
            Some((file, line)) => format!("{}:{line}", self.files[file].path),
            None => "an unknown line".to_owned(),
        }
    }

    /// A position as running code carries it: zero if it does not fit a `usize`.
    pub fn runtime_position(&self, position: Position) -> u64 {
        let fits =
            terminac_base::Scalar::Usize.holds(position.0.into(), self.target.pointer_bits());
        if fits { position.0.into() } else { 0 }
    }

    /// Searches the call graph from `roots`.
    pub fn calls_from(&self, roots: impl IntoIterator<Item = FunctionId>) -> graph::Search {
        let callees = |function: usize| self.functions[id(function)].body.callees().map(index);
        graph::search(self.functions.len(), roots.into_iter().map(index), callees)
    }

    /// The functions that the exports need, each after those it calls.
    pub fn live_functions(&self) -> Vec<FunctionId> {
        let roots =
            self.functions.iter().filter(|(_, function)| function.is_exported()).map(|(id, _)| id);
        self.calls_from(roots).postorder.into_iter().map(id).collect()
    }

    /// The globals whose address `functions` need.
    pub fn live_globals(&self, functions: &[FunctionId]) -> Vec<GlobalId> {
        let mut roots = Vec::new();
        for body in functions.iter().map(|&function| &self.functions[function].body) {
            body.for_each_use(|value| {
                if let Def::Global(global) = body.values[value].def {
                    roots.push(global);
                }
            });
        }
        self.reachable_globals(roots)
    }

    /// These globals and all that their values refer to, each after those it refers to.
    pub fn reachable_globals(&self, roots: impl IntoIterator<Item = GlobalId>) -> Vec<GlobalId> {
        let referred = |global: usize| {
            let mut found = Vec::new();
            self.globals[id(global)].value.for_each_leaf(&mut |datum| {
                if let Datum::Address(other) = *datum {
                    found.push(index(other));
                }
            });
            found
        };
        graph::search(self.globals.len(), roots.into_iter().map(index), referred)
            .postorder
            .into_iter()
            .map(id)
            .collect()
    }
}
