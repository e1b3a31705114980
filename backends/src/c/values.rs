//! Turning SSA values back into whole expressions.
//!
//! A value with one use is kept *pending*, and becomes part of the expression that uses it. But C
//! does not order an operator's operands. So a pending value is *flushed* into a variable whenever
//! a write or a trap could otherwise overtake it and change what is seen. A check is flushed too
//! when later code may be safe only because of it.
//!
//! Each expression starts with [`Writer::gather`] or [`Writer::settle`], and ends with
//! [`Writer::define`] or [`Writer::emit`].

use rustc_hash::FxHashSet;
use terminac_mir::analysis::{Effects, Reliance};
use terminac_mir::*;

use super::ast::{Expr, Stmt};
use super::writer::Writer;

/// Deeper expressions are split, for the sake of readers and of C compilers' limits.
const MOST_DEPTH: u32 = 48;

/// What an expression does, and how deeply it is nested.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    effects: Effects,
    depth: u32,
}

impl Summary {
    pub fn include(&mut self, part: Summary) {
        self.effects |= part.effects;
        self.depth = self.depth.max(part.depth);
    }
}

pub struct Pending {
    value: Value,
    expr: Expr,
    effects: Effects,
    depth: u32,
}

impl Writer<'_, '_> {
    /// Starts an expression over these operands. `own` is what the operation does after them.
    pub fn gather(&mut self, operands: &[Value], own: Effects) {
        self.taken.clear();
        self.gathered = Summary { effects: own, depth: 0 };
        self.keep_checks_before_indexing(operands);
        if self.pending.is_empty() {
            return;
        }
        let wanted = self.leaves(operands);
        self.flush_overtaken(&wanted);
        for pending in self.pending.extract_if(.., |pending| wanted.contains(&pending.value)) {
            self.gathered.include(Summary { effects: pending.effects, depth: pending.depth });
            self.taken.push((pending.value, pending.expr));
        }
    }

    /// Starts an expression whose operands are all plain variables, which it can name twice.
    pub fn settle(&mut self) {
        self.flush_all();
        self.gather(&[], Effects::default());
    }

    /// Puts into variables those parts of the operands that have to happen before `later`.
    pub fn finish_before(&mut self, operands: &[Value], later: Effects) {
        if !self.pending.iter().any(|pending| pending.effects.conflicts_with(later)) {
            return;
        }
        let parts = self.leaves(operands);
        self.flush_where(self.pending.len(), |pending| {
            parts.contains(&pending.value) && pending.effects.conflicts_with(later)
        });
    }

    /// The expression for a computed value that is not an address.
    pub fn computed(&mut self, value: Value) -> Expr {
        match self.taken.iter().position(|&(taken, _)| taken == value) {
            Some(at) => self.taken.remove(at).1,
            None => Expr::Var(self.var_for(value)),
        }
    }

    /// Ends an expression that yields `value`, which is defined in `block`.
    pub fn define(&mut self, value: Value, block: BlockId, expr: Expr) {
        if self.uses.is_unused(value) {
            return self.emit(Stmt::Eval(expr.cast("void")));
        }
        let Summary { effects, depth } = self.gathered;
        self.pending.push(Pending { value, expr, effects, depth: depth + 1 });
        let is_named = self.body.names.contains_key(&value);
        if is_named || !self.uses.is_used_once_near(value, block) {
            self.flush(self.pending.len() - 1);
        }
    }

    pub fn flush_all(&mut self) {
        for Pending { value, expr, .. } in std::mem::take(&mut self.pending) {
            let var = self.var_for(value);
            self.out.push(Stmt::Assign(Expr::Var(var), expr));
        }
    }

    /// Puts a pending value into its variable, after whatever must come before it.
    fn flush(&mut self, at: usize) {
        let Pending { value, expr, effects, .. } = self.pending.remove(at);
        self.flush_where(at, |earlier| earlier.effects.conflicts_with(effects));
        let var = self.var_for(value);
        self.out.push(Stmt::Assign(Expr::Var(var), expr));
    }

    /// Flushes those of the first `count` pending values that `must` picks, in order.
    fn flush_where(&mut self, count: usize, must: impl Fn(&Pending) -> bool) {
        let chosen: Vec<Value> = self.pending[..count]
            .iter()
            .filter(|pending| must(pending))
            .map(|pending| pending.value)
            .collect();
        for value in chosen {
            // Flushing an earlier value may have flushed this one already.
            if let Some(at) = self.pending.iter().position(|pending| pending.value == value) {
                self.flush(at);
            }
        }
    }

    /// Flushes each `wanted` value that is too deep, or that must come before a later pending one.
    fn flush_overtaken(&mut self, wanted: &FxHashSet<Value>) {
        let Some(first) = self.pending.iter().position(|pending| wanted.contains(&pending.value))
        else {
            return;
        };
        let mut later = Effects::default();
        let mut overtaken = FxHashSet::default();
        for pending in self.pending[first..].iter().rev() {
            if wanted.contains(&pending.value)
                && (pending.effects.conflicts_with(later) || pending.depth >= MOST_DEPTH)
            {
                overtaken.insert(pending.value);
            }
            later |= pending.effects;
        }
        self.flush_where(self.pending.len(), |pending| overtaken.contains(&pending.value));
    }

    /// An index without a check may have been proved safe from a check that is still pending. So if
    /// any operand has such an index, the pending checks go first.
    fn keep_checks_before_indexing(&mut self, operands: &[Value]) {
        let mut proved = operands.iter().filter(|&&operand| self.has_unchecked_index(operand));
        let Some(&first) = proved.next() else { return };
        let is_only_one = proved.next().is_none();
        self.gathered.effects |= Effects { relies: Reliance::OnChecks, ..Effects::default() };
        if self.pending.is_empty() {
            return;
        }
        // The subscripts of one address are applied in order, so its own checks can stay in it.
        let staying = if is_only_one { self.leaves(&[first]) } else { FxHashSet::default() };
        self.flush_where(self.pending.len(), |pending| {
            pending.effects.checks && !staying.contains(&pending.value)
        });
    }

    /// Whether an index, divisor or shift amount is right only by a proof.
    pub fn is_unchecked(&self, value: Value) -> bool {
        self.body.constant(value).is_none()
            && !matches!(self.definition(value), Some(Op::Check(..)))
    }

    fn has_unchecked_index(&self, address: Value) -> bool {
        match self.definition(address) {
            Some(&(Op::Element(base, at) | Op::Slice(base, at))) => {
                self.is_unchecked(at) || self.has_unchecked_index(base)
            }
            Some(&Op::Part(base, _)) => self.has_unchecked_index(base),
            _ => false,
        }
    }

    /// The values that are named when these operands are spelled out. The address of a part stands
    /// for the base and the indices that it is made of.
    fn leaves(&self, operands: &[Value]) -> FxHashSet<Value> {
        let mut found = FxHashSet::default();
        for &operand in operands {
            self.add_leaves(operand, &mut found);
        }
        found
    }

    fn add_leaves(&self, value: Value, found: &mut FxHashSet<Value>) {
        if let Some(op) = self.definition(value)
            && op.base().is_some()
        {
            op.for_each_operand(|operand| self.add_leaves(operand, found));
        } else {
            found.insert(value);
        }
    }
}
