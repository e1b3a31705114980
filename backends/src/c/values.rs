//! Turning SSA values back into whole expressions.
//!
//! A value with one use is kept pending, and becomes part of the expression that uses it. C does not
//! order an operator's operands, so a pending value goes into a temporary whenever something it could
//! be told apart from (a write, another trap) would otherwise be free to overtake it. So does a check,
//! when later code may be safe only because of it.

use la_arena::ArenaMap;
use terminac_base::Position;
use terminac_mir::analysis::{Cfg, Effects, Provenance, Reliance};
use terminac_mir::*;

use super::ast::{Expr, Stmt, Var, VarId};
use super::context::{Context, string};
use crate::names::identifier;

/// Deeper expressions are split, for the sake of readers and of C compilers' limits.
const MOST_DEPTH: u32 = 48;

pub struct Pending {
    value: Value,
    expr: Expr,
    effects: Effects,
    depth: u32,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    count: u32,
    /// The straight run of blocks that has the last use.
    run: Option<BlockId>,
}

pub struct Writer<'w, 'c> {
    pub context: &'w mut Context<'c>,
    pub types: &'c Types,
    pub body: &'c Body,
    pub result_type: Option<TypeId>,
    /// The source file whose lines can be named by number alone.
    pub file: Option<usize>,
    /// That of the instruction being written.
    pub position: Position,
    pub cfg: Cfg,
    pub provenance: Provenance,
    pub vars: Vec<Var>,
    /// The statements of the innermost open block.
    pub out: Vec<Stmt>,
    pub pending: Vec<Pending>,
    pub definitions: ArenaMap<Value, &'c Op>,
    homes: ArenaMap<Value, VarId>,
    uses: Vec<Uses>,
    /// For each block, the first of the run it is in. `&&` and `||` do not end a run.
    runs: Vec<BlockId>,
    /// The operands of the expression being built, and what they add up to.
    taken: Vec<(Value, Expr)>,
    gathered: (Effects, u32),
}

impl<'w, 'c> Writer<'w, 'c> {
    pub fn new(context: &'w mut Context<'c>, function: &'c Function, file: Option<usize>) -> Self {
        let (module, body) = (context.module, &function.body);
        let mut writer = Self {
            context,
            types: &module.types,
            body,
            result_type: function.result,
            file,
            position: function.position,
            cfg: Cfg::new(body),
            provenance: Provenance::new(module, function, body),
            vars: Vec::new(),
            out: Vec::new(),
            pending: Vec::new(),
            definitions: body.insts().filter_map(|inst| Some((inst.result?, &inst.op))).collect(),
            homes: ArenaMap::default(),
            uses: vec![Uses::default(); body.values.len()],
            runs: body.blocks.iter().map(|(block, _)| block).collect(),
            taken: Vec::new(),
            gathered: Default::default(),
        };
        for (&param, &ty) in body.params().iter().zip(&function.params) {
            let var = writer.add_var(body.names.get(&param), ty, "argument");
            writer.homes.insert(param, var);
        }
        let mut writes = vec![0_u32; body.values.len()];
        body.insts()
            .filter_map(|inst| inst.op.destination())
            .for_each(|to| writes[index(writer.provenance.root(to))] += 1);
        for &slot in &body.slots {
            let var = writer.add_var(
                body.names.get(&slot),
                body.pointer(writer.types, slot).to,
                "temporary",
            );
            writer.vars[var].fixed =
                writes[index(slot)] == 1 && writer.provenance.survives_calls(slot);
            writer.homes.insert(slot, var);
        }
        writer.count_uses();
        writer
    }

    pub fn add_var(&mut self, name: Option<&Name>, ty: TypeId, fallback: &str) -> VarId {
        self.vars.push(Var {
            name: name.map_or(fallback.into(), |name| identifier(name)),
            ty,
            fixed: false,
            temporary: name.is_none(),
        });
        self.vars.len() - 1
    }

    /// The variable of a value that is not part of an expression.
    pub fn home(&mut self, value: Value) -> VarId {
        if let Some(&var) = self.homes.get(value) {
            return var;
        }
        let role = match self.definitions.get(value) {
            Some(Op::Check(_, Check::Index(_) | Check::Slice { .. })) => "index",
            Some(Op::Check(_, Check::NonZero)) => "divisor",
            Some(Op::Call { .. }) => "result",
            Some(Op::Binary(terminac_base::BinaryOp::Mul, ..)) => "product",
            _ if self.body.ty(value) == TypeId::BOOL => "condition",
            _ => "value",
        };
        let var = self.add_var(self.body.names.get(&value), self.body.ty(value), role);
        self.vars[var].fixed = self.definitions.contains_idx(value);
        self.homes.insert(value, var);
        var
    }

