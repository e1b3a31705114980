//! Where C meets an `f64` on a target whose `double` has only 32 bits. C then gets the bits of the
//! `f64` in a `uint64_t`.

use rustc_hash::FxHashSet;
use terminac_base::Scalar;
use terminac_mir::*;

use super::context::{Feature, Needs};
use super::functions::parameter_name;
use super::text::comment;

/// The comment for a file that holds an `f64` as its bits. Any other file gets none.
pub fn explanation(needs: &Needs) -> String {
    if !needs.has(Feature::DoublesAsBits) {
        return String::new();
    }
    comment(
        "On AVR an f64 is the 64 bits of its IEEE 754 form, in a uint64_t.\n\
         C does not convert a number to those: passing 3.0 passes the integer 3.",
    ) + "\n"
}

/// The types that are an `f64` held as bits, or that have one within or behind them.
pub struct Doubles<'d> {
    module: &'d Module,
    records: FxHashSet<TypeId>,
}

impl<'d> Doubles<'d> {
    pub fn new(module: &'d Module) -> Self {
        let mut doubles = Self { module, records: FxHashSet::default() };
        if module.target.capabilities().doubles {
            return doubles;
        }
        let types = &module.types;
        // A record comes after its members, so theirs are known by then.
        for (ty, _) in types.records() {
            let fields = types.fields(ty).unwrap_or_default().iter().map(|(_, ty)| ty);
            let payloads =
                types.variants(ty).unwrap_or_default().iter().flat_map(|(_, payload)| payload);
            if fields.chain(payloads).any(|&member| doubles.holds(member)) {
                doubles.records.insert(ty);
            }
        }
        doubles
    }

    pub fn holds(&self, ty: TypeId) -> bool {
        match self.module.types[ty] {
            Type::Array { element: inner, .. } | Type::Pointer(Pointer { to: inner, .. }) => {
                self.holds(inner)
            }
            Type::Scalar(scalar) => {
                scalar == Scalar::F64 && !self.module.target.capabilities().doubles
            }
            Type::Record(_) | Type::Void => self.records.contains(&ty),
        }
    }

    /// Names the parameters of a function that hold an `f64` as bits, and its result if that does.
    pub fn in_signature(&self, function: &Function) -> Vec<String> {
        let mut parts = Vec::new();
        for (at, &ty) in function.params.iter().enumerate() {
            if self.holds(ty) {
                parts.push(match parameter_name(function, at) {
                    Some(name) => format!("`{name}`"),
                    None => format!("parameter {}", at + 1),
                });
            }
        }
        if function.result.is_some_and(|ty| self.holds(ty)) {
            parts.push("the result".to_owned());
        }
        parts
    }
}
