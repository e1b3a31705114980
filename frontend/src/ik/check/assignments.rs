//! Assignments, and the care that a store to a register needs.

use terminac_base::{BinaryOp, Instruction};
use terminac_hir::{self as hir, Callee, ExprId, TypeId};

use super::Checker;
use super::stmts::Output;
use crate::ik::ast::{Expr, ExprKind};
use crate::ik::types::Type;

impl<'a> Checker<'a, '_> {
    /// Checks `source -> target`, or with an `op`, the likes of `source ->+ target`.
    pub(super) fn assignment(
        &mut self,
        source: &Expr<'a>,
        op: Option<BinaryOp>,
        target: &Expr<'a>,
        out: &mut Output,
    ) {
        let place = self.target(target);
        self.warn_of_narrowing(source, target, place.ty);
        let value = match op {
            None => self.given(source, place.ty),
            Some(op) => {
                let ty = if place.ty.is_address() { Type::U16 } else { place.ty };
                let present = self.relabel(place.expr, ty).expr;
                let operand = self.given(source, ty);
                self.wrapping(op, present, operand, out.span)
            }
        };
        let mut value = self.cast(value, self.program.exprs[place.expr].ty);
        if let ExprKind::Constant(_) = target.kind
            && let Some(address) = self.alias_address(place.expr)
        {
            if self.program.exprs[address].constant == Some(self.device.status_register().into()) {
                self.store_status(value, place.expr, out);
                return;
            }
            value = self.computed_ahead(address, value, place.ty, out);
        }
        out.push(hir::StmtKind::Store { value, place: place.expr });
    }

    /// A store to the status register may mask or unmask interrupts, so nothing may move across it.
    fn store_status(&mut self, value: ExprId, place: ExprId, out: &mut Output) {
        let callee = Callee::Machine(Instruction::Barrier);
        let call = hir::ExprKind::Call { callee, args: Vec::new() };
        let barrier = self.add(call, TypeId::UNIT, out.span);
        out.push(hir::StmtKind::Expr(barrier));
        out.push(hir::StmtKind::Store { value, place });
        out.push(hir::StmtKind::Expr(barrier));
    }

    /// If the statement before stored to the same register, computes the value ahead of all the
    /// stores that lead up to this one. ik's library computes the second write of a timed sequence
    /// in place, which could take longer than the device allows.
    fn computed_ahead(
        &mut self,
        address: ExprId,
        value: ExprId,
        ty: Type<'a>,
        out: &mut Output,
    ) -> ExprId {
        let register = |stmt: &hir::Stmt| match stmt.kind {
            hir::StmtKind::Store { place, .. } => self.number(self.alias_address(place)?),
            _ => None,
        };
        let is_variable = matches!(self.program.exprs[value].kind, hir::ExprKind::Local(_));
        let repeats_register = out.stmts.last().and_then(register) == self.number(address);
        if !repeats_register || is_variable || self.number(value).is_some() || !self.is_pure(value)
        {
            return value;
        }
        let stores = out.stmts.iter().rev().map_while(register).count();
        let first = out.stmts.len() - stores;
        let held = self.held("value", value, ty, out);
        out.stmts[first..].rotate_right(1);
        held
    }

    /// Whether an expression can be evaluated early: it uses only constants and plain variables.
    pub(super) fn is_pure(&self, id: ExprId) -> bool {
        use hir::ExprKind::*;
        let expr = &self.program.exprs[id];
        let mut pure = matches!(expr.kind, Local(_) | Cast(_) | Wrapping { .. } | Compare { .. });
        expr.kind.operands(|operand| pure = pure && self.is_pure(operand));
        pure || expr.constant.is_some()
    }
}
