//! A control-flow graph as `if`, `switch` and `for`.
//!
//! The shape comes from the dominator tree: the arms of a branch meet again at the one block that
//! it dominates and that has several ways in. Whatever a front end lowers has this form. Any other
//! graph becomes a state machine, which is a loop around a `switch` on the next block. So there is
//! never a `goto`.

mod branches;
mod loops;

use terminac_mir::analysis::Effects;
use terminac_mir::*;

use super::ast::{Case, Expr, Loop, Stmt, VarId};
use super::writer::Writer;

/// The graph cannot be written as nested statements.
pub struct Unstructured;

type Built<T = ()> = Result<T, Unstructured>;

/// Where control can go from the statements being written, without a `goto`.
#[derive(Clone, Copy, Default)]
struct Exits {
    /// The block that control reaches by running off the end of the statements.
    follow: Option<BlockId>,
    /// The header of the innermost loop, which `continue` reaches.
    header: Option<BlockId>,
    /// The block after the innermost loop, which `break` reaches.
    exit: Option<BlockId>,
    /// Whether `break` would leave a `switch` here, and not the loop.
    in_switch: bool,
    /// Whether the caller wants the argument of the jump to `follow` as an expression. That jump is
    /// then not written.
    captures: bool,
    /// In a state machine, this variable holds the number of the next block.
    state: Option<VarId>,
}

impl Writer<'_, '_> {
    /// Writes the function as nested statements.
    pub fn write_structured(&mut self) -> Built {
        self.sequence(self.body.entry(), Exits::default())?;
        Ok(())
    }

    /// Writes the function as a loop around a `switch` that has a case for each block.
    pub fn write_state_machine(&mut self) {
        let state = self.add_var(None, TypeId::USIZE, "step");
        let exits = Exits { state: Some(state), ..Exits::default() };
        let mut cases = Vec::new();
        for block in self.cfg.order.clone() {
            // Setting the state can reach any block, so this never fails.
            let (body, _) = self.nested(|this| {
                this.instructions(block);
                this.terminator(block, exits)
            });
            let labels = vec![self.state_of(block)];
            cases.push(Case { labels, is_default: cases.is_empty(), body });
        }
        let body = vec![Stmt::Switch(Expr::Var(state), cases)];
        self.out.push(Stmt::Assign(Expr::Var(state), self.state_of(self.body.entry())));
        self.out.push(Stmt::Loop(Box::new(Loop { body, ..Loop::default() })));
    }

    fn state_of(&self, block: BlockId) -> Expr {
        Expr::atom(format!("{}U", self.cfg.rank(block)))
    }

    /// The number of ways into a block, apart from the edges that repeat a loop.
    fn entrances(&self, block: BlockId) -> usize {
        let predecessors = self.cfg.predecessors(block);
        predecessors.iter().filter(|&&from| !self.cfg.is_back_edge(from, block)).count()
    }

    /// Writes `first` and all that follows it at this level. Returns the argument that
    /// [`Exits::captures`] asks for.
    fn sequence(&mut self, first: BlockId, exits: Exits) -> Built<Option<Expr>> {
        let mut next = Some(first);
        while let Some(block) = next {
            if self.cfg.is_loop_header(block) && exits.header != Some(block) {
                next = self.natural_loop(block, exits)?;
                continue;
            }
            self.instructions(block);
            if exits.captures
                && let Terminator::Jump(edge) = &self.body.blocks[block].terminator
                && exits.follow == Some(edge.block)
            {
                self.gather(&edge.args, Effects::default());
                return Ok(Some(self.value(edge.args[0])));
            }
            next = self.terminator(block, exits)?;
        }
        Ok(None)
    }

