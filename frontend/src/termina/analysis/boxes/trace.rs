//! One walk over a member of one instance, with everything that its variables may hold.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Span};
use terminac_hir::*;

use super::cells::{Cell, Cells, Duty, Value, Values};
use super::conditions::is_flag;
use super::paths::Paths;
use super::reports::{self, Fault, Loss};
use super::summaries::{Entry, Summary};
use super::{System, holds_box, lends_option};

/// The number of the variant `Some`.
pub const SOME: u32 = 1;

pub struct Trace<'t, 's> {
    pub system: &'t mut System<'s>,
    pub program: &'s Program,
    /// The instance that the member runs on, unless its class has none.
    pub owner: Option<InstanceId>,
    /// How many calls were followed to get here.
    pub depth: usize,
    params: &'s [LocalId],
    /// The cell of each variable. A reference to an option has the cell of that option.
    cell_of: FxHashMap<LocalId, Cell>,
    variable_of: FxHashMap<Cell, LocalId>,
    /// What has reached the head of each loop, by its iterator. An inner loop starts from this when
    /// the outer one comes round again, so the time does not double with each level of nesting.
    loop_heads: FxHashMap<LocalId, Paths>,
    /// The keys of `faults`, which each turn of a loop would find again.
    found: FxHashSet<(Code, Span)>,
    faults: Vec<Fault>,
    /// The paths that have returned, with only the cells of the parameters.
    returned: Paths,
}

impl<'t, 's> Trace<'t, 's> {
    pub fn run(system: &'t mut System<'s>, entry: &Entry, depth: usize) -> Summary {
        let program = system.program;
        let function = &program.functions[entry.member];
        let mut trace = Trace {
            system,
            program,
            owner: entry.owner,
            depth,
            params: &function.params,
            cell_of: function.params.iter().copied().zip(entry.cell_of.iter().copied()).collect(),
            variable_of: function.params.iter().copied().enumerate().collect(),
            loop_heads: FxHashMap::default(),
            found: FxHashSet::default(),
            faults: Vec::new(),
            returned: Paths::default(),
        };
        let end = trace.branch(&function.body, Paths::one(Cells(entry.values.clone())));
        trace.leave(end, function.body.span.last_byte());
        Summary { exit: trace.returned.merged(), faults: trace.faults }
    }

    pub fn report(&mut self, fault: Fault) {
        if self.found.insert(fault.key()) {
            self.faults.push(fault);
        }
    }

    /// The cell of the variable that a place or a reference is derived from.
    pub fn cell(&self, mut expr: ExprId) -> Option<Cell> {
        loop {
            expr = match self.program.exprs[expr].kind {
                ExprKind::Local(local) => return self.cell_of.get(&local).copied(),
                ExprKind::Borrow(base)
                | ExprKind::Deref(base)
                | ExprKind::Field { base, .. }
                | ExprKind::Index { base, .. }
                | ExprKind::Slice { base, .. } => base,
                _ => return None,
            }
        }
    }

    /// The cell of an optional box, given by value or by reference.
    pub fn option(&self, expr: ExprId) -> Option<Cell> {
        let ty = self.program.exprs[expr].ty;
        if self.program.is_optional_box(ty) || lends_option(self.program, ty) {
            self.cell(expr)
        } else {
            None
        }
    }

