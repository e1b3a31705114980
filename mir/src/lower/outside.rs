//! Memory that may hold any bytes: registers, EEPROM, overlaid payloads, and what C passes in.
//!
//! Every other `bool` is 0 or 1 and every other tag names a variant, and the passes and back ends
//! rely on that. So whatever is read from outside is made valid first. A `bool` is true unless its
//! byte is zero, and a tag beyond the last variant stands for the last.

use terminac_base::CompareOp;
use terminac_hir::{self as hir, ExprId, ExprKind};

use super::Lowerer;
use super::data::reachable_types;
use crate::*;

/// A place to read from.
#[derive(Clone, Copy)]
pub struct Source {
    pub address: Value,
    /// Whether its bytes might not be valid for its type.
    pub is_outside: bool,
}

impl Lowerer<'_> {
    pub(super) fn find_lent_types(&mut self, exports: &[hir::FunctionId]) {
        let program = self.program;
        let mut lent = Vec::new();
        for &param in exports.iter().flat_map(|&export| &program.functions[export].params) {
            let local = &program.locals[param];
            match program.types[local.ty] {
                hir::Type::Ref { to, .. } => lent.push(to),
                hir::Type::Record(_) if local.borrowed => lent.push(local.ty),
                _ => {}
            }
        }
        self.lent_by_c = reachable_types(program, lent);
    }

    /// The value of a parameter. An aggregate stays as it came, and is made valid where it is read.
    pub(super) fn received(&mut self, param: &hir::Local, value: Value) -> Value {
        if !self.frame.is_exported || param.ty != hir::TypeId::BOOL || !param.read {
            return value;
        }
        let name = self.program.name(param.name);
        let address = self.spill(value, &format!("{name}_as_given"));
        let valid = self.read(Source { address, is_outside: true });
        self.b.body.names.insert(valid, name.into());
        valid
    }

    /// A place, or a temporary that holds an aggregate with no place of its own.
    pub(super) fn source(&mut self, place: ExprId) -> Source {
        let address = self.address(place);
        self.source_from(address, self.may_belong_to_c(place))
    }

    /// What a reference points to.
    pub(super) fn referent(&mut self, reference: ExprId) -> Source {
        let address = self.value(reference);
        self.source_from(address, self.may_refer_to_c(reference))
    }

    /// The memory at an address that did not come from C.
    pub(super) fn source_at(&self, address: Value) -> Source {
        self.source_from(address, false)
    }

    fn source_from(&self, address: Value, may_belong_to_c: bool) -> Source {
        let access = self.b.pointer(address).access;
        Source {
            address,
            is_outside: access.volatile || may_belong_to_c && access.space == Space::Ram,
        }
    }

    fn may_belong_to_c(&self, place: ExprId) -> bool {
        match self.program.exprs[place].kind {
            ExprKind::Field { base, .. }
            | ExprKind::Index { base, .. }
            | ExprKind::Slice { base, .. } => self.may_belong_to_c(base),
            ExprKind::Deref(reference) => self.may_refer_to_c(reference),
            ExprKind::Local(local) => {
                self.frame.is_exported
                    && self.program.locals[local].kind == hir::LocalKind::Parameter
            }
            _ => false,
        }
    }

    fn may_refer_to_c(&self, reference: ExprId) -> bool {
        if let ExprKind::Borrow(place) = self.program.exprs[reference].kind {
            return self.may_belong_to_c(place);
        }
        let hir::Type::Ref { mut to, .. } = self.program.type_of(reference) else { return false };
        // A slice has a length of its own, so only the elements' type tells.
        while let hir::Type::Array { element, .. } = self.program.types[to] {
            to = element;
        }
        self.lent_by_c.contains(&to)
    }

    /// Loads a scalar or a pointer.
    pub(super) fn read(&mut self, from: Source) -> Value {
        let Pointer { to, access, .. } = self.b.pointer(from.address);
        if !from.is_outside || to != TypeId::BOOL {
            return self.b.load(from.address);
        }
        let view = self.b.module.types.pointer(TypeId::U8, false, access);
        let view = self.b.compute(Op::Bitcast(from.address), view);
        let byte = self.b.load(view);
        self.b.compare_with(CompareOp::Ne, byte, 0)
    }

    /// The last variant of the enum at a place, if the tag there might lie beyond it.
    pub(super) fn open_ended_variant(&self, place: Source) -> Option<u32> {
        if !place.is_outside {
            return None;
        }
        let types = &self.b.module.types;
        let ty = self.b.pointer(place.address).to;
        let (tag, _) = types.part(ty, Part::Tag)?;
        let count = types.variants(ty)?.len() as u32;
        let possible_tags = 1 << (8 * types.size(tag));
        if count < possible_tags { Some(count - 1) } else { None }
    }

    /// Loads a tag that names a variant.
    pub(super) fn read_tag(&mut self, place: Source) -> Value {
        let tag = self.b.load_part(place.address, Part::Tag);
        let Some(last) = self.open_ended_variant(place) else { return tag };
        let slot = self.spill(tag, "tag");
        let last = self.b.tag(self.b.pointer(place.address).to, last);
        let tag = self.b.load(slot);
        let is_beyond = self.b.compare(CompareOp::Gt, tag, last);
        self.b.when(is_beyond, |b| b.store(slot, last));
        self.b.load(slot)
    }

    pub(super) fn holds_variant(&mut self, place: Source, variant: u32) -> Value {
        let tag = self.b.load_part(place.address, Part::Tag);
        let wanted = self.b.tag(self.b.pointer(place.address).to, variant);
        let op = if self.open_ended_variant(place) == Some(variant) {
            CompareOp::Ge
        } else {
            CompareOp::Eq
        };
        self.b.compare(op, tag, wanted)
    }
}
