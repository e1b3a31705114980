//! The interpreter's memory, which is one vector of bytes that grows and shrinks as a stack.

use terminac_base::{Number, Scalar};

use super::{Frame, Machine, Step, crash};
use crate::*;

impl<'m> Machine<'m> {
    pub(super) fn new(module: &'m Module) -> Step<Self> {
        let mut machine = Self { module, memory: vec![0], globals: Vec::new() };
        for global in module.globals.values() {
            let address = machine.allocate(global.ty)?;
            machine.globals.push(address);
        }
        for (global, address) in module.globals.values().zip(machine.globals.clone()) {
            let image = data::Image::of(module, global);
            machine.bytes(address, image.bytes.len() as u64)?.copy_from_slice(&image.bytes);
            for (offset, other) in image.addresses {
                machine.store(address + offset, TypeId::USIZE, machine.globals[index(other)])?;
            }
        }
        Ok(machine)
    }

    pub(super) fn allocate(&mut self, ty: TypeId) -> Step<u64> {
        const MOST_MEMORY: u64 = 1 << 31;
        let Layout { size, align } = self.module.types.layout(ty);
        let address = (self.memory.len() as u64).next_multiple_of(align);
        if address + size > MOST_MEMORY.min(1 << self.module.target.pointer_bits().min(32)) {
            return crash("it ran out of memory");
        }
        self.memory.resize((address + size) as usize, 0);
        Ok(address)
    }

    pub(super) fn bytes(&mut self, address: u64, len: u64) -> Step<&mut [u8]> {
        let range = address as usize..address.saturating_add(len) as usize;
        match self.memory.get_mut(range) {
            Some(bytes) if address != 0 => Ok(bytes),
            _ => crash("it used an invalid address"),
        }
    }

    pub(super) fn load(&mut self, address: u64, ty: TypeId) -> Step<u64> {
        let Module { target, types, .. } = self.module;
        let bytes = self.bytes(address, types.size(ty))?;
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if target.is_big_endian() {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        if ty == TypeId::BOOL && bits > 1 {
            return crash("it loaded a `bool` that is neither true nor false");
        }
        let scalar = ty.scalar().unwrap_or(Scalar::Usize);
        Ok(Number::wrapping(scalar, bits.into(), target.pointer_bits()).bits)
    }

    pub(super) fn store(&mut self, address: u64, ty: TypeId, bits: u64) -> Step<()> {
        let Module { target, types, .. } = self.module;
        data::write_scalar(self.bytes(address, types.size(ty))?, bits, target);
        Ok(())
    }

    pub(super) fn copy(&mut self, to: u64, from: u64, ty: TypeId) -> Step<()> {
        let size = self.module.types.size(ty);
        let bytes = self.bytes(from, size)?.to_vec();
        self.bytes(to, size)?.copy_from_slice(&bytes);
        Ok(())
    }

    /// Frees whatever `work` allocates.
    pub(super) fn temporarily(&mut self, work: impl FnOnce(&mut Self) -> Step<u64>) -> Step<u64> {
        let mark = self.memory.len();
        let result = work(self);
        self.memory.truncate(mark);
        result
    }

    /// Writes a tree into zeroed memory.
    pub(super) fn build(
        &mut self,
        frame: &Frame<'_>,
        to: u64,
        tree: &Tree<Value>,
        ty: TypeId,
    ) -> Step<()> {
        let types = &self.module.types;
        match *tree {
            Tree::Leaf(from) if types.is_aggregate(ty) => self.copy(to, frame.get(from), ty)?,
            Tree::Leaf(value) => self.store(to, ty, frame.get(value))?,
            Tree::Text(ref text) => self.bytes(to, text.len() as u64)?.copy_from_slice(text),
            Tree::Variant(variant, _) => self.store(to, types.tag(ty), variant.into())?,
            Tree::Zero | Tree::Members(_) | Tree::Fill(_) => {}
        }
        for (child, part, offset) in tree.placed_children(types, ty) {
            let copies =
                if let Tree::Fill(_) = tree { types.size(ty) / types.size(part) } else { 1 };
            for copy in 0..copies {
                self.build(frame, to + offset + copy * types.size(part), child, part)?;
            }
        }
        Ok(())
    }
}
