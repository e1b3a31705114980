//! The lines of one function to its graph.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::table::Role;
use crate::{
    Bit, Block, BlockId, Core, Effects, Exit, Instruction, Opaque, Opcode, Operand, Places,
    Signature, Signatures,
};

/// Starts inline assembly that may be improved like any other code. The rest is timed, and is kept.
pub const PLAIN_MARK: &str = ".Lplain = 0";

enum Statement<'t> {
    Label(&'t str),
    Code(Instruction),
}

/// Builds the blocks of a function from its lines. The error says what is wrong with it.
pub fn read(lines: &[&str], core: &Core, signatures: &Signatures) -> Result<Vec<Block>, String> {
    let statements = statements(lines, core)?;
    let targets: FxHashSet<Rc<str>> = statements.iter().filter_map(target).collect();
    let mut graph = Graph::new();
    for statement in statements {
        match statement {
            Statement::Label(label) if targets.contains(label) => graph.label(label)?,
            // Only the debug information can refer to any other label.
            Statement::Label(label) if label.starts_with(".LBB") => {}
            Statement::Label(label) => graph.add(note(&format!("{label}:")))?,
            Statement::Code(inst) if inst.role() == Role::Calls => {
                graph.call(inst, core, signatures)?
            }
            Statement::Code(inst) => graph.add(inst)?,
        }
    }
    graph.finish()
}

fn target(statement: &Statement<'_>) -> Option<Rc<str>> {
    let Statement::Code(inst) = statement else { return None };
    match (inst.role(), &inst.operands) {
        (Role::Jumps, [Operand::Symbol(label), _])
        | (Role::Branches, [_, Operand::Symbol(label)]) => Some(label.clone()),
        _ => None,
    }
}

fn opaque(opcode: Opcode, text: String, words: u32, effects: Effects) -> Instruction {
    Instruction::new(
        opcode,
        Operand::Opaque(Rc::new(Opaque { text, words, effects })),
        Operand::Absent,
    )
}

fn note(text: &str) -> Instruction {
    opaque(Opcode::Note, text.to_owned(), 0, Effects { acts: true, ..Effects::default() })
}

pub fn without_comment(line: &str) -> &str {
    line.split(';').next().unwrap_or_default().trim()
}

fn statements<'t>(lines: &[&'t str], core: &Core) -> Result<Vec<Statement<'t>>, String> {
    let mut found = Vec::new();
    let mut lines = lines.iter().map(|line| line.trim());
    while let Some(line) = lines.next() {
        if line != ";APP" {
            found.extend(statement(line, core)?);
            continue;
        }
        let inline = lines.by_ref().take_while(|&line| line != ";NO_APP").map(without_comment);
        let inline: Vec<&str> = inline.filter(|line| !line.is_empty()).collect();
        match inline.split_first() {
            Some((&PLAIN_MARK, rest)) => {
                for line in rest {
                    found.extend(statement(line, core)?);
                }
            }
            Some(_) => found.push(Statement::Code(verbatim(&inline, core)?)),
            None => {}
        }
    }
    Ok(found)
}

fn statement<'t>(line: &'t str, core: &Core) -> Result<Option<Statement<'t>>, String> {
    // A file's name may hold a semicolon, so debug directives are kept whole.
    const DEBUG_DIRECTIVES: [&str; 5] = [".loc\t", ".loc ", ".file\t", ".file ", ".cfi_"];
    if DEBUG_DIRECTIVES.iter().any(|directive| line.starts_with(directive)) {
        return Ok(Some(Statement::Code(note(line))));
    }
    let line = without_comment(line);
    if line.is_empty() {
        return Ok(None);
    }
    if let Some(label) = line.strip_suffix(':') {
        return Ok(Some(Statement::Label(label)));
    }
    match Instruction::parse(line, core) {
        Some(inst) => Ok(Some(Statement::Code(inst))),
        None => Err(format!("has the line `{line}`, which is not understood")),
    }
}

/// Joins inline assembly into one instruction, which has the effects of all its parts.
fn verbatim(lines: &[&str], core: &Core) -> Result<Instruction, String> {
    let zero = Places::register(core.zero());
    let is_own = |label: Rc<str>| lines.iter().any(|line| line.strip_suffix(':') == Some(&label));
    let mut words = 0;
    let mut reads = zero;
    let mut spoils = Places::NONE;
    for line in lines {
        let Some(statement) = statement(line, core)? else { continue };
        let stays_inside = target(&statement).is_some_and(is_own);
        let Statement::Code(inst) = statement else { continue };
        if !inst.runs_on(core) {
            return Err(format!("has `{line}`, which this device cannot run"));
        }
        words += inst.words();
        reads |= inst.effects().reads;
        spoils |= inst.effects().spoils;
        if matches!(inst.role(), Role::Jumps | Role::Branches | Role::Returns) && !stays_inside {
            reads = Places::ALL;
            spoils = Places::ALL;
        }
    }
    // Inline assembly has to leave the zero register as it found it, as a function does.
    let effects = Effects { reads, writes: Places::NONE, spoils: spoils - zero, acts: true };
    Ok(opaque(Opcode::Verbatim, lines.join("\n\t"), words, effects))
}

