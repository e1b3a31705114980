//! What each instruction does.

use terminac_base::{BinaryOp, Fault, Scalar, arithmetic};

use super::{Frame, Machine, Step, crash};
use crate::testing::Outcome;
use crate::*;

/// The outcome of an instruction that fails. One with no trap edge has lost a check that it needed.
fn failure(frame: &Frame<'_>, trap: Option<TrapId>, fault: Fault, values: [u64; 3]) -> Outcome {
    match trap {
        Some(trap) => Outcome::Trapped { fault, position: frame.body.traps[trap].position, values },
        None => Outcome::Crashed(format!("{}, in an operation that has no check", fault.summary())),
    }
}

fn check(frame: &Frame<'_>, trap: Option<TrapId>, value: Value, check: Check) -> Step<u64> {
    let upper = if let Check::Slice { upper, .. } = check { frame.get(upper) } else { 0 };
    match check.run(frame.get(value), upper) {
        Ok(()) => Ok(frame.get(value)),
        Err((fault, values)) => Err(failure(frame, trap, fault, values)),
    }
}

fn guard(frame: &Frame<'_>, trap: Option<TrapId>, condition: Value, values: &[Value]) -> Step<u64> {
    let Some(trap) = trap else { return Ok(0) };
    if frame.get(condition) != 0 {
        return Ok(0);
    }
    let values = [0, 1, 2].map(|at| values.get(at).map_or(0, |&value| frame.get(value)));
    Err(failure(frame, Some(trap), frame.body.traps[trap].fault, values))
}

impl Machine<'_> {
    /// Returns the bits of the result, or zero for an instruction that has none.
    pub(super) fn execute(&mut self, frame: &Frame<'_>, inst: &Inst) -> Step<u64> {
        let types = &self.module.types;
        let pointee = |value: Value| frame.body.pointer(types, value).to;
        match inst.op {
            Op::Binary(op, left, right) => self.binary(frame, inst.trap, op, left, right),
            Op::Overflows(op, left, right) => {
                let pointer_bits = self.module.target.pointer_bits();
                Ok(op.apply(frame.number(left), frame.number(right), pointer_bits).is_err().into())
            }
            Op::Compare(op, left, right) => {
                Ok(op.apply(frame.number(left), frame.number(right)).into())
            }
            Op::Cast(value) => self.cast(frame, inst, value),
            Op::Bitcast(value) => Ok(frame.get(value)),
            Op::Check(value, kind) => check(frame, inst.trap, value, kind),
            Op::Guard(condition, ref values) => guard(frame, inst.trap, condition, values),
            Op::Part(base, part) => {
                let offset = types.part(pointee(base), part).map_or(0, |(_, offset)| offset);
                Ok(frame.get(base) + offset)
            }
            Op::Element(base, at) => self.element(frame, base, at, 1),
            Op::Slice(base, at) => {
                let slice = inst.result.and_then(|slice| types.as_array(pointee(slice)));
                self.element(frame, base, at, slice.map_or(1, |(_, count)| count))
            }
            Op::Load(from) => self.load(frame.get(from), pointee(from)),
            Op::Store { to, value } => {
                self.store(frame.get(to), pointee(to), frame.get(value)).and(Ok(0))
            }
            Op::Copy { to, from } => {
                self.copy(frame.get(to), frame.get(from), pointee(to)).and(Ok(0))
            }
            Op::SetBytes { to, byte } => {
                self.bytes(frame.get(to), types.size(pointee(to)))?.fill(byte);
                Ok(0)
            }
            Op::Init { to, ref tree } => self.temporarily(|machine| machine.init(frame, to, tree)),
            Op::Call { callee, ref args, to } => {
                self.temporarily(|machine| machine.call_from(frame, callee, args, to))
            }
            Op::Machine(..) | Op::Adjacent(_) | Op::AddressOf(_) | Op::CallAddress(_) => {
                crash("it uses an AVR instruction, which the interpreter does not have")
            }
        }
    }

    fn binary(
        &self,
        frame: &Frame<'_>,
        trap: Option<TrapId>,
        op: BinaryOp,
        left: Value,
        right: Value,
    ) -> Step<u64> {
        let pointer_bits = self.module.target.pointer_bits();
        let left = frame.number(left);
        let right = frame.number(right);
        let fault = match op.apply(left, right, pointer_bits) {
            Ok(number) => return Ok(number.bits),
            Err(fault) => fault,
        };
        // The edge is only for overflow. An earlier check sees to a divisor or a shift amount.
        let trap = if op.overflow(left.ty) == Some(fault) { trap } else { None };
        Err(failure(frame, trap, fault, [left.bits, right.bits, left.ty.bits(pointer_bits).into()]))
    }

    fn cast(&self, frame: &Frame<'_>, inst: &Inst, value: Value) -> Step<u64> {
        let pointer_bits = self.module.target.pointer_bits();
        let from = frame.number(value);
        let to = inst.result.and_then(|result| frame.body.ty(result).scalar());
        match arithmetic::cast(from, to.unwrap_or(Scalar::Usize), pointer_bits) {
            Ok(number) => Ok(number.bits),
            Err(fault) => {
                let values = [from.bits, from.ty.bits(pointer_bits).into(), 0];
                Err(failure(frame, inst.trap, fault, values))
            }
        }
    }

    /// The address of `count` elements of the array at `base`, from number `at` on.
    fn element(&self, frame: &Frame<'_>, base: Value, at: Value, count: u64) -> Step<u64> {
        let types = &self.module.types;
        let array = frame.body.pointer(types, base).to;
        let (element, len) = types.as_array(array).unwrap_or((TypeId::U8, 0));
        if frame.get(at).saturating_add(count) > len {
            return Err(failure(frame, None, Fault::Index, [0; 3]));
        }
        Ok(frame.get(base) + frame.get(at) * types.size(element))
    }

    /// The value is built apart, since its leaves may be read from the place that it goes to.
    fn init(&mut self, frame: &Frame<'_>, to: Value, tree: &Tree<Value>) -> Step<u64> {
        let ty = frame.body.pointer(&self.module.types, to).to;
        let staging = self.allocate(ty)?;
        self.build(frame, staging, tree, ty)?;
        self.copy(frame.get(to), staging, ty)?;
        Ok(0)
    }

    fn call_from(
        &mut self,
        frame: &Frame<'_>,
        callee: FunctionId,
        args: &[Value],
        to: Option<Value>,
    ) -> Step<u64> {
        let args: Vec<u64> = args.iter().map(|&arg| frame.get(arg)).collect();
        let result = self.call(callee, &args)?;
        if let Some(to) = to {
            self.copy(frame.get(to), result, frame.body.pointer(&self.module.types, to).to)?;
        }
        Ok(result)
    }
}
