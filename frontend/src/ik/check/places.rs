//! Variables, elements, aliases and what pointers point to; and their addresses.

use terminac_base::{Code, Diagnostic, Space, Span};
use terminac_hir::{self as hir, ExprId, FunctionKind, TypeId};

use super::build::WORD;
use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Name, Prefix, Use, Variable};
use crate::ik::types::Type;

impl<'a> Checker<'a, '_> {
    pub(super) fn declaration(&self, Use(_, id): Use<'a>) -> Option<&'a Variable<'a>> {
        self.body.variables.get(id?)
    }

    /// The place of a variable. For an array it is the whole array, but with an element's ik type.
    pub(super) fn variable(&mut self, Use(name, id): Use<'a>) -> Typed<'a> {
        let Some(id) = id else { return self.unknown(name) };
        let Some(&declared) = self.body.places.get(&id) else { return self.unknown(name) };
        let variable = &self.body.variables[id];
        self.program.references.push((name.span, variable.name.span));
        // The declaration's node is copied, so that this use has its own span.
        let kind = match self.program.exprs[declared].kind {
            hir::ExprKind::Local(local) => hir::ExprKind::Local(local),
            hir::ExprKind::Constant(object) => hir::ExprKind::Constant(object),
            hir::ExprKind::Deref(address) => hir::ExprKind::Deref(address),
            _ => hir::ExprKind::Error,
        };
        let expr = self.add(kind, self.program.exprs[declared].ty, name.span);
        Typed { expr, ty: variable.ty }
    }

    /// What a pointer points to, or with an index, an element of the run that it starts.
    pub(super) fn follow(
        &mut self,
        pointer: Typed<'a>,
        index: Option<ExprId>,
        span: Span,
    ) -> Typed<'a> {
        let Type::Pointer(space, &ty) = pointer.ty else {
            if pointer.ty == Type::Error {
                return pointer;
            }
            let message = format!("this is a `{}`, not a pointer or an array", pointer.ty);
            let help = "to use a number as an address, declare a pointer: \
                        `ram ptr u8 $p = address`";
            return self.fail(Diagnostic::new(Code::BadAccess, span, message).help(help));
        };
        let pointer_type = self.pointer_type(space, ty);
        let base = self.cast(pointer.expr, pointer_type);
        let kind = match index {
            Some(index) => hir::ExprKind::Element { base, index },
            None => hir::ExprKind::Deref(base),
        };
        let to = match self.program.types[pointer_type] {
            hir::Type::Pointer { to, .. } => to,
            _ => TypeId::ERROR,
        };
        Typed { expr: self.add(kind, to, span), ty }
    }

    pub(super) fn place(&mut self, expr: &Expr<'a>) -> Typed<'a> {
        match expr.kind {
            ExprKind::Variable(used) => self.variable(used),
            ExprKind::Constant(name) if name.is_alias() => self.alias(name),
            ExprKind::Element(used, ref index) => self.element(used, index, expr.span),
            ExprKind::Prefix(Prefix::Follow, ref operand) => {
                let pointer = self.value(operand, None);
                self.follow(pointer, None, expr.span)
            }
            _ => {
                let error =
                    Diagnostic::new(Code::BadAccess, expr.span, "this is a value, not a place");
                self.fail(error.help("a place is a variable, an element, an alias or `*pointer`"))
            }
        }
    }

    /// A place that is about to be assigned.
    fn element(&mut self, used: Use<'a>, index: &Expr<'a>, span: Span) -> Typed<'a> {
        let base = self.variable(used);
        let index = self.value(index, Some(Type::U16));
        let index = self.cast(index.expr, WORD);
        let index = self.cast(index, TypeId::USIZE);
        let hir::Type::Array { element, .. } = self.program.type_of(base.expr) else {
            return self.follow(base, Some(index), span);
        };
        let expr = self.add(hir::ExprKind::Element { base: base.expr, index }, element, span);
        Typed { expr, ty: base.ty }
    }

    /// Checks a place that is about to be assigned.
    pub(super) fn target(&mut self, expr: &Expr<'a>) -> Typed<'a> {
        let place = self.place(expr);
        if place.ty == Type::Error {
            return place;
        }
        if let Some(error) = self.refuse_assignment(expr) {
            return self.fail(error);
        }
        if let hir::ExprKind::Local(local) = self.program.exprs[place.expr].kind {
            self.program.locals[local].borrowed = true;
        }
        place
    }

    /// Says why a place cannot be assigned, if it cannot.
    fn refuse_assignment(&mut self, place: &Expr<'a>) -> Option<Diagnostic> {
        let error = |code, message| Diagnostic::new(code, place.span, message);
        // An element of a pointer is no part of that variable, so its `mut` does not count.
        let variable = match place.kind {
            ExprKind::Variable(used) => self.declaration(used),
            ExprKind::Element(used, _) => self.declaration(used).filter(|array| array.is_array()),
            _ => None,
        };
        if let Some(variable) = variable {
            if variable.is_array()
                && let ExprKind::Variable(_) = place.kind
            {
                let error = error(Code::BadAccess, "a whole array cannot be assigned");
                return Some(error.help("assign its elements in a loop"));
            }
            if !variable.mutable {
                let error = error(Code::Immutable, "this cannot be changed");
                return Some(error.related(variable.name.span, "it is not declared `mut`"));
            }
        }
        if let Some(Type::Pointer(Space::Flash, _)) = self.address_type(place) {
            return Some(error(Code::Immutable, "flash cannot be written through a pointer"));
        }
        None
    }

    /// The type of `&operand`, if it has an address.
    pub(super) fn address_type(&mut self, operand: &Expr<'a>) -> Option<Type<'a>> {
        let ty = match operand.kind {
            ExprKind::Function(name) => {
                let (_, function) = self.functions.get(name.text)?;
                return Some(Type::Function(function.params, function.result));
            }
            ExprKind::Element(used, _) if !self.declaration(used)?.is_array() => {
                self.declaration(used)?.ty
            }
            ExprKind::Variable(used) | ExprKind::Element(used, _) => {
                let variable = self.declaration(used)?;
                Type::Pointer(variable.home, &variable.ty)
            }
            ExprKind::Prefix(Prefix::Follow, ref pointer) => self.natural(pointer),
            _ => return None,
        };
        if let Type::Pointer(..) = ty { Some(ty) } else { None }
    }

    /// Checks `&operand`.
    pub(super) fn address(&mut self, operand: &Expr<'a>, span: Span) -> Typed<'a> {
        match operand.kind {
            ExprKind::Function(name) => return self.function_address(name, span),
            ExprKind::Constant(name) if name.is_alias() => {
                let error = Diagnostic::new(Code::BadAccess, span, "an alias has no `&`");
                let help = "give a pointer the same number: `ram ptr u8 $p = address`";
                return self.fail(error.help(help));
            }
            _ => {}
        }
        let ty = self.address_type(operand);
        let place = self.place(operand);
        if place.ty == Type::Error {
            return self.poison(span);
        }
        let Some(ty @ Type::Pointer(space, &to)) = ty else { return self.poison(span) };
        let pointer = self.pointer_type(space, to);
        let address = self.add(hir::ExprKind::Borrow(place.expr), pointer, span);
        self.relabel(address, ty)
    }

    fn function_address(&mut self, name: Name<'a>, span: Span) -> Typed<'a> {
        let Some(&(module, function)) = self.functions.get(name.text) else {
            return self.unknown(name);
        };
        self.program.references.push((name.span, function.name.span));
        let id = self.declare(module, function, FunctionKind::Free);
        let expr = self.add(hir::ExprKind::FunctionAddress(id), WORD, span);
        Typed { expr, ty: Type::Function(function.params, function.result) }
    }
}
