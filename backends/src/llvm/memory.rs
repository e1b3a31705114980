//! Addresses, loads and stores, and the copying and setting of whole objects.

use inkwell::values::{BasicValue, BasicValueEnum, InstructionValue, IntValue, PointerValue};
use terminac_mir::*;

use super::function::{Translated, Translator};
use crate::Error;

impl<'c> Translator<'_, 'c> {
    fn address(&self, value: Value) -> Result<PointerValue<'c>, Error> {
        Ok(self.value(value)?.into_pointer_value())
    }

    fn pointer(&self, address: Value) -> Pointer {
        self.body.pointer(self.types, address)
    }

    fn alignment_at(&self, address: Value) -> u32 {
        self.unit.alignment(self.types.alignment_through(self.pointer(address)))
    }

    fn size_at(&self, address: Value) -> IntValue<'c> {
        self.unit.usize().const_int(self.types.size(self.pointer(address).to), false)
    }

    /// Makes room in the frame for a slot, and returns its address.
    pub(super) fn allocate(&self, slot: Value) -> Translated<'c> {
        let layout = self.types.layout(self.pointer(slot).to);
        let address = self.builder.build_alloca(self.unit.bytes(layout.size), "")?;
        if let Some(alloca) = address.as_instruction() {
            alloca.set_alignment(self.unit.alignment(layout.align))?;
        }
        Ok(address.into())
    }

    pub(super) fn part_address(&self, base: Value, part: Part) -> Translated<'c> {
        let offset = self.types.part(self.pointer(base).to, part).map_or(0, |(_, offset)| offset);
        self.offset(base, 1, self.unit.usize().const_int(offset, false))
    }

    pub(super) fn element_address(&self, base: Value, at: Value) -> Translated<'c> {
        let array = self.types.as_array(self.pointer(base).to);
        let stride = array.map_or(1, |(element, _)| self.types.size(element));
        self.offset(base, stride, self.int(at)?)
    }

    /// The address `count` steps of `stride` bytes on from `base`.
    #[allow(unsafe_code)]
    fn offset(&self, base: Value, stride: u64, count: IntValue<'c>) -> Translated<'c> {
        let address = self.address(base)?;
        let step = self.unit.bytes(stride);
        // SAFETY: one index over a sized type is always a well-formed `getelementptr`.
        let moved = unsafe {
            // Registers may start at address zero, where `inbounds` would mean undefined.
            if self.pointer(base).access.volatile {
                self.builder.build_gep(step, address, &[count], "")
            } else {
                self.builder.build_in_bounds_gep(step, address, &[count], "")
            }
        };
        Ok(moved?.into())
    }

    /// Gives a load or a store the alignment and the volatility of its address.
    fn qualify(&self, access: InstructionValue<'c>, address: Value) -> Result<(), Error> {
        access.set_alignment(self.alignment_at(address))?;
        access.set_volatile(self.pointer(address).access.volatile)?;
        Ok(())
    }

    pub(super) fn load(&self, from: Value, ty: TypeId) -> Translated<'c> {
        let loaded: BasicValueEnum<'c> =
            self.builder.build_load(self.unit.ty(ty), self.address(from)?, "")?;
        if let Some(load) = loaded.as_instruction_value() {
            self.qualify(load, from)?;
        }
        Ok(loaded)
    }

    pub(super) fn store(&self, to: Value, value: Value) -> Result<(), Error> {
        let store = self.builder.build_store(self.address(to)?, self.value(value)?)?;
        self.qualify(store, to)
    }

    pub(super) fn copy(&self, to: Value, from: Value) -> Result<(), Error> {
        if self.pointer(from).access.space == Space::Flash {
            return self.copy_from_flash(to, from);
        }
        self.builder.build_memcpy(
            self.address(to)?,
            self.alignment_at(to),
            self.address(from)?,
            self.alignment_at(from),
            self.size_at(to),
        )?;
        Ok(())
    }

    /// `llvm.memcpy` would read RAM at the same address, so this calls the target's library.
    fn copy_from_flash(&self, to: Value, from: Value) -> Result<(), Error> {
        let size = self.size_at(to);
        let to = self.address(to)?;
        let from = self.address(from)?;
        let name = self.unit.adapter.flash_copy()?;
        let copy = self.unit.code.get_function(name).unwrap_or_else(|| {
            let params = [to.get_type().into(), from.get_type().into(), size.get_type().into()];
            self.unit.code.add_function(name, to.get_type().fn_type(&params, false), None)
        });
        self.builder.build_call(copy, &[to.into(), from.into(), size.into()], "")?;
        Ok(())
    }

    pub(super) fn set_bytes(&self, to: Value, byte: u8) -> Result<(), Error> {
        let byte = self.unit.context.i8_type().const_int(byte.into(), false);
        let address = self.address(to)?;
        self.builder.build_memset(address, self.alignment_at(to), byte, self.size_at(to))?;
        Ok(())
    }
}
