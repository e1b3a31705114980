//! Evaluating operations at compile time.
//!
//! Arithmetic on integer literals alone is strict: a trap in it is an error, a cast must keep its
//! value, and wrapping gets a warning. All other arithmetic follows the rules of run time.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{BinaryOp, Code, Diagnostic, Fault, Number, Scalar, Span, arithmetic};
use terminac_hir::*;

use super::Checker;
use super::constants::Expansion;

#[derive(Default)]
pub struct Folding {
    /// The constant expressions that are not strict, because they involve a `const` or a float.
    pub lenient: FxHashSet<ExprId>,
    /// The constant expressions that involve an element of an array, `&&` or `||`. Termina 0.5.0
    /// leaves those to run time, so their values draw no report unless a constant is required.
    pub quiet: FxHashSet<ExprId>,
    /// Whether a constant is required here, which makes any trap an error.
    pub required: bool,
    /// The reports on the `constexpr` being declared. They wait, as only a use evaluates it.
    pub deferring: Option<Vec<Diagnostic>>,
    /// The reports that are waiting for the first use of each `constexpr`.
    pub deferred: FxHashMap<ConstantId, Vec<Diagnostic>>,
    pub expansions: FxHashMap<ConstantId, Expansion>,
}

/// An operation's value if it is known, or else the description of the trap that it must cause.
type Evaluated = Result<Option<Number>, String>;