    /// For a branch that is `left && right` or `left || right`: whether it is the latter, the block
    /// that evaluates `right`, and the block that gets the result.
    pub fn short_circuit(&self, block: BlockId) -> Option<(bool, BlockId, BlockId)> {
        let Terminator::Branch(_, edges) = &self.body.blocks[block].terminator else { return None };
        let any = !edges[0].args.is_empty();
        let (decided, undecided) = (&edges[usize::from(!any)], &edges[usize::from(any)]);
        let [arg] = decided.args[..] else { return None };
        let is_diamond = self.body.number(arg) == Some(terminac_base::Number::from_bool(any))
            && undecided.args.is_empty()
            && self.cfg.predecessors(undecided.block).len() == 1
            && matches!(*self.cfg.predecessors(decided.block), [first, second] if first == block && self.cfg.dominates(undecided.block, second)
                && !self.cfg.is_back_edge(second, decided.block)
                && matches!(self.body.blocks[second].terminator, Terminator::Jump(_)));
        is_diamond.then_some((any, undecided.block, decided.block))
    }

    /// An address is spelled out at each use, so its uses count as uses of its operands.
    fn count_uses(&mut self) {
        for &block in &self.cfg.order {
            if let Some((_, _, after)) = self.short_circuit(block) {
                self.runs[index(after)] = self.runs[index(block)];
            }
        }
        for &block in self.cfg.order.iter().rev() {
            let (uses, once) =
                (&mut self.uses, Uses { count: 1, run: Some(self.runs[index(block)]) });
            let add = |uses: &mut [Uses], value: Value, more: Uses| {
                uses[index(value)] = Uses {
                    count: uses[index(value)].count.saturating_add(more.count),
                    run: more.run.or(uses[index(value)].run),
                };
            };
            let terminator = &self.body.blocks[block].terminator;
            terminator.operand().into_iter().for_each(|operand| add(uses, operand, once));
            // The arguments of a branch are used in its arms, which are no part of this run.
            let passed = if let Terminator::Jump(_) = terminator {
                once
            } else {
                Uses { count: 2, run: None }
            };
            terminator
                .edges()
                .iter()
                .flat_map(|edge| &edge.args)
                .for_each(|&arg| add(uses, arg, passed));
            for inst in self.body.blocks[block].insts.iter().rev() {
                let more = match (&inst.op, inst.result) {
                    (op, Some(result)) if op.base().is_some() => uses[index(result)],
                    _ => once,
                };
                inst.op.for_each_operand(|operand| add(uses, operand, more));
            }
        }
    }

