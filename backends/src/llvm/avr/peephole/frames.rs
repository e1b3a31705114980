//! Shorter prologues and epilogues.

use super::code::{Exit, Function};
use super::instruction::{Operand::*, *};

pub fn shorten(function: &mut Function) {
    remove_needless_saves(function);
    function.blocks.iter_mut().for_each(|block| push_small_frame(&mut block.code));
}

/// Moving the stack pointer takes six instructions, and a push or a pop takes one for each byte.
fn push_small_frame(code: &mut Vec<Instruction>) {
    const MOST_BYTES: i64 = 4;
    let sets_pointer = ["in\tr0, 63", "cli", "out\t62, r29", "out\t63, r0", "out\t61, r28"];
    let mut at = 0;
    while let Some([adjust, rest @ ..]) = code.get(at..at + 1 + sets_pointer.len()) {
        let bytes = adjust.number(1).filter(|&bytes| bytes <= MOST_BYTES && adjust.register(0) == Some(28));
        if let Some(bytes) = bytes.filter(|_| rest.iter().map(Instruction::to_string).eq(sets_pointer)) {
            let each = |name| vec![Instruction::new(name, [Register(0)]); bytes as usize];
            let reads_pointer = at >= 2
                && code[at - 2..at].iter().map(Instruction::to_string).eq(["in\tr28, 61", "in\tr29, 62"]);
            let end = at + 1 + sets_pointer.len();
            match &*adjust.name {
                "sbiw" if reads_pointer => {
                    code.drain(at..end);
                    code.splice(at - 2..at - 2, each("push"));
                }
                "adiw" if code.get(end).is_some_and(|next| next.to_string() == "pop\tr29") => {
                    drop(code.splice(at..end, each("pop")))
                }
                _ => {}
            }
        }
        at += 1;
    }
}

/// Drops the saving of a register that the function no longer uses, or of any if it never returns.
fn remove_needless_saves(function: &mut Function) {
    // Arguments on the stack are found by their distance from the last save.
    if function.signature.argument_bytes > 18 {
        return;
    }
    let returns = function.blocks.iter().any(|block| matches!(block.exit, Exit::Return { .. }));
    let saves = function.blocks[0].code.iter().take_while(|inst| inst.name == "push").count();
    if !returns {
        function.blocks[0].code.drain(..saves);
        return;
    }
    let others = function.blocks.iter().flat_map(|block| &block.code).skip(saves);
    let used = others.filter(|inst| inst.name != "pop").fold(0, |all, inst| {
        all | inst.effects().spoils | if inst.name == "push" { inst.effects().reads } else { 0 }
    });
    let saved = function.blocks[0].code[..saves].iter().fold(0, |all, inst| all | inst.effects().reads);
    let needless = saved & span(2, 16) & !used;
    for block in &mut function.blocks {
        block.code.retain(|inst| {
            !matches!(&*inst.name, "push" | "pop")
                || inst.register(0).is_none_or(|register| needless & span(register, 1) == 0)
        });
    }
}
