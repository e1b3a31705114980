//! The control-flow graph of one function.

use la_arena::{Arena, Idx};
use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, CompareOp, Fault, Number, Position};

use crate::adjacent::{ByteStore, Change};
use crate::*;

pub type Value = Idx<ValueData>;
pub type BlockId = Idx<Block>;
pub type TrapId = Idx<Trap>;

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub values: Arena<ValueData>,
    /// The first is the entry. Its parameters are the function's, and nothing jumps to it.
    pub blocks: Arena<Block>,
    pub traps: Arena<Trap>,
    /// The addresses of the function's stack slots.
    pub slots: Vec<Value>,
    /// The source variables that slots and values stand for.
    pub names: FxHashMap<Value, Name>,
}

#[derive(Clone, Copy, Debug)]
pub struct ValueData {
    pub ty: TypeId,
    pub def: Def,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Def {
    /// A block parameter or an instruction's result.
    Computed,
    Constant(Constant),
    Slot,
    /// The address of a global.
    Global(GlobalId),
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// The position of the terminator.
    pub end: Position,
}

/// A block that reports a fault and never returns.
#[derive(Clone, Copy, Debug)]
pub struct Trap {
    /// A slice check names [`Fault::SliceEnd`], and reports whichever of its three faults occurs.
    pub fault: Fault,
    pub position: Position,
    pub column: u32,
}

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
    /// The same bits as another scalar of that width, one pointer as another, or a pointer as a number.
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
    /// An aggregate argument is given by its address. An aggregate result is stored `to`, on return.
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
            | Op::Copy { to: a, from: b } => [a, b].into_iter().for_each($visit),
            Op::Check(a, _) => $visit(a),
            Op::AddressOf(_) => {}
            Op::Machine(_, values) | Op::CallAddress(values) => values.into_iter().for_each($visit),
            Op::Adjacent(stores) => {
                for ByteStore { base, change, .. } in stores {
                    base.into_iter().for_each(&mut $visit);
                    if let Change::Byte(value) = change {
                        $visit(value);
                    }
                }
            }
            Op::Guard(condition, values) => [condition].into_iter().chain(values).for_each($visit),
            Op::Init { to, tree } => {
                $visit(to);
                tree.$leaves(&mut $visit);
            }
            Op::Call { args, to, .. } => to.into_iter().chain(args).for_each($visit),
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

    pub fn for_each_operand(&self, visit: impl FnMut(Value)) {
        self.operand()
            .into_iter()
            .chain(self.edges().iter().flat_map(|edge| edge.args.iter().copied()))
            .for_each(visit);
    }

    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        if let Self::Branch(value, _) | Self::Switch { value, .. } | Self::Return(Some(value)) =
            self
        {
            visit(value);
        }
        self.edges_mut().iter_mut().flat_map(|edge| &mut edge.args).for_each(visit);
    }
}

impl Body {
    /// A whole program is held at once, so spare room adds up.
    pub fn shrink_to_fit(&mut self) {
        self.values.shrink_to_fit();
        self.blocks.shrink_to_fit();
        self.blocks.values_mut().for_each(|block| block.insts.shrink_to_fit());
    }

    pub fn entry(&self) -> BlockId {
        id(0)
    }

    pub fn params(&self) -> &[Value] {
        self.blocks.values().next().map_or(&[], |entry| &entry.params)
    }

    pub fn ty(&self, value: Value) -> TypeId {
        self.values[value].ty
    }

    /// The type of a value that is known to be a pointer.
    pub fn pointer(&self, types: &Types, value: Value) -> Pointer {
        types.as_pointer(self.ty(value)).expect("the verifier requires a pointer here")
    }

    /// The total size of the function's slots, without padding.
    pub fn slot_bytes(&self, types: &Types) -> u64 {
        self.slots.iter().map(|&slot| types.size(self.pointer(types, slot).to)).sum()
    }

    pub fn add_value(&mut self, ty: TypeId, def: Def) -> Value {
        self.values.alloc(ValueData { ty, def })
    }

    pub fn constant(&self, value: Value) -> Option<Constant> {
        let Def::Constant(constant) = self.values[value].def else { return None };
        Some(constant)
    }

    /// The value, if it is a scalar constant.
    pub fn number(&self, value: Value) -> Option<Number> {
        Some(Number { bits: self.constant(value)?.bits, ty: self.ty(value).scalar()? })
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// The functions that it calls, or takes the address of.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.insts().filter_map(|inst| {
            if let Op::Call { callee, .. } | Op::AddressOf(callee) = inst.op {
                Some(callee)
            } else {
                None
            }
        })
    }

    pub fn for_each_use(&self, mut visit: impl FnMut(Value)) {
        for block in self.blocks.values() {
            block.insts.iter().for_each(|inst| inst.op.for_each_operand(&mut visit));
            block.terminator.for_each_operand(&mut visit);
        }
    }

    /// Replaces every use of each key by its entry, following chains of replacements.
    pub fn replace_uses(&mut self, replacements: &FxHashMap<Value, Value>) {
        if replacements.is_empty() {
            return;
        }
        let mut replace = |value: &mut Value| {
            while let Some(&next) = replacements.get(value) {
                *value = next;
            }
        };
        for block in self.blocks.values_mut() {
            block.insts.iter_mut().for_each(|inst| inst.op.for_each_operand_mut(&mut replace));
            block.terminator.for_each_operand_mut(&mut replace);
        }
    }

    /// Drops the block parameters that `keep` refuses, and their arguments. The entry's stay.
    pub fn retain_params(&mut self, keep: impl Fn(Value) -> bool) {
        let kept: Vec<Vec<bool>> = self
            .blocks
            .values()
            .map(|block| block.params.iter().map(|&param| keep(param)).collect())
            .collect();
        let retain = |values: &mut Vec<Value>, block: BlockId| {
            let mut flags = kept[index(block)].iter();
            values.retain(|_| index(block) == 0 || flags.next() == Some(&true));
        };
        for (id, block) in self.blocks.iter_mut() {
            retain(&mut block.params, id);
            block
                .terminator
                .edges_mut()
                .iter_mut()
                .for_each(|edge| retain(&mut edge.args, edge.block));
        }
    }

    /// Keeps just these blocks, renumbered in this order. They must include all that they jump to.
    pub fn keep_blocks(&mut self, order: &[BlockId]) {
        let mut numbers = vec![self.entry(); self.blocks.len()];
        for (number, &block) in order.iter().enumerate() {
            numbers[index(block)] = id(number);
        }
        self.blocks = order.iter().map(|&block| std::mem::take(&mut self.blocks[block])).collect();
        for edge in self.blocks.values_mut().flat_map(|block| block.terminator.edges_mut()) {
            edge.block = numbers[index(edge.block)];
        }
    }

    /// Whether an instruction matters even when its result is unused.
    pub fn has_effect(&self, types: &Types, inst: &Inst) -> bool {
        match inst.op {
            _ if inst.trap.is_some() => true,
            Op::Load(from) => self.pointer(types, from).access.volatile,
            Op::Call { .. } | Op::CallAddress(_) | Op::Machine(..) | Op::Adjacent(_) => true,
            ref op => op.destination().is_some(),
        }
    }
}
