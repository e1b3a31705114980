//! A function as blocks, read from text.

use rustc_hash::FxHashMap;

use super::instruction::*;
use super::{PLAIN_MARK, Signature, Signatures};

pub struct Function {
    /// In the order of the text. The first is the entry, and nothing jumps to it.
    pub blocks: Vec<Block>,
    pub signature: Signature,
}

#[derive(Clone, Default)]
pub struct Block {
    pub code: Vec<Instruction>,
    pub exit: Exit,
}

#[derive(Clone, Default, PartialEq)]
pub enum Exit {
    Jump(usize),
    /// To the first block if the test holds, otherwise to the second.
    Branch(Test, usize, usize),
    Return {
        from_interrupt: bool,
    },
    #[default]
    Unreachable,
}

/// A conditional branch, or an instruction that skips when the test does *not* hold.
#[derive(Clone, PartialEq)]
pub struct Test(pub Instruction);

const OPPOSITES: [(&str, &str, Places); 9] = [
    ("breq", "brne", ZERO),
    ("brlo", "brsh", CARRY),
    ("brcs", "brcc", CARRY),
    ("brmi", "brpl", NEGATIVE),
    ("brlt", "brge", SIGN),
    ("brvs", "brvc", OVERFLOW),
    ("brts", "brtc", TRANSFER),
    ("sbrc", "sbrs", 0),
    ("sbic", "sbis", 0),
];

impl Test {
    fn row(name: &str) -> Option<(&'static str, Places)> {
        OPPOSITES.into_iter().find_map(|(a, b, flag)| {
            [(a, b), (b, a)].into_iter().find(|&(own, _)| own == name).map(|(_, other)| (other, flag))
        })
    }

    pub fn opposite(&self) -> Self {
        Self(Instruction::new(
            Self::row(&self.0.name).map_or("", |(other, _)| other),
            self.0.operands.clone(),
        ))
    }

    pub fn skips(&self) -> bool {
        !self.0.operands.is_empty()
    }

    pub fn reads(&self) -> Places {
        Self::row(&self.0.name).map_or(FLAGS, |(_, flag)| flag)
            | self.0.register(0).map_or(0, |register| span(register, 1))
    }
}

impl Exit {
    pub fn targets(&self) -> Vec<usize> {
        match *self {
            Self::Jump(only) => vec![only],
            Self::Branch(_, first, second) => vec![first, second],
            _ => Vec::new(),
        }
    }

    pub fn retarget(&mut self, mut new: impl FnMut(usize) -> usize) {
        match self {
            Self::Jump(only) => *only = new(*only),
            Self::Branch(_, first, second) => (*first, *second) = (new(*first), new(*second)),
            _ => {}
        }
    }
}

/// The lines without their comments, with timed inline assembly joined into one.
fn statements(lines: &[&str]) -> Vec<String> {
    let (mut found, mut lines) = (Vec::new(), lines.iter().map(|line| line.trim()));
    let bare = |line: &str| Some(line.split(';').next()?.trim().to_owned()).filter(|line| !line.is_empty());
    while let Some(line) = lines.next() {
        if line != ";APP" {
            found.extend(bare(line));
            continue;
        }
        let inline: Vec<String> =
            lines.by_ref().take_while(|&line| line != ";NO_APP").filter_map(bare).collect();
        match inline.split_first() {
            Some((first, rest)) if first == PLAIN_MARK => found.extend_from_slice(rest),
            Some(_) => found.push(inline.join("\n\t") + "\n"),
            None => {}
        }
    }
    found
}

