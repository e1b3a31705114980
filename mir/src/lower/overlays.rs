//! Enums whose variant may change while a binder still refers to the old one's payload.
//!
//! References may alias, so a case of a `match` on one reference can assign the enum through
//! another. The binder then stands for the same bytes as before, whatever they hold by now. For
//! every back end to agree on those bytes, such an *overlaid* enum is always built over zeros, and
//! its payloads are only ever reached as volatile memory, of which nothing is assumed.

use rustc_hash::FxHashSet;
use terminac_hir as hir;

use super::Lowerer;
use super::aliases::outlived_enums;
use super::data::reachable_types;
use crate::*;

#[derive(Default)]
pub struct Overlays {
    enums: FxHashSet<TypeId>,
    /// The overlaid enums and the types of all their parts. Two objects of one of these may partly
    /// overlap.
    pub parts: FxHashSet<hir::TypeId>,
}

impl Lowerer<'_> {
    /// C may call `exports` with references that overlap.
    pub(super) fn find_overlays(&mut self, exports: &[hir::FunctionId]) {
        let enums = outlived_enums(self.program, exports);
        self.overlays.enums = enums.iter().map(|&ty| self.ty(ty)).collect();
        self.overlays.parts = reachable_types(self.program, enums);
    }

    pub(super) fn is_overlaid(&self, ty: TypeId) -> bool {
        self.overlays.enums.contains(&ty)
    }

    /// The address of one value of a variant of the enum at `place`.
    pub(super) fn payload(&mut self, place: Value, variant: u32, at: u32) -> Value {
        let payload = self.b.part(place, Part::Payload(variant, at));
        let Pointer { to, access, .. } = self.b.pointer(payload);
        if !self.is_overlaid(self.b.pointer(place).to) || access.space != Space::Ram {
            return payload;
        }
        self.b.reinterpret(payload, to, Access { volatile: true, ..access })
    }

    /// The initializer of a variant of the enum `ty`.
    pub(super) fn variant(
        &mut self,
        ty: TypeId,
        variant: u32,
        values: Vec<Tree<Value>>,
    ) -> Tree<Value> {
        if !self.is_overlaid(ty) {
            return Tree::Variant(variant, values);
        }
        let built = self.b.slot(ty, None);
        self.b.effect(Op::SetBytes { to: built, byte: 0 });
        let place = self.b.part(built, Part::Tag);
        let tag = self.b.tag(ty, variant);
        self.b.store(place, tag);
        for (at, tree) in (0..).zip(values) {
            let payload = self.payload(built, variant, at);
            self.write_payload(payload, tree);
        }
        Tree::Leaf(built)
    }

    /// A copy to volatile memory goes a scalar at a time, so the padding in between stays zero.
    fn write_payload(&mut self, payload: Value, tree: Tree<Value>) {
        let ty = self.b.pointer(payload).to;
        let address = match tree {
            Tree::Leaf(value) if !self.b.module.types.is_aggregate(ty) => {
                return self.b.store(payload, value);
            }
            Tree::Leaf(address) => address,
            _ => {
                let staging = self.b.slot(ty, None);
                self.b.init(staging, tree);
                staging
            }
        };
        self.copy(payload, self.source_at(address));
    }
}
