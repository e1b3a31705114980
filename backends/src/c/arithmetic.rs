//! Operators, written so that they are defined and exact whether `int` has 16 bits or 32.

use terminac_base::{BinaryOp, CompareOp, Number, Scalar};
use terminac_mir::*;

use super::ast::Expr;
use super::context::Feature;
use super::helpers::Helper;
use super::values::Writer;

/// Whether C may promote this type to `int`.
fn is_narrow(ty: Scalar) -> bool {
    matches!(ty, Scalar::U8 | Scalar::U16 | Scalar::I8 | Scalar::I16)
}

impl Writer<'_, '_> {
    fn scalar(&self, value: Value) -> Scalar {
        self.body.ty(value).scalar().unwrap_or(Scalar::Usize)
    }

    /// A literal has the C type that its value needs, which may be narrower than its own.
    fn is_literal(&self, value: Value) -> bool {
        self.body
            .constant(value)
            .is_some_and(|constant| !matches!(constant.spelling, Spelling::Named(_)))
    }

    /// Calls a helper, with the trap's position last if there is one.
    pub fn call_helper(
        &mut self,
        helper: Helper,
        mut args: Vec<Expr>,
        trap: Option<TrapId>,
    ) -> Expr {
        args.extend(trap.map(|trap| self.context.site(self.body.traps[trap].position, self.file)));
        Expr::Call(self.context.helper(helper), args)
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        trap: Option<TrapId>,
    ) -> Expr {
        let ty = self.scalar(left);
        let (mut a, b, name) = (self.value(left), self.value(right), self.context.scalar_name(ty));
        if ty.is_float() {
            self.context.need(Feature::Floats);
            let may_be_zero = self.body.number(left).is_none_or(|number| number.as_float() == 0.0);
            if op == BinaryOp::Sub
                && may_be_zero
                && matches!(self.definitions.get(right), Some(Op::Cast(_)))
            {
                return self.call_helper(Helper::Difference(ty), vec![a, b], None);
            }
            return Expr::binary(op.symbol(), a, b);
        }
        let fixed = self.body.number(right);
        if trap.is_some() {
            return self.call_helper(Helper::Checked(op, ty), vec![a, b], trap);
        }
        if op == BinaryOp::Rem
            && ty.is_signed()
            && fixed.is_none_or(|divisor| divisor.as_integer() == -1)
        {
            return self.call_helper(Helper::Remainder(ty), vec![a, b], None);
        }
        if op.is_shift() && ty == Scalar::Usize {
            let is_checked = matches!(self.definitions.get(right), Some(Op::Check(..)));
            let most = fixed.map_or(
                if is_checked { 0 } else { self.context.module.target.pointer_bits() },
                |amount| amount.bits as u32 + 1,
            );
            self.context.need_size_bits(most);
        }
        if op.is_shift() && ty.is_signed() {
            self.context.need(Feature::SignedShift);
        }
        let has_literal = self.is_literal(left) || self.is_literal(right);
        // Shifting a negative number left is undefined even when the result would fit.
        let shifts_bits = op == BinaryOp::Shl && ty.is_signed();
        if shifts_bits {
            a = a.cast(self.context.scalar_name(ty.unsigned()));
        } else if op == BinaryOp::Mul && matches!(ty, Scalar::U8 | Scalar::U16) && !has_literal {
            a = a.cast("unsigned");
        } else if !is_narrow(ty)
            && self.is_literal(left)
            && (op.is_shift() || self.is_literal(right))
        {
            a = a.cast(name);
        }
        let result = Expr::binary(op.symbol(), a, b);
        if is_narrow(ty) || shifts_bits { result.cast(name) } else { result }
    }

    pub fn check(&mut self, value: Value, check: Check, trap: Option<TrapId>) -> Expr {
        let mut args = vec![self.value(value)];
        let mut size = |size: u64| self.context.literal(Number::usize(size), false);
        let helper = match check {
            Check::NonZero => Helper::NonZero(self.scalar(value)),
            Check::Shift(width) => {
                args.push(size(width.into()));
                Helper::Shift
            }
            Check::Index(len) => {
                args.push(size(len));
                Helper::Index
            }
            Check::Slice { upper, len, count } => {
                let sizes = [size(len), size(count)];
                args.push(self.value(upper));
                args.extend(sizes);
                Helper::Slice
            }
        };
        self.call_helper(helper, args, trap)
    }

