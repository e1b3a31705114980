//! Test emitters, test channels and test pools.
//!
//! Only a unit test has them. There a task runs only when another sends to it, so nothing can
//! interrupt these operations, and they take no lock.

use terminac_base::{BinaryOp, CompareOp};
use terminac_hir::{self as hir, ExprId, InstanceId};

use super::{Helper, Lowerer};
use crate::kernel::Service;
use crate::*;

const NONE: u32 = 0;
const SOME: u32 = 1;

/// The variables of a test channel.
#[derive(Clone, Copy)]
pub struct Channel {
    slots: GlobalId,
    /// The index of the oldest message.
    head: GlobalId,
    count: GlobalId,
}

/// The counters that a test pool has beside the kernel's pool.
#[derive(Clone, Copy)]
pub struct Pool {
    in_use: GlobalId,
    most_in_use: GlobalId,
    /// How many of the next allocations are to fail.
    failures: GlobalId,
}

impl Lowerer<'_> {
    fn counter(&mut self, instance: InstanceId, suffix: &str) -> GlobalId {
        self.variable(instance, suffix, TypeId::USIZE, Tree::Zero)
    }

    fn read_counter(&mut self, counter: GlobalId) -> Value {
        let place = self.b.address_of(counter);
        self.b.load(place)
    }

    fn write_counter(&mut self, counter: GlobalId, value: Value) {
        let place = self.b.address_of(counter);
        self.b.store(place, value);
    }

    /// Adds one to a counter, or subtracts one.
    fn count(&mut self, counter: GlobalId, op: BinaryOp) {
        let before = self.read_counter(counter);
        let one = self.b.usize(1);
        let after = self.b.binary(op, before, one);
        self.write_counter(counter, after);
    }

    /// Stores a counter through the reference that an argument gives.
    fn reveal(&mut self, counter: GlobalId, reference: ExprId) {
        let to = self.value(reference);
        let count = self.read_counter(counter);
        self.b.store(to, count);
    }

    pub(super) fn fire_from_test(&mut self, emitter: InstanceId, message: ExprId) {
        // The copy is in plain memory wherever the message is, so one helper serves every call.
        let message = self.message_address(message);
        let message = self.b.snapshot(message);
        self.call_helper(Helper::Fire(emitter), &[message]);
    }

    /// Delivers the event as an interrupt would, so no task starts until a handler has returned.
    pub(super) fn define_fire(&mut self, emitter: InstanceId, message: Value) {
        let inputs = self.inputs();
        let Some(&input) = inputs.iter().find(|input| input.source == emitter) else { return };
        self.atomically(|this| {
            this.kernel(Service::EnterInterrupt, &[]);
            this.fire(input, message);
            this.kernel(Service::LeaveInterrupt, &[]);
        });
    }

    pub(in crate::lower) fn define_test_channel(
        &mut self,
        id: InstanceId,
        message: hir::TypeId,
        len: u64,
    ) {
        let message = self.message_type(message);
        let slots = self.b.module.types.array(message, len);
        let channel = Channel {
            slots: self.variable(id, "_slots", slots, Tree::Zero),
            head: self.counter(id, "_head"),
            count: self.counter(id, "_count"),
        };
        self.harness().channels.insert(id, channel);
    }

    /// The index of the slot that is `offset` places after the oldest message.
    fn slot_after_head(&mut self, channel: Channel, offset: Value) -> Value {
        let slots = self.b.address_of(channel.slots);
        let len = self.b.usize(self.b.array_at(slots).1.max(1));
        let head = self.read_counter(channel.head);
        let index = self.b.binary(BinaryOp::Add, head, offset);
        self.b.binary(BinaryOp::Rem, index, len)
    }

    /// Adds the message at an address if there is room, and returns whether there was.
    pub(in crate::lower) fn send_to_test(&mut self, id: InstanceId, message: Value) -> Value {
        let channel = self.harness().channels[&id];
        let slots = self.b.address_of(channel.slots);
        let count = self.read_counter(channel.count);
        let has_room = self.b.compare_with(CompareOp::Lt, count, self.b.array_at(slots).1.into());
        self.when(has_room, |this| {
            let tail = this.slot_after_head(channel, count);
            let slot = this.b.element(slots, tail);
            this.b.copy(slot, message);
            this.count(channel.count, BinaryOp::Add);
        });
        has_room
    }

    pub(super) fn count_pending(&mut self, id: InstanceId, reference: ExprId) {
        let count = self.harness().channels[&id].count;
        self.reveal(count, reference);
    }

    pub(super) fn take_from_test_channel(&mut self, id: InstanceId, option: ExprId) {
        let channel = self.harness().channels[&id];
        let option = self.value(option);
        self.write_variant(option, NONE, Vec::new());
        let count = self.read_counter(channel.count);
        let has_message = self.b.compare_with(CompareOp::Ne, count, 0);
        self.when(has_message, |this| {
            let slots = this.b.address_of(channel.slots);
            let head = this.read_counter(channel.head);
            let slot = this.b.element(slots, head);
            let by_address = this.b.module.types.is_aggregate(this.b.pointer(slot).to);
            let message = if by_address { slot } else { this.b.load(slot) };
            this.write_variant(option, SOME, vec![Tree::Leaf(message)]);
            let one = this.b.usize(1);
            let next = this.slot_after_head(channel, one);
            this.write_counter(channel.head, next);
            this.count(channel.count, BinaryOp::Sub);
        });
    }

    pub(in crate::lower) fn define_pool_counters(&mut self, id: InstanceId) {
        let pool = Pool {
            in_use: self.counter(id, "_in_use"),
            most_in_use: self.counter(id, "_most_in_use"),
            failures: self.counter(id, "_failures"),
        };
        self.harness().pools.insert(id, pool);
    }

    /// Returns what the kernel's pool gives, or null if the allocation is to fail.
    pub(in crate::lower) fn alloc_from_test_pool(&mut self, id: InstanceId) -> Value {
        let counters = self.harness().pools[&id];
        let handle = self.b.module.types.pointer(TypeId::VOID, true, Access::PLAIN);
        let null = self.b.constant(handle, Constant::plain(0));
        let result = self.spill(null, "allocated");
        let failures = self.read_counter(counters.failures);
        let must_fail = self.b.compare_with(CompareOp::Ne, failures, 0);
        let may_succeed = self.b.compare_with(CompareOp::Eq, failures, 0);
        self.when(must_fail, |this| this.count(counters.failures, BinaryOp::Sub));
        self.when(may_succeed, |this| {
            let pool = this.b.address_of(this.instances.globals[&id]);
            let block = this.kernel_value(Service::Alloc, &[pool]);
            this.b.store(result, block);
            let succeeded = this.b.compare(CompareOp::Ne, block, null);
            this.when(succeeded, |this| this.count_allocation(counters));
        });
        self.b.load(result)
    }

    fn count_allocation(&mut self, counters: Pool) {
        self.count(counters.in_use, BinaryOp::Add);
        let in_use = self.read_counter(counters.in_use);
        let most = self.read_counter(counters.most_in_use);
        let is_record = self.b.compare(CompareOp::Gt, in_use, most);
        self.when(is_record, |this| this.count(counters.most_in_use, BinaryOp::Add));
    }

    /// Counts a block that has gone back to a pool, if that is a test pool.
    pub(in crate::lower) fn count_free(&mut self, id: InstanceId) {
        if let Some(&counters) = self.harness.as_ref().and_then(|harness| harness.pools.get(&id)) {
            self.count(counters.in_use, BinaryOp::Sub);
        }
    }

    pub(super) fn count_in_use(&mut self, id: InstanceId, reference: ExprId) {
        let in_use = self.harness().pools[&id].in_use;
        self.reveal(in_use, reference);
    }

    pub(super) fn count_most_in_use(&mut self, id: InstanceId, reference: ExprId) {
        let most_in_use = self.harness().pools[&id].most_in_use;
        self.reveal(most_in_use, reference);
    }

    pub(super) fn fail_allocs(&mut self, id: InstanceId, count: ExprId) {
        let failures = self.harness().pools[&id].failures;
        let count = self.value(count);
        self.write_counter(failures, count);
    }
}
