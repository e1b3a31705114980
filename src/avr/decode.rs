//! AVR instructions, as far as following the stack pointer needs them. The encodings are those of
//! Microchip's AVR Instruction Set Manual.

pub type Register = usize;

pub const STACK_LOW: u16 = 0x3D;
pub const STACK_HIGH: u16 = 0x3E;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Immediate(u8),
    Register(Register),
}

/// Targets are distances in words from the next instruction, or absolute word addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Relative(i32),
    Absolute(u32),
    /// In the Z register.
    Indirect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Push,
    Pop(Register),
    Call(Target),
    Jump(Target),
    Branch(i32),
    /// May skip the next instruction.
    Skip,
    Return,
    In(Register, u16),
    Out(u16, Register),
    Move(Register, Operand),
    MovePair(Register, Register),
    /// `add`, `sub` and `subi`; or, `with_carry`, `adc`, `sbc` and `sbci`.
    Add {
        to: Register,
        operand: Operand,
        subtracts: bool,
        with_carry: bool,
    },
    /// Adds to a register pair, and may also overwrite a register, as `ld r24, X+` does.
    Step {
        pair: Register,
        by: i32,
        loads: Option<Register>,
    },
    Overwrite(Register),
    /// Changes no register that matters here.
    Other,
}

/// Decodes the instruction that starts with `word`, and returns it with its length in words.
pub fn decode(word: u16, next: u16) -> (Instruction, u32) {
    use Instruction::*;
    let (register, source) = (usize::from(word >> 4 & 31), usize::from(word & 15 | word >> 5 & 16));
    let (upper, immediate) = (register | 16, Operand::Immediate((word & 15 | word >> 4 & 0xF0) as u8));
    let add = |to, operand, subtracts, with_carry| Add { to, operand, subtracts, with_carry };
    let (port, offset) = (word & 15 | word >> 5 & 0x30, i32::from((word << 4) as i16 >> 4));
    let instruction = match word >> 10 {
        0b00_0000 if word >> 8 == 1 => MovePair(usize::from(word >> 4 & 15) * 2, usize::from(word & 15) * 2),
        0b00_0010 => add(register, Operand::Register(source), true, true),
        0b00_0011 => add(register, Operand::Register(source), false, false),
        0b00_0100 => Skip,
        0b00_0110 => add(register, Operand::Register(source), true, false),
        0b00_0111 => add(register, Operand::Register(source), false, true),
        0b00_1000..=0b00_1010 => Overwrite(register),
        0b00_1011 => Move(register, Operand::Register(source)),
        0b01_0000..=0b01_0011 => add(upper, immediate, true, true),
        0b01_0100..=0b01_0111 => add(upper, immediate, true, false),
        0b01_1000..=0b01_1111 => Overwrite(upper),
        0b10_0000..=0b10_0011 | 0b10_1000..=0b10_1011 if word & 0x200 == 0 => Overwrite(register),
        0b10_0100 if word & 15 == 0 => {
            return (if word & 0x200 == 0 { Overwrite(register) } else { Other }, 2);
        }
        0b10_0100 => indirect(word, register),
        0b10_0101 if word & 0x20C == 0x00C => {
            let target = Target::Absolute(u32::from(word >> 3 & 0x3E | word & 1) << 16 | u32::from(next));
            return (if word & 2 == 0 { Jump(target) } else { Call(target) }, 2);
        }
        0b10_0101 => single(word, register),
        0b10_0110 if word & 0x100 != 0 => Skip,
        0b10_0111 => Overwrite(0),
        0b10_1100 | 0b10_1101 => In(register, port),
        0b10_1110 | 0b10_1111 => Out(port, register),
        0b11_0000..=0b11_0011 => Jump(Target::Relative(offset)),
        0b11_0100..=0b11_0111 => Call(Target::Relative(offset)),
        0b11_1000..=0b11_1011 => Move(upper, immediate),
        0b11_1100 | 0b11_1101 => Branch(i32::from((word << 6) as i16 >> 9)),
        0b11_1110 if word & 0x200 == 0 => Overwrite(register),
        0b11_1111 => Skip,
        _ => Other,
    };
    (instruction, 1)
}

/// Loads and stores through X, Y or Z, and `push` and `pop`.
fn indirect(word: u16, register: Register) -> Instruction {
    let loads = (word & 0x200 == 0).then_some(register);
    let (pair, by) = match word & 15 {
        15 => return loads.map_or(Instruction::Push, Instruction::Pop),
        1 | 5 | 7 => (30, 1),
        2 => (30, -1),
        9 => (28, 1),
        10 => (28, -1),
        13 => (26, 1),
        14 => (26, -1),
        _ => return Instruction::Overwrite(register),
    };
    Instruction::Step { pair, by, loads }
}

/// Operations on one register or one pair, returns, and indirect jumps.
fn single(word: u16, register: Register) -> Instruction {
    let amount = i32::from(word & 15 | word >> 2 & 0x30);
    match word {
        0x9600..=0x97FF => Instruction::Step {
            pair: 24 + usize::from(word >> 4 & 3) * 2,
            by: if word < 0x9700 { amount } else { -amount },
            loads: None,
        },
        0x9508 | 0x9518 => Instruction::Return,
        0x9409 | 0x9419 => Instruction::Jump(Target::Indirect),
        0x9509 | 0x9519 => Instruction::Call(Target::Indirect),
        0x95C8 | 0x95D8 => Instruction::Overwrite(0),
        _ if word & 15 == 8 => Instruction::Other,
        _ => Instruction::Overwrite(register),
    }
}
