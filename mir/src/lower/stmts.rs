//! Statements.

use terminac_base::CompareOp;
use terminac_hir::{self as hir, ExprId, StmtKind};

use super::Lowerer;
use crate::cases::Tag;
use crate::kernel::Service;
use crate::*;

impl Lowerer<'_> {
    pub(super) fn block(&mut self, block: &hir::Block) {
        for stmt in &block.stmts {
            if !self.b.is_open() {
                break;
            }
            self.b.position = self.sources.position(stmt.span);
            self.stmt(&stmt.kind);
        }
    }

    fn stmt(&mut self, stmt: &StmtKind) {
        match *stmt {
            StmtKind::Declare { local, value } => {
                let ty = self.ty(self.program.locals[local].ty);
                let slot = self.local_slot(local, ty);
                self.store(slot, value);
            }
            StmtKind::DeclarePending(local) => {
                let ty = self.ty(self.program.locals[local].ty);
                self.local_slot(local, ty);
            }
            StmtKind::Discard(place) => {
                let address = self.address(place);
                self.read_and_forget(address);
            }
            StmtKind::Assign { place, value } => {
                let to = self.address(place);
                self.store(to, value);
            }
            StmtKind::Store { value, place } => {
                let value = self.value(value);
                let to = self.address(place);
                self.b.store(to, value);
            }
            StmtKind::Expr(expr) => self.discard(expr),
            StmtKind::While { condition, ref body } => self.while_loop(condition, body),
            StmtKind::Switch { value, ref cases, ref otherwise } => {
                self.switch(value, cases, otherwise.as_ref())
            }
            StmtKind::If { ref arms, ref otherwise } => self.conditional(arms, otherwise.as_ref()),
            StmtKind::For { iterator, lower, upper, guard, ref body } => {
                self.for_loop(iterator, [lower, upper], guard, body)
            }
            StmtKind::Match { subject, ref cases, ref otherwise } => {
                self.matching(subject, cases, otherwise.as_ref())
            }
            StmtKind::Return(None) => {
                self.release(self.frame.held);
                self.b.terminate(Terminator::Return(None));
            }
            StmtKind::Return(Some(value)) | StmtKind::Continue(value) => {
                let result = self.result(value);
                self.b.terminate(Terminator::Return(result));
            }
            StmtKind::Reboot => {
                self.report_exit(Tag::Rebooted);
                self.reboot();
            }
            StmtKind::Diverge(call) => {
                // Such a function usually waits for ever, so a test ends in place of the call.
                if self.harness.is_some() {
                    self.report_exit(Tag::Diverged);
                    self.reboot();
                } else {
                    self.diverge(call);
                }
            }
        }
    }

    /// Evaluates what a function returns. An action with no result may `continue` in another.
    fn result(&mut self, value: ExprId) -> Option<Value> {
        if self.program.exprs[value].ty == hir::TypeId::UNIT {
            self.discard(value);
            return None;
        }
        Some(self.operand(value, false))
    }

    /// Loads each scalar of a register block, as a copy of it would, but with no room for a copy.
    fn read_and_forget(&mut self, address: Value) {
        let Pointer { to: ty, access, .. } = self.b.pointer(address);
        let types = &mut self.b.module.types;
        if let Some(count) = types.fields(ty).map(<[_]>::len) {
            for field in 0..count as u32 {
                let part = self.b.part(address, Part::Field(field));
                self.read_and_forget(part);
            }
        } else if let Some((_, len)) = types.as_array(ty) {
            let (index, open) = self.b.begin_loop(len);
            let element = self.b.element(address, index);
            self.read_and_forget(element);
            self.b.end_loop(open);
        } else if types.is_aggregate(ty) {
            let bytes = types.array(TypeId::U8, types.size(ty));
            let bytes = self.b.reinterpret(address, bytes, access);
            self.read_and_forget(bytes);
        } else {
            // A register need not hold a valid `bool`.
            let loaded = if ty == TypeId::BOOL { TypeId::U8 } else { ty };
            let address = self.b.reinterpret(address, loaded, access);
            self.b.load(address);
        }
    }

    /// Evaluates an expression only for what it does.
    fn discard(&mut self, id: ExprId) {
        let expr = &self.program.exprs[id];
        if let hir::ExprKind::Call { .. } = expr.kind {
            self.call(expr, None);
        } else {
            self.value(id);
        }
    }

    /// Ends an arm of a branch. The block after the branch is made only if some arm reaches it.
    pub(super) fn rejoin(&mut self, after: &mut Option<BlockId>) {
        if self.b.is_open() {
            let block = *after.get_or_insert_with(|| self.b.new_block());
            self.b.jump(block, Vec::new());
        }
    }

    fn conditional(&mut self, arms: &[(ExprId, hir::Block)], otherwise: Option<&hir::Block>) {
        let mut after = None;
        for (at, (condition, body)) in arms.iter().enumerate() {
            self.b.position = self.sources.position(self.program.exprs[*condition].span);
            let condition = self.value(*condition);
            let then = self.b.new_block();
            let is_last = at + 1 == arms.len() && otherwise.is_none();
            let next = if is_last {
                *after.get_or_insert_with(|| self.b.new_block())
            } else {
                self.b.new_block()
            };
            self.b.branch(condition, then, next);
            self.b.switch_to(then);
            self.block(body);
            self.rejoin(&mut after);
            self.b.switch_to(next);
        }
        if let Some(body) = otherwise {
            self.block(body);
            self.rejoin(&mut after);
            self.b.resume_at(after);
        }
    }

    fn for_loop(
        &mut self,
        iterator: hir::LocalId,
        [lower, upper]: [ExprId; 2],
        guard: Option<ExprId>,
        body: &hir::Block,
    ) {
        let position = self.b.position;
        let ty = self.ty(self.program.locals[iterator].ty);
        let counter = self.local_slot(iterator, ty);
        self.store(counter, lower);
        let [header, turn, exit] = [(); 3].map(|()| self.b.new_block());
        self.b.jump(header, Vec::new());
        self.b.switch_to(header);
        let current = self.b.load(counter);
        let upper = self.value(upper);
        let in_range = self.b.compare(CompareOp::Lt, current, upper);
        let more = match guard {
            Some(guard) => self.short_circuit(false, in_range, guard),
            None => in_range,
        };
        self.b.branch(more, turn, exit);
        self.b.switch_to(turn);
        self.block(body);
        self.b.position = position;
        self.b.end_loop(CountedLoop { counter, header, exit });
    }

    fn while_loop(&mut self, condition: Option<ExprId>, body: &hir::Block) {
        let header = self.b.new_block();
        self.b.jump(header, Vec::new());
        self.b.switch_to(header);
        let mut exit = None;
        if let Some(condition) = condition {
            let more = self.value(condition);
            exit = Some(self.b.begin_when(more));
        }
        self.block(body);
        self.b.jump(header, Vec::new());
        self.b.resume_at(exit);
    }

    fn switch(
        &mut self,
        value: ExprId,
        cases: &[(ExprId, hir::Block)],
        otherwise: Option<&hir::Block>,
    ) {
        let value = self.value(value);
        let labels = cases.iter().map(|&(label, _)| self.value(label)).collect();
        let blocks: Vec<BlockId> = (0..=cases.len()).map(|_| self.b.new_block()).collect();
        let edges = blocks.iter().map(|&block| block.into()).collect();
        self.b.terminate(Terminator::Switch { value, cases: labels, edges });
        // With no `otherwise`, the default edge leads straight to the code after the switch.
        let mut after = if otherwise.is_none() { Some(blocks[cases.len()]) } else { None };
        for (&block, body) in blocks.iter().zip(cases.iter().map(|(_, body)| body).chain(otherwise))
        {
            self.b.switch_to(block);
            self.block(body);
            self.rejoin(&mut after);
        }
        self.b.resume_at(after);
    }

    pub(super) fn reboot(&mut self) {
        self.kernel(Service::Reboot, &[]);
        self.b.terminate(Terminator::Unreachable);
    }
}
