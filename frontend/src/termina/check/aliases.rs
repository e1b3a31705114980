//! The warning for a call that gets two references to one object.

use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::{Checker, Variable};

/// An argument that is a reference.
struct Reference {
    arg: ExprId,
    mutable: bool,
    /// The way from a variable to the part of it that the reference points to.
    path: Vec<Step>,
}

impl Reference {
    /// Whether the two certainly overlap, and one of them can write.
    fn conflicts_with(&self, other: &Reference) -> bool {
        (self.mutable || other.mutable)
            && self.path.iter().zip(&other.path).all(|(step, other)| step.overlaps(other))
    }
}

impl Checker<'_> {
    pub(super) fn warn_of_aliases(&mut self, args: &[ExprId]) {
        let is_reference = |arg: &&ExprId| matches!(self.program.type_of(**arg), Type::Ref { .. });
        if args.iter().filter(is_reference).count() < 2 {
            return;
        }
        let mut earlier: Vec<Reference> = Vec::new();
        for &arg in args {
            let Type::Ref { mutable, .. } = self.program.type_of(arg) else { continue };
            let reference = Reference { arg, mutable, path: self.path(arg) };
            if let Some(first) = earlier.iter().find(|other| reference.conflicts_with(other)) {
                let message = "two references to one object, and the callee may write through one";
                let warning = Diagnostic::new(Code::Aliased, self.program.exprs[arg].span, message)
                    .related(self.program.exprs[first.arg].span, "the other reference");
                self.report(warning);
            }
            earlier.push(reference);
        }
    }

    fn path(&self, mut place: ExprId) -> Vec<Step> {
        let mut steps = Vec::new();
        let root = loop {
            place = match self.program.exprs[place].kind {
                ExprKind::Borrow(inner) | ExprKind::Deref(inner) => inner,
                ExprKind::Field { base, index } => {
                    steps.push(Step::single(index.into()));
                    base
                }
                ExprKind::Index { base, index } => {
                    steps.push(self.index_step(index));
                    base
                }
                ExprKind::Slice { base, lower, upper } => {
                    steps.push(self.slice_step(lower, upper));
                    base
                }
                ExprKind::Local(local) => break Step::Variable(Variable::Local(local)),
                ExprKind::This => break Step::Variable(Variable::This),
                _ => break Step::Unknown,
            };
        };
        steps.push(root);
        steps.reverse();
        steps
    }

    fn index_step(&self, index: ExprId) -> Step {
        if self.is_quiet(index) {
            return Step::Unknown;
        }
        match self.program.exprs[index] {
            Expr { constant: Some(at), .. } => Step::single(at),
            Expr { kind: ExprKind::Local(local), .. } => Step::Variable(Variable::Local(local)),
            _ => Step::Unknown,
        }
    }

    fn slice_step(&self, lower: ExprId, upper: ExprId) -> Step {
        if self.is_quiet(lower) || self.is_quiet(upper) {
            return Step::Unknown;
        }
        match (self.program.exprs[lower].constant, self.program.exprs[upper].constant) {
            (Some(lower), Some(upper)) => Step::Range(lower, upper),
            _ => Step::Unknown,
        }
    }
}

enum Step {
    /// The variable that a path starts at, or one that is used as an index.
    Variable(Variable),
    /// The fields or elements from the first number up to, but not including, the second.
    Range(u64, u64),
    Unknown,
}

impl Step {
    fn single(at: u64) -> Self {
        Self::Range(at, at.saturating_add(1))
    }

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
