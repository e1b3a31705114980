//! Struct literals, arrays, strings and variants. They are not values: each may only be the whole
//! right side of a declaration or assignment, or sit directly inside another. A struct literal or
//! a variant may also be an argument.

use terminac_base::{Code, Diagnostic, Scalar, Span, Symbol, wording};
use terminac_hir::*;

use super::Checker;
use super::sites::Site;
use crate::termina::ast::{self, ExprKind as Syntax, FieldInit, Link};

impl Checker<'_> {
    /// Checks what is stored into a place of type `ty`.
    pub(super) fn right_side(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        if expr.kind.is_initializer() {
            return self.initializer(expr, ty);
        }
        let value = self.check(expr, ty);
        // A `constexpr` is built afresh at each use, so nothing is copied.
        if let ExprKind::Constant(constant) = self.program.exprs[value].kind
            && !self.program.constants[constant].stored
        {
            return value;
        }
        if self.body.function.is_none()
            && let Some(fixed) = self.fixed_aggregate(value)
        {
            return fixed;
        }
        let help = if let Type::Array { .. } = self.program.type_of(value) {
            "copy the elements in a `for` loop, or keep the array in a struct"
        } else if self.program.is_optional_box(self.ty_of(value)) {
            "take the box out with `match`"
        } else {
            return value;
        };
        let message = format!("`{}` cannot be copied", self.type_name(ty));
        self.fail(Diagnostic::new(Code::NotCopyable, expr.span, message).help(help))
    }

    /// For an aggregate that is a `const` or a part of one, gives an expression that is built from
    /// constants and initializers alone. Such a value is laid out at compile time, not copied.
    fn fixed_aggregate(&self, value: ExprId) -> Option<ExprId> {
        let expr = &self.program.exprs[value];
        if expr.ty.scalar().is_some() {
            return None;
        }
        let ExprKind::Constant(constant) = expr.kind else { return self.defining_value(value) };
        // A constant that only names another is passed over, so that no long chain can form.
        let named = self.program.constants[constant].value;
        match self.program.exprs[named].kind {
            ExprKind::Constant(_) => Some(named),
            _ => Some(value),
        }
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
        let text = self.quote(expr.span);
        let help = format!("write `let value : {ty} = {text};` first, then use `{borrow}value`");
        self.initializer(expr, TypeId::ERROR);
        let message = match expr.kind {
            Syntax::Struct { .. } | Syntax::Variant { .. } => {
                format!("{} can only be stored, or passed by value", noun(expr))
            }
            _ => format!("{} can only be stored, not used as a value", noun(expr)),
        };
        self.fail(Diagnostic::new(Code::MisplacedInitializer, expr.span, message).help(help))
    }

    pub(super) fn initializer(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        let span = expr.span;
        let kind = match (expr.kind, self.program.types[ty]) {
            (Syntax::Text(bytes), Type::Array { element, len })
                if element == TypeId::of(Scalar::Char) =>
            {
                self.string(bytes, len, span)
            }
            (Syntax::List(values), Type::Array { element, len }) => {
                self.require_length(values.len() as u64, len, span);
                ExprKind::List(values.iter().map(|value| self.right_side(value, element)).collect())
            }
            (Syntax::Fill { element: value, len: count }, Type::Array { element, len }) => {
                if let Some(count) = self.length(count) {
                    self.require_length(count, len, span);
                }
                ExprKind::Fill(self.right_side(value, element))
            }
            (Syntax::Struct { fields, ty: written }, _) if self.program.fields(ty).is_some() => {
                self.require_written_type(written, ty);
                self.struct_literal(fields, ty, span)
            }
            (Syntax::Variant { path, payload }, _) => {
                return self.variant_literal(path, payload, ty, span);
            }
            _ => return self.refuse_initializer(expr, ty),
        };
        self.add(kind, ty, span)
    }

    /// Reports an initializer that cannot build a `ty`, and still checks its parts.
    fn refuse_initializer(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> ExprId {
        if ty != TypeId::ERROR {
            let message = format!("expected `{}`, found {}", self.type_name(ty), noun(expr));
            self.report(Diagnostic::new(Code::TypeMismatch, expr.span, message));
        }
        match expr.kind {
            Syntax::List(elements) => self.discard(elements.iter().copied()),
            Syntax::Fill { element, len } => self.discard([element, len]),
            Syntax::Struct { fields, .. } => self.discard_fields(fields),
            _ => {}
        }
        self.poison(expr.span)
    }

    fn string(&mut self, bytes: &[u8], len: u64, span: Span) -> ExprKind {
        let given = bytes.len() as u64;
        if given > len {
            let message = format!("this string has {given} characters, but the array holds {len}");
            self.report(Diagnostic::new(Code::WrongLength, span, message));
        }
        ExprKind::Text(bytes.into())
    }

    fn discard_fields(&mut self, fields: &[FieldInit<'_>]) {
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
            // Fields are mostly written in their declared order, which saves the search.
            let index = if declared.get(at) == Some(&field.name.symbol) {
                Some(at)
            } else {
                declared.iter().position(|&name| name == field.name.symbol)
            };
            let Some(index) = index else {
                misspelt = true;
                let known = declared.iter().map(|&name| self.name(name));
                self.report(self.no_member(owner, "field", field.name, known));
                self.discard_fields(std::slice::from_ref(field));
                continue;
            };
            if let Some(first) = given[index] {
                self.report(self.defined_twice(field.name, first));
                self.discard_fields(std::slice::from_ref(field));
                continue;
            }
            given[index] = Some(field.name.span);
            matched.push((index as u32, field));
        }
        if matched.len() < declared.len() && !misspelt {
            let missing = declared.iter().zip(&given).filter(|(_, given)| given.is_none());
            let missing = wording::quoted_list(missing.map(|(&name, _)| self.name(name)));
            let message = format!("this `{owner}` leaves out {missing}");
            let error = Diagnostic::new(Code::MissingFields, span, message);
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
            let span = field.name.span.to(field.value.span);
            self.report(Diagnostic::new(Code::BadConnection, span, message));
        }
        field.link == link
    }

    fn struct_literal(&mut self, written: &[FieldInit<'_>], ty: TypeId, span: Span) -> ExprKind {
        let declared = self.program.fields(ty).unwrap_or_default();
        let names: Vec<Symbol> = declared.iter().map(|field| field.name).collect();
        let mut fields = Vec::with_capacity(written.len());
        for (index, field) in self.match_fields(&self.type_name(ty), &names, written, span) {
            let declared = &self.program.fields(ty).unwrap_or_default()[index as usize];
            let field_ty = declared.ty;
            self.program.references.push((field.name.span, declared.span));
            if self.require_link(field, Link::Value) {
                fields.push((index, self.right_side(field.value, field_ty)));
            }
        }
        ExprKind::Struct(fields)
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
