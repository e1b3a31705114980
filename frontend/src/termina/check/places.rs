//! Places: variables, their fields and elements, and what references refer to.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::scope::{Definition, Usage};
use super::{Checker, Variable};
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
                let message = "a slice can only be passed by reference";
                let error = Diagnostic::new(Code::BadAccess, span, message);
                self.fail(error.help(format!("pass `&{}` to a function", self.quote(span))))
            }
            _ => self.infer(expr),
        }
    }

    /// Checks something that must have a place in memory. `purpose` completes "cannot be ...".
    pub(super) fn place(&mut self, expr: &ast::Expr<'_>, usage: Usage, purpose: &str) -> ExprId {
        let value =
            if expr.untyped { self.check(expr, TypeId::ERROR) } else { self.access(expr, usage) };
        let store = "store it in a variable first";
        let (what, help) = match self.program.exprs[value].kind {
            ExprKind::Constant(constant) if !self.program.constants[constant].stored => {
                ("a `constexpr`", "declare it with `const`, or store it in a variable first")
            }
            ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::This => return value,
            ExprKind::Field { .. } | ExprKind::Index { .. } | ExprKind::Deref(_) => return value,
            ExprKind::Error if !expr.untyped => return value,
            ExprKind::Call { .. } => ("the result of a call", store),
            _ => ("a computed value", store),
        };
        let error =
            Diagnostic::new(Code::BadAccess, expr.span, format!("{what} cannot be {purpose}"));
        self.fail(error.help(help))
    }

    fn variable(&mut self, name: Name, usage: Usage) -> ExprId {
        if let Some(local) = self.scope.local(name.symbol) {
            self.program.references.push((name.span, self.program.locals[local].span));
            return self.local(local, name, usage);
        }
        if let Some(class) = self.current_class()
            && self.name(name.symbol) == "self"
        {
            self.require_not_lent(Variable::This, name);
            let to = self.program.types.intern(Type::Class(class));
            let mutable = self.current_receiver() != Some(Receiver::Shared);
            let ty = self.program.types.intern(Type::Ref { mutable, to });
            return self.add(ExprKind::This, ty, name.span);
        }
        match self.global(name, "variable or constant") {
            Some(Definition::Constant(constant)) => self.use_constant(constant, name.span),
            Some(other) => self.fail(self.not_a_value(name, other)),
            None => self.poison(name.span),
        }
    }

    fn not_a_value(&self, name: Name, found: Definition) -> Diagnostic {
        let error = self.wrong_kind(name, found, "a value");
        match found {
            Definition::Instance(_) => error.help("an instance is reached only through a port"),
            Definition::Function(_) => {
                error.help(format!("call it: `{}(...)`", self.name(name.symbol)))
            }
            _ => error,
        }
    }

    fn local(&mut self, local: LocalId, name: Name, usage: Usage) -> ExprId {
        let Local { ty, span: declared, .. } = self.program.locals[local];
        // Writing through a reference or a box reads the reference or the box.
        let indirect = matches!(self.program.types[ty], Type::Ref { .. } | Type::Box(_));
        self.scope.note_use(local, if indirect { Usage::Read } else { usage });
        self.require_not_lent(Variable::Local(local), name);
        if let Some(plain) = self.name(name.symbol).strip_prefix('_') {
            let message = format!("`_{plain}` is marked as unused");
            let error = Diagnostic::new(Code::IgnoredNameUsed, name.span, message)
                .related(declared, "by its underscore")
                .help(format!("rename it to `{plain}`"));
            self.report(error);
        }
        self.add(ExprKind::Local(local), ty, name.span)
    }

    fn require_not_lent(&mut self, variable: Variable, name: Name) {
        let Some(&(_, subject)) = self.body.lent.iter().find(|(lent, _)| *lent == variable) else {
            return;
        };
        let text = self.name(name.symbol);
        let message = format!("`{text}` cannot be used while a `match` borrows from it");
        let error = Diagnostic::new(Code::SubjectBorrowed, name.span, message)
            .related(subject, "borrowed here")
            .help("match on the value instead of a reference, or copy what you need beforehand");
        self.report(error);
    }

    fn dereference(&mut self, reference: ExprId, span: Span) -> ExprId {
        match self.program.type_of(reference) {
            Type::Ref { to, .. } => self.add(ExprKind::Deref(reference), to, span),
            Type::Error => self.poison(span),
            _ => {
                let found = self.type_name(self.ty_of(reference));
                let message = format!("`*` needs a reference, but this is `{found}`");
                self.fail(Diagnostic::new(Code::BadAccess, span, message).help("remove the `*`"))
            }
        }
    }

    /// Checks what stands before `.` or `->`, and looks through it if it is a reference or a box.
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
        let error = self.no_member(self.class_name(class), "field", name, known);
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
                self.part(ExprKind::Field { base, index }, ty, span)
            }
            None if ty == TypeId::ERROR => self.poison(span),
            None => {
                let known = fields.iter().map(|field| self.name(field.name));
                self.fail(self.no_member(&self.type_name(ty), "field", name, known))
            }
        }
    }

    /// Requires an array, and returns its element type and its length.
    pub(super) fn array_shape(&mut self, array: ExprId) -> Option<(TypeId, u64)> {
        let Expr { ty, span, .. } = self.program.exprs[array];
        match self.program.types[ty] {
            Type::Array { element, len } => return Some((element, len)),
            Type::Error => return None,
            _ => {}
        }
        let message = format!("expected an array, found `{}`", self.type_name(ty));
        self.report(Diagnostic::new(Code::BadAccess, span, message));
        None
    }

    /// Checks what stands before `[`, and looks through it if it is a reference.
    pub(super) fn array_place(
        &mut self,
        base: &ast::Expr<'_>,
        usage: Usage,
        purpose: &str,
    ) -> ExprId {
        let array = self.place(base, usage, purpose);
        match self.program.type_of(array) {
            Type::Ref { .. } => self.dereference(array, base.span),
            _ => array,
        }
    }

    fn index(
        &mut self,
        base: &ast::Expr<'_>,
        index: &ast::Expr<'_>,
        usage: Usage,
        span: Span,
    ) -> ExprId {
        let array = self.array_place(base, usage, "indexed");
        let index = self.check(index, TypeId::USIZE);
        let Some((element, len)) = self.array_shape(array) else { return self.poison(span) };
        if !self.require_in_bounds(index, len) {
            return self.poison(span);
        }
        self.part(ExprKind::Index { base: array, index }, element, span)
    }

    /// Reports a constant index that is too large. Returns whether the index passes.
    pub(super) fn require_in_bounds(&mut self, index: ExprId, len: u64) -> bool {
        let Expr { constant, span, .. } = self.program.exprs[index];
        if let Some(at) = constant
            && at >= len
            && !self.leave_to_run_time(&[index])
        {
            let message =
                format!("index {at} is outside an array of {}", wording::count(len, "element"));
            let help = len.checked_sub(1).map(|last| format!("the last index is {last}"));
            self.report(Diagnostic::new(Code::ConstantOutOfBounds, span, message).maybe_help(help));
            return false;
        }
        true
    }

    /// Whether a place is a `loc` field of `self`, or a part of one.
    pub(super) fn is_located(&self, mut place: ExprId) -> bool {
        loop {
            place = match self.program.exprs[place].kind {
                ExprKind::Field { base, index } => {
                    if let Type::Class(class) = self.program.type_of(base) {
                        let field = &self.program.classes[class].fields[index as usize];
                        return matches!(field.kind, FieldKind::Located(_));
                    }
                    base
                }
                ExprKind::Index { base, .. } => base,
                _ => return false,
            };
        }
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
}
