//! Takes MIR to each back end, by the passes that [`passes::sequence`] chooses.

use terminac_backends::OptLevel;
use terminac_base::{Diagnostics, SourceMap, Target};
use terminac_frontend::termina::{self, Environment, NoImports, Platform, Source};
use terminac_mir::Module;
use terminac_mir::lower::{Roots, lower};
use terminac_mir::passes::{self, Consumer, Effort, Refusal};

use crate::failure::{Failure, Result};
use crate::timings;

/// Lowers source text that has no imports and should be right. The error lists what is wrong.
pub fn lower_text(
    name: &str,
    text: &str,
    target: &Target,
    roots: Roots<'_>,
) -> Result<Module, String> {
    let mut sources = SourceMap::default();
    let mut diagnostics = Diagnostics::default();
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

fn soft_float(target: &Target) -> Result<Module, String> {
    let file = terminac_runtime::SOFT_FLOAT;
    lower_text(file.name, file.text, target, Roots::Program(None))
}

fn run_passes(module: &mut Module, consumer: Consumer, level: OptLevel) -> Result {
    let effort = match level {
        OptLevel::O0 if module.debug_folder.is_some() => Effort::Debuggable,
        OptLevel::O0 => Effort::Least,
        _ => Effort::Full,
    };
    let steps = passes::sequence(consumer, effort, &module.target);
    passes::run_steps(module, &steps, &soft_float).map_err(|refusal| match refusal {
        Refusal::Limit(message) => Failure::program(message),
        Refusal::Library(message) => Failure::internal(message),
    })
}

fn prepare(module: &mut Module, consumer: Consumer, level: OptLevel) -> Result {
    let _timing = timings::stage("MIR passes");
    terminac_mir::verify::after_pass(module, "lowering");
    run_passes(module, consumer, level)
}

/// Gives a module the form that `--emit mir` shows. At `-O0` that is what lowering gave.
pub fn optimize(module: &mut Module, level: OptLevel) {
    run_passes(module, Consumer::Reader, level).expect("no step for a reader refuses a module");
}

/// Readies a module for the C back end. Its passes are the same at every level.
pub fn prepare_c(module: &mut Module) -> Result {
    prepare(module, Consumer::C, OptLevel::O0)
}

/// Readies a module for LLVM or Cranelift.
pub fn prepare_native(module: &mut Module, level: OptLevel) -> Result {
    prepare(module, Consumer::Native, level)
}
