//! Finding the variant that a name stands for, and building one.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::Checker;
use super::generics::Generic;
use super::scope::Definition;
use crate::termina::ast::{self, Name, VariantPath};

impl Checker<'_> {
    pub(super) fn variant_literal(
        &mut self,
        path: &VariantPath,
        values: &[&ast::Expr<'_>],
        ty: TypeId,
        span: Span,
    ) -> ExprId {
        if let Some(variant) = self.variant_of(path, ty) {
            let types = self.payload_types(ty, variant);
            if types.len() == values.len() {
                let payload = values
                    .iter()
                    .zip(types)
                    .map(|(value, ty)| self.right_side(value, ty))
                    .collect();
                return self.add(ExprKind::Variant { variant, payload }, ty, span);
            }
            self.report(self.payload_count(ty, variant, values.len(), span));
        }
        self.discard(values.iter().copied());
        self.poison(span)
    }

    pub(super) fn payload_types(&self, ty: TypeId, variant: u32) -> Vec<TypeId> {
        self.program.variants(ty).unwrap_or_default()[variant as usize].payload.clone()
    }

    /// Words the error for a variant that is given the wrong number of values.
    pub(super) fn payload_count(
        &self,
        ty: TypeId,
        variant: u32,
        given: usize,
        span: Span,
    ) -> Diagnostic {
        let declared = &self.program.variants(ty).unwrap_or_default()[variant as usize];
        let carried = wording::count(declared.payload.len(), "value");
        let message = format!("`{}` carries {carried}, not {given}", self.name(declared.name));
        let error = Diagnostic::new(Code::ArgumentCount, span, message);
        if self.generic_of(ty).is_some() {
            error
        } else {
            error.related(declared.span, "declared here")
        }
    }

    /// The number of the variant that a path names, which has to be a variant of `ty`.
    pub(super) fn variant_of(&mut self, path: &VariantPath, ty: TypeId) -> Option<u32> {
        match path.qualifier {
            Some(qualifier) => self.qualified_variant(qualifier, path.name, ty),
            None => self.lone_variant(path.name, ty),
        }
    }

    fn qualified_variant(&mut self, qualifier: Name, name: Name, ty: TypeId) -> Option<u32> {
        let text = self.name(name.symbol);
        if let Some(generic) = Generic::with_variant(text)
            && self.builtin_name(qualifier, &[]) == Some(generic.name())
        {
            let message = "a built-in variant has no qualifier";
            let error = Diagnostic::new(Code::ForeignSyntax, qualifier.span, message);
            self.report(error.help(format!("write just `{text}`")));
            return None;
        }
        match self.global(qualifier, "enum")? {
            Definition::Type(TypeId::ERROR) => {}
            Definition::Type(named) if named == ty => return self.variant_named(name, ty),
            Definition::Type(named) => {
                self.report_other_enum(&self.type_name(named), ty, qualifier.span.to(name.span))
            }
            other => self.report(self.wrong_kind(qualifier, other, "an enum")),
        }
        None
    }

    /// Only the variants of the generic enums are written without their enum.
    fn lone_variant(&mut self, name: Name, ty: TypeId) -> Option<u32> {
        let text = self.name(name.symbol);
        let expected = self.generic_of(ty);
        if let Some(owner) = Generic::with_variant(text)
            && expected != Some(owner)
        {
            self.report_other_enum(owner.name(), ty, name.span);
            return None;
        }
        if expected.is_some() {
            return self.variant_named(name, ty);
        }
        if ty != TypeId::ERROR {
            let help = format!("write `{}::{text}`", self.type_name(ty));
            let message = "this variant needs the name of its enum";
            self.report(Diagnostic::new(Code::Syntax, name.span, message).help(help));
        }
        None
    }

    fn report_other_enum(&mut self, owner: &str, expected: TypeId, span: Span) {
        if expected != TypeId::ERROR {
            let expected = self.type_name(expected);
            let message = format!("expected `{expected}`, found a variant of `{owner}`");
            self.report(Diagnostic::new(Code::TypeMismatch, span, message));
        }
    }

    pub(super) fn variant_named(&mut self, name: Name, ty: TypeId) -> Option<u32> {
        let variants = self.program.variants(ty).unwrap_or_default();
        let Some(index) = variants.iter().position(|variant| variant.name == name.symbol) else {
            let known = variants.iter().map(|variant| self.name(variant.name));
            self.report(self.no_member(&self.type_name(ty), "variant", name, known));
            return None;
        };
        // A generic enum has no declaration that an editor could show.
        if self.generic_of(ty).is_none() {
            self.program.references.push((name.span, variants[index].span));
        }
        Some(index as u32)
    }
}
