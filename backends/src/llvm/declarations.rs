//! The declaration of a function: its signature, linkage and attributes.

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::module::Linkage as Visibility;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, FunctionType};
use inkwell::values::FunctionValue;
use terminac_base::architecture::Extension;
use terminac_mir::{Function, Linkage, Purpose, TypeId};

use super::items::Unit;
use crate::OptLevel;

/// Some of LLVM's passes take quadratic time, so a longer function is left as it is.
const MOST_OPTIMISED_BLOCKS: usize = 4000;

impl<'c> Unit<'_, 'c> {
    pub fn declare_function(
        &self,
        function: &Function,
        symbol: &str,
        level: OptLevel,
    ) -> FunctionValue<'c> {
        let (params, is_variadic) = match function.purpose {
            Purpose::Variadic(fixed) => (&function.params[..fixed as usize], true),
            _ => (&function.params[..], false),
        };
        let signature = self.signature(params, function.result, is_variadic);
        let visibility = match function.linkage {
            Linkage::Internal => Visibility::Internal,
            Linkage::Weak => Visibility::WeakAny,
            Linkage::Export | Linkage::Import => Visibility::External,
        };
        let declared = self.code.add_function(symbol, signature, Some(visibility));
        for name in self.attributes(function, level) {
            self.add_flag(declared, AttributeLoc::Function, name);
        }
        if function.linkage != Linkage::Internal {
            let params = (0..).map(AttributeLoc::Param).zip(params);
            let result = function.result.iter().map(|ty| (AttributeLoc::Return, ty));
            for (place, &ty) in params.chain(result) {
                if let Some(name) = self.extension(ty) {
                    self.add_flag(declared, place, name);
                }
            }
        }
        self.adapter.decorate(self.context, declared, function);
        declared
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

    fn add_flag(&self, function: FunctionValue<'c>, place: AttributeLoc, name: &str) {
        let kind = Attribute::get_named_enum_kind_id(name);
        function.add_attribute(place, self.context.create_enum_attribute(kind, 0));
    }

    fn attributes(&self, function: &Function, level: OptLevel) -> Vec<&'static str> {
        let mut names = vec!["nounwind"];
        match function.purpose {
            Purpose::Diverges => names.extend(["noreturn", "cold"]),
            Purpose::Test | Purpose::TrapTest | Purpose::Task => names.push("noinline"),
            _ => {}
        }
        if function.body.blocks.len() > MOST_OPTIMISED_BLOCKS {
            names.extend(["optnone", "noinline"]);
        } else if level == OptLevel::Os {
            names.push("optsize");
        } else if level == OptLevel::Oz {
            names.extend(["optsize", "minsize"]);
        }
        // LLVM would take a function such as `ffsl` for the C library's, and fold its calls.
        if function.linkage != Linkage::Import {
            names.push("nobuiltin");
        }
        if self.module.capabilities.raw_addresses {
            names.push("null_pointer_is_valid");
        }
        names
    }

    /// The attribute by which an integer fills its register as C's callers and callees expect.
    fn extension(&self, ty: TypeId) -> Option<&'static str> {
        let target = &self.module.target;
        let scalar = ty.scalar().filter(|scalar| !scalar.is_float())?;
        let rule = match target.size_of(scalar) {
            1 | 2 => target.architecture().abi.short_integers,
            4 => target.architecture().abi.words,
            _ => Extension::None,
        };
        match rule {
            Extension::None => None,
            Extension::ByType if !target.extends_sign(scalar) => Some("zeroext"),
            Extension::ByType | Extension::AlwaysSigned => Some("signext"),
        }
    }
}
