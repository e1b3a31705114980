//! What is evident about a function's values, even where nothing has been optimised.

use rustc_hash::FxHashMap;
use terminac_base::{Number, arithmetic};

use crate::adjacent::Core;
use crate::analysis::block_order;

use crate::passes::Context;
use crate::*;

/// An address at `offset` from the pointer `base`, or else from zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub base: Option<Value>,
    pub offset: u16,
}

impl Place {
    fn of(pointer: Value) -> Self {
        Self { base: Some(pointer), offset: 0 }
    }
}

#[derive(Default)]
pub struct Facts {
    numbers: FxHashMap<Value, Number>,
    /// Where each pointer leads. One into a variable of the program's own has no place.
    places: FxHashMap<Value, Option<Place>>,
    /// For a load of a slot, an earlier load that gave the same value.
    repeats: FxHashMap<Value, Value>,
    /// How many times each value is used.
    uses: Vec<u32>,
}

pub fn is_volatile_store(body: &Body, types: &Types, inst: &Inst) -> bool {
    let Op::Store { to, .. } = inst.op else { return false };
    let access = body.pointer(types, to).access;
    access.volatile && access.space == Space::Ram
}

impl Facts {
    /// Gives nothing for a function in which no block has two stores that could be joined.
    pub fn gather(body: &Body, context: &Context<'_>, core: &Core) -> Option<Self> {
        let types = context.types;
        let stores = |block: &Block| {
            block.insts.iter().filter(|inst| is_volatile_store(body, types, inst)).count()
        };
        if body.blocks.values().all(|block| stores(block) < 2) {
            return None;
        }

        let mut facts = Self { uses: vec![0; body.values.len()], ..Self::default() };
        body.for_each_use(|value| facts.uses[index(value)] += 1);
        for block in block_order(body) {
            let mut loaded = FxHashMap::default();
            for inst in &body.blocks[block].insts {
                if body.has_effect(types, inst) && !is_volatile_store(body, types, inst) {
                    loaded.clear();
                }
                let Some(result) = inst.result else { continue };
                if let Op::Load(from) = inst.op
                    && body.values[from].def == Def::Slot
                {
                    facts.repeats.insert(result, *loaded.entry(from).or_insert(result));
                } else if types.as_pointer(body.ty(result)).is_some() {
                    facts.places.insert(result, facts.locate(body, types, core, &inst.op, result));
                } else if let Some(number) =
                    facts.evaluate(body, &inst.op, result, context.pointer_bits)
                {
                    facts.numbers.insert(result, number);
                }
            }
        }
        Some(facts)
    }

    fn evaluate(&self, body: &Body, op: &Op, result: Value, pointer_bits: u32) -> Option<Number> {
        let number = |value| self.number(body, value);
        match *op {
            Op::Binary(op, left, right) => {
                op.apply(number(left)?, number(right)?, pointer_bits).ok()
            }
            Op::Compare(op, left, right) => {
                Some(Number::from_bool(op.apply(number(left)?, number(right)?)))
            }
            Op::Cast(value) => {
                arithmetic::cast(number(value)?, body.ty(result).scalar()?, pointer_bits).ok()
            }
            _ => None,
        }
    }

    /// Where the address that an operation yields leads, unless that is into a variable.
    fn locate(
        &self,
        body: &Body,
        types: &Types,
        core: &Core,
        op: &Op,
        result: Value,
    ) -> Option<Place> {
        let (whole, distance) = match *op {
            Op::Bitcast(from) if let Some(address) = self.number(body, from) => {
                return Some(Place { base: None, offset: address.bits as u16 });
            }
            Op::Bitcast(from) if let Some(pointer) = types.as_pointer(body.ty(from)) => {
                return if pointer.access.volatile { self.place(body, from) } else { None };
            }
            Op::Part(whole, part) => {
                (whole, types.part(body.pointer(types, whole).to, part).map(|(_, at)| at))
            }
            Op::Element(whole, at) | Op::Slice(whole, at) => {
                let (element, _) = types.as_array(body.pointer(types, whole).to)?;
                (whole, self.number(body, at).map(|at| at.bits * types.size(element)))
            }
            _ => return Some(Place::of(result)),
        };
        let Place { base, offset } = self.place(body, whole)?;
        let Some(distance) = distance else { return Some(Place::of(result)) };
        let offset = offset.wrapping_add(distance as u16);
        let last = u64::from(offset) + types.size(body.pointer(types, result).to).min(8) - 1;
        if base.is_some() && last > core.most_displacement().into() {
            return Some(Place::of(result));
        }
        Some(Place { base, offset })
    }

    pub fn number(&self, body: &Body, value: Value) -> Option<Number> {
        body.number(value).or_else(|| self.numbers.get(&value).copied())
    }

    /// Where a pointer leads, unless that is into a variable.
    pub fn place(&self, body: &Body, pointer: Value) -> Option<Place> {
        match body.values[pointer].def {
            Def::Slot | Def::Global(_) => None,
            Def::Constant(address) => Some(Place { base: None, offset: address.bits as u16 }),
            Def::Computed => {
                self.places.get(&pointer).copied().unwrap_or(Some(Place::of(self.first(pointer))))
            }
        }
    }

    /// The earliest value that is known to equal this one.
    pub fn first(&self, value: Value) -> Value {
        self.repeats.get(&value).copied().unwrap_or(value)
    }

    pub fn is_used_once(&self, value: Value) -> bool {
        self.uses[index(value)] == 1
    }
}
