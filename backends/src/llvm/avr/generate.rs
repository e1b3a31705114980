//! Machine code for AVR. It goes by way of assembly text, which the machine layer in
//! [`terminac_avr`] repairs and improves.

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::module::Module;
use inkwell::targets::FileType;
use inkwell::values::FunctionValue;
use terminac_avr::{Core, Effort, Feature, Signature, Signatures};

use super::stack_arguments::{self, bytes};
use super::{SIGNAL_CONVENTION, shape};
use crate::llvm::adapter::Job;
use crate::llvm::{Output, empty_module, write};
use crate::{Error, OptLevel};

pub fn generate(job: Job<'_, '_>, core: &Core) -> Result<Vec<u8>, Error> {
    let Job { context, code, machine, level, output } = job;
    // The attribute would also select the code generator's lowest level, which makes wrong code.
    let unoptimised = Attribute::get_named_enum_kind_id("optnone");
    for function in code.get_functions() {
        function.remove_enum_attribute(AttributeLoc::Function, unoptimised);
    }
    stack_arguments::give_frames(context, code, core)?;
    stack_arguments::allow_for_long_addresses(context, code, core);
    let improves = level != OptLevel::O0 && core.has(Feature::Full);
    if improves {
        shape::run(context, code, core.has(Feature::Multiply))?;
    }
    if cfg!(debug_assertions) {
        code.verify()?;
    }
    let signatures = signatures(code);
    let text =
        write(machine, code, FileType::Assembly).map_err(|error| with_advice(error, core))?;
    let effort = if improves { Effort::Improve } else { Effort::Repair };
    let text = terminac_avr::process(&String::from_utf8(text)?, core, &signatures, effort)?;
    if output == Output::Assembly {
        return Ok(text.into_bytes());
    }
    let wrapper = empty_module(context, machine);
    wrapper.set_inline_assembly(&text);
    write(machine, &wrapper, FileType::Object)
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
        is_handler: function.get_call_conventions() == SIGNAL_CONVENTION,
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

fn with_advice(Error(reason): Error, core: &Core) -> Error {
    if core.has(Feature::Reduced) {
        return Error(format!(
            "{reason}\nLLVM often runs out of registers on this core: use `--backend c`."
        ));
    }
    Error(reason)
}
