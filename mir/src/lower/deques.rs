//! Deques of boxes. Each is a ring of pointers, with a function for each operation that is used.

use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, CompareOp};
use terminac_hir::{self as hir, DequeOperation, ExprId, InstanceId};

use super::Lowerer;
use crate::*;

/// The variants of `Option`.
const NONE: u32 = 0;
const SOME: u32 = 1;

#[derive(Default)]
pub struct Deques {
    rings: FxHashMap<InstanceId, Ring>,
    functions: FxHashMap<(InstanceId, &'static str), FunctionId>,
    /// Functions that are declared but have no body yet.
    pending: Vec<(Ring, DequeOperation, FunctionId)>,
}

/// The variables of one deque.
#[derive(Clone, Copy)]
struct Ring {
    instance: InstanceId,
    len: u64,
    slots: GlobalId,
    /// The index of the first box.
    front: GlobalId,
    count: GlobalId,
}

/// The name of an operation, and those of its parameters.
fn spelling(operation: DequeOperation) -> (&'static str, &'static [&'static str]) {
    match operation {
        DequeOperation::Take => ("take", &["taken"]),
        DequeOperation::TakeBack => ("take_back", &["taken"]),
        DequeOperation::Put => ("put", &["block"]),
        DequeOperation::PutFront => ("put_front", &["block"]),
        DequeOperation::TryPut => ("try_put", &["block", "refused"]),
        DequeOperation::Replace => ("replace", &["block", "evicted"]),
    }
}

impl Lowerer<'_> {
    /// Defines the variables of a deque, and returns the one that holds its boxes.
    pub(super) fn define_deque(
        &mut self,
        instance: InstanceId,
        block: hir::TypeId,
        len: u64,
    ) -> GlobalId {
        let handle = self.plain_pointer(block, true);
        let array = self.b.module.types.array(handle, len);
        // The sum of an index and a count has to fit as well.
        let counter = if 2 * len <= u8::MAX.into() { TypeId::U8 } else { TypeId::USIZE };
        let ring = Ring {
            instance,
            len,
            slots: self.variable(instance, "", array, Tree::Zero),
            front: self.variable(instance, "_front", counter, Tree::Zero),
            count: self.variable(instance, "_count", counter, Tree::Zero),
        };
        self.deques.rings.insert(instance, ring);
        ring.slots
    }

    pub(super) fn deque_call(
        &mut self,
        deque: InstanceId,
        operation: DequeOperation,
        args: &[ExprId],
    ) {
        let args = self.arguments(args);
        // A deque has a lock only if it belongs to an `#[unprotected]` resource that is shared.
        let held = self.acquire(deque);
        self.call_operation(self.deques.rings[&deque], operation, &args);
        self.release(held);
    }

    fn call_operation(&mut self, ring: Ring, operation: DequeOperation, args: &[Value]) {
        let (name, _) = spelling(operation);
        if !self.deques.functions.contains_key(&(ring.instance, name)) {
            let origin = &self.program.instances[ring.instance].origin;
            let full_name = self.unique(&format!("{}_{name}", self.program.name(origin.name)));
            let params = args.iter().map(|&arg| self.b.body.ty(arg)).collect();
            let function = self.b.module.functions.alloc(Function {
                position: self.position_of(origin),
                ..Function::new(full_name, Linkage::Internal, params, None)
            });
            self.deques.functions.insert((ring.instance, name), function);
            self.deques.pending.push((ring, operation, function));
        }
        self.b.call(self.deques.functions[&(ring.instance, name)], args);
    }

    /// Gives a body to each operation that the program has called.
    pub(super) fn define_deque_operations(&mut self) {
        while let Some((ring, operation, function)) = self.deques.pending.pop() {
            let params = self.b.begin(function);
            self.b.name_all(&params, spelling(operation).1);
            match operation {
                DequeOperation::Take => ring.take(&mut self.b, params[0], Ring::remove_first),
                DequeOperation::TakeBack => ring.take(&mut self.b, params[0], Ring::remove_last),
                DequeOperation::Put => ring.put(&mut self.b, params[0]),
                DequeOperation::PutFront => ring.put_front(&mut self.b, params[0]),
                DequeOperation::TryPut => self.try_put(ring, params[0], params[1]),
                DequeOperation::Replace => self.replace(ring, params[0], params[1]),
            }
            self.end_generated(None);
        }
    }

    fn try_put(&mut self, ring: Ring, block: Value, refused: Value) {
        let is_full = ring.is_full(&mut self.b);
        self.b.when(is_full, |b| {
            b.init(refused, Tree::Variant(SOME, vec![Tree::Leaf(block)]));
            b.terminate(Terminator::Return(None));
        });
        self.b.init(refused, Tree::Variant(NONE, Vec::new()));
        self.call_operation(ring, DequeOperation::Put, &[block]);
    }

    fn replace(&mut self, ring: Ring, block: Value, evicted: Value) {
        self.b.init(evicted, Tree::Variant(NONE, Vec::new()));
        let is_full = ring.is_full(&mut self.b);
        self.when(is_full, |this| this.call_operation(ring, DequeOperation::Take, &[evicted]));
        self.call_operation(ring, DequeOperation::Put, &[block]);
    }
}

impl Ring {
    fn is_full(self, b: &mut Builder<'_>) -> Value {
        let count = load(b, self.count);
        b.compare_with(CompareOp::Ge, count, self.len.into())
    }

