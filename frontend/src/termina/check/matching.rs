//! `match`.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::Checker;
use crate::termina::ast;
use crate::termina::prelude::REQUIRED_EXCEPTIONS;

/// What a `match` branches on.
#[derive(Clone, Copy)]
struct Subject {
    /// The enum, or the error type.
    ty: TypeId,
    /// Whether the binders are references, and if so whether they are mutable.
    by_reference: Option<bool>,
}

impl Checker<'_> {
    pub(super) fn matching(&mut self, expr: &ast::Expr<'_>, written: &[ast::Case<'_>]) -> StmtKind {
        let value = self.infer_value(expr);
        let subject = self.subject(value);
        let lent = subject
            .by_reference
            .and_then(|_| self.root_variable(value))
            .map(|variable| (variable, expr.span));

        let mut listed: Vec<Option<Span>> =
            vec![None; self.program.variants(subject.ty).map_or(0, <[_]>::len)];
        let (mut cases, mut otherwise, mut understood) =
            (Vec::new(), None, subject.ty != TypeId::ERROR);
        for (at, case) in written.iter().enumerate() {
            if self.name(case.variant.symbol) == "_" {
                self.check_default(
                    case,
                    at + 1 == written.len(),
                    at == 0,
                    understood && listed.iter().all(Option::is_some),
                );
                otherwise = Some(self.block(&case.body));
                continue;
            }
            let variant = if subject.ty == TypeId::ERROR {
                None
            } else {
                self.variant_named(case.variant, subject.ty)
            };
            understood &= variant.is_some();
            if let Some(first) =
                variant.and_then(|variant| listed[variant as usize].replace(case.variant.span))
            {
                let error = Diagnostic::new(
                    Code::RedundantCase,
                    case.variant.span,
                    "this variant already has a case",
                );
                self.report(error.related(first, "its first case"));
            }
            let depth = (self.scope.depth(), self.body.lent.len());
            let binders = self.binders(case, subject, variant);
            self.body.lent.extend(lent);
            cases.push(Case {
                variant: variant.unwrap_or(0),
                binders,
                body: self.block(&case.body),
            });
            self.body.lent.truncate(depth.1);
            self.leave_scope(depth.0);
        }
        if understood && otherwise.is_none() {
            self.require_exhaustive(subject.ty, &listed, expr.span);
        }
        StmtKind::Match { subject: value, cases, otherwise }
    }

    fn subject(&mut self, value: ExprId) -> Subject {
        let Expr { ty: written, span, .. } = self.program.exprs[value];
        let (ty, by_reference) = match self.program.types[written] {
            Type::Ref { mutable, to } => (to, Some(mutable)),
            _ => (written, None),
        };
        if ty == TypeId::ERROR || self.program.variants(ty).is_some() {
            return Subject { ty, by_reference };
        }
        let message = format!(
            "`match` branches on the variant of an enum, but this is `{}`",
            self.type_name(written)
        );
        self.report(
            Diagnostic::new(Code::BadOperand, span, message)
                .help("use `if` and `else if` for other values"),
        );
        Subject { ty: TypeId::ERROR, by_reference }
    }

    /// The local, or `self`, that a reference is derived from.
    fn root_variable(&self, reference: ExprId) -> Option<Option<LocalId>> {
        match self.program.exprs[self.root(reference)].kind {
            ExprKind::Borrow(inner) | ExprKind::Deref(inner) => self.root_variable(inner),
            ExprKind::Local(local) => Some(Some(local)),
            ExprKind::This => Some(None),
            _ => None,
        }
    }

    fn check_default(&mut self, case: &ast::Case<'_>, last: bool, first: bool, covered: bool) {
        let problem = match () {
            () if !last => "`case _` must come last",
            () if first => "`case _` cannot be the only case",
            () if covered => "`case _` covers nothing, as every variant has its own case",
            () if !case.binders.is_empty() => "`case _` binds no values",
            () => return,
        };
        self.report(Diagnostic::new(Code::RedundantCase, case.variant.span, problem));
    }

    fn binders(
        &mut self,
        case: &ast::Case<'_>,
        subject: Subject,
        variant: Option<u32>,
    ) -> Vec<Option<LocalId>> {
        let declared = variant.zip(self.program.variants(subject.ty));
        let mut types =
            declared.map_or(Vec::new(), |(variant, all)| all[variant as usize].payload.clone());
        if let Some(variant) = variant.filter(|_| types.len() != case.binders.len()) {
            let error =
                self.payload_count(subject.ty, variant, case.binders.len(), case.variant.span);
            self.report(error.help("name each value; one that is not needed starts with `_`"));
            types.clear();
        }
        types.resize(case.binders.len(), TypeId::ERROR);
        let bind = |(&name, ty): (&ast::Name, TypeId)| {
            let ty = match (subject.by_reference, self.program.types[ty]) {
                (None, _) => ty,
                (Some(mutable), Type::Box(to)) => {
                    self.program.types.intern(Type::Ref { mutable, to })
                }
                (Some(mutable), _) => self.compose(ty, |to| Type::Ref { mutable, to }),
            };
            let local = self.new_local(name, ty, LocalKind::Binder);
            self.bind(local);
            // An ignored box stays, to be reported as never moved.
            (!self.name(name.symbol).starts_with('_') || self.program.is_box(ty)).then_some(local)
        };
        case.binders.iter().zip(types).map(bind).collect()
    }

    fn require_exhaustive(&mut self, ty: TypeId, listed: &[Option<Span>], span: Span) {
        let required =
            if ty == self.builtin_types["Exception"] { REQUIRED_EXCEPTIONS } else { listed.len() };
        let variants =
            self.program.variants(ty).unwrap_or_default().iter().zip(listed).take(required);
        let missing =
            variants.filter(|(_, case)| case.is_none()).map(|(variant, _)| self.name(variant.name));
        let missing = wording::quoted_list(missing);
        if !missing.is_empty() {
            let error = Diagnostic::new(
                Code::MissingCases,
                span,
                format!("this `match` has no case for {missing}"),
            );
            self.report(error.help("add what is missing, or end with `case _ => { }`"));
        }
    }
}
