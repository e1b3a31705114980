//! Keeps LLVM's two faults with arguments on the stack from forming.

use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::llvm_sys::core as llvm;
use inkwell::module::Module;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum};
use inkwell::values::{AsValueRef, CallSiteValue, FunctionValue, InstructionValue};
use terminac_avr::Core;

use crate::Error;

/// The number of registers that a value takes, as an argument or a result.
pub fn bytes(ty: BasicTypeEnum<'_>) -> u32 {
    match ty {
        BasicTypeEnum::IntType(integer) => integer.get_bit_width().div_ceil(8).next_power_of_two(),
        BasicTypeEnum::PointerType(_) => 2,
        BasicTypeEnum::FloatType(_) => 4,
        _ => 8,
    }
}

/// Whether this is a call whose arguments do not all fit in registers.
fn passes_on_stack(inst: InstructionValue<'_>, core: &Core) -> bool {
    let Ok(call) = CallSiteValue::try_from(inst) else { return false };
    let arguments = (0..call.count_arguments()).filter_map(|at| inst.get_operand(at)?.value());
    let sizes = arguments.map(|argument| bytes(argument.get_type()).next_multiple_of(2));
    sizes.sum::<u32>() > core.argument_bytes()
}

/// In a function with no frame, LLVM reaches a call's stack arguments through Z, even while Z holds
/// a value. With a frame it uses Y, which is reserved. So every function that makes such a call is
/// given a frame, by a variable that cannot be removed.
pub fn give_frames(context: &Context, code: &Module<'_>, core: &Core) -> Result<(), Error> {
    let builder = context.create_builder();
    for function in code.get_functions() {
        let mut insts = function.get_basic_block_iter().flat_map(|block| block.get_instructions());
        if !insts.any(|inst| passes_on_stack(inst, core)) {
            continue;
        }
        if let Some(entry) = function.get_first_basic_block()
            && let Some(first) = entry.get_first_instruction()
        {
            builder.position_before(&first);
            let slot = builder.build_alloca(context.i8_type(), "")?;
            builder.build_store(slot, context.i8_type().const_zero())?.set_volatile(true)?;
        }
    }
    Ok(())
}

/// LLVM takes every return address to be two bytes, so above a longer one it finds a function's
/// stack arguments a byte too low. Each such function is defined again, with an unused byte before
/// them. Its callers keep the type that they had, and put the arguments where C's convention wants
/// them.
pub fn allow_for_long_addresses<'c>(context: &'c Context, code: &Module<'c>, core: &Core) {
    if core.return_address_bytes() == 2 {
        return;
    }
    let defined = code.get_functions().filter(|function| function.count_basic_blocks() > 0);
    for function in defined.collect::<Vec<_>>() {
        let mut free = core.argument_bytes();
        // Once an argument does not fit in the registers, it and all after it go on the stack.
        for (at, param) in function.get_param_iter().enumerate() {
            let size = bytes(param.get_type()).next_multiple_of(2);
            if size > free {
                // The registers that are left get filled, so that the byte goes on the stack.
                let mut padding = vec![context.i16_type().into(); free as usize / 2];
                padding.push(context.i8_type().into());
                insert_parameters(code, function, at, &padding);
                break;
            }
            free -= size;
        }
    }
}

/// Replaces a function with one that has unused parameters before the one at index `at`.
#[allow(unsafe_code)]
fn insert_parameters<'c>(
    code: &Module<'c>,
    old: FunctionValue<'c>,
    at: usize,
    unused: &[BasicMetadataTypeEnum<'c>],
) {
    let context = code.get_context();
    let mut params = old.get_type().get_param_types();
    params.splice(at..at, unused.iter().copied());
    let ty = match old.get_type().get_return_type() {
        Some(result) => result.fn_type(&params, false),
        None => context.void_type().fn_type(&params, false),
    };
    let name = old.get_name().to_string_lossy().into_owned();
    old.as_global_value().set_name("");
    let new = code.add_function(&name, ty, Some(old.get_linkage()));
    new.set_call_conventions(old.get_call_conventions());
    new.set_section(old.get_section().map(|section| section.to_string_lossy()).as_deref());
    for attribute in old.attributes(AttributeLoc::Function) {
        new.add_attribute(AttributeLoc::Function, attribute);
    }
    if let Some(subprogram) = old.get_subprogram() {
        new.set_subprogram(subprogram);
    }
    let mut kept = new.get_params();
    kept.drain(at..at + unused.len());
    // SAFETY: each value is replaced by one of its own type, each block leaves the old function
    // before it joins the new, and nothing refers to the old function when it is deleted.
    unsafe {
        for block in old.get_basic_blocks() {
            llvm::LLVMRemoveBasicBlockFromParent(block.as_mut_ptr());
            llvm::LLVMAppendExistingBasicBlock(new.as_value_ref(), block.as_mut_ptr());
        }
        for (old, new) in old.get_param_iter().zip(kept) {
            llvm::LLVMReplaceAllUsesWith(old.as_value_ref(), new.as_value_ref());
        }
        old.replace_all_uses_with(new);
        old.delete();
    }
}
