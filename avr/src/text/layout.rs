//! A function's graph back to text, with the shortest branches that reach.

use std::fmt;

use rustc_hash::FxHashSet;

use crate::{Bit, BlockId, Exit, Feature, Flag, Function, Instruction, Opcode, Operand};

// These are in words from the start of a block's ending, where any conditional branch comes first.
const BRANCH_REACH: u32 = 63;
const JUMP_REACH: u32 = 2040;
const BRANCH_TO_JUMP_REACH: u32 = 58;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Label {
    Block(BlockId),
    /// The jump from the ending of the first block to the second.
    Jump(BlockId, BlockId),
    /// The point after the jump that a block's branch passes over.
    Past(BlockId),
}

enum Line {
    Label(Label),
    Code(Instruction),
    /// A branch or a jump, whose last operand is the label.
    To(Instruction, Label),
}

impl Line {
    fn words(&self) -> u32 {
        match self {
            Self::Label(_) => 0,
            Self::Code(inst) | Self::To(inst, _) => inst.words(),
        }
    }
}

/// One try at placing the blocks.
struct Layout<'f> {
    function: &'f Function,
    /// Where each block starts, and where its ending does, in words.
    starts: Vec<u32>,
    ends: Vec<u32>,
    /// The jumps written so far, each as the block that it ends and its target.
    jumps: Vec<(BlockId, BlockId)>,
}

fn branch(flag: Flag, value: bool, label: Label) -> Line {
    Line::To(Instruction::on_flag(if value { Opcode::Brbs } else { Opcode::Brbc }, flag), label)
}

impl Layout<'_> {
    fn jump(&mut self, at: BlockId, to: BlockId, lines: &mut Vec<Line>) {
        // A device without `jmp` is so small that `rjmp` reaches all of it.
        let is_far = self.function.core.has(Feature::LongJumps)
            && self.starts[to].abs_diff(self.ends[at]) > JUMP_REACH;
        self.jumps.push((at, to));
        lines.push(Line::Label(Label::Jump(at, to)));
        lines.push(Line::To(
            Instruction::bare(if is_far { Opcode::Jmp } else { Opcode::Rjmp }),
            Label::Block(to),
        ));
    }

    fn leads_to_trap(&self, block: BlockId) -> bool {
        let blocks = &self.function.blocks;
        match blocks[block].exit {
            Exit::Jump(next) => blocks[next].exit == Exit::Unreachable,
            exit => exit == Exit::Unreachable,
        }
    }

    /// A label within a branch's reach that leads to a block. The way to a trap need not be fast,
    /// so it may take in another block's jump.
    fn near(&self, at: BlockId, to: BlockId) -> Option<Label> {
        if self.starts[to].abs_diff(self.ends[at]) <= BRANCH_REACH {
            return Some(Label::Block(to));
        }
        if !self.leads_to_trap(to) {
            return None;
        }
        let is_close = |&&(from, _): &&(BlockId, BlockId)| {
            self.ends[at] - self.ends[from] <= BRANCH_TO_JUMP_REACH
        };
        let mut recent = self.jumps.iter().rev().take_while(is_close);
        recent.find(|&&(_, target)| target == to).map(|&(from, _)| Label::Jump(from, to))
    }

    /// Whether a block is one short instruction that a skip can pass over.
    fn is_skippable(&self, at: BlockId) -> bool {
        let block = &self.function.blocks[at];
        let [only] = &block.code[..] else { return false };
        // simavr takes some `adiw` and `sbiw` instructions for two words when it skips them.
        let is_awkward = matches!(only.opcode, Opcode::Adiw | Opcode::Sbiw | Opcode::Verbatim);
        block.exit == Exit::Jump(at + 1) && only.words() == 1 && !is_awkward
    }

    fn ending(&mut self, at: BlockId) -> Vec<Line> {
        let mut lines = Vec::new();
        let onward = match self.function.blocks[at].exit {
            Exit::Unreachable => return lines,
            Exit::Return => return vec![Line::Code(Instruction::bare(Opcode::Ret))],
            Exit::ReturnFromInterrupt => return vec![Line::Code(Instruction::bare(Opcode::Reti))],
            Exit::Jump(to) => to,
            // Reading a port may matter even when its value does not.
            Exit::Branch(bit, [first, second]) if first == second => {
                if let Some(skip) = bit.skip(true) {
                    lines.extend([skip, Instruction::bare(Opcode::Nop)].map(Line::Code));
                }
                first
            }
            Exit::Branch(bit, targets) => self.fork(at, bit, targets, &mut lines),
        };
        if onward != at + 1 {
            self.jump(at, onward, &mut lines);
        }
        lines
    }

    /// Writes the way to one of two targets, and returns the other.
    fn fork(
        &mut self,
        at: BlockId,
        bit: Bit,
        [set, clear]: [BlockId; 2],
        lines: &mut Vec<Line>,
    ) -> BlockId {
        let only_clear_is_near = self.near(at, set).is_none() && self.near(at, clear).is_some();
        let leaves_if_clear = set == at + 1 || clear != at + 1 && only_clear_is_near;
        let (value, taken, onward) =
            if leaves_if_clear { (false, clear, set) } else { (true, set, clear) };
        if let Bit::Flag(flag) = bit {
            if let Some(label) = self.near(at, taken) {
                lines.push(branch(flag, value, label));
            } else {
                lines.push(branch(flag, !value, Label::Past(at)));
                self.jump(at, taken, lines);
                lines.push(Line::Label(Label::Past(at)));
            }
        } else if onward == at + 1 && taken == at + 2 && self.is_skippable(onward) {
            lines.extend(bit.skip(value).map(Line::Code));
        } else {
            lines.extend(bit.skip(!value).map(Line::Code));
            self.jump(at, taken, lines);
        }
        onward
    }
}

