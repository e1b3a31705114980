//! Runs MIR directly. It is slow and simple, so that the back ends can be checked against it.

use terminac_base::{Fault, Number, Scalar, arithmetic};

use crate::testing::Outcome;
use crate::*;

/// Runs a function that takes nothing and returns `bool` or nothing.
pub fn run_test(module: &Module, function: FunctionId) -> Outcome {
    match Machine::new(module).and_then(|mut machine| machine.call(function, &[])) {
        Ok(result) => Outcome::Returned(module.functions[function].result.is_none() || result != 0),
        Err(outcome) => outcome,
    }
}

type Step<T> = Result<T, Outcome>;

fn crash<T>(reason: &str) -> Step<T> {
    Err(Outcome::Crashed(reason.to_owned()))
}

/// Flash and RAM share one address space here. Nothing lives at address zero.
struct Machine<'m> {
    module: &'m Module,
    memory: Vec<u8>,
    globals: Vec<u64>,
}

struct Frame<'f> {
    body: &'f Body,
    values: Vec<u64>,
}

impl Frame<'_> {
    fn get(&self, value: Value) -> u64 {
        self.values[index(value)]
    }

    fn number(&self, value: Value) -> Number {
        Number { ty: self.body.ty(value).scalar().unwrap_or(Scalar::Usize), bits: self.get(value) }
    }
}

impl<'m> Machine<'m> {
    fn new(module: &'m Module) -> Step<Self> {
        let mut machine = Self { module, memory: vec![0], globals: Vec::new() };
        for global in module.globals.values() {
            let address = machine.allocate(global.ty)?;
            machine.globals.push(address);
        }
        for (global, address) in module.globals.values().zip(machine.globals.clone()) {
            let image = data::Image::of(module, global);
            machine.bytes(address, image.bytes.len() as u64)?.copy_from_slice(&image.bytes);
            for (offset, other) in image.addresses {
                machine.store(address + offset, TypeId::USIZE, machine.globals[index(other)])?;
            }
        }
        Ok(machine)
    }

    fn allocate(&mut self, ty: TypeId) -> Step<u64> {
        const MOST_MEMORY: u64 = 1 << 31;
        let Layout { size, align } = self.module.types.layout(ty);
        let address = (self.memory.len() as u64).next_multiple_of(align);
        if address + size > MOST_MEMORY.min(1 << self.module.target.pointer_bits().min(32)) {
            return crash("it ran out of memory");
        }
        self.memory.resize((address + size) as usize, 0);
        Ok(address)
    }

    fn bytes(&mut self, address: u64, len: u64) -> Step<&mut [u8]> {
        let range = address as usize..address.saturating_add(len) as usize;
        self.memory
            .get_mut(range)
            .filter(|_| address != 0)
            .map_or_else(|| crash("it used an invalid address"), Ok)
    }

