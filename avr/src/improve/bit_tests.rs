//! Tests a bit where it is, in place of a copy of it.

use crate::analysis::liveness::Liveness;
use crate::{Bit, Block, Exit, Flag, Function, Opcode, Places, STATUS_PORT};

pub fn run(function: &mut Function) {
    let after_exits = Liveness::of(function).after_exits;
    for (block, live) in function.blocks.iter_mut().zip(after_exits) {
        if let Some(exit) = without_mask(block, live) {
            block.exit = exit;
        }
        if let Some(exit) = without_copy_of_flags(block) {
            block.exit = exit;
        }
    }
}

/// The last instruction of a block that may change a bit.
fn source(block: &Block, bit: Bit) -> Option<usize> {
    block.code.iter().rposition(|inst| inst.effects().spoils.meets(bit.reads()))
}

/// A mask of one bit and a branch on zero become a skip.
fn without_mask(block: &mut Block, live: Places) -> Option<Exit> {
    let Exit::Branch(zero @ Bit::Flag(Flag::Zero), [if_zero, otherwise]) = block.exit else {
        return None;
    };
    let at = source(block, zero)?;
    let inst = &block.code[at];
    let register = inst.register(0)?;
    let mask = inst.number(1)? as u8;
    let later: Places = block.code[at + 1..].iter().map(|inst| inst.effects().touches()).collect();
    if inst.opcode != Opcode::Andi
        || !mask.is_power_of_two()
        || inst.effects().writes.meets(live | later)
    {
        return None;
    }
    block.code.remove(at);
    Some(Exit::Branch(Bit::Register(register, mask.ilog2() as u8), [otherwise, if_zero]))
}

/// A skip on a copy of the status register becomes a branch on the flag itself.
fn without_copy_of_flags(block: &Block) -> Option<Exit> {
    let Exit::Branch(copy @ Bit::Register(_, bit), targets) = block.exit else { return None };
    let at = source(block, copy)?;
    let flag = Bit::Flag(*Flag::ALL.get(usize::from(bit))?);
    let inst = &block.code[at];
    let copies_flags = inst.opcode == Opcode::In && inst.number(1) == Some(STATUS_PORT);
    let is_unchanged = source(block, flag).is_none_or(|changed| changed < at);
    (copies_flags && is_unchanged).then_some(Exit::Branch(flag, targets))
}
