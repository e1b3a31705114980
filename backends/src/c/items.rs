//! The definitions of records and globals.

use terminac_mir::*;

use super::ast::Expr;
use super::context::Context;
use super::text::documentation;
use super::{avr, print};
use crate::names::private_symbol;

/// What follows a declaration to give the linker a [`private_symbol`] in place of the C name.
pub fn private_label(name: &str) -> String {
    format!(" __asm__(\"{}\")", private_symbol(name))
}

/// The attributes of a struct with a space after them, or nothing if it has none.
fn layout_attributes(packed: bool, align: Option<impl std::fmt::Display>) -> String {
    let mut attributes = Vec::new();
    if packed {
        attributes.push("packed".to_owned());
    }
    if let Some(bytes) = align {
        attributes.push(format!("aligned({bytes})"));
    }
    if attributes.is_empty() {
        return String::new();
    }
    format!("__attribute__(({})) ", attributes.join(", "))
}

impl Context<'_> {
    pub fn record_definition(&mut self, ty: TypeId, record: &Record) -> String {
        let name = self.record_name(ty);
        let definition = match &record.shape {
            Shape::Struct { fields, packed, align } => {
                let attributes = layout_attributes(*packed, *align);
                let fields = self.struct_fields(ty, fields);
                format!("typedef struct {attributes}{{\n{fields}}} {name}")
            }
            Shape::Enum { variants } => self.enum_definition(ty, &name, variants),
        };
        format!("{}{definition};\n\n", documentation(record.comment.as_deref()))
    }

    fn struct_fields(&mut self, owner: TypeId, fields: &[(Name, TypeId)]) -> String {
        let mut text = String::new();
        for (at, (_, ty)) in fields.iter().enumerate() {
            let declared = self.declare(*ty, &self.member_name(owner, at));
            text += &format!("    {declared};{}\n", self.doubles_remark(&[*ty]));
        }
        text
    }

    /// Defines the constants of an enum's tags, and then its type. That is a tag, with a union of
    /// the payloads if there are any.
    fn enum_definition(
        &mut self,
        ty: TypeId,
        name: &str,
        variants: &[(Name, Vec<TypeId>)],
    ) -> String {
        let tags = Expr::list((0..variants.len()).map(|at| Expr::Atom(self.tag_name(ty, at))));
        let constants = print::initializer(&tags, "enum ");
        let tag_type = self.module.types.part(ty, Part::Tag).map_or(TypeId::U8, |(tag, _)| tag);
        if self.is_bare_enum(ty) {
            return format!("{constants};\ntypedef {}", self.declare(tag_type, name));
        }
        let mut members = String::new();
        for (at, (_, payload)) in variants.iter().enumerate() {
            members += &self.payload_member(&self.member_name(ty, at), payload);
        }
        let tag = self.declare(tag_type, "tag");
        format!(
            "{constants};\ntypedef struct {{\n    {tag};\n    union {{\n{members}    }};\n}} {name}"
        )
    }

    fn payload_member(&mut self, member: &str, payload: &[TypeId]) -> String {
        let declared = match *payload {
            [] => return String::new(),
            [only] => self.declare(only, member),
            _ => {
                let mut values = String::new();
                for (at, &ty) in payload.iter().enumerate() {
                    values += &format!("{}; ", self.declare(ty, &format!("_{at}")));
                }
                format!("struct {{ {values}}} {member}")
            }
        };
        format!("        {declared};{}\n", self.doubles_remark(payload))
    }

    /// The comment after a member that has these types, if any of them holds an `f64` as its bits.
    fn doubles_remark(&self, types: &[TypeId]) -> &'static str {
        if types.iter().any(|&ty| self.doubles.holds(ty)) {
            " /* Holds an f64 as its bits. */"
        } else {
            ""
        }
    }

    /// Declares a global, without a storage class or a semicolon. The linker knows a private global
    /// by its [`private_symbol`].
    pub fn global_declaration(&mut self, id: GlobalId, is_private: bool) -> String {
        let global = &self.module.globals[id];
        let name = self.symbols.globals[id].clone();
        let qualifiers = match global.storage {
            Storage::Variable => "",
            Storage::Volatile => "volatile ",
            _ => "const ",
        };
        let mut declared = self.declare_qualified(global.ty, &name, qualifiers);
        if is_private {
            declared += &private_label(&name);
        }
        if global.space() == Space::Flash {
            declared.extend([" ", avr::IN_FLASH]);
        }
        declared
    }

    pub fn global_definition(&mut self, id: GlobalId, is_static: bool) -> String {
        let global = &self.module.globals[id];
        let storage = if is_static { "static " } else { "" };
        let mut definition = format!("{storage}{}", self.global_declaration(id, false));
        let tree = without_zero_fills(&global.value);
        let starts_zeroed = matches!(tree, Tree::Zero) && global.storage.is_variable();
        if !starts_zeroed {
            let value = self.initializer(&tree, global.ty, &Self::datum);
            definition = print::initializer(&value, &format!("{definition} = "));
        }
        let gap = if definition.contains('\n') || global.comment.is_some() { "\n" } else { "" };
        format!("{}{definition};\n{gap}", documentation(global.comment.as_deref()))
    }

    fn datum(&mut self, datum: &Datum, ty: TypeId) -> Expr {
        let module = self.module;
        match *datum {
            Datum::Constant(constant) => self.constant(ty, constant),
            Datum::Address(other) => {
                let is_array = module.types.as_array(module.globals[other].ty).is_some();
                if is_array { self.global(other) } else { self.global(other).address() }
            }
        }
    }
}

/// A fill of zeros need not be written out.
fn without_zero_fills(tree: &Tree<Datum>) -> Tree<Datum> {
    let all = |children: &[Tree<Datum>]| children.iter().map(without_zero_fills).collect();
    match tree {
        Tree::Fill(_) if tree.is_zero(&Datum::is_zero) => Tree::Zero,
        Tree::Fill(element) => Tree::Fill(Box::new(without_zero_fills(element))),
        Tree::Members(members) => Tree::Members(all(members)),
        Tree::Variant(variant, payload) => Tree::Variant(*variant, all(payload)),
        other => other.clone(),
    }
}
