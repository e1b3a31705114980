//! The function that traps call, and the default one for code that runs without the runtime.

use rustc_hash::FxHashMap;
use terminac_base::{Fault, Scalar};

use crate::*;

pub struct Handler {
    function: FunctionId,
    /// The name of each source file, for [`TrapStyle::Report`].
    paths: Vec<GlobalId>,
    /// The result of each expanded check, and the operand that it stands for.
    pub checked: FxHashMap<Value, Value>,
}

impl Handler {
    pub fn declare(module: &mut Module) -> Self {
        let style = module.trap_style;
        let text = module.types.pointer(TypeId::VOID, false, Access::PLAIN);
        let mut params = vec![TypeId::U8];
        if style == TrapStyle::Report {
            params.push(text);
        }
        params.push(TypeId::USIZE);
        if style.carries_values() {
            params.extend([TypeId::U64; 3]);
        }
        let linkage = match style {
            TrapStyle::Report | TrapStyle::Halt => Linkage::Weak,
            TrapStyle::Position | TrapStyle::Values => Linkage::Import,
        };
        let function = Function::new(TrapStyle::HANDLER, linkage, params, None);
        let function = module.functions.alloc(Function { purpose: Purpose::Diverges, ..function });

        let mut paths = Vec::new();
        match style {
            TrapStyle::Report => {
                paths = add_paths(module);
                define_report(&mut Builder::new(module), function, text);
            }
            TrapStyle::Halt => define_halt(&mut Builder::new(module), function),
            TrapStyle::Position | TrapStyle::Values => {}
        }
        Self { function, paths, checked: FxHashMap::default() }
    }

    /// Ends the current block with a call of the handler.
    pub fn raise(&self, b: &mut Builder<'_>, fault: Fault, trap: Trap, values: &[Value]) {
        b.position = trap.position;
        let mut args = vec![b.integer(TypeId::U8, fault as i128)];
        if b.module.trap_style == TrapStyle::Report {
            let (file, line) = b.module.locate(trap.position).unwrap_or((b.module.files.len(), 0));
            args.extend([b.address_of(self.paths[file]), b.usize(line.into())]);
        } else {
            args.push(b.usize(b.module.runtime_position(trap.position)));
        }
        if b.module.trap_style.carries_values() {
            for at in 0..3 {
                args.push(match values.get(at) {
                    Some(&value) => widen(b, value),
                    None => b.integer(TypeId::U64, 0),
                });
            }
        }
        b.call(self.function, &args);
        b.terminate(Terminator::Unreachable);
    }
}

/// Adds the path of each source file as a constant, and then `?` for a position in none of them.
fn add_paths(module: &mut Module) -> Vec<GlobalId> {
    let mut paths: Vec<String> = module.files.iter().map(|file| file.path.clone()).collect();
    paths.push("?".to_owned());
    let add = |(at, path): (usize, &String)| module.add_text(format!("termina_path_{at}"), path);
    paths.iter().enumerate().map(add).collect()
}

/// A scalar as the 64 bits that a report carries.
fn widen(b: &mut Builder<'_>, mut value: Value) -> Value {
    if let Some(float) = b.body.ty(value).scalar().filter(|scalar| scalar.is_float()) {
        value = b.compute(Op::Bitcast(value), TypeId::of(float.unsigned()));
    }
    b.cast(value, TypeId::U64)
}

fn define_halt(b: &mut Builder<'_>, function: FunctionId) {
    b.begin(function);
    let forever = b.new_block();
    b.jump(forever, Vec::new());
    b.switch_to(forever);
    if b.module.target.capabilities().machine_instructions {
        b.effect(Op::Machine(Instruction::DisableInterrupts, [].into()));
        b.effect(Op::Machine(Instruction::Sleep, [].into()));
    }
    b.jump(forever, Vec::new());
    b.finish();
}

/// Prints the report on standard error with the C library, and aborts.
fn define_report(b: &mut Builder<'_>, function: FunctionId, text: TypeId) {
    const STANDARD_ERROR: i128 = 2;
    let int = TypeId::of(Scalar::I32);
    let line = |fault: Fault| format!("%s:%zu: {}\n", fault.format());
    let formats = Fault::ALL
        .map(|fault| b.module.add_text(format!("termina_format_{}", fault.name()), &line(fault)));
    let ty = b.module.types.array(text, formats.len() as u64);
    let rows = Tree::Members(formats.map(|format| Tree::Leaf(Datum::Address(format))).into());
    let table = b.module.globals.alloc(Global::new(
        "termina_formats",
        ty,
        Storage::Constant(Space::Ram),
        rows,
    ));

    let params = vec![int, text, text, TypeId::USIZE, TypeId::U64, TypeId::U64, TypeId::U64];
    let print = Function {
        purpose: Purpose::Variadic(2),
        ..Function::new("dprintf", Linkage::Import, params, Some(int))
    };
    let abort = Function {
        purpose: Purpose::Diverges,
        ..Function::new("abort", Linkage::Import, Vec::new(), None)
    };
    let [print, abort] = [print, abort].map(|import| b.module.functions.alloc(import));

    let params = b.begin(function);
    let table = b.address_of(table);
    let fault = b.cast(params[0], TypeId::USIZE);
    let format = b.element(table, fault);
    let args = [&[b.integer(int, STANDARD_ERROR), b.load(format)], &params[1..]].concat();
    b.call(print, &args);
    b.call(abort, &[]);
    b.terminate(Terminator::Unreachable);
    b.finish();
}