impl Function {
    /// The lines that end each block.
    fn endings(&self) -> Vec<Vec<Line>> {
        let sizes: Vec<u32> = self
            .blocks
            .iter()
            .map(|block| block.code.iter().map(Instruction::words).sum())
            .collect();
        // The room for an ending only ever grows, so the distances settle.
        let mut room = vec![0; sizes.len()];
        loop {
            let mut layout =
                Layout { function: self, starts: Vec::new(), ends: Vec::new(), jumps: Vec::new() };
            let mut here = 0;
            for (size, room) in sizes.iter().zip(&room) {
                layout.starts.push(here);
                layout.ends.push(here + size);
                here += size + room;
            }
            let endings: Vec<Vec<Line>> = (0..sizes.len()).map(|at| layout.ending(at)).collect();
            let mut has_grown = false;
            for (room, lines) in room.iter_mut().zip(&endings) {
                let needed: u32 = lines.iter().map(Line::words).sum();
                has_grown |= needed > *room;
                *room = needed.max(*room);
            }
            if !has_grown {
                return endings;
            }
        }
    }

    fn spell(&self, label: Label) -> String {
        match label {
            Label::Block(block) => format!(".L{}.{block}", self.name),
            Label::Jump(from, to) => format!(".L{}.{from}_{to}", self.name),
            Label::Past(block) => format!(".L{}.{block}_on", self.name),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let endings = self.endings();
        let mention = |line: &Line| if let Line::To(_, label) = line { Some(*label) } else { None };
        let mentioned: FxHashSet<Label> = endings.iter().flatten().filter_map(mention).collect();
        for (at, (block, ending)) in self.blocks.iter().zip(endings).enumerate() {
            if mentioned.contains(&Label::Block(at)) {
                writeln!(f, "{}:", self.spell(Label::Block(at)))?;
            }
            for inst in &block.code {
                writeln!(f, "\t{inst}")?;
            }
            for line in ending {
                match line {
                    Line::Label(label) if mentioned.contains(&label) => {
                        writeln!(f, "{}:", self.spell(label))?
                    }
                    Line::Label(_) => {}
                    Line::Code(inst) => writeln!(f, "\t{inst}")?,
                    Line::To(mut inst, label) => {
                        let last = usize::from(inst.flag().is_some());
                        inst.operands[last] = Operand::Symbol(self.spell(label).into());
                        writeln!(f, "\t{inst}")?;
                    }
                }
            }
        }
        Ok(())
    }
}
