//! DWARF for `-g`: lines, variables and their types.

mod scopes;
mod types;

use std::cell::RefCell;

use inkwell::basic_block::BasicBlock;
use inkwell::context::Context;
use inkwell::debug_info::*;
use inkwell::llvm_sys::debuginfo::LLVMDIBuilderInsertDeclareRecordAtEnd;
use inkwell::module::{FlagBehavior, Module as Code};
use inkwell::values::{AsValueRef, FunctionValue, GlobalValue, PointerValue};
use rustc_hash::FxHashMap;
use terminac_base::Position;
use terminac_mir::*;

use crate::Error;
pub use scopes::Scopes;

/// Some targets' binutils read no later version.
const DWARF_VERSION: u64 = 4;
const DW_OP_PLUS_UCONST: i64 = 0x23;

pub struct Debug<'d, 'c> {
    context: &'c Context,
    module: &'d Module,
    info: DebugInfoBuilder<'c>,
    unit: DICompileUnit<'c>,
    files: Vec<DIFile<'c>>,
    types: RefCell<FxHashMap<TypeId, DIType<'c>>>,
    /// How many bytes a variable lies beyond the place that LLVM gives for it.
    frame_error: u8,
}

/// A parameter or a local variable.
struct Variable<'v, 'c> {
    name: &'v str,
    ty: TypeId,
    /// For a parameter, this is its number, counted from 1.
    parameter: Option<u32>,
    storage: PointerValue<'c>,
}

impl<'d, 'c> Debug<'d, 'c> {
    /// Returns nothing unless the module asks for debug information.
    pub fn new(
        context: &'c Context,
        code: &Code<'c>,
        module: &'d Module,
        frame_error: u8,
    ) -> Option<Self> {
        let folder = module.debug_folder.as_deref()?;
        let add_flag = |name: &str, value: u64| {
            let value = context.i32_type().const_int(value, false);
            code.add_basic_value_flag(name, FlagBehavior::Warning, value);
        };
        add_flag("Debug Info Version", debug_metadata_version().into());
        add_flag("Dwarf Version", DWARF_VERSION);
        let (info, unit) = compile_unit(code, &module.files.first()?.path, folder);
        let files = module.files.iter().map(|file| info.create_file(&file.path, folder)).collect();
        Some(Self { context, module, info, unit, files, types: RefCell::default(), frame_error })
    }

    pub fn finish(&self) {
        self.info.finalize();
    }

    fn file_scope(&self) -> DIScope<'c> {
        self.unit.as_debug_info_scope()
    }

    /// What the compiler made up is at line zero of the first file.
    fn file_and_line(&self, position: Position) -> (DIFile<'c>, u32) {
        match self.module.locate(position) {
            Some((file, line)) => (self.files[file], line),
            None => (self.unit.get_file(), 0),
        }
    }

    pub fn global(&self, global: &Global, code: GlobalValue<'c>) -> Result<(), Error> {
        let (file, line) = self.file_and_line(global.position);
        let linkage_name = "";
        let is_local = true;
        let described = self.info.create_global_variable_expression(
            self.file_scope(),
            &global.name,
            linkage_name,
            file,
            line,
            self.ty(global.ty)?,
            is_local,
            None,
            None,
            0,
        );
        let metadata = described.as_metadata_value(self.context);
        code.set_metadata(metadata, self.context.get_kind_id("dbg"));
        Ok(())
    }

    /// Describes a function, and returns the scope of its body.
    fn function(&self, function: &Function, code: FunctionValue<'c>) -> Result<DIScope<'c>, Error> {
        let (file, line) = self.file_and_line(function.position);
        let result = function.result.map(|ty| self.ty(ty)).transpose()?;
        let params =
            function.params.iter().map(|&ty| self.ty(ty)).collect::<Result<Vec<_>, _>>()?;
        let signature = self.info.create_subroutine_type(file, result, &params, DIFlags::ZERO);
        let is_local = !function.is_exported();
        let is_definition = true;
        let is_optimised = false;
        let described = self.info.create_function(
            self.file_scope(),
            &function.name,
            None,
            file,
            line,
            signature,
            is_local,
            is_definition,
            line,
            DIFlags::PROTOTYPED,
            is_optimised,
        );
        code.set_subprogram(described);
        Ok(described.as_debug_info_scope())
    }

    /// Describes a variable that is declared `at` the end of a block.
    #[allow(unsafe_code)]
    fn variable(
        &self,
        variable: Variable<'_, 'c>,
        at: DILocation<'c>,
        block: BasicBlock<'c>,
    ) -> Result<(), Error> {
        let Variable { name, ty, parameter, storage } = variable;
        let info = &self.info;
        let scope = at.get_scope();
        let file = self.unit.get_file();
        let line = at.get_line();
        let ty = self.ty(ty)?;
        // The variable is listed even if the optimiser removes it.
        let keep = true;
        let flags = DIFlags::ZERO;
        let described = match parameter {
            Some(n) => info.create_parameter_variable(scope, name, n, file, line, ty, keep, flags),
            None => info.create_auto_variable(scope, name, file, line, ty, keep, flags, 0),
        };
        let correction = match self.frame_error {
            0 => Vec::new(),
            bytes => vec![DW_OP_PLUS_UCONST, bytes.into()],
        };
        // Inkwell's own wrapper of this function mistakes its result for an instruction.
        // SAFETY: all the arguments are live handles in one context.
        unsafe {
            LLVMDIBuilderInsertDeclareRecordAtEnd(
                info.as_mut_ptr(),
                storage.as_value_ref(),
                described.as_mut_ptr(),
                info.create_expression(correction).as_mut_ptr(),
                at.as_mut_ptr(),
                block.as_mut_ptr(),
            )
        };
        Ok(())
    }
}

/// Starts the debug information of a program whose first file is `path`.
fn compile_unit<'c>(
    code: &Code<'c>,
    path: &str,
    folder: &str,
) -> (DebugInfoBuilder<'c>, DICompileUnit<'c>) {
    let allows_unresolved = true;
    // Debuggers know C's way of showing structs, arrays and pointers.
    let language = DWARFSourceLanguage::C11;
    // All the other arguments turn options off.
    code.create_debug_info_builder(
        allows_unresolved,
        language,
        path,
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
    )
}
