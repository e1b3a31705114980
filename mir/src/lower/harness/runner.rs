//! The runner: the least urgent task, which runs one case and then ends the program.
//!
//! It waits for a single message. In a unit test, start-up sends the number of the case. In a
//! concurrent test, `finish()` sends one, and the runner gets its turn once all else is idle.

use std::collections::BTreeSet;

use terminac_base::{Position, Span};
use terminac_hir::ClassKind;

use super::Lowerer;
use crate::cases::{Case, Tag};
use crate::kernel::{Object, Service};
use crate::lower::instances::{address, integer};
use crate::*;

/// The runner's name among the tasks, which no instance can have.
const NAME: &str = "test runner";

impl Lowerer<'_> {
    /// The priority that the kernel is given for a task or a ceiling. A test program has only the
    /// order of its tasks' priorities, which leaves the last place free for the runner.
    pub(in crate::lower) fn kernel_priority(&self, priority: u8) -> u8 {
        if self.harness.is_none() {
            return priority;
        }
        let program = self.program;
        let mut more_urgent = BTreeSet::new();
        for (id, _) in program.instances.iter() {
            if let Some(object) = program.object(id)
                && program.class_kind(id) == Some(ClassKind::Task)
                && object.priority < priority
            {
                more_urgent.insert(object.priority);
            }
        }
        more_urgent.len() as u8
    }

    /// Defines the runner's task and queue, if this is a test program, and returns the task.
    pub(in crate::lower) fn define_runner(&mut self, number: u64) -> Option<GlobalId> {
        self.harness.as_ref()?;
        let events = self.ring_of_one("event", TypeId::U8);
        let fields = vec![events, integer(number), integer(u8::MAX.into())];
        let ty = Object::Task.declare(&mut self.b.module.types);
        let task = self.harness_global("task", ty, Object::Task.value(fields));
        let fields = vec![self.ring_of_one("message", TypeId::USIZE), address(task)];
        let ty = Object::Queue.declare(&mut self.b.module.types);
        let queue = self.harness_global("queue", ty, Object::Queue.value(fields));
        self.harness().wake = Some(queue);
        Some(task)
    }

    fn ring_of_one(&mut self, name: &str, item: TypeId) -> Tree<Datum> {
        let size = self.b.module.types.size(item);
        let slot = self.harness_global(name, item, Tree::Zero);
        Object::Ring.value(vec![address(slot), integer(size), integer(size)])
    }

    fn runner_queue(&mut self) -> Value {
        let queue = self.harness().wake.expect("the runner is defined before any code");
        self.b.address_of(queue)
    }

    /// Returns whether this was the first message for the runner.
    fn wake_runner(&mut self, case: Value) -> Value {
        let queue = self.runner_queue();
        let message = self.spill(case, "case_number");
        self.kernel_value(Service::Send, &[queue, message])
    }

    /// In a test program, opens the report and returns the number of the case to run.
    pub(in crate::lower) fn start_harness(&mut self) -> Option<Value> {
        self.harness.as_ref()?;
        Some(self.kernel_value(Service::TestStart, &[]))
    }

    /// Has the runner start a unit test's case, once start-up is over.
    pub(in crate::lower) fn schedule_case(&mut self, case: Option<Value>) {
        if let Some(case) = case
            && self.is_unit_test()
        {
            self.wake_runner(case);
        }
    }

    pub(super) fn finish_scenario(&mut self, span: Span) {
        let only_case = self.b.usize(0);
        let is_first = self.wake_runner(only_case);
        let position = self.position_value(span);
        self.when(is_first, |this| this.report(Tag::Finished, position, &[]));
    }

    /// Defines the runner's code, if this is a test program.
    pub(in crate::lower) fn runner_function(&mut self) -> Option<FunctionId> {
        let cases = self.harness.as_ref()?.cases.clone();
        let name = self.unique("termina_test_runner");
        // Like any task's loop, it belongs with the wiring.
        let positions = self.program.instances.values().map(|it| self.position_of(&it.origin));
        let position = positions.max().unwrap_or(Position(0));
        let function = self.b.module.functions.alloc(Function {
            purpose: Purpose::Task,
            position,
            ..Function::new(name, Linkage::Internal, Vec::new(), None)
        });
        self.b.module.tasks.push(Task { name: NAME.into(), function });
        self.b.begin(function);
        self.kernel_value(Service::Wait, &[]);
        if self.is_unit_test() && !cases.is_empty() {
            self.run_chosen_case(&cases);
        }
        let nowhere = self.b.usize(0);
        // Interrupts stay masked, so that nothing is reported after the end.
        self.kernel_value(Service::Mask, &[]);
        self.report(Tag::Ended, nowhere, &[]);
        self.reboot();
        self.b.finish();
        Some(function)
    }

    fn run_chosen_case(&mut self, cases: &[Case]) {
        let queue = self.runner_queue();
        let message = self.b.slot(TypeId::USIZE, Some("case_number".into()));
        self.kernel(Service::Take, &[queue, message]);
        let chosen = self.b.load(message);
        let numbers = (0..cases.len() as u64).map(|number| self.b.usize(number)).collect();
        let mut after = None;
        for (block, &case) in self.b.switch(chosen, numbers).into_iter().zip(cases) {
            self.b.switch_to(block);
            if let Case::Unit { instance, function } = case {
                self.call_function(function, Some(instance), &[], None);
            }
            self.rejoin(&mut after);
        }
        self.b.resume_at(after);
    }
}
