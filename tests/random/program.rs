//! The syntax tree of a generated program.

use std::cell::Cell;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Int {
    /// This is zero for `usize`, whose width depends on the target.
    pub bits: u32,
    pub signed: bool,
}

impl Int {
    pub const fn unsigned(bits: u32) -> Self {
        Self { bits, signed: false }
    }

    pub const fn signed(bits: u32) -> Self {
        Self { bits, signed: true }
    }

    /// The width on a target whose pointers have this many bits.
    pub fn width(self, pointer_bits: u32) -> u32 {
        if self.bits == 0 { pointer_bits } else { self.bits }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Int(Int),
    Float(u32),
    Bool,
    Array(Rc<Type>, usize),
    Record(Rc<Record>),
}

/// A struct has one list of members, and an enum has one for each of two or more variants.
#[derive(Debug, PartialEq)]
pub struct Record {
    pub name: String,
    pub packed: bool,
    /// Whether it is the built-in `Result` of its two payloads, and so has no definition.
    pub is_result: bool,
    pub members: Vec<Vec<Type>>,
}

pub const U8: Int = Int::unsigned(8);
pub const SIZE: Int = Int::unsigned(0);
pub const USIZE: Type = Type::Int(SIZE);

impl Type {
    pub fn is_integer(&self) -> bool {
        matches!(self, Type::Int(_))
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Type::Float(_))
    }