impl Checker<'_> {
    /// The value of an expression, if it is a scalar known at compile time.
    pub(super) fn number(&self, expr: ExprId) -> Option<Number> {
        let expr = &self.program.exprs[expr];
        Some(Number { bits: expr.constant?, ty: expr.ty.scalar()? })
    }

    pub(super) fn literal(&mut self, number: Number, hexadecimal: bool, span: Span) -> ExprId {
        let expr = self.add(ExprKind::Literal { hexadecimal }, TypeId::of(number.ty), span);
        self.program.exprs[expr].constant = Some(number.bits);
        expr
    }

    pub(super) fn report_fold(&mut self, diagnostic: Diagnostic) {
        match &mut self.folding.deferring {
            Some(deferred) => deferred.push(diagnostic),
            None => self.report(diagnostic),
        }
    }

    pub(super) fn is_quiet(&self, expr: ExprId) -> bool {
        self.program.exprs[expr].constant.is_some() && self.folding.quiet.contains(&expr)
    }

    /// Excuses constant indices that are out of bounds, if one is quiet, and says whether it has.
    /// Their values are forgotten, so that they are checked when the program runs.
    pub(super) fn leave_to_run_time(&mut self, indices: &[ExprId]) -> bool {
        if self.folding.required || !indices.iter().any(|&index| self.is_quiet(index)) {
            return false;
        }
        for &index in indices {
            if self.is_quiet(index) {
                self.program.exprs[index].constant = None;
            }
        }
        true
    }

    /// Adds `left && right`, or `left || right` when `any`.
    pub(super) fn short_circuit(
        &mut self,
        any: bool,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> ExprId {
        let expr = self.add(ExprKind::ShortCircuit { any, left, right }, TypeId::BOOL, span);
        if let Some((left, right)) = self.number(left).zip(self.number(right)) {
            let bits = if any { left.bits | right.bits } else { left.bits & right.bits };
            self.program.exprs[expr].constant = Some(bits);
            self.folding.lenient.insert(expr);
            self.folding.quiet.insert(expr);
        }
        expr
    }

    fn is_strict(&self, expr: ExprId) -> bool {
        self.number(expr).is_some_and(|number| can_be_strict(number.ty))
            && !self.folding.lenient.contains(&expr)
    }

    /// Adds an operation, with its value if its operands have theirs.
    pub(super) fn operation(&mut self, kind: ExprKind, ty: Scalar, span: Span) -> ExprId {
        let mut strict = can_be_strict(ty);
        let mut all_literals = true;
        let mut hexadecimal = false;
        let mut quiet = false;
        kind.operands(|operand| {
            quiet |= self.is_quiet(operand);
            strict &= self.is_strict(operand);
            match self.program.exprs[operand].kind {
                ExprKind::Literal { hexadecimal: hex } => hexadecimal |= hex,
                _ => all_literals = false,
            }
        });
        let value = match self.evaluate(&kind, ty, strict, span) {
            Ok(value) => value,
            Err(problem) if strict || self.folding.required => {
                self.report_fold(Diagnostic::new(Code::ConstantTraps, span, problem));
                return self.poison(span);
            }
            Err(problem) => {
                if !quiet {
                    let warning =
                        Diagnostic::new(Code::AlwaysTraps, span, "this will trap when it runs");
                    self.report_fold(warning.label(problem));
                }
                None
            }
        };
        if strict
            && all_literals
            && let Some(value) = value
        {
            return self.literal(value, hexadecimal, span);
        }
        let expr = self.add(kind, TypeId::of(ty), span);
        self.program.exprs[expr].constant = value.map(|value| value.bits);
        if value.is_some() && !strict {
            self.folding.lenient.insert(expr);
        }
        if value.is_some() && quiet {
            self.folding.quiet.insert(expr);
        }
        expr
    }

    fn evaluate(&mut self, kind: &ExprKind, ty: Scalar, strict: bool, span: Span) -> Evaluated {
        match *kind {
            ExprKind::Compare { op, left, right } => {
                let operands = self.number(left).zip(self.number(right));
                Ok(operands.map(|(left, right)| Number::from_bool(op.apply(left, right))))
            }
            ExprKind::Cast(operand) => self.evaluate_cast(operand, ty, strict),
            ExprKind::Binary { op, left, right } => {
                let Some(right) = self.number(right) else { return Ok(None) };
                match self.number(left) {
                    Some(left) => self.evaluate_binary(op, left, right, strict, span),
                    None => self.check_right_operand(op, ty, right),
                }
            }
            _ => Ok(None),
        }
    }

    fn evaluate_cast(&self, operand: ExprId, to: Scalar, strict: bool) -> Evaluated {
        let Some(value) = self.number(operand) else { return Ok(None) };
        match arithmetic::cast(value, to, self.pointer_bits()) {
            Ok(result) if !strict || result.as_integer() == value.as_integer() => Ok(Some(result)),
            _ => Err(format!("{value} does not fit in `{to}`")),
        }
    }

    fn evaluate_binary(
        &mut self,
        op: BinaryOp,
        left: Number,
        right: Number,
        strict: bool,
        span: Span,
    ) -> Evaluated {
        let bits = self.pointer_bits();
        let ty = left.ty;
        let result =
            op.apply(left, right, bits).map_err(|fault| describe(fault, op, left, right, bits))?;
        if strict && ty.is_unsigned() && op.exact(left, right, bits) != Ok(result.as_integer()) {
            let symbol = op.symbol();
            let message = format!("{left} {symbol} {right} wraps round to {result} in `{ty}`");
            self.report_fold(Diagnostic::new(Code::LiteralWraps, span, message));
        }
        Ok(Some(result))
    }

    /// Finds a trap that the right operand causes, whatever the value of the left one.
    fn check_right_operand(&self, op: BinaryOp, ty: Scalar, right: Number) -> Evaluated {
        let bits = self.pointer_bits();
        let zero = Number { ty, bits: 0 };
        match op.apply(zero, right, bits) {
            Err(fault @ (Fault::DivisionByZero | Fault::ShiftAmount)) => {
                Err(describe(fault, op, zero, right, bits))
            }
            // An overflow depends on the left operand too: `0 - MIN` has one, but not `-1 - MIN`.
            _ => Ok(None),
        }
    }
}

fn can_be_strict(ty: Scalar) -> bool {
    !ty.is_float() && !ty.is_fixed()
}

fn describe(fault: Fault, op: BinaryOp, left: Number, right: Number, pointer_bits: u32) -> String {
    let width = left.ty.bits(pointer_bits).into();
    if op.overflow(left.ty) == Some(fault) {
        fault.describe([left.bits, right.bits, width])
    } else {
        fault.describe([right.bits, width, 0])
    }
}
