//! A control-flow graph as `if`, `switch` and `for`.
//!
//! The shape comes from the dominator tree: where the arms of a branch meet again is the one block it
//! dominates that has several ways in. Whatever a front end lowers has this form. Any other graph
//! becomes a loop around a `switch` on the next block, so there is never a `goto`.

use rustc_hash::FxHashSet;
use terminac_mir::analysis::Effects;
use terminac_mir::*;

use super::ast::{Case, Expr, Loop, Stmt, VarId};
use super::values::Writer;

pub struct Unstructured;

type Built<T = ()> = Result<T, Unstructured>;

/// Where control can go from the statements being written, without a `goto`.
#[derive(Clone, Copy, Default)]
struct Exits {
    /// By running off their end.
    follow: Option<BlockId>,
    /// By `continue`, and by `break`.
    header: Option<BlockId>,
    exit: Option<BlockId>,
    /// `break` would leave a `switch` here, not the loop.
    in_switch: bool,
    /// The jump to `follow` is left for the caller, who wants its argument as an expression.
    captures: bool,
    /// In the fallback form, the variable that holds the number of the next block.
    state: Option<VarId>,
}

impl Writer<'_, '_> {
    pub fn structured(&mut self) -> Built {
        self.sequence(self.body.entry(), Exits::default()).map(drop)
    }

    pub fn dispatched(&mut self) {
        let state = self.add_var(None, TypeId::USIZE, "step");
        let mut cases = Vec::new();
        for block in self.cfg.order.clone() {
            let (body, _) = self.nested(|this| {
                this.instructions(block);
                this.terminator(block, Exits { state: Some(state), ..Exits::default() })
            });
            cases.push(Case { labels: vec![self.step(block)], is_default: cases.is_empty(), body });
        }
        self.out.push(Stmt::Assign(Expr::Var(state), self.step(self.body.entry())));
        self.out.push(Stmt::Loop(Box::new(Loop {
            body: vec![Stmt::Switch(Expr::Var(state), cases)],
            ..Loop::default()
        })));
    }

    fn step(&self, block: BlockId) -> Expr {
        Expr::atom(format!("{}U", self.cfg.rank(block)))
    }

    fn entrances(&self, block: BlockId) -> usize {
        self.cfg
            .predecessors(block)
            .iter()
            .filter(|&&from| !self.cfg.is_back_edge(from, block))
            .count()
    }

    /// Writes `block` and all that follows it at this level. Returns a captured argument.
    fn sequence(&mut self, mut block: BlockId, exits: Exits) -> Built<Option<Expr>> {
        loop {
            let next = if self.cfg.is_loop_header(block) && exits.header != Some(block) {
                self.natural_loop(block, exits)?
            } else {
                self.instructions(block);
                match &self.body.blocks[block].terminator {
                    Terminator::Jump(edge)
                        if exits.captures && exits.follow == Some(edge.block) =>
                    {
                        self.gather(&edge.args, Effects::default());
                        return Ok(Some(self.value(edge.args[0])));
                    }
                    _ => self.terminator(block, exits)?,
                }
            };
            let Some(next) = next else { return Ok(None) };
            block = next;
        }
    }

    fn natural_loop(&mut self, header: BlockId, outer: Exits) -> Built<Option<BlockId>> {
        let mut inside = FxHashSet::from_iter([header]);
        let mut pending: Vec<BlockId> = self
            .cfg
            .predecessors(header)
            .iter()
            .copied()
            .filter(|&from| self.cfg.is_back_edge(from, header))
            .collect();
        while let Some(block) = pending.pop() {
            if !self.cfg.dominates(header, block) {
                return Err(Unstructured);
            }
            if inside.insert(block) {
                pending.extend(self.cfg.predecessors(block));
            }
        }
        let targets = inside.iter().flat_map(|&from| {
            self.body.blocks[from].terminator.edges().iter().map(move |edge| (from, edge.block))
        });
        let exit = targets
            .filter(|(_, to)| !inside.contains(to))
            .min_by_key(|&(from, to)| (self.cfg.rank(from), self.cfg.rank(to)))
            .map(|(_, to)| to);

        self.flush_all();
        let (body, built) = self.nested(|this| {
            this.sequence(
                header,
                Exits { follow: Some(header), header: Some(header), exit, ..Exits::default() },
            )
        });
        built?;
        let tidied = self.tidy_loop(body);
        self.out.push(Stmt::Loop(Box::new(tidied)));
        match exit {
            Some(exit)
                if self.cfg.dominates(header, exit)
                    && outer.exit != Some(exit)
                    && outer.follow != Some(exit) =>
            {
                Ok(Some(exit))
            }
            Some(exit) if !outer.captures => self.leave_to(exit, outer).map(|()| None),
            Some(_) => Err(Unstructured),
            None => Ok(None),
        }
    }