    pub fn cast(&mut self, value: Value, to: TypeId, trap: Option<TrapId>) -> Expr {
        let (operand, from) = (self.value(value), self.scalar(value));
        let module = self.context.module;
        let is_constant = self.body.constant(value).is_some();
        match to.scalar() {
            Some(to) if trap.is_some() => {
                self.call_helper(Helper::FromFloat(from, to), vec![operand], trap)
            }
            Some(to) if !is_constant && super::avr::misjudges_cast(&module.target, from, to) => {
                let operand = operand.cast(self.context.scalar_name(to));
                self.call_helper(Helper::Narrow(to), vec![operand], None)
            }
            Some(Scalar::Usize) if from == Scalar::U16 && module.capabilities.raw_addresses => {
                operand
            }
            Some(to)
                if from.is_signed()
                    && to.is_unsigned()
                    && self.signed_bits(value) < to.bits(64) =>
            {
                let taken = Helper::wrapped_from(to);
                let is_wider = from.bits(0) > taken.bits(0);
                let operand =
                    if is_wider { operand.cast(self.context.scalar_name(taken)) } else { operand };
                self.call_helper(Helper::Wrap(to), vec![operand], None)
            }
            _ if from == Scalar::Char => {
                operand.cast("unsigned char").cast(self.context.declare(to, ""))
            }
            _ => operand.cast(self.context.declare(to, "")),
        }
    }

    /// The width of a signed value, or of the narrower one that casts have made it from.
    fn signed_bits(&self, mut value: Value) -> u32 {
        let mut bits = self.scalar(value).bits(0);
        while let Some(&&Op::Cast(inner)) = self.definitions.get(value)
            && self.scalar(inner).is_signed()
        {
            (value, bits) = (inner, bits.min(self.scalar(inner).bits(0)));
        }
        bits
    }

    pub fn bitcast(&mut self, value: Value, to: TypeId) -> Expr {
        let (from, name) = (self.body.ty(value), self.context.declare(to, ""));
        if let Some(pointer) = self.types.as_pointer(from) {
            let address = if pointer.to == TypeId::VOID {
                self.value(value)
            } else {
                self.raw_address(value)
            };
            let is_same = !pointer.access.unaligned && self.context.declare(from, "") == name;
            return if is_same { address } else { address.cast(name) };
        }
        let Some(scalar) = to.scalar() else { return self.value(value).cast(name) };
        let operand = self.value(value);
        self.reinterpret(operand, self.scalar(value), scalar)
    }

    pub fn reinterpret(&mut self, operand: Expr, from: Scalar, to: Scalar) -> Expr {
        let same_in_c = self.context.scalar_name(from) == self.context.scalar_name(to);
        if same_in_c {
            operand
        } else {
            self.call_helper(Helper::Reinterpret(from, to), vec![operand], None)
        }
    }

    pub fn compare(&mut self, op: CompareOp, left: Value, right: Value) -> Expr {
        let (a, b) = (self.value(left), self.value(right));
        if a == b || self.is_decided(op, left, right) || self.is_decided(op.swapped(), right, left)
        {
            self.context.need(Feature::PlainComparison);
        }
        if [left, right].into_iter().any(|operand| self.flips_bits(operand, 6)) {
            self.context.need(Feature::ComparedComplement);
        }
        Expr::binary(op.symbol(), a, b)
    }

    /// Whether an expression has, within `depth` levels, something that gcc would fold to a `~`.
    fn flips_bits(&self, value: Value, depth: u32) -> bool {
        let is_ones = |value: Value| {
            self.body.constant(value).is_some_and(|constant| constant.bits as u8 == u8::MAX)
        };
        match self.definitions.get(value).filter(|_| depth > 0) {
            Some(&&Op::Binary(BinaryOp::Xor | BinaryOp::Sub | BinaryOp::Mul, a, b))
                if is_ones(a) || is_ones(b) =>
            {
                true
            }
            Some(&&Op::Binary(_, a, b)) => {
                self.flips_bits(a, depth - 1) || self.flips_bits(b, depth - 1)
            }
            Some(&&Op::Cast(inner)) => self.flips_bits(inner, depth - 1),
            _ => false,
        }
    }

