//! A whole module, with its types and globals.

use cranelift_codegen::ir::{self, types};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage as Visibility, Module as Output};
use la_arena::ArenaMap;
use terminac_base::Scalar;
use terminac_mir::data::Image;
use terminac_mir::*;

use super::calls::fill_signature;
use super::function::translate;
use crate::Error;
use crate::names::Symbols;

/// Cranelift's identifier for each function and global that has been declared.
#[derive(Default)]
pub struct Declared {
    pub functions: ArenaMap<FunctionId, FuncId>,
    pub globals: ArenaMap<GlobalId, DataId>,
}

pub fn machine_type(types: &Types, ty: TypeId) -> ir::Type {
    match (ty.scalar(), types.size(ty)) {
        (Some(Scalar::F32), _) => types::F32,
        (Some(Scalar::F64), _) => types::F64,
        (_, 1) => types::I8,
        (_, 2) => types::I16,
        (_, 4) => types::I32,
        _ => types::I64,
    }
}

fn visibility(linkage: Linkage) -> Visibility {
    match linkage {
        Linkage::Internal => Visibility::Local,
        Linkage::Export => Visibility::Export,
        Linkage::Weak => Visibility::Preemptible,
        Linkage::Import => Visibility::Import,
    }
}

/// Defines all that the module's exports need. Given a `listing`, this prints the functions there
/// instead of compiling them.
pub fn define(
    output: &mut impl Output,
    module: &Module,
    mut listing: Option<&mut String>,
) -> Result<Declared, Error> {
    let symbols = Symbols::new(module);
    let functions = module.live_functions();
    let mut declared = Declared::default();
    for id in module.live_globals(&functions) {
        let global = &module.globals[id];
        let data = define_global(output, module, &declared, global, &symbols.globals[id])?;
        declared.globals.insert(id, data);
    }
    let mut context = output.make_context();
    let mut scratch = FunctionBuilderContext::new();
    for id in functions {
        let function = &module.functions[id];
        let symbol = &symbols.functions[id];
        output.clear_context(&mut context);
        let signature = &mut context.func.signature;
        fill_signature(signature, module, function);
        let func_id = output.declare_function(symbol, visibility(function.linkage), signature)?;
        declared.functions.insert(id, func_id);
        if function.linkage == Linkage::Import {
            continue;
        }
        context.func.name = ir::UserFuncName::user(0, func_id.as_u32());
        translate(output, module, &declared, &function.body, &mut context.func, &mut scratch)?;
        if let Some(listing) = &mut listing {
            listing.push_str(&format!("; {symbol}\n{}\n", context.func));
        } else if let Err(error) = output.define_function(func_id, &mut context) {
            return Err(Error(format!("in `{}`: {error:?}", function.name)));
        }
    }
    Ok(declared)
}

/// The globals whose addresses this one holds must be `declared` already.
fn define_global(
    output: &mut impl Output,
    module: &Module,
    declared: &Declared,
    global: &Global,
    symbol: &str,
) -> Result<DataId, Error> {
    let is_writable = global.storage.is_variable();
    let is_thread_local = false;
    let data = output.declare_data(symbol, Visibility::Local, is_writable, is_thread_local)?;
    let layout = module.types.layout(global.ty);
    let image = Image::of(module, global);
    let mut description = DataDescription::new();
    description.set_align(layout.align);
    if image.bytes.is_empty() {
        description.define_zeroinit(layout.size as usize);
    } else {
        description.define(image.bytes.into());
    }
    for (offset, other) in image.addresses {
        let other = output.declare_data_in_data(declared.globals[other], &mut description);
        description.write_data_addr(offset as u32, other, 0);
    }
    output.define_data(data, &description)?;
    Ok(data)
}
