//! The warning for a call that gets two references to one object.

use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::Checker;

impl Checker<'_> {
    pub(super) fn warn_of_aliases(&mut self, args: &[ExprId]) {
        let reference = |&arg: &ExprId| match self.program.type_of(arg) {
            Type::Ref { mutable, .. } => Some((arg, mutable)),
            _ => None,
        };
        if args.iter().filter_map(reference).nth(1).is_none() {
            return;
        }
        let references: Vec<_> = args
            .iter()
            .filter_map(reference)
            .map(|(arg, mutable)| (arg, mutable, self.path(arg)))
            .collect();
        for (at, (second, changes, path)) in references.iter().enumerate() {
            let overlaps = |(_, mutable, other): &&(ExprId, bool, Vec<Step>)| {
                (*changes || *mutable) && path.iter().zip(other).all(|(a, b)| a.overlaps(b))
            };
            if let Some((first, ..)) = references[..at].iter().find(overlaps) {
                let message = "two references to one object, and the callee may write through one";
                let warning =
                    Diagnostic::new(Code::Aliased, self.program.exprs[*second].span, message);
                self.report(
                    warning.related(self.program.exprs[*first].span, "the other reference"),
                );
            }
        }
    }

    /// The way from a variable to the part of it that a reference points to.
    fn path(&self, mut place: ExprId) -> Vec<Step> {
        let mut steps = Vec::new();
        loop {
            let constant = |expr: ExprId| self.program.exprs[expr].constant;
            let (step, base) = match self.program.exprs[place].kind {
                ExprKind::Borrow(inner) | ExprKind::Deref(inner) => (None, Some(inner)),
                ExprKind::Field { base, index } => {
                    (Some(Step::Range(index.into(), u64::from(index) + 1)), Some(base))
                }
                ExprKind::Index { base, index } => {
                    match (constant(index), &self.program.exprs[index].kind) {
                        (Some(at), _) => (Some(Step::Range(at, at.saturating_add(1))), Some(base)),
                        (_, &ExprKind::Local(local)) => {
                            (Some(Step::Variable(Some(local))), Some(base))
                        }
                        _ => (Some(Step::Unknown), Some(base)),
                    }
                }
                ExprKind::Slice { base, lower, upper } => (
                    Some(
                        constant(lower)
                            .zip(constant(upper))
                            .map_or(Step::Unknown, |(a, b)| Step::Range(a, b)),
                    ),
                    Some(base),
                ),
                ExprKind::Local(local) => (Some(Step::Variable(Some(local))), None),
                ExprKind::This => (Some(Step::Variable(None)), None),
                _ => (Some(Step::Unknown), None),
            };
            steps.extend(step);
            match base {
                Some(base) => place = base,
                None => break,
            }
        }
        steps.reverse();
        steps
    }
}

enum Step {
    /// Nothing stands for `self`.
    Variable(Option<LocalId>),
    Range(u64, u64),
    Unknown,
}

impl Step {
    /// Whether the two certainly overlap.
    fn overlaps(&self, other: &Step) -> bool {
        match (self, other) {
            (Step::Variable(a), Step::Variable(b)) => a == b,
            (Step::Range(start, end), Step::Range(other_start, other_end)) => {
                start < other_end && other_start < end
            }
            _ => false,
        }
    }
}
