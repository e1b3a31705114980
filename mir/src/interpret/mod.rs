//! Runs MIR directly. It is slow and simple, so that the back ends can be checked against it.

mod instructions;
mod memory;

use terminac_base::{Number, Scalar};

use crate::testing::Outcome;
use crate::*;

/// Runs a function that takes nothing and returns `bool` or nothing.
pub fn run_test(module: &Module, function: FunctionId) -> Outcome {
    match Machine::new(module).and_then(|mut machine| machine.call(function, &[])) {
        Ok(result) => Outcome::Returned(module.functions[function].result.is_none() || result != 0),
        Err(outcome) => outcome,
    }
}

/// An error is the outcome with which the test ends early.
type Step<T> = Result<T, Outcome>;

fn crash<T>(reason: &str) -> Step<T> {
    Err(Outcome::Crashed(reason.to_owned()))
}

/// Flash and RAM share one address space here. Nothing lives at address zero.
struct Machine<'m> {
    module: &'m Module,
    memory: Vec<u8>,
    /// The address of each global.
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

    fn set(&mut self, value: Value, bits: u64) {
        self.values[index(value)] = bits;
    }

    fn number(&self, value: Value) -> Number {
        Number { ty: self.body.ty(value).scalar().unwrap_or(Scalar::Usize), bits: self.get(value) }
    }
}

impl<'m> Machine<'m> {
    /// An aggregate result is left just above the caller's memory, to be copied out.
    fn call(&mut self, id: FunctionId, args: &[u64]) -> Step<u64> {
        let function = &self.module.functions[id];
        if let Some(name) = function.extern_name() {
            return crash(&format!(
                "it calls `{name}`, and the interpreter cannot run C: use another back end"
            ));
        }
        if function.linkage == Linkage::Import {
            let name = &function.name;
            return crash(&format!("it calls `{name}`, which the interpreter does not have"));
        }
        let mut frame = self.new_frame(&function.body)?;
        let mut args = args.to_vec();
        for (arg, &ty) in args.iter_mut().zip(&function.params) {
            if self.module.types.is_aggregate(ty) {
                let copy = self.allocate(ty)?;
                self.copy(copy, *arg, ty)?;
                *arg = copy;
            }
        }
        self.run(&mut frame, args)
    }

    fn new_frame(&mut self, body: &'m Body) -> Step<Frame<'m>> {
        let initial = |value: &ValueData| match value.def {
            Def::Constant(constant) => constant.bits,
            Def::Global(global) => self.globals[index(global)],
            Def::Computed | Def::Slot => 0,
        };
        let mut frame = Frame { body, values: body.values.values().map(initial).collect() };
        for &slot in &body.slots {
            frame.set(slot, self.allocate(body.pointer(&self.module.types, slot).to)?);
        }
        Ok(frame)
    }

    /// Runs a body from its entry until it returns.
    fn run(&mut self, frame: &mut Frame<'_>, mut args: Vec<u64>) -> Step<u64> {
        let body = frame.body;
        let mut block = &body.blocks[body.entry()];
        loop {
            for (&param, &arg) in block.params.iter().zip(&args) {
                frame.set(param, arg);
            }
            for inst in &block.insts {
                let bits = self.execute(frame, inst)?;
                if let Some(result) = inst.result {
                    frame.set(result, bits);
                }
            }
            let edge = match &block.terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch(condition, edges) => {
                    &edges[usize::from(frame.get(*condition) == 0)]
                }
                Terminator::Switch { value, cases, edges } => {
                    let found = cases.iter().position(|&case| frame.get(case) == frame.get(*value));
                    &edges[found.unwrap_or(cases.len())]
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
}
