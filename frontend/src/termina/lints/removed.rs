//! Forms and built-in names that a later release has dropped.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::{Linter, walk};
use crate::termina::prelude::LATER_EXCEPTIONS;

pub fn check(linter: &mut Linter<'_>) {
    let program = linter.program;
    for function in program.functions.values() {
        let has_result = function.role() == Some(Role::Action) && function.result != TypeId::UNIT;
        if has_result && linter.is_versioned() {
            let message =
                format!("the action `{}` has a result", linter.name(function.origin.name));
            let lint = Diagnostic::new(Code::ActionResult, function.origin.span, message);
            linter.report(lint.help("remove the `->` and its type, and end with `return;`"));
        }
        walk::each_stmt(&function.body, &mut |stmt| {
            if let StmtKind::Match { subject, cases, otherwise } = &stmt.kind {
                check_match(linter, *subject, cases, otherwise.is_some());
            }
        });
    }
    for expr in program.exprs.values() {
        let name = match expr.kind {
            ExprKind::Variant { variant, .. } => builtin_variant(program, expr.ty, variant),
            ExprKind::Is { place, variant } => {
                builtin_variant(program, program.exprs[place].ty, variant)
            }
            ExprKind::Call { callee, .. } => builtin_procedure(program, callee),
            _ => None,
        };
        if let Some(name) = name {
            check_builtin(linter, name, expr.span);
        }
    }
}

/// What to do without a built-in name, if the project's release has dropped it.
fn replacement(linter: &Linter<'_>, name: &str) -> Option<&'static str> {
    match (name, linter.program.edition) {
        ("EMsgQueueFull", _) => Some("use `EMsgQueueSendError`"),
        ("EActionFailure", Edition::Versioned) => Some("remove it: an action cannot fail"),
        ("delay_in", Edition::Versioned) => Some("do the rest of the work on a timer's event"),
        _ => None,
    }
}

fn check_builtin(linter: &mut Linter<'_>, name: &str, span: Span) {
    if let Some(help) = replacement(linter, name) {
        let release = if linter.is_versioned() { "0.7.0" } else { "0.6.0" };
        let message = format!("Termina {release} has no `{name}`");
        linter.report(Diagnostic::new(Code::RemovedBuiltin, span, message).help(help));
    }
}

/// The name of a variant, if its enum is built in.
fn builtin_variant(program: &Program, ty: TypeId, variant: u32) -> Option<&str> {
    if program.record(ty)?.origin.module.is_some() {
        return None;
    }
    Some(program.name(program.variants(ty)?[variant as usize].name))
}

/// The name of what is called, if it is a procedure of a built-in interface.
fn builtin_procedure(program: &Program, callee: Callee) -> Option<&str> {
    let Callee::Port { operation: PortOperation::Procedure(prototype), .. } = callee else {
        return None;
    };
    let origin = &program.functions[prototype].origin;
    if origin.module.is_some() { None } else { Some(program.name(origin.name)) }
}

/// Only a `match` on `Exception` can name a dropped variant, or leave variants out.
fn check_match(linter: &mut Linter<'_>, subject: ExprId, cases: &[Case], has_default: bool) {
    let program = linter.program;
    let Some(Record { origin, .. }) = program.record(walk::subject_type(program, subject)) else {
        return;
    };
    if origin.module.is_some() || linter.name(origin.name) != "Exception" {
        return;
    }
    let variants = walk::variants_of(program, subject);
    let mut missing: Vec<&str> = variants.iter().map(|variant| linter.name(variant.name)).collect();
    // A program that names none of the later variants is compiled without them.
    for (later, ..) in LATER_EXCEPTIONS {
        if !missing.contains(&later) {
            missing.push(later);
        }
    }
    for case in cases {
        let name = linter.name(variants[case.variant as usize].name);
        check_builtin(linter, name, walk::case_span(linter.sources, case, name));
        missing.retain(|&other| other != name);
    }
    missing.retain(|name| replacement(linter, name).is_none());
    if !has_default && !missing.is_empty() {
        let message = format!("this `match` leaves out {}", wording::quoted_list(missing));
        let lint = Diagnostic::new(Code::ExceptionsLeftOut, program.exprs[subject].span, message);
        linter.report(lint.help("add those cases, or a `case _`"));
    }
}
