//! One instruction, and what it reads and writes.

use std::fmt;

use super::Signatures;

/// A set of registers, with the flags in the bits above them.
pub type Places = u64;

pub const CARRY: Places = 1 << 32;
pub const ZERO: Places = 1 << 33;
pub const NEGATIVE: Places = 1 << 34;
pub const OVERFLOW: Places = 1 << 35;
pub const SIGN: Places = 1 << 36;
pub const TRANSFER: Places = 1 << 37;
const LOGIC: Places = ZERO | NEGATIVE | OVERFLOW | SIGN;
const ARITHMETIC: Places = LOGIC | CARRY;
pub const FLAGS: Places = ARITHMETIC | TRANSFER;
pub const EVERYTHING: Places = u32::MAX as Places | FLAGS;
/// What a C function must leave as it found it, the zero register included.
pub const PRESERVED: Places = span(1, 17) | span(28, 2);
pub const STATUS_PORT: i64 = 63;

pub const fn span(first: u8, count: u8) -> Places {
    ((1 << count) - 1) << first
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Register(u8),
    Number(i64),
    /// X, Y or Z by its low register, with its spelling, and whether the access changes it.
    Pointer(u8, String, bool),
    Symbol(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    /// For inline assembly that has to be kept as it is, all of its text.
    pub name: String,
    pub operands: Vec<Operand>,
    /// For a call: the registers that it reads, and whether it surely follows C's convention.
    pub call: Option<(Places, bool)>,
}

#[derive(Clone, Copy, Default)]
pub struct Effects {
    pub reads: Places,
    pub writes: Places,
    /// What it may write or may leave.
    pub spoils: Places,
    /// Whether it matters apart from what it writes here.
    pub acts: bool,
}

fn operand(text: &str) -> Operand {
    let register =
        text.strip_prefix('r').and_then(|number| number.parse().ok()).filter(|&number| number < 32);
    let (bare, displacement) =
        text.trim_start_matches('-').split_once('+').unwrap_or((text.trim_start_matches('-'), "0"));
    let pointer = ["X", "Y", "Z"].iter().zip([26, 28, 30]).find(|(name, _)| **name == bare);
    match (register, text.parse(), pointer) {
        (Some(number), ..) => Operand::Register(number),
        (_, Ok(number), _) => Operand::Number(number),
        (.., Some((_, low))) => {
            Operand::Pointer(low, text.to_owned(), text.starts_with('-') || displacement.is_empty())
        }
        _ => Operand::Symbol(text.to_owned()),
    }
}

impl Instruction {
    pub fn new(name: &str, operands: impl Into<Vec<Operand>>) -> Self {
        Self { name: name.to_owned(), operands: operands.into(), call: None }
    }

    pub fn between(name: &str, to: u8, from: u8) -> Self {
        Self::new(name, [to, from].map(Operand::Register))
    }

    pub fn parse(line: &str, signatures: &Signatures) -> Self {
        let (name, operands) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let texts = operands.split(',').map(str::trim).filter(|text| !text.is_empty());
        // A variable may be called `r5` or `X`.
        let is_symbol = |at: usize| matches!((name, at), ("sts" | "call" | "rcall", 0) | ("lds", 1));
        let operands: Vec<Operand> = texts
            .enumerate()
            .map(|(at, text)| if is_symbol(at) { Operand::Symbol(text.to_owned()) } else { operand(text) })
            .collect();
        let call = name.ends_with("call").then(|| match operands.first() {
            Some(Operand::Symbol(callee)) if let Some(signature) = signatures.get(callee) => {
                let bytes = signature.argument_bytes.min(18) as u8;
                (span(26 - bytes, bytes), true)
            }
            // Some of libgcc's routines have conventions of their own.
            _ => (span(8, 20) | span(30, 2), false),
        });
        Self { call, ..Self::new(name, operands) }
    }

    pub fn register(&self, at: usize) -> Option<u8> {
        if let Some(&Operand::Register(number)) = self.operands.get(at) { Some(number) } else { None }
    }

    pub fn number(&self, at: usize) -> Option<i64> {
        if let Some(&Operand::Number(number)) = self.operands.get(at) { Some(number) } else { None }
    }

    /// How many registers each register operand stands for.
    pub fn width(&self) -> u8 {
        1 + u8::from(matches!(&*self.name, "movw" | "adiw" | "sbiw"))
    }

    /// At most this many.
    pub fn words(&self) -> usize {
        match &*self.name {
            "call" | "lds" | "sts" => 2,
            text if text.contains('\n') => 2 * text.lines().count(),
            _ => 1,
        }
    }

    /// Whether the registers are ones that this instruction can encode.
    pub fn is_valid(&self) -> bool {
        let mut registers = (0..2).filter_map(|at| self.register(at));
        match &*self.name {
            "ldi" | "subi" | "sbci" | "andi" | "ori" | "cpi" | "muls" => {
                registers.all(|register| register >= 16)
            }
            "mulsu" => registers.all(|register| (16..24).contains(&register)),
            "adiw" | "sbiw" => registers.all(|register| register >= 24 && register % 2 == 0),
            "movw" => registers.all(|register| register % 2 == 0),
            _ => registers.all(|register| self.pointer(true) & span(register, 1) == 0),
        }
    }

    /// The registers of its pointer, or only if it moves.
    pub fn pointer(&self, only_moving: bool) -> Places {
        let pair = |operand: &Operand| match *operand {
            Operand::Pointer(low, _, moves) if moves || !only_moving => span(low, 2),
            _ => 0,
        };
        self.operands.iter().map(pair).sum()
    }

    pub fn effects(&self) -> Effects {
        let [first, second] =
            [0, 1].map(|at| self.register(at).map_or(0, |register| span(register, self.width())));
        let (pointer, moved) = (self.pointer(false), self.pointer(true));
        if let Some((arguments, is_c)) = self.call {
            let scratch = EVERYTHING & !PRESERVED;
            return Effects {
                reads: arguments | span(1, 1),
                writes: if is_c { scratch } else { 0 },
                spoils: scratch,
                acts: true,
            };
        }
        let (reads, writes, acts) = match &*self.name {
            "mov" | "movw" | "ldi" => (second, first, false),
            "clr" => (0, first | LOGIC, false),
            "eor" if first == second => (0, first | LOGIC, false),
            "sbc" if first == second => (CARRY | ZERO, first | ARITHMETIC, false),
            "add" | "sub" | "subi" | "adiw" | "sbiw" | "lsl" | "lsr" | "asr" | "com" | "neg" => {
                (first | second, first | ARITHMETIC, false)
            }
            "adc" | "rol" | "ror" => (first | second | CARRY, first | ARITHMETIC, false),
            "sbc" | "sbci" => (first | second | CARRY | ZERO, first | ARITHMETIC, false),
            "and" | "andi" | "or" | "ori" | "eor" | "inc" | "dec" => (first | second, first | LOGIC, false),
            "tst" => (first, LOGIC, false),
            "cp" | "cpi" => (first | second, ARITHMETIC, false),
            "cpc" => (first | second | CARRY | ZERO, ARITHMETIC, false),
            "swap" => (first, first, false),
            "bst" => (first, TRANSFER, false),
            "bld" => (first | TRANSFER, first, false),
            "mul" | "muls" | "mulsu" => (first | second, span(0, 2) | CARRY | ZERO, false),
            "lpm" if first != 0 => (pointer, first | moved, false),
            // Y points only into the frame, where reading has no effect.
            "ld" | "ldd" | "lds" => (pointer, first | moved, pointer != span(28, 2)),
            "st" | "std" | "sts" => (pointer | second, moved, true),
            "in" if self.number(1) == Some(STATUS_PORT) => (FLAGS, first, false),
            "out" if self.number(0) == Some(STATUS_PORT) => (second, FLAGS, true),
            "in" | "pop" => (0, first, true),
            "out" | "push" | "sbi" | "cbi" | "cli" | "sei" | "nop" => (first | second, 0, true),
            _ => {
                return Effects {
                    reads: EVERYTHING,
                    writes: 0,
                    spoils: EVERYTHING & !span(1, 1),
                    acts: true,
                };
            }
        };
        // Changes to the frame pointer come in pairs, and all of them stay.
        Effects { reads, writes, spoils: writes, acts: acts || writes & span(28, 2) != 0 }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        for (at, operand) in self.operands.iter().enumerate() {
            f.write_str(if at == 0 { "\t" } else { ", " })?;
            match operand {
                Operand::Register(number) => write!(f, "r{number}"),
                Operand::Number(number) => write!(f, "{number}"),
                Operand::Pointer(_, text, _) | Operand::Symbol(text) => f.write_str(text),
            }?;
        }
        Ok(())
    }
}
