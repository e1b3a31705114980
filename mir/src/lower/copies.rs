//! Copies of whole values, which make valid every `bool` and tag that they take from outside.
//!
//! An enum that goes to or from volatile memory moves only its tag and that variant's payload,
//! since its other bytes are undefined. Each record has a function for the work, so that the code
//! stays in proportion to the types.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::Position;

use super::Lowerer;
use super::outside::Source;
use crate::*;

#[derive(Default)]
pub struct Copies {
    /// The enums, and the structs with a `bool` or an enum at some depth.
    restricted: FxHashSet<TypeId>,
    copiers: FxHashMap<Copier, FunctionId>,
    /// Copiers that are declared but have no body yet.
    pending: Vec<FunctionId>,
}

/// What tells one function that copies a record from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Copier {
    record: TypeId,
    to: Access,
    /// A function that makes the record valid where it is has no source.
    from: Option<Access>,
}

/// A copier belongs with its record. One such as `Option<Point>` is declared nowhere, and goes with
/// the latest record that it holds.
fn copier_position(types: &Types, record: TypeId) -> Position {
    let declared_at = |ty: TypeId| types.record(ty).map_or(Position(0), |record| record.position);
    if declared_at(record) != Position(0) {
        return declared_at(record);
    }
    let held = types.variants(record).unwrap_or_default().iter().flat_map(|(_, payload)| payload);
    held.copied()
        .filter(|&ty| declared_at(ty) != Position(0))
        .max()
        .map_or(Position(0), declared_at)
}

