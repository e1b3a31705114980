//! How constants, literals and initializers are spelled.

use terminac_base::{Number, Position, Scalar};
use terminac_mir::*;

use super::ast::Expr;
use super::context::{Context, Feature};
use super::text::{escaped, string};

/// The longest string literal that C guarantees.
const LONGEST_STRING: usize = 4095;

/// Turns one leaf of a tree, which has the given type, into an expression.
type SpellLeaf<'s, 'c, Leaf> = &'s dyn Fn(&mut Context<'c>, &Leaf, TypeId) -> Expr;

impl<'c> Context<'c> {
    pub fn constant(&mut self, ty: TypeId, constant: Constant) -> Expr {
        let Constant { bits, spelling } = constant;
        match spelling {
            Spelling::Named(global) => return self.global(global),
            Spelling::Variant(owner) => return Expr::Atom(self.tag_name(owner, bits as usize)),
            _ => {}
        }
        if let Some(ty) = ty.scalar() {
            return self.literal(Number { ty, bits }, spelling == Spelling::Hexadecimal);
        }
        // A volatile pointer to zero is the address of a register, not a null pointer.
        let pointer = self.module.types.as_pointer(ty);
        if bits == 0 && pointer.is_some_and(|pointer| !pointer.access.volatile) {
            return Expr::atom("NULL");
        }
        Expr::atom(format!("0x{bits:X}U")).cast(self.type_name(ty))
    }

    pub fn literal(&mut self, number: Number, hexadecimal: bool) -> Expr {
        let Number { ty, bits } = number;
        if ty == Scalar::Usize {
            self.need_size_bits(u64::BITS - bits.leading_zeros());
        }
        Expr::atom(match ty {
            Scalar::Bool => number.to_string(),
            Scalar::Char => format!("'{}'", escaped(&[bits as u8], b'\'')),
            Scalar::F64 if !self.module.target.capabilities().doubles => {
                format!("0x{bits:016X}U /* {number} */")
            }
            Scalar::F32 | Scalar::F64 => float_literal(number),
            _ => integer_literal(number, hexadecimal),
        })
    }

    pub fn size_literal(&mut self, size: u64) -> Expr {
        self.literal(Number::usize(size), false)
    }

    /// The arguments that tell the trap handler where a check is. `file` is the source file whose
    /// C is being written, and whose lines the macro `AT` can therefore name.
    pub fn site(&mut self, position: Position, file: Option<usize>) -> Expr {
        self.need(Feature::Traps);
        let module = self.module;
        let number = module.runtime_position(position);
        let located = if number == 0 { None } else { module.locate(position) };
        match (located, module.trap_style) {
            (Some((home, line)), _) if Some(home) == file => {
                self.need(Feature::Positions);
                Expr::atom(format!("{}({line})", self.made_up("AT")))
            }
            (Some((home, line)), TrapStyle::Report) => {
                Expr::atom(format!("{}, {line}", string(module.files[home].path.as_bytes())))
            }
            (None, TrapStyle::Report) => Expr::atom("\"?\", 0"),
            _ => Expr::atom(format!("{number}U")),
        }
    }

    /// The initializer for a tree that describes a `ty`.
    pub fn initializer<Leaf>(
        &mut self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        spell: SpellLeaf<'_, 'c, Leaf>,
    ) -> Expr {
        match self.sparse_initializer(tree, ty, spell) {
            Some(initializer) => initializer,
            None => self.zero(ty),
        }
    }

    /// Returns nothing for a tree that is left to be zero, since a struct's initializer can omit
    /// such a field.
    fn sparse_initializer<Leaf>(
        &mut self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        spell: SpellLeaf<'_, 'c, Leaf>,
    ) -> Option<Expr> {
        let types = &self.module.types;
        let len = types.as_array(ty).map_or(0, |(_, len)| len as usize);
        let elements = match tree {
            Tree::Zero => return None,
            Tree::Leaf(leaf) => return Some(spell(self, leaf, ty)),
            // Without room for its NUL, a string literal draws a warning.
            Tree::Text(bytes) if bytes.len() < len && bytes.len() <= LONGEST_STRING => {
                return Some(Expr::atom(string(bytes)));
            }
            Tree::Text(bytes) => {
                let character = |&byte: &u8| Number { ty: Scalar::Char, bits: byte.into() };
                bytes.iter().map(|byte| self.literal(character(byte), false)).collect()
            }
            Tree::Fill(_) => vec![self.child_initializers(tree, ty, spell).remove(0); len],
            Tree::Variant(variant, _) => {
                let payload = self.child_initializers(tree, ty, spell);
                return Some(self.variant_initializer(ty, *variant as usize, payload));
            }
            Tree::Members(_) if types.fields(ty).is_some() => {
                return self.struct_initializer(tree, ty, spell);
            }
            Tree::Members(_) => self.child_initializers(tree, ty, spell),
        };
        if elements.is_empty() { None } else { Some(Expr::list(elements)) }
    }

