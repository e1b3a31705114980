//! An instruction as text, under the name that a person would give it.

use std::fmt;

use super::aliases;
use crate::table::Kind;
use crate::{Instruction, Mode, Opcode, Operand, Pointer, X, Y};

impl Instruction {
    /// The mnemonic to print, and which operands go with it.
    fn spelling(&self) -> (&'static str, &'static [usize]) {
        if let Some(name) = self.flag().and_then(|flag| aliases::with_flag(self.opcode, flag)) {
            return (name, &[1]);
        }
        let repeating = aliases::REPEATING.iter().find(|(_, opcode)| *opcode == self.opcode);
        if let Some((name, _)) = repeating
            && self.repeats_register()
        {
            return (name, &[0]);
        }
        // The reduced core has `ldd` and `std` only without a displacement, as `ld` and `st`.
        let name = match (self.opcode, self.pointer().map(|pointer| pointer.mode)) {
            (Opcode::Ldd, Some(Mode::Offset(0))) => "ld",
            (Opcode::Std, Some(Mode::Offset(0))) => "st",
            _ => self.opcode.row().mnemonic,
        };
        (name, &[0, 1])
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Opcode::Verbatim | Opcode::Note = self.opcode {
            return self.operands[0].fmt(f);
        }
        let (name, shown) = self.spelling();
        f.write_str(name)?;
        let mut separator = "\t";
        for &at in shown {
            match (self.opcode.row().operands[at], &self.operands[at]) {
                (Kind::Absent, _) => continue,
                (Kind::Relative, Operand::Number(distance)) => {
                    write!(f, "{separator}.{distance:+}")?
                }
                (_, operand) => write!(f, "{separator}{operand}")?,
            }
            separator = ", ";
        }
        Ok(())
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => Ok(()),
            Self::Register(register) => write!(f, "r{register}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Pointer(pointer) => pointer.fmt(f),
            Self::Symbol(text) => f.write_str(text),
            Self::Opaque(opaque) => f.write_str(&opaque.text),
        }
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.base {
            X => 'X',
            Y => 'Y',
            _ => 'Z',
        };
        match self.mode {
            Mode::Offset(0) => write!(f, "{name}"),
            Mode::Offset(offset) => write!(f, "{name}+{offset}"),
            Mode::PostIncrement => write!(f, "{name}+"),
            Mode::PreDecrement => write!(f, "-{name}"),
        }
    }
}
