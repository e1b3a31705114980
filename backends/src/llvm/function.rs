//! One function's values and blocks.

use inkwell::IntPredicate;
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicValueEnum, FunctionValue, IntValue, PhiValue};
use la_arena::ArenaMap;
use terminac_mir::analysis::block_order;
use terminac_mir::*;

use super::debug::Scopes;
use super::items::Unit;
use super::operations::Tested;
use crate::Error;

pub type Translated<'c> = Result<BasicValueEnum<'c>, Error>;

/// LLVM's form of a block, with a phi for each of its parameters.
struct Label<'c> {
    block: BasicBlock<'c>,
    phis: Vec<PhiValue<'c>>,
}

pub struct Translator<'t, 'c> {
    pub unit: &'t Unit<'t, 'c>,
    pub body: &'t Body,
    pub types: &'t Types,
    pub builder: Builder<'c>,
    values: ArenaMap<Value, BasicValueEnum<'c>>,
    labels: ArenaMap<BlockId, Label<'c>>,
    /// The last operation that was tested for overflow.
    pub tested: Option<Tested<'c>>,
}

impl<'t, 'c> Translator<'t, 'c> {
    pub fn translate(unit: &'t Unit<'t, 'c>, id: FunctionId) -> Result<(), Error> {
        let body = &unit.module.functions[id].body;
        let function = unit.functions[id];
        let mut translator = Self {
            unit,
            body,
            types: &unit.module.types,
            builder: unit.context.create_builder(),
            values: ArenaMap::default(),
            labels: ArenaMap::default(),
            tested: None,
        };
        let order = block_order(body);
        for &block in &order {
            translator.create_block(function, block)?;
        }
        translator.prologue(function)?;
        let mut scopes = Scopes::begin(&translator, id)?;
        for block in order {
            translator.fill_block(block, &mut scopes)?;
        }
        Ok(())
    }

    fn create_block(&mut self, function: FunctionValue<'c>, id: BlockId) -> Result<(), Error> {
        let block = self.unit.context.append_basic_block(function, "");
        self.builder.position_at_end(block);
        let mut phis = Vec::new();
        // The parameters of the entry block are those of the function.
        if id != self.body.entry() {
            for &param in &self.body.blocks[id].params {
                let phi = self.builder.build_phi(self.unit.ty(self.body.ty(param)), "")?;
                self.define(param, phi.as_basic_value());
                phis.push(phi);
            }
        }
        self.labels.insert(id, Label { block, phis });
        Ok(())
    }

    /// Defines the function's parameters and its slots.
    fn prologue(&mut self, function: FunctionValue<'c>) -> Result<(), Error> {
        self.builder.position_at_end(self.labels[self.body.entry()].block);
        for (&param, value) in self.body.params().iter().zip(function.get_param_iter()) {
            self.define(param, value);
        }
        for &slot in &self.body.slots {
            self.define(slot, self.allocate(slot)?);
        }
        Ok(())
    }

    /// There are `scopes` only if there is to be debug information.
    fn fill_block(
        &mut self,
        id: BlockId,
        scopes: &mut Option<Scopes<'t, 'c>>,
    ) -> Result<(), Error> {
        let block = &self.body.blocks[id];
        self.builder.position_at_end(self.labels[id].block);
        if let Some(scopes) = scopes {
            scopes.enter(id);
        }
        for inst in &block.insts {
            if let Some(scopes) = scopes {
                scopes.declare_slots(self, inst)?;
                scopes.locate(self, inst.position);
            }
            match inst.result {
                Some(result) => {
                    let value = self.compute(&inst.op, self.body.ty(result))?;
                    self.define(result, value);
                }
                None => self.perform(&inst.op)?,
            }
        }
        if let Some(scopes) = scopes {
            scopes.locate(self, block.end);
        }
        self.terminator(&block.terminator)
    }

    fn define(&mut self, value: Value, translated: BasicValueEnum<'c>) {
        if let Some(name) = self.body.names.get(&value) {
            translated.set_name(name);
        }
        self.values.insert(value, translated);
    }

