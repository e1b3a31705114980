//! Reuses a value that was just loaded from or stored to the same place, along paths without joins.

use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::Cfg;
use crate::*;

/// Remembering more would make a long block quadratic.
const MOST_REMEMBERED: usize = 24;

/// Identifies a value, so that two uses of one constant or of one global's address are the same.
/// Values with equal keys are equal at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Value(Value),
    Bits(TypeId, u64),
    Global(GlobalId),
}

/// How an address is reached from that of the whole object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Selector {
    Part(Part),
    Element(Key),
}

/// What a place is within its object. Places with different roles never overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It could be any scalar of its type.
    Unknown,
    /// It is this field of this struct.
    Field(TypeId, u32),
    /// It is an element of some array.
    Element,
}

#[derive(Clone, Copy)]
struct Place {
    key: Key,
    ty: TypeId,
    role: Role,
}

impl Place {
    fn may_be(self, other: Place) -> bool {
        let is_unknown = self.role == Role::Unknown || other.role == Role::Unknown;
        self.ty == other.ty && (is_unknown || self.role == other.role)
    }
}

/// Whether an instruction casts the address of a `bool` only so that its byte can be read.
fn views_byte(body: &Body, types: &Types, inst: &Inst) -> bool {
    let (&Op::Bitcast(from), Some(result)) = (&inst.op, inst.result) else { return false };
    let (Some(from), Some(to)) =
        (types.as_pointer(body.ty(from)), types.as_pointer(body.ty(result)))
    else {
        return false;
    };
    from.to == TypeId::BOOL && to.to == TypeId::U8 && !to.mutable && to.access == from.access
}

/// Where memory is seen through a cast, types prove nothing about overlap.
fn puns(body: &Body, types: &Types, inst: &Inst) -> bool {
    let Op::Bitcast(from) = inst.op else { return false };
    types.as_pointer(body.ty(from)).is_some_and(|from| from.to != TypeId::VOID)
        && !views_byte(body, types, inst)
}

pub fn run(body: &mut Body, context: &Context<'_>) {
    if body.insts().any(|inst| puns(body, context.types, inst)) {
        return;
    }
    let cfg = Cfg::new(body);
    let mut memory = Memory {
        context,
        addresses: FxHashMap::default(),
        places: FxHashMap::default(),
        replacements: FxHashMap::default(),
        contents: Vec::new(),
    };
    let mut at_end: Vec<Vec<(Place, Value)>> = vec![Vec::new(); body.blocks.len()];
    for &block in &cfg.order {
        if let [only] = *cfg.predecessors(block) {
            memory.contents = at_end[index(only)].clone();
        }
        let mut insts = std::mem::take(&mut body.blocks[block].insts);
        insts.retain(|inst| memory.follow(body, inst));
        body.blocks[block].insts = insts;
        at_end[index(block)] = std::mem::take(&mut memory.contents);
    }
    body.replace_uses(&memory.replacements);
}

/// What is known of memory at one point of a function.
struct Memory<'m> {
    context: &'m Context<'m>,
    /// The first value that was computed for each part of each object.
    addresses: FxHashMap<(Key, Selector), Value>,
    places: FxHashMap<Value, Place>,
    /// Each load that has gone, with the value to use in its place.
    replacements: FxHashMap<Value, Value>,
    /// The places whose values are known here, oldest first.
    contents: Vec<(Place, Value)>,
}

impl Memory<'_> {
    /// Notes what an instruction does, and returns whether it is still needed.
    fn follow(&mut self, body: &Body, inst: &Inst) -> bool {
        let Context { types, effects, .. } = self.context;
        match (&inst.op, inst.result) {
            (&Op::Part(base, part), Some(result)) => {
                self.note_address(body, result, base, Selector::Part(part));
            }
            (&Op::Element(base, at), Some(result)) => {
                self.note_address(body, result, base, Selector::Element(self.key(body, at)));
            }
            // A store of the `bool` changes the byte, so they are one place.
            (&Op::Bitcast(from), Some(result)) if views_byte(body, types, inst) => {
                if let Some(place) = self.place(body, from) {
                    self.places.insert(result, place);
                }
            }
            (&Op::Load(from), Some(result)) if let Some(place) = self.place(body, from) => {
                if let Some(value) = self.value_at(body, place, body.ty(result)) {
                    self.replacements.insert(result, self.replaced(value));
                    return false;
                }
                self.remember(place, result);
            }
            (&Op::Store { to, value }, _) if let Some(place) = self.place(body, to) => {
                self.contents.retain(|&(other, _)| !place.may_be(other));
                if body.ty(value) == place.ty {
                    self.remember(place, value);
                }
            }
            (&Op::Call { callee, to: None, .. }, _)
                if effects.get(callee).is_some_and(|effects| !effects.writes) => {}
            _ => {
                // An operation with a trap edge only computes or checks.
                if inst.trap.is_none() && body.has_effect(types, inst) {
                    self.contents.clear();
                }
            }
        }
        true
    }

    fn note_address(&mut self, body: &Body, address: Value, base: Value, selector: Selector) {
        let types = self.context.types;
        let role = match selector {
            Selector::Part(Part::Field(field)) => Role::Field(body.pointer(types, base).to, field),
            Selector::Part(_) => Role::Unknown,
            Selector::Element(_) => Role::Element,
        };
        let whole = self.key(body, base);
        let first = *self.addresses.entry((whole, selector)).or_insert(address);
        let ty = body.pointer(types, address).to;
        self.places.insert(address, Place { key: Key::Value(first), ty, role });
    }

    fn key(&self, body: &Body, value: Value) -> Key {
        if let Some(place) = self.places.get(&value) {
            return place.key;
        }
        match body.values[value].def {
            Def::Constant(constant) => Key::Bits(body.ty(value), constant.bits),
            Def::Global(global) => Key::Global(global),
            Def::Computed | Def::Slot => Key::Value(self.replaced(value)),
        }
    }

    fn replaced(&self, value: Value) -> Value {
        self.replacements.get(&value).copied().unwrap_or(value)
    }

    /// The place at an address, unless it is volatile.
    fn place(&self, body: &Body, address: Value) -> Option<Place> {
        let pointer = body.pointer(self.context.types, address);
        if pointer.access.volatile {
            return None;
        }
        match self.places.get(&address) {
            Some(&place) => Some(place),
            None => {
                Some(Place { key: self.key(body, address), ty: pointer.to, role: Role::Unknown })
            }
        }
    }

    fn value_at(&self, body: &Body, place: Place, ty: TypeId) -> Option<Value> {
        let is_same =
            |&&(other, value): &&(Place, Value)| other.key == place.key && body.ty(value) == ty;
        self.contents.iter().find(is_same).map(|&(_, value)| value)
    }

    fn remember(&mut self, place: Place, value: Value) {
        if self.contents.len() == MOST_REMEMBERED {
            self.contents.remove(0);
        }
        self.contents.push((place, value));
    }
}
