//! Initializers become stores, copies and loops.

use crate::analysis::Provenance;
use crate::*;

/// A constant with more scalars than this is copied from read-only data, not stored piece by piece.
const MOST_STORES: u64 = 6;

/// Emits the stores for an [`Op::Init`]. If a leaf may be read from the target, they go to a new
/// slot first.
pub fn expand(b: &mut Builder<'_>, to: Value, tree: &Tree<Value>, provenance: &Provenance) {
    let mut reads_target = false;
    tree.for_each_leaf(&mut |&leaf| {
        reads_target |= b.module.types.as_pointer(b.body.ty(leaf)).is_some()
            && provenance.may_overlap(leaf, to);
    });
    if reads_target {
        let staging = b.slot(b.pointer(to).to, None);
        write(b, staging, tree);
        b.copy(to, staging);
    } else {
        write(b, to, tree);
    }
}

/// How many stores it would take to write a tree piece by piece.
fn stores(tree: &Tree<Value>) -> u64 {
    match tree {
        Tree::Text(bytes) => bytes.len() as u64,
        // A fill is a loop, which is smaller than its data would be.
        Tree::Fill(_) | Tree::Zero => 0,
        Tree::Leaf(_) => 1,
        _ => tree.children().iter().map(stores).sum(),
    }
}

fn write(b: &mut Builder<'_>, to: Value, tree: &Tree<Value>) {
    let ty = b.pointer(to).to;
    let is_aggregate = b.module.types.is_aggregate(ty);

    match *tree {
        Tree::Leaf(from) if is_aggregate => b.copy(to, from),
        Tree::Leaf(value) => b.store(to, value),
        Tree::Zero if !is_aggregate => {
            let zero = b.constant(ty, Constant::plain(0));
            b.store(to, zero);
        }
        Tree::Variant(variant, ref payload) => {
            let place = b.part(to, Part::Tag);
            let tag = b.tag(ty, variant);
            b.store(place, tag);
            for (at, value) in (0..).zip(payload) {
                let place = b.part(to, Part::Payload(variant, at));
                write(b, place, value);
            }
        }
        Tree::Text(_) | Tree::Fill(_) | Tree::Members(_) if is_worth_clearing(&b.body, tree) => {
            b.effect(Op::SetBytes { to, byte: 0 })
        }
        Tree::Zero => b.effect(Op::SetBytes { to, byte: 0 }),
        Tree::Text(ref bytes) => text(b, to, bytes),
        Tree::Fill(ref element) => fill(b, to, element),
        Tree::Members(_) if let Some(data) = as_data(b, tree, ty) => copy_data(b, to, data),
        Tree::Members(ref members) => {
            for (at, member) in (0..).zip(members) {
                let place = if b.module.types.as_array(ty).is_some() {
                    let at = b.usize(at.into());
                    b.element(to, at)
                } else {
                    b.part(to, Part::Field(at))
                };
                write(b, place, member);
            }
        }
    }
}

/// Whether a tree is all zeros, and is not so small that a few stores would be better.
fn is_worth_clearing(body: &Body, tree: &Tree<Value>) -> bool {
    let is_zero = |leaf: &Value| body.constant(*leaf).is_some_and(|constant| constant.bits == 0);
    tree.is_zero(&is_zero) && !(1..=MOST_STORES).contains(&stores(tree))
}

/// The tree as read-only data, if it is constant and that is the smaller way to hold it.
fn as_data(b: &Builder<'_>, tree: &Tree<Value>, ty: TypeId) -> Option<Tree<Datum>> {
    const BYTES_PER_STORE: u64 = 8;
    let stores = stores(tree);
    if stores <= MOST_STORES || b.module.types.size(ty) > stores * BYTES_PER_STORE {
        return None;
    }
    tree.try_map(&mut |&leaf| b.body.constant(leaf).map(Datum::Constant))
}

fn copy_data(b: &mut Builder<'_>, to: Value, data: Tree<Datum>) {
    let space =
        if b.module.target.capabilities().constants_in_flash { Space::Flash } else { Space::Ram };
    let name = format!("termina_data_{}", b.module.globals.len());
    let global = Global::new(name, b.pointer(to).to, Storage::Constant(space), data);
    let global = b.module.globals.alloc(global);
    let from = b.address_of(global);
    b.copy(to, from);
}

fn text(b: &mut Builder<'_>, to: Value, bytes: &[u8]) {
    let (element, len) = b.array_at(to);
    let used = bytes.len() as u64;
    if used < len {
        let start = b.usize(used);
        let rest = b.slice(to, start, len - used);
        b.effect(Op::SetBytes { to: rest, byte: 0 });
    }
    if used > MOST_STORES {
        let start = b.usize(0);
        let head = b.slice(to, start, used);
        return copy_data(b, head, Tree::Text(bytes.into()));
    }
    for (at, &byte) in (0..).zip(bytes) {
        let at = b.usize(at);
        let byte = b.integer(element, byte.into());
        let place = b.element(to, at);
        b.store(place, byte);
    }
}

fn fill(b: &mut Builder<'_>, to: Value, element: &Tree<Value>) {
    if let Tree::Leaf(leaf) = *element
        && let Some(constant) = b.body.number(leaf)
    {
        let bytes = &constant.bits.to_le_bytes()[..b.module.target.size_of(constant.ty) as usize];
        if bytes.iter().all(|&byte| byte == bytes[0]) {
            return b.effect(Op::SetBytes { to, byte: bytes[0] });
        }
    }
    let (at, open) = b.begin_loop(b.array_at(to).1);
    let place = b.element(to, at);
    write(b, place, element);
    b.end_loop(open);
}
