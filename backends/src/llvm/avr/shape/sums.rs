//! Checked sums and differences that read the processor's overflow flag. LLVM never reads it, and
//! works the overflow out from the signs instead.

use inkwell::IntPredicate;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicValue, BasicValueEnum, InstructionValue, IntValue};

use super::{Replacement, Shaper, width};
use crate::Error;

/// The status register's address in I/O space.
const SREG: &str = "0x3f";
const OVERFLOW_FLAG: u64 = 1 << 3;

impl<'c> Shaper<'c> {
    /// Replaces a call of a checked intrinsic. The instruction `first` is for the lowest byte, and
    /// `next` is for each of the others, since it takes in the carry.
    pub(super) fn checked_sum(
        &self,
        call: InstructionValue<'c>,
        [first, next]: [&str; 2],
        [a, b]: [IntValue<'c>; 2],
    ) -> Replacement<'c> {
        let (text, constraints, args) = match width(a) {
            8 => (format!("{first} $0, $3; in $1, {SREG}"), "=r,=r,0,r", vec![a, b]),
            16 => {
                let text =
                    format!("{first} ${{0:A}}, ${{3:A}}; {next} ${{0:B}}, ${{3:B}}; in $1, {SREG}");
                (text, "=&r,=r,0,r", vec![a, b])
            }
            32 => {
                let text = format!(
                    "{first} ${{0:A}}, ${{5:A}}; {next} ${{0:B}}, ${{5:B}}; \
                     {next} ${{1:A}}, ${{6:A}}; {next} ${{1:B}}, ${{6:B}}; in $2, {SREG}"
                );
                (text, "=&r,=&r,=r,0,1,r,r", [self.halves(a)?, self.halves(b)?].concat())
            }
            _ => return Ok(None),
        };
        // The outputs are the sum, in as many parts as each operand has, and then the status.
        let parts = args.len() / 2;
        let mut types: Vec<BasicTypeEnum<'c>> =
            args[..parts].iter().map(|arg| arg.get_type().into()).collect();
        types.push(self.context.i8_type().into());
        let result = self.context.struct_type(&types, false);
        let outputs = self.assembly(result.into(), &text, constraints, &args)?;
        let sum = if parts == 2 { self.joined(outputs)? } else { self.output(outputs, 0)? };
        let status = self.output(outputs, parts as u32)?;
        self.checked_result(call, sum, status).map(Some)
    }

    /// The low and the high word of a 32-bit value.
    fn halves(&self, value: IntValue<'c>) -> Result<[IntValue<'c>; 2], Error> {
        let word = self.context.i16_type();
        let low = self.low(value, word)?;
        let sixteen = value.get_type().const_int(16, false);
        let shifted = self.builder.build_right_shift(value, sixteen, false, "")?;
        Ok([low, self.low(shifted, word)?])
    }

    /// Builds what the intrinsic returns: the sum, and whether it overflowed.
    fn checked_result(
        &self,
        call: InstructionValue<'c>,
        sum: IntValue<'c>,
        status: IntValue<'c>,
    ) -> Result<BasicValueEnum<'c>, Error> {
        let builder = &self.builder;
        let byte = self.context.i8_type();
        let flag = builder.build_and(status, byte.const_int(OVERFLOW_FLAG, false), "")?;
        let overflowed =
            builder.build_int_compare(IntPredicate::NE, flag, byte.const_zero(), "")?;
        let empty = call.get_type().into_struct_type().get_poison();
        let with_sum = builder.build_insert_value(empty, sum, 0, "")?;
        Ok(builder.build_insert_value(with_sum, overflowed, 1, "")?.as_basic_value_enum())
    }
}
