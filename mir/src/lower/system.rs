//! What makes an application run: its start-up, its tasks' loops and its interrupts.

use terminac_base::{Fault, Scalar, Span};
use terminac_hir::{
    self as hir, ClassKind, Connection, Edition, Emitter, FieldKind, InstanceId, InstanceKind,
};

use super::Lowerer;
use super::instances::{address, integer};
use super::timers::Timer;
use crate::kernel::{self, Object, Service, entry};
use crate::*;

/// An `in` or `sink` port.
#[derive(Clone, Copy)]
pub struct Input {
    owner: InstanceId,
    /// Its number among the inputs of its owner.
    port: u8,
    pub source: InstanceId,
    pub message: hir::TypeId,
    pub action: hir::FunctionId,
    /// Where the port is connected.
    span: Span,
}

impl Lowerer<'_> {
    pub(super) fn application(&mut self) {
        self.define_instances();
        let inputs = self.inputs();
        let mut tasks: Vec<InstanceId> = self
            .program
            .instances
            .iter()
            .map(|(id, _)| id)
            .filter(|&id| self.is_task(id))
            .collect();
        tasks.sort_by_key(|&task| self.program.name(self.program.instances[task].origin.name));
        let mut controls: Vec<GlobalId> = (0..)
            .zip(&tasks)
            .map(|(number, &task)| self.define_task(task, number, &inputs))
            .collect();
        controls.extend(self.define_runner(tasks.len() as u64));
        let timers: Vec<Timer> =
            inputs.iter().filter_map(|&input| self.define_timer(input)).collect();

        self.start_function(&controls, &timers, &inputs);
        self.tick_function(&timers, &inputs);
        self.poll_function(&inputs);
        let mut loops: Vec<FunctionId> =
            tasks.iter().map(|&task| self.task_loop(task, &inputs)).collect();
        loops.extend(self.runner_function());
        self.task_dispatcher(&loops);
        for &input in &inputs {
            if let Some(Emitter::Interrupt { number }) = self.emitter(input) {
                self.interrupt_function(input, number);
            }
        }
        let catcher =
            inputs.iter().copied().find(|&input| self.emitter(input) == Some(Emitter::Exception));
        let carries_values =
            catcher.is_some() || self.harness.is_some() || self.b.module.target.is_hosted();
        self.b.module.trap_style =
            if carries_values { TrapStyle::Values } else { TrapStyle::Position };
        if carries_values {
            self.fault_function(catcher);
        }
    }

    fn is_task(&self, instance: InstanceId) -> bool {
        self.program.class_kind(instance) == Some(ClassKind::Task)
    }

    pub(super) fn emitter(&self, input: Input) -> Option<Emitter> {
        let InstanceKind::Emitter(emitter) = self.program.instances[input.source].kind else {
            return None;
        };
        Some(emitter)
    }

    /// Every connected input, in the order of its source's name. Timers fire in that order.
    pub(super) fn inputs(&self) -> Vec<Input> {
        let program = self.program;
        let input = |Connection { owner, field, kind, peer, span }: Connection| {
            let FieldKind::Input { message, action, .. } = kind else { return None };
            let earlier = &program.classes[program.object(owner)?.class].fields[..field as usize];
            let port = earlier
                .iter()
                .filter(|field| matches!(field.kind, FieldKind::Input { .. }))
                .count() as u8;
            Some(Input { owner, port, source: peer, message, action: action?, span })
        };
        let mut inputs: Vec<Input> = program.connections().filter_map(input).collect();
        inputs.sort_by_key(|input| program.name(program.instances[input.source].origin.name));
        inputs
    }

    /// Starts a function that the compiler makes up. One that belongs to an instance, its `home`,
    /// has that instance's name before its own. Any other is an entry point, and is exported.
    pub(super) fn begin_generated(
        &mut self,
        name: &str,
        params: &[(&str, TypeId)],
        result: Option<TypeId>,
        home: Option<InstanceId>,
    ) -> (FunctionId, Vec<Value>) {
        let types = params.iter().map(|&(_, ty)| ty).collect();
        let mut function = Function::new(name, Linkage::Export, types, result);
        if let Some(home) = home {
            let origin = &self.program.instances[home].origin;
            function.name = self.unique(&format!("{}{name}", self.program.name(origin.name)));
            function.linkage = Linkage::Internal;
            function.position = self.position_of(origin);
        }
        let function = self.b.module.functions.alloc(function);
        let values = self.b.begin(function);
        for (&value, &(name, _)) in values.iter().zip(params) {
            self.b.body.names.insert(value, name.into());
        }
        (function, values)
    }

    pub(super) fn end_generated(&mut self, result: Option<Value>) {
        self.b.terminate(Terminator::Return(result));
        self.b.finish();
    }

    fn define_task(&mut self, task: InstanceId, number: u64, inputs: &[Input]) -> GlobalId {
        let program = self.program;
        let capacity = |input: &Input| match program.instances[input.source].kind {
            InstanceKind::Channel { len, .. } => len,
            _ => 1,
        };
        let own = || inputs.iter().filter(|input| input.owner == task);
        let events = self.ring(task, "_events", TypeId::U8, own().map(capacity).sum());
        let priority = program.object(task).map_or(u8::MAX, |object| object.priority);
        let control = self.kernel_object(
            task,
            "_task",
            Object::Task,
            vec![events, integer(number), integer(self.kernel_priority(priority).into())],
        );
        for input in own() {
            let message = self.message_type(input.message);
            let messages = self.ring(input.source, "_slots", message, capacity(input));
            let queue = self.kernel_object(
                input.source,
                "",
                Object::Queue,
                vec![messages, address(control), integer(input.port.into())],
            );
            self.instances.queues.insert(input.source, queue);
        }
        control
    }

    fn start_function(&mut self, tasks: &[GlobalId], timers: &[Timer], inputs: &[Input]) {
        self.begin_generated(entry::START, &[], Some(TypeId::U8), None);
        let case = self.start_harness();
        if self.b.module.target.is_hosted() {
            self.name_sources();
        }
        self.open_eeprom();
        self.initialize_instances();
        for timer in timers {
            self.start_timer(timer);
        }
        for &task in tasks {
            let task = self.b.address_of(task);
            self.kernel(Service::Spawn, &[task]);
        }
        self.schedule_case(case);
        let mut sources = 0;
        for &input in inputs {
            match self.emitter(input) {
                Some(Emitter::Init) => {
                    let ty = self.ty(input.message);
                    let now = self.b.slot(ty, Some("now".into()));
                    self.b.init(now, Tree::Zero);
                    self.fire(input, now);
                }
                // No interrupt ever comes on the host.
                Some(Emitter::Interrupt { .. }) if self.b.module.target.is_host() => {}
                Some(Emitter::Timer { .. } | Emitter::Interrupt { .. }) => {
                    sources |= kernel::ENDLESS_EVENTS
                }
                Some(Emitter::Keyboard) => sources |= kernel::KEYBOARD_EVENTS,
                Some(Emitter::Exception | Emitter::Test { .. }) | None => {}
            }
        }
        let sources = self.b.integer(TypeId::U8, sources.into());
        self.end_generated(Some(sources));
    }

    /// Emits `if condition { then }`.
    pub(super) fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let after = self.b.begin_when(condition);
        then(self);
        self.b.end_when(after);
    }

    fn interrupt_function(&mut self, input: Input, number: u32) {
        let (function, _) = self.begin_generated("_handler", &[], None, Some(input.source));
        let has_vector = self.b.module.target.capabilities().interrupt_handlers;
        let function = &mut self.b.module.functions[function];
        function.linkage = Linkage::Export;
        function.purpose = if has_vector { Purpose::Interrupt(number) } else { Purpose::Ordinary };
        self.kernel(Service::EnterInterrupt, &[]);
        self.fire_number(input, number);
        self.kernel(Service::LeaveInterrupt, &[]);
        self.end_generated(None);
    }

    pub(super) fn fire_number(&mut self, input: Input, number: u32) {
        let number = self.b.integer(TypeId::of(Scalar::U32), number.into());
        let message = self.spill(number, "number");
        self.fire(input, message);
    }

    /// Delivers an event: to a handler at once, and to a task through its queue.
    pub(super) fn fire(&mut self, input: Input, message: Value) {
        let Some(&queue) = self.instances.queues.get(&input.source) else {
            return self.run_action(input, message);
        };
        if self.is_fault_to_miss(input) {
            self.send_or_trap(input.source, message, input.span);
        } else {
            let queue = self.b.address_of(queue);
            self.kernel(Service::Send, &[queue, message]);
        }
    }

    /// Whether it is a fault for an event to come while the last one still waits for its task.
    /// Console input is announced again until it is read, so nothing is lost there.
    fn is_fault_to_miss(&self, input: Input) -> bool {
        self.program.edition == Edition::Versioned
            && matches!(
                self.emitter(input),
                Some(Emitter::Timer { .. } | Emitter::Interrupt { .. })
            )
    }

    /// Calls an action with the message at an address. If it has a status, this returns the address
    /// of that.
    pub(super) fn call_action(&mut self, input: Input, message: Value) -> Option<Value> {
        let action = &self.program.functions[input.action];
        self.b.position = self.position_of(&action.origin);
        let mut args = Vec::new();
        if !action.params.is_empty() {
            let by_address = self.b.module.types.is_aggregate(self.b.pointer(message).to);
            args.push(if by_address { message } else { self.b.load(message) });
        }
        let status = self.call_function(input.action, Some(input.owner), &args, None)?;
        self.b.body.names.insert(status, "status".into());
        Some(status)
    }

    /// Calls an action, and traps if its status is a failure.
    fn run_action(&mut self, input: Input, message: Value) {
        const FAILURE: u32 = 1;
        let Some(status) = self.call_action(input, message) else { return };
        let failed = self.holds_variant(self.source_at(status), FAILURE);
        let kind = self.program.class_kind(input.owner);
        let number = self.number_among(input.owner, |other| self.program.class_kind(other) == kind);
        // The fault function decodes this into an `ExceptSource`.
        let source = 2 * number + u64::from(kind == Some(ClassKind::Handler));
        self.b.when(failed, |b| {
            let values = [
                b.load_part(status, Part::Payload(FAILURE, 0)),
                b.usize(input.port.into()),
                b.usize(source),
            ];
            let never = b.integer(TypeId::BOOL, 0);
            b.guard(never, &values, b.trap_here(Fault::ActionFailed));
        });
    }

    fn task_loop(&mut self, task: InstanceId, inputs: &[Input]) -> FunctionId {
        let (function, _) = self.begin_generated("_main", &[], None, Some(task));
        self.b.module.functions[function].purpose = Purpose::Task;
        let name = self.program.name(self.program.instances[task].origin.name).into();
        self.b.module.tasks.push(Task { name, function });
        let mut own: Vec<Input> =
            inputs.iter().copied().filter(|input| input.owner == task).collect();
        own.sort_by_key(|input| input.port);
        let top = self.b.new_block();
        self.b.jump(top, Vec::new());
        self.b.switch_to(top);
        let port = self.kernel_value(Service::Wait, &[]);
        let ports = own.iter().map(|input| self.b.integer(TypeId::U8, input.port.into())).collect();
        for (block, input) in self.b.switch(port, ports).into_iter().zip(own) {
            self.b.switch_to(block);
            let ty = self.message_type(input.message);
            let message = self.b.slot(ty, Some("message".into()));
            let queue = self.b.address_of(self.instances.queues[&input.source]);
            self.kernel(Service::Take, &[queue, message]);
            self.run_action(input, message);
            self.b.jump(top, Vec::new());
        }
        self.b.finish();
        function
    }

    fn task_dispatcher(&mut self, loops: &[FunctionId]) {
        let (_, params) = self.begin_generated(entry::TASK, &[("number", TypeId::U8)], None, None);
        if !loops.is_empty() {
            let numbers =
                (0..loops.len()).map(|number| self.b.integer(TypeId::U8, number as i128)).collect();
            for (block, &function) in self.b.switch(params[0], numbers).into_iter().zip(loops) {
                self.b.switch_to(block);
                self.b.call(function, &[]);
                self.b.terminate(Terminator::Return(None));
            }
        }
        self.end_generated(None);
    }
}
