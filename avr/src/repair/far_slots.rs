//! Frame slots beyond Y+63.
//!
//! LLVM moves Y to reach one, and meanwhile keeps the flags in r0, even while r0 holds a product.
//! So its sequence is lifted to plain accesses with large offsets, which other passes see as any
//! others. They are lowered last, with the flags saved only if they are live, and in a register
//! that is free.

use super::spare::{Site, add_to_pair};
use crate::analysis::liveness::{self, Liveness};
use crate::{
    Error, Feature, Function, Instruction, Mode, Opcode, Operand, Places, Pointer, Register, Role,
    STACK_LOW_PORT, STATUS_PORT, Y,
};

/// Each round moves the end of a sequence one block nearer to its start.
const MOST_ROUNDS: usize = 16;

pub fn lift(function: &mut Function) -> Result<(), Error> {
    // The reduced core has no products, and no displacements to lift a sequence to.
    if !function.core.has(Feature::Full) {
        return Ok(());
    }
    rejoin(function)?;
    let scratch = function.core.scratch();
    for block in &mut function.blocks {
        let mut lifted = Vec::with_capacity(block.code.len());
        let mut rest = &block.code[..];
        while let [first, ..] = rest {
            match sequence(rest, scratch) {
                Some((accesses, after)) => {
                    lifted.extend(accesses);
                    rest = after;
                }
                None => {
                    lifted.push(first.clone());
                    rest = &rest[1..];
                }
            }
        }
        block.code = lifted;
    }
    Ok(())
}

/// Puts back into one block each sequence that LLVM has split by merging its tail with another's.
fn rejoin(function: &mut Function) -> Result<(), Error> {
    let restore = Instruction::output(STATUS_PORT, function.core.scratch());
    let is_inner = |inst: &Instruction| {
        let moves_y = inst.effects().writes.meets(Places::pair(Y)) && inst.role() == Role::Computes;
        moves_y || inst.frame_offset().is_some() || inst.opcode == Opcode::Note
    };
    for _ in 0..MOST_ROUNDS {
        let mut is_whole = true;
        for at in function.order() {
            let code = &function.blocks[at].code;
            let inner = code.iter().take_while(|inst| is_inner(inst)).count();
            // An interrupt must not come between this restoring of the flags and the write that
            // follows.
            let sets_stack = code.get(inner + 1) == Some(&Instruction::output(STACK_LOW_PORT, Y));
            if code.get(inner) == Some(&restore) && !sets_stack {
                function.unmerge(at, inner + 1)?;
                is_whole = false;
            }
        }
        if is_whole {
            return Ok(());
        }
    }
    Err(function.error("restores flags that were saved in no known place"))
}

/// The plain accesses for a sequence at the start of `code`, and the code after it.
fn sequence(code: &[Instruction], scratch: Register) -> Option<(Vec<Instruction>, &[Instruction])> {
    if code[0] != Instruction::immediate(Opcode::In, scratch, STATUS_PORT) {
        return None;
    }
    let mut accesses = Vec::new();
    let mut shift = 0u16;
    let mut rest = &code[1..];
    loop {
        if let Some((amount, after)) = movement(rest) {
            shift = shift.wrapping_add(amount);
            rest = after;
            continue;
        }
        let (inst, after) = rest.split_first()?;
        rest = after;
        if let Some(offset) = inst.frame_offset() {
            accesses.push(at_offset(inst, offset.wrapping_add(shift)));
        } else if inst.opcode == Opcode::Note {
            accesses.push(inst.clone());
        } else if shift == 0 && *inst == Instruction::output(STATUS_PORT, scratch) {
            return Some((accesses, rest));
        } else {
            return None;
        }
    }
}

/// How far the first instructions move Y, and the code after them.
fn movement(code: &[Instruction]) -> Option<(u16, &[Instruction])> {
    let (first, rest) = code.split_first()?;
    if first.register(0) != Some(Y) {
        return None;
    }
    let low = first.number(1)? as u16;
    match (first.opcode, rest) {
        (Opcode::Adiw, _) => Some((low, rest)),
        (Opcode::Sbiw, _) => Some((low.wrapping_neg(), rest)),
        (Opcode::Subi, [second, rest @ ..])
            if (second.opcode, second.register(0)) == (Opcode::Sbci, Some(Y + 1)) =>
        {
            Some((((second.number(1)? as u16) << 8 | low).wrapping_neg(), rest))
        }
        _ => None,
    }
}

fn at_offset(access: &Instruction, offset: u16) -> Instruction {
    let mut moved = access.clone();
    let at = usize::from(access.opcode == Opcode::Ldd);
    moved.operands[at] = Operand::Pointer(Pointer { base: Y, mode: Mode::Offset(offset) });
    moved
}

pub fn lower(function: &mut Function) {
    let core = function.core;
    let reach = if core.has(Feature::Full) { Instruction::FARTHEST } else { 0 };
    let far_offset = |inst: &Instruction| inst.frame_offset().filter(|&offset| offset > reach);
    if !function.instructions().any(|inst| far_offset(inst).is_some()) {
        return;
    }
    let ends = Liveness::of(function).ends;
    for (block, end) in function.blocks.iter_mut().zip(ends) {
        let code = std::mem::take(&mut block.code);
        let mut at = 0;
        let live = liveness::after_each(&code, end);
        while at < code.len() {
            let offsets = within_reach(code[at..].iter().map_while(far_offset), reach);
            let Some(shift) = offsets.iter().max().map(|farthest| farthest - reach) else {
                block.code.push(code[at].clone());
                at += 1;
                continue;
            };
            let group = &code[at..at + offsets.len()];
            at += group.len();
            let mut near = add_to_pair(&core, Y, shift.into());
            near.extend(
                group.iter().zip(offsets).map(|(inst, offset)| at_offset(inst, offset - shift)),
            );
            near.extend(add_to_pair(&core, Y, -i32::from(shift)));
            let used = group.iter().map(|inst| inst.effects().touches()).collect();
            block.code.extend(Site { core, live: live[at - 1], used }.saving_flags(near));
        }
    }
}

/// As many of the first offsets as one move of Y brings within reach.
fn within_reach(offsets: impl Iterator<Item = u16>, reach: u16) -> Vec<u16> {
    // A group of this size always leaves a register free to hold the flags.
    const MOST_ACCESSES: usize = 16;
    let mut group = Vec::new();
    let mut least = u16::MAX;
    let mut greatest = 0;
    for offset in offsets.take(MOST_ACCESSES) {
        least = least.min(offset);
        greatest = greatest.max(offset);
        if greatest - least > reach {
            break;
        }
        group.push(offset);
    }
    group
}
