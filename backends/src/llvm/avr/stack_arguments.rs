//! In a function with no frame, LLVM reaches a call's stack arguments through Z, even while Z holds a
//! value. With a frame it uses Y, which is reserved. So every function that makes such a call gets one.

use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{CallSiteValue, InstructionValue};

use crate::Error;

/// The registers that a value takes, as an argument or a result.
pub fn bytes(ty: BasicTypeEnum<'_>) -> u32 {
    match ty {
        BasicTypeEnum::IntType(integer) => integer.get_bit_width().div_ceil(8).next_power_of_two(),
        BasicTypeEnum::PointerType(_) => 2,
        BasicTypeEnum::FloatType(_) => 4,
        _ => 8,
    }
}

/// `register_bytes` of arguments are passed in registers.
pub fn give_frames(context: &Context, code: &Module<'_>, register_bytes: u32) -> Result<(), Error> {
    let overflows = |inst: InstructionValue<'_>| {
        let count = CallSiteValue::try_from(inst).map_or(0, |call| call.count_arguments());
        let arguments = (0..count).filter_map(|at| inst.get_operand(at)?.value());
        arguments.map(|argument| bytes(argument.get_type()).next_multiple_of(2)).sum::<u32>() > register_bytes
    };
    let builder = context.create_builder();
    for function in code.get_functions() {
        let first = function.get_first_basic_block().and_then(|entry| entry.get_first_instruction());
        if let Some(first) = first
            .filter(|_| function.get_basic_block_iter().any(|block| block.get_instructions().any(overflows)))
        {
            builder.position_before(&first);
            let slot = builder.build_alloca(context.i8_type(), "")?;
            builder.build_store(slot, context.i8_type().const_zero())?.set_volatile(true)?;
        }
    }
    Ok(())
}
