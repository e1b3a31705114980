//! Operators, references and constants that later releases refuse.

use rustc_hash::FxHashSet;
use terminac_base::{BinaryOp, Code, Diagnostic, Number, Scalar, Span};
use terminac_hir::*;

use super::walk::Place;
use super::{Linter, Spans};

pub fn check(linter: &mut Linter<'_>) {
    for expr in linter.program.exprs.values() {
        match expr.kind {
            ExprKind::Literal { .. } => check_character(linter, expr),
            ExprKind::Binary { op, .. } => check_bit_operation(linter, op, expr),
            ExprKind::Borrow(place) => check_borrow(linter, place, expr.span),
            _ => {}
        }
    }
    check_constants(linter);
}

fn check_character(linter: &mut Linter<'_>, literal: &Expr) {
    let is_ascii = literal.constant.is_none_or(|code| code < 128);
    if literal.ty.scalar() == Some(Scalar::Char) && !is_ascii {
        let message = "this character is not 7-bit ASCII";
        let lint = Diagnostic::new(Code::NonAsciiCharacter, literal.span, message);
        linter.report(lint.help("keep a code above 127 in a `u8`"));
    }
}

fn check_bit_operation(linter: &mut Linter<'_>, op: BinaryOp, expr: &Expr) {
    let on_bits = op.is_shift() || matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor);
    if let Some(ty) = expr.ty.scalar()
        && on_bits
        && ty.is_signed()
    {
        let message = format!("`{}` is applied to the signed type `{ty}`", op.symbol());
        let help = format!("convert with `as {}` first, or use arithmetic", ty.unsigned());
        linter.report(Diagnostic::new(Code::SignedBitOperation, expr.span, message).help(help));
    }
}

fn check_borrow(linter: &mut Linter<'_>, place: ExprId, span: Span) {
    const HELP: &str = "copy it into a variable, and borrow that";
    let program = linter.program;
    let place = Place::of(program, place);
    if linter.is_versioned() && place.is_located(program) {
        let lint = Diagnostic::new(Code::LocationBorrowed, span, "this is a reference to a `loc`");
        return linter.report(lint.help(HELP));
    }
    let needs_alignment = !linter.target.is_hosted() && linter.target.align_of(Scalar::U32) > 1;
    let is_packed = place.steps.iter().any(|&step| selects_packed_member(program, step));
    if needs_alignment && is_packed && !place.is_slice(program) {
        let message = "this is a reference to a member of a packed struct";
        linter.report(Diagnostic::new(Code::PackedMemberBorrowed, span, message).help(HELP));
    }
}

fn selects_packed_member(program: &Program, step: ExprId) -> bool {
    let ExprKind::Field { base, .. } = program.exprs[step].kind else { return false };
    let shape = program.record(program.exprs[base].ty).map(|record| &record.shape);
    matches!(shape, Some(Shape::Struct { packed: true, .. }))
}

/// Reports the integers that leave their type in the value of a `const`.
fn check_constants(linter: &mut Linter<'_>) {
    const HELP: &str = "use a wider type, or write the value that is meant";
    let program = linter.program;
    let stored = program.constants.values().filter(|constant| constant.stored);
    let mut waiting: Vec<ExprId> = stored.map(|constant| constant.value).collect();
    // Constants can share their parts.
    let mut seen = FxHashSet::default();
    let mut literals = Spans::default();
    while let Some(id) = waiting.pop() {
        if !seen.insert(id) {
            continue;
        }
        let expr = &program.exprs[id];
        if let ExprKind::Literal { .. } = expr.kind {
            literals.insert(expr.span);
        }
        expr.kind.operands(|operand| waiting.push(operand));
        if let ExprKind::Constant(constant) = expr.kind {
            waiting.push(program.constants[constant].value);
        }
        if let Some(message) = wrapping(program, expr, linter.target.pointer_bits()) {
            linter.report(Diagnostic::new(Code::ConstantWraps, expr.span, message).help(HELP));
        }
    }
    // Arithmetic between literals is folded away, and only the checker's warning is left of it.
    for warning in linter.withdraw(Code::LiteralWraps, |span| literals.contain(span)) {
        linter.report(Diagnostic { code: Code::ConstantWraps, ..warning }.help(HELP));
    }
}

/// Says how a constant operation's exact result differs from its value, if it does.
fn wrapping(program: &Program, expr: &Expr, pointer_bits: u32) -> Option<String> {
    let integer = |expr: &Expr| {
        let ty = expr.ty.scalar().filter(|ty| ty.is_integer())?;
        Some(Number { ty, bits: expr.constant? })
    };
    let result = integer(expr)?;
    let (exact, written) = match expr.kind {
        ExprKind::Binary { op, left, right } => {
            let left = integer(&program.exprs[left])?;
            let right = integer(&program.exprs[right])?;
            (op.exact(left, right, pointer_bits).ok()?, format!("{left} {} {right}", op.symbol()))
        }
        ExprKind::Cast(operand) => {
            let operand = integer(&program.exprs[operand])?;
            (operand.as_integer(), operand.to_string())
        }
        _ => return None,
    };
    if exact == result.as_integer() {
        return None;
    }
    Some(format!("{written} wraps round to {result} in `{}`", result.ty))
}
