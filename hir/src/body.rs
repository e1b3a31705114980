//! Functions, statements and expressions. Operands are evaluated in the order they are stored.

use la_arena::Idx;
use terminac_base::{BinaryOp, CompareOp, Instruction, Span, Symbol};

use crate::{ClassId, ConstantId, Origin, Receiver, TypeId};

pub type FunctionId = Idx<Function>;
pub type LocalId = Idx<Local>;
pub type ExprId = Idx<Expr>;

#[derive(Debug)]
pub struct Function {
    pub origin: Origin,
    pub kind: FunctionKind,
    /// The parameters, not counting `self`.
    pub params: Vec<LocalId>,
    /// The result's type, which is `unit` for a function that returns nothing.
    pub result: TypeId,
    pub body: Block,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    Free,
    /// Handles the interrupt with this vector number.
    Interrupt(u32),
    Test {
        should_trap: bool,
    },
    /// A function that is written in C. It has no body.
    Extern {
        noreturn: bool,
        /// The most stack that the user says it needs, its return address included.
        stack_bytes: Option<u32>,
    },
    /// A procedure of an interface. It has no body.
    Prototype {
        receiver: Receiver,
    },
    Member {
        class: ClassId,
        role: Role,
        receiver: Receiver,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Procedure,
    Method,
    Viewer,
    Action,
    /// One test of a test class.
    Case,
}

impl Role {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Procedure => "procedure",
            Self::Method => "method",
            Self::Viewer => "viewer",
            Self::Action => "action",
            Self::Case => "case",
        }
    }
}

impl Function {
    pub fn role(&self) -> Option<Role> {
        match self.kind {
            FunctionKind::Member { role, .. } => Some(role),
            FunctionKind::Prototype { .. } => Some(Role::Procedure),
            _ => None,
        }
    }

