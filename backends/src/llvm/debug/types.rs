//! MIR's types as a debugger shows them.

use inkwell::AddressSpace;
use inkwell::debug_info::{DIFlags, DIFlagsConstants, DIType};
use terminac_base::Scalar;
use terminac_mir::*;

use super::Debug;
use crate::Error;

const DW_ATE_BOOLEAN: u32 = 2;
const DW_ATE_FLOAT: u32 = 4;
const DW_ATE_SIGNED: u32 = 5;
const DW_ATE_UNSIGNED: u32 = 7;
const DW_ATE_UNSIGNED_CHAR: u32 = 8;

/// A debugger needs no alignments, since it is given every size and offset.
const NO_ALIGNMENT: u32 = 0;

type Described<'c> = Result<DIType<'c>, Error>;

fn encoding(scalar: Scalar) -> u32 {
    match scalar {
        Scalar::Bool => DW_ATE_BOOLEAN,
        Scalar::Char => DW_ATE_UNSIGNED_CHAR,
        Scalar::F32 | Scalar::F64 => DW_ATE_FLOAT,
        integer if integer.is_signed() => DW_ATE_SIGNED,
        _ => DW_ATE_UNSIGNED,
    }
}

impl<'c> Debug<'_, 'c> {
    pub(super) fn ty(&self, ty: TypeId) -> Described<'c> {
        if let Some(&known) = self.types.borrow().get(&ty) {
            return Ok(known);
        }
        let described = self.describe(ty)?;
        self.types.borrow_mut().insert(ty, described);
        Ok(described)
    }

    fn bits(&self, ty: TypeId) -> u64 {
        8 * self.module.types.size(ty)
    }

    fn describe(&self, ty: TypeId) -> Described<'c> {
        if let Some(record) = self.module.types.record(ty) {
            return self.record(ty, record);
        }
        let bits = self.bits(ty);
        Ok(match self.module.types[ty] {
            Type::Pointer(pointer) => {
                let to = self.ty(pointer.to)?;
                let space = AddressSpace::default();
                self.info.create_pointer_type("", to, bits, NO_ALIGNMENT, space).as_type()
            }
            Type::Array { element, len } => {
                let indices = 0..len as i64;
                let element = self.ty(element)?;
                self.info.create_array_type(element, bits, NO_ALIGNMENT, &[indices]).as_type()
            }
            _ => {
                let name = self.module.type_text(ty);
                let encoding = ty.scalar().map_or(DW_ATE_UNSIGNED, encoding);
                self.info.create_basic_type(&name, bits, encoding, DIFlags::ZERO)?.as_type()
            }
        })
    }

    /// An enum is shown as a struct of its tag and all of its payloads, which overlap.
    fn record(&self, ty: TypeId, record: &Record) -> Described<'c> {
        let mut members = Vec::new();
        match &record.shape {
            Shape::Struct { fields, .. } => {
                for (at, (name, field_type)) in (0..).zip(fields) {
                    members.push(self.member(ty, name, Part::Field(at), self.ty(*field_type)?));
                }
            }
            Shape::Enum { variants } => {
                members.push(self.member(ty, "tag", Part::Tag, self.tag(ty, record)?));
                for (variant, (name, payload)) in (0..).zip(variants) {
                    for (at, &value_type) in (0..).zip(payload) {
                        let name = format!("{name}_{at}");
                        let part = Part::Payload(variant, at);
                        members.push(self.member(ty, &name, part, self.ty(value_type)?));
                    }
                }
            }
        }
        let (file, line) = self.file_and_line(record.position);
        let described = self.info.create_struct_type(
            self.file_scope(),
            &record.name,
            file,
            line,
            self.bits(ty),
            NO_ALIGNMENT,
            DIFlags::ZERO,
            None,
            &members,
            0,
            None,
            "",
        );
        Ok(described.as_type())
    }

    /// Describes the tag of an enum as a C enumeration, so that a debugger names the variant.
    fn tag(&self, ty: TypeId, record: &Record) -> Described<'c> {
        let types = &self.module.types;
        let is_unsigned = true;
        let mut enumerators = Vec::new();
        for (value, (name, _)) in (0..).zip(types.variants(ty).unwrap_or_default()) {
            enumerators.push(self.info.create_enumerator(name, value, is_unsigned));
        }
        let tag_type = types.part(ty, Part::Tag).map_or(TypeId::U8, |(tag, _)| tag);
        let (file, line) = self.file_and_line(record.position);
        let described = self.info.create_enumeration_type(
            self.file_scope(),
            "",
            file,
            line,
            self.bits(tag_type),
            NO_ALIGNMENT,
            &enumerators,
            self.ty(tag_type)?,
        );
        Ok(described.as_type())
    }

    /// Describes a part of `owner` as a member that has the type `shown`.
    fn member(&self, owner: TypeId, name: &str, part: Part, shown: DIType<'c>) -> DIType<'c> {
        let (ty, offset) = self.module.types.part(owner, part).unwrap_or((TypeId::U8, 0));
        let line = 0;
        let described = self.info.create_member_type(
            self.file_scope(),
            name,
            self.unit.get_file(),
            line,
            self.bits(ty),
            NO_ALIGNMENT,
            8 * offset,
            DIFlags::ZERO,
            shown,
        );
        described.as_type()
    }
}
