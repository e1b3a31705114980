//! The stores of a chain, a byte at a time.

use std::ops::Range;

use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, Scalar};

use super::chains::Store;
use super::facts::Facts;
use crate::adjacent::{ByteStore, Change, Core};
use crate::*;

pub struct Bytes {
    /// Each store's changes in the order they are made, with their distances from its address.
    changes: Vec<Vec<(u16, Change)>>,
    /// For each store, whether what it writes is known at compile time.
    constants: Vec<bool>,
}

impl Bytes {
    /// Adds the instructions that take each value apart to the lead of the first store that has it.
    pub fn split(
        chain: &mut [Store],
        body: &mut Body,
        facts: &Facts,
        types: &Types,
        core: &Core,
    ) -> Self {
        let mut bytes = Self { changes: Vec::new(), constants: Vec::new() };
        let mut known: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
        for store in chain {
            let mut changes = Vec::new();
            if let Some(bit) = &store.bit {
                changes.push((0, bit.change));
            } else {
                let value = facts.first(store.value);
                let parts = known
                    .entry(value)
                    .or_insert_with(|| take_apart(value, store, body, facts, types));
                changes.extend((0..).zip(parts.iter().copied().map(Change::Byte)));
            }
            if !core.writes_upwards() {
                changes.reverse();
            }
            bytes.changes.push(changes);
            bytes.constants.push(store.bit.is_some() || facts.number(body, store.value).is_some());
        }
        bytes
    }

    pub fn is_constant(&self, store: usize) -> bool {
        self.constants[store]
    }

    /// The byte stores that a part of the chain makes. Only one pointer can have displacements, so
    /// stores through any other go through their own addresses.
    pub fn stores(&self, chain: &[Store], part: Range<usize>) -> Vec<ByteStore> {
        let chain = &chain[part.clone()];
        let changes = &self.changes[part];
        let mut displaced = None;
        for (at, store) in chain.iter().enumerate().filter(|(_, store)| store.place.base.is_some())
        {
            let is_neighbour =
                |other: &Store| other.place.base == store.place.base && other.place != store.place;
            if displaced.is_none() || changes[at].len() > 1 || chain[..at].iter().any(is_neighbour)
            {
                displaced = store.place.base;
            }
        }
        let mut stores = Vec::new();
        for (store, changes) in chain.iter().zip(changes) {
            let mut base = store.place.base;
            let mut offset = store.place.offset;
            if base.is_some() && base != displaced {
                base = chain.iter().find(|other| other.place == store.place).map(|first| first.to);
                offset = 0;
            }
            for &(distance, change) in changes {
                stores.push(ByteStore { base, offset: offset.wrapping_add(distance), change });
            }
        }
        stores
    }
}

/// The bytes of a value, lowest first.
fn take_apart(
    value: Value,
    store: &mut Store,
    body: &mut Body,
    facts: &Facts,
    types: &Types,
) -> Vec<Value> {
    let ty = body.ty(value);
    let position = store.inst.position;
    if ty == TypeId::U8 && (body.constant(value).is_some() || facts.number(body, value).is_none()) {
        return vec![value];
    }
    let shifts = (0..types.size(ty)).map(|byte| 8 * byte);
    let known = facts.number(body, value).map(|number| number.bits);
    if let Some(bits) = known.or(body.constant(value).map(|address| address.bits)) {
        let byte = |shift| Constant { bits: bits >> shift & 0xFF, spelling: Spelling::Hexadecimal };
        return shifts
            .map(|shift| body.add_value(TypeId::U8, Def::Constant(byte(shift))))
            .collect();
    }
    let mut compute = |body: &mut Body, op: Op, ty: TypeId| {
        let result = body.add_value(ty, Def::Computed);
        store.lead.push(Inst { op, result: Some(result), trap: None, position });
        result
    };
    let whole = match ty.scalar() {
        None => compute(body, Op::Bitcast(value), TypeId::of(Scalar::U16)),
        Some(float) if float.is_float() => {
            compute(body, Op::Bitcast(value), TypeId::of(float.unsigned()))
        }
        Some(_) => value,
    };
    let byte = |shift| {
        let amount = body.add_value(TypeId::U8, Def::Constant(Constant::plain(shift)));
        let shifting = Op::Binary(BinaryOp::Shr, whole, amount);
        let ty = body.ty(whole);
        let shifted = if shift == 0 { whole } else { compute(body, shifting, ty) };
        compute(body, Op::Cast(shifted), TypeId::U8)
    };
    shifts.map(byte).collect()
}
