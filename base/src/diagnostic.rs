//! Errors and warnings about a program.

use crate::{Code, Span};

/// Reports past this many errors, or this many warnings, are counted but not kept.
pub const MAX_REPORTS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub primary: Label,
    pub related: Vec<Label>,
    pub help: Option<String>,
    /// Whether this is an error although its code is that of a warning or a lint.
    pub denied: bool,
}

impl Diagnostic {
    pub fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        let primary = Label { span, message: String::new() };
        let message = message.into();
        Self { code, message, primary, related: Vec::new(), help: None, denied: false }
    }

    pub fn severity(&self) -> Severity {
        let is_error = self.denied || self.code.as_str().starts_with('E');
        if is_error { Severity::Error } else { Severity::Warning }
    }

    /// Makes a lint an error if `strict`. It is otherwise a warning.
    pub fn deny_if(mut self, strict: bool) -> Self {
        self.denied = strict;
        self
    }

    /// Sets the text that is shown under the primary span.
    pub fn label(mut self, message: impl Into<String>) -> Self {
        self.primary.message = message.into();
        self
    }

    /// Marks the other end of a conflict.
    pub fn related(mut self, span: Span, message: impl Into<String>) -> Self {
        self.related.push(Label { span, message: message.into() });
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    /// Replaces the help with `help`, unless that is `None`.
    pub fn maybe_help(mut self, help: Option<String>) -> Self {
        self.help = help.or(self.help);
        self
    }
}

#[derive(Debug, Default)]
pub struct Diagnostics {
    kept: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Diagnostics {
    /// Adds a report, unless it repeats the one before it.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let repeats = |last: &Diagnostic| {
            last.primary.span == diagnostic.primary.span && last.message == diagnostic.message
        };
        if self.kept.last().is_some_and(repeats) {
            return;
        }
        let count = match diagnostic.severity() {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        *count += 1;
        if *count <= MAX_REPORTS {
            self.kept.push(diagnostic);
        }
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Takes back the warnings that `is_replaced` picks, so that lints can say the same.
    pub fn withdraw_warnings(
        &mut self,
        mut is_replaced: impl FnMut(&Diagnostic) -> bool,
    ) -> Vec<Diagnostic> {
        let picks =
            |kept: &mut Diagnostic| kept.severity() == Severity::Warning && is_replaced(kept);
        let withdrawn: Vec<Diagnostic> = self.kept.extract_if(.., picks).collect();
        self.warnings -= withdrawn.len();
        withdrawn
    }

    /// Whether further errors are dropped, so that costly suggestions can be skipped.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_REPORTS
    }

    /// The reports in source order.
    pub fn sorted(&self) -> Vec<&Diagnostic> {
        let mut sorted: Vec<&Diagnostic> = self.kept.iter().collect();
        sorted.sort_by_key(|diagnostic| diagnostic.primary.span.start);
        sorted
    }
}