    /// Fills an option with the box that `remove` gives, unless the deque is empty.
    fn take(self, b: &mut Builder<'_>, taken: Value, remove: fn(Self, &mut Builder<'_>) -> Value) {
        b.init(taken, Tree::Variant(NONE, Vec::new()));
        let count = load(b, self.count);
        let has_boxes = b.compare_with(CompareOp::Ne, count, 0);
        b.when(has_boxes, |b| {
            let block = remove(self, b);
            b.body.names.insert(block, "block".into());
            b.init(taken, Tree::Variant(SOME, vec![Tree::Leaf(block)]));
        });
    }

    fn remove_first(self, b: &mut Builder<'_>) -> Value {
        let slot = self.first_slot(b);
        let block = b.load(slot);
        self.advance_front(b, 1);
        self.change_count(b, BinaryOp::Sub);
        block
    }

    fn remove_last(self, b: &mut Builder<'_>) -> Value {
        self.change_count(b, BinaryOp::Sub);
        let slot = self.first_free_slot(b);
        b.load(slot)
    }

    /// The checker has proved that there is room, here and in [`Self::put_front`].
    fn put(self, b: &mut Builder<'_>, block: Value) {
        let slot = self.first_free_slot(b);
        b.store(slot, block);
        self.change_count(b, BinaryOp::Add);
    }

    fn put_front(self, b: &mut Builder<'_>, block: Value) {
        self.advance_front(b, self.len - 1);
        let slot = self.first_slot(b);
        b.store(slot, block);
        self.change_count(b, BinaryOp::Add);
    }

    fn change_count(self, b: &mut Builder<'_>, op: BinaryOp) {
        let count = load(b, self.count);
        let one = b.integer(b.body.ty(count), 1);
        let changed = b.binary(op, count, one);
        store(b, self.count, changed);
    }

    fn advance_front(self, b: &mut Builder<'_>, steps: u64) {
        let steps = b.integer(b.module.globals[self.front].ty, steps.into());
        let front = self.index_after_front(b, steps);
        store(b, self.front, front);
    }

    fn first_slot(self, b: &mut Builder<'_>) -> Value {
        let front = load(b, self.front);
        self.slot(b, front)
    }

    fn first_free_slot(self, b: &mut Builder<'_>) -> Value {
        let count = load(b, self.count);
        let index = self.index_after_front(b, count);
        self.slot(b, index)
    }

    fn slot(self, b: &mut Builder<'_>, index: Value) -> Value {
        let slots = b.address_of(self.slots);
        let index = b.cast(index, TypeId::USIZE);
        b.element(slots, index)
    }

    /// The index that lies `steps` after the front, going round the ring at most once.
    fn index_after_front(self, b: &mut Builder<'_>, steps: Value) -> Value {
        let ty = b.body.ty(steps);
        let index = b.slot(ty, Some("at".into()));
        let front = load(b, self.front);
        let sum = b.binary(BinaryOp::Add, front, steps);
        b.store(index, sum);
        let sum = b.load(index);
        let is_beyond = b.compare_with(CompareOp::Ge, sum, self.len.into());
        b.when(is_beyond, |b| {
            let sum = b.load(index);
            let len = b.integer(ty, self.len.into());
            let wrapped = b.binary(BinaryOp::Sub, sum, len);
            b.store(index, wrapped);
        });
        b.load(index)
    }
}

fn load(b: &mut Builder<'_>, variable: GlobalId) -> Value {
    let address = b.address_of(variable);
    b.load(address)
}

fn store(b: &mut Builder<'_>, variable: GlobalId, value: Value) {
    let address = b.address_of(variable);
    b.store(address, value);
}
