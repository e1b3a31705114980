//! Expressions: as values, as places, and stored into memory.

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
        match (&expr.kind, expr.constant) {
            (&ExprKind::Literal { hexadecimal }, Some(bits)) => {
                let spelling = if hexadecimal { Spelling::Hexadecimal } else { Spelling::Plain };
                self.b.constant(ty, Constant { bits, spelling })
            }
            (&ExprKind::Constant(constant), Some(bits)) => {
                let spelling = Spelling::Named(self.named_constant(constant));
                self.b.constant(ty, Constant { bits, spelling })
            }
            (&ExprKind::Local(local), _) => match self.frame.locals[&local] {
                Home::Value(value) => value,
                Home::Memory(slot) => self.b.load(slot),
            },
            (&ExprKind::Borrow(place), _) => {
                let address = self.address(place);
                match self.program.types[expr.ty] {
                    hir::Type::Pointer { .. } => self.bitcast(address, ty),
                    _ => address,
                }
            }
            (&ExprKind::FunctionAddress(function), _) => {
                let function = self.declare(Specialization::plain(function));
                self.b.compute(Op::AddressOf(function), ty)
            }
            (&ExprKind::Wrapping { op, left, right }, _) if let Some(scalar) = ty.scalar() => {
                let (left, right) = (self.value(left), self.value(right));
                self.wrapping(op, left, right, scalar)
            }
            (&ExprKind::Cast(operand), _)
                if let Some((from, to)) =
                    self.program.exprs[operand].ty.scalar().zip(expr.ty.scalar())
                    && (from.is_fixed() || to.is_fixed()) =>
            {
                let value = self.value(operand);
                self.fixed_cast(value, from, to, expr.span)
            }
            (&ExprKind::Binary { op, left, right }, known) => {
                self.binary(op, left, right, known.is_some(), expr.span)
            }
            (&ExprKind::Compare { op, left, right }, _) => {
                let (left, right) = (self.value(left), self.value(right));
                self.b.compare(op, left, right)
            }
            (&ExprKind::ShortCircuit { any, left, right }, _) => {
                let left = self.value(left);
                self.short_circuit(any, left, right)
            }
            (&ExprKind::Cast(operand), known) => {
                let value = self.value(operand);
                let is_float = |ty: TypeId| ty.scalar().is_some_and(|scalar| scalar.is_float());
                if is_float(self.b.body.ty(value)) && !is_float(ty) && known.is_none() {
                    return self.fallible(Op::Cast(value), ty, Fault::FloatToInteger, expr.span);
                }
                self.b.cast(value, ty)
            }
            (&ExprKind::Bitcast(operand), _) => {
                let value = self.value(operand);
                self.bitcast(value, ty)
            }
            (&ExprKind::Is { place, variant }, _) => {
                let place = self.source(place);
                self.holds_variant(place, variant)
            }
            (ExprKind::Call { .. }, _) => {
                self.call(expr, None).expect("a call used as a value has a result")
            }
            _ => {
                let place = self.source(id);
                self.read(place)
            }
        }
    }

    fn bitcast(&mut self, value: Value, to: TypeId) -> Value {
        if self.b.body.ty(value) == to { value } else { self.b.compute(Op::Bitcast(value), to) }
    }

    /// `left && right`, or `left || right` when `any`.
    pub(super) fn short_circuit(&mut self, any: bool, left: Value, right: ExprId) -> Value {
        let (undecided, after) = (self.b.new_block(), self.b.new_block());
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

    fn binary(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        known: bool,
        span: Span,
    ) -> Value {
        let (a, mut b) = (self.value(left), self.value(right));
        let ty = self.b.body.ty(a);
        let Some(scalar) = ty.scalar().filter(|scalar| scalar.is_integer()) else {
            return self.b.binary(op, a, b);
        };
        let fixed = self.program.exprs[right].constant;
        if op.divides() {
            b = self.checked(b, Check::NonZero, fixed.map(|bits| (bits, 0)), span);
        } else if op.is_shift() {
            let width = scalar.bits(self.b.module.target.pointer_bits());
            b = self.checked(b, Check::Shift(width), fixed.map(|bits| (bits, 0)), span);
        }
        if let (Some(fixed), BinaryOp::Mul | BinaryOp::Div) =
            (self.program.exprs[left].ty.scalar().filter(|ty| ty.is_fixed()), op)
        {
            return self.rescaled(op, a, b, fixed, span);
        }
        let safe_divisor = op == BinaryOp::Div && fixed.is_some_and(|bits| bits != u64::MAX);
        match op.overflow(scalar) {
            Some(fault) if !known && !safe_divisor => {
                self.fallible(Op::Binary(op, a, b), ty, fault, span)
            }
            _ => self.b.binary(op, a, b),
        }
    }

    /// Checks a value at run time, unless its operands are `fixed` and pass now.
    fn checked(
        &mut self,
        value: Value,
        check: Check,
        fixed: Option<(u64, u64)>,
        span: Span,
    ) -> Value {
        if fixed.is_some_and(|(bits, upper)| check.run(bits, upper).is_ok()) {
            return value;
        }
        self.fallible(Op::Check(value, check), self.b.body.ty(value), check.fault(), span)
    }

    pub(super) fn checked_element(&mut self, array: Value, index: ExprId, span: Span) -> Value {
        let (value, (_, len)) = (self.value(index), self.b.array_at(array));
        let index = self.checked(
            value,
            Check::Index(len),
            self.program.exprs[index].constant.map(|at| (at, 0)),
            span,
        );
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
                let array =
                    if self.is_aggregate(base) { self.address(base) } else { self.run_at(base) };
                let index = self.value(index);
                self.b.element(array, index)
            }
            ExprKind::Slice { base, lower, upper }
                if let hir::Type::Array { len: count, .. } = self.program.types[expr.ty] =>
            {
                let array = self.address(base);
                let fixed =
                    self.program.exprs[lower].constant.zip(self.program.exprs[upper].constant);
                let (lower, upper, (_, len)) =
                    (self.value(lower), self.value(upper), self.b.array_at(array));
                let start =
                    self.checked(lower, Check::Slice { upper, len, count }, fixed, expr.span);
                self.b.slice(array, start, count)
            }
            _ => self.temporary(id),
        }
    }

    /// A pointer as one to the longest array that there can be.
    fn run_at(&mut self, pointer: ExprId) -> Value {
        let start = self.value(pointer);
        let (Pointer { to, access, .. }, module) = (self.b.pointer(start), &mut *self.b.module);
        let run = module.types.array(to, module.target.max_object_bytes() / module.types.size(to));
        self.b.reinterpret(start, run, access)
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

    /// Evaluates an expression of any type, and then writes it.
    pub(super) fn store(&mut self, to: Value, id: ExprId) {
        let expr = &self.program.exprs[self.substituted(id)];
        let plain = self.b.pointer(to).access == Access::PLAIN;
        match expr.kind {
            _ if !self.is_aggregate(id) => {
                let value = self.value(id);
                self.b.store(to, value);
            }
            // Volatile memory is filled in place, since a copy of it might not fit the stack.
            ExprKind::Fill(element) if !plain && self.is_steady(element) => {
                let (index, open) = self.b.begin_loop(self.b.array_at(to).1);
                let (to, value) = (self.b.element(to, index), self.value(element));
                self.b.store(to, value);
                self.b.end_loop(open);
            }
            ExprKind::Call { .. } if plain => drop(self.call(expr, Some(to))),
            _ if plain && expr.kind.is_initializer() => {
                let tree = self.initializer(id, false);
                self.initialize(to, tree);
            }
            // Binders of different variants may partly overlap.
            _ if !plain && self.overlays.parts.contains(&expr.ty) => {
                let from = self.operand(id, false);
                self.copy(to, self.source_at(from));
            }
            _ => {
                let from = self.source(id);
                self.copy(to, from);
            }
        }
    }

    pub(super) fn initialize(&mut self, to: Value, tree: Tree<Value>) {
        match tree {
            Tree::Leaf(from) => self.b.copy(to, from),
            tree => self.b.init(to, tree),
        }
    }

    /// Whether this is a scalar that no store to volatile memory can change.
    fn is_steady(&self, id: ExprId) -> bool {
        let expr = &self.program.exprs[id];
        expr.constant.is_some() || !self.is_aggregate(id) && matches!(expr.kind, ExprKind::Local(_))
    }

    fn initializer(&mut self, id: ExprId, exposed: bool) -> Tree<Value> {
        let expr = &self.program.exprs[self.substituted(id)];
        match (&expr.kind, self.program.types[expr.ty]) {
            (ExprKind::Fill(_), hir::Type::Array { len: 0, .. }) => Tree::Zero,
            (&ExprKind::Fill(element), hir::Type::Array { len, .. })
                if expr.calls || self.reads_register(element) =>
            {
                let ty = self.ty(expr.ty);
                let array = self.b.slot(ty, None);
                self.b.init(array, Tree::Zero);
                let (index, open) = self.b.begin_loop(len);
                let to = self.b.element(array, index);
                self.store(to, element);
                self.b.end_loop(open);
                Tree::Leaf(array)
            }
            _ => {
                let exposed_inside = exposed || expr.calls;
                match self
                    .tree(expr, &mut |this, part| Some(this.initializer(part, exposed_inside)))
                {
                    Some(Tree::Variant(variant, values)) => {
                        let ty = self.ty(expr.ty);
                        self.variant(ty, variant, values)
                    }
                    Some(tree) => tree,
                    None => Tree::Leaf(self.operand(id, exposed)),
                }
            }
        }
    }

    /// Whether evaluating an expression reads volatile memory, so that each evaluation counts.
    fn reads_register(&self, id: ExprId) -> bool {
        let kind = &self.program.exprs[id].kind;
        let mut found = match *kind {
            ExprKind::Field { base, index }
                if let hir::Type::Class(class) = self.program.type_of(base) =>
            {
                matches!(
                    self.program.classes[class].fields[index as usize].kind,
                    hir::FieldKind::Located(_)
                )
            }
            ExprKind::Local(local) => {
                let types = &self.b.module.types;
                let pointer = match self.frame.locals[&local] {
                    Home::Value(value) => types.as_pointer(self.b.body.ty(value)),
                    Home::Memory(slot) => types.as_pointer(self.b.pointer(slot).to),
                };
                pointer.is_some_and(|pointer| pointer.access.volatile)
            }
            _ => false,
        };
        kind.operands(|operand| found = found || self.reads_register(operand));
        found
    }
}
