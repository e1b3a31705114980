//! The syntax tree of one file.

use terminac_base::{BinaryOp, CompareOp, Space, Span};

use super::types::Type;

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    /// The name with its sigil, which is `$`, `@` or `%` if it has one.
    pub text: &'a str,
    pub span: Span,
}

impl Name<'_> {
    /// Whether this is a register alias, as opposed to a value constant.
    pub fn is_alias(self) -> bool {
        self.text.starts_with('%')
    }
}

#[derive(Default)]
pub struct File<'a> {
    /// The last target that the file names.
    pub target: Option<Name<'a>>,
    /// The address in the file's last `boot` item.
    pub boot: Option<(u32, Span)>,
    pub items: Vec<Item<'a>>,
    /// A syntax error may have hidden some items.
    pub incomplete: bool,
}

pub enum Item<'a> {
    /// The path, and the target that the imported file starts with.
    Import(Name<'a>, Option<&'a str>),
    Constant(Constant<'a>),
    Function(Function<'a>),
}

/// A value constant, or a register alias if its name starts with `%`.
#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub name: Name<'a>,
    pub ty: Type<'a>,
    pub value: i64,
    pub hexadecimal: bool,
    pub value_span: Span,
}

/// A function, or an interrupt handler if its name has no `@`.
pub struct Function<'a> {
    pub name: Name<'a>,
    /// Every variable of the function, with the parameters first.
    pub variables: Vec<Variable<'a>>,
    pub params: &'a [Type<'a>],
    pub result: &'a Type<'a>,
    /// The body, unless it has a syntax error.
    pub body: Option<Block<'a>>,
}

/// An index into [`Function::variables`].
pub type VariableId = usize;

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: Name<'a>,
    /// The variable's type or, for an array, that of an element.
    pub ty: Type<'a>,
    pub len: Option<(u32, Span)>,
    pub home: Space,
    pub mutable: bool,
    /// Whether a pointer to it is ever made.
    pub addressed: bool,
}

impl<'a> Variable<'a> {
    /// A single value in RAM that can be changed.
    pub fn plain(name: Name<'a>, ty: Type<'a>) -> Self {
        Self { name, ty, len: None, home: Space::Ram, mutable: true, addressed: false }
    }

    pub fn is_array(&self) -> bool {
        self.len.is_some()
    }
}

pub type Block<'a> = Vec<Stmt<'a>>;

pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    pub span: Span,
}

pub enum StmtKind<'a> {
    Declare(VariableId, Expr<'a>),
    If(Expr<'a>, Block<'a>, Option<Block<'a>>),
    Forever(Block<'a>),
    Count {
        from: Expr<'a>,
        to: Expr<'a>,
        counter: VariableId,
        body: Block<'a>,
    },
    /// An arm without a label is the default.
    Switch(Expr<'a>, Vec<(Option<Expr<'a>>, Block<'a>)>),
    Return(Option<Expr<'a>>),
    Assign {
        value: Expr<'a>,
        op: Option<BinaryOp>,
        place: Expr<'a>,
    },
    Expr(Expr<'a>),
}

pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
    /// The height of the tree.
    pub depth: u16,
}

/// A use of a variable, with its declaration if one is in scope.
#[derive(Clone, Copy)]
pub struct Use<'a>(pub Name<'a>, pub Option<VariableId>);

pub enum ExprKind<'a> {
    Integer {
        value: u32,
        hexadecimal: bool,
    },
    Fraction(f64),
    Text(&'a [u8]),
    /// A value constant or a register alias.
    Constant(Name<'a>),
    Function(Name<'a>),
    Variable(Use<'a>),
    Element(Use<'a>, Box<Expr<'a>>),
    Call(Name<'a>, Vec<Expr<'a>>),
    CallVariable(Use<'a>, Vec<Expr<'a>>),
    Prefix(Prefix, Box<Expr<'a>>),
    Binary(Operator, Box<[Expr<'a>; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Not,
    Complement,
    Negate,
    Address,
    Follow,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(BinaryOp),
    Compare(CompareOp),
    ShortCircuit { any: bool },
}
