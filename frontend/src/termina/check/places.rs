//! Names, fields, elements and references: what can be read, assigned to and borrowed.

use terminac_base::{Code, Diagnostic, Span, Symbol, fault, wording};
use terminac_hir::*;

use super::Checker;
use super::scope::{Definition, Usage};
use crate::termina::ast::{self, ExprKind as Syntax, Name};

impl Checker<'_> {
    /// Checks something that names a value. `usage` is what happens to the variable at its root.
    pub(super) fn access(&mut self, expr: &ast::Expr<'_>, usage: Usage) -> ExprId {
        let span = expr.span;
        match expr.kind {
            Syntax::Name(symbol) => self.variable(Name { symbol, span }, usage),
            Syntax::Field { base, name, arrow } => {
                let base = self.field_base(base, arrow, usage);
                self.field(base, name, span)
            }
            Syntax::Index { base, index } => self.index(base, index, usage, span),
            Syntax::Deref(reference) => {
                let reference = self.place(reference, Usage::Read, "dereferenced");
                self.dereference(reference, span)
            }
            Syntax::Slice { base, lower, upper } => {
                self.discard([base, lower, upper]);
                let error = Diagnostic::new(
                    Code::BadAccess,
                    span,
                    "a slice can only be passed by reference",
                );
                self.fail(error.help(format!("pass `&{}` to a function", self.quote(span))))
            }
            _ => self.infer(expr),
        }
    }

    /// Checks something that must have a place in memory. `purpose` completes "cannot be ...".
    pub(super) fn place(&mut self, expr: &ast::Expr<'_>, usage: Usage, purpose: &str) -> ExprId {
        let value =
            if expr.untyped { self.check(expr, TypeId::ERROR) } else { self.access(expr, usage) };
        let what = match self.program.exprs[value].kind {
            ExprKind::Constant(constant) if !self.program.constants[constant].stored => {
                "a `constexpr`"
            }
            ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::This => return value,
            ExprKind::Field { .. } | ExprKind::Index { .. } | ExprKind::Deref(_) => return value,
            ExprKind::Error if !expr.untyped => return value,
            ExprKind::Call { .. } => "the result of a call",
            _ => "a computed value",
        };
        let error =
            Diagnostic::new(Code::BadAccess, expr.span, format!("{what} cannot be {purpose}"));
        self.fail(error.help("store it in a variable first"))
    }

    pub(super) fn current_class(&self) -> Option<ClassId> {
        match self.program.functions[self.body.function?].kind {
            FunctionKind::Member { class, .. } => Some(class),
            _ => None,
        }
    }

    pub(super) fn current_receiver(&self) -> Option<Receiver> {
        self.program.functions[self.body.function?].receiver()
    }

    fn variable(&mut self, name: Name, usage: Usage) -> ExprId {
        if let Some(local) = self.scope.local(name.symbol) {
            self.program.references.push((name.span, self.program.locals[local].span));
            return self.local(local, name, usage);
        }
        if let Some(class) = self.current_class().filter(|_| self.name(name.symbol) == "self") {
            self.require_not_lent(None, name);
            let to = self.program.types.intern(Type::Class(class));
            let mutable = self.current_receiver() != Some(Receiver::Shared);
            let ty = self.program.types.intern(Type::Ref { mutable, to });
            return self.add(ExprKind::This, ty, name.span);
        }
        match self.global(name, "variable or constant") {
            Some(Definition::Constant(constant)) => self.use_constant(constant, name.span),
            Some(other) => {
                let help = match other {
                    Definition::Instance(_) => {
                        Some("an instance is reached only through a port".to_owned())
                    }
                    Definition::Function(_) => {
                        Some(format!("call it: `{}(...)`", self.name(name.symbol)))
                    }
                    _ => None,
                };
                self.fail(self.wrong_kind(name, other, "a value").maybe_help(help))
            }
            None => self.poison(name.span),
        }
    }

    fn local(&mut self, local: LocalId, name: Name, usage: Usage) -> ExprId {
        let Local { ty, span: declared, .. } = self.program.locals[local];
        // Writing through a reference or a box reads the reference or the box.
        let indirect = matches!(self.program.types[ty], Type::Ref { .. } | Type::Box(_));
        self.scope.note_use(local, if indirect { Usage::Read } else { usage });
        self.require_not_lent(Some(local), name);
        if let Some(plain) = self.name(name.symbol).strip_prefix('_') {
            let error = Diagnostic::new(
                Code::IgnoredNameUsed,
                name.span,
                format!("`_{plain}` is marked as unused"),
            );
            self.report(
                error
                    .related(declared, "by its underscore")
                    .help(format!("rename it to `{plain}`")),
            );
        }
        self.add(ExprKind::Local(local), ty, name.span)
    }

    fn require_not_lent(&mut self, variable: Option<LocalId>, name: Name) {
        if let Some(&(_, subject)) = self.body.lent.iter().find(|(lent, _)| *lent == variable) {
            let message = format!(
                "`{}` cannot be used while a `match` borrows from it",
                self.name(name.symbol)
            );
            let error = Diagnostic::new(Code::SubjectBorrowed, name.span, message)
                .related(subject, "borrowed here");
            self.report(error.help(
                "match on the value instead of a reference, or copy what you need beforehand",
            ));
        }
    }

    fn dereference(&mut self, reference: ExprId, span: Span) -> ExprId {
        match self.program.type_of(reference) {
            Type::Ref { to, .. } => self.add(ExprKind::Deref(reference), to, span),
            Type::Error => self.poison(span),
            _ => {
                let message = format!(
                    "`*` needs a reference, but this is `{}`",
                    self.type_name(self.ty_of(reference))
                );
                self.fail(Diagnostic::new(Code::BadAccess, span, message).help("remove the `*`"))
            }
        }
    }

    /// What stands before `.` or `->`, with the reference or box looked through.
    pub(super) fn field_base(&mut self, base: &ast::Expr<'_>, arrow: bool, usage: Usage) -> ExprId {
        let value = self.place(base, usage, "selected from");
        let ty = self.ty_of(value);
        let is_reference = matches!(self.program.types[ty], Type::Ref { .. });
        if is_reference != arrow && ty != TypeId::ERROR {
            let (is, sign) = if is_reference { ("is", "->") } else { ("is not", ".") };
            let text = self.quote(base.span);
            let error =
                Diagnostic::new(Code::BadAccess, base.span, format!("`{text}` {is} a reference"));
            self.report(error.help(format!("write `{text}{sign}`")));
        }
        if is_reference { self.dereference(value, base.span) } else { self.unbox(value) }
    }

    pub(super) fn no_member<'n>(
        &self,
        owner: &str,
        noun: &str,
        name: Name,
        known: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        let (text, known) = (self.name(name.symbol), known.collect::<Vec<_>>());
        let help = wording::did_you_mean(text, known.iter().copied()).or_else(|| {
            (!known.is_empty()).then(|| format!("it has {}", wording::quoted_list(known)))
        });
        Diagnostic::new(Code::UnknownMember, name.span, format!("`{owner}` has no {noun} `{text}`"))
            .maybe_help(help)
    }

    /// Finds a field of the class of `self`, and notes that it is used.
    pub(super) fn class_field(&mut self, class: ClassId, name: Name) -> Option<(u32, FieldKind)> {
        let fields = &self.program.classes[class].fields;
        if let Some((index, field)) = (0..).zip(fields).find(|(_, field)| field.name == name.symbol)
        {
            self.program.references.push((name.span, field.span));
            self.body.fields_used.insert(index);
            return Some((index, field.kind));
        }
        let known = fields.iter().map(|field| self.name(field.name));
        let error = self.no_member(
            self.name(self.program.classes[class].origin.name),
            "field",
            name,
            known,
        );
        self.body.misspelt = true;
        if !self.broken_classes.contains(&class) {
            self.report(error);
        }
        None
    }

    fn field(&mut self, base: ExprId, name: Name, span: Span) -> ExprId {
        let ty = self.ty_of(base);
        if let Type::Class(class) = self.program.types[ty] {
            return match self.class_field(class, name) {
                Some((index, FieldKind::Data(ty) | FieldKind::Located(ty))) => {
                    self.add(ExprKind::Field { base, index }, ty, span)
                }
                Some(_) => {
                    let message = format!("`{}` is a port, not a value", self.name(name.symbol));
                    self.fail(Diagnostic::new(Code::BadAccess, span, message))
                }
                None => self.poison(span),
            };
        }
        let fields = self.program.fields(ty).unwrap_or_default();
        match (0..).zip(fields).find(|(_, field)| field.name == name.symbol) {
            Some((index, &Field { ty, span: declared, .. })) => {
                self.program.references.push((name.span, declared));
                self.add(ExprKind::Field { base, index }, ty, span)
            }
            None if ty == TypeId::ERROR => self.poison(span),
            None => {
                let known = fields.iter().map(|field| self.name(field.name));
                self.fail(self.no_member(&self.type_name(ty), "field", name, known))
            }
        }
    }

    fn array_shape(&mut self, array: ExprId) -> Option<(TypeId, u64)> {
        let Expr { ty, span, .. } = self.program.exprs[array];
        match self.program.types[ty] {
            Type::Array { element, len } => return Some((element, len)),
            Type::Error => {}
            other => {
                let help = matches!(other, Type::Ref { .. })
                    .then(|| format!("slice `(*{})`", self.quote(span)));
                let message = format!("expected an array, found `{}`", self.type_name(ty));
                self.report(Diagnostic::new(Code::BadAccess, span, message).maybe_help(help));
            }
        }
        None
    }

    fn index(
        &mut self,
        base: &ast::Expr<'_>,
        index: &ast::Expr<'_>,
        usage: Usage,
        span: Span,
    ) -> ExprId {
        let mut array = self.place(base, usage, "indexed");
        if let Type::Ref { .. } = self.program.type_of(array) {
            array = self.dereference(array, base.span);
        }
        let index = self.check(index, TypeId::USIZE);
        let Some((element, len)) = self.array_shape(array) else { return self.poison(span) };
        self.require_in_bounds(index, len);
        self.add(ExprKind::Index { base: array, index }, element, span)
    }

    pub(super) fn require_in_bounds(&mut self, index: ExprId, len: u64) {
        let Expr { constant, span, .. } = self.program.exprs[index];
        if let Some(at) = constant.filter(|&at| at >= len) {
            let message =
                format!("index {at} is outside an array of {}", wording::count(len, "element"));
            let help = len.checked_sub(1).map(|last| format!("the last index is {last}"));
            self.report(Diagnostic::new(Code::ConstantOutOfBounds, span, message).maybe_help(help));
        }
    }

    /// `&place` or `&mut place`. A slice takes its length from the `expected` reference type.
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
            return self
                .fail(Diagnostic::new(Code::BadAccess, span, message).help("pass it on as it is"));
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
        let base = self.place(base, Usage::Read, "sliced");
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
        let problem = match (self.program.exprs[lower].constant, self.program.exprs[upper].constant)
        {
            (Some(lower), Some(upper)) => fault::check_slice(lower, upper, len, count).err(),
            (None, Some(upper)) if upper > len => fault::check_slice(0, upper, len, count).err(),
            _ => None,
        };
        if let Some((fault, values)) = problem {
            return self.fail(Diagnostic::new(
                Code::ConstantOutOfBounds,
                span,
                fault.describe(values),
            ));
        }
        let ty = self.program.types.intern(Type::Array { element, len: count });
        self.add(ExprKind::Slice { base, lower, upper }, ty, span)
    }

    /// The variable, constant or dereference that a place is a part of.
    pub(super) fn root(&self, mut place: ExprId) -> ExprId {
        while let ExprKind::Field { base, .. }
        | ExprKind::Index { base, .. }
        | ExprKind::Slice { base, .. } = self.program.exprs[place].kind
        {
            place = base;
        }
        place
    }

    /// Reports a place that may not be assigned to or, when `lending`, borrowed with `&mut`.
    pub(super) fn require_mutable(&mut self, place: ExprId, lending: bool) {
        let declaration = |name: Symbol, span: Span, what: &str| {
            Some((span, format!("`{}` is {what}", self.name(name))))
        };
        let (reason, help) = match self.program.exprs[self.root(place)].kind {
            ExprKind::Constant(constant) => {
                let origin = &self.program.constants[constant].origin;
                (declaration(origin.name, origin.span, "a constant"), "copy it into a `var`")
            }
            ExprKind::Local(local) => {
                let Local { name, span, kind, ty, .. } = self.program.locals[local];
                let (what, help) = match kind {
                    LocalKind::Var => return,
                    _ if matches!(self.program.types[ty], Type::Ref { .. }) => {
                        ("a reference", "put `*` before it to change what it refers to")
                    }
                    LocalKind::Let => ("declared with `let`", "declare it with `var`"),
                    LocalKind::Parameter => {
                        ("a parameter", "copy it into a `var`, or take a `&mut` reference")
                    }
                    LocalKind::Iterator => {
                        ("an iterator", "to stop a loop early, give it a `while` guard")
                    }
                    LocalKind::Binder => {
                        ("a copy of the payload", "match on `&mut` to change the payload")
                    }
                };
                (declaration(name, span, what), help)
            }
            ExprKind::Deref(reference) => {
                match (&self.program.exprs[reference].kind, self.program.type_of(reference)) {
                    (ExprKind::This, _) => match self.current_receiver() {
                        Some(Receiver::Shared) => (
                            None,
                            "`&self` is read-only: take `&mut self`, or `&priv self` in an action",
                        ),
                        Some(Receiver::Private) if lending => (
                            None,
                            "`&priv self` does not lend its fields: borrow a `var` copy, then assign it back",
                        ),
                        _ => return,
                    },
                    (&ExprKind::Local(local), Type::Ref { mutable: false, .. }) => {
                        let Local { name, span, .. } = self.program.locals[local];
                        (declaration(name, span, "a `&` reference"), "make it a `&mut` reference")
                    }
                    _ => return,
                }
            }
            ExprKind::This => (None, "assign to one of its fields"),
            _ => return,
        };
        let span = self.program.exprs[place].span;
        let verb = if lending { "borrowed with `&mut`" } else { "assigned to" };
        let mut error = Diagnostic::new(
            Code::Immutable,
            span,
            format!("`{}` cannot be {verb}", self.quote(span)),
        );
        if let Some((declared, reason)) = reason {
            error = error.related(declared, reason);
        }
        self.report(error.help(help));
    }
}
