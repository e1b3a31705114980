//! DWARF for `-g`: lines, variables and their types.

use std::cell::RefCell;

use inkwell::AddressSpace;
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::debug_info::*;
use inkwell::llvm_sys::debuginfo::LLVMDIBuilderInsertDeclareRecordAtEnd;
use inkwell::module::FlagBehavior;
use inkwell::values::{AsValueRef, FunctionValue, GlobalValue, PointerValue};
use rustc_hash::FxHashMap;
use terminac_base::{Position, Scalar};
use terminac_mir::*;

use crate::Error;

/// The AVR's binutils read nothing later.
const DWARF_VERSION: u64 = 4;
const DW_OP_PLUS_UCONST: i64 = 0x23;

pub struct Debug<'d, 'c> {
    context: &'c Context,
    module: &'d Module,
    info: DebugInfoBuilder<'c>,
    unit: DICompileUnit<'c>,
    files: Vec<DIFile<'c>>,
    types: RefCell<FxHashMap<TypeId, DIType<'c>>>,
}

impl<'d, 'c> Debug<'d, 'c> {
    pub fn new(
        context: &'c Context,
        code: &inkwell::module::Module<'c>,
        module: &'d Module,
    ) -> Option<Self> {
        let folder = module.debug_folder.as_deref()?;
        for (name, value) in [
            ("Debug Info Version", debug_metadata_version().into()),
            ("Dwarf Version", DWARF_VERSION),
        ] {
            code.add_basic_value_flag(
                name,
                FlagBehavior::Warning,
                context.i32_type().const_int(value, false),
            );
        }
        // Debuggers know C's way of showing structs, arrays and pointers.
        let (language, root) = (DWARFSourceLanguage::C11, &module.files.first()?.path);
        let (info, unit) = code.create_debug_info_builder(
            true,
            language,
            root,
            folder,
            "terminac",
            false,
            "",
            0,
            "",
            DWARFEmissionKind::Full,
            0,
            false,
            false,
            "",
            "",
        );
        let files = module.files.iter().map(|file| info.create_file(&file.path, folder)).collect();
        Some(Self { context, module, info, unit, files, types: RefCell::default() })
    }

    pub fn finish(&self) {
        self.info.finalize();
    }

    fn place(&self, position: Position) -> (DIFile<'c>, u32) {
        self.module
            .locate(position)
            .map_or((self.unit.get_file(), 0), |(file, line)| (self.files[file], line))
    }

