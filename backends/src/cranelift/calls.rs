//! The signatures of functions, and calls of them.

use cranelift_codegen::ir::{self, AbiParam, InstBuilder};
use terminac_mir::*;

use super::function::Translator;
use super::items::machine_type;

/// Adds a function's parameters and its result to an empty signature.
///
/// Cranelift has no variadic calls. On the hosts that it supports, one with only integer and
/// pointer arguments is the same as a plain call.
pub fn fill_signature(signature: &mut ir::Signature, module: &Module, function: &Function) {
    for &ty in &function.params {
        signature.params.push(abi_param(module, ty));
    }
    if let Some(ty) = function.result {
        signature.returns.push(abi_param(module, ty));
    }
}

/// An integer of less than four bytes is extended, as C's callers and callees expect.
fn abi_param(module: &Module, ty: TypeId) -> AbiParam {
    let param = AbiParam::new(machine_type(&module.types, ty));
    let Some(scalar) = ty.scalar() else { return param };
    if module.types.size(ty) >= 4 {
        param
    } else if module.target.extends_sign(scalar) {
        param.sext()
    } else {
        param.uext()
    }
}

impl Translator<'_> {
    /// Returns the call's result, if it has one.
    pub(super) fn call(&mut self, callee: FunctionId, args: &[Value]) -> Option<ir::Value> {
        let args: Vec<ir::Value> = args.iter().map(|&arg| self.value(arg)).collect();
        let callee = self.function_ref(callee);
        let call = self.builder.ins().call(callee, &args);
        self.builder.inst_results(call).first().copied()
    }
}
