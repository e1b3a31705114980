//! Changes to MIR. Each pass is one file, and keeps every invariant that the verifier checks.

mod checks;
mod constants;
mod dead_code;
mod legalize;
mod merge_blocks;
mod promote;
pub mod soften;

pub use legalize::legalize;

use crate::*;

/// A pass that needs only one function's body.
pub type BodyPass = fn(&mut Body, &Context<'_>);

pub struct Context<'c> {
    pub types: &'c Types,
    pub pointer_bits: u32,
}

/// The passes by the names that tests use.
pub const BODY_PASSES: [(&str, BodyPass); 4] = [
    ("promote", promote::run),
    ("constants", constants::run),
    ("merge-blocks", merge_blocks::run),
    ("dead-code", dead_code::run),
];

/// Runs one pass on every function.
pub fn run(module: &mut Module, name: &str, pass: BodyPass) {
    let context = Context { types: &module.types, pointer_bits: module.target.pointer_bits() };
    for function in module.functions.values_mut().filter(|function| !function.body.blocks.is_empty()) {
        pass(&mut function.body, &context);
    }
    verify::after_pass(module, name);
}

/// Puts variables in SSA form, and removes what is constant or unused.
pub fn optimize(module: &mut Module) {
    for (name, pass) in BODY_PASSES {
        run(module, name, pass);
    }
}

/// Puts variables in SSA form, and changes nothing else.
pub fn promote_variables(module: &mut Module) {
    run(module, "promote", promote::run);
}

/// Removes the checks that cannot fail, and leaves everything else as the source has it.
pub fn remove_proved_checks(module: &mut Module) {
    checks::remove_proved(module);
    run(module, "dead-code", dead_code::run);
}
