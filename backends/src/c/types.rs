//! How types are spelled.

use terminac_base::Scalar;
use terminac_mir::*;

use super::context::{Context, Feature};

/// Whether this is an array whose elements are arrays.
pub fn has_rows(types: &Types, ty: TypeId) -> bool {
    types.as_array(ty).is_some_and(|(element, _)| types.as_array(element).is_some())
}

impl Context<'_> {
    /// An enum without payloads is just its tag.
    pub fn is_bare_enum(&self, ty: TypeId) -> bool {
        self.module
            .types
            .variants(ty)
            .is_some_and(|variants| variants.iter().all(|(_, payload)| payload.is_empty()))
    }

    /// Records what a use of this type takes for granted of the C compiler.
    pub fn need_scalar(&mut self, scalar: Scalar) {
        if scalar == Scalar::F64 {
            let has_doubles = self.module.target.capabilities().doubles;
            self.need(if has_doubles { Feature::Doubles } else { Feature::DoublesAsBits });
        }
    }

    pub fn scalar_name(&mut self, scalar: Scalar) -> &'static str {
        self.need_scalar(scalar);
        match scalar {
            Scalar::Bool => "bool",
            Scalar::Char => "char",
            Scalar::U8 => "uint8_t",
            Scalar::U16 => "uint16_t",
            Scalar::U32 => "uint32_t",
            Scalar::U64 => "uint64_t",
            Scalar::Usize => "size_t",
            Scalar::I8 | Scalar::R8 => "int8_t",
            Scalar::I16 | Scalar::R16 => "int16_t",
            Scalar::I32 => "int32_t",
            Scalar::I64 => "int64_t",
            Scalar::F32 => "float",
            Scalar::F64 if self.module.target.capabilities().doubles => "double",
            // Where C's `double` has only 32 bits, an `f64` is held as its bit pattern.
            Scalar::F64 => "uint64_t",
        }
    }

    /// The type as a cast or `sizeof` names it.
    pub fn type_name(&mut self, ty: TypeId) -> String {
        self.declare(ty, "")
    }

    /// Declares `declarator` as a `ty`. A pointer to an array is declared as a pointer to its first
    /// element, as C programmers have it.
    pub fn declare(&mut self, ty: TypeId, declarator: &str) -> String {
        self.declare_qualified(ty, declarator, "")
    }

    /// Each of the `qualifiers`, such as `const`, must be followed by a space.
    pub fn declare_qualified(&mut self, ty: TypeId, declarator: &str, qualifiers: &str) -> String {
        self.declaration(ty, declarator, qualifiers, false)
    }

    /// A parameter that points to an array shows the array's length, unless it is an array of
    /// arrays: gcc 12 misjudges the size of a slice of rows, and warns.
    pub fn declare_parameter(&mut self, ty: TypeId, name: &str) -> String {
        let types = &self.module.types;
        if let Some(pointer) = types.as_pointer(ty)
            && types.as_array(pointer.to).is_some()
            && !has_rows(types, pointer.to)
        {
            return self.declare_pointee(pointer, pointer.to, name);
        }
        self.declare(ty, name)
    }

    /// Declares `declarator` as a `to`, with the qualifiers of what `pointer` points to.
    fn declare_pointee(&mut self, pointer: Pointer, to: TypeId, declarator: &str) -> String {
        let constant = if pointer.mutable { "" } else { "const " };
        let volatile = if pointer.access.volatile { "volatile " } else { "" };
        self.declaration(to, declarator, &format!("{constant}{volatile}"), pointer.access.unaligned)
    }

    /// C's declarations read from the inside out. So an array or a pointer wraps the declarator,
    /// and passes it on to the type within.
    fn declaration(
        &mut self,
        ty: TypeId,
        declarator: &str,
        qualifiers: &str,
        unaligned: bool,
    ) -> String {
        let types = &self.module.types;
        let base: Name = match types[ty] {
            Type::Array { element, len } => {
                let declarator = if declarator.starts_with('*') {
                    format!("({declarator})[{}]", len.max(1))
                } else {
                    format!("{declarator}[{}]", len.max(1))
                };
                return self.declaration(element, &declarator, qualifiers, unaligned);
            }
            Type::Pointer(pointer) => {
                let to = types.as_array(pointer.to).map_or(pointer.to, |(element, _)| element);
                let declarator = format!("*{qualifiers}{declarator}");
                return self.declare_pointee(pointer, to, declarator.trim_end());
            }
            Type::Scalar(_) | Type::Void | Type::Record(_) if unaligned => self.unaligned_name(ty),
            Type::Scalar(scalar) => self.scalar_name(scalar).into(),
            Type::Void => "void".into(),
            Type::Record(_) => self.record_name(ty),
        };
        let gap = if declarator.is_empty() || declarator.starts_with('[') { "" } else { " " };
        format!("{qualifiers}{base}{gap}{declarator}")
    }

    fn unaligned_name(&mut self, ty: TypeId) -> Name {
        let plain = self.type_name(ty);
        let name = self.made_up(&format!("unaligned_{plain}"));
        self.unaligned.insert(ty, name.clone());
        name
    }

    /// The typedef by which unaligned pointers reach a `ty`, or nothing if none does.
    pub fn unaligned_typedef(&mut self, ty: TypeId) -> String {
        let Some(name) = self.unaligned.get(&ty).cloned() else { return String::new() };
        // gcc takes `may_alias` for a struct only in the struct's own definition.
        let aliasing = if ty.scalar().is_some() { ", may_alias" } else { "" };
        format!("typedef {} __attribute__((aligned(1){aliasing}));\n\n", self.declare(ty, &name))
    }

    pub fn unaligned_scalar_typedefs(&mut self) -> String {
        let mut text = String::new();
        for scalar in Scalar::ALL {
            text += &self.unaligned_typedef(TypeId::of(scalar));
        }
        text
    }
}
