//! Branches as `if`, `&&`, `||` and `switch`.

use rustc_hash::FxHashMap;
use terminac_mir::*;

use super::{Built, Exits, Unstructured};
use crate::c::ast::{Case, Expr, Logical, Stmt};
use crate::c::uses::ShortCircuit;
use crate::c::writer::Writer;

impl Writer<'_, '_> {
    /// Writes the branch that ends `block`, and whose arms meet at `merge`. Returns the block that
    /// comes next at this level.
    pub(super) fn branch(
        &mut self,
        block: BlockId,
        condition: Value,
        edges: &[Edge],
        merge: Option<BlockId>,
        outer: Exits,
    ) -> Built<Option<BlockId>> {
        let if_true = &edges[0];
        let if_false = &edges[1];
        if if_true.block == if_false.block && outer.state.is_none() {
            return Err(Unstructured);
        }
        let exits = outer.for_arms(merge);
        let condition = self.value(condition);
        if let Some(circuit) = ShortCircuit::at(self.body, &self.cfg, block)
            && merge == Some(circuit.after)
        {
            self.logical_operator(condition, circuit, exits)?;
            return Ok(merge);
        }
        self.flush_all();
        // A test that leaves the loop is a guard clause, and the rest goes on at this level.
        let is_guard = outer.exit == Some(if_false.block) && merge.is_none();
        let then = if is_guard { Vec::new() } else { self.arm(if_true, exits)? };
        let otherwise = self.arm(if_false, exits)?;
        self.mark_line(self.body.blocks[block].end);
        self.out.push(Stmt::If(condition, then, otherwise));
        if is_guard { self.take_edge(if_true, outer) } else { Ok(merge) }
    }

    /// The statements that an edge leads to.
    fn arm(&mut self, edge: &Edge, exits: Exits) -> Built<Vec<Stmt>> {
        let (stmts, built) = self.nested(|this| {
            if let Some(block) = this.take_edge(edge, exits)? {
                this.sequence(block, exits)?;
            }
            Ok(())
        });
        built?;
        Ok(stmts)
    }

    /// Writes `&&` or `||`. If its right side needs statements, it becomes an `if`.
    fn logical_operator(&mut self, left: Expr, circuit: ShortCircuit, exits: Exits) -> Built {
        let result = self.body.blocks[circuit.after].params[0];
        let left_summary = self.gathered;
        let capturing = Exits { captures: true, ..exits };
        let (mut stmts, right) = self.nested(|this| this.sequence(circuit.right, capturing));
        match right? {
            Some(right) if stmts.is_empty() => {
                self.gathered.include(left_summary);
                let both = self.logical(circuit.op, left, right);
                self.define(result, circuit.after, both);
            }
            right => {
                let result = Expr::Var(self.var_for(result));
                if let Some(right) = right {
                    stmts.push(Stmt::Assign(result.clone(), right));
                }
                self.emit(Stmt::Assign(result.clone(), left));
                let is_undecided = match circuit.op {
                    Logical::And => result,
                    Logical::Or => result.negated(),
                };
                self.emit(Stmt::If(is_undecided, stmts, Vec::new()));
            }
        }
        Ok(())
    }

    /// Writes the switch that ends `block`. The edge after those of the `cases` is the default.
    pub(super) fn switch(
        &mut self,
        block: BlockId,
        value: Value,
        cases: &[Value],
        edges: &[Edge],
        exits: Exits,
    ) -> Built {
        let value = self.value(value);
        self.flush_all();
        let arms = self.switch_arms(cases, edges, Exits { in_switch: true, ..exits })?;
        self.mark_line(self.body.blocks[block].end);
        self.out.push(Stmt::Switch(value, arms));
        Ok(())
    }

    /// Edges that pass the same arguments to the same block share one arm.
    fn switch_arms(&mut self, cases: &[Value], edges: &[Edge], exits: Exits) -> Built<Vec<Case>> {
        let mut arms: Vec<Case> = Vec::new();
        // For each block, this has the first edge that leads there, and the index of its arm.
        let mut first_to: FxHashMap<BlockId, (&Edge, usize)> = FxHashMap::default();
        for (at, edge) in edges.iter().enumerate() {
            let arm = match first_to.get(&edge.block) {
                Some(&(first, arm)) if first.args == edge.args => arm,
                // The block is written inside the first edge's arm, where this one cannot reach it.
                Some(_) if self.entrances(edge.block) == 1 && exits.state.is_none() => {
                    return Err(Unstructured);
                }
                _ => {
                    let arm = arms.len();
                    first_to.entry(edge.block).or_insert((edge, arm));
                    let body = self.arm(edge, exits)?;
                    arms.push(Case { labels: Vec::new(), is_default: false, body });
                    arm
                }
            };
            match cases.get(at).and_then(|&case| self.label(case)) {
                Some(label) => arms[arm].labels.push(label),
                None => arms[arm].is_default = true,
            }
        }
        Ok(arms)
    }

    fn label(&mut self, case: Value) -> Option<Expr> {
        let number = self.body.number(case)?;
        Some(match self.body.constant(case)?.spelling {
            // A named constant is no constant to C, so the label is spelled as its value.
            Spelling::Named(_) => self.context.literal(number, false),
            _ => self.value(case),
        })
    }
}