    fn name(&self, cell: Cell) -> &'s str {
        self.program.name(self.program.locals[self.variable_of[&cell]].name)
    }

    fn declare(&mut self, local: LocalId, cell: Cell) {
        self.cell_of.insert(local, cell);
        self.variable_of.insert(cell, local);
    }

    /// Walks a block, and ends the cells after the first `outer`.
    fn block(&mut self, block: &Block, mut paths: Paths, outer: usize) -> Paths {
        for stmt in &block.stmts {
            if paths.is_empty() {
                break;
            }
            paths = self.stmt(stmt, paths);
        }
        for cells in paths.each() {
            self.release(cells, outer, block.span.last_byte());
        }
        paths
    }

    fn branch(&mut self, block: &Block, paths: Paths) -> Paths {
        let outer = paths.cell_count();
        self.block(block, paths, outer)
    }

    /// Ends the cells from `first` on, which go out of scope at `end`.
    fn release(&mut self, cells: &mut Cells, first: Cell, end: Span) {
        for cell in first..cells.len() {
            self.lose(cells, cell, Loss::OutOfScope, end);
        }
        cells.0.truncate(first);
    }

    fn leave(&mut self, mut paths: Paths, exit: Span) {
        for cells in paths.each() {
            self.release(cells, self.params.len(), exit);
            for (cell, &param) in self.params.iter().enumerate() {
                if holds_box(self.program, self.program.locals[param].ty) {
                    self.lose(cells, cell, Loss::OutOfScope, exit);
                }
            }
        }
        self.returned.join(paths);
    }

    /// Reports the box that a cell may own when it is overwritten or goes out of scope.
    pub fn lose(&mut self, cells: &mut Cells, cell: Cell, loss: Loss, span: Span) {
        if let Some((duty, since)) = cells.owned(cell).map(|(_, duty, since)| (duty, since)).min() {
            self.report(reports::lost(self.name(cell), duty, since, loss, span));
        }
        cells.disown(cell, Value::Lasting, span);
    }

    fn stmt(&mut self, stmt: &Stmt, mut paths: Paths) -> Paths {
        match stmt.kind {
            // Only ik has these statements.
            StmtKind::Store { .. } | StmtKind::While { .. } | StmtKind::Switch { .. } => {}
            StmtKind::Declare { local, value } => {
                return self.variable(local, value, paths, stmt.span);
            }
            StmtKind::DeclarePending(local) => self.pending(local, &mut paths, stmt.span),
            StmtKind::Expr(value) | StmtKind::Discard(value) => self.evaluate(value, &mut paths),
            StmtKind::Assign { place, value } => {
                if let Some(flag) = self.flag(place) {
                    return self.set_flag(flag, value, paths, stmt.span);
                }
                for cells in paths.each() {
                    self.assign(place, value, cells, stmt.span);
                }
            }
            StmtKind::If { ref arms, ref otherwise } => {
                return self.conditional(arms, otherwise.as_ref(), paths);
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                return self.matching(subject, cases, otherwise.as_ref(), paths);
            }
            StmtKind::For { iterator, guard, ref body, .. } => {
                return self.for_loop(iterator, guard, body, paths);
            }
            StmtKind::Return(None) => self.leave(std::mem::take(&mut paths), stmt.span),
            StmtKind::Return(Some(value)) | StmtKind::Continue(value) => {
                self.evaluate(value, &mut paths);
                self.leave(std::mem::take(&mut paths), stmt.span);
            }
            // Every pool starts afresh, so nothing is lost.
            StmtKind::Reboot => return Paths::default(),
            StmtKind::Diverge(call) => {
                self.evaluate(call, &mut paths);
                return Paths::default();
            }
        }
        paths
    }

    fn variable(&mut self, local: LocalId, value: ExprId, mut paths: Paths, span: Span) -> Paths {
        self.pending(local, &mut paths, span);
        if is_flag(&self.program.locals[local]) {
            return self.set_flag(self.cell_of[&local], value, paths, span);
        }
        self.evaluate(value, &mut paths);
        paths
    }

    /// Gives a cell to a flag or an optional box that has no value yet.
    fn pending(&mut self, local: LocalId, paths: &mut Paths, span: Span) {
        let declared = &self.program.locals[local];
        let value = if is_flag(declared) {
            Value::Flag(false)
        } else if self.program.is_optional_box(declared.ty) {
            Value::Nothing
        } else {
            return;
        };
        self.declare(local, paths.cell_count());
        for cells in paths.each() {
            cells.push(Values::from([(value, span)]));
        }
    }

    fn assign(&mut self, place: ExprId, value: ExprId, cells: &mut Cells, span: Span) {
        self.expr(place, cells);
        self.expr(value, cells);
        let Some(option) = self.option(place) else { return };
        self.lose(cells, option, Loss::Overwritten, span);
        cells.0[option] = Values::from([(Value::Nothing, span)]);
        if let ExprKind::Variant { variant: SOME, ref payload } = self.program.exprs[value].kind
            && let Some(held) = self.cell(payload[0])
        {
            cells.transfer(held, option, span);
        }
    }

    fn conditional(
        &mut self,
        arms: &[(ExprId, Block)],
        otherwise: Option<&Block>,
        mut rest: Paths,
    ) -> Paths {
        let mut end = Paths::default();
        for (condition, body) in arms {
            let (taken, not_taken) = self.condition(*condition, rest);
            rest = not_taken;
            end.join(self.branch(body, taken));
        }
        if let Some(body) = otherwise {
            rest = self.branch(body, rest);
        }
        end.join(rest);
        end
    }

    /// Walks the body of a loop again and again, until nothing new reaches its head.
    fn for_loop(
        &mut self,
        iterator: LocalId,
        guard: Option<ExprId>,
        body: &Block,
        paths: Paths,
    ) -> Paths {
        let mut head = self.loop_heads.remove(&iterator).unwrap_or_default();
        head.join(paths);
        loop {
            // A range is never empty, so only a guard can skip the body.
            let (entered, mut end) = match guard {
                Some(guard) => self.condition(guard, head.clone()),
                None => (head.clone(), Paths::default()),
            };
            let after = self.branch(body, entered);
            end.join(after.clone());
            if !head.join(after) {
                self.loop_heads.insert(iterator, head);
                return end;
            }
        }
    }

    fn matching(
        &mut self,
        subject: ExprId,
        cases: &[Case],
        otherwise: Option<&Block>,
        mut paths: Paths,
    ) -> Paths {
        self.evaluate(subject, &mut paths);
        let option = self.option(subject);
        let assuming = |paths: Paths, is_some: bool| match option {
            Some(option) => paths.narrowed(|cells| cells.assuming(option, is_some)),
            None => paths,
        };
        let mut end = Paths::default();
        for case in cases {
            let mut inside = assuming(paths.clone(), case.variant == SOME);
            for &binder in case.binders.iter().flatten() {
                for cells in inside.each() {
                    self.bind(binder, subject, cells);
                }
            }
            end.join(self.block(&case.body, inside, paths.cell_count()));
        }
        if let Some(body) = otherwise {
            let rest = assuming(paths, cases.iter().all(|case| case.variant != SOME));
            end.join(self.branch(body, rest));
        } else if self.system.unmatched.is_possible(subject, cases) {
            let span = self.program.exprs[subject].span;
            for cells in paths.each() {
                for cell in 0..cells.len() {
                    cells.excuse(cell, Duty::Unmatched, span);
                }
            }
            end.join(paths);
        }
        end
    }

    fn bind(&mut self, binder: LocalId, subject: ExprId, cells: &mut Cells) {
        let cell = match (self.program.types[self.program.locals[binder].ty], self.cell(subject)) {
            (Type::Box(_), _) => self.take(subject, cells),
            (Type::Ref { .. }, Some(subject)) => cells.push(cells.view(subject)),
            _ => return,
        };
        self.declare(binder, cell);
    }

    /// Moves a box or an optional box into a new cell.
    pub fn take(&mut self, holder: ExprId, cells: &mut Cells) -> Cell {
        let span = self.program.exprs[holder].span;
        if let ExprKind::Variant { variant: SOME, ref payload } = self.program.exprs[holder].kind {
            return self.take(payload[0], cells);
        }
        // Any other holder that is no variable is `None`.
        let taken = cells.push(Values::from([(Value::Nothing, span)]));
        let Some(cell) = self.cell(holder) else { return taken };
        let given_away = |(value, _): &(&Value, &Span)| {
            matches!(value, Value::Shared(_) | Value::Ended | Value::Lasting)
        };
        if let Some((_, &moved)) = cells.0[cell].iter().find(given_away) {
            self.report(reports::moved_again(self.name(cell), span, moved));
            cells.0[cell] = Values::from([(Value::Nothing, span), (Value::Unknown, span)]);
        }
        cells.transfer(cell, taken, span);
        taken
    }

    pub fn evaluate(&mut self, expr: ExprId, paths: &mut Paths) {
        for cells in paths.each() {
            self.expr(expr, cells);
        }
    }

    pub fn expr(&mut self, id: ExprId, cells: &mut Cells) {
        let expr = &self.program.exprs[id];
        match expr.kind {
            ExprKind::Local(_) if matches!(self.program.types[expr.ty], Type::Ref { .. }) => {
                self.use_reference(id, cells)
            }
            ExprKind::Is { place, .. }
                if matches!(self.program.exprs[place].kind, ExprKind::Local(_))
                    && let Some(option) = self.option(place) =>
            {
                cells.excuse(option, Duty::Tested, expr.span)
            }
            ExprKind::Call { callee, ref args } => self.call(callee, args, cells, expr.span),
            ref kind => kind.operands(|operand| self.expr(operand, cells)),
        }
    }

    /// Reports a reference into a box that has ended. The option that held the box can still be
    /// looked at.
    fn use_reference(&mut self, reference: ExprId, cells: &mut Cells) {
        let Expr { ty, span, .. } = self.program.exprs[reference];
        if !lends_option(self.program, ty)
            && let Some(cell) = self.cell(reference)
            && let Some(ended) = cells.0[cell].remove(&Value::Ended)
        {
            cells.0[cell].insert(Value::Unknown, span);
            self.report(reports::used_after_end(self.name(cell), span, ended));
        }
    }
}
