//! Gives each field of a struct variable a slot of its own, if the struct is never used whole. Its
//! scalars can then live in registers even when it also holds an array.

use rustc_hash::FxHashMap;

use crate::*;

pub fn run(module: &mut Module) {
    // Each round splits one level of nested structs.
    const DEEPEST: usize = 3;
    let functions = module.live_functions();
    let mut b = Builder::new(module);
    for function in functions {
        b.edit(function);
        for _ in 0..DEEPEST {
            if !split(&mut b) {
                break;
            }
        }
        b.finish();
    }
}

/// Returns whether it split anything.
fn split(b: &mut Builder<'_>) -> bool {
    let whole = used_whole(&b.body);
    let mut parts: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    for slot in b.body.slots.clone() {
        if !whole[index(slot)]
            && let Some(record) = b.module.types.record(b.pointer(slot).to)
            && let Shape::Struct { fields, packed: false, align: None } = record.shape.clone()
        {
            let slots = fields.into_iter().map(|(name, ty)| b.slot(ty, Some(name))).collect();
            parts.insert(slot, slots);
        }
    }
    if parts.is_empty() {
        return false;
    }
    let mut replacements = FxHashMap::default();
    b.rewrite(|b, inst| match (&inst.op, inst.result) {
        (Op::Part(base, Part::Field(field)), Some(result)) if let Some(slots) = parts.get(base) => {
            replacements.insert(result, slots[*field as usize]);
        }
        (Op::Init { to, tree }, _) if let Some(slots) = parts.get(to) => {
            for (&slot, member) in slots.iter().zip(tree.children()) {
                initialize(b, slot, member);
            }
        }
        _ => b.push(inst),
    });
    b.body.replace_uses(&replacements);
    b.body.slots.retain(|slot| !parts.contains_key(slot));
    true
}

/// For each value, whether it is used other than to reach or initialize its fields.
fn used_whole(body: &Body) -> Vec<bool> {
    let mut whole = vec![false; body.values.len()];
    for block in body.blocks.values() {
        for inst in &block.insts {
            match inst.op {
                Op::Part(..) => {}
                // A leaf that is an address might be that of a field which is written first.
                Op::Init { ref tree, .. }
                    if matches!(**tree, Tree::Members(_)) && has_only_scalars(body, tree) => {}
                ref op => op.for_each_operand(|operand| whole[index(operand)] = true),
            }
        }
        block.terminator.for_each_operand(|operand| whole[index(operand)] = true);
    }
    whole
}

fn initialize(b: &mut Builder<'_>, slot: Value, member: &Tree<Value>) {
    let ty = b.pointer(slot).to;
    if let Tree::Leaf(value) = *member {
        b.store(slot, value);
    } else if b.module.types.is_aggregate(ty) {
        b.init(slot, member.clone());
    } else {
        let zero = b.constant(ty, Constant::plain(0));
        b.store(slot, zero);
    }
}

fn has_only_scalars(body: &Body, tree: &Tree<Value>) -> bool {
    let mut only = true;
    tree.for_each_leaf(&mut |&leaf| only &= body.ty(leaf).scalar().is_some());
    only
}