    pub fn value(&self, value: Value) -> Translated<'c> {
        let ValueData { ty, def } = self.body.values[value];
        match def {
            Def::Computed | Def::Slot => Ok(self.values[value]),
            Def::Global(global) => Ok(self.unit.globals[global].as_pointer_value().into()),
            Def::Constant(constant) => self.constant(ty, constant.bits),
        }
    }

    fn constant(&self, ty: TypeId, bits: u64) -> Translated<'c> {
        let size = self.types.size(ty);
        let mask = u64::MAX >> (64 - 8 * size);
        let integer = self.unit.integer(size).const_int(bits & mask, false);
        Ok(match self.unit.ty(ty) {
            BasicTypeEnum::PointerType(pointer) => integer.const_to_pointer(pointer).into(),
            other => self.builder.build_bit_cast(integer, other, "")?,
        })
    }

    pub fn int(&self, value: Value) -> Result<IntValue<'c>, Error> {
        Ok(self.value(value)?.into_int_value())
    }

    pub fn current_block(&self) -> Result<BasicBlock<'c>, Error> {
        self.builder.get_insert_block().ok_or_else(|| Error("no block is open".to_owned()))
    }

    /// Translates an operation that has a result.
    fn compute(&mut self, op: &Op, result: TypeId) -> Translated<'c> {
        match *op {
            Op::Binary(op, left, right) => self.binary(op, left, right),
            Op::Compare(op, left, right) => self.compare(op, left, right),
            Op::Overflows(op, left, right) => self.overflows(op, left, right),
            Op::Cast(value) => self.cast(value, result),
            Op::Bitcast(value) => self.bitcast(value, result),
            Op::Part(base, part) => self.part_address(base, part),
            Op::Element(base, at) | Op::Slice(base, at) => self.element_address(base, at),
            Op::Load(from) => self.load(from, result),
            Op::AddressOf(function) => {
                let address = self.unit.functions[function].as_global_value().as_pointer_value();
                Ok(self.builder.build_ptr_to_int(address, self.unit.usize(), "")?.into())
            }
            Op::Call { callee, ref args, .. } => {
                self.call(callee, args)?.ok_or_else(|| Error::not_legalized(op))
            }
            Op::CallAddress(ref operands) => {
                self.call_address(operands, Some(result))?.ok_or_else(|| Error::not_legalized(op))
            }
            _ => Err(Error::not_legalized(op)),
        }
    }

    /// Translates an operation that has no result.
    fn perform(&self, op: &Op) -> Result<(), Error> {
        match *op {
            Op::Store { to, value } => self.store(to, value)?,
            Op::Copy { to, from } => self.copy(to, from)?,
            Op::SetBytes { to, byte } => self.set_bytes(to, byte)?,
            Op::Call { callee, ref args, .. } => {
                self.call(callee, args)?;
            }
            Op::CallAddress(ref operands) => {
                self.call_address(operands, None)?;
            }
            Op::Machine(instruction, ref operands) => {
                self.call_assembly(&self.unit.adapter.assembly_of(instruction)?, operands)?;
            }
            Op::Adjacent(ref stores) => {
                let (assembly, operands) = adjacent::assembly(self.unit.module, self.body, stores)
                    .ok_or_else(|| Error("the target cannot make these stores".to_owned()))?;
                self.call_assembly(&assembly, &operands)?;
            }
            _ => return Err(Error::not_legalized(op)),
        }
        Ok(())
    }

    fn terminator(&self, terminator: &Terminator) -> Result<(), Error> {
        let builder = &self.builder;
        match terminator {
            Terminator::Jump(edge) => {
                builder.build_unconditional_branch(self.edge(edge, false)?)?
            }
            Terminator::Branch(condition, edges) => {
                let byte = self.int(*condition)?;
                let zero = byte.get_type().const_zero();
                let holds = builder.build_int_compare(IntPredicate::NE, byte, zero, "")?;
                let has_twin = edges[0].block == edges[1].block;
                let then = self.edge(&edges[0], has_twin)?;
                let otherwise = self.edge(&edges[1], has_twin)?;
                builder.build_conditional_branch(holds, then, otherwise)?
            }
            Terminator::Switch { value, cases, edges } => {
                let mut arms = Vec::new();
                for (&case, edge) in cases.iter().zip(edges) {
                    arms.push((self.int(case)?, self.edge(edge, true)?));
                }
                let default = self.edge(&edges[cases.len()], true)?;
                builder.build_switch(self.int(*value)?, default, &arms)?
            }
            Terminator::Return(None) => builder.build_return(None)?,
            Terminator::Return(Some(value)) => builder.build_return(Some(&self.value(*value)?))?,
            Terminator::Unreachable => builder.build_unreachable()?,
        };
        Ok(())
    }

    /// Passes an edge's arguments, and returns the block to branch to.
    ///
    /// A phi has one value for each block that leads to it. So if this block may have another edge
    /// to the same place, an edge with arguments goes by way of a block of its own.
    fn edge(&self, edge: &Edge, may_have_twin: bool) -> Result<BasicBlock<'c>, Error> {
        let Label { block: target, phis } = &self.labels[edge.block];
        let here = self.current_block()?;
        if !may_have_twin || phis.is_empty() {
            self.pass_arguments(edge, here)?;
            return Ok(*target);
        }
        let relay = self.unit.context.insert_basic_block_after(here, "");
        self.pass_arguments(edge, relay)?;
        self.builder.position_at_end(relay);
        self.builder.build_unconditional_branch(*target)?;
        self.builder.position_at_end(here);
        Ok(relay)
    }

    fn pass_arguments(&self, edge: &Edge, from: BasicBlock<'c>) -> Result<(), Error> {
        for (phi, &arg) in self.labels[edge.block].phis.iter().zip(&edge.args) {
            phi.add_incoming(&[(&self.value(arg)?, from)]);
        }
        Ok(())
    }
}
