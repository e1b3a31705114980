//! Defining global names, and looking them up.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Span};

use super::Checker;
use super::scope::{Definition, Global};
use crate::termina::ast::Name;
use crate::termina::prelude::OPTIONAL_TYPES;

/// What is wanted of a name after `provides` or `extends`.
pub const INHERITED: &str = "interface to provide or extend";
/// What is wanted of a name that stands for a type.
pub const TYPE: &str = "type";

impl Checker<'_> {
    pub(super) fn defined_twice(&self, name: Name, first: Span) -> Diagnostic {
        let message = format!("`{}` is already defined", self.name(name.symbol));
        let error =
            Diagnostic::new(Code::DefinedTwice, name.span, message).label("defined again here");
        if first == Span::default() {
            error.help("it is built in")
        } else {
            error.related(first, "first defined here")
        }
    }

    /// Reports each name that repeats an earlier one of the list.
    pub(super) fn require_distinct(&mut self, names: impl IntoIterator<Item = Name>) {
        let mut seen = FxHashMap::default();
        for name in names {
            let first = *seen.entry(name.symbol).or_insert(name.span);
            if first != name.span {
                self.report(self.defined_twice(name, first));
            }
        }
    }

    pub(super) fn define(&mut self, name: Name, definition: Definition) {
        let module = self.scope.module;
        if let Some(first) = self.scope.global(name.symbol)
            && !first.yields
        {
            let mut error = self.defined_twice(name, first.span);
            if first.module.is_some() && first.module != module {
                error = error.help("all modules of a project share one namespace");
            }
            self.report(error);
            return;
        }
        // The prelude's interfaces exist only where enabled, so their names are not reserved.
        let yields = module.is_none()
            && (matches!(definition, Definition::Interface(_))
                || OPTIONAL_TYPES.contains(&self.name(name.symbol)));
        self.scope.set_global(name.symbol, Global { definition, span: name.span, module, yields });
    }

    /// Defines a built-in name. If it `yields`, the program may define that name too.
    pub(super) fn predeclare(&mut self, name: &str, definition: Definition, yields: bool) {
        let symbol = self.program.names.intern(name);
        let global = Global { definition, span: Span::default(), module: None, yields };
        self.scope.set_global(symbol, global);
    }

    /// Looks up a global, or reports why there is none. `wanted` is a noun such as "type".
    pub(super) fn global(&mut self, name: Name, wanted: &str) -> Option<Definition> {
        let Some(global) = self.scope.global(name.symbol) else {
            self.body.misspelt = true;
            let silent = self.scope.is_incomplete() || self.diagnostics.is_full();
            if !silent && self.scope.first_report(name.symbol) {
                self.report(self.unknown(name, wanted));
            }
            return None;
        };
        if global.span != Span::default() {
            self.program.references.push((name.span, global.span));
        }
        if let Some(home) = global.module
            && !self.scope.sees(home)
            && self.scope.first_report(name.symbol)
        {
            // Termina 0.5.0 programs use constants and inherited interfaces without an import.
            let tolerated =
                matches!(global.definition, Definition::Constant(_)) || wanted == INHERITED;
            let code = if tolerated { Code::ImportMissing } else { Code::NotImported };
            self.report(self.not_imported(code, name, &self.program.modules[home].name));
        }
        match global.definition {
            Definition::Broken => None,
            definition => Some(definition),
        }
    }

    pub(super) fn wrong_kind(&self, name: Name, found: Definition, wanted: &str) -> Diagnostic {
        let message = format!("`{}` is {}, not {wanted}", self.name(name.symbol), found.noun());
        let error = Diagnostic::new(Code::WrongKindOfName, name.span, message);
        match self.scope.global(name.symbol) {
            Some(Global { span, module: Some(_), .. }) => error.related(span, "declared here"),
            _ => error,
        }
    }
}
