//! A whole module, with its types and globals.

use inkwell::AddressSpace;
use inkwell::context::Context;
use inkwell::module::Linkage as Visibility;
use inkwell::types::{BasicTypeEnum, IntType, PointerType};
use inkwell::values::{BasicValueEnum, FunctionValue, GlobalValue, UnnamedAddress};
use la_arena::ArenaMap;
use terminac_base::Scalar;
use terminac_mir::data::Image;
use terminac_mir::*;

use super::adapter::Adapter;
use super::debug::Debug;
use super::function::Translator;
use crate::names::Symbols;
use crate::{Error, OptLevel};

/// A MIR `module`, and the LLVM `code` that is being made from it.
pub struct Unit<'u, 'c> {
    pub context: &'c Context,
    pub code: &'u inkwell::module::Module<'c>,
    pub module: &'u Module,
    pub adapter: &'u dyn Adapter,
    pub functions: ArenaMap<FunctionId, FunctionValue<'c>>,
    pub globals: ArenaMap<GlobalId, GlobalValue<'c>>,
    pub debug: Option<Debug<'u, 'c>>,
}

impl<'u, 'c> Unit<'u, 'c> {
    pub fn translate(
        context: &'c Context,
        code: &'u inkwell::module::Module<'c>,
        module: &'u Module,
        adapter: &'u dyn Adapter,
        level: OptLevel,
    ) -> Result<(), Error> {
        let mut unit = Self {
            context,
            code,
            module,
            adapter,
            functions: ArenaMap::default(),
            globals: ArenaMap::default(),
            debug: Debug::new(context, code, module, adapter.debug_frame_error()),
        };
        if module.capabilities.own_start_up {
            code.set_inline_assembly(&adapter.start_up()?);
        }
        let symbols = Symbols::new(module);
        let functions = module.live_functions();
        for global in module.live_globals(&functions) {
            unit.define_global(global, &adapter.local_symbol(&symbols.globals[global]));
            if let Some(debug) = &unit.debug {
                debug.global(&module.globals[global], unit.globals[global])?;
            }
        }
        for &function in &functions {
            let mut symbol = symbols.functions[function].clone();
            if module.functions[function].linkage == Linkage::Internal {
                symbol = adapter.local_symbol(&symbol);
            }
            let declared = unit.declare_function(&module.functions[function], &symbol, level);
            unit.functions.insert(function, declared);
        }
        for function in functions {
            if module.functions[function].linkage != Linkage::Import {
                Translator::translate(&unit, function)?;
            }
        }
        if let Some(debug) = &unit.debug {
            debug.finish();
        }
        Ok(())
    }

    /// A `bool` is a byte everywhere. On a target without doubles an `f64` is only bits, because
    /// soft float has replaced its operations.
    pub fn ty(&self, ty: TypeId) -> BasicTypeEnum<'c> {
        match self.module.types[ty] {
            Type::Scalar(Scalar::F32) => self.context.f32_type().into(),
            Type::Scalar(Scalar::F64) if self.module.target.capabilities().doubles => {
                self.context.f64_type().into()
            }
            Type::Pointer(pointer) => self.pointer(pointer.access.space).into(),
            _ => self.integer(self.module.types.size(ty)).into(),
        }
    }

    pub fn integer(&self, bytes: u64) -> IntType<'c> {
        match bytes {
            1 => self.context.i8_type(),
            2 => self.context.i16_type(),
            4 => self.context.i32_type(),
            _ => self.context.i64_type(),
        }
    }

    pub fn usize(&self) -> IntType<'c> {
        self.ty(TypeId::USIZE).into_int_type()
    }

    pub fn pointer(&self, space: Space) -> PointerType<'c> {
        self.context.ptr_type(address_space(space))
    }

    pub fn bytes(&self, size: u64) -> inkwell::types::ArrayType<'c> {
        self.context.i8_type().array_type(size as u32)
    }

    /// Where a frame cannot be aligned, nothing may be assumed to be, since it may lie in one.
    pub fn alignment(&self, bytes: u64) -> u32 {
        if self.module.target.capabilities().aligned_frames { bytes as u32 } else { 1 }
    }

    /// A global's first value is its bytes, with the addresses of other globals in between.
    fn initializer(&self, global: &Global) -> BasicValueEnum<'c> {
        let image = Image::of(self.module, global);
        if image.bytes.is_empty() {
            return self.bytes(self.module.types.size(global.ty)).const_zero().into();
        }
        let mut pieces: Vec<BasicValueEnum<'c>> = Vec::new();
        let mut done = 0;
        for &(offset, other) in &image.addresses {
            let before = &image.bytes[done..offset as usize];
            pieces.push(self.context.const_string(before, false).into());
            pieces.push(self.globals[other].as_pointer_value().into());
            done = (offset + self.module.types.size(TypeId::USIZE)) as usize;
        }
        pieces.push(self.context.const_string(&image.bytes[done..], false).into());
        match pieces[..] {
            [only] => only,
            _ => self.context.const_struct(&pieces, true).into(),
        }
    }

    fn define_global(&mut self, id: GlobalId, symbol: &str) {
        let global = &self.module.globals[id];
        let layout = self.module.types.layout(global.ty);
        let value = self.initializer(global);
        let defined =
            self.code.add_global(value.get_type(), Some(address_space(global.space())), symbol);
        defined.set_initializer(&value);
        defined.set_linkage(Visibility::Internal);
        defined.set_alignment(layout.align as u32);
        if !global.storage.is_variable() {
            defined.set_constant(true);
            defined.set_unnamed_address(UnnamedAddress::Global);
        }
        if global.space() == Space::Flash {
            defined.set_section(self.adapter.flash_section(symbol).as_deref());
        }
        self.globals.insert(id, defined);
    }
}

fn address_space(space: Space) -> AddressSpace {
    AddressSpace::from(u16::from(space == Space::Flash))
}
