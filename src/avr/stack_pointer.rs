//! Refuses a program that may write the stack pointer through a `loc`.
//!
//! The machine code does not always show such a write, as when the index or the reference is known
//! only at run time. Reading the stack pointer does no harm, and is allowed.

use std::ops::Range;

use rustc_hash::FxHashMap;
use terminac_avr::{Core, STACK_HIGH_PORT, STACK_LOW_PORT};
use terminac_base::Device;
use terminac_mir::analysis::block_order;
use terminac_mir::{Body, Inst, Module, Op, Space, TypeId, Value};

use crate::failure::{Failure, Result};

pub fn check(module: &Module, device: &Device) -> Result {
    let core = Core::of(device);
    let last = if core.has_narrow_stack() { STACK_LOW_PORT } else { STACK_HIGH_PORT };
    let registers = (core.first_port + STACK_LOW_PORT) as u64..(core.first_port + last) as u64 + 1;
    for function in module.live_functions() {
        let body = &module.functions[function].body;
        if body.blocks.is_empty() {
            continue;
        }
        let mut addresses = Addresses { module, body, derived: FxHashMap::default() };
        for inst in block_order(body).into_iter().flat_map(|block| &body.blocks[block].insts) {
            addresses.follow(inst);
            let overlaps =
                |range: Range<u64>| range.start < registers.end && registers.start < range.end;
            let written = written_through(module, body, &inst.op);
            if written.into_iter().filter_map(|to| addresses.range(to)).any(overlaps) {
                return Err(Failure::program(format!(
                    "{}: this may change the stack pointer, at {:#X}, so the stack would have no \
                     bound; connect the `loc` to another address, or only read it",
                    module.describe(inst.position),
                    registers.start
                )));
            }
        }
    }
    Ok(())
}

/// The fixed addresses that the pointers of one function can reach.
struct Addresses<'a> {
    module: &'a Module,
    body: &'a Body,
    /// What [`Self::starts`] gives for each pointer that was computed from another.
    derived: FxHashMap<Value, (u64, u64)>,
}

impl Addresses<'_> {
    /// The least and the greatest address that a pointer can hold, if it comes from a fixed one.
    fn starts(&self, pointer: Value) -> Option<(u64, u64)> {
        if self.module.types.as_pointer(self.body.ty(pointer))?.access.space != Space::Ram {
            return None;
        }
        match self.body.constant(pointer) {
            Some(address) => Some((address.bits, address.bits)),
            None => self.derived.get(&pointer).copied(),
        }
    }

    fn size(&self, pointer: Value) -> u64 {
        self.module.types.size(self.body.pointer(&self.module.types, pointer).to)
    }

    fn range(&self, pointer: Value) -> Option<Range<u64>> {
        let (least, greatest) = self.starts(pointer)?;
        Some(least..greatest + self.size(pointer))
    }

    /// Records the addresses of the pointer that an instruction makes from a fixed one, if it does.
    fn follow(&mut self, inst: &Inst) {
        let Some(base) = inst.op.base() else { return };
        let Some(result) = inst.result else { return };
        let Some((least, greatest)) = self.starts(base) else { return };
        let types = &self.module.types;
        let whole = self.body.pointer(types, base).to;
        let offset = match inst.op {
            Op::Part(_, part) => types.part(whole, part).map(|(_, offset)| offset),
            Op::Element(_, index) | Op::Slice(_, index) => {
                let stride = types.as_array(whole).map(|(element, _)| types.size(element));
                self.body.constant(index).zip(stride).map(|(index, stride)| index.bits * stride)
            }
            _ => None,
        };
        let starts = match offset {
            Some(offset) => (least + offset, greatest + offset),
            None => (least, greatest + self.size(base).saturating_sub(self.size(result))),
        };
        self.derived.insert(result, starts);
    }
}

/// The pointers that an operation writes through, or hands on to code that may.
fn written_through(module: &Module, body: &Body, op: &Op) -> Vec<Value> {
    let is_mutable =
        |ty: TypeId| module.types.as_pointer(ty).is_some_and(|pointer| pointer.mutable);
    let mut pointers = Vec::from_iter(op.destination());
    match *op {
        Op::Call { callee, ref args, .. } => {
            let params = &module.functions[callee].params;
            for (&arg, &ty) in args.iter().zip(params) {
                if is_mutable(ty) {
                    pointers.push(arg);
                }
            }
        }
        Op::Store { to, value } if is_mutable(body.pointer(&module.types, to).to) => {
            pointers.push(value)
        }
        _ => {}
    }
    pointers
}
