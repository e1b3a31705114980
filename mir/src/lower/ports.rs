//! Calls through ports. The wiring is known, so each becomes a direct call or access.

use terminac_base::{BinaryOp, CompareOp, Fault, Span};
use terminac_hir::{self as hir, ExprId, InstanceId, InstanceKind, PortOperation};

use super::Lowerer;
use crate::kernel::Service;
use crate::*;

/// A lock that has been taken.
#[derive(Clone, Copy)]
pub enum Held {
    Mutex(GlobalId),
    /// Interrupts are masked. This slot has the state to restore.
    Interrupts(Value),
}

impl Lowerer<'_> {
    /// Takes the lock of a resource, if it has one.
    pub(super) fn acquire(&mut self, instance: InstanceId) -> Option<Held> {
        match self.program.instances[instance].lock {
            hir::Lock::None => None,
            hir::Lock::MaskInterrupts => Some(self.mask_interrupts()),
            hir::Lock::Ceiling(_) => {
                let mutex = self.instances.mutexes[&instance];
                let address = self.b.address_of(mutex);
                self.kernel(Service::Lock, &[address]);
                Some(Held::Mutex(mutex))
            }
        }
    }

    pub(super) fn mask_interrupts(&mut self) -> Held {
        let saved = self.b.slot(TypeId::U8, Some("interrupts".into()));
        let state = self.kernel_value(Service::Mask, &[]);
        self.b.store(saved, state);
        Held::Interrupts(saved)
    }

    pub(super) fn release(&mut self, held: Option<Held>) {
        let (service, argument) = match held {
            None => return,
            Some(Held::Mutex(mutex)) => (Service::Unlock, self.b.address_of(mutex)),
            Some(Held::Interrupts(saved)) => (Service::Unmask, self.b.load(saved)),
        };
        self.kernel(service, &[argument]);
    }

    pub(super) fn port_call(
        &mut self,
        field: u32,
        operation: PortOperation,
        args: &[ExprId],
        span: Span,
    ) {
        let program = self.program;
        let owner = self.frame.instance.and_then(|instance| program.object(instance));
        let peer = owner.and_then(|owner| owner.peer(field)).expect("every port is connected");
        match operation {
            PortOperation::Procedure(prototype) => {
                let args = self.arguments(args);
                let name = program.functions[prototype].origin.name;
                if let Some(object) = program.object(peer)
                    && let Some(procedure) = program.member(object.class, name)
                {
                    self.call_function(procedure, Some(peer), &args, None);
                } else {
                    self.system_call(peer, prototype, &args);
                }
            }
            PortOperation::Send => self.send(peer, args[0], span),
            PortOperation::Alloc => self.alloc(peer, args[0]),
            PortOperation::Free => {
                let pool = self.b.address_of(self.instances.globals[&peer]);
                let block = self.value(args[0]);
                self.kernel(Service::Free, &[pool, block]);
                self.count_free(peer);
            }
            PortOperation::Load | PortOperation::Store => self.atomic(peer, operation, args, span),
            PortOperation::FetchAdd => self.fetch_add(peer, args, span),
            PortOperation::Deque(operation) => self.deque_call(peer, operation, args),
            PortOperation::Test(operation) => self.test_call(peer, operation, args, span),
        }
    }

    fn send(&mut self, channel: InstanceId, message: ExprId, span: Span) {
        let message = self.message_address(message);
        self.send_or_trap(channel, message, span);
    }

    /// Copies the message at an address to the queue that a channel or an emitter feeds.
    pub(super) fn send_or_trap(&mut self, source: InstanceId, message: Value, span: Span) {
        let sent = if let InstanceKind::TestChannel { .. } = self.program.instances[source].kind {
            self.send_to_test(source, message)
        } else {
            let queue = self.b.address_of(self.instances.queues[&source]);
            self.kernel_value(Service::Send, &[queue, message])
        };
        let number = self.b.usize(self.queue_number(source));
        self.b.guard(sent, &[number], self.trap(Fault::QueueFull, span));
    }

    /// The queues of channels are numbered first, and then those of emitters.
    fn queue_number(&self, source: InstanceId) -> u64 {
        let instances = &self.program.instances;
        let is_channel = |id: InstanceId| {
            matches!(
                instances[id].kind,
                InstanceKind::Channel { .. } | InstanceKind::TestChannel { .. }
            )
        };
        if is_channel(source) {
            return self.number_among(source, is_channel);
        }
        let channels = instances.iter().filter(|&(id, _)| is_channel(id)).count() as u64;
        let feeds_task = |id| !is_channel(id) && self.instances.queues.contains_key(&id);
        channels + self.number_among(source, feeds_task)
    }

    /// Evaluates a message into memory, for the kernel to copy. A `unit` message is a zero byte.
    pub(super) fn message_address(&mut self, message: ExprId) -> Value {
        if self.is_aggregate(message) {
            return self.operand(message, false);
        }
        let expr = &self.program.exprs[message];
        let value = if expr.ty == hir::TypeId::UNIT {
            if let hir::ExprKind::Call { .. } = expr.kind {
                self.call(expr, None);
            }
            self.b.integer(TypeId::U8, 0)
        } else {
            self.value(message)
        };
        self.spill(value, "message")
    }

    /// Stores a value in a new slot.
    pub(super) fn spill(&mut self, value: Value, name: &str) -> Value {
        let slot = self.b.slot(self.b.body.ty(value), Some(name.into()));
        self.b.store(slot, value);
        slot
    }

    /// Instances of one kind are numbered from zero in the order of their names.
    pub(super) fn number_among(
        &self,
        instance: InstanceId,
        same_kind: impl Fn(InstanceId) -> bool,
    ) -> u64 {
        let name = |id: InstanceId| self.program.name(self.program.instances[id].origin.name);
        self.program
            .instances
            .iter()
            .filter(|&(other, _)| same_kind(other) && name(other) < name(instance))
            .count() as u64
    }

    fn alloc(&mut self, pool: InstanceId, option: ExprId) {
        const SOME: u32 = 1;
        let option = self.value(option);
        let handle = self.b.module.types.part(self.b.pointer(option).to, Part::Payload(SOME, 0));
        let (handle, _) = handle.expect("`alloc` takes an optional box");
        let block = if let InstanceKind::TestPool { .. } = self.program.instances[pool].kind {
            self.alloc_from_test_pool(pool)
        } else {
            let pool = self.b.address_of(self.instances.globals[&pool]);
            self.kernel_value(Service::Alloc, &[pool])
        };
        let block = self.b.compute(Op::Bitcast(block), handle);
        let block = self.spill(block, "block");
        self.b.init(option, Tree::Variant(0, Vec::new()));
        let found = self.b.load(block);
        let null = self.b.constant(handle, Constant::plain(0));
        let succeeded = self.b.compare(CompareOp::Ne, found, null);
        self.b.when(succeeded, |b| {
            let found = b.load(block);
            b.init(option, Tree::Variant(SOME, vec![Tree::Leaf(found)]));
        });
    }

    fn atomic(
        &mut self,
        atomic: InstanceId,
        operation: PortOperation,
        args: &[ExprId],
        span: Span,
    ) {
        let mut cell = self.b.address_of(self.instances.globals[&atomic]);
        if let [index, _] = *args {
            cell = self.checked_element(cell, index, span);
        }
        let operand = self.value(args[args.len() - 1]);
        let held = self.mask_interrupts();
        if operation == PortOperation::Store {
            self.b.store(cell, operand);
        } else {
            self.b.copy(operand, cell);
        }
        self.release(Some(held));
    }

    fn fetch_add(&mut self, atomic: InstanceId, args: &[ExprId], span: Span) {
        let mut cell = self.b.address_of(self.instances.globals[&atomic]);
        if let [index, _, _] = *args {
            cell = self.checked_element(cell, index, span);
        }
        let amount = self.value(args[args.len() - 2]);
        let result = self.value(args[args.len() - 1]);
        let held = self.mask_interrupts();
        let old = self.b.load(cell);
        self.b.body.names.insert(old, "fetched".into());
        let sum = self.b.binary(BinaryOp::Add, old, amount);
        self.b.store(cell, sum);
        self.release(Some(held));
        self.b.store(result, old);
    }
}
