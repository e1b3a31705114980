//! What makes an application run: its start-up, its tasks' loops, its timers and its interrupts.

use terminac_base::{BinaryOp, CompareOp, Fault, Position, Scalar};
use terminac_hir::{
    self as hir, ClassKind, Connection, Emitter, FieldKind, InstanceId, InstanceKind,
};

use super::Lowerer;
use super::instances::{address, integer};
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
    action: hir::FunctionId,
}

/// A timer's countdown, and what it starts from again.
struct Timer {
    input: Input,
    remaining: GlobalId,
    period: Result<u64, (GlobalId, hir::ExprId)>,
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
        let controls: Vec<GlobalId> = (0..)
            .zip(&tasks)
            .map(|(number, &task)| self.define_task(task, number, &inputs))
            .collect();
        let timers: Vec<Timer> =
            inputs.iter().filter_map(|&input| self.define_timer(input)).collect();

        self.start_function(&controls, &timers, &inputs);
        self.tick_function(&timers, &inputs);
        let loops: Vec<FunctionId> =
            tasks.iter().map(|&task| self.task_loop(task, &inputs)).collect();
        self.task_dispatcher(&loops);
        for &input in &inputs {
            if let Some(Emitter::Interrupt { number }) = self.emitter(input) {
                self.interrupt_function(input, number);
            }
        }
        let catcher =
            inputs.iter().copied().find(|&input| self.emitter(input) == Some(Emitter::Exception));
        let values = catcher.is_some() || self.b.module.target.is_hosted();
        self.b.module.trap_style = if values { TrapStyle::Values } else { TrapStyle::Position };
        if values {
            self.fault_function(catcher);
        }
    }

    fn is_task(&self, instance: InstanceId) -> bool {
        self.program.class_kind(instance) == Some(ClassKind::Task)
    }

    fn emitter(&self, input: Input) -> Option<Emitter> {
        let InstanceKind::Emitter(emitter) = self.program.instances[input.source].kind else {
            return None;
        };
        Some(emitter)
    }

    /// In the order of their sources' names, which is the order in which timers fire.
    fn inputs(&self) -> Vec<Input> {
        let program = self.program;
        let input = |Connection { owner, field, kind, peer, .. }: Connection| {
            let FieldKind::Input { message, action, .. } = kind else { return None };
            let earlier = &program.classes[program.object(owner)?.class].fields[..field as usize];
            let port = earlier
                .iter()
                .filter(|field| matches!(field.kind, FieldKind::Input { .. }))
                .count() as u8;
            Some(Input { owner, port, source: peer, message, action: action? })
        };
        let mut inputs: Vec<Input> = program.connections().filter_map(input).collect();
        inputs.sort_by_key(|input| program.name(program.instances[input.source].origin.name));
        inputs
    }

    /// Starts a function that the compiler makes up. One with a `kernel::entry` name is exported.
    pub(super) fn begin_generated(
        &mut self,
        name: &str,
        params: &[(&str, TypeId)],
        result: Option<TypeId>,
        home: Option<InstanceId>,
    ) -> (FunctionId, Vec<Value>) {
        let (name, linkage) = match home {
            Some(home) => (
                self.unique(&format!(
                    "{}{name}",
                    self.program.name(self.program.instances[home].origin.name)
                )),
                Linkage::Internal,
            ),
            None => (name.into(), Linkage::Export),
        };
        let position =
            home.map_or(Position(0), |home| self.position_of(&self.program.instances[home].origin));
        let function = Function {
            position,
            ..Function::new(name, linkage, params.iter().map(|&(_, ty)| ty).collect(), result)
        };
        let function = self.b.module.functions.alloc(function);
        let values = self.b.begin(function);
        self.b
            .body
            .names
            .extend(values.iter().zip(params).map(|(&value, &(name, _))| (value, name.into())));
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
            vec![events, integer(number), integer(priority.into())],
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

    fn define_timer(&mut self, input: Input) -> Option<Timer> {
        let Emitter::Timer { period } = self.emitter(input)? else { return None };
        let mut parts = Vec::new();
        if let Some(value) = self.static_value(period) {
            value.for_each_leaf(&mut |leaf| {
                parts.extend(if let Datum::Constant(part) = leaf { Some(part.bits) } else { None })
            });
        }
        let (ty, period) = match parts[..] {
            [seconds, microseconds] => {
                let ticks = kernel::ticks(seconds, microseconds);
                let narrowest =
                    [Scalar::U8, Scalar::U16].into_iter().find(|ty| ty.holds(ticks.into(), 16));
                (TypeId::of(narrowest.unwrap_or(Scalar::U32)), Ok(ticks))
            }
            _ => (
                TypeId::of(Scalar::U32),
                Err((
                    self.variable(input.source, "_period", TypeId::of(Scalar::U32), Tree::Zero),
                    period,
                )),
            ),
        };
        let remaining = self.variable(input.source, "_remaining", ty, integer(period.unwrap_or(0)));
        Some(Timer { input, remaining, period })
    }

    fn start_function(&mut self, tasks: &[GlobalId], timers: &[Timer], inputs: &[Input]) {
        self.begin_generated(entry::START, &[], Some(TypeId::U8), None);
        if self.b.module.target.is_hosted() {
            self.name_sources();
        }
        self.open_eeprom();
        self.initialize_instances();
        for timer in timers {
            if let Err((period, value)) = timer.period {
                let time = self.operand(value, false);
                let (ticks, period) = (self.ticks_of(time), self.b.address_of(period));
                self.b.store(period, ticks);
                self.restart(timer);
            }
        }
        for &task in tasks {
            let task = self.b.address_of(task);
            self.kernel(Service::Spawn, &[task]);
        }
        let mut sources = 0;
        for &input in inputs {
            match self.emitter(input) {
                Some(Emitter::Init) => {
                    let ty = self.ty(input.message);
                    let now = self.b.slot(ty, Some("now".into()));
                    self.b.init(now, Tree::Zero);
                    self.fire(input, now);
                }
                Some(Emitter::Interrupt { .. }) if self.b.module.target.is_host() => {}
                Some(Emitter::Timer { .. } | Emitter::Interrupt { .. }) => {
                    sources |= kernel::ENDLESS_EVENTS
                }
                Some(Emitter::Keyboard) => sources |= kernel::KEYBOARD_EVENTS,
                Some(Emitter::Exception) | None => {}
            }
        }
        let sources = self.b.integer(TypeId::U8, sources.into());
        self.end_generated(Some(sources));
    }

    fn restart(&mut self, timer: &Timer) {
        let remaining = self.b.address_of(timer.remaining);
        let period = match timer.period {
            Ok(ticks) => self.b.integer(self.b.pointer(remaining).to, ticks.into()),
            Err((period, _)) => {
                let period = self.b.address_of(period);
                self.b.load(period)
            }
        };
        self.b.store(remaining, period);
    }

    /// Emits `if condition { then }`.
    pub(super) fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let after = self.b.begin_when(condition);
        then(self);
        self.b.end_when(after);
    }

    fn tick_function(&mut self, timers: &[Timer], inputs: &[Input]) {
        self.begin_generated(entry::TICK, &[], None, None);
        for timer in timers {
            let remaining = self.b.address_of(timer.remaining);
            let before = self.b.load(remaining);
            let one = self.b.integer(self.b.body.ty(before), 1);
            let after = self.b.binary(BinaryOp::Sub, before, one);
            self.b.store(remaining, after);
            let after = self.b.load(remaining);
            let due = self.b.compare_with(CompareOp::Eq, after, 0);
            self.when(due, |this| {
                this.restart(timer);
                let ty = this.ty(timer.input.message);
                let now = this.b.slot(ty, Some("now".into()));
                this.b.init(now, Tree::Zero);
                if this.reads_message(timer.input) {
                    this.uptime(now);
                }
                this.fire(timer.input, now);
            });
        }
        if let Some(&input) =
            inputs.iter().find(|&&input| self.emitter(input) == Some(Emitter::Keyboard))
        {
            let ready = self.kernel_value(Service::InputReady, &[]);
            self.when(ready, |this| this.fire_number(input, 0));
        }
        self.end_generated(None);
    }

    /// Keeping the time costs a small program more than the rest of its kernel.
    fn reads_message(&self, input: Input) -> bool {
        let program = self.program;
        let param = program.functions[input.action].params.first();
        param.is_some_and(|&param| program.locals[param].read)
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

    fn fire_number(&mut self, input: Input, number: u32) {
        let number = self.b.integer(TypeId::of(Scalar::U32), number.into());
        let message = self.spill(number, "number");
        self.fire(input, message);
    }

    /// Delivers an event: to a handler at once, to a task unless its last one is still waiting.
    fn fire(&mut self, input: Input, message: Value) {
        match self.instances.queues.get(&input.source) {
            Some(&queue) => {
                let queue = self.b.address_of(queue);
                self.kernel(Service::Send, &[queue, message]);
            }
            None => self.run_action(input, message),
        }
    }

    /// Calls an action with the message at an address, and returns the address of its status.
    pub(super) fn call_action(&mut self, input: Input, message: Value) -> Value {
        let action = &self.program.functions[input.action];
        self.b.position = self.position_of(&action.origin);
        let args = match action.params.len() {
            0 => Vec::new(),
            _ if self.b.module.types.is_aggregate(self.b.pointer(message).to) => vec![message],
            _ => vec![self.b.load(message)],
        };
        let status = self
            .call_function(input.action, Some(input.owner), &args, None)
            .expect("an action has a result");
        self.b.body.names.insert(status, "status".into());
        status
    }

    fn run_action(&mut self, input: Input, message: Value) {
        const FAILURE: u32 = 1;
        let status = self.call_action(input, message);
        let failed = self.holds_variant(self.source_at(status), FAILURE);
        let kind = self.program.class_kind(input.owner);
        let number = self.number_among(input.owner, |other| self.program.class_kind(other) == kind);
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
