//! Borrowing a place, and whether a place may be changed.

use terminac_base::{Code, Diagnostic, Span, Symbol, fault};
use terminac_hir::*;

use super::Checker;
use super::scope::Usage;
use crate::termina::ast::{self, ExprKind as Syntax};

/// Why a place cannot be changed.
struct ReadOnly {
    /// The declaration that is to blame, and what to say of it.
    declaration: Option<(Span, String)>,
    help: &'static str,
}

impl Checker<'_> {
    /// Checks `&place` or `&mut place`. A slice takes its length from the `expected` type.
    pub(super) fn borrow(
        &mut self,
        mutable: bool,
        place: &ast::Expr<'_>,
        expected: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let wanted = expected.map(|ty| self.program.types[ty]);
        let target = match (place.kind, wanted) {
            (Syntax::Slice { base, lower, upper }, Some(Type::Ref { to, .. })) => {
                self.slice(base, [lower, upper], to, place.span)
            }
            (Syntax::Slice { base, lower, upper }, Some(Type::Error)) => {
                self.slice(base, [lower, upper], TypeId::ERROR, span)
            }
            _ => self.place(place, Usage::Read, "borrowed"),
        };
        let target = self.unbox(target);
        if let Type::Ref { .. } = self.program.type_of(target) {
            let message = format!("`{}` is already a reference", self.quote(place.span));
            let error = Diagnostic::new(Code::BadAccess, span, message);
            return self.fail(error.help("pass it on as it is"));
        }
        if mutable {
            self.require_mutable(target, true);
        }
        if let ExprKind::Local(local) = self.program.exprs[self.root(target)].kind {
            self.program.locals[local].borrowed = true;
        }
        let ty = self.compose(self.ty_of(target), |to| Type::Ref { mutable, to });
        self.add(ExprKind::Borrow(target), ty, span)
    }

    fn slice(
        &mut self,
        base: &ast::Expr<'_>,
        bounds: [&ast::Expr<'_>; 2],
        wanted: TypeId,
        span: Span,
    ) -> ExprId {
        let base = self.array_place(base, Usage::Read, "sliced");
        let [lower, upper] = bounds.map(|bound| self.check(bound, TypeId::USIZE));
        let Some((element, len)) = self.array_shape(base) else { return self.poison(span) };
        let count = match self.program.types[wanted] {
            Type::Array { len, .. } => len,
            Type::Error => return self.poison(span),
            _ => {
                let message = format!("expected `{}`, found a slice", self.type_name(wanted));
                return self.fail(Diagnostic::new(Code::TypeMismatch, span, message));
            }
        };
        let in_bounds = match [lower, upper].map(|bound| self.program.exprs[bound].constant) {
            [Some(lower), Some(upper)] => fault::check_slice(lower, upper, len, count),
            [None, Some(upper)] if upper > len => fault::check_slice(0, upper, len, count),
            _ => Ok(()),
        };
        if let Err((fault, values)) = in_bounds
            && !self.leave_to_run_time(&[lower, upper])
        {
            let message = fault.describe(values);
            return self.fail(Diagnostic::new(Code::ConstantOutOfBounds, span, message));
        }
        let ty = self.program.types.intern(Type::Array { element, len: count });
        self.add(ExprKind::Slice { base, lower, upper }, ty, span)
    }

    /// Reports a place that may not be assigned to or, when `lending`, borrowed with `&mut`.
    pub(super) fn require_mutable(&mut self, place: ExprId, lending: bool) {
        let Some(read_only) = self.read_only(self.root(place), lending) else { return };
        let span = self.program.exprs[place].span;
        let verb = if lending { "borrowed with `&mut`" } else { "assigned to" };
        let message = format!("`{}` cannot be {verb}", self.quote(span));
        let mut error = Diagnostic::new(Code::Immutable, span, message).help(read_only.help);
        if let Some((declared, reason)) = read_only.declaration {
            error = error.related(declared, reason);
        }
        self.report(error);
    }

    /// Says why the root of a place cannot be changed, if it cannot.
    fn read_only(&self, root: ExprId, lending: bool) -> Option<ReadOnly> {
        match self.program.exprs[root].kind {
            ExprKind::Constant(constant) => {
                let Origin { name, span, .. } = self.program.constants[constant].origin;
                Some(self.declared_as(name, span, "a constant", "copy it into a `var`"))
            }
            ExprKind::Local(local) => self.read_only_local(local),
            ExprKind::Deref(reference) => self.read_only_referent(reference, lending),
            ExprKind::This => {
                Some(ReadOnly { declaration: None, help: "assign to one of its fields" })
            }
            _ => None,
        }
    }

    fn read_only_local(&self, local: LocalId) -> Option<ReadOnly> {
        let Local { name, span, kind, ty, .. } = self.program.locals[local];
        if kind != LocalKind::Var
            && let Type::Ref { .. } = self.program.types[ty]
        {
            let help = "put `*` before it to change what it refers to";
            return Some(self.declared_as(name, span, "a reference", help));
        }
        let (what, help) = match kind {
            LocalKind::Var => return None,
            LocalKind::Let => ("declared with `let`", "declare it with `var`"),
            LocalKind::Parameter => {
                ("a parameter", "copy it into a `var`, or take a `&mut` reference")
            }
            LocalKind::Iterator => ("an iterator", "to stop a loop early, give it a `while` guard"),
            LocalKind::Binder => ("a copy of the payload", "match on `&mut` to change the payload"),
        };
        Some(self.declared_as(name, span, what, help))
    }

    fn read_only_referent(&self, reference: ExprId, lending: bool) -> Option<ReadOnly> {
        match (&self.program.exprs[reference].kind, self.program.type_of(reference)) {
            (ExprKind::This, _) => self.read_only_self(lending),
            (&ExprKind::Local(local), Type::Ref { mutable: false, .. }) => {
                let Local { name, span, .. } = self.program.locals[local];
                Some(self.declared_as(name, span, "a `&` reference", "make it a `&mut` reference"))
            }
            _ => None,
        }
    }

    fn read_only_self(&self, lending: bool) -> Option<ReadOnly> {
        let help = match self.current_receiver()? {
            Receiver::Shared => {
                "`&self` is read-only: take `&mut self`, or `&priv self` in an action"
            }
            Receiver::Private if lending => {
                "`&priv self` does not lend its fields: borrow a `var` copy, then assign it back"
            }
            Receiver::Private | Receiver::Mutable => return None,
        };
        Some(ReadOnly { declaration: None, help })
    }

    fn declared_as(&self, name: Symbol, span: Span, what: &str, help: &'static str) -> ReadOnly {
        let reason = format!("`{}` is {what}", self.name(name));
        ReadOnly { declaration: Some((span, reason)), help }
    }
}
