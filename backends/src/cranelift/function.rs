//! One function's values and blocks.

use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::{
    self, BlockArg, InstBuilder, StackSlotData, StackSlotKind, TrapCode, types,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};
use cranelift_module::Module as Output;
use la_arena::ArenaMap;
use rustc_hash::FxHashMap;
use terminac_mir::analysis::block_order;
use terminac_mir::*;

use super::items::{Declared, machine_type};
use crate::Error;

/// No slot is aligned more strictly than the stack itself.
const STACK_ALIGNMENT: u64 = 16;

pub struct Translator<'t> {
    pub builder: FunctionBuilder<'t>,
    pub body: &'t Body,
    pub types: &'t Types,
    pub output: &'t mut dyn Output,
    declared: &'t Declared,
    values: ArenaMap<Value, ir::Value>,
    slots: FxHashMap<Value, ir::StackSlot>,
    blocks: ArenaMap<BlockId, ir::Block>,
    /// Cranelift has each function import the functions and the globals that it refers to.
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
    let mut translator = Translator {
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
        translator.create_slot(slot);
    }
    let order = block_order(body);
    for &block in &order {
        translator.create_block(block);
    }
    for block in order {
        translator.fill_block(block)?;
    }
    translator.builder.seal_all_blocks();
    translator.builder.finalize(translator.output.target_config());
    Ok(())
}

/// Cranelift wants the bits of a constant that lie beyond its type to be zero.
fn truncated(bits: u64, ty: ir::Type) -> u64 {
    bits & (u64::MAX >> (64 - ty.bits()))
}

