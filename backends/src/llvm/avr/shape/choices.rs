//! A choice between two values as one branch. LLVM would keep the condition in a register, and test
//! it again for each word.

use inkwell::IntPredicate;
use inkwell::basic_block::BasicBlock;
use inkwell::values::{BasicValueEnum, InstructionValue, IntValue};

use super::{Replacement, Shaper, operand, width};
use crate::Error;

fn outside_block() -> Error {
    Error("an instruction is outside any block".to_owned())
}

impl<'c> Shaper<'c> {
    pub(super) fn select(&self, inst: InstructionValue<'c>) -> Replacement<'c> {
        let [Some(condition), Some(then), Some(otherwise)] = [0, 1, 2].map(|at| operand(inst, at))
        else {
            return Ok(None);
        };
        // A choice between single bits is LLVM's way of writing `&&` and `||`.
        if IntValue::try_from(then).is_ok_and(|then| width(then) == 1) {
            return Ok(None);
        }
        self.choose(inst, condition.into_int_value(), then, otherwise)
    }

    /// Replaces a minimum or a maximum, which is `a` if `keeps_first` holds of `a` and `b`.
    pub(super) fn extreme(
        &self,
        call: InstructionValue<'c>,
        keeps_first: IntPredicate,
        [a, b]: [IntValue<'c>; 2],
    ) -> Replacement<'c> {
        let condition = self.builder.build_int_compare(keeps_first, a, b, "")?;
        self.choose(call, condition, a.into(), b.into())
    }

    /// Splits the block of `inst` into a head and a tail. The head branches to the tail either
    /// directly or through an empty arm, and a phi in the tail picks the value by the way taken.
    fn choose(
        &self,
        inst: InstructionValue<'c>,
        condition: IntValue<'c>,
        then: BasicValueEnum<'c>,
        otherwise: BasicValueEnum<'c>,
    ) -> Replacement<'c> {
        let builder = &self.builder;
        let tail = inst.get_parent().ok_or_else(outside_block)?;
        let head = self.split_before(inst, tail)?;
        let arm = self.context.prepend_basic_block(tail, "");
        builder.position_at_end(head);
        // Unlike a select, a branch on poison is undefined in IR. But no optimiser runs after this,
        // and the code generator just takes one way or the other.
        // A constant goes in the arm, so that the other value can stay where it is.
        let (then_from, otherwise_from) = if IntValue::try_from(then).is_ok_and(IntValue::is_const)
        {
            builder.build_conditional_branch(condition, arm, tail)?;
            (arm, head)
        } else {
            builder.build_conditional_branch(condition, tail, arm)?;
            (head, arm)
        };
        builder.position_at_end(arm);
        builder.build_unconditional_branch(tail)?;
        builder.position_before(&inst);
        let phi = builder.build_phi(then.get_type(), "")?;
        phi.add_incoming(&[(&then, then_from), (&otherwise, otherwise_from)]);
        Ok(Some(phi.as_basic_value()))
    }

    /// Moves all that comes before `inst` in its block to a new block, which has no terminator yet.
    /// Every branch to the old block then leads to the new one.
    fn split_before(
        &self,
        inst: InstructionValue<'c>,
        tail: BasicBlock<'c>,
    ) -> Result<BasicBlock<'c>, Error> {
        let builder = &self.builder;
        let head = self.context.prepend_basic_block(tail, "");
        // Without its terminator, the tail keeps its place in the phis of its successors.
        let terminator = tail.get_terminator().ok_or_else(outside_block)?;
        terminator.remove_from_basic_block();
        tail.replace_all_uses_with(&head);
        builder.position_at_end(tail);
        builder.insert_instruction(&terminator, None);
        builder.position_at_end(head);
        while let Some(earlier) = tail.get_first_instruction()
            && earlier != inst
        {
            earlier.remove_from_basic_block();
            builder.insert_instruction(&earlier, None);
        }
        Ok(head)
    }
}