    fn load(&mut self, address: u64, ty: TypeId) -> Step<u64> {
        let Module { target, types, .. } = self.module;
        let bytes = self.bytes(address, types.size(ty))?;
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if target.is_big_endian() {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        if ty == TypeId::BOOL && bits > 1 {
            return crash("it loaded a `bool` that is neither true nor false");
        }
        Ok(Number::wrapping(
            ty.scalar().unwrap_or(Scalar::Usize),
            bits.into(),
            target.pointer_bits(),
        )
        .bits)
    }

    fn store(&mut self, address: u64, ty: TypeId, bits: u64) -> Step<()> {
        let Module { target, types, .. } = self.module;
        data::write_scalar(self.bytes(address, types.size(ty))?, bits, target);
        Ok(())
    }

    fn copy(&mut self, to: u64, from: u64, ty: TypeId) -> Step<()> {
        let size = self.module.types.size(ty);
        let bytes = self.bytes(from, size)?.to_vec();
        self.bytes(to, size)?.copy_from_slice(&bytes);
        Ok(())
    }

    /// An aggregate result is left just above the caller's memory, to be copied out.
    fn call(&mut self, id: FunctionId, args: &[u64]) -> Step<u64> {
        let (types, function) = (&self.module.types, &self.module.functions[id]);
        if function.linkage == Linkage::Import {
            return crash(&format!(
                "it calls `{}`, which the interpreter does not have",
                function.name
            ));
        }
        let body = &function.body;
        let initial = |value: &ValueData| match value.def {
            Def::Constant(constant) => constant.bits,
            Def::Global(global) => self.globals[index(global)],
            Def::Computed | Def::Slot => 0,
        };
        let mut frame = Frame { body, values: body.values.values().map(initial).collect() };
        for &slot in &body.slots {
            frame.values[index(slot)] = self.allocate(body.pointer(types, slot).to)?;
        }
        let mut args = args.to_vec();
        for (arg, &ty) in
            args.iter_mut().zip(&function.params).filter(|&(_, &ty)| types.is_aggregate(ty))
        {
            let copy = self.allocate(ty)?;
            self.copy(copy, std::mem::replace(arg, copy), ty)?;
        }
        let mut block = &body.blocks[body.entry()];
        loop {
            block
                .params
                .iter()
                .zip(&args)
                .for_each(|(&param, &arg)| frame.values[index(param)] = arg);
            for inst in &block.insts {
                let bits = self.execute(&frame, inst)?;
                inst.result.into_iter().for_each(|result| frame.values[index(result)] = bits);
            }
            let edge = match &block.terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch(condition, edges) => {
                    &edges[usize::from(frame.get(*condition) == 0)]
                }
                Terminator::Switch { value, cases, edges } => {
                    &edges[cases
                        .iter()
                        .position(|&case| frame.get(case) == frame.get(*value))
                        .unwrap_or(cases.len())]
                }
                Terminator::Return(value) => return Ok(value.map_or(0, |value| frame.get(value))),
                Terminator::Unreachable => {
                    return crash("it reached code that is marked unreachable");
                }
            };
            args.clear();
            args.extend(edge.args.iter().map(|&arg| frame.get(arg)));
            block = &body.blocks[edge.block];
        }
    }

