//! Addresses, loads and stores, and the copying and setting of whole objects.

use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types};
use terminac_mir::*;

use super::function::Translator;

/// Up to this many bytes are copied or set in line.
const SMALL_BYTES: u64 = 48;

/// MIR has checked every address already, so no access traps.
fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl Translator<'_> {
    fn pointee(&self, value: Value) -> TypeId {
        self.body.pointer(self.types, value).to
    }

    pub(super) fn part_address(&mut self, base: Value, part: Part) -> ir::Value {
        let address = self.value(base);
        let offset = self.types.part(self.pointee(base), part).map_or(0, |(_, offset)| offset);
        if offset == 0 { address } else { self.builder.ins().iadd_imm_u(address, offset as i64) }
    }

    pub(super) fn element_address(&mut self, base: Value, at: Value) -> ir::Value {
        let array = self.types.as_array(self.pointee(base));
        let stride = array.map_or(1, |(element, _)| self.types.size(element));
        let address = self.value(base);
        let mut offset = self.value(at);
        if stride != 1 {
            offset = self.builder.ins().imul_imm_u(offset, stride as i64);
        }
        self.builder.ins().iadd(address, offset)
    }

    pub(super) fn load(&mut self, from: Value, ty: ir::Type) -> ir::Value {
        let address = self.value(from);
        self.builder.ins().load(ty, flags(), address, 0)
    }

    pub(super) fn store(&mut self, to: Value, value: Value) {
        let address = self.value(to);
        let value = self.value(value);
        self.builder.ins().store(flags(), value, address, 0);
    }

    pub(super) fn copy(&mut self, to: Value, from: Value) {
        let size = self.types.size(self.pointee(to));
        let to = self.value(to);
        let from = self.value(from);
        if size > SMALL_BYTES {
            let config = self.output.target_config();
            let size = self.integer(config.pointer_type(), size);
            self.builder.call_memmove(config, to, from, size);
            return;
        }
        for (ty, offset) in pieces(size) {
            let piece = self.builder.ins().load(ty, flags(), from, offset);
            self.builder.ins().store(flags(), piece, to, offset);
        }
    }

    pub(super) fn set_bytes(&mut self, to: Value, byte: u8) {
        let size = self.types.size(self.pointee(to));
        let to = self.value(to);
        if size > SMALL_BYTES {
            let config = self.output.target_config();
            let byte = self.integer(types::I8, byte.into());
            let size = self.integer(config.pointer_type(), size);
            self.builder.call_memset(config, to, byte, size);
            return;
        }
        for (ty, offset) in pieces(size) {
            let piece = self.integer(ty, u64::from_le_bytes([byte; 8]));
            self.builder.ins().store(flags(), piece, to, offset);
        }
    }
}

/// Covers `size` bytes with the widest integers that fit. Returns the type and offset of each.
fn pieces(size: u64) -> Vec<(ir::Type, i32)> {
    let mut pieces = Vec::new();
    let mut offset = 0;
    for ty in [types::I64, types::I32, types::I16, types::I8] {
        let bytes = u64::from(ty.bytes());
        while offset + bytes <= size {
            pieces.push((ty, offset as i32));
            offset += bytes;
        }
    }
    pieces
}