    fn child_initializers<Leaf>(
        &mut self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        spell: SpellLeaf<'_, 'c, Leaf>,
    ) -> Vec<Expr> {
        let children = tree.placed_children(&self.module.types, ty);
        children.into_iter().map(|(child, ty, _)| self.initializer(child, ty, spell)).collect()
    }

    fn struct_initializer<Leaf>(
        &mut self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        spell: SpellLeaf<'_, 'c, Leaf>,
    ) -> Option<Expr> {
        let children = tree.placed_children(&self.module.types, ty);
        let mut elements = Vec::new();
        for (at, (child, field_type, _)) in children.into_iter().enumerate() {
            if let Some(value) = self.sparse_initializer(child, field_type, spell) {
                elements.push((Some(self.member_name(ty, at)), value));
            }
        }
        if elements.is_empty() { None } else { Some(Expr::List(elements)) }
    }

    fn variant_initializer(&mut self, ty: TypeId, variant: usize, mut payload: Vec<Expr>) -> Expr {
        let tag = Expr::Atom(self.tag_name(ty, variant));
        if self.is_bare_enum(ty) {
            return tag;
        }
        let member = Some(self.member_name(ty, variant));
        let mut elements = vec![(Some("tag".into()), tag)];
        match payload.len() {
            0 => {}
            1 => elements.push((member, payload.remove(0))),
            _ => elements.push((member, Expr::list(payload))),
        }
        Expr::List(elements)
    }

    /// An initializer of all zeros that no compiler warns about, wherever it stands.
    pub fn zero(&mut self, ty: TypeId) -> Expr {
        let types = &self.module.types;
        if let Some([(_, first), ..]) = types.fields(ty) {
            return Expr::List(vec![(Some(self.member_name(ty, 0)), self.zero(*first))]);
        }
        match types[ty] {
            Type::Array { element, .. } if element.scalar().is_some() => {
                Expr::list([Expr::atom("0")])
            }
            Type::Array { element, .. } => Expr::list([self.zero(element)]),
            Type::Record(_) if self.is_bare_enum(ty) => Expr::Atom(self.tag_name(ty, 0)),
            Type::Record(_) => {
                Expr::List(vec![(Some("tag".into()), Expr::Atom(self.tag_name(ty, 0)))])
            }
            _ => self.constant(ty, Constant::plain(0)),
        }
    }
}

fn float_literal(number: Number) -> String {
    let suffix = if number.ty == Scalar::F32 { "f" } else { "" };
    let value = number.as_float();
    if value.is_finite() {
        return format!("{number}{suffix}");
    }
    // `NAN` and `INFINITY` would need <math.h>, which claims many names.
    let dividend = if value.is_nan() { 0.0 } else { value.signum() };
    format!("({dividend:?}{suffix} / 0.0{suffix})")
}

fn integer_literal(number: Number, hexadecimal: bool) -> String {
    let Number { ty, bits } = number;
    if !ty.is_signed() {
        return if hexadecimal { format!("0x{bits:02X}U") } else { format!("{bits}U") };
    }
    // C reads a negative literal as a negated positive one, and the least has no such partner.
    let (least, _) = ty.range(0);
    if number.as_integer() == least {
        return format!("INT{}_MIN", ty.bits(0));
    }
    // In hexadecimal a signed literal that overflows a 16-bit `int` would become unsigned.
    if hexadecimal && bits <= i16::MAX as u64 {
        return format!("0x{bits:02X}");
    }
    number.to_string()
}
