//! Refuses functions that are too large for the target. The errors are messages for the user.

use crate::*;

pub fn check_variables(module: &Module) -> Result<(), String> {
    let most = module.target.max_object_bytes();
    for function in module.functions.values() {
        let bytes = function.body.slot_bytes(&module.types);
        if bytes > most {
            return Err(format!(
                "{}: the variables of `{}` take {bytes} bytes, and the most on this target is \
                 {most}",
                module.describe(function.position),
                function.name
            ));
        }
    }
    Ok(())
}

pub fn check_paths(module: &Module) -> Result<(), String> {
    let Some(most) = module.target.tuning().most_paths else { return Ok(()) };
    for function in module.functions.values() {
        let paths = function.body.blocks.len() + function.body.traps.len();
        if paths > most {
            return Err(format!(
                "{}: `{}` has {paths} branches and checks, and the most for one function on {} \
                 is {most}: split it, or use a table",
                module.describe(function.position),
                function.name,
                module.target.to_string().to_uppercase()
            ));
        }
    }
    Ok(())
}
