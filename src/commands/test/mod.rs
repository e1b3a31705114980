//! `terminac test`.

mod functions;
mod plan;

use crate::cases::{self, Batch};
use crate::cli::{Backend, Test};
use crate::failure::{Failure, Result};
use crate::input::{Input, Intent};
use crate::report::Report;
use crate::suite::{Suite, timeout_of};
use crate::toolchain::objects::Generator;
use crate::{output, toolchain};
use plan::Part;

pub fn test(options: &Test) -> Result {
    let mut options = options.clone();
    if let Some(root) = options.common.path.as_deref().and_then(plan::program_called) {
        options.common.path = Some(root);
    }
    let input = super::load(&options.common, Intent::Test, &[])?;
    let programs = plan::load_programs(&input, &options)?;
    let inputs = std::iter::once(&input).chain(&programs);
    let mut parts: Vec<Part<'_>> = inputs.map(|input| Part::of(input, &options.filter)).collect();
    if let Some(wanted) = &options.case {
        plan::keep_case(&mut parts, wanted)?;
    }
    if options.list {
        let names = parts.iter().flat_map(Part::names);
        return output::print(names.map(|name| format!("{name}: test\n")).collect::<String>());
    }
    if let Some(path) = &options.junit
        && parts.iter().any(|part| part.input.is_source(path))
    {
        return Err(Failure::usage(format!(
            "`{}` is one of the program's own files, so the results cannot go there",
            path.display()
        )));
    }
    // With no test at all, the options still have to suit the program that was named.
    if parts.iter().all(Part::is_empty) {
        choose_generator(&options, &parts[0])?;
    }
    parts.retain(|part| !part.is_empty());
    run(&options, &parts)?.conclude(&input.name, options.junit.as_deref())
}

/// Every refusal of an option comes before the first line of the report.
fn run(options: &Test, parts: &[Part<'_>]) -> Result<Report> {
    let mut generators = Vec::new();
    for part in parts {
        generators.push(choose_generator(options, part)?);
        note_unlisted_platform(part.input);
    }
    let mut report = Report::begin(parts.iter().map(|part| part.names().len()).sum())?;
    for (part, generator) in parts.iter().zip(generators) {
        let Part { input, functions: module, cases } = part;
        if part.has_functions() {
            functions::run(&mut Suite { options, input, module, generator, report: &mut report })?;
        }
        if !cases.is_empty() {
            let timeout = timeout_of(input);
            let report = &mut report;
            cases::run(&mut Batch { options, input, generator, cases, timeout, report })?;
        }
    }
    Ok(report)
}

fn choose_generator(options: &Test, part: &Part<'_>) -> Result<Generator> {
    let target = &part.input.target;
    let generator = Generator::choose(&options.common, None, target, true)?;
    let is_interpreted = generator.backend == Backend::Interpreter;
    if options.measure_stacks && (is_interpreted || !toolchain::of(target).simulates()) {
        return Err(Failure::usage(
            "that option is for the AVR simulator: use `--target avr`, with `--backend llvm` or \
             `--backend c`",
        ));
    }
    if is_interpreted && !part.cases.is_empty() {
        return Err(Failure::usage(format!(
            "the interpreter has no kernel, so it cannot run the test program `{}`: use another \
             `--backend`, or `--filter` to choose only #[test] functions",
            part.input.name
        )));
    }
    Ok(generator)
}

/// A test may rely on its platforms' hardware, so the user is told when it runs elsewhere.
fn note_unlisted_platform(input: &Input) {
    let Some(test) = &input.test else { return };
    if test.platforms.is_empty() || test.platforms.iter().any(|it| it.target() == input.target) {
        return;
    }
    let listed: Vec<String> = test.platforms.iter().map(|platform| platform.name()).collect();
    output::note(&format!(
        "note: the test `{}` is listed for {}, but runs on {}",
        test.name,
        listed.join(" and "),
        input.platform.name()
    ));
}
