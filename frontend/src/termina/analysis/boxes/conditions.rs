//! What a condition tells each of its branches.
//!
//! A test of an optional box says whether it is `Some`, and a test of a flag picks the paths that
//! set the flag so. Any other condition that is not a constant may go either way.

use terminac_base::{CompareOp, Span};
use terminac_hir::*;

use super::cells::{Cell, Value, Values};
use super::paths::Paths;
use super::trace::{SOME, Trace};

/// The paths on which a condition is true, and those on which it is false.
type Halves = (Paths, Paths);

fn swapped_unless(keep: bool, (yes, no): Halves) -> Halves {
    if keep { (yes, no) } else { (no, yes) }
}

/// Whether a variable is a flag. Only an assignment can change one, as it is never borrowed.
pub fn is_flag(local: &Local) -> bool {
    local.ty == TypeId::BOOL && !local.borrowed
}

impl Trace<'_, '_> {
    /// Evaluates a condition, and divides the paths by it.
    pub fn condition(&mut self, condition: ExprId, mut paths: Paths) -> Halves {
        self.evaluate(condition, &mut paths);
        self.split(condition, paths)
    }

    /// The cell of an expression that is just the name of a flag.
    pub fn flag(&self, expr: ExprId) -> Option<Cell> {
        match self.program.exprs[expr].kind {
            ExprKind::Local(local) if is_flag(&self.program.locals[local]) => self.cell(expr),
            _ => None,
        }
    }

    pub fn set_flag(&mut self, flag: Cell, value: ExprId, paths: Paths, span: Span) -> Paths {
        let (yes, no) = self.condition(value, paths);
        let mut end = Paths::default();
        for (truth, mut half) in [(true, yes), (false, no)] {
            for cells in half.each() {
                cells.0[flag] = Values::from([(Value::Flag(truth), span)]);
            }
            end.join(half);
        }
        end
    }

    /// Divides the paths by a condition that has been evaluated.
    pub fn split(&self, condition: ExprId, paths: Paths) -> Halves {
        if let Some(holds) = self.truth(condition) {
            return swapped_unless(holds, (paths, Paths::default()));
        }
        if let Some(flag) = self.flag(condition) {
            let yes = paths.clone().narrowed(|cells| cells.with_flag(flag, true));
            let no = paths.narrowed(|cells| cells.with_flag(flag, false));
            return (yes, no);
        }
        match self.program.exprs[condition].kind {
            ExprKind::Is { place, variant } if let Some(option) = self.option(place) => {
                let some = paths.clone().narrowed(|cells| cells.assuming(option, true));
                let none = paths.narrowed(|cells| cells.assuming(option, false));
                swapped_unless(variant == SOME, (some, none))
            }
            ExprKind::ShortCircuit { any, left, right } => {
                // A true operand decides an `||`, and a false one decides an `&&`.
                let (mut decided, open) = swapped_unless(any, self.split(left, paths));
                let (also, rest) = swapped_unless(any, self.split(right, open));
                decided.join(also);
                swapped_unless(any, (decided, rest))
            }
            // Termina has no `!`, so a test is negated by comparing it with `false`.
            ExprKind::Compare { op: op @ (CompareOp::Eq | CompareOp::Ne), left, right } => {
                let (test, wanted) = match (self.truth(left), self.truth(right)) {
                    (_, Some(wanted)) => (left, wanted),
                    (Some(wanted), _) => (right, wanted),
                    (None, None) => return (paths.clone(), paths),
                };
                swapped_unless(wanted == (op == CompareOp::Eq), self.split(test, paths))
            }
            _ => (paths.clone(), paths),
        }
    }

    /// The value of a constant `bool`.
    fn truth(&self, expr: ExprId) -> Option<bool> {
        let Expr { ty, constant, .. } = self.program.exprs[expr];
        if ty == TypeId::BOOL { Some(constant? != 0) } else { None }
    }
}
