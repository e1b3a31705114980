//! Machine code to instructions.

use crate::table::{Class, Kind};
use crate::{Core, Instruction, Mode, Opcode, Operand, Pointer, X, Y, Z};

/// The instruction that starts with `word`, if the core has one. `next` is the word after it.
pub fn decode(word: u16, next: u16, core: &Core) -> Option<Instruction> {
    Opcode::ALL.iter().find_map(|&opcode| {
        let row = opcode.row();
        let code = match row.encoding.words {
            1 => u32::from(word),
            2 => u32::from(word) << 16 | u32::from(next),
            _ => return None,
        };
        if code & row.encoding.mask != row.encoding.bits {
            return None;
        }
        let operand = |at: usize| {
            let field = row.encoding.fields[at];
            operand(row.operands[at], gather(code, field), field.count_ones())
        };
        let found = Instruction::new(opcode, operand(0)?, operand(1)?);
        found.runs_on(core).then_some(found)
    })
}

/// Packs together the bits of `code` that are set in `field`.
fn gather(code: u32, field: u32) -> i32 {
    let bits = (0..32).rev().filter(|bit| field >> bit & 1 == 1);
    bits.fold(0, |packed, bit| packed << 1 | (code >> bit & 1) as i32)
}

fn operand(kind: Kind, value: i32, width: u32) -> Option<Operand> {
    let pointer = |base, mode| Operand::Pointer(Pointer { base, mode });
    Some(match kind {
        Kind::Absent => Operand::Absent,
        Kind::Read(class) | Kind::Write(class) | Kind::Update(class) => {
            Operand::Register(match class {
                Class::Any => value as u8,
                Class::Upper | Class::Middle => 16 + value as u8,
                Class::Pair => 2 * value as u8,
                Class::TopPair => 24 + 2 * value as u8,
            })
        }
        Kind::Number => Operand::Number(value),
        Kind::ShortAddress => {
            let half = if value & 0x10 == 0 { 0x80 } else { 0x40 };
            Operand::Number(half | (value >> 5) << 4 | value & 0xF)
        }
        Kind::Relative => Operand::Number(2 * (value << (32 - width) >> (32 - width))),
        Kind::Absolute => Operand::Number(2 * value),
        Kind::Indirect => match value {
            0x1 => pointer(Z, Mode::PostIncrement),
            0x2 => pointer(Z, Mode::PreDecrement),
            0x9 => pointer(Y, Mode::PostIncrement),
            0xA => pointer(Y, Mode::PreDecrement),
            0xC => pointer(X, Mode::Offset(0)),
            0xD => pointer(X, Mode::PostIncrement),
            0xE => pointer(X, Mode::PreDecrement),
            _ => return None,
        },
        Kind::Displaced => {
            let base = if value & 8 == 0 { Z } else { Y };
            pointer(base, Mode::Offset(((value >> 4) << 3 | value & 7) as u16))
        }
        Kind::Program => pointer(Z, if value == 0 { Mode::Offset(0) } else { Mode::PostIncrement }),
    })
}
