//! The syntax tree, which lives in a bump arena.
//!
//! It is wider than the grammar: any expression or type may stand anywhere, and the checker says
//! what is wrong with it there. `Error` nodes stand for text that the parser has reported.

use terminac_base::{BinaryOp, CompareOp, Scalar, Span, Symbol};
use terminac_hir::{ClassKind, Receiver, Role};

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Module<'a> {
    pub imports: &'a [Import<'a>],
    pub items: &'a [Item<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    /// The path's segments, joined by dots.
    pub path: &'a str,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    pub name: Name,
    pub attributes: &'a [Attribute<'a>],
    pub gaps: Gaps,
    pub kind: ItemKind<'a>,
}

/// The blanks and comments on each side of an item or member.
#[derive(Clone, Copy, Debug)]
pub struct Gaps {
    pub before: Span,
    pub after: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a> {
    pub name: Name,
    pub argument: Option<&'a Expr<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub enum ItemKind<'a> {
    Error,
    Function(&'a Function<'a>),
    Extern { noreturn: bool, function: &'a Function<'a> },
    Constant { stored: bool, ty: &'a Type<'a>, value: &'a Expr<'a> },
    Struct(&'a [Field<'a>]),
    Enum(&'a [Variant<'a>]),
    Interface { extends: &'a [Name], procedures: &'a [Member<'a>] },
    Class(&'a Class<'a>),
    Instance { keyword: InstanceKeyword, ty: &'a Type<'a>, value: Option<&'a Expr<'a>> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstanceKeyword {
    Class(ClassKind),
    Emitter,
    Channel,
}

#[derive(Clone, Copy, Debug)]
pub struct Function<'a> {
    pub params: &'a [Field<'a>],
    pub result: Option<&'a Type<'a>>,
    pub body: Block<'a>,
    /// The parser had to skip or guess, so rules about the body as a whole cannot be judged.
    pub broken: bool,
    /// The body is so broken that its braces may not pair up as they were meant to.
    pub garbled: bool,
}

/// A name with a type: a field or a parameter.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub name: Name,
    pub ty: &'a Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Variant<'a> {
    pub name: Name,
    pub payload: &'a [&'a Type<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Class<'a> {
    pub kind: ClassKind,
    pub provides: &'a [Name],
    pub fields: &'a [Field<'a>],
    pub members: &'a [Member<'a>],
    /// Some field or member could not be read.
    pub broken: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    pub name: Name,
    pub gaps: Gaps,
    pub role: Role,
    pub receiver: Receiver,
    pub receiver_span: Span,
    pub function: Function<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    Error,
    Unit,
    Scalar(Scalar),
    Named { name: Name, arguments: &'a [TypeArgument<'a>] },
    Array { element: &'a Type<'a>, len: &'a Expr<'a> },
    Ref { mutable: bool, to: &'a Type<'a> },
    Box(&'a Type<'a>),
    Loc(&'a Type<'a>),
    Access(&'a Type<'a>),
    Out(&'a Type<'a>),
    Input { sink: bool, message: &'a Type<'a>, action: Name },
}

/// A lone name is read as a type, though it may turn out to be a constant.
#[derive(Clone, Copy, Debug)]
pub enum TypeArgument<'a> {
    Type(&'a Type<'a>),
    Value(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Block<'a> {
    pub stmts: &'a [Stmt<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum StmtKind<'a> {
    Declare { mutable: bool, name: Name, ty: &'a Type<'a>, value: &'a Expr<'a> },
    DeclarePending(Field<'a>),
    Assign { place: &'a Expr<'a>, value: &'a Expr<'a> },
    Discard(&'a Expr<'a>),
    Expr(&'a Expr<'a>),
    If { arms: &'a [(&'a Expr<'a>, Block<'a>)], otherwise: Option<&'a Block<'a>> },
    For(&'a For<'a>),
    Match { subject: &'a Expr<'a>, cases: &'a [Case<'a>] },
    Return(Option<&'a Expr<'a>>),
    Continue(&'a Expr<'a>),
    Reboot,
}

#[derive(Clone, Copy, Debug)]
pub struct For<'a> {
    pub iterator: Field<'a>,
    pub lower: &'a Expr<'a>,
    pub upper: &'a Expr<'a>,
    pub guard: Option<&'a Expr<'a>>,
    pub body: Block<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    /// The variant's name, which is `_` in the default case.
    pub variant: Name,
    pub binders: &'a [Name],
    pub body: Block<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
    /// Whether only bare literals decide its type, so that the context has to supply one.
    pub untyped: bool,
    /// The height of the tree, which the parser limits.
    pub depth: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(BinaryOp),
    Compare(CompareOp),
    /// `||` if `any`, and otherwise `&&`.
    ShortCircuit {
        any: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Literal<'a> {
    /// If `oversized`, the digits do not fit in 64 bits and `magnitude` means nothing.
    Integer {
        magnitude: u64,
        negative: bool,
        oversized: bool,
        hexadecimal: bool,
    },
    Float {
        digits: &'a str,
        negative: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Error,
    Number {
        literal: &'a Literal<'a>,
        ty: Option<&'a Type<'a>>,
    },
    Bool(bool),
    Character(u8),
    Text(&'a [u8]),
    Null,
    Name(Symbol),
    /// `base.name`, or `base->name` when `arrow`.
    Field {
        base: &'a Expr<'a>,
        name: Name,
        arrow: bool,
    },
    Index {
        base: &'a Expr<'a>,
        index: &'a Expr<'a>,
    },
    Slice {
        base: &'a Expr<'a>,
        lower: &'a Expr<'a>,
        upper: &'a Expr<'a>,
    },
    Deref(&'a Expr<'a>),
    Borrow {
        mutable: bool,
        place: &'a Expr<'a>,
    },
    Binary {
        operator: Operator,
        left: &'a Expr<'a>,
        right: &'a Expr<'a>,
    },
    Cast {
        value: &'a Expr<'a>,
        ty: &'a Type<'a>,
    },
    Is {
        place: &'a Expr<'a>,
        variant: &'a VariantPath,
    },
    /// The callee is a name or a field.
    Call {
        callee: &'a Expr<'a>,
        args: &'a [&'a Expr<'a>],
    },
    Variant {
        path: &'a VariantPath,
        payload: &'a [&'a Expr<'a>],
    },
    Struct {
        fields: &'a [FieldInit<'a>],
        ty: Option<&'a Type<'a>>,
    },
    List(&'a [&'a Expr<'a>]),
    Fill {
        element: &'a Expr<'a>,
        len: &'a Expr<'a>,
    },
}

/// `Enum::Variant`, or a built-in variant such as `Some` on its own.
#[derive(Clone, Copy, Debug)]
pub struct VariantPath {
    pub qualifier: Option<Name>,
    pub name: Name,
}

#[derive(Clone, Copy, Debug)]
pub struct FieldInit<'a> {
    pub name: Name,
    pub link: Link,
    pub value: &'a Expr<'a>,
}

/// The sign between a field and its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Value,
    Address,
    Access,
    Input,
    Output,
}

impl Link {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Value => "=",
            Self::Address => "@",
            Self::Access => "<->",
            Self::Input => "<-",
            Self::Output => "->",
        }
    }
}

impl ExprKind<'_> {
    /// Whether this builds an aggregate, as opposed to naming or computing one.
    pub fn is_initializer(&self) -> bool {
        matches!(
            self,
            Self::Struct { .. }
                | Self::Variant { .. }
                | Self::List(_)
                | Self::Fill { .. }
                | Self::Text(_)
        )
    }
}