    fn execute(&mut self, frame: &Frame<'_>, inst: &Inst) -> Step<u64> {
        let (types, pointer_bits) = (&self.module.types, self.module.target.pointer_bits());
        let pointee = |value: Value| frame.body.pointer(types, value).to;
        let result =
            inst.result.and_then(|result| frame.body.ty(result).scalar()).unwrap_or(Scalar::Usize);
        // Failing without a trap edge means that a check was wrongly removed.
        let fail = |fault: Fault, values: [u64; 3]| match inst.trap {
            Some(trap) => {
                Outcome::Trapped { fault, position: frame.body.traps[trap].position, values }
            }
            None => {
                Outcome::Crashed(format!("{}, in an operation that has no check", fault.summary()))
            }
        };
        match inst.op {
            Op::Binary(op, left, right) => {
                let (a, b) = (frame.number(left), frame.number(right));
                match op.apply(a, b, pointer_bits) {
                    Ok(number) => Ok(number.bits),
                    Err(fault) if op.overflow(a.ty) == Some(fault) => {
                        Err(fail(fault, [a.bits, b.bits, a.ty.bits(pointer_bits).into()]))
                    }
                    Err(fault) => {
                        crash(&format!("{}, in an operation that has no check", fault.summary()))
                    }
                }
            }
            Op::Overflows(op, left, right) => {
                Ok(op.apply(frame.number(left), frame.number(right), pointer_bits).is_err().into())
            }
            Op::Compare(op, left, right) => {
                Ok(op.apply(frame.number(left), frame.number(right)).into())
            }
            Op::Cast(value) => {
                let from = frame.number(value);
                let cast = arithmetic::cast(from, result, pointer_bits);
                cast.map(|number| number.bits)
                    .map_err(|fault| fail(fault, [from.bits, from.ty.bits(pointer_bits).into(), 0]))
            }
            Op::Bitcast(value) => Ok(frame.get(value)),
            Op::Check(value, check) => {
                let upper =
                    if let Check::Slice { upper, .. } = check { frame.get(upper) } else { 0 };
                check
                    .run(frame.get(value), upper)
                    .map(|()| frame.get(value))
                    .map_err(|(fault, values)| fail(fault, values))
            }
            Op::Guard(condition, ref values) => {
                match inst.trap.filter(|_| frame.get(condition) == 0) {
                    Some(trap) => Err(fail(
                        frame.body.traps[trap].fault,
                        [0, 1, 2].map(|at| values.get(at).map_or(0, |&value| frame.get(value))),
                    )),
                    None => Ok(0),
                }
            }
            Op::Part(base, part) => {
                Ok(frame.get(base)
                    + types.part(pointee(base), part).map_or(0, |(_, offset)| offset))
            }
            Op::Element(base, at) | Op::Slice(base, at) => {
                let (element, len) = types.as_array(pointee(base)).unwrap_or((TypeId::U8, 0));
                let slice = inst
                    .result
                    .filter(|_| matches!(inst.op, Op::Slice(..)))
                    .and_then(|slice| types.as_array(pointee(slice)));
                if frame.get(at).saturating_add(slice.map_or(1, |(_, count)| count)) > len {
                    return Err(fail(Fault::Index, [0; 3]));
                }
                Ok(frame.get(base) + frame.get(at) * types.size(element))
            }
            Op::Load(from) => self.load(frame.get(from), pointee(from)),
            Op::Store { to, value } => {
                self.store(frame.get(to), pointee(to), frame.get(value)).map(|()| 0)
            }
            Op::Copy { to, from } => {
                self.copy(frame.get(to), frame.get(from), pointee(to)).map(|()| 0)
            }
            Op::SetBytes { to, byte } => self
                .bytes(frame.get(to), types.size(pointee(to)))
                .map(|bytes| bytes.fill(byte))
                .map(|()| 0),
            Op::Init { to, ref tree } => self.temporarily(|machine| {
                let staging = machine.allocate(pointee(to))?;
                machine.build(frame, staging, tree, pointee(to))?;
                machine.copy(frame.get(to), staging, pointee(to)).map(|()| 0)
            }),
            Op::Call { callee, ref args, to } => self.temporarily(|machine| {
                let result = machine
                    .call(callee, &args.iter().map(|&arg| frame.get(arg)).collect::<Vec<_>>())?;
                to.map_or(Ok(()), |to| machine.copy(frame.get(to), result, pointee(to)))
                    .map(|()| result)
            }),
            Op::Machine(..) | Op::Adjacent(_) | Op::AddressOf(_) | Op::CallAddress(_) => {
                crash("it uses an AVR instruction, which the interpreter does not have")
            }
        }
    }

    /// Frees whatever `work` allocates.
    fn temporarily(&mut self, work: impl FnOnce(&mut Self) -> Step<u64>) -> Step<u64> {
        let mark = self.memory.len();
        let result = work(self);
        self.memory.truncate(mark);
        result
    }

    /// Writes a tree into zeroed memory.
    fn build(&mut self, frame: &Frame<'_>, to: u64, tree: &Tree<Value>, ty: TypeId) -> Step<()> {
        let types = &self.module.types;
        match *tree {
            Tree::Leaf(from) if types.is_aggregate(ty) => self.copy(to, frame.get(from), ty)?,
            Tree::Leaf(value) => self.store(to, ty, frame.get(value))?,
            Tree::Text(ref text) => self.bytes(to, text.len() as u64)?.copy_from_slice(text),
            Tree::Variant(variant, _) => self.store(
                to,
                types.part(ty, Part::Tag).map_or(ty, |(tag, _)| tag),
                variant.into(),
            )?,
            Tree::Zero | Tree::Members(_) | Tree::Fill(_) => {}
        }
        for (child, part, offset) in tree.placed_children(types, ty) {
            let copies =
                if let Tree::Fill(_) = tree { types.size(ty) / types.size(part) } else { 1 };
            (0..copies).try_for_each(|copy| {
                self.build(frame, to + offset + copy * types.size(part), child, part)
            })?;
        }
        Ok(())
    }
}