    pub fn function(
        &self,
        function: &Function,
        code: FunctionValue<'c>,
    ) -> Result<DIScope<'c>, Error> {
        let ((file, line), result) =
            (self.place(function.position), function.result.map(|ty| self.ty(ty)).transpose()?);
        let params =
            function.params.iter().map(|&ty| self.ty(ty)).collect::<Result<Vec<_>, _>>()?;
        let signature = self.info.create_subroutine_type(file, result, &params, DIFlags::ZERO);
        let (scope, is_local) = (self.unit.as_debug_info_scope(), !function.is_exported());
        let made = self.info.create_function(
            scope,
            &function.name,
            None,
            file,
            line,
            signature,
            is_local,
            true,
            line,
            DIFlags::PROTOTYPED,
            false,
        );
        code.set_subprogram(made);
        Ok(made.as_debug_info_scope())
    }

    pub fn global(&self, global: &Global, code: GlobalValue<'c>) -> Result<(), Error> {
        let ((file, line), scope, ty) =
            (self.place(global.position), self.unit.as_debug_info_scope(), self.ty(global.ty)?);
        let made = self.info.create_global_variable_expression(
            scope,
            &global.name,
            "",
            file,
            line,
            ty,
            true,
            None,
            None,
            0,
        );
        code.set_metadata(made.as_metadata_value(self.context), self.context.get_kind_id("dbg"));
        Ok(())
    }

    /// Places the instructions that follow. `home` is the position of their function: code from
    /// another file gets no line, since a scope has only one file.
    pub fn locate(
        &self,
        builder: &Builder<'c>,
        scope: DIScope<'c>,
        position: Position,
        home: Position,
    ) -> DILocation<'c> {
        let file = |position| self.module.locate(position).map(|(file, _)| file);
        let line = if file(position) == file(home) { self.place(position).1 } else { 0 };
        let location = self.info.create_debug_location(self.context, line, 0, scope, None);
        builder.set_current_debug_location(location);
        location
    }

    /// The scope of a variable, which lasts from its declaration on.
    pub fn inner_scope(&self, outer: DIScope<'c>, home: Position) -> DIScope<'c> {
        let (file, line) = self.place(home);
        self.info.create_lexical_block(outer, file, line, 0).as_debug_info_scope()
    }

    /// `parameter` counts from 1.
    #[allow(unsafe_code)]
    pub fn variable(
        &self,
        builder: &Builder<'c>,
        at: DILocation<'c>,
        (name, ty, parameter): (&str, TypeId, Option<u32>),
        storage: PointerValue<'c>,
    ) -> Result<(), Error> {
        let (scope, file, line, ty) =
            (at.get_scope(), self.unit.get_file(), at.get_line(), self.ty(ty)?);
        let variable = match parameter {
            Some(number) => self.info.create_parameter_variable(
                scope,
                name,
                number,
                file,
                line,
                ty,
                true,
                DIFlags::ZERO,
            ),
            None => {
                self.info.create_auto_variable(scope, name, file, line, ty, true, DIFlags::ZERO, 0)
            }
        };
        let block = builder
            .get_insert_block()
            .ok_or_else(|| Error("no block is open".to_owned()))?
            .as_mut_ptr();
        let steps = match super::adapter::for_target(&self.module.target).debug_frame_error() {
            0 => Vec::new(),
            bytes => vec![DW_OP_PLUS_UCONST, bytes.into()],
        };
        let expression = self.info.create_expression(steps).as_mut_ptr();
        // SAFETY: all are live handles in one context. Inkwell's own wrapper mistakes the result for an instruction.
        unsafe {
            LLVMDIBuilderInsertDeclareRecordAtEnd(
                self.info.as_mut_ptr(),
                storage.as_value_ref(),
                variable.as_mut_ptr(),
                expression,
                at.as_mut_ptr(),
                block,
            )
        };
        Ok(())
    }

    fn bits(&self, ty: TypeId) -> u64 {
        8 * self.module.types.size(ty)
    }

    fn member(
        &self,
        owner: TypeId,
        name: &str,
        part: Part,
        shown: Option<DIType<'c>>,
    ) -> Result<DIType<'c>, Error> {
        let ((ty, offset), scope) = (
            self.module.types.part(owner, part).unwrap_or((TypeId::U8, 0)),
            self.unit.as_debug_info_scope(),
        );
        let shown = shown.map_or_else(|| self.ty(ty), Ok)?;
        Ok(self
            .info
            .create_member_type(
                scope,
                name,
                self.unit.get_file(),
                0,
                self.bits(ty),
                0,
                8 * offset,
                DIFlags::ZERO,
                shown,
            )
            .as_type())
    }

    fn record(&self, ty: TypeId, record: &Record) -> Result<DIType<'c>, Error> {
        let ((file, line), scope) = (self.place(record.position), self.unit.as_debug_info_scope());
        let members: Result<Vec<_>, _> = match &record.shape {
            Shape::Struct { fields, .. } => (0..)
                .zip(fields)
                .map(|(at, (name, _))| self.member(ty, name, Part::Field(at), None))
                .collect(),
            Shape::Enum { variants } => {
                let names: Vec<_> = (0..)
                    .zip(variants)
                    .map(|(tag, (name, _))| self.info.create_enumerator(name, tag, true))
                    .collect();
                let tag = self.module.types.part(ty, Part::Tag).map_or(TypeId::U8, |(tag, _)| tag);
                let tags = self.info.create_enumeration_type(
                    scope,
                    "",
                    file,
                    line,
                    self.bits(tag),
                    0,
                    &names,
                    self.ty(tag)?,
                );
                let payloads = (0..).zip(variants).flat_map(|(variant, (name, payload))| {
                    (0..payload.len() as u32).map(move |at| {
                        self.member(ty, &format!("{name}_{at}"), Part::Payload(variant, at), None)
                    })
                });
                [self.member(ty, "tag", Part::Tag, Some(tags.as_type()))]
                    .into_iter()
                    .chain(payloads)
                    .collect()
            }
        };
        Ok(self
            .info
            .create_struct_type(
                scope,
                &record.name,
                file,
                line,
                self.bits(ty),
                0,
                DIFlags::ZERO,
                None,
                &members?,
                0,
                None,
                "",
            )
            .as_type())
    }

    fn ty(&self, ty: TypeId) -> Result<DIType<'c>, Error> {
        // DWARF's `DW_ATE_` numbers.
        let [boolean, float, signed, unsigned, character] = [2, 4, 5, 7, 8];
        if let Some(&known) = self.types.borrow().get(&ty) {
            return Ok(known);
        }
        let made = match (self.module.types[ty], self.module.types.record(ty)) {
            (_, Some(record)) => self.record(ty, record)?,
            (Type::Pointer(pointer), _) => self
                .info
                .create_pointer_type(
                    "",
                    self.ty(pointer.to)?,
                    self.bits(ty),
                    0,
                    AddressSpace::default(),
                )
                .as_type(),
            (Type::Array { element, len }, _) => self
                .info
                .create_array_type(
                    self.ty(element)?,
                    self.bits(ty),
                    0,
                    std::slice::from_ref(&(0..len as i64)),
                )
                .as_type(),
            _ => {
                let encoding = match ty.scalar().unwrap_or(Scalar::U8) {
                    Scalar::Bool => boolean,
                    Scalar::Char => character,
                    Scalar::F32 | Scalar::F64 => float,
                    scalar if scalar.is_signed() => signed,
                    _ => unsigned,
                };
                self.info
                    .create_basic_type(
                        &self.module.type_text(ty),
                        self.bits(ty),
                        encoding,
                        DIFlags::ZERO,
                    )?
                    .as_type()
            }
        };
        self.types.borrow_mut().insert(ty, made);
        Ok(made)
    }
}
