//! Writes whose outcome would depend on the order in which C evaluates an expression.

use std::ops::Range;

use rustc_hash::FxHashSet;
use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::is_mutable_method;
use crate::termina::lints::Linter;
use crate::termina::lints::walk::{self, Place};

/// Each write is compared with every read, so only this many in one expression are followed.
const MAX_WRITES: usize = 64;

pub fn check(linter: &mut Linter<'_>) {
    let program = linter.program;
    let mut lints = Vec::new();
    for function in program.functions.values() {
        walk::each_stmt(&function.body, &mut |stmt| {
            let roots = match stmt.kind {
                StmtKind::Assign { value, .. } => vec![value],
                ref other => walk::own_exprs(other),
            };
            for root in roots.into_iter().filter(|&root| program.exprs[root].calls) {
                lints.extend(overlapping_borrows(program, root).or_else(|| clash(program, root)));
            }
        });
    }
    let spans: FxHashSet<Span> = lints.iter().map(|lint| lint.primary.span).collect();
    linter.withdraw(Code::Aliased, |span| spans.contains(&span));
    for lint in lints {
        linter.report(lint);
    }
}

/// A use of a variable or of a part of one. All the elements of an array count as one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Access {
    /// `None` stands for `self`.
    variable: Option<LocalId>,
    fields: Vec<u32>,
    span: Span,
}

impl Access {
    /// A constant gives `None`, as nothing can write to it.
    fn to(program: &Program, place: ExprId, span: Span) -> Option<Self> {
        let place = Place::of(program, place);
        let variable = match program.exprs[place.root].kind {
            ExprKind::Local(local) => Some(local),
            ExprKind::This => None,
            _ => return None,
        };
        Some(Self { variable, fields: place.fields(program), span })
    }

    /// The use of `self` by a call of a `&mut self` method.
    fn to_receiver(program: &Program, expr: &Expr) -> Option<Self> {
        let ExprKind::Call { callee: Callee::Function(callee), .. } = expr.kind else {
            return None;
        };
        if !is_mutable_method(program, callee) {
            return None;
        }
        Some(Self { variable: None, fields: Vec::new(), span: expr.span })
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.variable == other.variable
            && self.fields.iter().zip(&other.fields).all(|(a, b)| a == b)
    }
}

fn overlapping_borrows(program: &Program, root: ExprId) -> Option<Diagnostic> {
    let mut borrows = Vec::new();
    walk::each_expr(program, root, |_, expr| {
        borrows.extend(Access::to_receiver(program, expr));
        if let Some(place) = walk::mutably_borrowed(program, expr) {
            borrows.extend(Access::to(program, place, expr.span));
        }
    });
    // In this order, a place comes just before its parts.
    borrows.sort();
    let pair = borrows.windows(2).find(|pair| pair[0].overlaps(&pair[1]))?;
    let first = pair[0].span.min(pair[1].span);
    let second = pair[0].span.max(pair[1].span);
    let message = "one expression borrows an object mutably twice";
    let lint = Diagnostic::new(Code::TwoMutableReferences, second, message)
        .related(first, "the other mutable borrow");
    Some(lint.help("lend a copy, or split the expression into statements"))
}

/// The first clash between siblings: the arguments of a call or the operands of an operator.
fn clash(program: &Program, root: ExprId) -> Option<Diagnostic> {
    let mut order = Order { program, reads: Vec::new(), writes: Vec::new(), clash: None };
    order.expr(root, true);
    order.clash.map(|lint| lint.help("make the call a statement of its own, with `let`"))
}

/// The accesses of one full expression, in the order written.
struct Order<'p> {
    program: &'p Program,
    reads: Vec<Access>,
    writes: Vec<Access>,
    clash: Option<Diagnostic>,
}

/// What a part of the expression does. The ranges are into the lists of [`Order`].
struct Part {
    reads: Range<usize>,
    writes: Range<usize>,
    /// The first call in it that has a `&mut` argument.
    writing_call: Option<Span>,
}

impl Order<'_> {
    /// `is_judged` is false inside an index, where the reference does not look for clashes.
    fn expr(&mut self, id: ExprId, is_judged: bool) -> Part {
        let expr = &self.program.exprs[id];
        let first_read = self.reads.len();
        let first_write = self.writes.len();
        let (operands, is_judged) = match self.note_place(id) {
            Some(place) => (place.indices(self.program), false),
            None => {
                let mut operands = Vec::new();
                expr.kind.operands(|operand| operands.push(operand));
                (operands, is_judged)
            }
        };
        let mut parts = Vec::with_capacity(operands.len());
        for operand in operands {
            parts.push(self.expr(operand, is_judged));
        }
        if is_judged && has_siblings(&expr.kind) && self.clash.is_none() {
            self.clash = two_writes(&parts).or_else(|| self.write_beside_read(&parts));
        }
        let writing_call = self.note_call(expr).or(parts.iter().find_map(|part| part.writing_call));
        Part {
            reads: first_read..self.reads.len(),
            writes: first_write..self.writes.len(),
            writing_call,
        }
    }

    /// Returns the place that an expression names, borrows or tests, and notes if it is read.
    fn note_place(&mut self, id: ExprId) -> Option<Place> {
        let program = self.program;
        let expr = &program.exprs[id];
        let (named, is_read) = match expr.kind {
            ExprKind::Local(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. }
            | ExprKind::Deref(_) => (id, true),
            ExprKind::Borrow(place) => (place, walk::mutably_borrowed(program, expr).is_none()),
            ExprKind::Is { place, .. } => (place, false),
            _ => return None,
        };
        let place = Place::of(program, named);
        if is_read && !place.is_slice(program) {
            self.reads.extend(Access::to(program, named, expr.span));
        }
        Some(place)
    }

    /// Notes what a call writes, and returns its span if it has a `&mut` argument.
    fn note_call(&mut self, expr: &Expr) -> Option<Span> {
        let places = walk::written_places(self.program, expr);
        let written = places.iter().filter_map(|&place| Access::to(self.program, place, expr.span));
        self.writes.extend(written.chain(Access::to_receiver(self.program, expr)));
        self.writes.truncate(MAX_WRITES);
        if places.is_empty() { None } else { Some(expr.span) }
    }

    fn write_beside_read(&self, siblings: &[Part]) -> Option<Diagnostic> {
        let all_reads = siblings.first()?.reads.start..siblings.last()?.reads.end;
        for sibling in siblings {
            let before = &self.reads[all_reads.start..sibling.reads.start];
            let after = &self.reads[sibling.reads.end..all_reads.end];
            for write in &self.writes[sibling.writes.clone()] {
                if let Some(read) = before.iter().chain(after).find(|read| read.overlaps(write)) {
                    let message = "this is read beside a call that writes to it";
                    let lint = Diagnostic::new(Code::WriteBesideRead, read.span, message);
                    return Some(lint.related(write.span, "this call writes to it"));
                }
            }
        }
        None
    }
}

fn has_siblings(kind: &ExprKind) -> bool {
    match kind {
        ExprKind::Call { callee, .. } => !matches!(callee, Callee::Assert | Callee::AssertEq),
        ExprKind::Binary { .. } | ExprKind::Compare { .. } | ExprKind::Variant { .. } => true,
        _ => false,
    }
}

fn two_writes(siblings: &[Part]) -> Option<Diagnostic> {
    let mut calls = siblings.iter().filter_map(|sibling| sibling.writing_call);
    let first = calls.next()?;
    let message = "two calls side by side each write through `&mut`";
    Some(Diagnostic::new(Code::TwoWrites, calls.next()?, message).related(first, "the other call"))
}
