//! Calls of functions, of addresses and of inline assembly.

use inkwell::types::FunctionType;
use inkwell::values::{BasicMetadataValueEnum, BasicValueEnum};
use terminac_base::machine::Assembly;
use terminac_mir::*;

use super::adapter::InlineAssembly;
use super::function::Translator;
use crate::Error;

/// The result of a call, if it has one.
type Returned<'c> = Result<Option<BasicValueEnum<'c>>, Error>;

impl<'c> Translator<'_, 'c> {
    pub(super) fn call(&self, callee: FunctionId, args: &[Value]) -> Returned<'c> {
        let args = self.arguments(args)?;
        let call = self.builder.build_call(self.unit.functions[callee], &args, "")?;
        Ok(call.try_as_basic_value().basic())
    }

    /// Calls the code at the address that is the first of the operands, and passes it the others.
    pub(super) fn call_address(&self, operands: &[Value], result: Option<TypeId>) -> Returned<'c> {
        let address = self.int(operands[0])?;
        let callee = self.builder.build_int_to_ptr(address, self.unit.pointer(Space::Flash), "")?;
        let signature = self.signature_for(&operands[1..], result);
        let args = self.arguments(&operands[1..])?;
        let call = self.builder.build_indirect_call(signature, callee, &args, "")?;
        Ok(call.try_as_basic_value().basic())
    }

    pub(super) fn call_assembly(
        &self,
        assembly: &Assembly,
        operands: &[Value],
    ) -> Result<(), Error> {
        let signature = self.signature_for(operands, None);
        let args = self.arguments(operands)?;
        let InlineAssembly { text, constraints } = self.unit.adapter.inline_assembly(assembly)?;
        let code = self.unit.context.create_inline_asm(
            signature,
            text,
            constraints,
            true,  // It has side effects.
            false, // It needs no aligned stack.
            None,  // It is in the default dialect.
            false, // It cannot throw.
        );
        self.builder.build_indirect_call(signature, code, &args, "")?;
        Ok(())
    }

    /// The signature of a callee that has no declaration, from what it is passed.
    fn signature_for(&self, args: &[Value], result: Option<TypeId>) -> FunctionType<'c> {
        let params: Vec<TypeId> = args.iter().map(|&arg| self.body.ty(arg)).collect();
        self.unit.signature(&params, result, false)
    }

    fn arguments(&self, args: &[Value]) -> Result<Vec<BasicMetadataValueEnum<'c>>, Error> {
        args.iter().map(|&arg| Ok(self.value(arg)?.into())).collect()
    }
}
