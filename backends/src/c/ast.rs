//! The little of C's syntax that generated code uses.

use terminac_base::machine::Assembly;
use terminac_mir::{Name, TypeId};

/// An index into a function's variables.
pub type VarId = usize;

pub struct Var {
    /// The printer adds a number to this name if another variable in scope has it.
    pub name: Name,
    pub ty: TypeId,
    /// Whether the variable keeps its first value, so that it can be `const`.
    pub fixed: bool,
    /// Whether the compiler made the variable up. Its name then gives way to the source's names.
    pub temporary: bool,
}

/// An operator that evaluates its right side only if the left has not decided the result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Logical {
    And,
    Or,
}

impl Logical {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::And => "&&",
            Self::Or => "||",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A literal or a file-scope name.
    Atom(Name),
    Var(VarId),
    Prefix(&'static str, Box<Expr>),
    Cast(Name, Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
    Call(Name, Vec<Expr>),
    /// A call of the function that an expression yields.
    IndirectCall(Box<Expr>, Vec<Expr>),
    Member(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    /// An initializer, whose elements may have designators.
    List(Vec<(Option<Name>, Expr)>),
}

impl Expr {
    pub fn atom(text: impl Into<Name>) -> Self {
        Self::Atom(text.into())
    }

    pub fn binary(operator: &'static str, left: Expr, right: Expr) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }

    /// An initializer without designators.
    pub fn list(elements: impl IntoIterator<Item = Expr>) -> Self {
        Self::List(elements.into_iter().map(|element| (None, element)).collect())
    }

    pub fn cast(self, ty: impl Into<Name>) -> Self {
        Self::Cast(ty.into(), Box::new(self))
    }

    pub fn member(self, name: impl Into<Name>) -> Self {
        Self::Member(Box::new(self), name.into())
    }

    pub fn index(self, index: Expr) -> Self {
        Self::Index(Box::new(self), Box::new(index))
    }

    /// Applies a prefix operator, or takes away the one that it cancels.
    fn prefixed(self, operator: &'static str, inverse: &str) -> Self {
        match self {
            Self::Prefix(present, operand) if present == inverse => *operand,
            other => Self::Prefix(operator, Box::new(other)),
        }
    }

    pub fn address(self) -> Self {
        self.prefixed("&", "*")
    }

    pub fn dereference(self) -> Self {
        self.prefixed("*", "&")
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Binary("==", left, right) => Self::Binary("!=", left, right),
            Self::Binary("!=", left, right) => Self::Binary("==", left, right),
            other => other.prefixed("!", "!"),
        }
    }

    pub fn for_each_var(&self, visit: &mut impl FnMut(VarId)) {
        match self {
            Self::Atom(_) => {}
            Self::Var(var) => visit(*var),
            Self::Prefix(_, operand) | Self::Cast(_, operand) | Self::Member(operand, _) => {
                operand.for_each_var(visit)
            }
            Self::Binary(_, left, right) | Self::Index(left, right) => {
                left.for_each_var(visit);
                right.for_each_var(visit);
            }
            Self::Call(_, args) => {
                for arg in args {
                    arg.for_each_var(visit);
                }
            }
            Self::IndirectCall(callee, args) => {
                callee.for_each_var(visit);
                for arg in args {
                    arg.for_each_var(visit);
                }
            }
            Self::List(elements) => {
                for (_, element) in elements {
                    element.for_each_var(visit);
                }
            }
        }
    }

    pub fn mentions(&self, var: VarId) -> bool {
        let mut found = false;
        self.for_each_var(&mut |other| found |= other == var);
        found
    }
}

#[derive(Debug)]
pub enum Stmt {
    Declare(VarId, Option<Expr>),
    /// The variable's value does not matter here, because all of it is about to be written.
    Forget(VarId),
    Assign(Expr, Expr),
    /// Gives a whole aggregate of this type the value of an initializer.
    Initialize(Expr, TypeId, Expr),
    Eval(Expr),
    /// Inline assembly, and the value of each of its operands.
    Assembly(Assembly, Vec<Expr>),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    Switch(Expr, Vec<Case>),
    Loop(Box<Loop>),
    /// A `#line` directive, with its line number and its quoted path.
    Line(String),
    Break,
    Continue,
    Return(Option<Expr>),
}

#[derive(Debug)]
pub struct Case {
    pub labels: Vec<Expr>,
    pub is_default: bool,
    pub body: Vec<Stmt>,
}

#[derive(Debug, Default)]
pub struct Loop {
    /// The statement that sets the counter, if the loop has one.
    pub start: Vec<Stmt>,
    pub condition: Option<Expr>,
    /// The variable that goes up by one after each turn.
    pub counter: Option<VarId>,
    pub body: Vec<Stmt>,
}

impl Stmt {
    /// Whether this is `if (condition) {} else { break; }`, which is a loop's test.
    pub fn is_loop_test(&self) -> bool {
        let Self::If(_, then, otherwise) = self else { return false };
        then.is_empty() && matches!(otherwise[..], [Self::Break])
    }

    /// Whether control never goes on to the next statement.
    pub fn leaves(&self) -> bool {
        let ends = |stmts: &[Stmt]| stmts.last().is_some_and(Stmt::leaves);
        match self {
            Self::Break | Self::Continue | Self::Return(_) => true,
            Self::If(_, then, otherwise) => ends(then) && ends(otherwise),
            _ => false,
        }
    }
}
