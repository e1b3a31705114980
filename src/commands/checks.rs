//! `--report checks`.

use std::collections::BTreeMap;

use terminac_base::{Fault, wording};
use terminac_mir::{Body, Module, Trap};

use crate::pipeline;
use terminac_backends::OptLevel;

/// The traps that some instruction can still reach.
fn traps(module: &Module) -> Vec<Trap> {
    let bodies =
        module.live_functions().into_iter().map(|function| &module.functions[function].body);
    bodies
        .flat_map(|body: &Body| body.insts().filter_map(|inst| Some(body.traps[inst.trap?])))
        .collect()
}

/// Every check in the source, in order. One that was copied counts as kept if any copy is.
pub fn report(mut module: Module, level: OptLevel) -> String {
    let key = |trap: Trap| (trap.position.0, trap.column, trap.fault as usize);
    let is_check = |trap: &Trap| trap.fault != Fault::ActionFailed;
    let mut kept: BTreeMap<_, _> = traps(&module)
        .into_iter()
        .filter(is_check)
        .map(|trap| (key(trap), (trap, false)))
        .collect();
    pipeline::optimize(&mut module, level);
    kept.extend(traps(&module).into_iter().filter(is_check).map(|trap| (key(trap), (trap, true))));
    let line = |&(trap, is_kept): &(Trap, bool)| {
        let verdict = if is_kept { "kept" } else { "proved" };
        format!(
            "{}:{}: {verdict}: {}\n",
            module.describe(trap.position),
            trap.column,
            trap.fault.summary()
        )
    };
    let remaining = kept.values().filter(|(_, is_kept)| *is_kept).count();
    let total = wording::count(kept.len(), "check");
    kept.values().map(line).collect::<String>()
        + &format!("{total}: {} proved, {remaining} kept", kept.len() - remaining)
}