    /// Puts a pending value into its variable, after whatever must come before it.
    fn flush(&mut self, at: usize) {
        let Pending { value, expr, effects, .. } = self.pending.remove(at);
        self.flush_where(at, |earlier| earlier.effects.conflicts_with(effects));
        let var = self.home(value);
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
            if let Some(at) = self.pending.iter().position(|pending| pending.value == value) {
                self.flush(at);
            }
        }
    }

    pub fn flush_all(&mut self) {
        for Pending { value, expr, .. } in std::mem::take(&mut self.pending) {
            let var = self.home(value);
            self.out.push(Stmt::Assign(Expr::Var(var), expr));
        }
    }

    /// The values that spelling out an operand needs.
    fn leaves(&self, value: Value, found: &mut rustc_hash::FxHashSet<Value>) {
        match self.definitions.get(value).filter(|op| op.base().is_some()) {
            Some(op) => op.for_each_operand(|operand| self.leaves(operand, found)),
            None => drop(found.insert(value)),
        }
    }

    /// Whether an index, divisor or shift amount is right only by a proof.
    pub fn is_unchecked(&self, value: Value) -> bool {
        self.body.constant(value).is_none()
            && !matches!(self.definitions.get(value), Some(Op::Check(..)))
    }

    fn has_unchecked_index(&self, address: Value) -> bool {
        match self.definitions.get(address) {
            Some(&&(Op::Element(base, at) | Op::Slice(base, at))) => {
                self.is_unchecked(at) || self.has_unchecked_index(base)
            }
            Some(&&Op::Part(base, _)) => self.has_unchecked_index(base),
            _ => false,
        }
    }

    /// Puts into variables those parts of the operands that have to happen before `later`.
    pub fn finish_before(&mut self, operands: &[Value], later: Effects) {
        if !self.pending.iter().any(|pending| pending.effects.conflicts_with(later)) {
            return;
        }
        let mut parts = rustc_hash::FxHashSet::default();
        operands.iter().for_each(|&operand| self.leaves(operand, &mut parts));
        self.flush_where(self.pending.len(), |pending| {
            parts.contains(&pending.value) && pending.effects.conflicts_with(later)
        });
    }

    /// Starts an expression over these operands. `own` is what the operation does after them.
    pub fn gather(&mut self, operands: &[Value], own: Effects) {
        self.taken.clear();
        self.gathered = (own, 0);
        let proved: Vec<Value> = operands
            .iter()
            .copied()
            .filter(|&operand| self.has_unchecked_index(operand))
            .take(2)
            .collect();
        if !proved.is_empty() {
            self.gathered.0 |= Effects { relies: Reliance::OnChecks, ..Effects::default() };
        }
        if self.pending.is_empty() {
            return;
        }
        if !proved.is_empty() {
            // The subscripts of one address are applied in order, so its own checks can stay in it.
            let mut inside = rustc_hash::FxHashSet::default();
            if let [only] = proved[..] {
                self.leaves(only, &mut inside);
            }
            self.flush_where(self.pending.len(), |pending| {
                pending.effects.checks && !inside.contains(&pending.value)
            });
        }
        let mut wanted = rustc_hash::FxHashSet::default();
        operands.iter().for_each(|&operand| self.leaves(operand, &mut wanted));
        let first = self
            .pending
            .iter()
            .position(|pending| wanted.contains(&pending.value))
            .unwrap_or(self.pending.len());
        let (mut later, mut overtaken) = (Effects::default(), rustc_hash::FxHashSet::default());
        for pending in self.pending[first..].iter().rev() {
            if wanted.contains(&pending.value)
                && (pending.effects.conflicts_with(later) || pending.depth >= MOST_DEPTH)
            {
                overtaken.insert(pending.value);
            }
            later |= pending.effects;
        }
        self.flush_where(self.pending.len(), |pending| overtaken.contains(&pending.value));
        for pending in self.pending.extract_if(.., |pending| wanted.contains(&pending.value)) {
            self.gathered.0 |= pending.effects;
            self.gathered.1 = self.gathered.1.max(pending.depth);
            self.taken.push((pending.value, pending.expr));
        }
    }

    /// The expression for a computed value that is not an address.
    pub fn computed(&mut self, value: Value) -> Expr {
        match self.taken.iter().position(|&(taken, _)| taken == value) {
            Some(at) => self.taken.remove(at).1,
            None => Expr::Var(self.home(value)),
        }
    }

    /// What the expression being built does, and how deep it is. It can be restored with [`Self::regather`].
    pub fn gathered(&self) -> (Effects, u32) {
        self.gathered
    }

    pub fn regather(&mut self, (effects, depth): (Effects, u32)) {
        self.gathered.0 |= effects;
        self.gathered.1 = self.gathered.1.max(depth);
    }

    /// Ends an expression that yields `value`, which is defined in `block`.
    pub fn define(&mut self, value: Value, block: BlockId, expr: Expr) {
        let (effects, depth) = self.gathered;
        let uses = self.uses[index(value)];
        if uses.count == 0 {
            return self.emit(Stmt::Eval(expr.cast("void")));
        }
        self.pending.push(Pending { value, expr, effects, depth: depth + 1 });
        if uses.count > 1
            || uses.run != Some(self.runs[index(block)])
            || self.body.names.contains_key(&value)
        {
            self.flush(self.pending.len() - 1);
        }
    }

    /// Ends an expression that is a statement. Statements assign to variables, which any pending
    /// value might read, so all of those go first.
    pub fn emit(&mut self, stmt: Stmt) {
        self.flush_all();
        if !matches!(stmt, Stmt::Break | Stmt::Continue) {
            self.mark_line(self.position);
        }
        self.out.push(stmt);
    }

    /// Ties the next statement to its source line, if debug information is wanted.
    pub fn mark_line(&mut self, position: Position) {
        let module = self.context.module;
        if let Some((folder, (file, line))) =
            module.debug_folder.as_ref().and_then(|folder| Some((folder, module.locate(position)?)))
        {
            let path = std::path::Path::new(folder).join(&module.files[file].path);
            self.out
                .push(Stmt::Line(format!("{line} {}", string(path.to_string_lossy().as_bytes()))));
        }
    }

    /// Runs `work` with no pending values and no statements, and returns the statements it adds.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let (pending, out) = (std::mem::take(&mut self.pending), std::mem::take(&mut self.out));
        let result = work(self);
        self.flush_all();
        self.pending = pending;
        (std::mem::replace(&mut self.out, out), result)
    }

    /// Makes these operands plain variables, so that they can be named more than once.
    pub fn settle(&mut self) {
        self.flush_all();
        self.gather(&[], Effects::default());
    }
}
