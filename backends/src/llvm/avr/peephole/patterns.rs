//! Short sequences that have a shorter form when certain registers or flags are dead.

use super::code::{Block, Exit, Function, Test};
use super::instruction::{Operand::*, *};
use super::liveness;

pub fn run(function: &mut Function) {
    for ((after, before), block) in liveness::at_exits(function, false).into_iter().zip(&mut function.blocks)
    {
        let mut live = before;
        if let Some(reads) = test_one_bit(block, after) {
            live = after | reads;
        }
        let mut at = block.code.len();
        while at > 0 {
            let changed = compute_in_place(&mut block.code, at - 1, live)
                .or_else(|| shorten(&mut block.code, at - 1, live));
            match changed {
                Some(removed) => at -= removed,
                None => {
                    at -= 1;
                    live = liveness::before(&block.code[at], live);
                }
            }
        }
    }
}

/// `andi` and a branch become a skip, and a skip on a copy of the overflow flag becomes a branch.
/// Returns what the new test reads.
fn test_one_bit(block: &mut Block, live: Places) -> Option<Places> {
    let Exit::Branch(Test(test), ..) = &mut block.exit else { return None };
    let wanted = Test(test.clone()).reads();
    let at = block.code.iter().rposition(|inst| inst.effects().spoils & wanted != 0)?;
    let (source, register) = (&block.code[at], block.code[at].register(0)?);
    let later = block.code[at + 1..]
        .iter()
        .map(Instruction::effects)
        .fold(0, |all, effects| all | effects.reads | effects.spoils);
    *test = match (&*source.name, source.number(1)? as u8, &*test.name) {
        ("andi", mask, "breq" | "brne")
            if mask.is_power_of_two() && (live | later) & source.effects().writes == 0 =>
        {
            block.code.remove(at);
            Instruction::new(
                if test.name == "brne" { "sbrc" } else { "sbrs" },
                [Register(register), Number(mask.ilog2().into())],
            )
        }
        ("in", port, "sbrc" | "sbrs")
            if i64::from(port) == STATUS_PORT && test.number(1) == Some(3) && later & OVERFLOW == 0 =>
        {
            Instruction::new(if test.name == "sbrc" { "brvs" } else { "brvc" }, [])
        }
        _ => return None,
    };
    Some(Test(test.clone()).reads())
}

/// Where a value is computed only to be moved, computes it where it is going. Returns how many
/// instructions that saved.
fn compute_in_place(code: &mut Vec<Instruction>, at: usize, live: Places) -> Option<usize> {
    const FARTHEST: usize = 32;
    let (to, from, width) = (code[at].register(0)?, code[at].register(1)?, code[at].width());
    let is_free = |register: u8| register > 1 && !(28..30).contains(&register);
    if !code[at].name.starts_with("mov") || !is_free(to) || !is_free(from) || live & span(from, width) != 0 {
        return None;
    }
    let moved = |places: Places| places >> from << to;
    let (mut pending, mut rewritten) = (span(from, width), Vec::new());
    for earlier in (at.saturating_sub(FARTHEST)..at).rev() {
        let (mut inst, effects) = (code[earlier].clone(), code[earlier].effects());
        let defined = pending & effects.writes & !effects.reads;
        let is_implicit = inst.call.is_some() || effects.reads == EVERYTHING;
        if is_implicit
            || inst.pointer(false) & pending != 0
            || effects.spoils & moved(pending) != 0
            || effects.reads & moved(pending & !defined) != 0
        {
            return None;
        }
        let size = inst.width();
        for operand in &mut inst.operands {
            match operand {
                Register(register) if span(*register, size) & !pending == 0 => {
                    *register = *register - from + to
                }
                Register(register) if span(*register, size) & pending != 0 => return None,
                _ => {}
            }
        }
        rewritten.push((earlier, Some(inst).filter(Instruction::is_valid)?));
        pending &= !defined;
        if pending == 0 {
            rewritten.into_iter().for_each(|(earlier, inst)| code[earlier] = inst);
            code.remove(at);
            return Some(1);
        }
    }
    None
}

/// Shortens a sequence that ends at `at`, and returns how many instructions that saved.
fn shorten(code: &mut Vec<Instruction>, at: usize, live: Places) -> Option<usize> {
    let last = code[at].clone();
    if last.name == "out"
        && last.number(0) == Some(STATUS_PORT)
        && live & (FLAGS & !TRANSFER | span(0, 1)) == 0
    {
        // The flags are saved round a far access to the frame, whether or not anything needs them.
        let is_access = |inst: &Instruction| {
            let effects = inst.effects();
            matches!(&*inst.name, "adiw" | "sbiw" | "subi" | "sbci" | "ldd" | "std")
                && (effects.reads | effects.spoils) & span(0, 1) == 0
        };
        let save = code[..at].iter().rposition(|inst| !is_access(inst))?;
        if code[save] != Instruction::new("in", [Register(0), Number(STATUS_PORT)])
            || last.register(1) != Some(0)
        {
            return None;
        }
        code.remove(at);
        code.remove(save);
        return Some(2);
    }
    if let [.., load, step, _] = &code[..=at]
        && let (Some(home), Some(temporary), Some(amount)) =
            (last.register(0), last.register(1), step.number(1))
        && last.name == "movw"
        && home >= 16
        && *load == Instruction::between("movw", temporary, home)
        && step.width() == 2
        && step.register(0) == Some(temporary)
        && live & (span(temporary, 2) | FLAGS & !ZERO & !TRANSFER) == 0
    {
        let [low, high, ..] = if step.name == "adiw" { -amount } else { amount }.to_le_bytes();
        let subtract =
            |name, register, byte: u8| Instruction::new(name, [Register(register), Number(byte.into())]);
        code.splice(at - 2..=at, [subtract("subi", home, low), subtract("sbci", home + 1, high)]);
        return Some(1);
    }
    let previous = &code[at.checked_sub(1)?];
    let (low, high) =
        if previous.register(0)? < last.register(0)? { (previous, &last) } else { (&last, previous) };
    let to = low.register(0).filter(|&to| to % 2 == 0 && high.register(0) == Some(to + 1))?;
    code[at - 1] = match (&*previous.name, &*last.name) {
        ("mov", "mov") => {
            let from = low.register(1).filter(|&from| from % 2 == 0 && high.register(1) == Some(from + 1))?;
            Instruction::between("movw", to, from)
        }
        _ => return None,
    };
    code.remove(at);
    Some(1)
}
