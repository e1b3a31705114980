//! The clock of a unit test, which counts microseconds and moves only when it is told to.

use terminac_base::{BinaryOp, Scalar};

use super::Lowerer;
use crate::kernel::Service;
use crate::*;

const U32: TypeId = TypeId::of(Scalar::U32);
const MICROSECONDS_PER_SECOND: i128 = 1_000_000;

impl Lowerer<'_> {
    fn clock(&mut self) -> Value {
        self.harness_variable("clock", TypeId::U64)
    }

    /// Moves the clock on by the `TimeVal` at an address.
    pub(in crate::lower) fn advance_clock(&mut self, time: Value) {
        let passed = self.microseconds_of(time);
        let clock = self.clock();
        let before = self.b.load(clock);
        let after = self.b.binary(BinaryOp::Add, before, passed);
        self.b.store(clock, after);
    }

    /// Writes the clock to the `TimeVal` at an address.
    pub(in crate::lower) fn read_clock(&mut self, time: Value) {
        let now = self.microseconds_now();
        let second = self.b.integer(TypeId::U64, MICROSECONDS_PER_SECOND);
        for (field, op) in [(0, BinaryOp::Div), (1, BinaryOp::Rem)] {
            let part = self.b.binary(op, now, second);
            let part = self.b.cast(part, U32);
            let place = self.b.part(time, Part::Field(field));
            self.b.store(place, part);
        }
    }

    /// The time by the test's clock or, in a concurrent test, by the kernel's.
    pub(super) fn microseconds_now(&mut self) -> Value {
        if self.is_unit_test() {
            let clock = self.clock();
            return self.b.load(clock);
        }
        let slots = ["seconds", "microseconds"].map(|name| self.b.slot(U32, Some(name.into())));
        self.kernel(Service::Uptime, &slots);
        let parts = slots.map(|slot| self.b.load(slot));
        self.microseconds_in(parts)
    }

    /// The `TimeVal` at an address, as one number.
    pub(super) fn microseconds_of(&mut self, time: Value) -> Value {
        let parts = [0, 1].map(|field| self.b.load_part(time, Part::Field(field)));
        self.microseconds_in(parts)
    }

    fn microseconds_in(&mut self, parts: [Value; 2]) -> Value {
        let [seconds, rest] = parts.map(|part| self.b.cast(part, TypeId::U64));
        let second = self.b.integer(TypeId::U64, MICROSECONDS_PER_SECOND);
        let whole = self.b.binary(BinaryOp::Mul, seconds, second);
        self.b.binary(BinaryOp::Add, whole, rest)
    }
}
