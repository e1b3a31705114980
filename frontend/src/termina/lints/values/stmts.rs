//! The walk over statements: assignments, branches and loops.

use std::collections::BTreeSet;

use terminac_base::{Code, CompareOp, Diagnostic};
use terminac_hir::*;

use super::domain::{MAX_SET, Values};
use super::{Cell, Facts, Reading, Walked, Walker};
use crate::termina::lints::paths::{Changes, Mark};
use crate::termina::lints::walk::{self, Place};

/// The arms of an `if` each keep a copy of the cells that earlier conditions refined. A long chain
/// could fill the memory with them, so they count for more than other steps.
const STEPS_PER_KEPT_CELL: usize = 32;

type Branch = Changes<Cell, Values>;

impl Walker<'_> {
    pub(super) fn block(&mut self, block: &Block) -> Walked {
        self.spend(1 + block.stmts.len())?;
        for stmt in &block.stmts {
            self.stmt(&stmt.kind)?;
        }
        Ok(())
    }

    fn stmt(&mut self, stmt: &StmtKind) -> Walked {
        match *stmt {
            StmtKind::Declare { local, value } => {
                let facts = self.full_expression(value, Self::facts)?;
                self.bind(&Cell { local, fields: Vec::new() }, facts)
            }
            StmtKind::DeclarePending(local) => self.forget(local),
            StmtKind::Assign { place, value } => self.assign(place, value),
            StmtKind::If { ref arms, ref otherwise } => self.conditional(arms, otherwise.as_ref()),
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                self.matching(stmt, subject, cases, otherwise.as_ref())
            }
            StmtKind::For { iterator, lower, upper, guard, ref body } => {
                self.start_iterator(iterator, lower, upper)?;
                self.repeat(guard, body)
            }
            // A function has one `return`. An action may have more, but its result is not used.
            StmtKind::Return(Some(value)) => {
                self.returned = self.full_expression(value, Self::facts)?;
                Ok(())
            }
            _ => {
                for expr in walk::own_exprs(stmt) {
                    self.full_expression(expr, Self::value)?;
                }
                Ok(())
            }
        }
    }

    /// Evaluates an expression that is part of no other, and forgets what it lends with `&mut`.
    fn full_expression<T>(
        &mut self,
        root: ExprId,
        evaluate: impl FnOnce(&mut Self, ExprId) -> Walked<T>,
    ) -> Walked<T> {
        let program = self.program;
        let mut lent = Vec::new();
        walk::each_expr(program, root, |_, expr| {
            if let Some(place) = walk::mutably_borrowed(program, expr) {
                lent.extend(Place::of(program, place).local(program));
            }
        });
        if self.reading == Reading::Cautious {
            for &local in &lent {
                self.forget(local)?;
            }
        }
        let result = evaluate(self, root)?;
        for local in lent {
            self.forget(local)?;
        }
        Ok(result)
    }

    fn assign(&mut self, place: ExprId, value: ExprId) -> Walked {
        self.full_expression(place, Self::value)?;
        let facts = self.full_expression(value, Self::facts)?;
        if let Some(cell) = self.cell(place) {
            return self.bind(&cell, facts);
        }
        match Place::of(self.program, place).local(self.program) {
            Some(local) => self.forget(local),
            None => Ok(()),
        }
    }

    /// Walks a block as the rest of the branch that began at `start`, and undoes that branch.
    fn finish_branch(&mut self, start: Mark, block: &Block) -> Walked<Branch> {
        self.block(block)?;
        let changes = self.cells.undo(start);
        self.spend(changes.len())?;
        Ok(changes)
    }

    fn conditional(&mut self, arms: &[(ExprId, Block)], otherwise: Option<&Block>) -> Walked {
        let start = self.cells.mark();
        let mut branches = Vec::new();
        // These are the cells that the conditions so far have changed, by being false.
        let mut refined = BTreeSet::new();
        for (condition, body) in arms {
            let before = self.cells.mark();
            self.full_expression(*condition, Self::condition)?;
            refined.extend(self.cells.keys_changed_since(before));
            let entry = self.cells.mark();
            self.refine(*condition, true);
            let branch = self.finish_branch(entry, body)?;
            branches.push(self.with_current(branch, &refined)?);
            self.refine(*condition, false);
            refined.extend(self.cells.keys_changed_since(entry));
        }
        let last = match otherwise {
            Some(body) => self.finish_branch(start, body)?,
            // The reference does not refine the path round a lone `if`, so only what the
            // conditions lent out has changed there.
            None => {
                self.cells.undo(start);
                let entry = self.cells.mark();
                for &(condition, _) in arms {
                    self.full_expression(condition, |_, _| Ok(()))?;
                }
                self.cells.undo(entry)
            }
        };
        // A join depends on its order, and the reference takes `else` second.
        branches.insert(1, last);
        self.cells.meet(branches, Values::join);
        Ok(())
    }

    /// Adds to a branch the current values of those of `cells` that it did not change.
    fn with_current(&mut self, mut branch: Branch, cells: &BTreeSet<Cell>) -> Walked<Branch> {
        self.spend(STEPS_PER_KEPT_CELL * cells.len())?;
        for cell in cells {
            branch.entry(cell.clone()).or_insert_with(|| self.cells.get(cell).cloned());
        }
        Ok(branch)
    }

    fn matching(
        &mut self,
        stmt: &StmtKind,
        subject: ExprId,
        cases: &[Case],
        otherwise: Option<&Block>,
    ) -> Walked {
        let held = self.full_expression(subject, Self::value)?;
        let mut branches = Vec::new();
        if let Some(body) = otherwise {
            branches.push(self.finish_branch(self.cells.mark(), body)?);
        } else if walk::has_empty_path(self.program, stmt) {
            branches.push(Branch::new());
        }
        for case in cases {
            self.judge_case(subject, case, held.as_ref());
            let entry = self.cells.mark();
            if let Some(cell) = self.cell(subject) {
                self.cells.set(cell, Some(Values::one(case.variant.into())));
            }
            branches.push(self.finish_branch(entry, &case.body)?);
        }
        self.cells.meet(branches, Values::join);
        Ok(())
    }

    fn judge_case(&mut self, subject: ExprId, case: &Case, held: Option<&Values>) {
        let mut finding = None;
        if held.is_some_and(|held| !held.contains(case.variant.into())) {
            let variant = &walk::variants_of(self.program, subject)[case.variant as usize];
            let name = self.program.name(variant.name);
            let span = walk::case_span(self.sources, case, name);
            let lint = Diagnostic::new(Code::CaseNeverTaken, span, "this case is never taken")
                .related(self.program.exprs[subject].span, format!("this is never `{name}`"));
            finding = Some(lint.help("leave the variants that cannot occur to a `case _`"));
        }
        self.judge(case.body.span, finding);
    }

    fn start_iterator(&mut self, iterator: LocalId, lower: ExprId, upper: ExprId) -> Walked {
        let first = self.value(lower)?.and_then(|values| values.single());
        let end = self.value(upper)?.and_then(|values| values.single());
        let values = match first.zip(end) {
            Some((first, end)) if end - first > MAX_SET as i128 => {
                Some(Values::Interval(first, end - 1))
            }
            Some((first, end)) => Values::listed((first..end).collect()),
            None => None,
        };
        let facts = Facts::from_iter(values.map(|values| (Vec::new(), values)));
        self.bind(&Cell { local: iterator, fields: Vec::new() }, facts)
    }

    /// Walks turns of a loop until what is known at its head stops changing.
    fn repeat(&mut self, guard: Option<ExprId>, body: &Block) -> Walked {
        loop {
            let head = self.cells.mark();
            if let Some(guard) = guard {
                self.full_expression(guard, Self::condition)?;
                if self.reading == Reading::Generous {
                    self.refine(guard, true);
                }
            }
            for (cell, after) in self.finish_branch(head, body)? {
                let widened = self.cells.get(&cell).zip(after);
                let widened = widened.and_then(|(before, after)| before.widen(after));
                self.cells.set(cell, widened);
            }
            if self.cells.keys_changed_since(head).is_empty() {
                return Ok(());
            }
        }
    }

    /// Learns from a condition that has just been evaluated, and whose value is `holds`.
    pub(super) fn refine(&mut self, condition: ExprId, holds: bool) {
        match self.program.exprs[condition].kind {
            ExprKind::ShortCircuit { any, left, right } => {
                if any != holds {
                    self.refine(left, holds);
                    self.refine(right, holds);
                }
            }
            ExprKind::Compare { op, left, right } => {
                let op = if holds { op } else { op.negated() };
                self.refine_by_comparison(left, op, right);
                self.refine_by_comparison(right, op.swapped(), left);
            }
            ExprKind::Is { place, variant } => {
                // `is` teaches nothing about an `Option`, a `Status` or a `Result`.
                let record = self.program.record(self.program.exprs[place].ty);
                if record.is_some_and(|record| record.arguments.is_empty()) {
                    let op = if holds { CompareOp::Eq } else { CompareOp::Ne };
                    self.narrow(place, op, variant.into());
                }
            }
            _ => self.narrow(condition, CompareOp::Eq, holds.into()),
        }
    }

    fn refine_by_comparison(&mut self, subject: ExprId, op: CompareOp, other: ExprId) {
        if let Some(&limit) = self.known_operands.get(&other)
            && (op.is_equality() || self.cell(other).is_none())
        {
            self.narrow(subject, op, limit);
        }
    }

    /// Notes that `subject op limit` holds. A cell that would be left with no value is unchanged.
    fn narrow(&mut self, subject: ExprId, op: CompareOp, limit: i128) {
        let Some(cell) = self.cell(subject) else { return };
        let narrowed = if op == CompareOp::Eq {
            Some(Values::one(limit))
        } else {
            let current = self.cells.get(&cell).cloned().or_else(|| self.whole_type(subject));
            current.and_then(|values| values.narrow(op, limit))
        };
        if narrowed.is_some() {
            self.cells.set(cell, narrowed);
        }
    }
}
