//! The shape of a generated program: a task, and resources that each have one procedure. The task
//! may have a deque of one box.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Box,
    /// A `var` of the type `Option<box u32>`.
    Slot,
    /// A parameter of that type.
    Given,
    /// A reference to such an option.
    Lent {
        mutable: bool,
    },
    /// A reference to a `u32`.
    Contents {
        mutable: bool,
    },
    /// A `bool`.
    Flag,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Variable {
    pub number: usize,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Condition {
    /// A toss that the compiler cannot foresee.
    Coin,
    Constant(bool),
    Flag(Variable),
    Is {
        option: Variable,
        some: bool,
    },
    Not(Box<Condition>),
    Both(Box<[Condition; 2]>),
    Either(Box<[Condition; 2]>),
}

pub type Block = Vec<Stmt>;

#[derive(Clone)]
pub enum Stmt {
    /// An option that is `None`, or a flag that is false.
    Declare(Variable),
    Set {
        flag: Variable,
        value: Condition,
    },
    Alloc {
        pool: usize,
        option: Variable,
    },
    Clear(Variable),
    Store {
        option: Variable,
        held: Variable,
    },
    Free {
        pool: usize,
        held: Variable,
    },
    Take(Variable),
    Put(Variable),
    /// A `replace`, or else a `try_put`.
    Exchange {
        replaces: bool,
        held: Variable,
        option: Variable,
    },
    /// Hands a box to the task's second action, by `continue` or through a channel.
    Forward {
        continued: bool,
        held: Variable,
    },
    /// Writes to a box or through a reference, or reads if it may not write.
    Touch(Variable),
    Call {
        resource: usize,
        args: Vec<Variable>,
    },
    /// The kind of the binder says whether the match is by value. The second block is for `None`.
    Match {
        option: Variable,
        binder: Variable,
        blocks: [Block; 2],
        by_default: bool,
    },
    If {
        condition: Condition,
        blocks: [Block; 2],
    },
    /// Three turns, or fewer if it has a guard.
    Loop {
        guard: Option<Condition>,
        body: Block,
    },
}

#[derive(Clone)]
pub struct Body {
    pub params: Vec<Variable>,
    pub block: Block,
}

#[derive(Clone)]
pub struct Program {
    pub pool_sizes: [usize; 2],
    /// Each may call those before it.
    pub procedures: Vec<Body>,
    /// The action of the timer.
    pub start: Body,
    /// The action that takes a box.
    pub next: Body,
}

pub const TURNS: usize = 3;

impl Kind {
    pub fn is_option(self) -> bool {
        matches!(self, Self::Slot | Self::Given | Self::Lent { .. })
    }

    pub fn is_holder(self) -> bool {
        matches!(self, Self::Box | Self::Slot | Self::Given)
    }

    /// Whether a variable of this kind can be the argument for a parameter of the kind `param`.
    pub fn suits(self, param: Kind) -> bool {
        match param {
            Self::Box | Self::Flag => self == param,
            Self::Slot | Self::Given => matches!(self, Self::Slot | Self::Given),
            Self::Lent { mutable: false } => self.is_option(),
            Self::Lent { mutable: true } => self == Self::Slot || self == param,
            Self::Contents { mutable: false } => matches!(self, Self::Box | Self::Contents { .. }),
            Self::Contents { mutable: true } => self == Self::Box || self == param,
        }
    }
}

impl Stmt {
    pub fn blocks(&mut self) -> &mut [Block] {
        match self {
            Self::Match { blocks, .. } | Self::If { blocks, .. } => blocks,
            Self::Loop { body, .. } => std::slice::from_mut(body),
            _ => &mut [],
        }
    }
}
