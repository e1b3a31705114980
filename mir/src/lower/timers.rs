//! Periodic timers, and the function that the kernel calls on each tick.

use terminac_base::{BinaryOp, CompareOp, Scalar};
use terminac_hir::{self as hir, Emitter};

use super::Lowerer;
use super::instances::integer;
use super::system::Input;
use crate::kernel::{self, Service, entry};
use crate::*;

pub struct Timer {
    input: Input,
    /// The variable that counts down the ticks until it fires.
    remaining: GlobalId,
    period: Period,
}

/// What a timer's countdown starts from.
#[derive(Clone, Copy)]
enum Period {
    Ticks(u64),
    /// Start-up evaluates `time`, and keeps its number of ticks in the variable `ticks`.
    Computed {
        time: hir::ExprId,
        ticks: GlobalId,
    },
}

impl Lowerer<'_> {
    /// Defines the variables of an input's timer, if it is connected to one.
    pub(super) fn define_timer(&mut self, input: Input) -> Option<Timer> {
        const U32: TypeId = TypeId::of(Scalar::U32);
        let Emitter::Timer { period: time } = self.emitter(input)? else { return None };
        let Some(ticks) = self.constant_ticks(time) else {
            let ticks = self.variable(input.source, "_period", U32, Tree::Zero);
            let remaining = self.variable(input.source, "_remaining", U32, integer(0));
            return Some(Timer { input, remaining, period: Period::Computed { time, ticks } });
        };
        let mut narrow = [Scalar::U8, Scalar::U16, Scalar::U32].into_iter();
        let ty = narrow.find(|ty| ty.holds(ticks.into(), 16)).map_or(TypeId::U64, TypeId::of);
        let remaining = self.variable(input.source, "_remaining", ty, integer(ticks));
        Some(Timer { input, remaining, period: Period::Ticks(ticks) })
    }

    /// A `TimeVal` in ticks, if it is known at compile time.
    fn constant_ticks(&mut self, time: hir::ExprId) -> Option<u64> {
        let mut parts = Vec::new();
        self.static_value(time)?.for_each_leaf(&mut |leaf| {
            if let Datum::Constant(part) = leaf {
                parts.push(part.bits);
            }
        });
        let [seconds, microseconds] = parts[..] else { return None };
        Some(kernel::ticks_of(self.program.tick, seconds, microseconds))
    }

    /// Emits what a timer needs at start-up. One with a constant period needs nothing.
    pub(super) fn start_timer(&mut self, timer: &Timer) {
        let Period::Computed { time, ticks } = timer.period else { return };
        let time = self.operand(time, false);
        let count = self.ticks_of(time);
        let place = self.b.address_of(ticks);
        self.b.store(place, count);
        self.restart(timer);
    }

    fn restart(&mut self, timer: &Timer) {
        let remaining = self.b.address_of(timer.remaining);
        let period = match timer.period {
            Period::Ticks(ticks) => self.b.integer(self.b.pointer(remaining).to, ticks.into()),
            Period::Computed { ticks, .. } => {
                let place = self.b.address_of(ticks);
                self.b.load(place)
            }
        };
        self.b.store(remaining, period);
    }

    pub(super) fn tick_function(&mut self, timers: &[Timer], inputs: &[Input]) {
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
        self.announce_input(inputs);
        self.end_generated(None);
    }

    /// Console input cannot wait for a long tick on a chip, so the port asks about it in between.
    pub(super) fn poll_function(&mut self, inputs: &[Input]) {
        if self.program.tick.microseconds > kernel::LONGEST_POLL_MICROSECONDS {
            self.begin_generated(entry::POLL, &[], None, None);
            self.announce_input(inputs);
            self.end_generated(None);
        }
    }

    fn announce_input(&mut self, inputs: &[Input]) {
        if let Some(&input) =
            inputs.iter().find(|&&input| self.emitter(input) == Some(Emitter::Keyboard))
        {
            let ready = self.kernel_value(Service::InputReady, &[]);
            self.when(ready, |this| this.fire_number(input, 0));
        }
    }

    /// Whether an action uses its message. Keeping the time costs a small program more than the
    /// rest of its kernel, so it is read only for one that does.
    fn reads_message(&self, input: Input) -> bool {
        let program = self.program;
        let param = program.functions[input.action].params.first();
        param.is_some_and(|&param| program.locals[param].read)
    }
}
