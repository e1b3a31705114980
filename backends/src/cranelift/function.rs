//! One function's blocks, memory accesses and calls.

use cranelift_codegen::ir::{
    self, BlockArg, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, TrapCode, types,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};
use cranelift_module::Module as Output;
use la_arena::ArenaMap;
use rustc_hash::FxHashMap;
use terminac_mir::analysis::block_order;
use terminac_mir::*;

use super::items::{Declared, machine_type};
use crate::Error;

/// Up to this many bytes are copied or set in line.
const SMALL_BYTES: u64 = 48;

pub struct Translator<'t> {
    pub builder: FunctionBuilder<'t>,
    pub body: &'t Body,
    pub types: &'t Types,
    output: &'t mut dyn Output,
    declared: &'t Declared,
    values: ArenaMap<Value, ir::Value>,
    slots: FxHashMap<Value, ir::StackSlot>,
    blocks: ArenaMap<BlockId, ir::Block>,
    callees: FxHashMap<FunctionId, ir::FuncRef>,
    globals: FxHashMap<GlobalId, ir::GlobalValue>,
}

pub fn translate(
    output: &mut dyn Output,
    module: &Module,
    declared: &Declared,
    body: &Body,
    function: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) -> Result<(), Error> {
    let mut this = Translator {
        builder: FunctionBuilder::new(function, scratch),
        body,
        types: &module.types,
        output,
        declared,
        values: ArenaMap::default(),
        slots: FxHashMap::default(),
        blocks: ArenaMap::default(),
        callees: FxHashMap::default(),
        globals: FxHashMap::default(),
    };
    for &slot in &body.slots {
        const STACK_ALIGNMENT: u64 = 16;
        let Layout { size, align } = this.types.layout(body.pointer(this.types, slot).to);
        let data = StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            size as u32,
            align.min(STACK_ALIGNMENT).ilog2() as u8,
        );
        this.slots.insert(slot, this.builder.create_sized_stack_slot(data));
    }
    let order = block_order(body);
    for &block in &order {
        let made = this.builder.create_block();
        for &param in &body.blocks[block].params {
            let value = this.builder.append_block_param(made, this.ty(param));
            this.values.insert(param, value);
        }
        if matches!(body.blocks[block].terminator, Terminator::Unreachable) && block != body.entry()
        {
            this.builder.set_cold_block(made);
        }
        this.blocks.insert(block, made);
    }
    for block in order {
        this.builder.switch_to_block(this.blocks[block]);
        for inst in &body.blocks[block].insts {
            if let Some((value, result)) = this.inst(inst)?.zip(inst.result) {
                this.values.insert(result, value);
            }
        }
        this.terminator(&body.blocks[block].terminator);
    }
    this.builder.seal_all_blocks();
    this.builder.finalize(this.output.target_config());
    Ok(())
}

