//! Refuses a function that is still wrong after the repairs, rather than let it reach a chip.

use crate::analysis::forward::{self, Facts};
use crate::analysis::values::Values;
use crate::{Error, Exit, Function, Instruction, Opcode, Places, Register, Role, STATUS_PORT};

/// Every instruction must be one that the core has.
pub fn encodings(function: &Function) -> Result<(), Error> {
    match function.instructions().find(|inst| !inst.runs_on(&function.core)) {
        Some(inst) => Err(function.error(&format!("has `{inst}`, which this device cannot run"))),
        None => Ok(()),
    }
}

/// The registers with fixed jobs must hold what other code expects of them.
pub fn conventions(function: &Function) -> Result<(), Error> {
    zero_register(function)?;
    scratch_register(function)
}

fn zero_register(function: &Function) -> Result<(), Error> {
    let require = |values: &Values, place: &str| match values.value(function.core.zero()) {
        Some(0) => Ok(()),
        _ => Err(function.error(&format!("may not have zero in its zero register at {place}"))),
    };
    for (block, start) in function.blocks.iter().zip(Values::of(function)) {
        let Some(mut values) = start else { continue };
        for inst in &block.code {
            if inst.role() == Role::Calls {
                require(&values, "a call")?;
            }
            values.step(inst);
        }
        if block.exit == Exit::Return {
            require(&values, "a return")?;
        }
    }
    Ok(())
}

/// Whether the scratch register may hold flags that were saved in it.
#[derive(Clone, Copy)]
struct SavedFlags {
    scratch: Register,
    are_held: bool,
}

impl Facts for SavedFlags {
    fn step(&mut self, inst: &Instruction) {
        if inst.effects().spoils.has(self.scratch) {
            self.are_held = inst.opcode == Opcode::In && inst.number(1) == Some(STATUS_PORT);
        }
    }

    fn join(&mut self, other: &Self) -> bool {
        let has_changed = other.are_held && !self.are_held;
        self.are_held |= other.are_held;
        has_changed
    }
}

/// Flags saved in the scratch register are only ever restored or pushed. Any other reader expects a
/// value that they have overwritten.
fn scratch_register(function: &Function) -> Result<(), Error> {
    let scratch = function.core.scratch();
    let starts = forward::solve(function, SavedFlags { scratch, are_held: false });
    for (block, start) in function.blocks.iter().zip(starts) {
        let Some(mut flags) = start else { continue };
        for inst in &block.code {
            let is_allowed = matches!(inst.opcode, Opcode::Push | Opcode::Verbatim)
                || *inst == Instruction::output(STATUS_PORT, scratch);
            if flags.are_held
                && !is_allowed
                && inst.effects().reads.meets(Places::register(scratch))
            {
                return Err(
                    function.error(&format!("saves the flags over the value that `{inst}` reads"))
                );
            }
            flags.step(inst);
        }
    }
    Ok(())
}