    /// The values that a C compiler can see an integer might have.
    fn evident_range(&self, value: Value) -> (i128, i128) {
        let (least, greatest) = self.scalar(value).range(16);
        let (least, greatest) = if self.scalar(value) == Scalar::Usize {
            (0, u64::MAX.into())
        } else {
            (least, greatest)
        };
        match self.definitions.get(value) {
            Some(&&Op::Cast(inner)) if self.scalar(inner).is_integer() => {
                Some(self.evident_range(inner))
                    .filter(|&(low, high)| least <= low && high <= greatest)
                    .unwrap_or((least, greatest))
            }
            _ => (least, greatest),
        }
    }

    /// Whether comparing with a constant has one outcome, as far as a C compiler looks.
    fn is_decided(&self, op: CompareOp, variable: Value, constant: Value) -> bool {
        let Some(limit) = self
            .body
            .number(constant)
            .filter(|limit| limit.ty.is_integer())
            .map(Number::as_integer)
        else {
            return false;
        };
        if let Some(&&Op::Binary(bitwise @ (BinaryOp::And | BinaryOp::Or), a, b)) =
            self.definitions.get(variable)
            && let Some(mask) = self.body.number(a).or(self.body.number(b)).map(Number::as_integer)
            && (if bitwise == BinaryOp::And { limit & !mask } else { mask & !limit }) != 0
        {
            return true;
        }
        let (least, greatest) = self.evident_range(variable);
        let at_size_limit = self.scalar(variable) == Scalar::Usize
            && [u16::MAX.into(), u32::MAX.into()].contains(&limit);
        match op {
            CompareOp::Eq | CompareOp::Ne => limit < least || limit > greatest,
            CompareOp::Lt | CompareOp::Ge => limit <= least || limit > greatest,
            CompareOp::Le | CompareOp::Gt => limit < least || limit >= greatest || at_size_limit,
        }
    }

    /// `left && right` or `left || right`.
    pub fn logical(&mut self, any: bool, left: Expr, right: Expr) -> Expr {
        // Clang sees through two tests of one variable, unless they simply bound it on both sides.
        let tested = |expr: &Expr| match expr {
            Expr::Binary(operator, a, b) if matches!(**b, Expr::Atom(_)) => {
                Some((*operator, (**a).clone(), literal_value(b)))
            }
            Expr::Binary(_, a, b) if matches!(**a, Expr::Atom(_)) => {
                Some(("", (**b).clone(), None))
            }
            _ => None,
        };
        if let (Some((first, a, x)), Some((second, b, y))) = (tested(&left), tested(&right))
            && a == b
        {
            let holds = |operator: &str, value: i128, limit: i128| match operator {
                "==" => value == limit,
                "!=" => value != limit,
                "<" => value < limit,
                "<=" => value <= limit,
                ">" => value > limit,
                _ => value >= limit,
            };
            let varies = x.zip(y).is_some_and(|(x, y)| {
                let outcome = |value: i128| {
                    if any {
                        holds(first, value, x) || holds(second, value, y)
                    } else {
                        holds(first, value, x) && holds(second, value, y)
                    }
                };
                [x - 1, x + 1, y - 1, y, y + 1]
                    .into_iter()
                    .any(|value| outcome(value) != outcome(x))
            });
            if !varies
                && (x.is_some() && y.is_some()
                    || first == second && first == if any { "!=" } else { "==" })
            {
                self.context.need(Feature::PlainComparison);
            }
        }
        if left == right || left == right.clone().negated() {
            self.context.need(Feature::PlainComparison);
        }
        Expr::binary(if any { "||" } else { "&&" }, left, right)
    }
}

fn literal_value(expr: &Expr) -> Option<i128> {
    let Expr::Atom(text) = expr else { return None };
    let digits = text.trim_end_matches('U');
    digits
        .strip_prefix("0x")
        .map_or_else(|| digits.parse().ok(), |hex| i128::from_str_radix(hex, 16).ok())
}
