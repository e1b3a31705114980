//! The passes that MIR goes through on its way to each back end.

use terminac_backends::OptLevel;
use terminac_base::{Diagnostics, SourceMap, Target};
use terminac_frontend::termina::{self, Environment, NoImports, Platform, Source};
use terminac_mir::lower::{Roots, lower};
use terminac_mir::{Function, Module, passes};

use crate::failure::{Failure, Result};
use crate::timings;

/// Lowers source text that has no imports and is known to be right. The error lists what is wrong.
pub fn lower_text(
    name: &str,
    text: &str,
    target: &Target,
    roots: Roots<'_>,
) -> Result<Module, String> {
    let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
    let environment = Environment { target, platform: &Platform::default(), loader: &NoImports };
    let source = Source { path: name.to_owned(), text: text.to_owned() };
    let program = termina::check(name, source, &environment, &mut sources, &mut diagnostics);
    if diagnostics.errors() > 0 {
        return Err(diagnostics
            .sorted()
            .iter()
            .map(|error| terminac_base::render::human(error, &sources, false) + "\n")
            .collect());
    }
    Ok(lower(&program, &sources, "", target, roots))
}

/// Links in the soft float, where the target needs it.
fn complete(module: &mut Module) -> Result {
    terminac_mir::verify::after_pass(module, "lowering");
    if module.target.is_avr() {
        passes::run(module, &[passes::READ_AHEAD]);
    }
    passes::eeprom::run(module);
    if module.target.is_avr() && passes::soften::is_needed(module) {
        let file = terminac_runtime::SOFT_FLOAT;
        let library = lower_text(file.name, file.text, &module.target, Roots::Program(None))
            .map_err(Failure::internal)?;
        passes::soften::run(module, &library);
    }
    let most = module.target.max_object_bytes();
    for function in module.functions.values() {
        let size = |&slot| module.types.size(function.body.pointer(&module.types, slot).to);
        let bytes: u64 = function.body.slots.iter().map(size).sum();
        if bytes > most {
            let place = module.describe(function.position);
            return Err(Failure::program(format!(
                "{place}: the variables of `{}` take {bytes} bytes, and the most on this target is {most}",
                function.name
            )));
        }
    }
    Ok(())
}

/// What `--emit mir` shows. At `-O0` that is what lowering gave.
pub fn optimize(module: &mut Module, level: OptLevel) {
    match level {
        OptLevel::O0 => {}
        _ if module.target.is_avr() => drop(passes::optimize_deeply(module)),
        _ => passes::optimize(module),
    }
}

/// Readies a module for the C back end, which wants its variables and statements as they were written.
pub fn prepare_c(module: &mut Module) -> Result {
    let _timing = timings::stage("MIR passes");
    complete(module)?;
    passes::remove_proved_checks(module);
    join_stores(module);
    Ok(())
}

/// LLVM's AVR code generator takes quadratic time, which is minutes for a function much longer than this.
fn refuse_long_avr_functions(module: &Module) -> Result {
    const MOST_PATHS: usize = 8192;
    let paths = |function: &Function| function.body.blocks.len() + function.body.traps.len();
    module.functions.values().find(|function| paths(function) > MOST_PATHS).map_or(Ok(()), |function| {
        Err(Failure::program(format!(
            "{}: `{}` has {} branches and checks, and the most for one function on AVR is {MOST_PATHS}: split it, or use a table",
            module.describe(function.position),
            function.name,
            paths(function)
        )))
    })
}

/// Readies a module for LLVM or Cranelift.
pub fn prepare_native(module: &mut Module, level: OptLevel) -> Result {
    let _timing = timings::stage("MIR passes");
    complete(module)?;
    if module.target.is_avr() {
        refuse_long_avr_functions(module)?;
    }
    let mut ranges = None;
    match level {
        // A debugger finds variables in their slots.
        OptLevel::O0 if module.debug_folder.is_some() => {}
        OptLevel::O0 => passes::run(module, &[passes::PROMOTE]),
        _ if module.target.is_avr() => ranges = Some(passes::optimize_deeply(module)),
        _ => passes::optimize(module),
    }
    passes::legalize(module);
    ranges.into_iter().for_each(|ranges| passes::narrow(module, &ranges));
    join_stores(module);
    Ok(())
}

/// Keeps timed sequences together. It comes last, when the most addresses and constants are known.
fn join_stores(module: &mut Module) {
    if module.target.is_avr() {
        passes::run(module, &[passes::JOIN_STORES]);
    }
}
