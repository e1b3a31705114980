//! Calls of functions and members, and assertions.

use terminac_base::{CompareOp, Fault};
use terminac_hir::{self as hir, Callee, ExprId, ExprKind};

use super::{Lowerer, Specialization};
use crate::*;

impl Lowerer<'_> {
    /// Returns a scalar result, or the address of an aggregate one unless it was stored `to`.
    pub(super) fn call(&mut self, call: &hir::Expr, to: Option<Value>) -> Option<Value> {
        let ExprKind::Call { callee, ref args } = call.kind else { return None };
        match callee {
            Callee::Function(function) => {
                if let hir::FunctionKind::Extern { .. } = self.program.functions[function].kind {
                    return self.call_extern(function, args, to);
                }
                let is_member = self.program.functions[function].role().is_some();
                let instance = if is_member { self.frame.instance } else { None };
                let args = self.arguments_for(args, self.exports.contains(&function));
                return self.call_function(function, instance, &args, to);
            }
            Callee::Port { field, operation } => self.port_call(field, operation, args, call.span),
            Callee::Address => {
                let op = Op::CallAddress(self.arguments(args).into());
                if call.ty != hir::TypeId::UNIT {
                    let ty = self.ty(call.ty);
                    return Some(self.b.compute(op, ty));
                }
                self.b.effect(op);
            }
            Callee::Machine(instruction) => {
                let operands = self.arguments(args).into();
                self.b.effect(Op::Machine(instruction, operands));
            }
            Callee::Assert => {
                let holds = self.value(args[0]);
                self.b.guard(holds, &[], self.trap(Fault::Assert, call.span));
            }
            Callee::AssertEq => {
                let left = self.value(args[0]);
                let right = self.value(args[1]);
                let equal = self.b.compare(CompareOp::Eq, left, right);
                let ty =
                    self.b.integer(TypeId::U8, self.program.exprs[args[0]].ty.scalar()? as i128);
                self.b.guard(equal, &[left, right, ty], self.trap(Fault::AssertEq, call.span));
            }
        }
        None
    }

    pub(super) fn arguments(&mut self, args: &[ExprId]) -> Vec<Value> {
        self.arguments_for(args, false)
    }

    fn arguments_for(&mut self, args: &[ExprId], callee_is_exported: bool) -> Vec<Value> {
        // A call in a later argument might change what an earlier one refers to.
        let last_call = args.iter().rposition(|&arg| self.program.exprs[arg].calls).unwrap_or(0);
        let lower = |(at, &arg): (usize, &ExprId)| {
            if !callee_is_exported || !self.is_aggregate(arg) {
                return self.operand(arg, at < last_call);
            }
            // The callee trusts no aggregate, so one from C can be passed on as it is.
            let address = self.address(arg);
            self.aggregate_operand(arg, self.source_at(address), at < last_call)
        };
        args.iter().enumerate().map(lower).collect()
    }

    pub(super) fn call_function(
        &mut self,
        function: hir::FunctionId,
        instance: Option<hir::InstanceId>,
        args: &[Value],
        to: Option<Value>,
    ) -> Option<Value> {
        let program = self.program;
        let mut accesses = Vec::new();
        for (at, (&arg, &param)) in args.iter().zip(&program.functions[function].params).enumerate()
        {
            // An ik pointer's access is already part of its type.
            let is_raw =
                matches!(program.types[program.locals[param].ty], hir::Type::Pointer { .. });
            if !is_raw
                && let Some(pointer) = self.b.module.types.as_pointer(self.b.body.ty(arg))
                && pointer.access != Access::PLAIN
            {
                accesses.push((at, pointer.access));
            }
        }
        let callee = self.declare(Specialization { function, instance, accesses });
        if to.is_none() {
            return self.b.call(callee, args);
        }
        self.b.effect(Op::Call { callee, args: args.into(), to });
        None
    }
}