    /// Moves the opening test, the closing increment and the counter's first value into the `for`.
    fn tidy_loop(&mut self, mut body: Vec<Stmt>) -> Loop {
        let mut tidied = Loop::default();
        if matches!(body.first(), Some(Stmt::If(_, then, otherwise)) if then.is_empty() && matches!(otherwise[..], [Stmt::Break]))
            && let Stmt::If(condition, ..) = body.remove(0)
        {
            tidied.condition = Some(condition);
        }
        if let Some(Stmt::Assign(Expr::Var(counter), next)) = body.last()
            && let Expr::Binary("+", current, step) =
                if let Expr::Cast(_, sum) = next { sum } else { next }
            && **current == Expr::Var(*counter)
            && matches!(&**step, Expr::Atom(one) if one == "1" || one == "1U")
            && matches!(self.out.last(), Some(Stmt::Assign(Expr::Var(started), _)) if started == counter)
            && !continues(&body)
        {
            tidied.counter = Some(*counter);
            tidied.start.extend(self.out.pop());
            body.pop();
        }
        Loop { body, ..tidied }
    }

    /// Transfers control to a block that is written elsewhere.
    fn leave_to(&mut self, block: BlockId, exits: Exits) -> Built {
        match exits {
            Exits { state: Some(state), .. } => {
                self.emit(Stmt::Assign(Expr::Var(state), self.step(block)))
            }
            _ if exits.follow == Some(block) => {}
            _ if exits.header == Some(block) => self.emit(Stmt::Continue),
            _ if exits.exit == Some(block) && !exits.in_switch => self.emit(Stmt::Break),
            _ => return Err(Unstructured),
        }
        Ok(())
    }

    /// Passes an edge's arguments. Returns its block if that is to be written next.
    fn take_edge(&mut self, edge: &Edge, exits: Exits) -> Built<Option<BlockId>> {
        let params = &self.body.blocks[edge.block].params;
        if params.len() > 1 {
            self.settle();
        } else {
            self.gather(&edge.args, Effects::default());
        }
        let mut moves: Vec<(VarId, Expr)> = Vec::new();
        for (&param, &arg) in params.iter().zip(&edge.args).filter(|(param, arg)| param != arg) {
            let mut value = self.operand(arg, self.body.ty(param));
            // The arguments pass all at once, so one must not read a parameter already assigned.
            if moves.iter().any(|&(assigned, _)| value.mentions(assigned)) {
                let saved = Expr::Var(self.add_var(None, self.body.ty(param), "next"));
                self.emit(Stmt::Assign(saved.clone(), std::mem::replace(&mut value, saved)));
            }
            moves.push((self.home(param), value));
        }
        moves
            .into_iter()
            .for_each(|(param, value)| self.emit(Stmt::Assign(Expr::Var(param), value)));
        let is_special = exits.state.is_some()
            || [exits.follow, exits.header, exits.exit].contains(&Some(edge.block));
        if !is_special && self.entrances(edge.block) == 1 && !self.is_open(edge.block, exits) {
            return Ok(Some(edge.block));
        }
        self.leave_to(edge.block, exits).map(|()| None)
    }

    /// Whether this is the header of a loop further out than the innermost.
    fn is_open(&self, block: BlockId, exits: Exits) -> bool {
        exits.header.is_some_and(|header| self.cfg.dominates(block, header))
    }

    fn arm(&mut self, edge: &Edge, exits: Exits) -> Built<Vec<Stmt>> {
        let (stmts, built) = self.nested(|this| match this.take_edge(edge, exits)? {
            Some(block) => this.sequence(block, exits).map(drop),
            None => Ok(()),
        });
        built.map(|()| stmts)
    }

