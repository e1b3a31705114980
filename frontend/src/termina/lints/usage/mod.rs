//! What is declared or computed, and then not used.
//!
//! A local that is never read is an error of the checker, and so is a field that nothing mentions.

mod deques;
mod lent_options;
mod out_parameters;
mod stores;

use rustc_hash::FxHashSet;
use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::Linter;
use super::walk::{self, Place};

pub fn check(linter: &mut Linter<'_>) {
    let program = linter.program;
    // What is kept in EEPROM can be read from outside the program.
    let objects = program.instances.iter().filter_map(|(id, _)| program.object(id));
    let persistent: FxHashSet<ClassId> =
        objects.filter(|object| object.eeprom.is_some()).map(|object| object.class).collect();
    for (id, class) in program.classes.iter() {
        let mut uses = Uses::default();
        for &member in &class.members {
            check_self(linter, &program.functions[member], &mut uses);
        }
        check_calls(linter, class, &uses);
        if !persistent.contains(&id) {
            check_fields(linter, class, &uses);
        }
        if linter.is_versioned() {
            deques::check(linter, class);
        }
    }
    for function in program.functions.values().filter(|function| walk::has_body(function)) {
        stores::check(linter, function);
        if linter.is_versioned() {
            out_parameters::check(linter, function);
            lent_options::check(linter, &function.body);
        }
    }
}

/// What the members of one class do with `self`.
#[derive(Default)]
struct Uses {
    fields_read: FxHashSet<u32>,
    members_called: FxHashSet<FunctionId>,
}

/// Adds what a member does with `self` to `uses`, and reports it if that is nothing.
fn check_self(linter: &mut Linter<'_>, member: &Function, uses: &mut Uses) {
    let program = linter.program;
    let mut assigned = FxHashSet::default();
    walk::each_stmt(&member.body, &mut |stmt| {
        if let StmtKind::Assign { place, .. } = stmt.kind {
            assigned.extend(Place::of(program, place).steps);
        }
    });
    let mut mentions_self = false;
    walk::each_expr_in(program, &member.body, |id, expr| {
        if let Some((_, field)) = walk::class_field(program, expr)
            && !assigned.contains(&id)
        {
            uses.fields_read.insert(field);
        }
        match expr.kind {
            ExprKind::This | ExprKind::Call { callee: Callee::Port { .. }, .. } => {
                mentions_self = true;
            }
            ExprKind::Call { callee: Callee::Function(callee), .. } => {
                mentions_self |= program.functions[callee].role().is_some();
                uses.members_called.insert(callee);
            }
            _ => {}
        }
    });
    let help = match member.role() {
        Some(Role::Method | Role::Viewer) => "make it a function",
        Some(Role::Action | Role::Procedure) => "have it use a field or a port, or remove it",
        Some(Role::Case) | None => return,
    };
    if !mentions_self {
        let message = format!("`{}` does not use `self`", linter.name(member.origin.name));
        linter.report(Diagnostic::new(Code::SelfUnused, member.origin.span, message).help(help));
    }
}

fn check_calls(linter: &mut Linter<'_>, class: &Class, uses: &Uses) {
    for id in &class.members {
        let member = &linter.program.functions[*id];
        let is_private = matches!(member.role(), Some(Role::Method | Role::Viewer));
        if is_private && !uses.members_called.contains(id) {
            let message = format!("no member calls `{}`", linter.name(member.origin.name));
            let lint = Diagnostic::new(Code::NeverCalled, member.origin.span, message);
            linter.report(lint.help("call it or remove it"));
        }
    }
}

fn check_fields(linter: &mut Linter<'_>, class: &Class, uses: &Uses) {
    for (number, field) in (0..).zip(&class.fields) {
        if matches!(field.kind, FieldKind::Data(_)) && !uses.fields_read.contains(&number) {
            let message = format!("`self->{}` is written but never read", linter.name(field.name));
            let lint = Diagnostic::new(Code::FieldNeverRead, field.span, message);
            linter.report(lint.help("read it, or remove it and its assignments"));
        }
    }
}
