//! Checks the operands, the result and the trap edge of each instruction.

use terminac_base::{BinaryOp, CompareOp, Fault, Scalar};

use super::{Checked, Verifier, WORD, require};
use crate::*;

impl Verifier<'_> {
    pub(super) fn inst(&self, inst: &Inst) -> Checked {
        let result = inst.result.map(|result| self.body.ty(result));
        require(result == self.result_type(inst, result)?, "the result has the wrong type")?;
        let Some(trap) = inst.trap else { return Ok(()) };
        require(
            self.can_raise(&inst.op, result, self.body.traps[trap].fault),
            "the trap names a fault that this operation cannot have",
        )
    }

    /// Checks the operands, and returns the type that the result must have. Where the operands
    /// leave a choice, that is the `declared` type, provided it suits them.
    fn result_type(&self, inst: &Inst, declared: Option<TypeId>) -> Checked<Option<TypeId>> {
        let can_trap = inst.trap.is_some();
        match inst.op {
            Op::Binary(op, left, right) => Ok(Some(TypeId::of(self.binary(op, left, right)?))),
            Op::Overflows(op, left, right) => {
                self.overflows(op, left, right).and(Ok(Some(TypeId::BOOL)))
            }
            Op::Compare(op, left, right) => {
                self.compare(op, left, right).and(Ok(Some(TypeId::BOOL)))
            }
            Op::Cast(value) => self.cast(value, declared).and(Ok(declared)),
            Op::Bitcast(value) => self.bitcast(value, declared).and(Ok(declared)),
            Op::Check(value, check) => {
                self.check(value, check, can_trap).and(Ok(Some(self.body.ty(value))))
            }
            Op::Guard(condition, ref values) => {
                self.guard(condition, values, can_trap).and(Ok(None))
            }
            Op::Part(base, _) | Op::Element(base, _) | Op::Slice(base, _) => {
                self.address(&inst.op, base, declared).and(Ok(declared))
            }
            Op::Load(from) => Ok(Some(self.pointer(from)?.to)),
            Op::Store { to, value } => self.store(to, value).and(Ok(None)),
            Op::Copy { to, from } => self.copy(to, from).and(Ok(None)),
            Op::SetBytes { to, .. } => self.set_bytes(to).and(Ok(None)),
            Op::Init { to, ref tree } => self.init(to, tree).and(Ok(None)),
            Op::Adjacent(ref stores) => self.adjacent(stores).and(Ok(None)),
            Op::Call { callee, ref args, to } => self.call(callee, args, to),
            Op::AddressOf(function) => self.address_of(function).and(Ok(Some(WORD))),
            Op::CallAddress(ref operands) => {
                self.call_address(operands, declared).and(Ok(declared))
            }
            Op::Machine(instruction, ref operands) => {
                self.machine(instruction, operands).and(Ok(None))
            }
        }
    }

    fn can_raise(&self, op: &Op, result: Option<TypeId>, fault: Fault) -> bool {
        let scalar = |value: Value| self.body.ty(value).scalar();
        match *op {
            Op::Binary(op, left, _) => scalar(left).and_then(|ty| op.overflow(ty)) == Some(fault),
            Op::Cast(value) => {
                fault == Fault::FloatToInteger
                    && scalar(value).is_some_and(Scalar::is_float)
                    && result.and_then(TypeId::scalar).is_some_and(Scalar::is_integer)
            }
            Op::Check(_, check) => check.fault() == fault,
            Op::Guard(..) => true,
            _ => false,
        }
    }

    /// Returns the type that the operation works in.
    fn binary(&self, op: BinaryOp, left: Value, right: Value) -> Checked<Scalar> {
        let ty = self.scalar(left)?;
        let other = self.scalar(right)?;
        let right_suits = if op.is_shift() { other.is_unsigned() } else { other == ty };
        require(op.accepts(ty) && right_suits, "the operands do not suit the operation")?;
        Ok(ty)
    }

    fn overflows(&self, op: BinaryOp, left: Value, right: Value) -> Checked {
        let ty = self.binary(op, left, right)?;
        require(
            ty.is_signed() && matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul),
            "this cannot be tested for overflow",
        )
    }

    fn compare(&self, op: CompareOp, left: Value, right: Value) -> Checked {
        let ty = self.body.ty(left);
        let accepts = ty.scalar().map_or(op.is_equality(), |ty| op.accepts(ty));
        require(accepts && ty == self.body.ty(right), "the operands cannot be compared")
    }

    fn cast(&self, value: Value, result: Option<TypeId>) -> Checked {
        let from = self.scalar(value)?;
        let to = result.and_then(TypeId::scalar).ok_or("a cast yields a scalar")?;
        require(to.is_integer() || to.is_float() && from.is_numeric(), "there is no such cast")
    }

    fn bitcast(&self, value: Value, result: Option<TypeId>) -> Checked {
        let exists = result.is_some_and(|to| self.reinterprets(self.body.ty(value), to));
        require(exists, "there is no such bitcast")
    }

    fn reinterprets(&self, from: TypeId, to: TypeId) -> bool {
        match (self.types[from], self.types[to]) {
            (Type::Pointer(from), Type::Pointer(to)) => from.access.space == to.access.space,
            (Type::Scalar(a), Type::Scalar(b)) => {
                a.is_float() && a.unsigned() == b || b.is_float() && b.unsigned() == a
            }
            _ => {
                self.module.target.capabilities().word_addresses
                    && (from == WORD && self.is_raw(to) || to == WORD && self.is_raw(from))
            }
        }
    }

    fn check(&self, value: Value, check: Check, can_trap: bool) -> Checked {
        let ty = self.scalar(value)?;
        let holds = |number: u64| ty.holds(number.into(), self.module.target.pointer_bits());
        let suits = match check {
            Check::NonZero => ty.is_integer(),
            Check::Shift(width) => ty.is_unsigned() && width <= 64,
            Check::Index(len) => ty == Scalar::Usize && holds(len),
            Check::Slice { upper, len, count } => {
                ty == Scalar::Usize && self.scalar(upper)? == ty && holds(len) && holds(count)
            }
        };
        require(suits && can_trap, "a check needs a suitable operand and a trap edge")
    }

    fn guard(&self, condition: Value, values: &[Value], can_trap: bool) -> Checked {
        require(
            self.scalar(condition)? == Scalar::Bool && values.len() <= 3 && can_trap,
            "a guard has a condition, up to three values and a trap edge",
        )?;
        for &value in values {
            self.scalar(value)?;
        }
        Ok(())
    }

    /// Returns the type of a result that is no aggregate.
    fn call(
        &self,
        callee: FunctionId,
        args: &[Value],
        to: Option<Value>,
    ) -> Checked<Option<TypeId>> {
        let mut place = None;
        if let Some(to) = to {
            self.writable(to)?;
            place = Some(self.whole(to)?);
        }
        let Function { params, result, purpose, .. } = &self.module.functions[callee];
        require(args.len() == params.len(), "the call has the wrong number of arguments")?;
        require(
            !matches!(purpose, Purpose::Interrupt(_)),
            "an interrupt handler cannot be called",
        )?;
        for (&arg, &ty) in args.iter().zip(params) {
            self.supplies(arg, ty)?;
        }
        let aggregate = result.filter(|&ty| self.types.is_aggregate(ty));
        require(place == aggregate, "an aggregate result needs a place of its type")?;
        Ok(if aggregate.is_some() { None } else { *result })
    }

    fn address_of(&self, function: FunctionId) -> Checked {
        let Function { params, result, purpose, .. } = &self.module.functions[function];
        require(*purpose == Purpose::Ordinary, "only an ordinary function has an address")?;
        self.indirect(params.iter().chain(result).copied())
    }

    fn call_address(&self, operands: &[Value], result: Option<TypeId>) -> Checked {
        let is_word = operands.first().is_some_and(|&first| self.body.ty(first) == WORD);
        require(is_word, "an address is a u16")?;
        self.indirect(operands.iter().map(|&operand| self.body.ty(operand)).chain(result))
    }

    /// No analysis follows a call through an address, so it may pass only what they all distrust.
    fn indirect(&self, mut types: impl Iterator<Item = TypeId>) -> Checked {
        require(
            self.module.capabilities.function_addresses,
            "only a program that stands alone has function addresses",
        )?;
        require(
            types.all(|ty| ty.scalar().is_some() || self.is_raw(ty)),
            "a call through an address passes only scalars, and volatile or flash pointers",
        )
    }

    fn machine(&self, instruction: Instruction, operands: &[Value]) -> Checked {
        require(
            self.module.target.capabilities().machine_instructions && instruction.is_valid(),
            "the target has no such instruction",
        )?;
        let due = instruction.assembly().operands.into_iter().map(|(ty, _)| TypeId::of(ty));
        let given = operands.iter().map(|&operand| self.body.ty(operand));
        require(due.eq(given), "the operands do not suit it")
    }
}
