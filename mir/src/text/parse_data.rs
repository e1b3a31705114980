//! Text to types, constants and initializers.

use terminac_base::{Number, Scalar};

use super::parse::{Item, Parser};
use super::token::{Kind, Parsed};
use crate::*;

impl Parser<'_, '_> {
    /// Refuses a type that is too large.
    pub fn limited(&self, ty: TypeId) -> Parsed<TypeId> {
        let fits = self.b.module.types.size(ty) <= self.b.module.target.max_object_bytes();
        if fits { Ok(ty) } else { self.cursor.refuse("this type is too large for the target") }
    }

    pub fn sized_type(&mut self) -> Parsed<TypeId> {
        let ty = self.ty()?;
        if ty == TypeId::VOID {
            self.cursor.refuse("`void` can only be pointed to")
        } else {
            Ok(ty)
        }
    }

    fn record_type(&mut self) -> Parsed<TypeId> {
        self.named("type", |item| if let Item::Record(ty) = item { Some(ty) } else { None })
    }

    fn ty(&mut self) -> Parsed<TypeId> {
        self.cursor.descend()?;
        let ty = match self.cursor.advance() {
            "void" => TypeId::VOID,
            "#" => self.record_type()?,
            "*" => self.pointer_type()?,
            "[" => self.array_type()?,
            word => match Scalar::from_name(word) {
                Some(scalar) if !scalar.is_fixed() => TypeId::of(scalar),
                _ => return self.cursor.refuse("expected a type"),
            },
        };
        self.cursor.ascend();
        Ok(ty)
    }

    fn pointer_type(&mut self) -> Parsed<TypeId> {
        let mutable = self.cursor.eat("mut");
        let volatile = self.cursor.eat("volatile");
        let unaligned = self.cursor.eat("unaligned");
        let spaces = [("flash", Space::Flash), ("eeprom", Space::Eeprom)];
        let space = self.cursor.keyword(&spaces).unwrap_or(Space::Ram);
        if space == Space::Flash && !self.b.module.target.capabilities().flash_space {
            return self.cursor.refuse(verify::NO_FLASH);
        }
        let to = self.ty()?;
        Ok(self.b.module.types.pointer(to, mutable, Access { volatile, unaligned, space }))
    }

    fn array_type(&mut self) -> Parsed<TypeId> {
        let element = self.sized_type()?;
        self.cursor.expect(";")?;
        let array = self.b.module.types.array(element, self.cursor.integer()?);
        self.cursor.expect("]")?;
        self.limited(array)
    }

    pub fn constant(&mut self) -> Parsed<(TypeId, Constant)> {
        let kind = self.cursor.kind();
        match self.cursor.advance() {
            "true" => Ok((TypeId::BOOL, Constant::plain(1))),
            "false" => Ok((TypeId::BOOL, Constant::plain(0))),
            "@" => self.named_constant(),
            "#" => self.variant_tag(),
            digits if kind == Kind::Number => {
                self.cursor.expect(":")?;
                let ty = self.ty()?;
                match self.number(digits, ty) {
                    Some(constant) => Ok((ty, constant)),
                    None => self.cursor.refuse("the number does not suit this type"),
                }
            }
            _ => self.cursor.refuse("expected a value"),
        }
    }

    fn named_constant(&mut self) -> Parsed<(TypeId, Constant)> {
        let id = self.global()?;
        let global = &self.b.module.globals[id];
        if let Tree::Leaf(Datum::Constant(Constant { bits, .. })) = global.value
            && !global.storage.is_variable()
        {
            return Ok((global.ty, Constant { bits, spelling: Spelling::Named(id) }));
        }
        self.cursor.refuse("this is not a scalar constant")
    }

    fn variant_tag(&mut self) -> Parsed<(TypeId, Constant)> {
        let owner = self.record_type()?;
        self.cursor.expect(".")?;
        let bits: u64 = self.cursor.integer()?;
        let types = &self.b.module.types;
        if bits >= types.variants(owner).unwrap_or_default().len() as u64 {
            return self.cursor.refuse("there is no such variant");
        }
        Ok((types.tag(owner), Constant { bits, spelling: Spelling::Variant(owner) }))
    }

    /// Hexadecimal digits give the bits of a float.
    fn number(&self, digits: &str, ty: TypeId) -> Option<Constant> {
        let scalar = ty.scalar().unwrap_or(Scalar::Usize);
        if let Some(hex) = digits.strip_prefix("0x") {
            let spelling = if scalar.is_float() { Spelling::Plain } else { Spelling::Hexadecimal };
            return Some(Constant { bits: u64::from_str_radix(hex, 16).ok()?, spelling });
        }
        let pointer_bits = self.b.module.target.pointer_bits();
        let number = match scalar {
            Scalar::F32 => Number::from_float(scalar, digits.parse::<f32>().ok()?.into()),
            Scalar::F64 => Number::from_float(scalar, digits.parse().ok()?),
            _ => Number::wrapping(
                scalar,
                digits.parse().ok().filter(|&value| scalar.holds(value, pointer_bits))?,
                pointer_bits,
            ),
        };
        Some(Constant::plain(number.bits))
    }

    pub fn tree<Leaf>(&mut self, leaf: fn(&mut Self) -> Parsed<Leaf>) -> Parsed<Tree<Leaf>> {
        self.cursor.descend()?;
        let tree = if self.cursor.peek() == "{" {
            Tree::Members(self.list("{", "}", |parser| parser.tree(leaf))?)
        } else if self.cursor.eat("zero") {
            Tree::Zero
        } else if self.cursor.eat("fill") {
            Tree::Fill(Box::new(self.tree(leaf)?))
        } else if self.cursor.eat("variant") {
            let variant = self.cursor.integer()?;
            Tree::Variant(variant, self.list("(", ")", |parser| parser.tree(leaf))?)
        } else if self.cursor.kind() == Kind::Text {
            Tree::Text(self.cursor.bytes()?.into())
        } else {
            Tree::Leaf(leaf(self)?)
        };
        self.cursor.ascend();
        Ok(tree)
    }

    /// Reads a leaf of a global's initial value.
    pub fn datum(&mut self) -> Parsed<Datum> {
        if self.cursor.eat("&") {
            return Ok(Datum::Address(self.global()?));
        }
        let (_, mut constant) = self.constant()?;
        // An initial value holds plain numbers: in C, another constant's name is not constant.
        if constant.spelling != Spelling::Hexadecimal {
            constant.spelling = Spelling::Plain;
        }
        Ok(Datum::Constant(constant))
    }
}
