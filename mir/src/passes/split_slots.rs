//! Gives each field of a struct variable a slot of its own, if the struct is never used whole. Its
//! scalars can then live in registers even when it also holds an array.

use rustc_hash::FxHashMap;

use crate::*;

pub fn run(module: &mut Module) {
    const DEEPEST: usize = 3;
    let functions = module.live_functions();
    let mut b = Builder::new(module);
    for function in functions {
        b.edit(function);
        (0..DEEPEST).take_while(|_| split(&mut b)).count();
        b.finish();
    }
}

/// Returns whether it split anything.
fn split(b: &mut Builder<'_>) -> bool {
    let mut whole = vec![false; b.body.values.len()];
    for block in b.body.blocks.values() {
        for inst in &block.insts {
            match inst.op {
                Op::Part(..) => {}
                // A leaf that is an address might be that of a field which is written first.
                Op::Init { ref tree, .. }
                    if matches!(**tree, Tree::Members(_)) && has_only_scalars(&b.body, tree) => {}
                ref op => op.for_each_operand(|operand| whole[index(operand)] = true),
            }
        }
        block.terminator.for_each_operand(|operand| whole[index(operand)] = true);
    }
    let mut parts: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    for slot in b.body.slots.clone().into_iter().filter(|&slot| !whole[index(slot)]) {
        if let Some(Record {
            shape: Shape::Struct { fields, packed: false, align: None }, ..
        }) = b.module.types.record(b.pointer(slot).to).cloned()
        {
            parts.insert(
                slot,
                fields.into_iter().map(|(name, ty)| b.slot(ty, Some(name))).collect(),
            );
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
                match *member {
                    Tree::Leaf(value) => b.store(slot, value),
                    _ if b.module.types.is_aggregate(b.pointer(slot).to) => {
                        b.init(slot, member.clone())
                    }
                    _ => {
                        let zero = b.constant(b.pointer(slot).to, Constant::plain(0));
                        b.store(slot, zero);
                    }
                }
            }
        }
        _ => b.push(inst),
    });
    b.body.replace_uses(&replacements);
    b.body.slots.retain(|slot| !parts.contains_key(slot));
    true
}

fn has_only_scalars(body: &Body, tree: &Tree<Value>) -> bool {
    let mut only = true;
    tree.for_each_leaf(&mut |&leaf| only &= body.ty(leaf).scalar().is_some());
    only
}
