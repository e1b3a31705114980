//! Types, globals and function declarations.

use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::context::Context;
use inkwell::module::Linkage as Visibility;
use inkwell::types::{
    BasicMetadataTypeEnum, BasicType, BasicTypeEnum, FunctionType, IntType, PointerType,
};
use inkwell::values::{BasicValueEnum, FunctionValue, GlobalValue, UnnamedAddress};
use la_arena::ArenaMap;
use terminac_base::Scalar;
use terminac_mir::data::Image;
use terminac_mir::*;

use super::debug::Debug;
use super::function::Translator;
use crate::names::{Symbols, is_avr_assembly_word, private_symbol};
use crate::{Error, OptLevel};

/// LLVM's number for the convention of an AVR handler that runs with interrupts off.
pub const AVR_SIGNAL_CONVENTION: u32 = 85;

const MOST_OPTIMISED_BLOCKS: usize = 4000;

pub struct Unit<'u, 'c> {
    pub context: &'c Context,
    pub code: &'u inkwell::module::Module<'c>,
    pub module: &'u Module,
    pub functions: ArenaMap<FunctionId, FunctionValue<'c>>,
    pub globals: ArenaMap<GlobalId, GlobalValue<'c>>,
    pub debug: Option<Debug<'u, 'c>>,
}

impl<'u, 'c> Unit<'u, 'c> {
    pub fn translate(
        context: &'c Context,
        code: &'u inkwell::module::Module<'c>,
        module: &'u Module,
        level: OptLevel,
    ) -> Result<(), Error> {
        let mut unit = Self {
            context,
            code,
            module,
            functions: ArenaMap::default(),
            globals: ArenaMap::default(),
            debug: Debug::new(context, code, module),
        };
        if let Some((device, _)) = module.target.device().zip(module.origin) {
            code.set_inline_assembly(&terminac_base::machine::start_up(device).join("\n"));
        }
        let (symbols, functions) = (Symbols::new(module), module.live_functions());
        let local = |symbol: &Name| match module.target.is_avr() && is_avr_assembly_word(symbol) {
            true => private_symbol(symbol),
            false => symbol.clone(),
        };
        for global in module.live_globals(&functions) {
            unit.define_global(global, &local(&symbols.globals[global]));
            unit.debug.iter().try_for_each(|debug| {
                debug.global(&module.globals[global], unit.globals[global])
            })?;
        }
        for &function in &functions {
            let symbol = &symbols.functions[function];
            match module.functions[function].linkage {
                Linkage::Internal => unit.declare_function(function, &local(symbol), level),
                _ => unit.declare_function(function, symbol, level),
            }
        }
        let mut defined = functions
            .into_iter()
            .filter(|&function| module.functions[function].linkage != Linkage::Import);
        defined.try_for_each(|function| Translator::translate(&unit, function))?;
        unit.debug.iter().for_each(Debug::finish);
        Ok(())
    }

