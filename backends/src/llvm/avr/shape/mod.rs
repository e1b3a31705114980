//! Rewrites optimised IR into what the AVR code generator does well. It runs last, because the
//! optimiser would undo it or be blinded by it.
//!
//! In inline assembly, `$1` is operand 1, and `${1:A}` and `${1:B}` are its low and high bytes. The
//! outputs are numbered first. The constraints give each operand's registers: `r` is any, `d` is
//! r16 to r31, `a` is r16 to r23, `z` is Z, and a digit is the register of that output. An output
//! has `=`, and also `&` if it is written before all the inputs have been read.

mod choices;
mod products;
mod sums;

use inkwell::IntPredicate;
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum, IntType};
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, BasicValueEnum, CallSiteValue, InstructionOpcode as Opcode,
    InstructionValue, IntValue,
};
use terminac_avr::PLAIN_MARK;

use crate::Error;

/// The value that takes the place of an instruction, if a better one was built.
type Replacement<'c> = Result<Option<BasicValueEnum<'c>>, Error>;

pub fn run<'c>(context: &'c Context, code: &Module<'c>, has_multiplier: bool) -> Result<(), Error> {
    let shaper = Shaper { context, builder: context.create_builder(), has_multiplier };
    let blocks = code.get_functions().flat_map(|function| function.get_basic_blocks());
    let insts: Vec<_> = blocks.flat_map(|block| block.get_instructions()).collect();
    for inst in insts {
        shaper.builder.position_before(&inst);
        if let Some((start, count)) = short_zero_fill(inst) {
            shaper.zero_in_loop(start, count)?;
            inst.erase_from_basic_block();
        } else if let Some(value) = shaper.replacement(inst)?
            && let Some(replacement) = value.as_instruction_value()
        {
            inst.replace_all_uses_with(&replacement);
            inst.erase_from_basic_block();
        }
    }
    Ok(())
}

fn operand<'c>(inst: InstructionValue<'c>, at: u32) -> Option<BasicValueEnum<'c>> {
    inst.get_operand(at)?.value()
}

fn integer_operand(inst: InstructionValue<'_>, at: u32) -> Option<IntValue<'_>> {
    operand(inst, at)?.try_into().ok()
}

fn constant_operand(inst: InstructionValue<'_>, at: u32) -> Option<u64> {
    integer_operand(inst, at)?.get_zero_extended_constant()
}

fn integer_pair(inst: InstructionValue<'_>) -> Option<[IntValue<'_>; 2]> {
    Some([integer_operand(inst, 0)?, integer_operand(inst, 1)?])
}

fn width(value: IntValue<'_>) -> u32 {
    value.get_type().get_bit_width()
}

/// The name of the intrinsic that an instruction calls, without its `llvm.`.
fn intrinsic_name(inst: InstructionValue<'_>) -> Option<String> {
    let callee = CallSiteValue::try_from(inst).ok()?.get_called_fn_value()?;
    Some(callee.get_name().to_str().ok()?.strip_prefix("llvm.")?.to_owned())
}

/// The start and the length of a `memset` to zero that is worth a loop, and that a byte can count.
fn short_zero_fill(inst: InstructionValue<'_>) -> Option<(BasicValueEnum<'_>, u64)> {
    if !intrinsic_name(inst)?.starts_with("memset.") || constant_operand(inst, 1)? != 0 {
        return None;
    }
    match constant_operand(inst, 2)? {
        count @ 9..=256 => Some((operand(inst, 0)?, count)),
        _ => None,
    }
}

struct Shaper<'c> {
    context: &'c Context,
    builder: Builder<'c>,
    has_multiplier: bool,
}

