//! Expressions, as values and as places.

use terminac_base::{BinaryOp, Fault, Span};
use terminac_hir::{self as hir, ExprId, ExprKind};

use super::outside::Source;
use super::{Home, Lowerer, Specialization};
use crate::*;

impl Lowerer<'_> {
    pub(super) fn is_aggregate(&self, expr: ExprId) -> bool {
        matches!(self.program.type_of(expr), hir::Type::Array { .. } | hir::Type::Record(_))
    }

    /// Evaluates a scalar or a reference.
    pub(super) fn value(&mut self, id: ExprId) -> Value {
        let expr = &self.program.exprs[self.substituted(id)];
        let ty = self.ty(expr.ty);
        match expr.kind {
            ExprKind::Literal { hexadecimal } if let Some(bits) = expr.constant => {
                let spelling = if hexadecimal { Spelling::Hexadecimal } else { Spelling::Plain };
                self.b.constant(ty, Constant { bits, spelling })
            }
            ExprKind::Constant(constant) if let Some(bits) = expr.constant => {
                let spelling = Spelling::Named(self.named_constant(constant));
                self.b.constant(ty, Constant { bits, spelling })
            }
            ExprKind::Field { .. } | ExprKind::Index { .. } | ExprKind::Is { .. }
                if let Some(bits) = expr.constant =>
            {
                self.b.constant(ty, Constant::plain(bits))
            }
            ExprKind::Local(local) => match self.frame.locals[&local] {
                Home::Value(value) => value,
                Home::Memory(slot) => self.b.load(slot),
            },
            ExprKind::Borrow(place) => self.borrow(place, expr.ty),
            ExprKind::FunctionAddress(function) => {
                let function = self.declare(Specialization::plain(function));
                self.b.compute(Op::AddressOf(function), ty)
            }
            ExprKind::Wrapping { op, left, right } if let Some(scalar) = ty.scalar() => {
                let [left, right] = [left, right].map(|operand| self.value(operand));
                self.wrapping(op, left, right, scalar)
            }
            ExprKind::Binary { op, left, right } => self.binary(expr, op, left, right),
            ExprKind::Compare { op, left, right } => {
                let [left, right] = [left, right].map(|operand| self.value(operand));
                self.b.compare(op, left, right)
            }
            ExprKind::ShortCircuit { any, left, right } => {
                let left = self.value(left);
                self.short_circuit(any, left, right)
            }
            ExprKind::Cast(operand) => self.cast(expr, operand, ty),
            ExprKind::Bitcast(operand) => {
                let value = self.value(operand);
                self.bitcast(value, ty)
            }
            ExprKind::Is { place, variant } => {
                let place = self.source(place);
                self.holds_variant(place, variant)
            }
            ExprKind::Call { .. } => self.call(expr, None).expect("a value's call has a result"),
            _ => {
                let place = self.source(id);
                self.read(place)
            }
        }
    }

    /// The address of a place, as the reference or pointer type `ty`.
    fn borrow(&mut self, place: ExprId, ty: hir::TypeId) -> Value {
        let address = self.address(place);
        if let hir::Type::Pointer { .. } = self.program.types[ty] {
            let pointer = self.ty(ty);
            return self.bitcast(address, pointer);
        }
        address
    }

    fn cast(&mut self, cast: &hir::Expr, operand: ExprId, ty: TypeId) -> Value {
        let value = self.value(operand);
        if let Some(from) = self.program.exprs[operand].ty.scalar()
            && let Some(to) = cast.ty.scalar()
            && (from.is_fixed() || to.is_fixed())
        {
            return self.fixed_cast(value, from, to, cast.span);
        }
        let is_float = |ty: TypeId| ty.scalar().is_some_and(|scalar| scalar.is_float());
        // The front end has already checked a constant.
        if is_float(self.b.body.ty(value)) && !is_float(ty) && cast.constant.is_none() {
            return self.fallible(Op::Cast(value), ty, Fault::FloatToInteger, cast.span);
        }
        self.b.cast(value, ty)
    }

    fn bitcast(&mut self, value: Value, to: TypeId) -> Value {
        if self.b.body.ty(value) == to { value } else { self.b.compute(Op::Bitcast(value), to) }
    }

    /// `left && right`, or `left || right` when `any`.
    pub(super) fn short_circuit(&mut self, any: bool, left: Value, right: ExprId) -> Value {
        let undecided = self.b.new_block();
        let after = self.b.new_block();
        let decided = Edge { block: after, args: vec![self.b.integer(TypeId::BOOL, any.into())] };
        if any {
            self.b.branch(left, decided, undecided);
        } else {
            self.b.branch(left, undecided, decided);
        }
        self.b.switch_to(undecided);
        let right = self.value(right);
        self.b.jump(after, vec![right]);
        self.b.switch_to(after);
        self.b.add_param(after, TypeId::BOOL)
    }

    fn binary(&mut self, expr: &hir::Expr, op: BinaryOp, left: ExprId, right: ExprId) -> Value {
        let a = self.value(left);
        let mut b = self.value(right);
        let ty = self.b.body.ty(a);
        let Some(scalar) = ty.scalar().filter(|scalar| scalar.is_integer()) else {
            return self.b.binary(op, a, b);
        };
        let known_right = self.program.exprs[right].constant;
        if op.divides() || op.is_shift() {
            let width = scalar.bits(self.b.module.target.pointer_bits());
            let check = if op.divides() { Check::NonZero } else { Check::Shift(width) };
            b = self.checked(b, check, known_right.map(|bits| (bits, 0)), expr.span);
        }
        if let Some(source_type) = self.program.exprs[left].ty.scalar()
            && source_type.is_fixed()
            && matches!(op, BinaryOp::Mul | BinaryOp::Div)
        {
            return self.rescaled(op, a, b, source_type, expr.span);
        }
        // Only a divisor of -1 can make a division overflow.
        let safe_divisor = op == BinaryOp::Div && known_right.is_some_and(|bits| bits != u64::MAX);
        match op.overflow(scalar) {
            Some(fault) if expr.constant.is_none() && !safe_divisor => {
                self.fallible(Op::Binary(op, a, b), ty, fault, expr.span)
            }
            _ => self.b.binary(op, a, b),
        }
    }

    /// Checks a value at run time, unless it is `known` and passes now. For a slice, the second
    /// number in `known` is the upper bound.
    fn checked(
        &mut self,
        value: Value,
        check: Check,
        known: Option<(u64, u64)>,
        span: Span,
    ) -> Value {
        if known.is_some_and(|(bits, upper)| check.run(bits, upper).is_ok()) {
            return value;
        }
        self.fallible(Op::Check(value, check), self.b.body.ty(value), check.fault(), span)
    }

    pub(super) fn checked_element(&mut self, array: Value, index: ExprId, span: Span) -> Value {
        let value = self.value(index);
        let (_, len) = self.b.array_at(array);
        let known = self.program.exprs[index].constant.map(|at| (at, 0));
        let index = self.checked(value, Check::Index(len), known, span);
        self.b.element(array, index)
    }

    /// The address of a place, or of a temporary that holds an aggregate with no place of its own.
    pub(super) fn address(&mut self, id: ExprId) -> Value {
        let expr = &self.program.exprs[self.substituted(id)];
        match expr.kind {
            ExprKind::Local(local) if let Home::Memory(address) = self.frame.locals[&local] => {
                address
            }
            ExprKind::Constant(constant) => {
                let global = self.named_constant(constant);
                self.b.address_of(global)
            }
            ExprKind::Deref(reference) => self.value(reference),
            ExprKind::Field { base, index } => {
                if let (hir::Type::Class(_), Some(instance)) =
                    (self.program.type_of(base), self.frame.instance)
                {
                    return self.instance_field(instance, index);
                }
                let base = self.address(base);
                self.b.part(base, Part::Field(index))
            }
            ExprKind::Index { base, index } => {
                let array = self.address(base);
                self.checked_element(array, index, expr.span)
            }
            ExprKind::Element { base, index } => {
                let array = if self.is_aggregate(base) {
                    self.address(base)
                } else {
                    self.array_from(base)
                };
                let index = self.value(index);
                self.b.element(array, index)
            }
            ExprKind::Slice { base, lower, upper }
                if let hir::Type::Array { len: count, .. } = self.program.types[expr.ty] =>
            {
                let array = self.address(base);
                let known =
                    self.program.exprs[lower].constant.zip(self.program.exprs[upper].constant);
                let lower = self.value(lower);
                let upper = self.value(upper);
                let (_, len) = self.b.array_at(array);
                let start =
                    self.checked(lower, Check::Slice { upper, len, count }, known, expr.span);
                self.b.slice(array, start, count)
            }
            _ => self.temporary(id),
        }
    }

    /// Views what an ik pointer points to as the longest possible array, for indexing.
    fn array_from(&mut self, pointer: ExprId) -> Value {
        let start = self.value(pointer);
        let Pointer { to, access, .. } = self.b.pointer(start);
        let module = &mut *self.b.module;
        let array =
            module.types.array(to, module.target.max_object_bytes() / module.types.size(to));
        self.b.reinterpret(start, array, access)
    }

    pub(super) fn temporary(&mut self, id: ExprId) -> Value {
        let ty = self.ty(self.program.exprs[id].ty);
        let slot = self.b.slot(ty, None);
        self.store(slot, id);
        slot
    }

    /// An operand of any type: a value, or the address of an aggregate in plain memory. `exposed`
    /// says that a call comes before the operand is used, and might change the original.
    pub(super) fn operand(&mut self, id: ExprId, exposed: bool) -> Value {
        if !self.is_aggregate(id) {
            return self.value(id);
        }
        let source = self.source(id);
        self.aggregate_operand(id, source, exposed)
    }

    /// `source` is where the expression `id` has its value.
    pub(super) fn aggregate_operand(&mut self, id: ExprId, source: Source, exposed: bool) -> Value {
        let out_of_reach = match self.program.exprs[self.substituted(id)].kind {
            ExprKind::Local(local) => self.program.locals[local].kind != hir::LocalKind::Var,
            ref kind => kind.is_initializer() || matches!(kind, ExprKind::Call { .. }),
        };
        let Pointer { to, access, .. } = self.b.pointer(source.address);
        let may_be_invalid = source.is_outside && self.is_restricted(to);
        if exposed && !out_of_reach || access != Access::PLAIN || may_be_invalid {
            return self.snapshot(source);
        }
        source.address
    }
}
