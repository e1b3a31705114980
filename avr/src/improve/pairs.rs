//! Shorter ways to copy and to step a pair of registers.

use crate::{Core, Function, Instruction, Opcode, Places};

pub fn run(function: &mut Function) {
    let core = function.core;
    super::shorten_backwards(function, |code, live| {
        step_at_home(code, live).or_else(|| copy_at_once(code, &core))
    });
}

/// Two subtractions step any upper pair, which need not be moved to where `adiw` can reach it.
fn step_at_home(code: &mut Vec<Instruction>, live: Places) -> Option<()> {
    let [.., load, step, store] = &code[..] else { return None };
    let home = store.register(0)?;
    let away = store.register(1)?;
    let amount = match step.opcode {
        Opcode::Adiw => -step.number(1)?,
        Opcode::Sbiw => step.number(1)?,
        _ => return None,
    };
    let is_round_trip = store.opcode == Opcode::Movw
        && *load == Instruction::binary(Opcode::Movw, away, home)
        && step.register(0) == Some(away);
    // Of the flags, the subtractions set only the zero flag as `adiw` and `sbiw` do.
    if !is_round_trip
        || home < 16
        || live.meets(Places::pair(away) | (Places::ARITHMETIC - Places::ZERO))
    {
        return None;
    }
    let [low, high, ..] = amount.to_le_bytes();
    code.truncate(code.len() - 3);
    code.push(Instruction::immediate(Opcode::Subi, home, low));
    code.push(Instruction::immediate(Opcode::Sbci, home + 1, high));
    Some(())
}

/// Two copies of the halves of a pair become one `movw`.
fn copy_at_once(code: &mut Vec<Instruction>, core: &Core) -> Option<()> {
    let [.., first, second] = &code[..] else { return None };
    let (low, high) =
        if first.register(0)? < second.register(0)? { (first, second) } else { (second, first) };
    let to = low.register(0)?;
    let from = low.register(1)?;
    let both = Instruction::binary(Opcode::Movw, to, from);
    if low.opcode != Opcode::Mov
        || *high != Instruction::binary(Opcode::Mov, to + 1, from + 1)
        || !both.runs_on(core)
    {
        return None;
    }
    code.truncate(code.len() - 2);
    code.push(both);
    Some(())
}
