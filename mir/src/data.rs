//! The bytes of a global's initial value.

use terminac_base::Target;

use crate::*;

pub struct Image {
    /// There are no bytes when the value is all zeros.
    pub bytes: Vec<u8>,
    /// The offsets at which the addresses of other globals belong, in order.
    pub addresses: Vec<(u64, GlobalId)>,
}

/// Writes as many low bytes of `bits` as `to` holds, in the target's byte order.
pub fn write_scalar(to: &mut [u8], bits: u64, target: &Target) {
    to.copy_from_slice(&bits.to_le_bytes()[..to.len()]);
    if target.is_big_endian() {
        to.reverse();
    }
}

impl Image {
    pub fn of(module: &Module, global: &Global) -> Self {
        let mut image = Self { bytes: Vec::new(), addresses: Vec::new() };
        if !global.value.is_zero(&Datum::is_zero) {
            image.bytes.resize(module.types.size(global.ty) as usize, 0);
            image.write(module, &global.value, global.ty, 0);
        }
        image
    }

    fn write(&mut self, module: &Module, tree: &Tree<Datum>, ty: TypeId, offset: u64) {
        let types = &module.types;
        let mut scalar = |ty: TypeId, bits: u64| {
            let bytes = &mut self.bytes[offset as usize..][..types.size(ty) as usize];
            write_scalar(bytes, bits, &module.target);
        };
        match *tree {
            Tree::Leaf(Datum::Constant(constant)) => scalar(ty, constant.bits),
            Tree::Leaf(Datum::Address(global)) => self.addresses.push((offset, global)),
            Tree::Variant(variant, _) => scalar(types.tag(ty), variant.into()),
            Tree::Text(ref text) => {
                self.bytes[offset as usize..][..text.len()].copy_from_slice(text)
            }
            Tree::Zero | Tree::Members(_) | Tree::Fill(_) => {}
        }
        for (child, part, start) in tree.placed_children(types, ty) {
            let copies =
                if let Tree::Fill(_) = tree { types.size(ty) / types.size(part) } else { 1 };
            for copy in 0..copies {
                self.write(module, child, part, offset + start + copy * types.size(part));
            }
        }
    }
}

/// The initial contents of EEPROM, up to the end of its last global.
pub fn eeprom(module: &Module) -> Vec<u8> {
    let mut contents = Vec::new();
    for global in module.globals.values() {
        if let Storage::Eeprom(address) = global.storage {
            let start = address as usize;
            let bytes = Image::of(module, global).bytes;
            contents.resize(contents.len().max(start + module.types.size(global.ty) as usize), 0);
            contents[start..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
    contents
}
