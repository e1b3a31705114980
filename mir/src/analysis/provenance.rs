//! Which object each pointer points into.

use super::block_order;
use crate::*;

pub struct Provenance {
    roots: Vec<Value>,
    facts: Vec<Facts>,
}

#[derive(Clone, Copy, Default)]
struct Facts {
    /// A slot, or an aggregate parameter: memory that belongs to this call alone.
    own: bool,
    /// Its address is kept somewhere, so an unknown pointer may point into it.
    escapes: bool,
    /// It is passed to a parameter through which it can be written.
    lent: bool,
    /// Memory that nothing writes.
    frozen: bool,
}

impl Provenance {
    /// `body` belongs to `function`, but may be out of it for editing.
    pub fn new(module: &Module, function: &Function, body: &Body) -> Self {
        let mut roots: Vec<Value> = body.values.iter().map(|(value, _)| value).collect();
        let fact = |data: &ValueData| Facts {
            own: data.def == Def::Slot,
            frozen: matches!(data.def, Def::Global(global) if !module.globals[global].storage.is_variable()),
            ..Facts::default()
        };
        let mut facts: Vec<Facts> = body.values.values().map(fact).collect();
        for (&param, &ty) in body.params().iter().zip(&function.params) {
            let by_value = module.types.is_aggregate(ty);
            facts[index(param)] = Facts { own: by_value, frozen: by_value, ..Facts::default() };
        }
        for block in block_order(body).into_iter().map(|block| &body.blocks[block]) {
            for inst in &block.insts {
                if let Some((result, base)) = inst.result.zip(inst.op.base()) {
                    roots[index(result)] = roots[index(base)];
                }
                match inst.op {
                    Op::Store { value, .. } | Op::Bitcast(value) => {
                        facts[index(roots[index(value)])].escapes = true
                    }
                    Op::Init { to, ref tree } => {
                        let ty = body.pointer(&module.types, to).to;
                        stored_pointers(&module.types, tree, ty, &mut |value| {
                            facts[index(roots[index(value)])].escapes = true
                        });
                    }
                    Op::Call { callee, ref args, .. } => {
                        let callee = &module.functions[callee];
                        // A callee can hand a pointer back only if it has a result that is one.
                        let returns_pointer =
                            callee.result.is_some_and(|ty| module.types.as_pointer(ty).is_some());
                        for (&arg, &ty) in args.iter().zip(&callee.params) {
                            let facts = &mut facts[index(roots[index(arg)])];
                            facts.lent |=
                                module.types.as_pointer(ty).is_some_and(|pointer| pointer.mutable);
                            facts.escapes |= returns_pointer;
                        }
                    }
                    _ => {}
                }
            }
            for &arg in block.terminator.edges().iter().flat_map(|edge| &edge.args) {
                facts[index(roots[index(arg)])].escapes = true;
            }
        }
        Self { roots, facts }
    }

    /// The pointer that this one is derived from by taking parts and elements.
    pub fn root(&self, pointer: Value) -> Value {
        self.roots.get(index(pointer)).copied().unwrap_or(pointer)
    }

    fn facts(&self, pointer: Value) -> Facts {
        self.facts.get(index(self.root(pointer))).copied().unwrap_or_default()
    }

    /// Whether only pointers with the same root can reach this memory.
    pub fn is_private(&self, pointer: Value) -> bool {
        let facts = self.facts(pointer);
        facts.own && !facts.escapes
    }

    /// Whether no call in the function can change this memory.
    pub fn survives_calls(&self, pointer: Value) -> bool {
        let facts = self.facts(pointer);
        facts.frozen || self.is_private(pointer) && !facts.lent
    }

    /// Whether writing through one pointer can change what the other reads.
    pub fn may_overlap(&self, a: Value, b: Value) -> bool {
        let apart = |pointer: Value| self.is_private(pointer) || self.facts(pointer).frozen;
        self.root(a) == self.root(b) || !(apart(a) || apart(b))
    }
}

/// Visits the leaves that are stored as they are, as opposed to copied from.
fn stored_pointers(types: &Types, tree: &Tree<Value>, ty: TypeId, visit: &mut impl FnMut(Value)) {
    match *tree {
        Tree::Leaf(value) if types.as_pointer(ty).is_some() => visit(value),
        _ if types.as_array(ty).is_some_and(|(element, _)| element.scalar().is_some()) => {}
        _ => tree
            .placed_children(types, ty)
            .into_iter()
            .for_each(|(child, ty, _)| stored_pointers(types, child, ty, visit)),
    }
}