impl Function {
    pub fn parse(lines: &[&str], signature: Signature, signatures: &Signatures) -> Option<Self> {
        let mut blocks = vec![Block { code: Vec::new(), exit: Exit::Jump(1) }, Block::default()];
        let (mut labels, mut mentions) = (FxHashMap::default(), Vec::new());
        let statements = statements(lines);
        let mut statements = statements.iter();
        while let Some(statement) = statements.next() {
            let (here, next) = (blocks.len() - 1, blocks.len());
            if statement.ends_with('\n') {
                blocks[here].code.push(Instruction::new(statement, []));
                continue;
            }
            let inst = Instruction::parse(statement, signatures);
            let mut mention = |jump: &str| {
                let (name, label) = jump.split_once(char::is_whitespace)?;
                mentions.push((here, label.trim().to_owned()));
                (matches!(name, "rjmp" | "jmp") || name.starts_with("br")).then_some(usize::MAX)
            };
            blocks[here].exit = match &*inst.name {
                _ if let Some(label) = statement.strip_suffix(':') => {
                    labels.insert(label.to_owned(), next);
                    Exit::Jump(next)
                }
                "ret" | "reti" => Exit::Return { from_interrupt: inst.name == "reti" },
                "rjmp" | "jmp" => Exit::Jump(mention(statement)?),
                name if let Some((_, flag)) = Test::row(name) => match flag {
                    0 => Exit::Branch(
                        Test(inst),
                        mention(statements.next().filter(|jump| jump.contains("jmp\t"))?)?,
                        next,
                    ),
                    _ => Exit::Branch(Test(Instruction::new(name, [])), mention(statement)?, next),
                },
                name if name.starts_with(['.'])
                    || name.starts_with("br")
                    || name.ends_with("ijmp")
                    || name == "cpse" =>
                {
                    return None;
                }
                _ => {
                    let diverges = matches!(&inst.operands[..], [Operand::Symbol(callee)] if signatures.get(callee).is_some_and(|callee| !callee.returns));
                    blocks[here].code.push(inst);
                    if !diverges {
                        continue;
                    }
                    Exit::Unreachable
                }
            };
            blocks.push(Block::default());
        }
        for (block, label) in mentions {
            let target = *labels.get(&label)?;
            blocks[block].exit.retarget(|old| if old == usize::MAX { target } else { old });
        }
        Some(Self { blocks, signature })
    }

    pub fn predecessors(&self) -> Vec<Vec<usize>> {
        let mut found = vec![Vec::new(); self.blocks.len()];
        for (from, block) in self.blocks.iter().enumerate() {
            block.exit.targets().into_iter().for_each(|target| found[target].push(from));
        }
        found
    }

    /// The reachable blocks, each before its successors except round loops.
    pub fn order(&self) -> Vec<usize> {
        let search = terminac_base::graph::search(self.blocks.len(), [0], |block| {
            self.blocks[block].exit.targets().into_iter()
        });
        search.postorder.into_iter().rev().collect()
    }

    /// Goes straight past empty blocks, joins straight runs, and drops what nothing reaches.
    pub fn simplify_flow(&mut self) {
        const LONGEST_CHAIN: usize = 8;
        for at in 0..self.blocks.len() {
            let mut exit = self.blocks[at].exit.clone();
            let through = |target: usize, _| match self.blocks[target] {
                Block { ref code, exit: Exit::Jump(next) } if code.is_empty() => next,
                _ => target,
            };
            exit.retarget(|target| (0..LONGEST_CHAIN).fold(target, through));
            self.blocks[at].exit = match exit {
                Exit::Branch(ref test, first, second)
                    if first == second && !test.0.name.starts_with("sbi") =>
                {
                    Exit::Jump(first)
                }
                other => other,
            };
        }
        self.drop_unreachable();
        let predecessors = self.predecessors();
        for at in 0..self.blocks.len() {
            while let Exit::Jump(next) = self.blocks[at].exit
                && next > at
                && predecessors[next].len() == 1
            {
                let Block { code, exit } = std::mem::take(&mut self.blocks[next]);
                self.blocks[at].code.extend(code);
                self.blocks[at].exit = exit;
            }
        }
        self.drop_unreachable();
    }

    fn drop_unreachable(&mut self) {
        let mut kept = self.order();
        kept.sort_unstable();
        self.blocks = kept.iter().map(|&at| std::mem::take(&mut self.blocks[at])).collect();
        self.blocks
            .iter_mut()
            .for_each(|block| block.exit.retarget(|old| kept.partition_point(|&other| other < old)));
    }
}
