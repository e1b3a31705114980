//! Variables, elements, aliases and what pointers point to; and their addresses.

use terminac_base::{Code, Diagnostic, Space, Span};
use terminac_hir::{self as hir, ExprId, FunctionKind, TypeId};

use super::build::WORD;
use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Prefix, Use, Variable};
use crate::ik::types::Type;

impl<'a> Checker<'a, '_> {
    fn declaration(&self, Use(_, id): Use<'a>) -> Option<&'a Variable<'a>> {
        self.body.variables.get(id?)
    }

    /// For an array, this is all of it with the type of an element.
    pub(super) fn variable(&mut self, used @ Use(name, id): Use<'a>) -> Typed<'a> {
        match self.declaration(used).zip(id.and_then(|id| self.body.places.get(&id))) {
            Some((variable, &declared)) => {
                self.program.references.push((name.span, variable.name.span));
                let kind = match self.program.exprs[declared].kind {
                    hir::ExprKind::Local(local) => hir::ExprKind::Local(local),
                    hir::ExprKind::Constant(object) => hir::ExprKind::Constant(object),
                    hir::ExprKind::Deref(address) => hir::ExprKind::Deref(address),
                    _ => hir::ExprKind::Error,
                };
                Typed {
                    expr: self.add(kind, self.program.exprs[declared].ty, name.span),
                    ty: variable.ty,
                }
            }
            None => self.unknown(name),
        }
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
            let error = Diagnostic::new(
                Code::BadAccess,
                span,
                format!("this is a `{}`, not a pointer or an array", pointer.ty),
            );
            return self.fail(error.help(
                "to use a number as an address, declare a pointer: `ram ptr u8 $p = address`",
            ));
        };
        let pointer_type = self.pointer_type(space, ty);
        let base = self.cast(pointer.expr, pointer_type);
        let kind = index
            .map_or(hir::ExprKind::Deref(base), |index| hir::ExprKind::Element { base, index });
        let to = if let hir::Type::Pointer { to, .. } = self.program.types[pointer_type] {
            to
        } else {
            TypeId::ERROR
        };
        Typed { expr: self.add(kind, to, span), ty }
    }

    pub(super) fn place(&mut self, expr: &Expr<'a>) -> Typed<'a> {
        match expr.kind {
            ExprKind::Variable(used) => self.variable(used),
            ExprKind::Constant(name) if name.text.starts_with('%') => self.alias(name),
            ExprKind::Element(used, ref index) => {
                let (base, index) = (self.variable(used), self.value(index, Some(Type::U16)));
                let index = self.cast(index.expr, WORD);
                let index = self.cast(index, TypeId::USIZE);
                match self.program.type_of(base.expr) {
                    hir::Type::Array { element, .. } => Typed {
                        expr: self.add(
                            hir::ExprKind::Element { base: base.expr, index },
                            element,
                            expr.span,
                        ),
                        ..base
                    },
                    _ => self.follow(base, Some(index), expr.span),
                }
            }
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
    pub(super) fn target(&mut self, expr: &Expr<'a>) -> Typed<'a> {
        let place = self.place(expr);
        let variable = match expr.kind {
            ExprKind::Variable(used) => self.declaration(used),
            ExprKind::Element(used, _) => {
                self.declaration(used).filter(|variable| variable.len.is_some())
            }
            _ => None,
        };
        let error = |code, message| Diagnostic::new(code, expr.span, message);
        match (variable, &expr.kind) {
            _ if place.ty == Type::Error => place,
            (Some(Variable { len: Some(_), .. }), ExprKind::Variable(_)) => self.fail(
                error(Code::BadAccess, "a whole array cannot be assigned")
                    .help("assign its elements in a loop"),
            ),
            (Some(Variable { mutable: false, name, .. }), _) => self.fail(
                error(Code::Immutable, "this cannot be changed")
                    .related(name.span, "it is not declared `mut`"),
            ),
            _ if matches!(self.address_type(expr), Some(Type::Pointer(Space::Flash, _))) => {
                self.fail(error(Code::Immutable, "flash cannot be written through a pointer"))
            }
            _ => {
                if let hir::ExprKind::Local(local) = self.program.exprs[place.expr].kind {
                    self.program.locals[local].borrowed = true;
                }
                place
            }
        }
    }

    /// The type of `&operand`, if it has an address.
    pub(super) fn address_type(&mut self, operand: &Expr<'a>) -> Option<Type<'a>> {
        let ty = match operand.kind {
            ExprKind::Function(name) => {
                return self
                    .functions
                    .get(name.text)
                    .map(|(_, function)| Type::Function(function.params, function.result));
            }
            ExprKind::Element(used, _) if self.declaration(used)?.len.is_none() => {
                self.declaration(used)?.ty
            }
            ExprKind::Variable(used) | ExprKind::Element(used, _) => {
                self.declaration(used).map(|variable| Type::Pointer(variable.home, &variable.ty))?
            }
            ExprKind::Prefix(Prefix::Follow, ref pointer) => self.natural(pointer),
            _ => return None,
        };
        matches!(ty, Type::Pointer(..)).then_some(ty)
    }

    pub(super) fn address(&mut self, operand: &Expr<'a>, span: Span) -> Typed<'a> {
        let (place, ty) = match (&operand.kind, self.address_type(operand)) {
            (ExprKind::Function(name), Some(ty)) => {
                let (module, function) = self.functions[name.text];
                self.program.references.push((name.span, function.name.span));
                let function = self.declare(module, function, FunctionKind::Free);
                return Typed {
                    expr: self.add(hir::ExprKind::FunctionAddress(function), WORD, span),
                    ty,
                };
            }
            (&ExprKind::Function(name), None) => return self.unknown(name),
            (ExprKind::Constant(name), _) if name.text.starts_with('%') => {
                let error = Diagnostic::new(Code::BadAccess, span, "an alias has no `&`");
                return self
                    .fail(error.help("give a pointer the same number: `ram ptr u8 $p = address`"));
            }
            (_, ty) => (self.place(operand), ty),
        };
        let Some(ty @ Type::Pointer(space, &to)) = ty.filter(|_| place.ty != Type::Error) else {
            return self.poison(span);
        };
        let pointer = self.pointer_type(space, to);
        let address = self.add(hir::ExprKind::Borrow(place.expr), pointer, span);
        self.relabel(address, ty)
    }
}
