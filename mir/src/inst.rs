//! Instructions, and the terminators that end blocks.

use terminac_base::{BinaryOp, CompareOp, Fault, Position};

use crate::adjacent::{ByteStore, Change};
use crate::*;

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub result: Option<Value>,
    /// Where control goes if the operation fails.
    pub trap: Option<TrapId>,
    pub position: Position,
}

#[derive(Clone, Debug)]
pub enum Op {
    /// Unsigned results wrap. A signed result that does not fit takes the trap edge. A divisor must
    /// not be zero and a shift amount must be below the width: a [`Check`] or a proof sees to both.
    Binary(BinaryOp, Value, Value),
    Compare(CompareOp, Value, Value),
    /// Between numeric types, or from `bool` or `char` to an integer. A float out of the integer
    /// type's range takes the trap edge.
    Cast(Value),
    /// The same bits as another type: between scalars of one width, between pointers, or between a
    /// pointer and a word.
    Bitcast(Value),
    /// Yields its operand if the check holds, and takes the trap edge if not.
    Check(Value, Check),
    /// Takes the trap edge, with these values for the report, unless the condition holds.
    Guard(Value, Box<[Value]>),
    /// Whether a signed `+`, `-` or `*` would overflow. Only legalization makes these.
    Overflows(BinaryOp, Value, Value),

    /// The address of a part of a record.
    Part(Value, Part),
    /// The address of an array's element, which must exist.
    Element(Value, Value),
    /// The address of a shorter array that starts at an element.
    Slice(Value, Value),

