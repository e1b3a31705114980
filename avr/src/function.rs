//! A function as a graph of blocks.

use rustc_hash::FxHashMap;

use crate::{Core, Effects, Error, Flag, Instruction, Opcode, Operand, Places, Register};

/// What the assembly does not say about a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// The sum of the arguments' sizes, each rounded up to an even number.
    pub argument_bytes: u32,
    pub result_bytes: u32,
    pub returns: bool,
    /// An interrupt handler may find anything in the zero register.
    pub is_handler: bool,
}

pub type Signatures = FxHashMap<String, Signature>;

impl Signature {
    /// What a call does to the caller's registers.
    pub(crate) fn call_effects(signature: Option<&Self>, core: &Core) -> Effects {
        let zero = Places::register(core.zero());
        let spoils = core.clobbered();
        // On the reduced core a signature is not enough, as a large result adds a hidden argument.
        if let Some(signature) = signature
            && core.has(crate::Feature::Full)
        {
            let bytes = signature.argument_bytes.min(core.argument_bytes()) as Register;
            let reads = Places::registers(26 - bytes..=25) | zero;
            return Effects { reads, writes: spoils, spoils, acts: true };
        }
        // Some of libgcc's routines keep registers that C's convention lets them overwrite.
        Effects { reads: core.routine_arguments() | zero, writes: Places::NONE, spoils, acts: true }
    }

    fn result(&self) -> Places {
        match self.result_bytes {
            1 => Places::register(24),
            bytes => Places::registers(26 - bytes as Register..=25),
        }
    }
}

/// A block's index in its function.
pub type BlockId = usize;

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub core: Core,
    pub signature: Signature,
    /// The blocks are laid out in this order. The first is the entry, and nothing jumps to it.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// None of these jumps, branches, skips or returns.
    pub code: Vec<Instruction>,
    pub exit: Exit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    Jump(BlockId),
    /// Goes to the first block if the bit is set, and to the second if it is clear.
    Branch(Bit, [BlockId; 2]),
    Return,
    ReturnFromInterrupt,
    #[default]
    Unreachable,
}

/// A bit that a branch or a skip can test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bit {
    Flag(Flag),
    Register(Register, u8),
    Port(u8, u8),
}

impl Bit {
    /// The bit that an instruction tests, and the value of it that leads to a branch or a skip.
    pub fn tested_by(inst: &Instruction) -> Option<(Self, bool)> {
        let number = |at: usize| inst.number(at).map(|number| number as u8);
        let bit = match inst.opcode {
            Opcode::Brbs | Opcode::Brbc => Self::Flag(inst.flag()?),
            Opcode::Sbrs | Opcode::Sbrc => Self::Register(inst.register(0)?, number(1)?),
            Opcode::Sbis | Opcode::Sbic => Self::Port(number(0)?, number(1)?),
            _ => return None,
        };
        Some((bit, matches!(inst.opcode, Opcode::Brbs | Opcode::Sbrs | Opcode::Sbis)))
    }

    /// The instruction that skips the next one when the bit has this value. No skip tests a flag.
    pub fn skip(self, value: bool) -> Option<Instruction> {
        let choose = |if_set, if_clear| if value { if_set } else { if_clear };
        match self {
            Self::Flag(_) => None,
            Self::Register(register, bit) => {
                Some(Instruction::immediate(choose(Opcode::Sbrs, Opcode::Sbrc), register, bit))
            }
            Self::Port(port, bit) => {
                let [port, bit] = [port, bit].map(|number| Operand::Number(number.into()));
                Some(Instruction::new(choose(Opcode::Sbis, Opcode::Sbic), port, bit))
            }
        }
    }

    pub fn reads(self) -> Places {
        match self {
            Self::Flag(flag) => Places::flag(flag),
            Self::Register(register, _) => Places::register(register),
            Self::Port(..) => Places::NONE,
        }
    }
}

impl Exit {
    pub fn targets(&self) -> &[BlockId] {
        match self {
            Self::Jump(only) => std::slice::from_ref(only),
            Self::Branch(_, both) => both,
            _ => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Self::Jump(only) => std::slice::from_mut(only),
            Self::Branch(_, both) => both,
            _ => &mut [],
        }
    }

    pub fn returns(&self) -> bool {
        matches!(self, Self::Return | Self::ReturnFromInterrupt)
    }
}

impl Function {
    /// What leaving a block by this exit reads.
    pub fn read_by(&self, exit: Exit) -> Places {
        match exit {
            Exit::Branch(bit, _) => bit.reads(),
            Exit::Return => self.core.preserved() | self.signature.result(),
            Exit::ReturnFromInterrupt => Places::ALL,
            Exit::Jump(_) | Exit::Unreachable => Places::NONE,
        }
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.iter().flat_map(|block| &block.code)
    }

    /// The blocks that lead to each block. One is listed once for each edge from it.
    pub fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut found = vec![Vec::new(); self.blocks.len()];
        for (from, block) in self.blocks.iter().enumerate() {
            for &target in block.exit.targets() {
                found[target].push(from);
            }
        }
        found
    }

    /// The reachable blocks, each before its successors except round loops.
    pub fn order(&self) -> Vec<BlockId> {
        let successors = |block: BlockId| self.blocks[block].exit.targets().iter().copied();
        let mut order = terminac_base::graph::search(self.blocks.len(), [0], successors).postorder;
        order.reverse();
        order
    }

    /// Moves the first `count` instructions of a block onto each edge that leads to it, which
    /// undoes a merge of tails. Notes stay where they are, since a label cannot be in two places.
    pub(crate) fn unmerge(&mut self, block: BlockId, count: usize) -> Result<(), Error> {
        let (notes, moved): (Vec<_>, Vec<_>) =
            self.blocks[block].code.drain(..count).partition(|inst| inst.opcode == Opcode::Note);
        if block == 0 || moved.iter().any(|inst| inst.opcode == Opcode::Verbatim) {
            return Err(self.error("has a sequence whose start cannot be found"));
        }
        self.blocks[block].code.splice(..0, notes);
        for from in 0..self.blocks.len() {
            if self.blocks[from].exit == Exit::Jump(block) {
                self.blocks[from].code.extend_from_slice(&moved);
            } else if self.blocks[from].exit.targets().contains(&block) {
                let edge = self.blocks.len();
                self.blocks.push(Block { code: moved.clone(), exit: Exit::Jump(block) });
                for target in self.blocks[from].exit.targets_mut() {
                    if *target == block {
                        *target = edge;
                    }
                }
            }
        }
        Ok(())
    }

    pub(crate) fn error(&self, problem: &str) -> Error {
        Error::in_function(&self.name, problem)
    }
}