    /// A `bool` is a byte everywhere. On AVR an `f64` is only bits, because soft float has replaced
    /// its operations.
    pub fn ty(&self, ty: TypeId) -> BasicTypeEnum<'c> {
        match self.module.types[ty] {
            Type::Scalar(Scalar::F32) => self.context.f32_type().into(),
            Type::Scalar(Scalar::F64) if !self.module.target.is_avr() => {
                self.context.f64_type().into()
            }
            Type::Pointer(pointer) => self.pointer(pointer.access.space).into(),
            _ => self.integer(self.module.types.size(ty)).into(),
        }
    }

    pub fn signature(
        &self,
        params: &[TypeId],
        result: Option<TypeId>,
        variadic: bool,
    ) -> FunctionType<'c> {
        let params: Vec<BasicMetadataTypeEnum<'c>> =
            params.iter().map(|&ty| self.ty(ty).into()).collect();
        match result {
            Some(result) => self.ty(result).fn_type(&params, variadic),
            None => self.context.void_type().fn_type(&params, variadic),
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

    /// An AVR frame cannot be aligned, so nothing there may be assumed to be.
    pub fn alignment(&self, bytes: u64) -> u32 {
        if self.module.target.is_avr() { 1 } else { bytes as u32 }
    }

    fn define_global(&mut self, id: GlobalId, symbol: &str) {
        let global = &self.module.globals[id];
        let (layout, image) = (self.module.types.layout(global.ty), Image::of(self.module, global));
        let value: BasicValueEnum<'c> = if image.bytes.is_empty() {
            self.bytes(layout.size).const_zero().into()
        } else {
            let (mut pieces, mut done): (Vec<BasicValueEnum<'c>>, usize) = (Vec::new(), 0);
            for &(offset, other) in &image.addresses {
                pieces.push(
                    self.context.const_string(&image.bytes[done..offset as usize], false).into(),
                );
                pieces.push(self.globals[other].as_pointer_value().into());
                done = (offset + self.module.types.size(TypeId::USIZE)) as usize;
            }
            pieces.push(self.context.const_string(&image.bytes[done..], false).into());
            if let [only] = pieces[..] {
                only
            } else {
                self.context.const_struct(&pieces, true).into()
            }
        };
        let defined =
            self.code.add_global(value.get_type(), Some(address_space(global.space())), symbol);
        defined.set_initializer(&value);
        defined.set_linkage(Visibility::Internal);
        defined.set_alignment(layout.align as u32);
        if !global.storage.is_variable() {
            defined.set_constant(true);
            defined.set_unnamed_address(UnnamedAddress::Global);
        }
        // With a section each, the linker can drop what the firmware does not use.
        if global.space() == Space::Flash {
            defined.set_section(Some(&format!(".progmem.data.{symbol}")));
        }
        self.globals.insert(id, defined);
    }

    fn declare_function(&mut self, id: FunctionId, symbol: &str, level: OptLevel) {
        let (function, is_avr) = (&self.module.functions[id], self.module.target.is_avr());
        let fixed = if let Purpose::Variadic(fixed) = function.purpose {
            fixed as usize
        } else {
            function.params.len()
        };
        let signature = self.signature(
            &function.params[..fixed],
            function.result,
            matches!(function.purpose, Purpose::Variadic(_)),
        );
        let visibility = match function.linkage {
            Linkage::Internal => Visibility::Internal,
            Linkage::Weak => Visibility::WeakAny,
            Linkage::Export | Linkage::Import => Visibility::External,
        };
        let declared = self.code.add_function(symbol, signature, Some(visibility));
        let flag = |place: AttributeLoc, name: &str| {
            declared.add_attribute(
                place,
                self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), 0),
            );
        };
        let (by_purpose, by_level): (&[&str], &[&str]) = (
            match function.purpose {
                Purpose::Diverges => &["noreturn", "cold"],
                Purpose::Test | Purpose::TrapTest | Purpose::Task => &["noinline"],
                _ => &[],
            },
            match level {
                // Some of LLVM's passes are quadratic.
                _ if function.body.blocks.len() > MOST_OPTIMISED_BLOCKS => &["optnone", "noinline"],
                OptLevel::Os => &["optsize"],
                OptLevel::Oz => &["optsize", "minsize"],
                _ => &[],
            },
        );
        ["nounwind"]
            .iter()
            .chain(by_purpose)
            .chain(by_level)
            .for_each(|name| flag(AttributeLoc::Function, name));
        if function.linkage != Linkage::Import {
            // LLVM would otherwise take a function such as `ffsl` for the C library's, and fold its calls.
            flag(AttributeLoc::Function, "nobuiltin");
        }
        if is_avr {
            // The first keeps a copy loop from flash from becoming a `memcpy` from RAM. The second
            // keeps a `switch` from becoming a table in RAM, or a jump that hides its targets.
            for (name, value) in [("no-builtins", ""), ("no-jump-tables", "true")] {
                declared.add_attribute(
                    AttributeLoc::Function,
                    self.context.create_string_attribute(name, value),
                );
            }
            if self.module.origin.is_some() {
                flag(AttributeLoc::Function, "null_pointer_is_valid");
            }
            if function.linkage != Linkage::Import {
                declared.set_section(Some(&format!(".text.{symbol}")));
            }
        } else if function.linkage != Linkage::Internal {
            // C callers and callees on most targets rely on narrow integers being extended.
            let params = (0..).map(AttributeLoc::Param).zip(&function.params[..fixed]);
            for (place, &ty) in
                params.chain(function.result.iter().map(|ty| (AttributeLoc::Return, ty)))
            {
                if let Some(scalar) = ty.scalar().filter(|_| self.module.types.size(ty) < 4) {
                    flag(
                        place,
                        if self.module.target.extends_sign(scalar) { "signext" } else { "zeroext" },
                    );
                }
            }
        }
        if let Purpose::Interrupt(_) = function.purpose {
            declared.set_call_conventions(AVR_SIGNAL_CONVENTION);
        }
        self.functions.insert(id, declared);
    }
}

fn address_space(space: Space) -> AddressSpace {
    AddressSpace::from(u16::from(space == Space::Flash))
}
