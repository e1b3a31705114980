//! Rewrites optimised IR into what the AVR code generator does well. It runs last, because the
//! optimiser would undo it or be blinded by it.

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

pub fn run<'c>(context: &'c Context, code: &Module<'c>, has_multiplier: bool) -> Result<(), Error> {
    let shaper = Shaper { context, builder: context.create_builder() };
    let blocks = code.get_functions().flat_map(|function| function.get_basic_blocks());
    for inst in blocks.flat_map(|block| block.get_instructions()).collect::<Vec<_>>() {
        shaper.builder.position_before(&inst);
        let replacement = match inst.get_opcode() {
            Opcode::Mul if let Some(product) = shaper.undone_division(inst)? => Some(product),
            Opcode::Shl | Opcode::LShr | Opcode::AShr => shaper.shift(inst)?,
            Opcode::Call if shaper.fill(inst)? => {
                inst.erase_from_basic_block();
                None
            }
            Opcode::Mul if has_multiplier => shaper.product(inst)?,
            Opcode::Call => shaper.intrinsic(inst)?,
            Opcode::Select => match [0, 1, 2].map(|at| operand(inst, at)) {
                [Some(condition), Some(then), Some(otherwise)] if width(then) != Some(1) => {
                    Some(shaper.choose(inst, condition.into_int_value(), then, otherwise)?)
                }
                _ => None,
            },
            _ => None,
        };
        if let Some(replacement) = replacement.and_then(|value| value.as_instruction_value()) {
            inst.replace_all_uses_with(&replacement);
            inst.erase_from_basic_block();
        }
    }
    Ok(())
}

fn operand<'c>(inst: InstructionValue<'c>, at: u32) -> Option<BasicValueEnum<'c>> {
    inst.get_operand(at)?.value()
}

fn callee(inst: InstructionValue<'_>) -> String {
    let callee = CallSiteValue::try_from(inst).ok().and_then(|call| call.get_called_fn_value());
    callee.map(|callee| callee.get_name().to_string_lossy().into_owned()).unwrap_or_default()
}

fn integer_pair(inst: InstructionValue<'_>) -> Option<[IntValue<'_>; 2]> {
    Some([operand(inst, 0)?.try_into().ok()?, operand(inst, 1)?.try_into().ok()?])
}

fn width(value: BasicValueEnum<'_>) -> Option<u32> {
    IntValue::try_from(value).ok().map(|value| value.get_type().get_bit_width())
}

/// Whether a value is the extension of its low `bits`.
fn is_extension(value: IntValue<'_>, bits: u32, signed: bool) -> bool {
    if let Some(constant) = value.get_sign_extended_constant() {
        return if signed {
            (-(1 << (bits - 1))..1 << (bits - 1)).contains(&constant)
        } else {
            (0..1 << bits).contains(&constant)
        };
    }
    let Some(inst) = value.as_instruction() else { return false };
    let source = || operand(inst, 0).and_then(width).unwrap_or(u32::MAX);
    let constant = || integer_pair(inst).and_then(|[_, right]| right.get_zero_extended_constant());
    let shifted = || {
        constant().map_or(u32::MAX, |amount| {
            value.get_type().get_bit_width().saturating_sub(amount as u32)
        })
    };
    let room = bits - u32::from(signed);
    match inst.get_opcode() {
        Opcode::SExt => signed && source() <= bits,
        Opcode::AShr => signed && shifted() <= bits,
        Opcode::ZExt => source() <= room,
        Opcode::LShr => shifted() <= room,
        Opcode::And => constant().is_some_and(|mask| mask < 1 << room),
        _ => false,
    }
}

struct Shaper<'c> {
    context: &'c Context,
    builder: Builder<'c>,
}

impl<'c> Shaper<'c> {
    /// Inline assembly whose timing does not matter. `;` ends a line.
    fn assembly(
        &self,
        result: BasicTypeEnum<'c>,
        text: &str,
        constraints: &str,
        args: &[impl BasicValue<'c>],
    ) -> Result<BasicValueEnum<'c>, Error> {
        let args: Vec<BasicValueEnum<'c>> =
            args.iter().map(BasicValue::as_basic_value_enum).collect();
        let params: Vec<BasicMetadataTypeEnum<'c>> =
            args.iter().map(|arg| arg.get_type().into()).collect();
        let (signature, text) =
            (result.fn_type(&params, false), format!("{PLAIN_MARK};{text}").replace(';', "\n"));
        // Unless it is told what changes, LLVM may move this between a comparison and its branch, or
        // pass a zero in r1 and a product in r0.
        let clobbers = if text.contains("mul") { "~{sreg},~{r0},~{r1}" } else { "~{sreg},~{r0}" };
        let code = self.context.create_inline_asm(
            signature,
            text,
            format!("{constraints},{clobbers}"),
            constraints.contains("memory"),
            false,
            None,
            false,
        );
        let args: Vec<BasicMetadataValueEnum<'c>> = args.iter().map(|&arg| arg.into()).collect();
        Ok(self
            .builder
            .build_indirect_call(signature, code, &args, "")?
            .try_as_basic_value()
            .unwrap_basic())
    }

