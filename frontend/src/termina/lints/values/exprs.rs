//! The walk over expressions: their values, their comparisons and their run-time checks.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Number, Scalar};
use terminac_hir::*;

use super::arithmetic::{self, Check, Operation};
use super::domain::Values;
use super::{Facts, Reading, Walked, Walker};
use crate::termina::lints::walk::Place;

/// The one value of a `bool`, with a sentence on why if there is one to give.
struct Fixed {
    value: bool,
    reason: String,
}

impl Walker<'_> {
    /// What an expression may be. `None` stands for any value of its type.
    pub(super) fn value(&mut self, id: ExprId) -> Walked<Option<Values>> {
        self.spend(1)?;
        let expr = &self.program.exprs[id];
        let computed = match expr.kind {
            ExprKind::Local(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. }
            | ExprKind::Slice { .. }
            | ExprKind::Deref(_) => self.read(id)?,
            ExprKind::Binary { op, left, right } => self.binary(id, op, left, right)?,
            ExprKind::Compare { op, left, right } => {
                let fixed = self.compare(op, left, right)?;
                self.judge_fixed(id, Code::FixedComparison, fixed.as_ref());
                fixed.map(|fixed| Values::one(fixed.value.into()))
            }
            ExprKind::ShortCircuit { any, .. } => self.short_circuit(id, any)?,
            ExprKind::Cast(operand) => self.cast(id, operand)?,
            // An assertion is meant to be always true.
            ExprKind::Call { callee: Callee::Assert | Callee::AssertEq, .. } => None,
            ExprKind::Call { .. } => {
                let whole = self.facts(id)?.into_iter().find(|(fields, _)| fields.is_empty());
                whole.map(|(_, values)| values)
            }
            ExprKind::Variant { variant, .. } => {
                self.operands(id)?;
                Some(Values::one(variant.into()))
            }
            _ => {
                self.operands(id)?;
                None
            }
        };
        // terminac folds an operation that wraps, but the reference may not.
        let is_operation = matches!(expr.kind, ExprKind::Binary { .. } | ExprKind::Cast(_));
        if is_operation && self.reading == Reading::Cautious {
            return Ok(computed);
        }
        Ok(constant(expr).or(computed))
    }

    /// What is known of an expression's value, or of its fields.
    pub(super) fn facts(&mut self, id: ExprId) -> Walked<Facts> {
        self.spend(1)?;
        let expr = &self.program.exprs[id];
        if let Some(cell) = self.cell(id) {
            return self.facts_of(&cell);
        }
        let facts = match expr.kind {
            ExprKind::Struct(ref fields) => self.facts_of_struct(fields)?,
            ExprKind::Call { callee, .. } => {
                self.operands(id)?;
                let Callee::Function(function) = callee else { return Ok(Facts::new()) };
                self.summaries.results.get(&function).cloned().unwrap_or(Ok(Facts::new()))?
            }
            ExprKind::Constant(constant) if expr.constant.is_none() => {
                self.summaries.constants.get(&constant).cloned().unwrap_or_default()
            }
            _ => Facts::from_iter(self.value(id)?.map(|values| (Vec::new(), values))),
        };
        self.spend(facts.len())?;
        Ok(facts)
    }

    fn facts_of_struct(&mut self, fields: &[(u32, ExprId)]) -> Walked<Facts> {
        let mut facts = Facts::new();
        for &(field, value) in fields {
            for (mut path, values) in self.facts(value)? {
                if path.is_empty() || self.reading == Reading::Generous {
                    path.insert(0, field);
                    facts.push((path, values));
                }
            }
        }
        Ok(facts)
    }

    /// Evaluates the condition of an `if` or the guard of a loop.
    pub(super) fn condition(&mut self, id: ExprId) -> Walked {
        let unexplained = |value| Fixed { value, reason: String::new() };
        let fixed = match self.program.exprs[id].kind {
            ExprKind::Compare { op, left, right } => self.compare(op, left, right)?,
            ExprKind::Is { place, variant } => {
                let tested = Values::one(variant.into());
                let held = self.value(place)?;
                held.and_then(|held| held.compare(CompareOp::Eq, &tested)).map(unexplained)
            }
            _ => self.truth(id)?.map(unexplained),
        };
        self.judge_fixed(id, Code::FixedCondition, fixed.as_ref());
        Ok(())
    }

    fn judge_fixed(&mut self, id: ExprId, code: Code, fixed: Option<&Fixed>) {
        let span = self.program.exprs[id].span;
        let noun = if code == Code::FixedCondition { "condition" } else { "comparison" };
        let finding = fixed.map(|Fixed { value, reason }| {
            Diagnostic::new(code, span, format!("this {noun} is always {value}"))
                .label(reason)
                .help("remove it, or correct what it tests")
        });
        self.judge(span, finding);
    }

    fn truth(&mut self, id: ExprId) -> Walked<Option<bool>> {
        Ok(self.value(id)?.and_then(|values| values.single()).map(|value| value != 0))
    }

    fn operands(&mut self, id: ExprId) -> Walked {
        let mut operands = Vec::new();
        self.program.exprs[id].kind.operands(|operand| operands.push(operand));
        for operand in operands {
            self.value(operand)?;
        }
        Ok(())
    }

    /// Every value of an expression's type, if that is an integer type.
    pub(super) fn whole_type(&self, id: ExprId) -> Option<Values> {
        Some(Values::between(self.integer_type(id)?.range(self.pointer_bits)))
    }

    fn integer_type(&self, id: ExprId) -> Option<Scalar> {
        self.program.exprs[id].ty.scalar().filter(|ty| ty.is_integer())
    }

    /// The same as [`Self::value`], but an integer that is not known gives its type's range.
    fn operand(&mut self, id: ExprId) -> Walked<Option<Values>> {
        Ok(self.value(id)?.or_else(|| self.whole_type(id)))
    }

    fn read(&mut self, id: ExprId) -> Walked<Option<Values>> {
        if let Some(cell) = self.cell(id) {
            return Ok(self.cells.get(&cell).cloned());
        }
        for step in Place::of(self.program, id).steps {
            match self.program.exprs[step].kind {
                ExprKind::Index { base, index } => {
                    if let Some(index) = self.operand(index)? {
                        self.note_check(step, Check::below("index", &index, self.length(base)));
                    }
                }
                ExprKind::Slice { base, lower, upper } => self.slice(step, base, [lower, upper])?,
                _ => {}
            }
        }
        Ok(None)
    }

    fn length(&self, array: ExprId) -> i128 {
        let Type::Array { len, .. } = self.program.type_of(array) else { return 0 };
        len.into()
    }

    /// A slice must have the length of its type, which only bounds with one value can show.
    fn slice(&mut self, id: ExprId, base: ExprId, [lower, upper]: [ExprId; 2]) -> Walked {
        let lower = self.value(lower)?.and_then(|values| values.single());
        let upper = self.value(upper)?.and_then(|values| values.single());
        let passes = lower.zip(upper).is_some_and(|(lower, upper)| {
            upper - lower == self.length(id) && upper <= self.length(base)
        });
        self.note_check(id, if passes { Check::Passes } else { Check::MayFail });
        Ok(())
    }

    fn note_check(&mut self, id: ExprId, check: Check) {
        if !matches!(check, Check::Passes) {
            self.kept_checks.insert(id);
        }
        let span = self.program.exprs[id].span;
        let mut finding = None;
        if let Check::Fails(reason) = check {
            let lint = Diagnostic::new(Code::CheckAlwaysFails, span, "this traps whenever it runs");
            finding = Some(lint.label(reason).help("correct the operand, or the test before it"));
        }
        self.judge(span, finding);
    }

    fn binary(
        &mut self,
        id: ExprId,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
    ) -> Walked<Option<Values>> {
        let left = self.operand(left)?;
        let right = self.operand(right)?;
        let (Some(left), Some(right), Some(ty)) = (&left, &right, self.integer_type(id)) else {
            return Ok(None);
        };
        let range = ty.range(self.pointer_bits);
        let bits = ty.bits(self.pointer_bits).into();
        let operation = Operation { op, left, right, range, bits, reading: self.reading };
        self.note_check(id, operation.check());
        Ok(operation.result())
    }

    fn cast(&mut self, id: ExprId, operand: ExprId) -> Walked<Option<Values>> {
        let (Some(values), Some(to)) = (self.operand(operand)?, self.integer_type(id)) else {
            return Ok(None);
        };
        Ok(arithmetic::cast(values, to.range(self.pointer_bits), self.reading))
    }

    fn compare(&mut self, op: CompareOp, left: ExprId, right: ExprId) -> Walked<Option<Fixed>> {
        let lefts = self.compared_operand(left)?;
        let rights = self.compared_operand(right)?;
        // The reference decides only comparisons of integers.
        let (Some(lefts), Some(rights), Some(_)) = (lefts, rights, self.integer_type(left)) else {
            return Ok(None);
        };
        let Some(value) = lefts.compare(op, &rights) else { return Ok(None) };
        let reason = format!("the left side is {lefts}, and the right is {rights}");
        Ok(Some(Fixed { value, reason }))
    }

    /// Evaluates one side of a comparison, and notes whether the other can be refined by it.
    fn compared_operand(&mut self, id: ExprId) -> Walked<Option<Values>> {
        let values = self.operand(id)?;
        let expr = &self.program.exprs[id];
        // The reference finds a known value with its constant folding, which reads only constants
        // and whole variables.
        let is_field = matches!(expr.kind, ExprKind::Field { .. }) && expr.constant.is_none();
        let is_folded = matches!(values, Some(Values::Set(_))) && !expr.calls && !is_field;
        match values.as_ref().and_then(Values::single) {
            Some(value) if is_folded || self.reading == Reading::Generous => {
                self.known_operands.insert(id, value)
            }
            _ => self.known_operands.remove(&id),
        };
        Ok(values)
    }

    /// Walks a whole chain of `&&`, or of `||` if `any`, with each operand refined by those before
    /// it. The chain has one value only if every operand has.
    fn short_circuit(&mut self, mut id: ExprId, any: bool) -> Walked<Option<Values>> {
        let mut operands = Vec::new();
        while let ExprKind::ShortCircuit { any: inner, left, right } = self.program.exprs[id].kind
            && inner == any
        {
            operands.push(right);
            id = left;
        }
        operands.push(id);
        let entry = self.cells.mark();
        let mut result = Some(!any);
        for operand in operands.into_iter().rev() {
            let truth = self.truth(operand)?;
            result = result.zip(truth).map(|(a, b)| if any { a || b } else { a && b });
            self.refine(operand, !any);
        }
        self.cells.undo(entry);
        Ok(result.map(|result| Values::one(result.into())))
    }
}

/// The value of a constant integer or `bool`. Floats and characters are not followed.
fn constant(expr: &Expr) -> Option<Values> {
    let ty = expr.ty.scalar().filter(|&ty| ty.is_integer() || ty == Scalar::Bool)?;
    Some(Values::one(Number { ty, bits: expr.constant? }.as_integer()))
}
