//! Struct literals, arrays, strings and variants. They are not values: each may only be the whole
//! right side of a declaration or assignment, or sit directly inside another.

use terminac_base::{Code, Diagnostic, Scalar, Span, Symbol, wording};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::types::{Generic, Site};
use crate::termina::ast::{self, ExprKind as Syntax, FieldInit, Link, Name, VariantPath};

impl Checker<'_> {
    /// Checks what is stored into a place of type `ty`.
    pub(super) fn right_side(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        if expr.kind.is_initializer() {
            return self.initializer(expr, ty);
        }
        let value = self.check(expr, ty);
        let help = match (&self.program.exprs[value].kind, self.program.type_of(value)) {
            (&ExprKind::Constant(constant), _) if !self.program.constants[constant].stored => {
                return value;
            }
            (_, Type::Array { .. }) => {
                "copy the elements in a `for` loop, or keep the array in a struct"
            }
            _ if self.program.is_optional_box(self.ty_of(value)) => "take the box out with `match`",
            _ => return value,
        };
        let message = format!("`{}` cannot be copied", self.type_name(ty));
        self.fail(Diagnostic::new(Code::NotCopyable, expr.span, message).help(help))
    }

    pub(super) fn misplaced_initializer(
        &mut self,
        expr: &ast::Expr<'_>,
        expected: Option<TypeId>,
    ) -> ExprId {
        let (ty, borrow) = match expected.map(|ty| (ty, self.program.types[ty])) {
            Some((_, Type::Ref { to, .. })) => (self.type_name(to), "&"),
            Some((ty, _)) => (self.type_name(ty), ""),
            None => ("Type".to_owned(), ""),
        };
        let help = format!(
            "write `let value : {ty} = {};` first, then use `{borrow}value`",
            self.quote(expr.span)
        );
        self.initializer(expr, TypeId::ERROR);
        let message = format!("{} can only be stored, not used as a value", noun(expr));
        self.fail(Diagnostic::new(Code::MisplacedInitializer, expr.span, message).help(help))
    }

    pub(super) fn initializer(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        let span = expr.span;
        let kind = match (expr.kind, self.program.types[ty]) {
            (Syntax::Text(bytes), Type::Array { element, len })
                if element == TypeId::of(Scalar::Char) =>
            {
                if bytes.len() as u64 > len {
                    let message = format!(
                        "this string has {} characters, but the array holds {len}",
                        bytes.len()
                    );
                    self.report(Diagnostic::new(Code::WrongLength, span, message));
                }
                Some(ExprKind::Text(bytes.into()))
            }
            (Syntax::List(elements), Type::Array { element, len }) => {
                self.require_length(elements.len() as u64, len, span);
                Some(ExprKind::List(
                    elements.iter().map(|value| self.right_side(value, element)).collect(),
                ))
            }
            (Syntax::Fill { element: value, len: count }, Type::Array { element, len }) => {
                if let Some(count) = self.length(count) {
                    self.require_length(count, len, span);
                }
                Some(ExprKind::Fill(self.right_side(value, element)))
            }
            (Syntax::Struct { fields, ty: written }, _) if self.program.fields(ty).is_some() => {
                self.require_written_type(written, ty);
                Some(self.struct_literal(fields, ty, span))
            }
            (Syntax::Variant { path, payload }, _) => self.variant_literal(path, payload, ty, span),
            (kind, expected) => {
                if expected != Type::Error {
                    let message =
                        format!("expected `{}`, found {}", self.type_name(ty), noun(expr));
                    self.report(Diagnostic::new(Code::TypeMismatch, span, message));
                }
                match kind {
                    Syntax::List(elements) => self.discard(elements.iter().copied()),
                    Syntax::Fill { element, len } => self.discard([element, len]),
                    Syntax::Struct { fields, .. } => self.discard_fields(fields),
                    _ => {}
                }
                None
            }
        };
        match kind {
            Some(kind) => self.add(kind, ty, span),
            None => self.poison(span),
        }
    }

    pub(super) fn discard_fields(&mut self, fields: &[FieldInit<'_>]) {
        let values =
            fields.iter().filter(|field| matches!(field.link, Link::Value | Link::Address));
        self.discard(values.map(|field| field.value));
    }

    fn require_length(&mut self, given: u64, len: u64, span: Span) {
        if given != len {
            let message = format!("expected {}, found {given}", wording::count(len, "element"));
            self.report(Diagnostic::new(Code::WrongLength, span, message));
        }
    }

    fn require_written_type(&mut self, written: Option<&ast::Type<'_>>, expected: TypeId) {
        let Some(written) = written else { return };
        let ty = self.resolve(written, Site::Anywhere);
        if ty != expected && ty != TypeId::ERROR {
            self.report(self.mismatch(written.span, expected, ty));
        }
    }

    /// Pairs each written field with its number, reporting those unknown, repeated or left out.
    pub(super) fn match_fields<'f, 't>(
        &mut self,
        owner: &str,
        declared: &[Symbol],
        written: &'f [FieldInit<'t>],
        span: Span,
    ) -> Vec<(u32, &'f FieldInit<'t>)> {
        let mut given: Vec<Option<Span>> = vec![None; declared.len()];
        let mut matched = Vec::with_capacity(written.len());
        let mut misspelt = false;
        for (at, field) in written.iter().enumerate() {
            let in_order = declared.get(at) == Some(&field.name.symbol);
            let index = if in_order {
                Some(at)
            } else {
                declared.iter().position(|&name| name == field.name.symbol)
            };
            let error = match index.map(|index| (index, given[index])) {
                Some((index, None)) => {
                    given[index] = Some(field.name.span);
                    matched.push((index as u32, field));
                    continue;
                }
                Some((_, Some(first))) => self.defined_twice(field.name, first),
                None => {
                    misspelt = true;
                    self.no_member(
                        owner,
                        "field",
                        field.name,
                        declared.iter().map(|&name| self.name(name)),
                    )
                }
            };
            self.report(error);
            self.discard_fields(std::slice::from_ref(field));
        }
        if matched.len() < declared.len() && !misspelt {
            let missing = declared.iter().zip(&given).filter(|(_, given)| given.is_none());
            let missing = wording::quoted_list(missing.map(|(&name, _)| self.name(name)));
            let error = Diagnostic::new(
                Code::MissingFields,
                span,
                format!("this `{owner}` leaves out {missing}"),
            );
            self.report(error.help("every field must be given"));
        }
        matched
    }

    /// Whether a field is given with the sign that its kind calls for.
    pub(super) fn require_link(&mut self, field: &FieldInit<'_>, link: Link) -> bool {
        if field.link != link {
            let name = self.name(field.name.symbol);
            let message =
                format!("`{name}` is set with `{}`, not `{}`", link.sign(), field.link.sign());
            self.report(Diagnostic::new(
                Code::BadConnection,
                field.name.span.to(field.value.span),
                message,
            ));
        }
        field.link == link
    }

    fn struct_literal(&mut self, written: &[FieldInit<'_>], ty: TypeId, span: Span) -> ExprKind {
        let (names, types): (Vec<Symbol>, Vec<TypeId>) = self
            .program
            .fields(ty)
            .unwrap_or_default()
            .iter()
            .map(|field| (field.name, field.ty))
            .unzip();
        let mut fields = Vec::with_capacity(written.len());
        for (index, field) in self.match_fields(&self.type_name(ty), &names, written, span) {
            let declared = self.program.fields(ty).unwrap_or_default()[index as usize].span;
            self.program.references.push((field.name.span, declared));
            if self.require_link(field, Link::Value) {
                fields.push((index, self.right_side(field.value, types[index as usize])));
            }
        }
        ExprKind::Struct(fields)
    }

    fn variant_literal(
        &mut self,
        path: &VariantPath,
        values: &[&ast::Expr<'_>],
        ty: TypeId,
        span: Span,
    ) -> Option<ExprKind> {
        let Some(variant) = self.variant_of(path, ty) else {
            self.discard(values.iter().copied());
            return None;
        };
        let declared = &self.program.variants(ty)?[variant as usize];
        let types = declared.payload.clone();
        if types.len() != values.len() {
            self.report(self.payload_count(ty, variant, values.len(), span));
            self.discard(values.iter().copied());
            return None;
        }
        let payload =
            values.iter().zip(types).map(|(value, ty)| self.right_side(value, ty)).collect();
        Some(ExprKind::Variant { variant, payload })
    }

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
        let text = self.name(path.name.symbol).to_owned();
        let (owner, agrees) = match (path.qualifier, Generic::with_variant(&text)) {
            (Some(qualifier), Some(generic))
                if self.builtin_name(qualifier, &[]) == Some(generic.name()) =>
            {
                let error = Diagnostic::new(
                    Code::ForeignSyntax,
                    qualifier.span,
                    "a built-in variant has no qualifier",
                );
                self.report(error.help(format!("write just `{text}`")));
                return None;
            }
            (Some(qualifier), _) => match self.global(qualifier, "enum")? {
                Definition::Type(TypeId::ERROR) => return None,
                Definition::Type(named) => (self.type_name(named), named == ty),
                other => {
                    self.report(self.wrong_kind(qualifier, other, "an enum"));
                    return None;
                }
            },
            (None, Some(generic)) => {
                (generic.name().to_owned(), self.generic_of(ty) == Some(generic))
            }
            (None, None) if self.generic_of(ty).is_some() => (String::new(), true),
            (None, None) if ty == TypeId::ERROR => return None,
            (None, None) => {
                let error = Diagnostic::new(
                    Code::Syntax,
                    path.name.span,
                    "this variant needs the name of its enum",
                );
                self.report(error.help(format!("write `{}::{text}`", self.type_name(ty))));
                return None;
            }
        };
        if !agrees && ty != TypeId::ERROR {
            let span = path
                .qualifier
                .map_or(path.name.span, |qualifier| qualifier.span.to(path.name.span));
            let message =
                format!("expected `{}`, found a variant of `{owner}`", self.type_name(ty));
            self.report(Diagnostic::new(Code::TypeMismatch, span, message));
        }
        if agrees { self.variant_named(path.name, ty) } else { None }
    }

    pub(super) fn variant_named(&mut self, name: Name, ty: TypeId) -> Option<u32> {
        let variants = self.program.variants(ty).unwrap_or_default();
        let found = variants.iter().position(|variant| variant.name == name.symbol);
        if let Some(declared) = found.map(|at| variants[at].span) {
            let is_written =
                self.program.record(ty).is_some_and(|record| record.arguments.is_empty());
            self.program.references.extend(is_written.then_some((name.span, declared)));
        } else {
            let known = variants.iter().map(|variant| self.name(variant.name));
            self.report(self.no_member(&self.type_name(ty), "variant", name, known));
        }
        found.map(|index| index as u32)
    }
}

fn noun(initializer: &ast::Expr<'_>) -> &'static str {
    match initializer.kind {
        Syntax::Text(_) => "a string",
        Syntax::Variant { .. } => "a variant",
        Syntax::Struct { .. } => "a struct literal",
        _ => "an array literal",
    }
}
