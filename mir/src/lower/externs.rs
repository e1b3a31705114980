//! Calls of functions that are written in C.

use terminac_hir::{self as hir, ExprId};

use super::Lowerer;
use crate::*;

impl Lowerer<'_> {
    /// Returns a scalar result, or the address of an aggregate one unless it was stored `to`.
    pub(super) fn call_extern(
        &mut self,
        _: hir::FunctionId,
        _: &[ExprId],
        _to: Option<Value>,
    ) -> Option<Value> {
        todo!()
    }

    /// Masks interrupts for good, and makes a call that does not return.
    pub(super) fn diverge(&mut self, _call: ExprId) {
        todo!()
    }
}
