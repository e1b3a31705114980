//! Local variables: bringing them into scope, and reporting those that are never read.

use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::Checker;
use super::scope::Usage;
use crate::termina::ast::Name;

impl Checker<'_> {
    pub(super) fn new_local(&mut self, name: Name, ty: TypeId, kind: LocalKind) -> LocalId {
        self.program.locals.alloc(Local {
            name: name.symbol,
            span: name.span,
            ty,
            kind,
            borrowed: false,
            read: false,
        })
    }

    /// Brings a local into scope until [`Self::leave_scope`].
    pub(super) fn bind(&mut self, local: LocalId) {
        let Local { name: symbol, span, .. } = self.program.locals[local];
        let hidden = self.scope.local(symbol);
        self.scope.push_local(symbol, local);
        let first = match (hidden, self.scope.global(symbol)) {
            (Some(hidden), _) => self.program.locals[hidden].span,
            (None, Some(global)) if !global.yields => global.span,
            _ => return,
        };
        let error = self.defined_twice(Name { symbol, span }, first);
        self.report(error.help("names are never shadowed: choose another"));
        // A later use may mean either of the two, so neither is reported as unused.
        self.scope.note_use(local, Usage::Read);
        if let Some(hidden) = hidden {
            self.scope.note_use(hidden, Usage::Read);
        }
    }

    /// Ends the locals bound since the scope had `depth` of them.
    pub(super) fn leave_scope(&mut self, depth: usize) {
        while self.scope.depth() > depth
            && let Some((local, usage)) = self.scope.pop_local(&self.program)
        {
            self.program.locals[local].read = usage == Usage::Read;
            if usage != Usage::Read {
                self.body.unread.push((local, usage));
            }
        }
    }

    pub(super) fn report_unread(&mut self, id: LocalId, usage: Usage) {
        let local = &self.program.locals[id];
        let name = self.name(local.name);
        // An unused box is reported as one that is never moved.
        let exempt = name.starts_with('_')
            || local.kind == LocalKind::Iterator
            || self.program.is_box(local.ty);
        if exempt || local.ty == TypeId::ERROR {
            return;
        }
        let problem =
            if usage == Usage::Assigned { "assigned but never read" } else { "never used" };
        let help = match local.kind {
            LocalKind::Parameter | LocalKind::Binder => {
                format!("if that is intended, call it `_{name}`")
            }
            _ => "use it or remove it".to_owned(),
        };
        let message = format!("`{name}` is {problem}");
        self.report(Diagnostic::new(Code::Unused, local.span, message).help(help));
    }
}