    pub fn is_enum(&self) -> bool {
        matches!(self, Type::Record(record) if record.members.len() > 1)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub mutable: bool,
    pub by_reference: bool,
}

#[derive(Clone)]
pub enum Step {
    Field(usize),
    Index(Expr),
}

#[derive(Clone)]
pub struct Place {
    pub root: Rc<Variable>,
    pub steps: Vec<Step>,
}

impl Place {
    pub fn ty(&self) -> &Type {
        let mut ty = &self.root.ty;
        for step in &self.steps {
            ty = match (step, ty) {
                (Step::Field(field), Type::Record(record)) => &record.members[0][*field],
                (Step::Index(_), Type::Array(element, _)) => element,
                _ => unreachable!("a step suits its type"),
            };
        }
        ty
    }
}

impl From<&Rc<Variable>> for Place {
    fn from(root: &Rc<Variable>) -> Self {
        Self { root: root.clone(), steps: Vec::new() }
    }
}

#[derive(Clone)]
pub enum Expr {
    Int(Int, i128),
    /// An integer that is computed in a way that no optimiser sees through.
    Hidden(Int, i128),
    Float(u32, f64),
    Bool(bool),
    Read(Place),
    /// The type is that of the left operand.
    Binary(&'static str, Type, Box<Expr>, Box<Expr>),
    Cast {
        from: Type,
        to: Type,
        value: Box<Expr>,
    },
    /// A test of whether an enum is the variant with this number.
    Is(Place, Rc<Record>, usize),
    Call(Rc<Function>, Vec<Expr>),
    Borrow {
        mutable: bool,
        place: Place,
        slice: Option<Box<Slice>>,
    },
    /// Each field has its number and its value. They are in the order in which they are written.
    Struct(Vec<(usize, Expr)>),
    Variant(Rc<Record>, usize, Vec<Expr>),
    List(Vec<Expr>),
    Fill(Box<Expr>, usize),
}

#[derive(Clone)]
pub struct Slice {
    pub lower: Expr,
    pub upper: Expr,
    /// The length that the slice is due to have.
    pub count: usize,
}

/// The line that something was last printed on.
pub type Line = Cell<u32>;

#[derive(Clone)]
pub struct Stmt {
    pub kind: Kind,
    pub line: Line,
}

impl From<Kind> for Stmt {
    fn from(kind: Kind) -> Self {
        Self { kind, line: Line::default() }
    }
}

#[derive(Clone)]
pub enum Kind {
    Declare(Rc<Variable>, Expr),
    /// A `var` with no initializer, and a statement that assigns it on every path.
    DeclareLate(Rc<Variable>, Box<Stmt>),
    Assign(Place, Expr),
    If {
        arms: Vec<Arm>,
        otherwise: Block,
    },
    For(Loop),
    /// A match has a case for each variant of its subject.
    Match {
        subject: Expr,
        cases: Vec<Case>,
    },
}

#[derive(Clone)]
pub struct Arm {
    pub condition: Expr,
    pub line: Line,
    pub body: Block,
}

impl Arm {
    pub fn new(condition: Expr, body: Block) -> Self {
        Self { condition, line: Line::default(), body }
    }
}

#[derive(Clone)]
pub struct Loop {
    pub iterator: Rc<Variable>,
    pub lower: i128,
    pub upper: i128,
    /// The condition after `while`.
    pub guard: Option<Expr>,
    pub body: Block,
}

#[derive(Clone)]
pub struct Case {
    pub binders: Vec<Rc<Variable>>,
    pub body: Block,
}

/// In a traced function, a block ends by adding each variable that it declared to the trace.
pub type Block = Vec<Stmt>;

/// The *trace* is a hash of the values that a program has had, by which it is compared with the
/// model. A traced function takes it as its first parameter, so the order of calls shows in it. Any
/// other function shows only in its result and in what it writes through its parameters.
#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub is_traced: bool,
    pub params: Vec<Rc<Variable>>,
    pub body: Block,
    pub result: Return,
}

#[derive(Clone)]
pub struct Return {
    pub ty: Type,
    pub value: Expr,
    pub line: Line,
}

impl Return {
    pub fn new(ty: Type, value: Expr) -> Self {
        Self { ty, value, line: Line::default() }
    }
}

/// A constant aggregate of file scope.
#[derive(Clone)]
pub struct Table {
    pub variable: Rc<Variable>,
    pub value: Expr,
}

impl Table {
    pub fn new(name: String, ty: Type, value: Expr) -> Self {
        let variable = Rc::new(Variable { name, ty, mutable: false, by_reference: false });
        Self { variable, value }
    }
}

#[derive(Clone)]
pub struct Program {
    pub name: String,
    pub records: Vec<Rc<Record>>,
    pub tables: Vec<Table>,
    pub functions: Vec<Rc<Function>>,
    /// The line of the assertion that shows the trace.
    pub verdict_line: Line,
}

impl Program {
    /// The function that the test or the firmware calls.
    pub fn main(&self) -> &Function {
        self.functions.last().unwrap()
    }
}

/// The variables that a block itself declares.
pub fn declared(block: &Block) -> impl Iterator<Item = &Rc<Variable>> {
    block.iter().filter_map(|stmt| match &stmt.kind {
        Kind::Declare(variable, _) | Kind::DeclareLate(variable, _) => Some(variable),
        _ => None,
    })
}

pub fn usize(value: usize) -> Expr {
    Expr::Int(SIZE, value as i128)
}

pub fn read(variable: &Rc<Variable>) -> Expr {
    Expr::Read(variable.into())
}

pub fn element(array: &Rc<Variable>, index: Expr) -> Place {
    Place { root: array.clone(), steps: vec![Step::Index(index)] }
}

pub fn binary(op: &'static str, ty: &Type, left: Expr, right: Expr) -> Expr {
    Expr::Binary(op, ty.clone(), Box::new(left), Box::new(right))
}

pub fn cast(value: Expr, from: &Type, to: &Type) -> Expr {
    Expr::Cast { from: from.clone(), to: to.clone(), value: Box::new(value) }
}

pub fn borrow_mutably(place: impl Into<Place>) -> Expr {
    Expr::Borrow { mutable: true, place: place.into(), slice: None }
}

pub fn assign(place: impl Into<Place>, value: Expr) -> Stmt {
    Kind::Assign(place.into(), value).into()
}

/// An `if` with one statement, and no `else`.
pub fn only_if(condition: Expr, stmt: Stmt) -> Stmt {
    Kind::If { arms: vec![Arm::new(condition, vec![stmt])], otherwise: Block::new() }.into()
}

/// A loop that counts from zero.
pub fn repeat(iterator: Rc<Variable>, turns: usize, guard: Option<Expr>, body: Block) -> Stmt {
    Kind::For(Loop { iterator, lower: 0, upper: turns as i128, guard, body }).into()
}