/// A graph that is being built. Its last block is still open.
struct Graph<'t> {
    blocks: Vec<Block>,
    labels: FxHashMap<&'t str, BlockId>,
    /// The targets that wait for a label's block to be known. Each is given as a block, an index
    /// among the targets of its exit, and the label.
    mentions: Vec<(BlockId, usize, Rc<str>)>,
    /// The bit that a skip has just tested, and the value of it that skips.
    skip: Option<(Bit, bool)>,
}

impl<'t> Graph<'t> {
    fn new() -> Self {
        Self {
            blocks: vec![Block::default()],
            labels: FxHashMap::default(),
            mentions: Vec::new(),
            skip: None,
        }
    }

    fn open(&self) -> BlockId {
        self.blocks.len() - 1
    }

    fn close(&mut self, exit: Exit) {
        let open = self.open();
        self.blocks[open].exit = exit;
        self.blocks.push(Block::default());
    }

    /// Closes the open block with a branch, to a label if `bit` has `value` and onward if not.
    fn branch(&mut self, bit: Bit, value: bool, label: Rc<str>) {
        self.mentions.push((self.open(), usize::from(!value), label));
        self.close(Exit::Branch(bit, [self.open() + 1; 2]));
    }

    fn label(&mut self, label: &'t str) -> Result<(), String> {
        if self.skip.is_some() {
            return Err(format!("skips the instruction at `{label}`, to which it also jumps"));
        }
        self.close(Exit::Jump(self.open() + 1));
        self.labels.insert(label, self.open());
        Ok(())
    }

    fn call(
        &mut self,
        inst: Instruction,
        core: &Core,
        signatures: &Signatures,
    ) -> Result<(), String> {
        let callee = inst.operands[0].to_string();
        let signature = signatures.get(&callee);
        let is_certain = self.skip.is_none();
        self.add(opaque(inst.opcode, callee, 0, Signature::call_effects(signature, core)))?;
        if is_certain && signature.is_some_and(|signature| !signature.returns) {
            self.close(Exit::Unreachable);
        }
        Ok(())
    }

    fn add(&mut self, inst: Instruction) -> Result<(), String> {
        let unknown = || format!("has `{inst}`, whose flow of control is not understood");
        let skip = if inst.opcode == Opcode::Note { None } else { self.skip.take() };
        let open = self.open();
        match (inst.role(), &inst.operands, skip) {
            (Role::Jumps, [Operand::Symbol(label), _], Some((bit, skipping))) => {
                self.branch(bit, !skipping, label.clone());
            }
            (Role::Jumps, [Operand::Symbol(label), _], None) => {
                self.mentions.push((open, 0, label.clone()));
                self.close(Exit::Jump(open + 1));
            }
            (Role::Branches, [_, Operand::Symbol(label)], None) => {
                let (bit, value) = Bit::tested_by(&inst).ok_or_else(unknown)?;
                self.branch(bit, value, label.clone());
            }
            (Role::Skips, _, None) => self.skip = Some(Bit::tested_by(&inst).ok_or_else(unknown)?),
            (Role::Returns, _, None) if inst.opcode == Opcode::Ret => self.close(Exit::Return),
            (Role::Returns, _, None) => self.close(Exit::ReturnFromInterrupt),
            (Role::Jumps | Role::Branches | Role::Skips | Role::Returns, ..) => {
                return Err(unknown());
            }
            (.., Some(_)) if inst.opcode == Opcode::Verbatim => return Err(unknown()),
            (.., Some((bit, skipping))) => {
                let targets = if skipping { [open + 2, open + 1] } else { [open + 1, open + 2] };
                self.close(Exit::Branch(bit, targets));
                self.blocks[open + 1].code.push(inst);
                self.close(Exit::Jump(open + 2));
            }
            (.., None) => self.blocks[open].code.push(inst),
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Block>, String> {
        if self.skip.is_some() {
            return Err("ends with a skip".to_owned());
        }
        for (block, at, label) in self.mentions {
            let target = self
                .labels
                .get(&*label)
                .ok_or_else(|| format!("jumps out of itself, to `{label}`"))?;
            self.blocks[block].exit.targets_mut()[at] = *target;
        }
        Ok(self.blocks)
    }
}
