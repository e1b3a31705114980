//! One function's blocks, memory accesses and calls.

use inkwell::IntPredicate;
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, BasicValueEnum, InstructionValue, IntValue, PhiValue,
    PointerValue,
};
use la_arena::ArenaMap;
use terminac_base::BinaryOp;
use terminac_base::machine::Assembly;
use terminac_mir::analysis::block_order;
use terminac_mir::*;

use super::adapter::InlineAssembly;
use super::items::Unit;
use super::scopes::Scopes;
use crate::Error;

pub struct Translator<'t, 'c> {
    pub unit: &'t Unit<'t, 'c>,
    pub body: &'t Body,
    pub types: &'t Types,
    pub builder: Builder<'c>,
    values: ArenaMap<Value, BasicValueEnum<'c>>,
    blocks: ArenaMap<BlockId, (BasicBlock<'c>, Vec<PhiValue<'c>>)>,
    /// The last operation tested for overflow, and its result, which the operation itself can reuse.
    pub tested: Option<((BinaryOp, Value, Value), IntValue<'c>)>,
}

impl<'t, 'c> Translator<'t, 'c> {
    pub fn translate(unit: &'t Unit<'t, 'c>, id: FunctionId) -> Result<(), Error> {
        let (body, function, types) =
            (&unit.module.functions[id].body, unit.functions[id], &unit.module.types);
        let builder = unit.context.create_builder();
        let mut this = Self {
            unit,
            body,
            types,
            builder,
            values: ArenaMap::default(),
            blocks: ArenaMap::default(),
            tested: None,
        };
        let order = block_order(body);
        for &block in &order {
            let made = unit.context.append_basic_block(function, "");
            this.builder.position_at_end(made);
            let mut phis = Vec::new();
            for &param in body.blocks[block].params.iter().filter(|_| block != body.entry()) {
                let phi = this.builder.build_phi(unit.ty(body.ty(param)), "")?;
                this.define(param, phi.as_basic_value());
                phis.push(phi);
            }
            this.blocks.insert(block, (made, phis));
        }
        this.builder.position_at_end(this.blocks[body.entry()].0);
        body.params()
            .iter()
            .zip(function.get_param_iter())
            .for_each(|(&param, value)| this.define(param, value));
        for &slot in &body.slots {
            let layout = types.layout(body.pointer(types, slot).to);
            let address = this.builder.build_alloca(unit.bytes(layout.size), "")?;
            address
                .as_instruction()
                .map(|alloca| alloca.set_alignment(unit.alignment(layout.align)))
                .transpose()?;
            this.define(slot, address.into());
        }
        let mut scopes = Scopes::begin(&this, id)?;
        for block in order {
            this.builder.position_at_end(this.blocks[block].0);
            scopes.iter_mut().for_each(|scopes| scopes.enter(block));
            for inst in &body.blocks[block].insts {
                scopes
                    .iter_mut()
                    .try_for_each(|scopes| scopes.step(&this, inst.position, Some(&inst.op)))?;
                if let Some((value, result)) = this.inst(inst)?.zip(inst.result) {
                    this.define(result, value);
                }
            }
            scopes
                .iter_mut()
                .try_for_each(|scopes| scopes.step(&this, body.blocks[block].end, None))?;
            this.terminator(&body.blocks[block].terminator)?;
        }
        Ok(())
    }

    fn define(&mut self, value: Value, translated: BasicValueEnum<'c>) {
        if let Some(name) = self.body.names.get(&value) {
            translated.set_name(name);
        }
        self.values.insert(value, translated);
    }

    pub fn value(&self, value: Value) -> Result<BasicValueEnum<'c>, Error> {
        let ValueData { ty, def } = self.body.values[value];
        Ok(match def {
            Def::Computed | Def::Slot => self.values[value],
            Def::Global(global) => self.unit.globals[global].as_pointer_value().into(),
            Def::Constant(constant) => {
                let size = self.types.size(ty);
                let bits = self
                    .unit
                    .integer(size)
                    .const_int(constant.bits & (u64::MAX >> (64 - 8 * size)), false);
                match self.unit.ty(ty) {
                    BasicTypeEnum::PointerType(pointer) => bits.const_to_pointer(pointer).into(),
                    other => self.builder.build_bit_cast(bits, other, "")?,
                }
            }
        })
    }

