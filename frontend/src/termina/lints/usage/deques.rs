//! A class both fills and takes each of its deques, and gets some of the boxes from elsewhere.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use crate::termina::lints::{Linter, walk};

pub fn check(linter: &mut Linter<'_>, class: &Class) {
    let program = linter.program;
    let is_deque = |field: &ClassField| matches!(field.kind, FieldKind::Access(Service::Deque(_)));
    if !class.fields.iter().any(is_deque) {
        return;
    }
    let mut traffic = Traffic::default();
    for &member in &class.members {
        walk::each_stmt(&program.functions[member].body, &mut |stmt| {
            traffic.note(program, &stmt.kind);
        });
    }
    for (port, field) in (0..).zip(&class.fields).filter(|(_, field)| is_deque(field)) {
        let (problem, help) = match traffic.boxes_put.get(&port) {
            None => ("is never filled", "put boxes in it, or remove it"),
            Some(_) if !traffic.taken.contains(&port) => {
                ("is never taken from", "take its boxes somewhere, and free them")
            }
            Some(boxes) if boxes.iter().all(|&put| traffic.comes_from(put, port)) => {
                ("gets back only its own boxes, so it stays empty", "put a new box in it somewhere")
            }
            Some(_) => continue,
        };
        let message = format!("the deque `{}` {problem}", linter.name(field.name));
        linter.report(Diagnostic::new(Code::DequeUnbalanced, field.span, message).help(help));
    }
}

/// How boxes go into and out of the deques of one class. Ports are known by their field numbers.
#[derive(Default)]
struct Traffic {
    taken: FxHashSet<u32>,
    /// The boxes that each port is given, as locals where they are such.
    boxes_put: FxHashMap<u32, Vec<Option<LocalId>>>,
    /// The option that each box was bound from, by a `match`.
    matched: FxHashMap<LocalId, LocalId>,
    /// The port that alone fills each option. `None` says that something else does too.
    fillers: FxHashMap<LocalId, Option<u32>>,
}

impl Traffic {
    fn note(&mut self, program: &Program, stmt: &StmtKind) {
        let is_empty = |value: ExprId| match &program.exprs[value].kind {
            ExprKind::Variant { payload, .. } => payload.is_empty(),
            _ => false,
        };
        match *stmt {
            StmtKind::Declare { local, value } if !is_empty(value) => self.fill(Some(local), None),
            StmtKind::Assign { place, value } if !is_empty(value) => {
                self.fill(walk::local(program, place), None);
            }
            StmtKind::Match { subject, ref cases, .. } => {
                if let Some(option) = walk::local(program, subject) {
                    let binders = cases.iter().flat_map(|case| case.binders.iter().flatten());
                    self.matched.extend(binders.map(|&binder| (binder, option)));
                }
            }
            StmtKind::Expr(call) => self.note_call(program, &program.exprs[call]),
            _ => {}
        }
    }

    fn note_call(&mut self, program: &Program, call: &Expr) {
        let ExprKind::Call { callee, ref args } = call.kind else { return };
        let mut filler = None;
        if let Callee::Port { field, operation: PortOperation::Deque(operation) } = callee {
            let only_takes = matches!(operation, DequeOperation::Take | DequeOperation::TakeBack);
            if only_takes {
                filler = Some(field);
            } else {
                self.boxes_put.entry(field).or_default().push(walk::local(program, args[0]));
            }
            if only_takes || operation == DequeOperation::Replace {
                self.taken.insert(field);
            }
        }
        for place in walk::written_places(program, call) {
            self.fill(walk::local(program, place), filler);
        }
    }

    fn fill(&mut self, option: Option<LocalId>, port: Option<u32>) {
        let Some(option) = option else { return };
        let filler = self.fillers.entry(option).or_insert(port);
        if *filler != port {
            *filler = None;
        }
    }

    /// Whether a box has surely been taken from this port.
    fn comes_from(&self, put: Option<LocalId>, port: u32) -> bool {
        let option = put.and_then(|binder| self.matched.get(&binder));
        option.is_some_and(|option| self.fillers.get(option) == Some(&Some(port)))
    }
}