    fn low(&self, value: IntValue<'c>, ty: IntType<'c>) -> Result<IntValue<'c>, Error> {
        Ok(self.builder.build_int_truncate_or_bit_cast(value, ty, "")?)
    }

    /// Joins two 16-bit halves.
    fn joined(&self, halves: BasicValueEnum<'c>) -> Result<IntValue<'c>, Error> {
        let (builder, long) = (&self.builder, self.context.i32_type());
        let half = |at| {
            builder.build_int_z_extend(
                builder.build_extract_value(halves.into_struct_value(), at, "")?.into_int_value(),
                long,
                "",
            )
        };
        Ok(builder.build_or(
            half(0)?,
            builder.build_left_shift(half(1)?, long.const_int(16, false), "")?,
            "",
        )?)
    }

    fn product(&self, inst: InstructionValue<'c>) -> Result<Option<BasicValueEnum<'c>>, Error> {
        let Some(mut sides) = integer_pair(inst) else { return Ok(None) };
        let (ty, byte, word) =
            (sides[0].get_type(), self.context.i8_type(), self.context.i16_type());
        let half = ty.get_bit_width() / 2;
        if is_extension(sides[0], half.clamp(8, 32), false) {
            sides.reverse();
        }
        let both = |signed| sides.iter().all(|&side| is_extension(side, half, signed));
        let (text, constraints, types) = match ty.get_bit_width() {
            8 => ("mul $1, $2; mov $0, r0", "=r,r,r", [byte, byte]),
            16 if both(false) => ("mul $1, $2; movw $0, r0", "=r,r,r", [byte, byte]),
            16 if both(true) => ("muls $1, $2; movw $0, r0", "=r,d,d", [byte, byte]),
            16 if is_extension(sides[1], 8, false) => (
                "mul ${1:A}, $2; movw $0, r0; mul ${1:B}, $2; add ${0:B}, r0",
                "=&r,r,r",
                [word, byte],
            ),
            16 => (
                "mul ${1:A}, ${2:A}; movw $0, r0; mul ${1:A}, ${2:B}; add ${0:B}, r0; mul ${1:B}, ${2:A}; add ${0:B}, r0",
                "=&r,r,r",
                [word, word],
            ),
            32 if both(false) || both(true) => {
                return self
                    .widening_product(sides, !both(false))
                    .map(|product| Some(product.into()));
            }
            _ => return Ok(None),
        };
        let args = [self.low(sides[0], types[0])?, self.low(sides[1], types[1])?];
        self.assembly(ty.into(), &format!("{text}; clr r1"), constraints, &args).map(Some)
    }

    /// `x / d * d` as `x - x % d`, since one library call gives both the quotient and the remainder.
    fn undone_division(
        &self,
        inst: InstructionValue<'c>,
    ) -> Result<Option<BasicValueEnum<'c>>, Error> {
        let Some([quotient, factor]) = integer_pair(inst) else { return Ok(None) };
        let Some((division, [dividend, divisor])) = quotient
            .as_instruction()
            .and_then(|division| Some((division.get_opcode(), integer_pair(division)?)))
        else {
            return Ok(None);
        };
        let remainder = match division {
            _ if divisor != factor
                || divisor.is_const() && divisor.get_type().get_bit_width() != 32 =>
            {
                return Ok(None);
            }
            Opcode::UDiv => self.builder.build_int_unsigned_rem(dividend, divisor, "")?,
            Opcode::SDiv => self.builder.build_int_signed_rem(dividend, divisor, "")?,
            _ => return Ok(None),
        };
        Ok(Some(self.builder.build_int_sub(dividend, remainder, "")?.into()))
    }

    /// A 16-bit shift by nearly a byte is a move of the bytes, and a short shift back.
    fn shift(&self, inst: InstructionValue<'c>) -> Result<Option<BasicValueEnum<'c>>, Error> {
        let Some([value, amount]) =
            integer_pair(inst).filter(|[value, _]| value.get_type().get_bit_width() == 16)
        else {
            return Ok(None);
        };
        let Some(amount @ 6..=7) = amount.get_zero_extended_constant() else { return Ok(None) };
        let back = |step: &str| step.repeat(8 - amount as usize);
        let text = match inst.get_opcode() {
   Opcode::Shl => format!("clr r0; {} mov ${{0:B}}, ${{0:A}}; mov ${{0:A}}, r0", back("lsr ${0:B}; ror ${0:A}; ror r0;")),
   Opcode::LShr => format!("clr r0; {} mov ${{0:A}}, ${{0:B}}; mov ${{0:B}}, r0", back("lsl ${0:A}; rol ${0:B}; rol r0;")),
   _ if amount == 6 => "lsl ${0:A}; rol ${0:B}; sbc r0, r0; lsl ${0:A}; rol ${0:B}; rol r0; mov ${0:A}, ${0:B}; mov ${0:B}, r0".to_owned(),
   _ => return Ok(None),
 };
        self.assembly(value.get_type().into(), &text, "=r,0", &[value]).map(Some)
    }

    /// A loop that zeroes memory is no longer than the call of `memset`, and spoils fewer registers.
    fn fill(&self, inst: InstructionValue<'c>) -> Result<bool, Error> {
        let constant =
            |at| IntValue::try_from(operand(inst, at)?).ok()?.get_zero_extended_constant();
        let is_fill = callee(inst).starts_with("llvm.memset.") && constant(1) == Some(0);
        let (Some(start), Some(count @ 9..=256)) =
            (operand(inst, 0).filter(|_| is_fill), is_fill.then(|| constant(2)).flatten())
        else {
            return Ok(false);
        };
        let results =
            self.context.struct_type(&[start.get_type(), self.context.i8_type().into()], false);
        let text = format!("ldi $1, {}; 1: st Z+, r1; dec $1; brne 1b", count % 256);
        self.assembly(results.into(), &text, "=z,=&d,0,~{memory}", &[start]).map(|_| true)
    }

    /// All 32 bits of the product of two 16-bit values.
    fn widening_product(
        &self,
        sides: [IntValue<'c>; 2],
        signed: bool,
    ) -> Result<IntValue<'c>, Error> {
        let word = self.context.i16_type();
        let cross = |high: u32, low: u32| {
            let (multiply, borrow) =
                if signed { ("mulsu", "sbci ${1:B}, 0;") } else { ("mul", "") };
            format!(
                "{multiply} ${{{high}:B}}, ${{{low}:A}}; {borrow} add ${{0:B}}, r0; adc ${{1:A}}, r1; clr r1; adc ${{1:B}}, r1"
            )
        };
        let (top, constraints) =
            if signed { ("muls", "=&r,=&d,a,a") } else { ("mul", "=&r,=&r,r,r") };
        let text = format!(
            "{top} ${{2:B}}, ${{3:B}}; movw $1, r0; mul ${{2:A}}, ${{3:A}}; movw $0, r0; {}; {}",
            cross(2, 3),
            cross(3, 2)
        );
        let halves = self.context.struct_type(&[word.into(), word.into()], false);
        self.joined(self.assembly(
            halves.into(),
            &text,
            constraints,
            &[self.low(sides[0], word)?, self.low(sides[1], word)?],
        )?)
    }

    fn intrinsic(&self, inst: InstructionValue<'c>) -> Result<Option<BasicValueEnum<'c>>, Error> {
        let name = callee(inst);
        let operation = name
            .strip_prefix("llvm.")
            .and_then(|name| name.rsplit_once('.'))
            .map(|(operation, _)| operation);
        let Some((operation, [a, b])) = operation.zip(operation.and_then(|_| integer_pair(inst)))
        else {
            return Ok(None);
        };
        let keeps_first = match operation {
            "smin" => IntPredicate::SLT,
            "smax" => IntPredicate::SGT,
            "umin" => IntPredicate::ULT,
            "umax" => IntPredicate::UGT,
            "sadd.with.overflow" => return self.checked_sum(inst, ["add", "adc"], [a, b]),
            "ssub.with.overflow" => return self.checked_sum(inst, ["sub", "sbc"], [a, b]),
            _ => return Ok(None),
        };
        let condition = self.builder.build_int_compare(keeps_first, a, b, "")?;
        self.choose(inst, condition, a.into(), b.into()).map(Some)
    }

    /// LLVM never reads the overflow flag, and works it out from signs instead.
    fn checked_sum(
        &self,
        inst: InstructionValue<'c>,
        [first, next]: [&str; 2],
        [a, b]: [IntValue<'c>; 2],
    ) -> Result<Option<BasicValueEnum<'c>>, Error> {
        const OVERFLOW_FLAG: u64 = 1 << 3;
        let (builder, byte, word, ty) =
            (&self.builder, self.context.i8_type(), self.context.i16_type(), a.get_type());
        let high = |value| {
            self.low(builder.build_right_shift(value, ty.const_int(16, false), false, "")?, word)
        };
        let (text, constraints, args) = match ty.get_bit_width() {
            8 => (format!("{first} $0, $3; in $1, 0x3f"), "=r,=r,0,r", vec![a, b]),
            16 => (
                format!("{first} ${{0:A}}, ${{3:A}}; {next} ${{0:B}}, ${{3:B}}; in $1, 0x3f"),
                "=&r,=r,0,r",
                vec![a, b],
            ),
            32 => (
                format!(
                    "{first} ${{0:A}}, ${{5:A}}; {next} ${{0:B}}, ${{5:B}}; {next} ${{1:A}}, ${{6:A}}; {next} ${{1:B}}, ${{6:B}}; in $2, 0x3f"
                ),
                "=&r,=&r,=r,0,1,r,r",
                vec![self.low(a, word)?, high(a)?, self.low(b, word)?, high(b)?],
            ),
            _ => return Ok(None),
        };
        let parts = args.len() / 2;
        let outputs: Vec<BasicTypeEnum<'c>> =
            args[..parts].iter().map(|arg| arg.get_type().into()).chain([byte.into()]).collect();
        let outputs = self.assembly(
            self.context.struct_type(&outputs, false).into(),
            &text,
            constraints,
            &args,
        )?;
        let output = |at| {
            builder
                .build_extract_value(outputs.into_struct_value(), at, "")
                .map(BasicValueEnum::into_int_value)
        };
        let sum = if parts == 2 { self.joined(outputs)? } else { output(0)? };
        let flag =
            builder.build_and(output(parts as u32)?, byte.const_int(OVERFLOW_FLAG, false), "")?;
        let overflowed =
            builder.build_int_compare(IntPredicate::NE, flag, byte.const_zero(), "")?;
        let pair = builder.build_insert_value(
            inst.get_type().into_struct_type().get_poison(),
            sum,
            0,
            "",
        )?;
        Ok(Some(builder.build_insert_value(pair, overflowed, 1, "")?.as_basic_value_enum()))
    }

    /// A choice as one branch. LLVM would keep the condition in a register, and test it for each word.
    fn choose(
        &self,
        at: InstructionValue<'c>,
        condition: IntValue<'c>,
        then: BasicValueEnum<'c>,
        otherwise: BasicValueEnum<'c>,
    ) -> Result<BasicValueEnum<'c>, Error> {
        let lost = || Error("an instruction is outside any block".to_owned());
        let (builder, tail) = (&self.builder, at.get_parent().ok_or_else(lost)?);
        let (head, arm) = (
            self.context.prepend_basic_block(tail, ""),
            self.context.prepend_basic_block(tail, ""),
        );
        // Without its terminator, the tail keeps its place in the phis of its successors.
        let terminator = tail.get_terminator().ok_or_else(lost)?;
        terminator.remove_from_basic_block();
        tail.replace_all_uses_with(&head);
        builder.position_at_end(tail);
        builder.insert_instruction(&terminator, None);
        builder.position_at_end(head);
        while let Some(earlier) = tail.get_first_instruction().filter(|&first| first != at) {
            earlier.remove_from_basic_block();
            builder.insert_instruction(&earlier, None);
        }
        // A constant goes in the arm, so that the other value can stay where it is.
        let in_arm = IntValue::try_from(then).is_ok_and(IntValue::is_const);
        let [(first, first_from), (second, second_from)] =
            if in_arm { [(arm, arm), (tail, head)] } else { [(tail, head), (arm, arm)] };
        // A select tolerates poison in a condition whose result goes unused; so does this code generator.
        builder.build_conditional_branch(condition, first, second)?;
        builder.position_at_end(arm);
        builder.build_unconditional_branch(tail)?;
        builder.position_before(&at);
        let phi = builder.build_phi(then.get_type(), "")?;
        phi.add_incoming(&[(&then, first_from), (&otherwise, second_from)]);
        Ok(phi.as_basic_value())
    }
}
