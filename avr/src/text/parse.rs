//! One line of assembly to an instruction.

use super::aliases;
use crate::table::Kind;
use crate::{Core, Feature, Instruction, Mode, Opcode, Operand, Pointer, X, Y, Z};

impl Instruction {
    /// Reads an instruction that has no label and no comment. It need not be one that the core can
    /// run, since LLVM writes some that have to be mended.
    pub fn parse(line: &str, core: &Core) -> Option<Self> {
        let (mnemonic, operands) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        let (first, second) = operands.split_once(',').unwrap_or((operands, ""));
        let texts = [first.trim(), second.trim()];
        Self::by_own_name(mnemonic, texts, core).or_else(|| Self::by_alias(mnemonic, texts))
    }

    fn by_own_name(mnemonic: &str, texts: [&str; 2], core: &Core) -> Option<Self> {
        let candidates: &[Opcode] = match mnemonic {
            "ld" | "ldd" => &[Opcode::Ld, Opcode::Ldd],
            "st" | "std" => &[Opcode::St, Opcode::Std],
            "lds" if core.has(Feature::Reduced) => &[Opcode::LdsShort],
            "sts" if core.has(Feature::Reduced) => &[Opcode::StsShort],
            "lpm" => &[Opcode::Lpm, Opcode::LpmR0],
            "elpm" => &[Opcode::Elpm, Opcode::ElpmR0],
            "" => &[],
            _ => std::slice::from_ref(
                Opcode::ALL.iter().find(|opcode| opcode.row().mnemonic == mnemonic)?,
            ),
        };
        candidates.iter().find_map(|&opcode| {
            Some(Self::new(opcode, operand(opcode, 0, texts[0])?, operand(opcode, 1, texts[1])?))
        })
    }

    fn by_alias(mnemonic: &str, [text, extra]: [&str; 2]) -> Option<Self> {
        if !extra.is_empty() {
            return None;
        }
        if let Some(&(_, opcode)) = aliases::REPEATING.iter().find(|(name, _)| *name == mnemonic) {
            let register = operand(opcode, 0, text)?;
            return Some(Self::new(opcode, register.clone(), register));
        }
        if mnemonic == "ser" {
            return Some(Self::new(
                Opcode::Ldi,
                operand(Opcode::Ldi, 0, text)?,
                Operand::Number(0xFF),
            ));
        }
        let (opcode, flag) = aliases::named_flag(mnemonic)?;
        Some(Self::new(opcode, Operand::Number(flag as i32), operand(opcode, 1, text)?))
    }
}

/// Reads an operand as the kind that the table gives it, so a variable may be called `r5` or `X`.
fn operand(opcode: Opcode, at: usize, text: &str) -> Option<Operand> {
    let row = opcode.row();
    let kind = row.operands[at];
    if text.is_empty() != (kind == Kind::Absent) {
        return None;
    }
    match kind {
        Kind::Absent => Some(Operand::Absent),
        Kind::Read(_) | Kind::Write(_) | Kind::Update(_) => {
            let register = text.strip_prefix('r')?.parse().ok()?;
            (register < 32).then_some(Operand::Register(register))
        }
        Kind::Number | Kind::ShortAddress | Kind::Absolute => {
            // LLVM prints a byte or an address as negative when its top bit is set.
            let width = row.encoding.fields[at].count_ones();
            Some(match number(text) {
                Some(value @ ..0) if width == 8 || width == 16 => {
                    Operand::Number(value + (1 << width))
                }
                Some(value) => Operand::Number(value),
                None => Operand::Symbol(text.into()),
            })
        }
        Kind::Relative => match text.strip_prefix('.').and_then(number) {
            Some(distance) => Some(Operand::Number(distance)),
            None => Some(Operand::Symbol(text.into())),
        },
        Kind::Indirect | Kind::Displaced | Kind::Program => {
            pointer(text).filter(|&pointer| takes(kind, pointer)).map(Operand::Pointer)
        }
    }
}

fn number(text: &str) -> Option<i32> {
    match text.strip_prefix("0x") {
        Some(digits) => i32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

fn pointer(text: &str) -> Option<Pointer> {
    let (name, mode) = match (text.strip_prefix('-'), text.split_once('+')) {
        (Some(name), _) => (name, Mode::PreDecrement),
        (None, Some((name, ""))) => (name, Mode::PostIncrement),
        (None, Some((name, offset))) => (name, Mode::Offset(offset.parse().ok()?)),
        (None, None) => (text, Mode::Offset(0)),
    };
    let base = match name {
        "X" => X,
        "Y" => Y,
        "Z" => Z,
        _ => return None,
    };
    Some(Pointer { base, mode })
}

fn takes(kind: Kind, Pointer { base, mode }: Pointer) -> bool {
    match (kind, mode) {
        (Kind::Indirect, Mode::Offset(offset)) => base == X && offset == 0,
        (Kind::Indirect, _) => true,
        (Kind::Displaced, Mode::Offset(_)) => base != X,
        (Kind::Program, Mode::Offset(0) | Mode::PostIncrement) => base == Z,
        _ => false,
    }
}
