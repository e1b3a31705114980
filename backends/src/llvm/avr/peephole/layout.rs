//! Blocks back to text, with the shortest branches that reach.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::code::{Exit, Function};
use super::instruction::Instruction;

/// In words from the start of a block's ending. A conditional branch comes first in one.
const BRANCH_REACH: usize = 63;
const JUMP_REACH: usize = 2040;
const BRANCH_TO_JUMP_REACH: usize = 58;

/// One try at placing the blocks.
struct Layout<'l> {
    function: &'l Function,
    name: &'l str,
    has_jmp: bool,
    /// In words: where each block starts, and where its ending does.
    starts: Vec<usize>,
    ends: Vec<usize>,
    /// The jumps written so far, each as the block that it ends and its target.
    jumps: Vec<(usize, usize)>,
}

/// Lines, each with its size in words.
type Lines = Vec<(String, usize)>;

impl Layout<'_> {
    fn jump(&mut self, at: usize, to: usize) -> Lines {
        let is_far = self.has_jmp && self.starts[to].abs_diff(self.ends[at]) > JUMP_REACH;
        let (name, mnemonic) = (self.name, if is_far { "jmp" } else { "rjmp" });
        self.jumps.push((at, to));
        vec![
            (format!(".L{name}.{at}.{to}:"), 0),
            (format!("{mnemonic}\t.L{name}.{to}"), 1 + usize::from(is_far)),
        ]
    }

    /// A label within a branch's reach that leads to a block. The way to a trap may take in another jump.
    fn near(&self, at: usize, to: usize) -> Option<String> {
        if self.starts[to].abs_diff(self.ends[at]) <= BRANCH_REACH {
            return Some(format!(".L{}.{to}", self.name));
        }
        let blocks = &self.function.blocks;
        let is_cold = [to]
            .into_iter()
            .chain(blocks[to].exit.targets())
            .any(|block| blocks[block].exit == Exit::Unreachable)
            && blocks[to].exit.targets().len() < 2;
        let mut recent = self
            .jumps
            .iter()
            .rev()
            .take_while(|&&(from, _)| self.ends[at] - self.ends[from] <= BRANCH_TO_JUMP_REACH);
        recent
            .find(|&&(_, target)| target == to && is_cold)
            .map(|(from, _)| format!(".L{}.{from}.{to}", self.name))
    }

    /// Whether a block's branch only passes over one short instruction.
    fn skips_next(&self, at: usize) -> bool {
        let blocks = &self.function.blocks;
        let mut targets = blocks[at].exit.targets();
        targets.sort_unstable();
        targets == [at + 1, at + 2]
            && blocks[at + 1].exit == Exit::Jump(at + 2)
            && matches!(&blocks[at + 1].code[..], [only] if only.words() == 1 && only.width() == 1)
    }

    fn ending(&mut self, at: usize) -> Lines {
        let (test, first, second) = match self.function.blocks[at].exit {
            Exit::Jump(to) if to != at + 1 => return self.jump(at, to),
            Exit::Jump(_) | Exit::Unreachable => return Vec::new(),
            Exit::Return { from_interrupt } => {
                return vec![(if from_interrupt { "reti" } else { "ret" }.to_owned(), 1)];
            }
            // Reading a port may matter even when its value does not.
            Exit::Branch(ref test, first, second) if first == second => {
                return [vec![(test.0.to_string(), 1), ("nop".to_owned(), 1)], self.jump(at, first)].concat();
            }
            Exit::Branch(ref test, first, second) => (test, first, second),
        };
        let swaps = first == at + 1
            || second != at + 1 && self.near(at, first).is_none() && self.near(at, second).is_some();
        let (test, taken, other) =
            if swaps { (test.opposite(), second, first) } else { (test.clone(), first, second) };
        let mut lines = match self.near(at, taken) {
            _ if test.skips() && self.skips_next(at) => return vec![(test.opposite().0.to_string(), 1)],
            _ if test.skips() => [vec![(test.0.to_string(), 1)], self.jump(at, taken)].concat(),
            Some(label) => vec![(format!("{}\t{label}", test.0), 1)],
            None => {
                let past = format!(".L{}.{at}.on", self.name);
                [
                    vec![(format!("{}\t{past}", test.opposite().0), 1)],
                    self.jump(at, taken),
                    vec![(past + ":", 0)],
                ]
                .concat()
            }
        };
        if other != at + 1 {
            lines.extend(self.jump(at, other));
        }
        lines
    }
}

impl Function {
    pub fn print(&self, name: &str, has_jmp: bool) -> String {
        let sizes: Vec<usize> =
            self.blocks.iter().map(|block| block.code.iter().map(Instruction::words).sum()).collect();
        // Room for an ending only ever grows, so the distances settle.
        let mut room = vec![0; sizes.len()];
        let endings = loop {
            let mut starts = vec![0];
            sizes
                .iter()
                .zip(&room)
                .for_each(|(size, room)| starts.push(starts[starts.len() - 1] + size + room));
            let ends = starts.iter().zip(&sizes).map(|(start, size)| start + size).collect();
            let mut layout = Layout { function: self, name, has_jmp, starts, ends, jumps: Vec::new() };
            let (endings, before): (Vec<Lines>, _) =
                ((0..sizes.len()).map(|at| layout.ending(at)).collect(), room.clone());
            room.iter_mut().zip(&endings).for_each(|(room, lines)| {
                *room = lines.iter().map(|(_, words)| words).sum::<usize>().max(*room)
            });
            if room == before {
                break endings;
            }
        };
        let mentioned: FxHashSet<&str> =
            endings.iter().flatten().filter_map(|(line, _)| line.split('\t').nth(1)).collect();
        let mut text = String::new();
        for (at, (block, ending)) in self.blocks.iter().zip(&endings).enumerate() {
            let code = block.code.iter().map(Instruction::to_string);
            for line in [format!(".L{name}.{at}:")]
                .into_iter()
                .chain(code)
                .chain(ending.iter().map(|(line, _)| line.clone()))
            {
                let _ = match line.strip_suffix(':') {
                    Some(label) if !mentioned.contains(label) => Ok(()),
                    Some(_) => writeln!(text, "{line}"),
                    None => writeln!(text, "\t{}", line.trim_end()),
                };
            }
        }
        text
    }
}