impl<'c> Shaper<'c> {
    fn replacement(&self, inst: InstructionValue<'c>) -> Replacement<'c> {
        match inst.get_opcode() {
            Opcode::Mul => self.product(inst),
            Opcode::Shl | Opcode::LShr | Opcode::AShr => self.shift(inst),
            Opcode::Call => self.intrinsic(inst),
            Opcode::Select => self.select(inst),
            _ => Ok(None),
        }
    }

    fn intrinsic(&self, inst: InstructionValue<'c>) -> Replacement<'c> {
        let Some(name) = intrinsic_name(inst) else { return Ok(None) };
        let Some((operation, _operand_type)) = name.rsplit_once('.') else { return Ok(None) };
        let Some(sides) = integer_pair(inst) else { return Ok(None) };
        match operation {
            "smin" => self.extreme(inst, IntPredicate::SLT, sides),
            "smax" => self.extreme(inst, IntPredicate::SGT, sides),
            "umin" => self.extreme(inst, IntPredicate::ULT, sides),
            "umax" => self.extreme(inst, IntPredicate::UGT, sides),
            "sadd.with.overflow" => self.checked_sum(inst, ["add", "adc"], sides),
            "ssub.with.overflow" => self.checked_sum(inst, ["sub", "sbc"], sides),
            _ => Ok(None),
        }
    }

    /// A 16-bit shift by nearly a byte is a short shift the other way, and a move of the bytes.
    fn shift(&self, inst: InstructionValue<'c>) -> Replacement<'c> {
        let Some(value) = integer_operand(inst, 0) else { return Ok(None) };
        let Some(amount @ 6..=7) = constant_operand(inst, 1) else { return Ok(None) };
        if width(value) != 16 {
            return Ok(None);
        }
        // The bits that the short shift pushes out are caught in r0, and become the other byte.
        let steps = 8 - amount as usize;
        let text = match (inst.get_opcode(), amount) {
            (Opcode::Shl, _) => {
                let right = "lsr ${0:B}; ror ${0:A}; ror r0;".repeat(steps);
                ["clr r0; ", &right, " mov ${0:B}, ${0:A}; mov ${0:A}, r0"].concat()
            }
            (Opcode::LShr, _) => {
                let left = "lsl ${0:A}; rol ${0:B}; rol r0;".repeat(steps);
                ["clr r0; ", &left, " mov ${0:A}, ${0:B}; mov ${0:B}, r0"].concat()
            }
            (Opcode::AShr, 6) => "lsl ${0:A}; rol ${0:B}; sbc r0, r0; \
                 lsl ${0:A}; rol ${0:B}; rol r0; \
                 mov ${0:A}, ${0:B}; mov ${0:B}, r0"
                .to_owned(),
            _ => return Ok(None),
        };
        self.assembly(value.get_type().into(), &text, "=r,0", &[value]).map(Some)
    }

    /// A loop that zeroes memory is no longer than a call of `memset`, and spoils fewer registers.
    fn zero_in_loop(&self, start: BasicValueEnum<'c>, count: u64) -> Result<(), Error> {
        // The pointer and the counter are outputs only so that LLVM knows that they change.
        let outputs = [start.get_type(), self.context.i8_type().into()];
        let outputs = self.context.struct_type(&outputs, false);
        let text = format!("ldi $1, {}; 1: st Z+, r1; dec $1; brne 1b", count % 256);
        self.assembly(outputs.into(), &text, "=z,=&d,0,~{memory}", &[start])?;
        Ok(())
    }

    /// Builds inline assembly whose timing does not matter. In its text, `;` ends a line.
    fn assembly(
        &self,
        result: BasicTypeEnum<'c>,
        text: &str,
        constraints: &str,
        args: &[impl BasicValue<'c>],
    ) -> Result<BasicValueEnum<'c>, Error> {
        let mut params: Vec<BasicMetadataTypeEnum<'c>> = Vec::new();
        let mut values: Vec<BasicMetadataValueEnum<'c>> = Vec::new();
        for arg in args {
            let value = arg.as_basic_value_enum();
            params.push(value.get_type().into());
            values.push(value.into());
        }
        let signature = result.fn_type(&params, false);
        let text = format!("{PLAIN_MARK};{text}").replace(';', "\n");
        // Unless it is told what changes, LLVM may move this between a comparison and its branch,
        // or pass a zero in r1 and a product in r0.
        let clobbers = if text.contains("mul") { "~{sreg},~{r0},~{r1}" } else { "~{sreg},~{r0}" };
        let has_side_effects = constraints.contains("memory");
        let code = self.context.create_inline_asm(
            signature,
            text,
            format!("{constraints},{clobbers}"),
            has_side_effects,
            false, // It needs no aligned stack.
            None,  // It is in the default dialect.
            false, // It cannot throw.
        );
        let call = self.builder.build_indirect_call(signature, code, &values, "")?;
        Ok(call.try_as_basic_value().unwrap_basic())
    }

    /// The low part of a value, as much of it as a `ty` holds.
    fn low(&self, value: IntValue<'c>, ty: IntType<'c>) -> Result<IntValue<'c>, Error> {
        Ok(self.builder.build_int_truncate_or_bit_cast(value, ty, "")?)
    }

    /// One of the several outputs of some assembly.
    fn output(&self, outputs: BasicValueEnum<'c>, at: u32) -> Result<IntValue<'c>, Error> {
        Ok(self.builder.build_extract_value(outputs.into_struct_value(), at, "")?.into_int_value())
    }

    /// Joins the first two outputs of some assembly, as the low and the high half of 32 bits.
    fn joined(&self, outputs: BasicValueEnum<'c>) -> Result<IntValue<'c>, Error> {
        let long = self.context.i32_type();
        let low = self.builder.build_int_z_extend(self.output(outputs, 0)?, long, "")?;
        let high = self.builder.build_int_z_extend(self.output(outputs, 1)?, long, "")?;
        let shifted = self.builder.build_left_shift(high, long.const_int(16, false), "")?;
        Ok(self.builder.build_or(low, shifted, "")?)
    }
}
