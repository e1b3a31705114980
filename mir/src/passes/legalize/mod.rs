//! Reduces MIR to what a machine does, so that the LLVM and Cranelift back ends can be simple.
//!
//! Afterwards there are no trap edges, checks, guards or initializers, and no function takes or
//! returns an aggregate. An aggregate argument has become a read-only pointer to memory that stays
//! unchanged during the call. An aggregate result has become a first parameter, which points to
//! memory that the callee can reach in no other way.

mod aggregates;
mod calls;
mod checks;
mod handler;

pub use checks::guard_float_cast;

use crate::analysis::Provenance;
use crate::*;

pub fn legalize(module: &mut Module) {
    let mut functions = module.live_functions();
    functions.sort_unstable();
    let traps = functions
        .iter()
        .any(|&function| module.functions[function].body.insts().any(|inst| inst.trap.is_some()));
    let mut handler = if traps { Some(handler::Handler::declare(module)) } else { None };
    let mut b = Builder::new(module);
    for &function in &functions {
        b.edit(function);
        let provenance = Provenance::new(b.module, &b.module.functions[function], &b.body);
        b.rewrite(|b, inst| match (&inst.op, &mut handler) {
            (_, Some(handler)) if inst.trap.is_some() => checks::expand(b, inst, handler),
            (&Op::Init { to, ref tree }, _) => aggregates::expand(b, to, tree, &provenance),
            (Op::Call { .. }, _) => calls::isolate(b, inst, &provenance),
            _ => b.push(inst),
        });
        if let Some(handler) = &mut handler {
            b.body.replace_uses(&std::mem::take(&mut handler.checked));
        }
        b.finish();
    }
    calls::pass_by_pointer(module, &functions);
}
