//! How the headers for hand-written C spell names and types. These are Termina's own spellings.

use terminac_backends::names;
use terminac_base::Scalar;
use terminac_hir::{Program, Record, Type, TypeId};

/// The back ends avoid these for the sake of C++, but hand-written C uses them as they are.
const ONLY_RESERVED_IN_CPP: &str = "and catch class delete explicit friend mutable namespace new \
    not operator or private protected public template this throw try typename using virtual xor \
    memcpy memcpy_P memset";

/// The built-in generic enums, with their variants in the order of C's tags.
pub const GENERICS: [(&str, [&str; 2]); 3] =
    [("Option", ["Some", "None"]), ("Status", ["Success", "Failure"]), ("Result", ["Ok", "Error"])];

pub fn identifier(name: &str) -> String {
    let is_c_name = name.is_ascii() && name.starts_with('_')
        || ONLY_RESERVED_IN_CPP.split_whitespace().any(|word| word == name);
    if is_c_name { name.to_owned() } else { names::identifier(name).into() }
}

pub fn scalar(scalar: Scalar) -> &'static str {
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
        Scalar::F32 => "float32_t",
        Scalar::F64 => "float64_t",
    }
}

/// Declares `name` to have a type. With an empty name, this spells the type alone.
pub fn declare(program: &Program, ty: TypeId, name: &str) -> String {
    let base = match program.types[ty] {
        // C has no empty arrays.
        Type::Array { element, len } => {
            return declare(program, element, &format!("{name}[{}]", len.max(1)));
        }
        Type::Scalar(it) => scalar(it).to_owned(),
        Type::Record(_) => argument_name(program, ty),
        _ => "void".to_owned(),
    };
    format!("{base} {name}").trim_end().to_owned()
}

pub fn type_name(program: &Program, ty: TypeId) -> String {
    declare(program, ty, "")
}

/// A type as it appears in the name of a generic enum, such as `Option__u32`.
fn argument_name(program: &Program, ty: TypeId) -> String {
    if let Type::Array { element, len } = program.types[ty] {
        return format!("{}__{len}", argument_name(program, element));
    }
    let Some(record) = program.record(ty) else { return program.type_name(ty) };
    let mut name = identifier(program.name(record.origin.name));
    for &argument in &record.arguments {
        name = format!("{name}__{}", argument_name(program, argument));
    }
    name
}

/// The C enum that an enum's `_variant` has.
pub fn tag_type(program: &Program, record: &Record) -> String {
    let name = identifier(program.name(record.origin.name));
    let hides_generic = record.arguments.is_empty() && GENERICS.iter().any(|(it, _)| *it == name);
    format!("termina__enum__{name}{}_t", if hides_generic { "_" } else { "" })
}

pub fn tag(enum_name: &str, variant: &str) -> String {
    format!("{}__{}", identifier(enum_name), identifier(variant))
}

/// The types of a record's fields, or of all its variants' values.
pub fn members(program: &Program, ty: TypeId) -> Vec<TypeId> {
    let fields = program.fields(ty).unwrap_or_default().iter().map(|field| field.ty);
    let variants = program.variants(ty).unwrap_or_default().iter();
    fields.chain(variants.flat_map(|variant| variant.payload.iter().copied())).collect()
}

/// What an array holds, through all its dimensions. Any other type stands for itself.
pub fn innermost(program: &Program, mut ty: TypeId) -> TypeId {
    while let Type::Array { element, .. } = program.types[ty] {
        ty = element;
    }
    ty
}