    pub fn int(&self, value: Value) -> Result<IntValue<'c>, Error> {
        Ok(self.value(value)?.into_int_value())
    }

    fn address(&self, value: Value) -> Result<(PointerValue<'c>, Pointer), Error> {
        Ok((self.value(value)?.into_pointer_value(), self.body.pointer(self.types, value)))
    }

    fn alignment(&self, pointer: Pointer) -> u32 {
        self.unit.alignment(self.types.alignment_through(pointer))
    }

    fn size(&self, ty: TypeId) -> IntValue<'c> {
        self.unit.usize().const_int(self.types.size(ty), false)
    }

    /// The address `count` steps of `stride` bytes on from `base`.
    #[allow(unsafe_code)]
    fn offset(
        &self,
        base: Value,
        stride: u64,
        count: IntValue<'c>,
    ) -> Result<BasicValueEnum<'c>, Error> {
        let ((address, pointer), step) = (self.address(base)?, self.unit.bytes(stride));
        // SAFETY: one index over a sized type is always a well-formed `getelementptr`.
        let moved = unsafe {
            // Registers may start at address zero, where `inbounds` would mean undefined.
            if pointer.access.volatile {
                self.builder.build_gep(step, address, &[count], "")
            } else {
                self.builder.build_in_bounds_gep(step, address, &[count], "")
            }
        };
        Ok(moved?.into())
    }

    fn qualify(&self, access: Option<InstructionValue<'c>>, pointer: Pointer) -> Result<(), Error> {
        if let Some(access) = access {
            access.set_alignment(self.alignment(pointer))?;
            access.set_volatile(pointer.access.volatile)?;
        }
        Ok(())
    }

    fn inst(&mut self, inst: &Inst) -> Result<Option<BasicValueEnum<'c>>, Error> {
        let result = inst.result.map_or(TypeId::VOID, |result| self.body.ty(result));
        Ok(Some(match inst.op {
            Op::Binary(op, left, right) => self.binary(op, left, right)?,
            Op::Compare(op, left, right) => self.compare(op, left, right)?,
            Op::Overflows(op, left, right) => self.overflows(op, left, right)?,
            Op::Cast(value) => self.cast(value, result)?,
            Op::Bitcast(value) => match (self.value(value)?, self.unit.ty(result)) {
                (BasicValueEnum::IntValue(bits), BasicTypeEnum::PointerType(to)) => {
                    self.builder.build_int_to_ptr(bits, to, "")?.into()
                }
                (BasicValueEnum::PointerValue(address), BasicTypeEnum::IntType(to)) => {
                    self.builder.build_ptr_to_int(address, to, "")?.into()
                }
                (value, to) => self.builder.build_bit_cast(value, to, "")?,
            },
            Op::AddressOf(function) => {
                let address = self.unit.functions[function].as_global_value().as_pointer_value();
                self.builder.build_ptr_to_int(address, self.unit.usize(), "")?.into()
            }
            Op::CallAddress(ref operands) => {
                let target = self.builder.build_int_to_ptr(
                    self.int(operands[0])?,
                    self.unit.pointer(Space::Flash),
                    "",
                )?;
                let (params, args) = self.arguments(&operands[1..])?;
                let signature = self.unit.signature(&params, inst.result.map(|_| result), false);
                return Ok(self
                    .builder
                    .build_indirect_call(signature, target, &args, "")?
                    .try_as_basic_value()
                    .basic());
            }
            Op::Part(base, part) => {
                let offset = self
                    .types
                    .part(self.body.pointer(self.types, base).to, part)
                    .map_or(0, |(_, offset)| offset);
                self.offset(base, 1, self.unit.usize().const_int(offset, false))?
            }
            Op::Element(base, at) | Op::Slice(base, at) => {
                let array = self.types.as_array(self.body.pointer(self.types, base).to);
                self.offset(
                    base,
                    array.map_or(1, |(element, _)| self.types.size(element)),
                    self.int(at)?,
                )?
            }
            Op::Load(from) => {
                let (address, pointer) = self.address(from)?;
                let loaded = self.builder.build_load(self.unit.ty(result), address, "")?;
                self.qualify(loaded.as_instruction_value(), pointer)?;
                loaded
            }
            Op::Call { callee, ref args, .. } => {
                let (_, args) = self.arguments(args)?;
                return Ok(self
                    .builder
                    .build_call(self.unit.functions[callee], &args, "")?
                    .try_as_basic_value()
                    .basic());
            }
            ref op => return self.effect(op).map(|()| None),
        }))
    }

    fn arguments(
        &self,
        values: &[Value],
    ) -> Result<(Vec<TypeId>, Vec<BasicMetadataValueEnum<'c>>), Error> {
        values
            .iter()
            .map(|&value| {
                Ok((self.body.ty(value), BasicMetadataValueEnum::from(self.value(value)?)))
            })
            .collect()
    }

    fn effect(&self, op: &Op) -> Result<(), Error> {
        let context = self.unit.context;
        match *op {
            Op::Store { to, value } => {
                let (address, pointer) = self.address(to)?;
                self.qualify(
                    Some(self.builder.build_store(address, self.value(value)?)?),
                    pointer,
                )?;
            }
            Op::Copy { to, from } => {
                let ((to, target), (from, source)) = (self.address(to)?, self.address(from)?);
                if source.access.space == Space::Flash {
                    // `llvm.memcpy` would read RAM at that address.
                    let params =
                        [to.get_type().into(), from.get_type().into(), self.unit.usize().into()];
                    let declare = || {
                        self.unit.code.add_function(
                            "memcpy_P",
                            to.get_type().fn_type(&params, false),
                            None,
                        )
                    };
                    let copy = self.unit.code.get_function("memcpy_P").unwrap_or_else(declare);
                    self.builder.build_call(
                        copy,
                        &[to.into(), from.into(), self.size(target.to).into()],
                        "",
                    )?;
                } else {
                    self.builder.build_memcpy(
                        to,
                        self.alignment(target),
                        from,
                        self.alignment(source),
                        self.size(target.to),
                    )?;
                }
            }
            Op::SetBytes { to, byte } => {
                let (address, pointer) = self.address(to)?;
                self.builder.build_memset(
                    address,
                    self.alignment(pointer),
                    context.i8_type().const_int(byte.into(), false),
                    self.size(pointer.to),
                )?;
            }
            Op::Machine(instruction, ref operands) => {
                self.assemble(&self.unit.adapter.assembly_of(instruction)?, operands)?;
            }
            Op::Adjacent(ref stores) => {
                let (assembly, operands) = adjacent::assembly(self.unit.module, self.body, stores)
                    .ok_or_else(|| Error("the target cannot make these stores".to_owned()))?;
                self.assemble(&assembly, &operands)?;
            }
            ref other => return Err(Error(format!("{other:?} was not legalized"))),
        }
        Ok(())
    }

    fn assemble(&self, assembly: &Assembly, operands: &[Value]) -> Result<(), Error> {
        let (params, args) = self.arguments(operands)?;
        let signature = self.unit.signature(&params, None, false);
        let InlineAssembly { text, constraints } = self.unit.adapter.inline_assembly(assembly)?;
        let code = self.unit.context.create_inline_asm(
            signature,
            text,
            constraints,
            true,
            false,
            None,
            false,
        );
        self.builder.build_indirect_call(signature, code, &args, "")?;
        Ok(())
    }

    /// The block to branch to for an edge. Two edges may lead to one block with different arguments,
    /// so when `shared` an edge with arguments gets a block of its own.
    fn edge(&self, edge: &Edge, shared: bool) -> Result<BasicBlock<'c>, Error> {
        let (target, phis) = &self.blocks[edge.block];
        let here =
            self.builder.get_insert_block().ok_or_else(|| Error("no block is open".to_owned()))?;
        let from = if shared && !phis.is_empty() {
            self.unit.context.insert_basic_block_after(here, "")
        } else {
            here
        };
        for (phi, &arg) in phis.iter().zip(&edge.args) {
            phi.add_incoming(&[(&self.value(arg)?, from)]);
        }
        if from == here {
            return Ok(*target);
        }
        self.builder.position_at_end(from);
        self.builder.build_unconditional_branch(*target)?;
        self.builder.position_at_end(here);
        Ok(from)
    }

    fn terminator(&self, terminator: &Terminator) -> Result<(), Error> {
        match terminator {
            Terminator::Jump(edge) => {
                self.builder.build_unconditional_branch(self.edge(edge, false)?)?
            }
            Terminator::Branch(condition, edges) => {
                let (byte, shared) = (self.int(*condition)?, edges[0].block == edges[1].block);
                let holds = self.builder.build_int_compare(
                    IntPredicate::NE,
                    byte,
                    byte.get_type().const_zero(),
                    "",
                )?;
                self.builder.build_conditional_branch(
                    holds,
                    self.edge(&edges[0], shared)?,
                    self.edge(&edges[1], shared)?,
                )?
            }
            Terminator::Switch { value, cases, edges } => {
                let arm =
                    |(&case, edge): (&Value, &Edge)| Ok((self.int(case)?, self.edge(edge, true)?));
                let arms = cases.iter().zip(edges).map(arm).collect::<Result<Vec<_>, Error>>()?;
                self.builder.build_switch(
                    self.int(*value)?,
                    self.edge(&edges[cases.len()], true)?,
                    &arms,
                )?
            }
            Terminator::Return(None) => self.builder.build_return(None)?,
            Terminator::Return(Some(value)) => {
                self.builder.build_return(Some(&self.value(*value)?))?
            }
            Terminator::Unreachable => self.builder.build_unreachable()?,
        };
        Ok(())
    }
}
