//! The operations of `test_checks`, and the records of all else that fails a case.

use terminac_base::{BinaryOp, CompareOp, Scalar, Span};
use terminac_hir::ExprId;

use super::{Helper, Lowerer};
use crate::cases::Tag;
use crate::kernel::Service;
use crate::*;

impl Lowerer<'_> {
    /// Reports a record at once, so that the program keeps no log in RAM.
    pub(super) fn report(&mut self, tag: Tag, position: Value, values: &[Value]) {
        self.atomically(|this| {
            let tag = this.b.integer(TypeId::U8, tag as i128);
            this.call_helper(Helper::BeginRecord, &[tag, position]);
            for &value in values {
                this.report_word(value);
            }
        });
    }

    fn report_word(&mut self, value: Value) {
        let word = self.b.cast(value, TypeId::U64);
        self.kernel(Service::TestReport, &[word]);
    }

    pub(super) fn define_begin_record(&mut self, tag: Value, position: Value) {
        self.report_word(tag);
        self.report_word(position);
        let step = self.harness_variable("step", TypeId::USIZE);
        let step = self.b.load(step);
        self.report_word(step);
    }

    /// The position of a span, as running code carries it.
    pub(super) fn position_value(&mut self, span: Span) -> Value {
        let position = self.b.module.runtime_position(self.sources.position(span));
        self.b.usize(position)
    }

    pub(super) fn set_step(&mut self, step: ExprId) {
        let step = self.value(step);
        let step = self.b.cast(step, TypeId::USIZE);
        let one = self.b.usize(1);
        let kept = self.b.binary(BinaryOp::Add, step, one);
        let variable = self.harness_variable("step", TypeId::USIZE);
        self.atomically(|this| this.b.store(variable, kept));
    }

    pub(super) fn fail(&mut self, span: Span) {
        let position = self.position_value(span);
        self.report(Tag::Failed, position, &[]);
    }

    pub(super) fn check(&mut self, condition: ExprId, span: Span) {
        let holds = self.value(condition);
        let position = self.position_value(span);
        self.call_helper(Helper::Check, &[position, holds]);
    }

    pub(super) fn define_check(&mut self, position: Value, holds: Value) {
        let failed = self.b.compare_with(CompareOp::Eq, holds, 0);
        self.when(failed, |this| this.report(Tag::CheckFailed, position, &[]));
    }

    pub(super) fn check_eq(&mut self, args: &[ExprId], span: Span) {
        let ty = self.program.exprs[args[0]].ty.scalar().expect("only scalars are compared");
        let values = self.arguments(args);
        let position = self.position_value(span);
        self.call_helper(Helper::CheckEq(ty), &[position, values[0], values[1]]);
    }

    pub(super) fn define_check_eq(&mut self, ty: Scalar, position: Value, got: Value, due: Value) {
        let differ = self.b.compare(CompareOp::Ne, got, due);
        let ty = self.b.integer(TypeId::U8, ty as i128);
        self.when(differ, |this| this.report(Tag::NotEqual, position, &[ty, got, due]));
    }

    pub(super) fn check_elapsed(&mut self, args: &[ExprId], span: Span) {
        let times = self.arguments(args);
        let start = self.microseconds_of(times[0]);
        let allowed = self.microseconds_of(times[1]);
        let position = self.position_value(span);
        self.call_helper(Helper::CheckElapsed, &[position, start, allowed]);
    }

    /// A start that lies in the future passes, as if no time had gone by.
    pub(super) fn define_check_elapsed(&mut self, position: Value, start: Value, allowed: Value) {
        let now = self.microseconds_now();
        let deadline = self.b.binary(BinaryOp::Add, start, allowed);
        let is_late = self.b.compare(CompareOp::Gt, now, deadline);
        self.when(is_late, |this| {
            let elapsed = this.b.binary(BinaryOp::Sub, now, start);
            this.report(Tag::TooSlow, position, &[elapsed, allowed]);
        });
    }

    /// In a test program, reports the fault that the parameters of the fault function describe.
    pub(in crate::lower) fn report_fault(&mut self, params: &[Value]) {
        if let (Some(_), &[fault, position, a, b, c]) = (&self.harness, params) {
            self.report(Tag::Trapped, position, &[fault, a, b, c]);
        }
    }

    /// In a test program, reports that the current statement ends the program.
    pub(in crate::lower) fn report_exit(&mut self, tag: Tag) {
        if self.harness.is_some() {
            let position = self.b.usize(self.b.module.runtime_position(self.b.position));
            self.report(tag, position, &[]);
        }
    }
}
