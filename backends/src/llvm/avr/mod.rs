//! Machine code for AVR. It goes by way of assembly text, where LLVM's output can be inspected.

mod lost_product;

use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::targets::FileType;
use terminac_base::Target;
use terminac_base::machine::Assembly;

use super::{Output, machine, write};
use crate::{Error, OptLevel};

/// The text and the constraints, in LLVM's notation.
pub fn inline_assembly(assembly: &Assembly) -> (String, String) {
    let mut text = assembly.lines.join("\n");
    for operand in 0..assembly.operands.len() {
        for byte in ["A", "B"] {
            text = text.replace(&format!("%{byte}{operand}"), &format!("${{{operand}:{byte}}}"));
        }
    }
    let inputs = assembly.operands.iter().map(|&(_, constraint)| constraint.to_owned());
    let clobbers = assembly.clobbers.iter().chain(&["memory"]).map(|name| format!("~{{{name}}}"));
    (text.replace('%', "$"), inputs.chain(clobbers).collect::<Vec<_>>().join(","))
}

pub fn generate(
    context: &Context,
    code: &Module<'_>,
    target: &Target,
    level: OptLevel,
    output: Output,
) -> Result<Vec<u8>, Error> {
    // Code generation changes the module, so each attempt gets a copy.
    let assembly = |features: &str| -> Result<String, Error> {
        Ok(String::from_utf8(write(&machine(target, level, features)?, &code.clone(), FileType::Assembly)?)?)
    };
    let mut text = assembly("")?;
    if lost_product::occurs_in(&text) {
        text = assembly("-mul")? + lost_product::MULTIPLY_ROUTINES;
    }
    if output == Output::Assembly {
        return Ok(text.into_bytes());
    }
    let (machine, wrapper) = (machine(target, level, "")?, context.create_module("termina"));
    wrapper.set_triple(&machine.get_triple());
    wrapper.set_data_layout(&machine.get_target_data().get_data_layout());
    // LLVM opens every AVR module by naming its fixed registers, and refuses to do so twice.
    let is_preamble = |line: &&str| line.starts_with("__") && line.contains("__ = ");
    wrapper.set_inline_assembly(
        &text.split_inclusive('\n').filter(|line| !is_preamble(line)).collect::<String>(),
    );
    write(&machine, &wrapper, FileType::Object)
}
