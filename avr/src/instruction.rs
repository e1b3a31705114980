//! One instruction: its operands, its size and time, and whether a core can run it.

use std::rc::Rc;

use crate::table::{Kind, Role};
use crate::{Core, Effects, Feature, Flag, Opcode, Places, Register, Y};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub opcode: Opcode,
    pub operands: [Operand; 2],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    Absent,
    Register(Register),
    /// A constant byte is never negative. Distances and addresses are in bytes.
    Number(i32),
    Pointer(Pointer),
    /// A label, or an expression that the linker works out.
    Symbol(Rc<str>),
    Opaque(Rc<Opaque>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pointer {
    /// The pair that holds the address, which is X, Y or Z.
    pub base: Register,
    pub mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Until far slots are lowered, an offset from Y may be more than an instruction can hold.
    Offset(u16),
    PostIncrement,
    PreDecrement,
}

/// Something that passes do not look into: a called function, inline assembly or a note.
#[derive(Debug, PartialEq, Eq)]
pub struct Opaque {
    /// The function's name, or the lines to print.
    pub text: String,
    pub words: u32,
    pub effects: Effects,
}

impl Instruction {
    /// The largest displacement from Y or Z that a full core can encode.
    pub const FARTHEST: u16 = 63;

    pub fn new(opcode: Opcode, first: Operand, second: Operand) -> Self {
        Self { opcode, operands: [first, second] }
    }

    pub fn bare(opcode: Opcode) -> Self {
        Self::new(opcode, Operand::Absent, Operand::Absent)
    }

    pub fn unary(opcode: Opcode, register: Register) -> Self {
        Self::new(opcode, Operand::Register(register), Operand::Absent)
    }

    pub fn binary(opcode: Opcode, first: Register, second: Register) -> Self {
        Self::new(opcode, Operand::Register(first), Operand::Register(second))
    }

    pub fn immediate(opcode: Opcode, register: Register, number: impl Into<i32>) -> Self {
        Self::new(opcode, Operand::Register(register), Operand::Number(number.into()))
    }

    pub fn output(port: i32, register: Register) -> Self {
        Self::new(Opcode::Out, Operand::Number(port), Operand::Register(register))
    }

    pub fn on_flag(opcode: Opcode, flag: Flag) -> Self {
        Self::new(opcode, Operand::Number(flag as i32), Operand::Absent)
    }

    pub fn role(&self) -> Role {
        self.opcode.row().role
    }

    pub fn register(&self, at: usize) -> Option<Register> {
        if let Operand::Register(register) = self.operands[at] { Some(register) } else { None }
    }

    pub fn number(&self, at: usize) -> Option<i32> {
        if let Operand::Number(number) = self.operands[at] { Some(number) } else { None }
    }

    pub fn pointer(&self) -> Option<Pointer> {
        match self.operands {
            [Operand::Pointer(pointer), _] | [_, Operand::Pointer(pointer)] => Some(pointer),
            _ => None,
        }
    }

    /// The flag that a `bset`, `bclr`, `brbs` or `brbc` names.
    pub fn flag(&self) -> Option<Flag> {
        if !matches!(self.opcode, Opcode::Bset | Opcode::Bclr | Opcode::Brbs | Opcode::Brbc) {
            return None;
        }
        Flag::ALL.get(self.number(0)? as usize).copied()
    }

    /// The offset from Y of a load from the frame, or a store to it.
    pub fn frame_offset(&self) -> Option<u16> {
        match self.pointer()? {
            Pointer { base: Y, mode: Mode::Offset(offset) } => Some(offset),
            _ => None,
        }
    }

    /// The registers that an operand stands for, which are two for `movw`, `adiw` and `sbiw`.
    pub fn places(&self, at: usize) -> Places {
        match (self.opcode.row().operands[at], self.register(at)) {
            (Kind::Read(class) | Kind::Write(class) | Kind::Update(class), Some(register)) => {
                class.places(register)
            }
            _ => Places::NONE,
        }
    }

    /// Whether both operands are one register, as in `clr`, `tst`, `lsl` and `rol`.
    pub fn repeats_register(&self) -> bool {
        self.register(0).is_some() && self.operands[0] == self.operands[1]
    }

    pub fn words(&self) -> u32 {
        match (self.opcode, &self.operands[0]) {
            (Opcode::Verbatim, Operand::Opaque(opaque)) => opaque.words,
            _ => self.opcode.row().encoding.words,
        }
    }

    /// The cycles that it takes if it neither branches nor skips. A taken branch takes one more,
    /// and a skip one more for each word skipped. Only the classic cores' times are known.
    pub fn cycles(&self, core: &Core) -> Option<u32> {
        let row = self.opcode.row();
        if row.cycles == 0 || core.is_xmega || core.has(Feature::Reduced) {
            return None;
        }
        let moves_address = matches!(row.role, Role::Calls | Role::Returns);
        Some(row.cycles + if moves_address { core.return_address_bytes() - 2 } else { 0 })
    }

    /// Whether each register is one that its operand can name.
    pub fn has_valid_registers(&self) -> bool {
        // The result is undefined when a pointer that moves is also loaded or stored.
        let moved = match self.pointer() {
            Some(Pointer { base, mode: Mode::PostIncrement | Mode::PreDecrement }) => {
                Places::pair(base)
            }
            _ => Places::NONE,
        };
        (0..2).all(|at| match (self.opcode.row().operands[at], self.register(at)) {
            (Kind::Read(class) | Kind::Write(class) | Kind::Update(class), Some(register)) => {
                class.holds(register) && !moved.has(register)
            }
            _ => true,
        })
    }

    /// Whether the core has this instruction, with these operands.
    pub fn runs_on(&self, core: &Core) -> bool {
        let row = self.opcode.row();
        let fits = |at: usize| match (row.operands[at], &self.operands[at]) {
            (Kind::Number, Operand::Number(number)) => {
                (0..1 << row.encoding.fields[at].count_ones()).contains(number)
            }
            (Kind::ShortAddress, Operand::Number(address)) => (0x40..0xC0).contains(address),
            (_, Operand::Pointer(Pointer { mode: Mode::Offset(offset), .. })) => {
                *offset <= if core.has(Feature::Full) { Self::FARTHEST } else { 0 }
            }
            _ => core.registers().contains(self.places(at)),
        };
        core.has(row.needs) && self.has_valid_registers() && fits(0) && fits(1)
    }
}
