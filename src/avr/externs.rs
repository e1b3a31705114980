//! What hand-written C means for firmware: its interrupt handlers, and its share of the stacks.

use terminac_avr::Core;
use terminac_avr::stack::{self, Assumptions, Entry, Unbounded};
use terminac_base::{Code, Diagnostic};
use terminac_hir::{self as hir, FunctionKind, Program};
use terminac_mir::Function;

use super::image::Image;
use crate::externs::{self, OWN_PREFIX, Symbols};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;

pub const HANDLER_PREFIX: &str = "__vector_";

pub const HANDLER_ADVICE: &str = "To state a bound, move that work to a C function that is not \
    inlined, and declare it as an `extern function` with `#[stack_size(BYTES)]`.";

/// Refuses an interrupt that has a handler in two of the objects.
pub fn check_handlers(objects: &[Vec<u8>]) -> Result {
    let mut handlers = Vec::new();
    for symbols in objects.iter().filter_map(|object| Symbols::of(object)) {
        for number in symbols.exclusive.iter().filter_map(|it| it.strip_prefix(HANDLER_PREFIX)) {
            if handlers.iter().any(|known| known == number) {
                return Err(Failure::program(format!(
                    "the C has a handler for interrupt vector {number}, which the kernel or an \
                     emitter of the program uses too: remove one of them"
                )));
            }
            handlers.push(number.to_owned());
        }
    }
    Ok(())
}

/// The heap starts above all the tasks' stacks, and grows toward the main one.
pub fn warn_of_heap(image: &Image) {
    if image.symbol("__brkval").is_some() {
        output::note(
            "warning: the C uses `malloc`, which fails in a task, and whose heap the proof of fit \
             does not cover",
        );
    }
}

/// What the analysis of every stack assumes of the C in an image. Each extern function is followed
/// by itself first, so that one with no bound is reported at its declaration.
pub fn assumptions(input: &Input, image: &Image, core: &Core) -> Result<Assumptions> {
    let mut assumed = super::stack::basic_assumptions();
    let Some(program) = input.program() else { return Ok(assumed) };
    for symbol in &image.symbols {
        if symbol.name.starts_with(Function::EXTERN_PREFIX) || symbol.name.starts_with(OWN_PREFIX) {
            assumed.foreign.push(symbol.address);
        }
    }
    if !assumed.foreign.is_empty() && image.symbol("__do_global_ctors").is_some() {
        return Err(Failure::program(
            "the C has a constructor, which would run before the kernel and outside the stack \
             bound: declare it as an `extern function`, and call it from a `system_init` handler",
        ));
    }
    add_stated_bounds(program, image, core, &mut assumed);

    let mut errors = Vec::new();
    for function in externs::declarations(program) {
        let name = program.name(function.origin.name);
        if let Some(address) = image.address(&format!("{}{name}", Function::EXTERN_PREFIX))
            && let Err(why) = stack::bound(&image.flash, core, address, Entry::Call, &assumed)
        {
            errors.push(unbounded(function, name, image, why));
        }
    }
    input.refuse(errors)?;
    Ok(assumed)
}

/// A stated bound gives way to a greater one that the machine code shows.
fn add_stated_bounds(program: &Program, image: &Image, core: &Core, assumed: &mut Assumptions) {
    for function in externs::declarations(program) {
        if let FunctionKind::Extern { stack_bytes: Some(bytes), .. } = function.kind
            && let Some(address) = address_in_c(program.name(function.origin.name), image)
        {
            // No chip has more RAM, and a greater number could overflow a sum.
            let bytes = bytes.min(1 << 20);
            assumed.stated.push((address, bytes.saturating_sub(core.return_address_bytes())));
        }
    }
    for at in 0..assumed.stated.len() {
        let (address, mut bytes) = assumed.stated.remove(at);
        if let Ok(bound) = stack::bound(&image.flash, core, address, Entry::Call, assumed) {
            bytes = bytes.max(bound.bytes);
        }
        assumed.stated.insert(at, (address, bytes));
    }
}

/// Where the C function itself is, behind any shim. A macro of the library has only its import.
fn address_in_c(name: &str, image: &Image) -> Option<u32> {
    let c_name = externs::identifier(name);
    let in_library = image.symbols.iter().find(|it| it.is_global && it.name == c_name);
    image
        .address(&format!("{OWN_PREFIX}{c_name}"))
        .or(in_library.map(|symbol| symbol.address))
        .or(image.address(&format!("{}{name}", Function::EXTERN_PREFIX)))
}

fn unbounded(function: &hir::Function, name: &str, image: &Image, why: Unbounded) -> Diagnostic {
    let message = format!(
        "the stack that `{name}` needs has no bound, because {}",
        super::stack::explain(image, why)
    );
    Diagnostic::new(Code::StackTooSmall, function.origin.span, message).help(
        "state the most that a call can need: put `#[stack_size(BYTES)]` above this declaration",
    )
}
