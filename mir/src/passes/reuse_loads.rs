//! Reuses a value that was just loaded from or stored to the same place, along paths without joins.

use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::Cfg;
use crate::*;

/// Remembering more would make a long block quadratic.
const MOST_REMEMBERED: usize = 24;

/// A value, or for a constant or a global's address, what it is. Equal keys are equal at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Value(Value),
    Bits(TypeId, u64),
    Global(GlobalId),
}

#[derive(Clone, Copy)]
struct Place {
    key: Key,
    ty: TypeId,
    /// The struct and field that it is; or, without a field, an element of some array. Nothing if it
    /// could be any scalar of its type.
    role: Option<Option<(TypeId, u32)>>,
}

impl Place {
    fn may_be(self, other: Place) -> bool {
        self.ty == other.ty && self.role.zip(other.role).is_none_or(|(a, b)| a == b)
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
    let mut addresses: FxHashMap<(Key, Result<Part, Key>), Value> = FxHashMap::default();
    let mut places: FxHashMap<Value, Place> = FxHashMap::default();
    let mut replacements: FxHashMap<Value, Value> = FxHashMap::default();
    let mut at_end: Vec<Vec<(Place, Value)>> = vec![Vec::new(); body.blocks.len()];
    for &block in &cfg.order {
        let mut known = if let [only] = *cfg.predecessors(block) {
            at_end[index(only)].clone()
        } else {
            Vec::new()
        };
        let mut insts = std::mem::take(&mut body.blocks[block].insts);
        insts.retain(|inst| {
            let key = |value: Value| match (places.get(&value), body.values[value].def) {
                (Some(place), _) => place.key,
                (_, Def::Constant(constant)) => Key::Bits(body.ty(value), constant.bits),
                (_, Def::Global(global)) => Key::Global(global),
                _ => Key::Value(replacements.get(&value).copied().unwrap_or(value)),
            };
            let place = |address: Value| {
                let pointer = Some(body.pointer(context.types, address))
                    .filter(|pointer| !pointer.access.volatile)?;
                Some(places.get(&address).copied().unwrap_or(Place {
                    key: key(address),
                    ty: pointer.to,
                    role: None,
                }))
            };
            match (&inst.op, inst.result) {
                (&Op::Part(base, _) | &Op::Element(base, _), Some(result)) => {
                    let (step, role) = match inst.op {
                        Op::Part(_, part @ Part::Field(field)) => {
                            (Ok(part), Some(Some((body.pointer(context.types, base).to, field))))
                        }
                        Op::Part(_, part) => (Ok(part), None),
                        Op::Element(_, at) => (Err(key(at)), Some(None)),
                        _ => return true,
                    };
                    let first = *addresses.entry((key(base), step)).or_insert(result);
                    places.insert(
                        result,
                        Place {
                            key: Key::Value(first),
                            ty: body.pointer(context.types, result).to,
                            role,
                        },
                    );
                }
                // A store of the `bool` changes the byte, so they are one place.
                (&Op::Bitcast(from), Some(result)) if views_byte(body, context.types, inst) => {
                    if let Some(place) = place(from) {
                        places.insert(result, place);
                    }
                }
                (&Op::Load(from), Some(result)) if let Some(place) = place(from) => {
                    let is_same = |&&(other, value): &&(Place, Value)| {
                        other.key == place.key && body.ty(value) == body.ty(result)
                    };
                    if let Some(&(_, value)) = known.iter().find(is_same) {
                        replacements
                            .insert(result, replacements.get(&value).copied().unwrap_or(value));
                        return false;
                    }
                    known.push((place, result));
                }
                (&Op::Store { to, value }, _) if let Some(place) = place(to) => {
                    known.retain(|&(other, _)| !place.may_be(other));
                    known.extend((body.ty(value) == place.ty).then_some((place, value)));
                }
                (&Op::Call { callee, to: None, .. }, _)
                    if context.effects.get(callee).is_some_and(|effects| !effects.writes) => {}
                _ if inst.trap.is_none() && body.has_effect(context.types, inst) => known.clear(),
                _ => {}
            }
            known.drain(..known.len().saturating_sub(MOST_REMEMBERED));
            true
        });
        body.blocks[block].insts = insts;
        at_end[index(block)] = known;
    }
    body.replace_uses(&replacements);
}
