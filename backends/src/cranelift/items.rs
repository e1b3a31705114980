//! Types, globals and function declarations.

use cranelift_codegen::ir::{self, AbiParam, types};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage as Visibility, Module as Output};
use la_arena::ArenaMap;
use terminac_base::Scalar;
use terminac_mir::data::Image;
use terminac_mir::*;

use super::function::translate;
use crate::Error;
use crate::names::Symbols;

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

/// Defines all that the module's exports need; or, given a `listing`, prints the functions there.
pub fn define(
    output: &mut impl Output,
    module: &Module,
    mut listing: Option<&mut String>,
) -> Result<Declared, Error> {
    let (symbols, functions) = (Symbols::new(module), module.live_functions());
    let mut declared = Declared::default();
    for id in module.live_globals(&functions) {
        let global = &module.globals[id];
        let data = output.declare_data(
            &symbols.globals[id],
            Visibility::Local,
            global.storage.is_variable(),
            false,
        )?;
        let (layout, image) = (module.types.layout(global.ty), Image::of(module, global));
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
        declared.globals.insert(id, data);
    }
    let (mut context, mut scratch) = (output.make_context(), FunctionBuilderContext::new());
    for id in functions {
        let function = &module.functions[id];
        let visibility = match function.linkage {
            Linkage::Internal => Visibility::Local,
            Linkage::Export => Visibility::Export,
            Linkage::Weak => Visibility::Preemptible,
            Linkage::Import => Visibility::Import,
        };
        // Cranelift has no variadic calls. On the hosts it supports, one with only integer and
        // pointer arguments is the same as a plain call.
        output.clear_context(&mut context);
        context
            .func
            .signature
            .params
            .extend(function.params.iter().map(|&ty| abi_param(module, ty)));
        context.func.signature.returns.extend(function.result.map(|ty| abi_param(module, ty)));
        let made =
            output.declare_function(&symbols.functions[id], visibility, &context.func.signature)?;
        declared.functions.insert(id, made);
        if function.linkage == Linkage::Import {
            continue;
        }
        context.func.name = ir::UserFuncName::user(0, made.as_u32());
        translate(output, module, &declared, &function.body, &mut context.func, &mut scratch)?;
        match &mut listing {
            Some(listing) => {
                listing.push_str(&format!("; {}\n{}\n", symbols.functions[id], context.func))
            }
            None => output
                .define_function(made, &mut context)
                .map_err(|error| Error(format!("in `{}`: {error:?}", function.name)))?,
        }
    }
    Ok(declared)
}

fn abi_param(module: &Module, ty: TypeId) -> AbiParam {
    let param = AbiParam::new(machine_type(&module.types, ty));
    match ty.scalar().filter(|_| module.types.size(ty) < 4) {
        Some(scalar) if module.target.extends_sign(scalar) => param.sext(),
        Some(_) => param.uext(),
        None => param,
    }
}
