//! Functions that are written in C.

use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::Checker;
use super::attributes::Attributes;
use super::scope::Definition;
use crate::termina::ast::{self, Name};

impl Checker<'_> {
    pub(super) fn extern_function(
        &mut self,
        origin: Origin,
        noreturn: bool,
        function: &ast::Function<'_>,
        attributes: &Attributes,
    ) -> Definition {
        let stack_bytes = attributes.stack_size.map(|(bytes, _)| bytes);
        let id = self.signature(origin, FunctionKind::Extern { noreturn, stack_bytes }, function);
        self.require_distinct(function.params.iter().map(|param| param.name));
        if noreturn && let Some(result) = function.result {
            let message = "a `noreturn` function has no result";
            let error = Diagnostic::new(Code::TypeNotAllowed, result.span, message);
            self.report(error.help("remove the result, or remove `noreturn`"));
            return Definition::Broken;
        }
        Definition::Function(id)
    }

    pub(super) fn is_noreturn(&self, function: FunctionId) -> bool {
        matches!(self.program.functions[function].kind, FunctionKind::Extern { noreturn: true, .. })
    }

    /// Reports a call of a `noreturn` function that is a part of something larger.
    pub(super) fn refuse_noreturn_value(&mut self, name: Name) {
        let message = format!("`{}` never returns, so it gives no value", self.name(name.symbol));
        let help = "call it as a statement of its own, where an action could `reboot`";
        self.report(Diagnostic::new(Code::NotCallable, name.span, message).help(help));
    }
}
