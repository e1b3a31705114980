//! Shorter prologues and epilogues.

use crate::{
    Flag, Function, Instruction, Opcode, Places, Register, STACK_HIGH_PORT, STACK_LOW_PORT,
    STATUS_PORT, Y,
};

/// Moving the stack pointer takes six instructions, and a push or a pop takes one for each byte.
const MOST_PUSHED_BYTES: i32 = 4;

pub fn run(function: &mut Function) {
    remove_needless_saves(function);
    let scratch = function.core.scratch();
    let read = [(Y, STACK_LOW_PORT), (Y + 1, STACK_HIGH_PORT)]
        .map(|(register, port)| Instruction::immediate(Opcode::In, register, port));
    let write = [
        Instruction::immediate(Opcode::In, scratch, STATUS_PORT),
        Instruction::on_flag(Opcode::Bclr, Flag::Interrupts),
        Instruction::output(STACK_HIGH_PORT, Y + 1),
        Instruction::output(STATUS_PORT, scratch),
        Instruction::output(STACK_LOW_PORT, Y),
    ];
    super::shorten_backwards(function, |code, live| {
        push_small_frame(code, live, scratch, &read, &write)
    });
}

/// Replaces the making or the freeing of a small frame at the end of `code`. `read` and `write` are
/// LLVM's copies from the stack pointer to Y and back.
fn push_small_frame(
    code: &mut Vec<Instruction>,
    live: Places,
    scratch: Register,
    read: &[Instruction],
    write: &[Instruction],
) -> Option<()> {
    let (step, before) = code.strip_suffix(write)?.split_last()?;
    let bytes = step.number(1)?;
    if bytes > MOST_PUSHED_BYTES
        || step.register(0) != Some(Y)
        || live.meets(Places::ARITHMETIC | Places::register(scratch))
    {
        return None;
    }
    let each = |opcode| vec![Instruction::unary(opcode, scratch); bytes as usize];
    let (kept, shorter) = match step.opcode {
        Opcode::Sbiw => (before.strip_suffix(read)?.len(), [&each(Opcode::Push), read].concat()),
        // In a function with a frame, LLVM keeps the stack pointer equal to Y.
        Opcode::Adiw if !live.meets(Places::pair(Y)) => (before.len(), each(Opcode::Pop)),
        _ => return None,
    };
    code.truncate(kept);
    code.extend(shorter);
    Some(())
}

/// Drops the saving of a register that the function no longer changes, or of any if it never
/// returns.
fn remove_needless_saves(function: &mut Function) {
    // Arguments on the stack are found by their distance from the last save.
    if function.signature.argument_bytes > function.core.argument_bytes() {
        return;
    }
    let saves =
        function.blocks[0].code.iter().take_while(|inst| inst.opcode == Opcode::Push).count();
    if !function.blocks.iter().any(|block| block.exit.returns()) {
        function.blocks[0].code.drain(..saves);
        return;
    }
    let saved: Places = function.instructions().take(saves).map(|push| push.places(0)).collect();
    // A register that is pushed again has pops that are no part of the epilogue.
    let needs_saving = |inst: &Instruction| match inst.opcode {
        Opcode::Pop => Places::NONE,
        Opcode::Push => inst.places(0),
        _ => inst.effects().spoils,
    };
    let needed: Places = function.instructions().skip(saves).map(needs_saving).collect();
    let needless = (saved & function.core.preserved()) - needed;
    for block in &mut function.blocks {
        block.code.retain(|inst| {
            !matches!(inst.opcode, Opcode::Push | Opcode::Pop) || !needless.meets(inst.places(0))
        });
    }
}
