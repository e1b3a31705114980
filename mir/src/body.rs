//! The control-flow graph of one function.

use la_arena::{Arena, Idx};
use rustc_hash::FxHashMap;
use terminac_base::{Fault, Number, Position};

use crate::*;

pub type Value = Idx<ValueData>;
pub type BlockId = Idx<Block>;
pub type TrapId = Idx<Trap>;

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub values: Arena<ValueData>,
    /// The first block is the entry. Its parameters are the function's, and nothing jumps to it.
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

impl Body {
    /// Frees spare capacity. A whole program is held at once, so that adds up.
    pub fn shrink_to_fit(&mut self) {
        self.values.shrink_to_fit();
        self.blocks.shrink_to_fit();
        for block in self.blocks.values_mut() {
            block.insts.shrink_to_fit();
        }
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
        self.insts().filter_map(|inst| match inst.op {
            Op::Call { callee, .. } | Op::AddressOf(callee) => Some(callee),
            _ => None,
        })
    }

    pub fn for_each_use(&self, mut visit: impl FnMut(Value)) {
        for block in self.blocks.values() {
            for inst in &block.insts {
                inst.op.for_each_operand(&mut visit);
            }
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
            for inst in &mut block.insts {
                inst.op.for_each_operand_mut(&mut replace);
            }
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
            for edge in block.terminator.edges_mut() {
                retain(&mut edge.args, edge.block);
            }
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
        if inst.trap.is_some() {
            return true;
        }
        match inst.op {
            Op::Load(from) => self.pointer(types, from).access.volatile,
            Op::Call { .. } | Op::CallAddress(_) | Op::Machine(..) | Op::Adjacent(_) => true,
            ref op => op.destination().is_some(),
        }
    }
}