impl Translator<'_> {
    pub fn ty(&self, value: Value) -> ir::Type {
        machine_type(self.types, self.body.ty(value))
    }

    fn integer(&mut self, ty: ir::Type, bits: u64) -> ir::Value {
        self.builder.ins().iconst(ty, (bits & (u64::MAX >> (64 - ty.bits()))) as i64)
    }

    pub fn value(&mut self, value: Value) -> ir::Value {
        let ty = self.ty(value);
        match self.body.values[value].def {
            Def::Computed => self.values[value],
            Def::Slot => self.builder.ins().stack_addr(ty, self.slots[&value], 0),
            Def::Global(id) => {
                let declare = || {
                    self.output.declare_data_in_func(self.declared.globals[id], self.builder.func)
                };
                let global = *self.globals.entry(id).or_insert_with(declare);
                self.builder.ins().symbol_value(ty, global)
            }
            Def::Constant(Constant { bits, .. }) => match ty {
                types::F32 => {
                    self.builder.ins().f32const(ir::immediates::Ieee32::with_bits(bits as u32))
                }
                types::F64 => self.builder.ins().f64const(ir::immediates::Ieee64::with_bits(bits)),
                _ => self.integer(ty, bits),
            },
        }
    }

    fn pointee(&self, value: Value) -> TypeId {
        self.body.pointer(self.types, value).to
    }

    fn inst(&mut self, inst: &Inst) -> Result<Option<ir::Value>, Error> {
        let result = inst.result.map_or(TypeId::U8, |result| self.body.ty(result));
        let ty = machine_type(self.types, result);
        Ok(Some(match inst.op {
            Op::Binary(op, left, right) => self.binary(op, left, right),
            Op::Compare(op, left, right) => self.compare(op, left, right),
            Op::Overflows(op, left, right) => self.overflows(op, left, right),
            Op::Cast(value) => self.cast(value, result),
            Op::Bitcast(value) if self.ty(value) == ty => self.value(value),
            Op::Bitcast(value) => {
                let value = self.value(value);
                self.builder.ins().bitcast(ty, MemFlagsData::new(), value)
            }
            Op::Part(base, part) => {
                let (address, offset) = (
                    self.value(base),
                    self.types.part(self.pointee(base), part).map_or(0, |(_, offset)| offset),
                );
                if offset == 0 {
                    address
                } else {
                    self.builder.ins().iadd_imm_u(address, offset as i64)
                }
            }
            Op::Element(base, at) | Op::Slice(base, at) => {
                let stride = self
                    .types
                    .as_array(self.pointee(base))
                    .map_or(1, |(element, _)| self.types.size(element));
                let (address, at) = (self.value(base), self.value(at));
                let offset =
                    if stride == 1 { at } else { self.builder.ins().imul_imm_u(at, stride as i64) };
                self.builder.ins().iadd(address, offset)
            }
            Op::Load(from) => {
                let address = self.value(from);
                self.builder.ins().load(ty, MemFlagsData::new().with_notrap(), address, 0)
            }
            Op::Call { callee, ref args, .. } => {
                let args: Vec<ir::Value> = args.iter().map(|&arg| self.value(arg)).collect();
                let declare = || {
                    self.output
                        .declare_func_in_func(self.declared.functions[callee], self.builder.func)
                };
                let callee = *self.callees.entry(callee).or_insert_with(declare);
                let call = self.builder.ins().call(callee, &args);
                return Ok(self.builder.inst_results(call).first().copied());
            }
            ref op => return self.write(op).map(|()| None),
        }))
    }

    fn write(&mut self, op: &Op) -> Result<(), Error> {
        let to = op.destination().ok_or_else(|| Error(format!("{op:?} was not legalized")))?;
        let (size, address) = (self.types.size(self.pointee(to)), self.value(to));
        let (flags, config) = (MemFlagsData::new().with_notrap(), self.output.target_config());
        match *op {
            Op::Store { value, .. } => {
                let value = self.value(value);
                self.builder.ins().store(flags, value, address, 0);
            }
            Op::Copy { from, .. } if size > SMALL_BYTES => {
                let (from, size) = (self.value(from), self.integer(config.pointer_type(), size));
                self.builder.call_memmove(config, address, from, size);
            }
            Op::SetBytes { byte, .. } if size > SMALL_BYTES => {
                let (byte, size) = (
                    self.integer(types::I8, byte.into()),
                    self.integer(config.pointer_type(), size),
                );
                self.builder.call_memset(config, address, byte, size);
            }
            Op::Copy { from, .. } => {
                let from = self.value(from);
                for (ty, offset) in pieces(size) {
                    let piece = self.builder.ins().load(ty, flags, from, offset);
                    self.builder.ins().store(flags, piece, address, offset);
                }
            }
            Op::SetBytes { byte, .. } => {
                for (ty, offset) in pieces(size) {
                    let piece = self.integer(ty, u64::from_le_bytes([byte; 8]));
                    self.builder.ins().store(flags, piece, address, offset);
                }
            }
            ref other => return Err(Error(format!("{other:?} was not legalized"))),
        }
        Ok(())
    }

    fn edge(&mut self, edge: &Edge) -> (ir::Block, Vec<BlockArg>) {
        (self.blocks[edge.block], edge.args.iter().map(|&arg| self.value(arg).into()).collect())
    }

    fn jump(&mut self, edge: &Edge) {
        let (block, args) = self.edge(edge);
        self.builder.ins().jump(block, &args);
    }

    fn terminator(&mut self, terminator: &Terminator) {
        let operand = terminator.operand().map(|value| self.value(value));
        match (terminator, operand) {
            (Terminator::Jump(edge), _) => self.jump(edge),
            (Terminator::Branch(_, edges), Some(condition)) => {
                let ((then, then_args), (otherwise, otherwise_args)) =
                    (self.edge(&edges[0]), self.edge(&edges[1]));
                self.builder.ins().brif(condition, then, &then_args, otherwise, &otherwise_args);
            }
            (Terminator::Switch { value, cases, edges }, Some(tested)) => {
                // A `Switch` takes no arguments, so each edge gets a block that passes them.
                let stops: Vec<ir::Block> =
                    edges.iter().map(|_| self.builder.create_block()).collect();
                let (mut switch, mask) = (Switch::new(), u64::MAX >> (64 - self.ty(*value).bits()));
                for (constant, &stop) in
                    cases.iter().filter_map(|&case| self.body.constant(case)).zip(&stops)
                {
                    switch.set_entry((constant.bits & mask).into(), stop);
                }
                switch.emit(&mut self.builder, tested, stops[cases.len()]);
                for (edge, stop) in edges.iter().zip(stops) {
                    self.builder.switch_to_block(stop);
                    self.jump(edge);
                }
            }
            (Terminator::Return(_), result) => drop(self.builder.ins().return_(result.as_slice())),
            _ => drop(self.builder.ins().trap(TrapCode::unwrap_user(1))),
        }
    }
}

/// Covers `size` bytes with the widest integers that fit.
fn pieces(size: u64) -> impl Iterator<Item = (ir::Type, i32)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let ty = [types::I64, types::I32, types::I16, types::I8]
            .into_iter()
            .find(|ty| done + u64::from(ty.bytes()) <= size)?;
        done += u64::from(ty.bytes());
        Some((ty, (done - u64::from(ty.bytes())) as i32))
    })
}
