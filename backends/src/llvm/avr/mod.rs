//! Machine code for AVR. It goes by way of assembly text, where LLVM's output can be checked
//! and improved.

mod inverted_carry;
mod lines;
mod lost_product;
mod peephole;
mod shape;
mod stack_arguments;

use std::ffi::CStr;
use std::sync::Once;

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::module::Module;
use inkwell::targets::FileType;

use inkwell::values::FunctionValue;
use terminac_base::machine::Assembly;
use terminac_base::{Device, Target};

use super::{Output, machine, write};
use crate::{Error, OptLevel};
use lines::{COMPARES_ZERO, for_assembler, with_encodable_compare, with_even_pair};
use stack_arguments::bytes;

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

fn signatures(code: &Module<'_>) -> peephole::Signatures {
    let signature = |function: FunctionValue<'_>| {
        let never = function
            .get_enum_attribute(AttributeLoc::Function, Attribute::get_named_enum_kind_id("noreturn"));
        let signature = peephole::Signature {
            argument_bytes: function
                .get_param_iter()
                .map(|param| bytes(param.get_type()).next_multiple_of(2))
                .sum(),
            result_bytes: function.get_type().get_return_type().map_or(0, bytes),
            returns: never.is_none(),
            is_handler: function.get_call_conventions() == super::items::AVR_SIGNAL_CONVENTION,
        };
        (function.get_name().to_string_lossy().into_owned(), signature)
    };
    let library = ["memcpy", "memmove", "memset"].map(|name| {
        (
            name.to_owned(),
            peephole::Signature { argument_bytes: 6, result_bytes: 2, returns: true, is_handler: false },
        )
    });
    code.get_functions().map(signature).chain(library).collect()
}

pub fn generate<'c>(
    context: &'c Context,
    code: &Module<'c>,
    target: &Target,
    level: OptLevel,
    output: Output,
) -> Result<Vec<u8>, Error> {
    // The attribute would also select the code generator's lowest level, which is not to be trusted.
    for function in code.get_functions() {
        function.remove_enum_attribute(AttributeLoc::Function, Attribute::get_named_enum_kind_id("optnone"));
    }
    let is_reduced = !target.device().is_some_and(Device::reads_flash);
    let improves = level != OptLevel::O0 && !is_reduced;
    stack_arguments::give_frames(context, code, if is_reduced { 6 } else { 18 })?;
    // Code generation changes the module, so each attempt gets a copy.
    let assembly = |features: &str| -> Result<String, Error> {
        let code = code.clone();
        if improves {
            shape::run(
                context,
                &code,
                features.is_empty() && target.device().is_some_and(Device::has_multiplier),
            )?;
        }
        if cfg!(debug_assertions) {
            code.verify()?;
        }
        Ok(String::from_utf8(write(&machine(target, level, features)?, &code, FileType::Assembly)?)?)
    };
    let mut text = assembly("")?;
    let loses_product = lost_product::occurs_in(&text);
    if loses_product {
        text = assembly("-mul")?;
    }
    text = text.split_inclusive('\n').map(with_even_pair).collect();
    let mended = inverted_carry::mended(&text);
    // Mending adds instructions, after which the peephole pass has to see that branches still reach.
    let lays_out = improves || mended.is_some() && !is_reduced;
    text = mended.unwrap_or(text);
    if lays_out {
        text = peephole::improve(
            &text,
            &signatures(code),
            target.device().is_some_and(|device| device.flash_bytes > 8192),
        );
    }
    if text.contains(COMPARES_ZERO) {
        text = text.split_inclusive('\n').map(with_encodable_compare).collect();
    }
    if loses_product {
        text += lost_product::MULTIPLY_ROUTINES;
    }
    if output == Output::Assembly {
        return Ok(text.into_bytes());
    }
    let (machine, wrapper) = (machine(target, level, "")?, context.create_module("termina"));
    wrapper.set_triple(&machine.get_triple());
    wrapper.set_data_layout(&machine.get_target_data().get_data_layout());
    wrapper.set_inline_assembly(&text.split_inclusive('\n').map(for_assembler).collect::<String>());
    write(&machine, &wrapper, FileType::Object)
}

/// Each turns off a change that spends registers or flash to save work that is cheap on an AVR.
const OPTIONS: [&CStr; 6] = [
    c"terminac",
    c"-disable-machine-licm",
    c"-replexitval=never",
    c"-jump-threading-threshold=0",
    c"-phi-node-folding-threshold=0",
    c"-two-entry-phi-node-folding-threshold=0",
];

/// Sets LLVM's options for AVR. They hold for the whole process, and none changes what code means.
#[allow(unsafe_code)]
pub fn tune() {
    static ONCE: Once = Once::new();
    let options = OPTIONS.map(CStr::as_ptr);
    // SAFETY: the count is the array's, and every string is static and ends in NUL.
    ONCE.call_once(|| unsafe {
        LLVMParseCommandLineOptions(options.len() as i32, options.as_ptr(), c"".as_ptr())
    });
}
