//! The `match` statement.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::{Checker, Variable};
use crate::termina::ast;
use crate::termina::prelude::REQUIRED_EXCEPTIONS;

/// What a `match` branches on.
#[derive(Clone, Copy)]
struct Subject {
    /// The enum, or the error type.
    ty: TypeId,
    /// Whether the binders are references, and if so whether they are mutable.
    by_reference: Option<bool>,
    /// The variable that the cases cannot use while they borrow from it, and the subject's span.
    lent: Option<(Variable, Span)>,
}

/// The variants that the cases so far have named.
struct Coverage {
    /// For each variant, the name in its latest case.
    listed: Vec<Option<Span>>,
    /// Whether the subject and the names of the cases are free of errors.
    understood: bool,
}

impl Checker<'_> {
    pub(super) fn matching(&mut self, expr: &ast::Expr<'_>, written: &[ast::Case<'_>]) -> StmtKind {
        let value = self.infer_value(expr);
        let subject = self.subject(value, expr.span);
        let variants = self.program.variants(subject.ty).unwrap_or_default().len();
        let mut coverage =
            Coverage { listed: vec![None; variants], understood: subject.ty != TypeId::ERROR };
        let mut cases = Vec::new();
        let mut otherwise = None;
        for (at, case) in written.iter().enumerate() {
            if self.name(case.variant.symbol) == "_" {
                self.check_default(written, at, subject.ty, &coverage);
                otherwise = Some(self.block(&case.body));
            } else {
                let variant = self.cover(case.variant, subject.ty, &mut coverage);
                cases.push(self.case(case, subject, variant));
            }
        }
        if coverage.understood && otherwise.is_none() {
            self.require_exhaustive(subject.ty, &coverage.listed, expr.span);
        }
        StmtKind::Match { subject: value, cases, otherwise }
    }

    /// Requires an enum or a reference to one. `written_at` is the subject's text.
    fn subject(&mut self, value: ExprId, written_at: Span) -> Subject {
        let Expr { ty: written, span, .. } = self.program.exprs[value];
        let mut subject = Subject { ty: written, by_reference: None, lent: None };
        if let Type::Ref { mutable, to } = self.program.types[written] {
            let lent = self.root_variable(value).map(|variable| (variable, written_at));
            subject = Subject { ty: to, by_reference: Some(mutable), lent };
        }
        if subject.ty != TypeId::ERROR && self.program.variants(subject.ty).is_none() {
            let found = self.type_name(written);
            let message =
                format!("`match` branches on the variant of an enum, but this is `{found}`");
            let error = Diagnostic::new(Code::BadOperand, span, message);
            self.report(error.help("use `if` and `else if` for other values"));
            subject.ty = TypeId::ERROR;
        }
        subject
    }

    /// The local, or `self`, that a reference is derived from.
    fn root_variable(&self, reference: ExprId) -> Option<Variable> {
        match self.program.exprs[self.root(reference)].kind {
            ExprKind::Borrow(inner) | ExprKind::Deref(inner) => self.root_variable(inner),
            ExprKind::Local(local) => Some(Variable::Local(local)),
            ExprKind::This => Some(Variable::This),
            _ => None,
        }
    }

    /// Checks the `case _` that is number `at` of the cases.
    fn check_default(
        &mut self,
        cases: &[ast::Case<'_>],
        at: usize,
        ty: TypeId,
        coverage: &Coverage,
    ) {
        let case = &cases[at];
        // `Exception` may have more variants than this program can see.
        let is_covered = coverage.understood
            && coverage.listed.iter().all(Option::is_some)
            && ty != self.builtin_types["Exception"];
        let problem = if at + 1 < cases.len() {
            "`case _` must come last"
        } else if at == 0 {
            "`case _` cannot be the only case"
        } else if is_covered {
            "`case _` covers nothing, as every variant has its own case"
        } else if !case.binders.is_empty() {
            "`case _` binds no values"
        } else {
            return;
        };
        self.report(Diagnostic::new(Code::RedundantCase, case.variant.span, problem));
    }

    /// Finds the variant of `ty` that a case names, and notes that it is covered.
    fn cover(&mut self, name: ast::Name, ty: TypeId, coverage: &mut Coverage) -> Option<u32> {
        if ty == TypeId::ERROR {
            return None;
        }
        let Some(variant) = self.variant_named(name, ty) else {
            coverage.understood = false;
            return None;
        };
        if let Some(first) = coverage.listed[variant as usize].replace(name.span) {
            let message = "this variant already has a case";
            let error = Diagnostic::new(Code::RedundantCase, name.span, message);
            self.report(error.related(first, "its first case"));
        }
        Some(variant)
    }

    fn case(&mut self, case: &ast::Case<'_>, subject: Subject, variant: Option<u32>) -> Case {
        let depth = self.scope.depth();
        let lent_before = self.body.lent.len();
        let types = self.binder_types(case, subject.ty, variant);
        let binders = case
            .binders
            .iter()
            .zip(types)
            .map(|(&name, ty)| self.binder(name, ty, subject))
            .collect();
        self.body.lent.extend(subject.lent);
        let body = self.block(&case.body);
        self.body.lent.truncate(lent_before);
        self.leave_scope(depth);
        Case { variant: variant.unwrap_or(0), binders, body }
    }

    /// The type of the value that each binder of a case names.
    fn binder_types(
        &mut self,
        case: &ast::Case<'_>,
        ty: TypeId,
        variant: Option<u32>,
    ) -> Vec<TypeId> {
        if let Some(variant) = variant {
            let types = self.payload_types(ty, variant);
            if types.len() == case.binders.len() {
                return types;
            }
            let error = self.payload_count(ty, variant, case.binders.len(), case.variant.span);
            self.report(error.help("name each value; one that is not needed starts with `_`"));
        }
        vec![TypeId::ERROR; case.binders.len()]
    }

    /// Declares a binder for a value of type `held`. One that is ignored gives `None`.
    fn binder(&mut self, name: ast::Name, held: TypeId, subject: Subject) -> Option<LocalId> {
        let ty = match (subject.by_reference, self.program.types[held]) {
            (None, _) => held,
            (Some(mutable), Type::Box(to)) => self.program.types.intern(Type::Ref { mutable, to }),
            (Some(mutable), _) => self.compose(held, |to| Type::Ref { mutable, to }),
        };
        let local = self.new_local(name, ty, LocalKind::Binder);
        self.bind(local);
        // An ignored box stays, to be reported as never moved.
        let ignored = self.name(name.symbol).starts_with('_') && !self.program.is_box(ty);
        if ignored { None } else { Some(local) }
    }

    fn require_exhaustive(&mut self, ty: TypeId, listed: &[Option<Span>], span: Span) {
        let is_exception = ty == self.builtin_types["Exception"];
        let required = if is_exception { REQUIRED_EXCEPTIONS } else { 0..listed.len() };
        let variants = &self.program.variants(ty).unwrap_or_default()[required.clone()];
        let variants = variants.iter().zip(&listed[required]);
        let missing =
            variants.filter(|(_, case)| case.is_none()).map(|(variant, _)| self.name(variant.name));
        let missing = wording::quoted_list(missing);
        if !missing.is_empty() {
            let message = format!("this `match` has no case for {missing}");
            let error = Diagnostic::new(Code::MissingCases, span, message);
            self.report(error.help("add what is missing, or end with `case _ => { }`"));
        }
    }
}