impl Translator<'_> {
    fn create_slot(&mut self, slot: Value) {
        let Layout { size, align } = self.types.layout(self.body.pointer(self.types, slot).to);
        let align_shift = align.min(STACK_ALIGNMENT).ilog2() as u8;
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, size as u32, align_shift);
        self.slots.insert(slot, self.builder.create_sized_stack_slot(data));
    }

    fn create_block(&mut self, id: BlockId) {
        let block = &self.body.blocks[id];
        let created = self.builder.create_block();
        for &param in &block.params {
            let value = self.builder.append_block_param(created, self.ty(param));
            self.values.insert(param, value);
        }
        if matches!(block.terminator, Terminator::Unreachable) && id != self.body.entry() {
            self.builder.set_cold_block(created);
        }
        self.blocks.insert(id, created);
    }

    fn fill_block(&mut self, id: BlockId) -> Result<(), Error> {
        let block = &self.body.blocks[id];
        self.builder.switch_to_block(self.blocks[id]);
        for inst in &block.insts {
            match inst.result {
                Some(result) => {
                    let value = self.compute(&inst.op, self.body.ty(result))?;
                    self.values.insert(result, value);
                }
                None => self.perform(&inst.op)?,
            }
        }
        self.terminator(&block.terminator);
        Ok(())
    }

    pub fn ty(&self, value: Value) -> ir::Type {
        machine_type(self.types, self.body.ty(value))
    }

    pub fn integer(&mut self, ty: ir::Type, bits: u64) -> ir::Value {
        self.builder.ins().iconst(ty, truncated(bits, ty) as i64)
    }

    pub fn value(&mut self, value: Value) -> ir::Value {
        let ty = self.ty(value);
        match self.body.values[value].def {
            Def::Computed => self.values[value],
            Def::Slot => self.builder.ins().stack_addr(ty, self.slots[&value], 0),
            Def::Global(id) => {
                let global = self.global_ref(id);
                self.builder.ins().symbol_value(ty, global)
            }
            Def::Constant(Constant { bits, .. }) => match ty {
                types::F32 => self.builder.ins().f32const(Ieee32::with_bits(bits as u32)),
                types::F64 => self.builder.ins().f64const(Ieee64::with_bits(bits)),
                _ => self.integer(ty, bits),
            },
        }
    }

    fn global_ref(&mut self, id: GlobalId) -> ir::GlobalValue {
        *self.globals.entry(id).or_insert_with(|| {
            self.output.declare_data_in_func(self.declared.globals[id], self.builder.func)
        })
    }

    pub fn function_ref(&mut self, id: FunctionId) -> ir::FuncRef {
        *self.callees.entry(id).or_insert_with(|| {
            self.output.declare_func_in_func(self.declared.functions[id], self.builder.func)
        })
    }

    /// Translates an operation that has a result.
    fn compute(&mut self, op: &Op, result: TypeId) -> Result<ir::Value, Error> {
        let ty = machine_type(self.types, result);
        Ok(match *op {
            Op::Binary(op, left, right) => self.binary(op, left, right),
            Op::Compare(op, left, right) => self.compare(op, left, right),
            Op::Overflows(op, left, right) => self.overflows(op, left, right),
            Op::Cast(value) => self.cast(value, result),
            Op::Bitcast(value) => self.bitcast(value, ty),
            Op::Part(base, part) => self.part_address(base, part),
            Op::Element(base, at) | Op::Slice(base, at) => self.element_address(base, at),
            Op::Load(from) => self.load(from, ty),
            Op::Call { callee, ref args, .. } => {
                self.call(callee, args).ok_or_else(|| Error::not_legalized(op))?
            }
            _ => return Err(Error::not_legalized(op)),
        })
    }

    /// Translates an operation that has no result.
    fn perform(&mut self, op: &Op) -> Result<(), Error> {
        match *op {
            Op::Store { to, value } => self.store(to, value),
            Op::Copy { to, from } => self.copy(to, from),
            Op::SetBytes { to, byte } => self.set_bytes(to, byte),
            Op::Call { callee, ref args, .. } => {
                self.call(callee, args);
            }
            _ => return Err(Error::not_legalized(op)),
        }
        Ok(())
    }

    fn terminator(&mut self, terminator: &Terminator) {
        match terminator {
            Terminator::Jump(edge) => self.jump(edge),
            Terminator::Branch(condition, edges) => {
                let condition = self.value(*condition);
                let (then, then_args) = self.edge(&edges[0]);
                let (otherwise, otherwise_args) = self.edge(&edges[1]);
                self.builder.ins().brif(condition, then, &then_args, otherwise, &otherwise_args);
            }
            Terminator::Switch { value, cases, edges } => self.switch(*value, cases, edges),
            Terminator::Return(value) => {
                let result = value.map(|value| self.value(value));
                self.builder.ins().return_(result.as_slice());
            }
            Terminator::Unreachable => {
                self.builder.ins().trap(TrapCode::unwrap_user(1));
            }
        }
    }

    fn edge(&mut self, edge: &Edge) -> (ir::Block, Vec<BlockArg>) {
        (self.blocks[edge.block], edge.args.iter().map(|&arg| self.value(arg).into()).collect())
    }

    fn jump(&mut self, edge: &Edge) {
        let (block, args) = self.edge(edge);
        self.builder.ins().jump(block, &args);
    }

    /// The edge after those of the `cases` is the default.
    fn switch(&mut self, value: Value, cases: &[Value], edges: &[Edge]) {
        let tested = self.value(value);
        // Cranelift's `Switch` passes no arguments, so each edge gets a block that passes them.
        let relays: Vec<ir::Block> = edges.iter().map(|_| self.builder.create_block()).collect();
        let mut switch = Switch::new();
        for (&case, &relay) in cases.iter().zip(&relays) {
            if let Some(constant) = self.body.constant(case) {
                switch.set_entry(truncated(constant.bits, self.ty(value)).into(), relay);
            }
        }
        switch.emit(&mut self.builder, tested, relays[cases.len()]);
        for (edge, relay) in edges.iter().zip(relays) {
            self.builder.switch_to_block(relay);
            self.jump(edge);
        }
    }
}
