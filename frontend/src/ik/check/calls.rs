//! Calls of functions and of function pointers. An intrinsic is called as a function is.

use terminac_base::{Code, Diagnostic, wording};
use terminac_hir::{self as hir, Callee, ExprId, FunctionKind};

use super::intrinsics::Intrinsic;
use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Name, Use};
use crate::ik::types::Type;

/// What a call calls, once its name is resolved.
struct Target<'a> {
    callee: Callee,
    /// The function's address, if it is called through a pointer.
    address: Option<ExprId>,
    /// How many of the first arguments went into choosing the callee, and are not passed to it.
    consumed: usize,
    /// The types of the other arguments.
    params: &'a [Type<'a>],
    result: Type<'a>,
}

impl<'a> Checker<'a, '_> {
    /// Checks a call, which may have no result. Any other expression is checked as a value.
    pub(super) fn call(&mut self, call: &Expr<'a>) -> Typed<'a> {
        let (name, args, target) = match call.kind {
            ExprKind::Call(name, ref args) => (name, args, self.named_target(name, args)),
            ExprKind::CallVariable(used @ Use(name, _), ref args) => {
                (name, args, self.pointer_target(used))
            }
            _ => return self.value(call, None),
        };
        let Some(Target { callee, address, consumed, params, result }) = target else {
            return self.poison(call.span);
        };
        if !self.require_count(name, consumed + params.len(), args.len()) {
            return self.poison(call.span);
        }
        let mut operands = Vec::from_iter(address);
        for (arg, &ty) in args[consumed..].iter().zip(params) {
            operands.push(self.given(arg, ty));
        }
        let ty = self.represent(result);
        let expr = self.add(hir::ExprKind::Call { callee, args: operands }, ty, call.span);
        Typed { expr, ty: result }
    }

    pub(super) fn require_count(&mut self, name: Name<'_>, due: usize, given: usize) -> bool {
        if due != given {
            let message =
                format!("`{}` takes {}, not {given}", name.text, wording::count(due, "argument"));
            let mut error = Diagnostic::new(Code::ArgumentCount, name.span, message);
            if let Some((_, function)) = self.functions.get(name.text) {
                error = error.related(function.name.span, "defined here");
            }
            self.report(error);
        }
        due == given
    }

    fn pointer_target(&mut self, used @ Use(name, _): Use<'a>) -> Option<Target<'a>> {
        let pointer = self.variable(used);
        let is_array = matches!(self.program.type_of(pointer.expr), hir::Type::Array { .. });
        match pointer.ty {
            Type::Error => None,
            Type::Function(params, &result) if !is_array => {
                let address = Some(pointer.expr);
                Some(Target { callee: Callee::Address, address, consumed: 0, params, result })
            }
            _ => {
                let message = format!("`{}` is not a function pointer", name.text);
                let mut error = Diagnostic::new(Code::NotCallable, name.span, message);
                if is_array {
                    error = error.help("copy one element to a variable, and call that");
                }
                self.report(error);
                None
            }
        }
    }

    fn named_target(&mut self, name: Name<'a>, args: &[Expr<'a>]) -> Option<Target<'a>> {
        let Some(&(module, function)) = self.functions.get(name.text) else {
            let Intrinsic { instruction, consumed, params } = self.intrinsic(name, args)?;
            let callee = Callee::Machine(instruction);
            return Some(Target { callee, address: None, consumed, params, result: Type::Void });
        };
        self.program.references.push((name.span, function.name.span));
        let callee = Callee::Function(self.declare(module, function, FunctionKind::Free));
        let result = *function.result;
        Some(Target { callee, address: None, consumed: 0, params: function.params, result })
    }
}
