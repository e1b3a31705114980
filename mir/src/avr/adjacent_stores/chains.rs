//! Finds a block's stores to registers, and tells whether one can follow straight on from another.

use rustc_hash::FxHashSet;
use terminac_base::BinaryOp;

use super::facts::{Facts, Place, is_volatile_store};
use crate::adjacent::{Change, Core};
use crate::*;

pub struct Store {
    /// The instructions between the previous store and this one.
    pub lead: Vec<Inst>,
    pub inst: Inst,
    pub to: Value,
    pub value: Value,
    pub place: Place,
    pub bit: Option<BitChange>,
}

/// A read, a change of one bit and a store, which `sbi` or `cbi` can do in one step.
pub struct BitChange {
    pub change: Change,
    /// The results of the load and of the masking that it replaces.
    replaced: [Value; 2],
}

/// The stores to registers among `insts`, and the instructions after the last.
pub fn stores(
    insts: Vec<Inst>,
    body: &Body,
    facts: &Facts,
    types: &Types,
) -> (Vec<Store>, Vec<Inst>) {
    let mut stores = Vec::new();
    let mut lead = Vec::new();
    for inst in insts {
        if let Op::Store { to, value } = inst.op
            && is_volatile_store(body, types, &inst)
            && has_bits(types, body.ty(value))
            && let Some(place) = facts.place(body, to)
        {
            stores.push(Store {
                lead: std::mem::take(&mut lead),
                inst,
                to,
                value,
                place,
                bit: None,
            });
        } else {
            lead.push(inst);
        }
    }
    (stores, lead)
}

/// Returns the addresses of the volatile reads in a store's lead, provided that everything else
/// there may move above the `previous` store.
pub fn volatile_reads(
    previous: &Store,
    store: &Store,
    body: &Body,
    facts: &Facts,
    types: &Types,
) -> Option<Vec<Value>> {
    let mut reads = Vec::new();
    let mut needed = FxHashSet::from_iter([store.value]);
    for inst in store.lead.iter().rev().filter(|inst| !store.replaces(inst)) {
        if inst.trap.is_some() {
            return None;
        }
        let result = inst.result?;
        let is_needed = needed.contains(&result);
        if is_needed {
            inst.op.for_each_operand(|operand| needed.extend([operand]));
        }
        let may_move = match inst.op {
            Op::Load(from) if body.pointer(types, from).access.volatile => {
                reads.push(from);
                is_needed && inst.position == store.inst.position
            }
            Op::Part(..) | Op::Element(..) | Op::Slice(..) | Op::AddressOf(_) => true,
            Op::Load(_) | Op::Cast(_) | Op::Bitcast(_) => true,
            // Other work stays where it is, since the stores may be there to time it.
            Op::Binary(..) | Op::Compare(..) => {
                facts.number(body, result).is_some() || is_needed && previous.place == store.place
            }
            _ => false,
        };
        if !may_move {
            return None;
        }
    }
    Some(reads)
}

impl Store {
    /// Notes whether the store puts back what it has just read, with one bit set or cleared.
    pub fn find_bit_change(&mut self, body: &Body, facts: &Facts, types: &Types, core: &Core) {
        if self.place.base.is_none()
            && core.changes_bits_at(self.place.offset)
            && body.ty(self.value) == TypeId::U8
        {
            self.bit = self.bit_change(body, facts, types);
        }
    }

    fn bit_change(&self, body: &Body, facts: &Facts, types: &Types) -> Option<BitChange> {
        let load = self.lead.iter().rfind(|inst| body.has_effect(types, inst))?;
        let masking = self.lead.iter().rfind(|inst| inst.result == Some(self.value))?;
        let (&Op::Load(from), &Op::Binary(op, left, right)) = (&load.op, &masking.op) else {
            return None;
        };
        let read = load.result?;
        let is_same_register =
            is_ram(body, types, from) && facts.place(body, from) == Some(self.place);
        if !is_same_register || ![left, right].contains(&read) {
            return None;
        }
        let mask = facts.number(body, if left == read { right } else { left })?.bits as u8;
        let change = match op {
            BinaryOp::Or if mask.count_ones() == 1 => Change::SetBit(mask.trailing_zeros() as u8),
            BinaryOp::And if mask.count_zeros() == 1 => {
                Change::ClearBit(mask.trailing_ones() as u8)
            }
            _ => return None,
        };

        if !facts.is_used_once(read) || !facts.is_used_once(self.value) {
            return None;
        }
        Some(BitChange { change, replaced: [read, self.value] })
    }

    /// Whether `sbi` or `cbi` would do the work of this instruction of the lead.
    fn replaces(&self, inst: &Inst) -> bool {
        let (Some(bit), Some(result)) = (&self.bit, inst.result) else { return false };
        bit.replaced.contains(&result)
    }

    /// Emits the store as it was.
    pub fn emit(self, insts: &mut Vec<Inst>) {
        insts.extend(self.lead);
        insts.push(self.inst);
    }

    /// Emits what has to come before the store when it is part of an [`Op::Adjacent`].
    pub fn emit_lead(mut self, insts: &mut Vec<Inst>) {
        let lead = std::mem::take(&mut self.lead);
        insts.extend(lead.into_iter().filter(|inst| !self.replaces(inst)));
    }
}

/// Only a pointer that every analysis distrusts can be turned into a number.
fn has_bits(types: &Types, ty: TypeId) -> bool {
    types
        .as_pointer(ty)
        .is_none_or(|pointer| pointer.access == Access::shared(pointer.access.space))
}

fn is_ram(body: &Body, types: &Types, pointer: Value) -> bool {
    body.pointer(types, pointer).access.space == Space::Ram
}