impl Lowerer<'_> {
    /// Notes whether a record is restricted. Each has to be noted after those that it holds.
    pub(super) fn note_record(&mut self, ty: TypeId) {
        let fields = self.b.module.types.fields(ty);
        if fields.is_none_or(|fields| fields.iter().any(|&(_, field)| self.is_restricted(field))) {
            self.copies.restricted.insert(ty);
        }
    }

    /// Whether some bytes are no valid value of a type.
    pub(super) fn is_restricted(&self, ty: TypeId) -> bool {
        match self.b.module.types.as_array(ty) {
            Some((element, _)) => self.is_restricted(element),
            None => ty == TypeId::BOOL || self.copies.restricted.contains(&ty),
        }
    }

    /// Copies a value of any type into a new slot.
    pub(super) fn snapshot(&mut self, from: Source) -> Value {
        let to = self.b.slot(self.b.pointer(from.address).to, None);
        self.copy(to, from);
        to
    }

    /// Copies a value of any type.
    pub(super) fn copy(&mut self, to: Value, from: Source) {
        let target = self.b.pointer(to);
        let source = self.b.pointer(from.address);
        if !self.is_restricted(target.to) || !from.is_outside && !target.access.volatile {
            self.b.copy(to, from.address);
        } else if target.to == TypeId::BOOL || target.access.volatile || source.access.volatile {
            self.copy_restricted(to, from);
        } else {
            self.b.copy(to, from.address);
            self.copy_restricted(to, Source { address: to, is_outside: true });
        }
    }

    /// If the two places are one, this only makes the value there valid.
    fn copy_restricted(&mut self, to: Value, from: Source) {
        let ty = self.b.pointer(to).to;
        if ty == TypeId::BOOL {
            let value = self.read(from);
            self.b.store(to, value);
        } else if let Some((_, len)) = self.b.module.types.as_array(ty) {
            let (index, open) = self.b.begin_loop(len);
            self.copy_part(to, from, |b, array| b.element(array, index));
            self.b.end_loop(open);
        } else {
            self.call_copier(to, from.address);
        }
    }

    fn copy_part(
        &mut self,
        to: Value,
        from: Source,
        select: impl Fn(&mut Builder<'_>, Value) -> Value,
    ) {
        let target = select(&mut self.b, to);
        if to != from.address {
            let address = select(&mut self.b, from.address);
            self.copy(target, Source { address, ..from });
        } else if self.is_restricted(self.b.pointer(target).to) {
            self.copy_restricted(target, Source { address: target, ..from });
        }
    }

    fn call_copier(&mut self, to: Value, from: Value) {
        let target = self.b.pointer(to);
        let source = self.b.pointer(from);
        let copier = Copier {
            record: target.to,
            to: target.access,
            from: if to == from { None } else { Some(source.access) },
        };
        let function = match self.copies.copiers.get(&copier) {
            Some(&known) => known,
            None => self.declare_copier(copier),
        };
        let args = if to == from { vec![to] } else { vec![to, from] };
        self.b.call(function, &args);
    }

    fn declare_copier(&mut self, copier: Copier) -> FunctionId {
        let types = &mut self.b.module.types;
        let mut params = vec![types.pointer(copier.record, true, copier.to)];
        if let Some(access) = copier.from {
            params.push(types.pointer(copier.record, false, access));
        }
        let verb = match copier.from {
            None => "validate",
            Some(_) if copier.to.volatile => "write",
            Some(_) => "read",
        };
        let record = types.record(copier.record).expect("a copier is for a record");
        let name = format!("{verb}_{}", record.name);
        let position = copier_position(types, copier.record);
        let function = Function {
            position,
            ..Function::new(self.unique(&name), Linkage::Internal, params, None)
        };
        let function = self.b.module.functions.alloc(function);
        self.copies.copiers.insert(copier, function);
        self.copies.pending.push(function);
        function
    }

    pub(super) fn define_copiers(&mut self) {
        while let Some(function) = self.copies.pending.pop() {
            let params = self.b.begin(function);
            let names: &[&str] = if params.len() == 1 { &["value"] } else { &["to", "from"] };
            self.b.name_all(&params, names);
            self.copy_record(
                params[0],
                Source { address: params[params.len() - 1], is_outside: true },
            );
            self.end_generated(None);
        }
    }

    fn copy_record(&mut self, to: Value, from: Source) {
        let ty = self.b.pointer(to).to;
        if let Some(fields) = self.b.module.types.fields(ty).map(<[_]>::len) {
            for field in 0..fields as u32 {
                self.copy_part(to, from, |b, whole| b.part(whole, Part::Field(field)));
            }
        } else if self.is_overlaid(ty) {
            self.copy_overlaid(to, from);
        } else {
            self.copy_enum(to, from);
        }
    }

    /// Every byte of an overlaid enum is defined, and its payloads are made valid whenever they are
    /// read.
    fn copy_overlaid(&mut self, to: Value, from: Source) {
        if to != from.address {
            self.b.copy(to, from.address);
        }
        if !self.b.pointer(to).access.volatile {
            self.copy_tag(to, Source { address: to, ..from });
        }
    }

    /// Copies a tag and makes it valid. Returns its value.
    fn copy_tag(&mut self, to: Value, from: Source) -> Value {
        let tag = self.read_tag(from);
        let place = self.b.part(to, Part::Tag);
        self.b.store(place, tag);
        tag
    }

    /// The variants that have a payload to copy or to make valid, each with its number of values.
    fn variants_to_copy(&self, to: Value, from: Source) -> Vec<(u32, u32)> {
        let variants = self.b.module.types.variants(self.b.pointer(to).to).unwrap_or_default();
        let mut found = Vec::new();
        for (variant, (_, payload)) in (0..).zip(variants) {
            if payload.iter().any(|&ty| to != from.address || self.is_restricted(ty)) {
                found.push((variant, payload.len() as u32));
            }
        }
        found
    }

    fn copy_enum(&mut self, to: Value, from: Source) {
        let value = self.copy_tag(to, from);
        let variants = self.variants_to_copy(to, from);
        if variants.is_empty() {
            return;
        }
        let ty = self.b.pointer(to).to;
        let cases = variants.iter().map(|&(variant, _)| self.b.tag(ty, variant)).collect();
        let blocks: Vec<BlockId> = (0..=variants.len()).map(|_| self.b.new_block()).collect();
        let after = blocks[variants.len()];
        let edges = blocks.iter().map(|&block| block.into()).collect();
        self.b.terminate(Terminator::Switch { value, cases, edges });
        for (block, (variant, values)) in blocks.into_iter().zip(variants) {
            self.b.switch_to(block);
            for at in 0..values {
                self.copy_part(to, from, |b, whole| b.part(whole, Part::Payload(variant, at)));
            }
            self.b.jump(after, Vec::new());
        }
        self.b.switch_to(after);
    }
}
