//! Machine code for AVR. It goes by way of assembly text, which the machine layer in
//! [`terminac_avr`] repairs and improves.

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
use terminac_avr::{Core, Effort, Feature, Signature, Signatures};
use terminac_base::machine::Assembly;
use terminac_base::{Device, Target};

use super::{Output, machine, write};
use crate::{Error, OptLevel};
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

/// Corrections to LLVM's own table of devices. It takes the ATtiny40's stack pointer for one byte, though
/// its RAM ends at 0x13F, and it denies the reduced core `ijmp` and `icall`.
pub fn features(device: &Device) -> &'static str {
    if device.has_narrow_stack() { "+smallstack,+ijmpcall" } else { "-smallstack,+ijmpcall" }
}

fn signature(function: FunctionValue<'_>) -> Signature {
    let never = Attribute::get_named_enum_kind_id("noreturn");
    Signature {
        argument_bytes: function
            .get_param_iter()
            .map(|param| bytes(param.get_type()).next_multiple_of(2))
            .sum(),
        result_bytes: function.get_type().get_return_type().map_or(0, bytes),
        returns: function.get_enum_attribute(AttributeLoc::Function, never).is_none(),
        is_handler: function.get_call_conventions() == super::items::AVR_SIGNAL_CONVENTION,
    }
}

/// The signatures of the module's functions, and of those that LLVM calls to copy and fill memory.
fn signatures(code: &Module<'_>) -> Signatures {
    let on_memory =
        Signature { argument_bytes: 6, result_bytes: 2, returns: true, is_handler: false };
    let library = ["memcpy", "memmove", "memset"].map(|name| (name.to_owned(), on_memory));
    let own = code
        .get_functions()
        .map(|function| (function.get_name().to_string_lossy().into_owned(), signature(function)));
    library.into_iter().chain(own).collect()
}

pub fn generate<'c>(
    context: &'c Context,
    code: &Module<'c>,
    device: &Device,
    level: OptLevel,
    output: Output,
) -> Result<Vec<u8>, Error> {
    let core = Core::of(device);
    // The attribute would also select the code generator's lowest level, which is not to be trusted.
    for function in code.get_functions() {
        function.remove_enum_attribute(
            AttributeLoc::Function,
            Attribute::get_named_enum_kind_id("optnone"),
        );
    }
    stack_arguments::give_frames(context, code, &core)?;
    stack_arguments::allow_for_long_addresses(context, code, &core);
    let effort = if level != OptLevel::O0 && core.has(Feature::Full) {
        Effort::Improve
    } else {
        Effort::Repair
    };
    if effort == Effort::Improve {
        shape::run(context, code, core.has(Feature::Multiply))?;
    }
    if cfg!(debug_assertions) {
        code.verify()?;
    }
    let signatures = signatures(code);
    let machine = machine(&Target::avr(*device), level)?;
    let text =
        write(&machine, code, FileType::Assembly).map_err(|error| with_advice(error, &core))?;
    let text = String::from_utf8(text)?;
    let text = terminac_avr::process(&text, &core, &signatures, effort)?;
    if output == Output::Assembly {
        return Ok(text.into_bytes());
    }
    let wrapper = context.create_module("termina");
    wrapper.set_triple(&machine.get_triple());
    wrapper.set_data_layout(&machine.get_target_data().get_data_layout());
    wrapper.set_inline_assembly(&text);
    write(&machine, &wrapper, FileType::Object)
}

fn with_advice(Error(reason): Error, core: &Core) -> Error {
    if core.has(Feature::Reduced) {
        return Error(format!(
            "{reason}\nLLVM often runs out of registers on this core: use `--backend c`."
        ));
    }
    Error(reason)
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

#[allow(unsafe_code)]
unsafe extern "C" {
    /// Adds the passes of `mends.cpp` to every later code generator for AVR.
    fn terminac_mend_avr_code_generator();
}

/// Prepares LLVM for AVR. Its options hold for the whole process, and none changes what code means.
#[allow(unsafe_code)]
pub fn tune() {
    static ONCE: Once = Once::new();
    let options = OPTIONS.map(CStr::as_ptr);
    // SAFETY: the count is the array's, and every string is static and ends in NUL. The passes take
    // nothing from here.
    ONCE.call_once(|| unsafe {
        LLVMParseCommandLineOptions(options.len() as i32, options.as_ptr(), c"".as_ptr());
        terminac_mend_avr_code_generator();
    });
}
