//! Where a value is computed only to be moved, computes it in the register that it is going to.

use crate::{Function, Instruction, Opcode, Operand, Places, Register, Y};

/// The most instructions that are searched for where a value is made.
const FARTHEST: usize = 32;

pub fn run(function: &mut Function) {
    let fixed = Places::pair(function.core.scratch()) | Places::pair(Y);
    super::shorten_backwards(function, |code, live| compute_in_place(code, live, fixed));
}

fn compute_in_place(code: &mut Vec<Instruction>, live: Places, fixed: Places) -> Option<()> {
    let (copy, earlier) = code.split_last()?;
    if !matches!(copy.opcode, Opcode::Mov | Opcode::Movw) {
        return None;
    }
    let to = copy.register(0)?;
    let from = copy.register(1)?;
    if fixed.has(to) || fixed.has(from) || live.meets(copy.places(1)) {
        return None;
    }
    let new_name = |register: Register| register - from + to;
    let moved = |places: Places| -> Places {
        places.each_register().map(new_name).map(Places::register).collect()
    };
    // The search goes back until it has found the instruction that computes each of these bytes.
    let mut pending = copy.places(1);
    let mut rewritten = Vec::new();
    for (at, inst) in earlier.iter().enumerate().rev().take(FARTHEST) {
        let effects = inst.effects();
        let made = (pending & effects.writes) - effects.reads;
        if effects.spoils.meets(moved(pending)) || effects.reads.meets(moved(pending - made)) {
            return None;
        }
        rewritten.push((at, renamed(inst, pending, new_name)?));
        pending = pending - made;
        if pending.is_empty() {
            for (at, inst) in rewritten {
                code[at] = inst;
            }
            code.pop();
            return Some(());
        }
    }
    None
}

/// The instruction with new names for the registers in `old`. There is none if it uses one of them
/// without naming it, or cannot encode a new name.
fn renamed(
    inst: &Instruction,
    old: Places,
    new_name: impl Fn(Register) -> Register,
) -> Option<Instruction> {
    let row = inst.opcode.row();
    let unnamed = match (&inst.operands[0], inst.pointer()) {
        (Operand::Opaque(opaque), _) => opaque.effects.touches(),
        (_, Some(pointer)) => Places::pair(pointer.base),
        _ => row.reads | row.writes,
    };
    // A push pairs with a pop of the same register, which the pass on frames relies on.
    let is_paired = matches!(inst.opcode, Opcode::Push | Opcode::Pop) && inst.places(0).meets(old);
    if unnamed.meets(old) || is_paired {
        return None;
    }
    let mut changed = inst.clone();
    for at in 0..2 {
        if !inst.places(at).meets(old) {
            continue;
        }
        if !old.contains(inst.places(at)) {
            return None;
        }
        changed.operands[at] = Operand::Register(new_name(inst.register(at)?));
    }
    changed.has_valid_registers().then_some(changed)
}
