//! Checks constants, initializers and globals.

use terminac_base::{Number, Scalar};

use super::{Checked, NO_FLASH, require};
use crate::*;

pub fn check_constant(module: &Module, ty: TypeId, constant: Constant) -> Checked {
    let scalar = match module.types[ty] {
        Type::Scalar(scalar) => scalar,
        Type::Pointer(_) => Scalar::Usize,
        _ => return Err("a constant is a scalar or a pointer".to_owned()),
    };
    let wrapped = Number::wrapping(scalar, constant.bits.into(), module.target.pointer_bits());
    require(
        wrapped.bits == constant.bits && (scalar != Scalar::Bool || constant.bits <= 1),
        "a constant is out of its type's range",
    )
}

/// `leaf` checks a leaf against the type that is due there.
pub fn check_tree<Leaf>(
    types: &Types,
    tree: &Tree<Leaf>,
    ty: TypeId,
    leaf: &impl Fn(&Leaf, TypeId) -> Checked,
) -> Checked {
    let array = types.as_array(ty);
    let has_shape = match tree {
        Tree::Leaf(value) => return leaf(value, ty),
        Tree::Zero => true,
        Tree::Text(bytes) => {
            array.is_some_and(|(element, len)| element == TypeId::CHAR && bytes.len() as u64 <= len)
        }
        Tree::Fill(_) => array.is_some(),
        Tree::Members(members) => match array {
            Some((_, len)) => members.len() as u64 == len,
            None => types.fields(ty).is_some_and(|fields| fields.len() == members.len()),
        },
        Tree::Variant(variant, values) => {
            let variant = types.variants(ty).and_then(|all| all.get(*variant as usize));
            variant.is_some_and(|(_, payload)| payload.len() == values.len())
        }
    };
    require(has_shape, "an initializer does not have the shape of its type")?;
    for (child, ty, _) in tree.placed_children(types, ty) {
        check_tree(types, child, ty, leaf)?;
    }
    Ok(())
}

pub fn check_global(module: &Module, global: &Global) -> Checked {
    require(global.ty != TypeId::VOID, "a global cannot be void")?;
    require(
        global.storage != Storage::Inline || global.ty.scalar().is_some(),
        "an inline constant is a scalar",
    )?;
    if let Storage::Eeprom(address) = global.storage {
        let end = u64::from(address) + module.types.size(global.ty);
        require(end <= 1 << 16, "EEPROM ends at 64 KiB")?;
    }
    require(global.space() != Space::Flash || module.target.capabilities().flash_space, NO_FLASH)?;
    check_tree(&module.types, &global.value, global.ty, &|datum, ty| match *datum {
        Datum::Constant(constant) => check_constant(module, ty, constant),
        Datum::Address(other) => require(
            can_point_to(&module.types, ty, &module.globals[other]),
            "an address has the wrong type",
        ),
    })
}

/// Whether a part of type `ty` in an initial value can hold the address of `global`.
fn can_point_to(types: &Types, ty: TypeId, global: &Global) -> bool {
    let Some(pointer) = types.as_pointer(ty) else { return false };
    global.storage != Storage::Inline
        && global.space() != Space::Eeprom
        && [global.ty, TypeId::VOID].contains(&pointer.to)
        && pointer.access == global.storage.access()
        && (global.storage.is_variable() || !pointer.mutable)
}