    /// Writes a block's terminator. Returns the block that comes next at this level.
    fn terminator(&mut self, block: BlockId, outer: Exits) -> Built<Option<BlockId>> {
        let terminator = &self.body.blocks[block].terminator;
        self.position = self.body.blocks[block].end;
        let merge = self.merge_block(block, outer)?;
        if let Terminator::Jump(edge) = terminator {
            return self.take_edge(edge, outer);
        }
        self.gather(terminator.operand().as_slice(), Effects::default());
        match terminator {
            Terminator::Branch(condition, edges) => {
                return self.branch(block, *condition, &edges[..], merge, outer);
            }
            Terminator::Switch { value, cases, edges } => {
                self.switch(block, *value, cases, edges, outer.for_arms(merge))?;
            }
            Terminator::Return(value) => {
                let value = value.zip(self.result_type).map(|(value, ty)| self.operand(value, ty));
                self.emit(Stmt::Return(value));
            }
            // An endless loop shows a C compiler that control goes no further.
            Terminator::Unreachable if !self.ends_by_diverging(block) => {
                self.emit(Stmt::Loop(Box::default()));
            }
            Terminator::Unreachable | Terminator::Jump(_) => self.flush_all(),
        }
        Ok(merge)
    }

    /// The block at which the arms of `block`'s terminator meet again, if they do.
    fn merge_block(&self, block: BlockId, outer: Exits) -> Built<Option<BlockId>> {
        if outer.state.is_some() {
            return Ok(None);
        }
        let mut merge = None;
        for &child in self.cfg.children(block) {
            if self.entrances(child) > 1 && outer.exit != Some(child) {
                if merge.is_some() {
                    return Err(Unstructured);
                }
                merge = Some(child);
            }
        }
        Ok(merge)
    }

    /// Whether a block's last instruction calls a function that never returns.
    fn ends_by_diverging(&self, block: BlockId) -> bool {
        let Some(last) = self.body.blocks[block].insts.last() else { return false };
        let Op::Call { callee, .. } = last.op else { return false };
        self.context.module.functions[callee].purpose == Purpose::Diverges
    }

    /// Goes along an edge. Returns its block if that is to be written next.
    fn take_edge(&mut self, edge: &Edge, exits: Exits) -> Built<Option<BlockId>> {
        self.pass_arguments(edge);
        let is_written_elsewhere = exits.state.is_some()
            || [exits.follow, exits.header, exits.exit].contains(&Some(edge.block))
            || self.entrances(edge.block) != 1
            || self.is_outer_header(edge.block, exits);
        if is_written_elsewhere {
            self.leave_to(edge.block, exits)?;
            return Ok(None);
        }
        Ok(Some(edge.block))
    }

    /// Assigns an edge's arguments to the variables of its block's parameters.
    fn pass_arguments(&mut self, edge: &Edge) {
        let params = &self.body.blocks[edge.block].params;
        if params.len() > 1 {
            self.settle();
        } else {
            self.gather(&edge.args, Effects::default());
        }
        let mut moves: Vec<(VarId, Expr)> = Vec::new();
        for (&param, &arg) in params.iter().zip(&edge.args) {
            if param == arg {
                continue;
            }
            let mut value = self.operand(arg, self.body.ty(param));
            // The arguments pass all at once, so one must not read a parameter already assigned.
            if moves.iter().any(|&(assigned, _)| value.mentions(assigned)) {
                let saved = Expr::Var(self.add_var(None, self.body.ty(param), "next"));
                self.emit(Stmt::Assign(saved.clone(), value));
                value = saved;
            }
            moves.push((self.var_for(param), value));
        }
        for (param, value) in moves {
            self.emit(Stmt::Assign(Expr::Var(param), value));
        }
    }

    /// Whether this is the header of a loop further out than the innermost.
    fn is_outer_header(&self, block: BlockId, exits: Exits) -> bool {
        exits.header.is_some_and(|header| self.cfg.dominates(block, header))
    }

    /// Transfers control to a block that is written elsewhere.
    fn leave_to(&mut self, block: BlockId, exits: Exits) -> Built {
        let stmt = if let Some(state) = exits.state {
            Stmt::Assign(Expr::Var(state), self.state_of(block))
        } else if exits.follow == Some(block) {
            return Ok(());
        } else if exits.header == Some(block) {
            Stmt::Continue
        } else if exits.exit == Some(block) && !exits.in_switch {
            Stmt::Break
        } else {
            return Err(Unstructured);
        };
        self.emit(stmt);
        Ok(())
    }
}

impl Exits {
    /// The exits of the arms of a branch or a switch that stands among these statements.
    fn for_arms(self, merge: Option<BlockId>) -> Self {
        Self { follow: merge.or(self.follow), captures: false, ..self }
    }
}
