//! Replaces `f64` arithmetic by calls to the runtime's soft float, for targets whose C library has
//! none. The type stays, as a carrier of 64 bits.

use rustc_hash::FxHashMap;
use terminac_base::{BinaryOp, CompareOp, Scalar};

use super::legalize::guard_float_cast;
use crate::link::Linker;
use crate::*;

const F64: TypeId = TypeId::of(Scalar::F64);

fn is_soft(body: &Body, inst: &Inst) -> bool {
    match inst.op {
        Op::Binary(_, value, _) | Op::Compare(_, value, _) => body.ty(value) == F64,
        Op::Cast(value) => {
            body.ty(value) == F64 || inst.result.is_some_and(|result| body.ty(result) == F64)
        }
        _ => false,
    }
}

/// Whether the module computes with `f64`.
pub fn is_needed(module: &Module) -> bool {
    module
        .functions
        .values()
        .any(|function| function.body.insts().any(|inst| is_soft(&function.body, inst)))
}

/// `library` is the runtime's `soft_float.fin`, lowered for the same target.
pub fn run(module: &mut Module, library: &Module) {
    let functions: Vec<FunctionId> = module.functions.iter().map(|(id, _)| id).collect();
    let mut softener =
        Softener { linker: Linker::new(library), replacements: FxHashMap::default() };
    let mut b = Builder::new(module);
    for function in functions {
        b.edit(function);
        b.rewrite(|b, inst| {
            if is_soft(&b.body, &inst) {
                softener.soften(b, &inst);
            } else {
                b.push(inst);
            }
        });
        b.body.replace_uses(&std::mem::take(&mut softener.replacements));
        b.finish();
    }
}

struct Softener<'l> {
    linker: Linker<'l>,
    replacements: FxHashMap<Value, Value>,
}

impl Softener<'_> {
    fn call(&mut self, b: &mut Builder<'_>, name: &str, args: &[Value]) -> Value {
        let function = self.linker.import(b.module, name);
        b.call(function, args).expect("every soft float function has a result")
    }

    /// Floats have no `==` or `!=`, so two functions serve every comparison.
    fn compare(&mut self, b: &mut Builder<'_>, op: CompareOp, left: Value, right: Value) -> Value {
        match op {
            CompareOp::Gt | CompareOp::Ge => self.compare(b, op.swapped(), right, left),
            CompareOp::Lt => self.call(b, "f64_less", &[left, right]),
            _ => self.call(b, "f64_at_most", &[left, right]),
        }
    }

    fn soften(&mut self, b: &mut Builder<'_>, inst: &Inst) {
        let Some(result) = inst.result else { return };
        let value = match inst.op {
            Op::Binary(
                op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div),
                left,
                right,
            ) => self.call(b, &format!("f64_{}", op.name()), &[left, right]),
            Op::Compare(op, left, right) => self.compare(b, op, left, right),
            Op::Cast(value) => self.cast(b, value, b.body.ty(result), inst.trap),
            _ => return,
        };
        self.replacements.insert(result, value);
    }

    fn cast(
        &mut self,
        b: &mut Builder<'_>,
        value: Value,
        to: TypeId,
        trap: Option<TrapId>,
    ) -> Value {
        if let Some(trap) = trap.map(|trap| b.body.traps[trap]) {
            for (op, bound, report) in guard_float_cast(b, value, to) {
                let holds = self.compare(b, op, value, bound);
                b.guard(holds, &report, trap);
            }
        }
        match (b.body.ty(value).scalar(), to.scalar()) {
            (Some(Scalar::F64), Some(Scalar::F64)) => value,
            (Some(Scalar::F64), Some(Scalar::F32)) => self.call(b, "f64_to_f32", &[value]),
            (Some(Scalar::F64), _) => {
                let whole = self.call(b, "f64_to_integer", &[value]);
                b.cast(whole, to)
            }
            (Some(Scalar::F32), _) => self.call(b, "f64_from_f32", &[value]),
            (from, _) => {
                let wide =
                    if from.is_some_and(Scalar::is_signed) { Scalar::I64 } else { Scalar::U64 };
                let widened = b.cast(value, TypeId::of(wide));
                self.call(b, &format!("f64_from_{wide}"), &[widened])
            }
        }
    }
}