    Load(Value),
    Store {
        to: Value,
        value: Value,
    },
    /// Copies an aggregate. The two are the same object or do not overlap.
    Copy {
        to: Value,
        from: Value,
    },
    /// Sets every byte of an aggregate.
    SetBytes {
        to: Value,
        byte: u8,
    },
    /// Writes a whole aggregate, after reading all of the leaves. A leaf where an aggregate is due
    /// is the address to copy it from.
    Init {
        to: Value,
        tree: Box<Tree<Value>>,
    },
    /// An aggregate argument is given by its address. An aggregate result is stored at `to` when
    /// the callee returns.
    Call {
        callee: FunctionId,
        args: Box<[Value]>,
        to: Option<Value>,
    },
    /// The word address of a function, as a `u16`.
    AddressOf(FunctionId),
    /// Calls the function at the first operand with the others, which have its parameters' types.
    CallAddress(Box<[Value]>),
    Machine(Instruction, Box<[Value]>),
    /// Stores to an AVR's registers, in order, with nothing computed between them.
    Adjacent(Box<[ByteStore]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Check {
    NonZero,
    /// A shift amount below this width.
    Shift(u32),
    /// An index below this length.
    Index(u64),
    /// A lower bound such that `lower .. upper` is `count` of `len` elements.
    Slice {
        upper: Value,
        len: u64,
        count: u64,
    },
}

impl Check {
    pub fn fault(self) -> Fault {
        match self {
            Self::NonZero => Fault::DivisionByZero,
            Self::Shift(_) => Fault::ShiftAmount,
            Self::Index(_) => Fault::Index,
            Self::Slice { .. } => Fault::SliceEnd,
        }
    }

    /// Runs the check on known bits. `upper` counts only for a slice.
    pub fn run(self, bits: u64, upper: u64) -> Result<(), (Fault, [u64; 3])> {
        let (holds, limit) = match self {
            Self::NonZero => (bits != 0, 0),
            Self::Shift(width) => (bits < width.into(), width.into()),
            Self::Index(len) => (bits < len, len),
            Self::Slice { len, count, .. } => {
                return terminac_base::fault::check_slice(bits, upper, len, count);
            }
        };
        if holds { Ok(()) } else { Err((self.fault(), [bits, limit, 0])) }
    }
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub block: BlockId,
    pub args: Vec<Value>,
}

impl From<BlockId> for Edge {
    fn from(block: BlockId) -> Self {
        Self { block, args: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump(Edge),
    /// The first edge if the condition holds, otherwise the second.
    Branch(Value, Box<[Edge; 2]>),
    /// One edge for each case, which is a constant, and then one for every other value.
    Switch {
        value: Value,
        cases: Box<[Value]>,
        edges: Box<[Edge]>,
    },
    /// An aggregate is returned by its address.
    Return(Option<Value>),
    #[default]
    Unreachable,
}

/// Visits the operands of an operation, by reference or by mutable reference.
macro_rules! operands {
    ($op:expr, $visit:expr, $leaves:ident) => {
        match $op {
            Op::Cast(a)
            | Op::Bitcast(a)
            | Op::Part(a, _)
            | Op::Load(a)
            | Op::SetBytes { to: a, .. } => $visit(a),
            Op::Binary(_, a, b)
            | Op::Compare(_, a, b)
            | Op::Overflows(_, a, b)
            | Op::Check(a, Check::Slice { upper: b, .. })
            | Op::Element(a, b)
            | Op::Slice(a, b)
            | Op::Store { to: a, value: b }
            | Op::Copy { to: a, from: b } => {
                $visit(a);
                $visit(b);
            }
            Op::Check(a, _) => $visit(a),
            Op::AddressOf(_) => {}
            Op::Machine(_, values) | Op::CallAddress(values) => {
                for value in values {
                    $visit(value);
                }
            }
            Op::Adjacent(stores) => {
                for ByteStore { base, change, .. } in stores {
                    if let Some(base) = base {
                        $visit(base);
                    }
                    if let Change::Byte(value) = change {
                        $visit(value);
                    }
                }
            }
            Op::Guard(condition, values) => {
                $visit(condition);
                for value in values {
                    $visit(value);
                }
            }
            Op::Init { to, tree } => {
                $visit(to);
                tree.$leaves(&mut $visit);
            }
            Op::Call { args, to, .. } => {
                if let Some(to) = to {
                    $visit(to);
                }
                for arg in args {
                    $visit(arg);
                }
            }
        }
    };
}

impl Op {
    pub fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        let mut by_reference = |value: &Value| visit(*value);
        operands!(self, by_reference, for_each_leaf);
    }

    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        operands!(self, visit, for_each_leaf_mut);
    }

    /// For an operation that computes an address within an object, the object's address.
    pub fn base(&self) -> Option<Value> {
        match *self {
            Self::Part(base, _) | Self::Element(base, _) | Self::Slice(base, _) => Some(base),
            _ => None,
        }
    }

    /// The memory that the operation itself writes.
    pub fn destination(&self) -> Option<Value> {
        match *self {
            Self::Store { to, .. }
            | Self::Copy { to, .. }
            | Self::SetBytes { to, .. }
            | Self::Init { to, .. } => Some(to),
            Self::Call { to, .. } => to,
            _ => None,
        }
    }
}

impl Terminator {
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch(_, edges) => &edges[..],
            Self::Switch { edges, .. } => edges,
            Self::Return(_) | Self::Unreachable => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch(_, edges) => &mut edges[..],
            Self::Switch { edges, .. } => edges,
            Self::Return(_) | Self::Unreachable => &mut [],
        }
    }

    /// The value that it tests or returns.
    pub fn operand(&self) -> Option<Value> {
        match *self {
            Self::Branch(value, _) | Self::Switch { value, .. } => Some(value),
            Self::Return(value) => value,
            Self::Jump(_) | Self::Unreachable => None,
        }
    }

    pub fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        if let Some(value) = self.operand() {
            visit(value);
        }
        for edge in self.edges() {
            for &arg in &edge.args {
                visit(arg);
            }
        }
    }

    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        if let Self::Branch(value, _) | Self::Switch { value, .. } | Self::Return(Some(value)) =
            self
        {
            visit(value);
        }
        for edge in self.edges_mut() {
            for arg in &mut edge.args {
                visit(arg);
            }
        }
    }
}
