//! Loops as `for` and `while`.

use rustc_hash::FxHashSet;
use terminac_mir::*;

use super::{Built, Exits, Unstructured};
use crate::c::ast::{Expr, Loop, Stmt, VarId};
use crate::c::writer::Writer;

impl Writer<'_, '_> {
    /// Writes the loop that starts at `header`. Returns the block that comes next at this level.
    pub(super) fn natural_loop(&mut self, header: BlockId, outer: Exits) -> Built<Option<BlockId>> {
        let exit = self.first_exit(&self.loop_blocks(header)?);
        let exits = Exits { follow: Some(header), header: Some(header), exit, ..Exits::default() };
        self.flush_all();
        let (body, built) = self.nested(|this| this.sequence(header, exits));
        built?;
        let tidied = self.tidy_loop(body);
        self.out.push(Stmt::Loop(Box::new(tidied)));

        let Some(exit) = exit else { return Ok(None) };
        let is_written_elsewhere = outer.exit == Some(exit) || outer.follow == Some(exit);
        if self.cfg.dominates(header, exit) && !is_written_elsewhere {
            return Ok(Some(exit));
        }
        if outer.captures {
            return Err(Unstructured);
        }
        self.leave_to(exit, outer)?;
        Ok(None)
    }

    /// The blocks of a loop. This fails if the loop can be entered other than by its header.
    fn loop_blocks(&self, header: BlockId) -> Built<FxHashSet<BlockId>> {
        let mut inside = FxHashSet::from_iter([header]);
        let mut pending = self.cfg.predecessors(header).to_vec();
        pending.retain(|&from| self.cfg.is_back_edge(from, header));
        while let Some(block) = pending.pop() {
            if !self.cfg.dominates(header, block) {
                return Err(Unstructured);
            }
            if inside.insert(block) {
                pending.extend(self.cfg.predecessors(block));
            }
        }
        Ok(inside)
    }

    /// The block that the earliest edge out of a loop leads to. `break` will go there.
    fn first_exit(&self, inside: &FxHashSet<BlockId>) -> Option<BlockId> {
        let mut ways_out = Vec::new();
        for &from in inside {
            for edge in self.body.blocks[from].terminator.edges() {
                if !inside.contains(&edge.block) {
                    ways_out.push((from, edge.block));
                }
            }
        }
        let ranks = |&(from, to): &(BlockId, BlockId)| (self.cfg.rank(from), self.cfg.rank(to));
        ways_out.into_iter().min_by_key(ranks).map(|(_, to)| to)
    }

    /// Moves the opening test, the closing increment and the counter's first value into the `for`.
    fn tidy_loop(&mut self, mut body: Vec<Stmt>) -> Loop {
        let mut tidied = Loop::default();
        if body.first().is_some_and(Stmt::is_loop_test)
            && let Stmt::If(condition, ..) = body.remove(0)
        {
            tidied.condition = Some(condition);
        }
        // In a `for`, a `continue` would run the increment that it now skips.
        if let Some(counter) = body.last().and_then(incremented)
            && let Some(Stmt::Assign(Expr::Var(started), _)) = self.out.last()
            && *started == counter
            && !continues(&body)
        {
            tidied.counter = Some(counter);
            tidied.start.extend(self.out.pop());
            body.pop();
        }
        Loop { body, ..tidied }
    }
}

/// The variable that a statement adds one to, if that is all that it does.
fn incremented(stmt: &Stmt) -> Option<VarId> {
    let Stmt::Assign(Expr::Var(var), value) = stmt else { return None };
    let sum = if let Expr::Cast(_, sum) = value { sum } else { value };
    let Expr::Binary("+", current, step) = sum else { return None };
    let is_one = matches!(&**step, Expr::Atom(one) if one == "1" || one == "1U");
    if **current == Expr::Var(*var) && is_one { Some(*var) } else { None }
}

/// Whether a `continue` among these statements belongs to the loop around them.
fn continues(stmts: &[Stmt]) -> bool {
    stmts.iter().any(|stmt| match stmt {
        Stmt::Continue => true,
        Stmt::If(_, then, otherwise) => continues(then) || continues(otherwise),
        Stmt::Switch(_, cases) => cases.iter().any(|case| continues(&case.body)),
        _ => false,
    })
}