    pub fn receiver(&self) -> Option<Receiver> {
        match self.kind {
            FunctionKind::Member { receiver, .. } | FunctionKind::Prototype { receiver } => {
                Some(receiver)
            }
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct Local {
    pub name: Symbol,
    pub span: Span,
    pub ty: TypeId,
    pub kind: LocalKind,
    /// Whether a reference to it, or to a part of it, is ever taken. Assigning to a parameter
    /// sets this too.
    pub borrowed: bool,
    /// Whether its value is ever used.
    pub read: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    Parameter,
    Var,
    Let,
    Iterator,
    Binder,
}

#[derive(Debug, Default)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Declare {
        local: LocalId,
        value: ExprId,
    },
    /// Declares a `var` that has no value until it is assigned as a whole.
    DeclarePending(LocalId),
    /// Reads a place in a `loc`, and does nothing with the value.
    Discard(ExprId),
    /// The place is found first; it changes only once the value is complete.
    Assign {
        place: ExprId,
        value: ExprId,
    },
    /// A scalar assignment whose value comes before its place.
    Store {
        value: ExprId,
        place: ExprId,
    },
    Expr(ExprId),
    /// An `if` and its `else if` arms, as a flat list so that a long chain is not deep.
    If {
        arms: Vec<(ExprId, Block)>,
        otherwise: Option<Block>,
    },
    For {
        iterator: LocalId,
        lower: ExprId,
        upper: ExprId,
        guard: Option<ExprId>,
        body: Block,
    },
    /// A loop, which is endless if it has no condition.
    While {
        condition: Option<ExprId>,
        body: Block,
    },
    /// The labels are distinct integer constants.
    Switch {
        value: ExprId,
        cases: Vec<(ExprId, Block)>,
        otherwise: Option<Block>,
    },
    /// Variants with no case and no `otherwise` do nothing.
    Match {
        subject: ExprId,
        cases: Vec<Case>,
        otherwise: Option<Block>,
    },
    Return(Option<ExprId>),
    /// Returns the result of a call to another action.
    Continue(ExprId),
    Reboot,
    /// Masks interrupts for good, and makes this call of a `noreturn` function.
    Diverge(ExprId),
}

#[derive(Debug)]
pub struct Case {
    pub variant: u32,
    /// One local for each payload value. It refers to the value if the subject is a reference,
    /// and is otherwise a copy.
    pub binders: Vec<Option<LocalId>>,
    pub body: Block,
}

impl StmtKind {
    /// The blocks directly inside this statement.
    pub fn blocks(&self) -> Vec<&Block> {
        match self {
            Self::If { arms, otherwise } | Self::Switch { cases: arms, otherwise, .. } => {
                arms.iter().map(|(_, body)| body).chain(otherwise).collect()
            }
            Self::Match { cases, otherwise, .. } => {
                cases.iter().map(|case| &case.body).chain(otherwise).collect()
            }
            Self::For { body, .. } | Self::While { body, .. } => vec![body],
            _ => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
    /// The bits of the value, if it is a scalar known at compile time.
    pub constant: Option<u64>,
    /// Whether evaluating it makes a call, and so may write to memory.
    pub calls: bool,
}

#[derive(Debug)]
pub enum ExprKind {
    Error,
    /// The value is in [`Expr::constant`].
    Literal {
        hexadecimal: bool,
    },
    Unit,
    Constant(ConstantId),
    Local(LocalId),
    /// The instance that a member runs on.
    This,

    /// A field of a struct or of [`ExprKind::This`].
    Field {
        base: ExprId,
        index: u32,
    },
    Index {
        base: ExprId,
        index: ExprId,
    },
    /// An unchecked element of an array, or of the run that a pointer starts.
    Element {
        base: ExprId,
        index: ExprId,
    },
    /// What a reference, a pointer or a box points to.
    Deref(ExprId),
    /// A run of an array's elements, as long as this expression's type says.
    Slice {
        base: ExprId,
        lower: ExprId,
        upper: ExprId,
    },
    Borrow(ExprId),
    /// The word address of a function, as a `u16`.
    FunctionAddress(FunctionId),

    /// Unsigned results wrap and signed results trap, as [`BinaryOp::apply`] defines.
    Binary {
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
    },
    /// Never traps, as [`BinaryOp::wrapping`] defines. Both operands have the result's type.
    Wrapping {
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
    },
    Compare {
        op: CompareOp,
        left: ExprId,
        right: ExprId,
    },
    /// `left && right`, or `left || right` when `any`.
    ShortCircuit {
        any: bool,
        left: ExprId,
        right: ExprId,
    },
    Cast(ExprId),
    /// The same bits as another type. A pointer has the bits of a `u16`.
    Bitcast(ExprId),
    Is {
        place: ExprId,
        variant: u32,
    },
    Call {
        callee: Callee,
        args: Vec<ExprId>,
    },

    /// Field numbers and values, in the order written.
    Struct(Vec<(u32, ExprId)>),
    Variant {
        variant: u32,
        payload: Vec<ExprId>,
    },
    List(Vec<ExprId>),
    /// An array whose element is evaluated once for each slot.
    Fill(ExprId),
    /// A `char` array, padded with NULs.
    Text(Box<[u8]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A free function, or a member of the class of `self`.
    Function(FunctionId),
    /// An operation on the port that is field number `field` of `self`.
    Port {
        field: u32,
        operation: PortOperation,
    },
    /// The function whose address is the first argument.
    Address,
    Machine(Instruction),
    Assert,
    AssertEq,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortOperation {
    /// Calls the procedure that has this prototype in the port's interface.
    Procedure(FunctionId),
    Send,
    Alloc,
    Free,
    /// On an atomic array, the first argument of `Load` and of `Store` is the index.
    Load,
    Store,
    /// Takes the index if there is one, the amount, and a reference for the old value.
    FetchAdd,
    Deque(DequeOperation),
    Test(TestOperation),
}

/// The arguments are a box, a `&mut Option<box T>`, or both in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DequeOperation {
    Take,
    TakeBack,
    Put,
    PutFront,
    TryPut,
    Replace,
}

/// What a test does through a port. The arguments are as the source gives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TestOperation {
    Fire,
    Pending,
    Take,
    InUse,
    MaxInUse,
    FailAllocs,
    Check,
    /// Compares what was got with what is due. Both have the same scalar type.
    CheckEq,
    CheckElapsed,
    Fail,
    Step,
    Advance,
    Finish,
}

impl ExprKind {
    /// Calls `visit` on each direct operand, in evaluation order.
    pub fn operands(&self, mut visit: impl FnMut(ExprId)) {
        match *self {
            Self::Error
            | Self::Literal { .. }
            | Self::Unit
            | Self::Constant(_)
            | Self::Local(_)
            | Self::This
            | Self::FunctionAddress(_)
            | Self::Text(_) => {}
            Self::Field { base: operand, .. }
            | Self::Deref(operand)
            | Self::Borrow(operand)
            | Self::Cast(operand)
            | Self::Bitcast(operand)
            | Self::Is { place: operand, .. }
            | Self::Fill(operand) => visit(operand),
            Self::Index { base: left, index: right }
            | Self::Element { base: left, index: right }
            | Self::Wrapping { left, right, .. }
            | Self::Binary { left, right, .. }
            | Self::Compare { left, right, .. }
            | Self::ShortCircuit { left, right, .. } => {
                visit(left);
                visit(right);
            }
            Self::Slice { base, lower, upper } => {
                visit(base);
                visit(lower);
                visit(upper);
            }
            Self::Call { args: ref list, .. }
            | Self::Variant { payload: ref list, .. }
            | Self::List(ref list) => {
                for &operand in list {
                    visit(operand);
                }
            }
            Self::Struct(ref fields) => {
                for &(_, value) in fields {
                    visit(value);
                }
            }
        }
    }

    /// Whether this builds an aggregate, as opposed to naming or computing one.
    pub fn is_initializer(&self) -> bool {
        matches!(
            self,
            Self::Struct(_) | Self::Variant { .. } | Self::List(_) | Self::Fill(_) | Self::Text(_)
        )
    }
}