    /// Writes a block's terminator. Returns the block that comes next at this level.
    fn terminator(&mut self, block: BlockId, outer: Exits) -> Built<Option<BlockId>> {
        let terminator = &self.body.blocks[block].terminator;
        self.position = self.body.blocks[block].end;
        let mut meetings = self
            .cfg
            .children(block)
            .iter()
            .copied()
            .filter(|&child| self.entrances(child) > 1 && outer.exit != Some(child));
        let merge = meetings.next().filter(|_| outer.state.is_none());
        if merge.is_some() && meetings.next().is_some() {
            return Err(Unstructured);
        }
        if let Terminator::Jump(edge) = terminator {
            return self.take_edge(edge, outer);
        }
        let exits = Exits { follow: merge.or(outer.follow), captures: false, ..outer };
        self.gather(terminator.operand().as_slice(), Effects::default());
        match terminator {
            Terminator::Return(value) => {
                let value = value.zip(self.result_type).map(|(value, ty)| self.operand(value, ty));
                self.emit(Stmt::Return(value));
            }
            Terminator::Branch(_, edges)
                if edges[0].block == edges[1].block && outer.state.is_none() =>
            {
                return Err(Unstructured);
            }
            Terminator::Branch(condition, edges) => {
                let condition = self.value(*condition);
                if let Some((any, undecided, after)) =
                    self.short_circuit(block).filter(|&(_, _, after)| merge == Some(after))
                {
                    return self
                        .logical_operator(condition, any, undecided, after, exits)
                        .map(|()| merge);
                }
                self.flush_all();
                // A test that leaves the loop is a guard clause, and the rest goes on at this level.
                let is_guard = outer.exit == Some(edges[1].block) && merge.is_none();
                let then = if is_guard { Vec::new() } else { self.arm(&edges[0], exits)? };
                let otherwise = self.arm(&edges[1], exits)?;
                self.mark_line(self.body.blocks[block].end);
                self.out.push(Stmt::If(condition, then, otherwise));
                if is_guard {
                    return self.take_edge(&edges[0], outer);
                }
            }
            Terminator::Switch { value, cases, edges } => {
                let value = self.value(*value);
                self.flush_all();
                let arms = self.cases(cases, edges, Exits { in_switch: true, ..exits })?;
                self.mark_line(self.body.blocks[block].end);
                self.out.push(Stmt::Switch(value, arms));
            }
            Terminator::Unreachable if !self.just_diverged(block) => {
                self.emit(Stmt::Loop(Box::default()))
            }
            Terminator::Unreachable | Terminator::Jump(_) => self.flush_all(),
        }
        Ok(merge)
    }

    fn just_diverged(&self, block: BlockId) -> bool {
        let last = self.body.blocks[block].insts.last().map(|inst| &inst.op);
        matches!(last, Some(&Op::Call { callee, .. }) if self.context.module.functions[callee].purpose == Purpose::Diverges)
    }

    fn cases(&mut self, cases: &[Value], edges: &[Edge], exits: Exits) -> Built<Vec<Case>> {
        let mut arms: Vec<Case> = Vec::new();
        let mut written = rustc_hash::FxHashMap::default();
        for (at, edge) in edges.iter().enumerate() {
            let (arm, args) = *written.entry(edge.block).or_insert((arms.len(), &edge.args));
            let shared = arm < arms.len() && *args == edge.args;
            if arm < arms.len()
                && !shared
                && self.entrances(edge.block) == 1
                && exits.state.is_none()
            {
                return Err(Unstructured);
            }
            if !shared {
                arms.push(Case {
                    labels: Vec::new(),
                    is_default: false,
                    body: self.arm(edge, exits)?,
                });
            }
            let arm = if shared { arm } else { arms.len() - 1 };
            // A named constant is no constant to C, so a label is spelled as its value.
            match cases
                .get(at)
                .and_then(|&case| self.body.constant(case).zip(self.body.number(case)))
            {
                Some((Constant { spelling: Spelling::Named(_), .. }, number)) => {
                    arms[arm].labels.push(self.context.literal(number, false))
                }
                Some(_) => arms[arm].labels.push(self.value(cases[at])),
                None => arms[arm].is_default = true,
            }
        }
        Ok(arms)
    }

    fn logical_operator(
        &mut self,
        left: Expr,
        any: bool,
        undecided: BlockId,
        after: BlockId,
        exits: Exits,
    ) -> Built {
        let (result, gathered) = (self.body.blocks[after].params[0], self.gathered());
        let (mut stmts, right) =
            self.nested(|this| this.sequence(undecided, Exits { captures: true, ..exits }));
        match right? {
            Some(right) if stmts.is_empty() => {
                self.regather(gathered);
                let both = self.logical(any, left, right);
                self.define(result, after, both);
            }
            right => {
                let result = Expr::Var(self.home(result));
                stmts.extend(right.map(|right| Stmt::Assign(result.clone(), right)));
                self.emit(Stmt::Assign(result.clone(), left));
                self.emit(Stmt::If(if any { result.negated() } else { result }, stmts, Vec::new()));
            }
        }
        Ok(())
    }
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
