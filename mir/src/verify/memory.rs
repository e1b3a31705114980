//! Checks the instructions that compute addresses and write memory.

use super::data::check_tree;
use super::{Checked, Verifier, require};
use crate::adjacent::{ByteStore, Change};
use crate::*;

impl Verifier<'_> {
    /// Checks an operation that takes a part, an element or a slice of what `base` points to.
    pub(super) fn address(&self, op: &Op, base: Value, result: Option<TypeId>) -> Checked {
        let whole = self.pointer(base)?;
        let actual =
            result.and_then(|ty| self.types.as_pointer(ty)).ok_or("the result is an address")?;
        if let Op::Element(_, at) | Op::Slice(_, at) = *op {
            require(self.body.ty(at) == TypeId::USIZE, "an index is a usize")?;
        }
        let element_of = |array: TypeId| self.types.as_array(array).map(|(element, _)| element);
        let element = element_of(whole.to);
        let suits = match *op {
            Op::Part(_, part) => {
                self.types.part(whole.to, part).is_some_and(|(ty, _)| ty == actual.to)
            }
            Op::Element(..) => element == Some(actual.to),
            _ => element.is_some() && element == element_of(actual.to),
        };
        let mut access = self.types.access_within(whole);
        access.unaligned &= self.types.layout(actual.to).align > 1;
        require(
            suits && actual.access == access && (whole.mutable || !actual.mutable),
            "the address has the wrong type",
        )
    }

    pub(super) fn store(&self, to: Value, value: Value) -> Checked {
        let ty = self.writable(to)?;
        require(self.types.coerces(self.body.ty(value), ty), "the stored value has the wrong type")
    }

    pub(super) fn copy(&self, to: Value, from: Value) -> Checked {
        let ty = self.writable(to)?;
        let source = self.pointer(from)?;
        let is_volatile = self.pointer(to)?.access.volatile || source.access.volatile;
        require(
            source.to == ty && self.types.is_aggregate(ty) && !is_volatile,
            "a copy is between like aggregates that are not volatile",
        )
    }

    pub(super) fn set_bytes(&self, to: Value) -> Checked {
        let ty = self.writable(to)?;
        require(
            self.types.is_aggregate(ty) && !self.pointer(to)?.access.volatile,
            "expected an aggregate that is not volatile",
        )
    }

    pub(super) fn init(&self, to: Value, tree: &Tree<Value>) -> Checked {
        self.writable(to)?;
        check_tree(self.types, tree, self.whole(to)?, &|&leaf, ty| self.supplies(leaf, ty))
    }

    pub(super) fn adjacent(&self, stores: &[ByteStore]) -> Checked {
        for store in stores {
            if let Some(base) = store.base {
                let access = self.pointer(base)?.access;
                require(
                    access.volatile && access.space == Space::Ram,
                    "expected a pointer to registers",
                )?;
            }
            if let Change::Byte(value) = store.change {
                self.supplies(value, TypeId::U8)?;
            }
        }
        require(
            self.module.target.capabilities().adjacent_stores
                && adjacent::assembly(self.module, self.body, stores).is_some(),
            "the target cannot make these stores one after another",
        )
    }
}
