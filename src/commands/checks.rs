//! `--report checks`.

use std::collections::BTreeMap;

use terminac_backends::OptLevel;
use terminac_base::{Fault, wording};
use terminac_mir::{Module, Trap};

use crate::pipeline;

/// The traps of the checks that some instruction can still reach.
fn checks(module: &Module) -> Vec<Trap> {
    let mut traps = Vec::new();
    for function in module.live_functions() {
        let body = &module.functions[function].body;
        traps.extend(body.insts().filter_map(|inst| Some(body.traps[inst.trap?])));
    }
    traps.retain(|trap| trap.fault != Fault::ActionFailed);
    traps
}

/// Lists every check in the source, in order. One that was copied counts as kept if any copy is.
pub fn report(mut module: Module, level: OptLevel) -> String {
    let key = |trap: Trap| (trap.position.0, trap.column, trap.fault as usize);
    let mut verdicts = BTreeMap::new();
    for trap in checks(&module) {
        verdicts.insert(key(trap), (trap, false));
    }
    pipeline::optimize(&mut module, level);
    for trap in checks(&module) {
        verdicts.insert(key(trap), (trap, true));
    }
    let mut text = String::new();
    let mut kept = 0;
    for &(trap, is_kept) in verdicts.values() {
        let place = module.describe(trap.position);
        let verdict = if is_kept { "kept" } else { "proved" };
        text += &format!("{place}:{}: {verdict}: {}\n", trap.column, trap.fault.summary());
        kept += usize::from(is_kept);
    }
    let total = wording::count(verdicts.len(), "check");
    text + &format!("{total}: {} proved, {kept} kept", verdicts.len() - kept)
}
