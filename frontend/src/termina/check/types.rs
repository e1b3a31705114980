//! From a type as it is written to a type of the program.

use terminac_base::Span;
use terminac_hir::*;

use super::Checker;
use super::generics::Generic;
use super::names::TYPE;
use super::scope::Definition;
use super::sites::Site;
use crate::termina::ast::{self, Name, TypeArgument, TypeKind};

impl Checker<'_> {
    /// Resolves a type, and requires that it may be written at `site`.
    pub(super) fn resolve(&mut self, ty: &ast::Type<'_>, site: Site) -> TypeId {
        let resolved = self.resolve_anywhere(ty, site);
        if self.allowed(resolved, site) {
            return resolved;
        }
        self.report(self.not_allowed(resolved, site, ty.span));
        TypeId::ERROR
    }

    /// Does as [`Self::resolve`], but gives `None` in place of the error type.
    pub(super) fn try_resolve(&mut self, ty: &ast::Type<'_>, site: Site) -> Option<TypeId> {
        match self.resolve(ty, site) {
            TypeId::ERROR => None,
            resolved => Some(resolved),
        }
    }

    /// Interns a type built on `part`, unless that is in error.
    pub(super) fn compose(&mut self, part: TypeId, build: impl FnOnce(TypeId) -> Type) -> TypeId {
        if part == TypeId::ERROR { part } else { self.program.types.intern(build(part)) }
    }

    /// Resolves a type without judging where it stands. `site` is only for the wording of errors.
    fn resolve_anywhere(&mut self, ty: &ast::Type<'_>, site: Site) -> TypeId {
        match ty.kind {
            TypeKind::Error => TypeId::ERROR,
            TypeKind::Unit => TypeId::UNIT,
            TypeKind::Scalar(scalar) => TypeId::of(scalar),
            TypeKind::Named { name, arguments } => self.named_type(name, arguments, ty.span, site),
            TypeKind::Array { element, len } => {
                let element = self.resolve(element, Site::Stored);
                let len = self.length(len);
                self.array_type(element, len, ty.span)
            }
            TypeKind::Ref { mutable, to } => {
                let to = self.resolve(to, Site::Referent);
                self.compose(to, |to| Type::Ref { mutable, to })
            }
            TypeKind::Box(held) => {
                let held = self.resolve(held, Site::Argument);
                self.compose(held, Type::Box)
            }
            TypeKind::Loc(_) | TypeKind::Access(_) | TypeKind::Out(_) | TypeKind::Input { .. } => {
                let help = "ports and `loc` are only for the fields of a class";
                self.misplaced_type(ty.span, site, help)
            }
        }
    }

    fn named_type(
        &mut self,
        name: Name,
        arguments: &[TypeArgument<'_>],
        span: Span,
        site: Site,
    ) -> TypeId {
        if let Some(builtin) = self.builtin_name(name, arguments) {
            if let Some(generic) = Generic::from_name(builtin) {
                return self.generic_type(generic, arguments, span).unwrap_or(TypeId::ERROR);
            }
            let help = "this is a type for an instance, or for an `access` port";
            return self.misplaced_type(span, site, help);
        }
        let Some(definition) = self.global(name, TYPE) else { return TypeId::ERROR };
        match definition {
            Definition::Type(ty) => {
                if self.type_arguments::<0>(arguments, span).is_some() {
                    ty
                } else {
                    TypeId::ERROR
                }
            }
            Definition::Class(_) | Definition::Interface(_) => {
                let help = "objects are reached through a port: `name : access Interface;`";
                self.misplaced_type(span, site, help)
            }
            other => {
                self.report(self.wrong_kind(name, other, "a type"));
                TypeId::ERROR
            }
        }
    }
}
