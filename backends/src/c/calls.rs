//! Calls of functions, of helpers and of addresses.

use terminac_mir::*;

use super::ast::Expr;
use super::helpers::Helper;
use super::text::parameter_list;
use super::writer::Writer;

impl Writer<'_, '_> {
    /// Calls a function. An aggregate is passed by value, though MIR gives its address.
    pub fn call(&mut self, callee: FunctionId, args: &[Value]) -> Expr {
        let params = &self.context.module.functions[callee].params;
        let args = args.iter().zip(params).map(|(&arg, &ty)| self.operand(arg, ty)).collect();
        Expr::Call(self.context.function_name(callee), args)
    }

    /// Calls the code at the address that is the first of the operands, and passes it the others.
    pub fn call_address(&mut self, operands: &[Value], result: TypeId) -> Expr {
        let args = &operands[1..];
        let params: Vec<String> =
            args.iter().map(|&arg| self.context.type_name(self.body.ty(arg))).collect();
        let address = self.value(operands[0]);
        let args = self.values(args);
        let pointer = self.context.declare(result, &format!("(*)({})", parameter_list(&params)));
        Expr::IndirectCall(Box::new(address.cast(pointer)), args)
    }

    /// Calls a helper, with the trap's position last if there is one.
    pub fn call_helper(
        &mut self,
        helper: Helper,
        mut args: Vec<Expr>,
        trap: Option<TrapId>,
    ) -> Expr {
        if let Some(trap) = trap {
            args.push(self.context.site(self.body.traps[trap].position, self.file));
        }
        Expr::Call(self.context.helper(helper), args)
    }
}
