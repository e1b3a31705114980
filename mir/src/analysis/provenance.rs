//! Which object each pointer points into.

use super::block_order;
use crate::*;

pub struct Provenance {
    roots: Vec<Value>,
    facts: Vec<Facts>,
}

/// What is known of the memory that a root points to.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// The memory belongs to this call alone: it is a slot, or an aggregate parameter.
    own: bool,
    /// Its address is kept somewhere, so an unknown pointer may point into it.
    escapes: bool,
    /// It is passed to a parameter through which it can be written.
    lent: bool,
    /// Nothing writes it.
    frozen: bool,
}

impl Provenance {
    /// `body` belongs to `function`, but may be out of it for editing.
    pub fn new(module: &Module, function: &Function, body: &Body) -> Self {
        let initial = |data: &ValueData| match data.def {
            Def::Slot => Facts { own: true, ..Facts::default() },
            Def::Global(global) => {
                Facts { frozen: !module.globals[global].storage.is_variable(), ..Facts::default() }
            }
            Def::Computed | Def::Constant(_) => Facts::default(),
        };
        let mut this = Self {
            roots: body.values.iter().map(|(value, _)| value).collect(),
            facts: body.values.values().map(initial).collect(),
        };
        for (&param, &ty) in body.params().iter().zip(&function.params) {
            let by_value = module.types.is_aggregate(ty);
            this.facts[index(param)] =
                Facts { own: by_value, frozen: by_value, ..Facts::default() };
        }
        for block in block_order(body).into_iter().map(|block| &body.blocks[block]) {
            for inst in &block.insts {
                this.note(module, body, inst);
            }
            for &arg in block.terminator.edges().iter().flat_map(|edge| &edge.args) {
                this.facts_mut(arg).escapes = true;
            }
        }
        this
    }

    fn note(&mut self, module: &Module, body: &Body, inst: &Inst) {
        let types = &module.types;
        if let (Some(result), Some(base)) = (inst.result, inst.op.base()) {
            self.roots[index(result)] = self.roots[index(base)];
        }
        match inst.op {
            Op::Store { value, .. } | Op::Bitcast(value) => self.facts_mut(value).escapes = true,
            Op::Init { to, ref tree } => {
                let ty = body.pointer(types, to).to;
                stored_pointers(types, tree, ty, &mut |value| self.facts_mut(value).escapes = true);
            }
            Op::Call { callee, ref args, .. } => {
                let callee = &module.functions[callee];
                // A callee can hand a pointer back only if it has a result that is one.
                let returns_pointer =
                    callee.result.is_some_and(|ty| types.as_pointer(ty).is_some());
                for (&arg, &ty) in args.iter().zip(&callee.params) {
                    let facts = self.facts_mut(arg);
                    facts.lent |= types.as_pointer(ty).is_some_and(|pointer| pointer.mutable);
                    // Hand-written C may keep the pointer, and use it in a later call.
                    facts.escapes |= returns_pointer || callee.is_declared_in_source();
                }
            }
            _ => {}
        }
    }

    fn facts_mut(&mut self, pointer: Value) -> &mut Facts {
        &mut self.facts[index(self.roots[index(pointer)])]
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
    if let Tree::Leaf(value) = *tree
        && types.as_pointer(ty).is_some()
    {
        return visit(value);
    }
    // An array of scalars holds no pointer, and may be long.
    if types.as_array(ty).is_some_and(|(element, _)| element.scalar().is_some()) {
        return;
    }
    for (child, ty, _) in tree.placed_children(types, ty) {
        stored_pointers(types, child, ty, visit);
    }
}
