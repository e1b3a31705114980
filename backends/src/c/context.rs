//! What all the functions of a module share: names, and how types and constants are spelled.

use std::collections::{BTreeMap, BTreeSet};

use la_arena::ArenaMap;
use rustc_hash::FxHashMap;
use terminac_base::{Number, Position, Scalar};
use terminac_mir::analysis::Effects;
use terminac_mir::*;

use super::ast::Expr;
use super::doubles::Doubles;
use super::helpers::Helper;
use crate::names::{Symbols, identifier};

pub struct Context<'c> {
    pub module: &'c Module,
    pub symbols: Symbols,
    pub doubles: Doubles<'c>,
    pub effects: ArenaMap<FunctionId, Effects>,
    /// Each record's name, and those of its variants' tags.
    records: FxHashMap<TypeId, (Name, Vec<Name>)>,
    made_up: FxHashMap<Name, Name>,
    pub helpers: BTreeMap<Helper, Name>,
    /// The types that are reached through unaligned pointers, and the typedef for each.
    pub unaligned: BTreeMap<TypeId, Name>,
    /// What the code printed since this was last taken relies on.
    pub needs: Needs,
    /// The names of all locals, fields and variants, which a made-up name must avoid.
    locals: rustc_hash::FxHashSet<Name>,
}

#[derive(Default)]
pub struct Needs {
    pub records: BTreeSet<TypeId>,
    pub globals: BTreeSet<GlobalId>,
    pub functions: BTreeSet<FunctionId>,
    pub features: BTreeSet<Feature>,
    /// The least width of `size_t` at which the code is right.
    pub size_bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Traps,
    Positions,
    Memcpy,
    Memset,
    FlashCopy,
    Floats,
    Doubles,
    DoublesAsBits,
    SignedShift,
    /// The source has a comparison whose outcome a C compiler can see, and would warn of.
    PlainComparison,
    ComparedComplement,
}

impl<'c> Context<'c> {
    pub fn new(module: &'c Module, functions: &[FunctionId]) -> Self {
        let mut symbols = Symbols::new(module);
        let mut records = FxHashMap::default();
        for (ty, record) in module.types.records() {
            let name = if record.external && record.name.is_ascii() {
                record.name.clone()
            } else {
                symbols.namer.claim(&record.name)
            };
            let tags = module.types.variants(ty).unwrap_or_default().iter();
            records.insert(
                ty,
                (
                    name,
                    tags.map(|(variant, _)| {
                        symbols.namer.claim(&format!("{}_{variant}", record.name))
                    })
                    .collect(),
                ),
            );
        }
        let bodies = functions.iter().map(|&function| &module.functions[function].body);
        let members = module
            .types
            .records()
            .flat_map(|(ty, _)| module.types.fields(ty).unwrap_or_default())
            .map(|(name, _)| name);
        let variants = module
            .types
            .records()
            .flat_map(|(ty, _)| module.types.variants(ty).unwrap_or_default());
        let members = members.chain(variants.map(|(name, _)| name));
        Self {
            module,
            symbols,
            doubles: Doubles::new(module),
            effects: analysis::function_effects(module, functions),
            records,
            made_up: FxHashMap::default(),
            helpers: BTreeMap::new(),
            unaligned: BTreeMap::new(),
            needs: Needs::default(),
            locals: bodies.flat_map(|body| body.names.values()).chain(members).cloned().collect(),
        }
    }

    /// A file-scope name of the compiler's own, clear of every name in the program.
    pub fn made_up(&mut self, wanted: &str) -> Name {
        if let Some(known) = self.made_up.get(wanted) {
            return known.clone();
        }
        let mut name = wanted.to_owned();
        while self.locals.contains(name.as_str()) {
            name.push('_');
        }
        let name = self.symbols.namer.claim(&name);
        self.made_up.insert(wanted.into(), name.clone());
        name
    }

    /// Whether anything in the program is called this, in any scope.
    pub fn has_name(&self, name: &str) -> bool {
        self.locals.contains(name) || self.symbols.namer.is_taken(name)
    }

    pub fn need(&mut self, feature: Feature) {
        self.needs.features.insert(feature);
    }

    pub fn record_name(&mut self, ty: TypeId) -> Name {
        self.needs.records.insert(ty);
        self.records[&ty].0.clone()
    }

    pub fn tag_name(&mut self, ty: TypeId, variant: usize) -> Name {
        self.needs.records.insert(ty);
        self.records[&ty].1[variant].clone()
    }

    /// An enum without payloads is just its tag.
    pub fn is_bare_enum(&self, ty: TypeId) -> bool {
        self.module
            .types
            .variants(ty)
            .is_some_and(|variants| variants.iter().all(|(_, payload)| payload.is_empty()))
    }

    /// The union member that holds a variant's payload.
    pub fn variant_member(name: &str) -> Name {
        if name.trim_end_matches('_') == "tag" {
            format!("{name}_").into()
        } else {
            identifier(name)
        }
    }

    pub fn scalar_name(&mut self, scalar: Scalar) -> &'static str {
        match scalar {
            // Where C's `double` has only 32 bits, an `f64` is held as its bit pattern.
            Scalar::F64 if !self.module.target.capabilities().doubles => {
                self.need(Feature::DoublesAsBits);
                return "uint64_t";
            }
            Scalar::F64 => self.need(Feature::Doubles),
            _ => {}
        }
        [
            "bool", "char", "uint8_t", "uint16_t", "uint32_t", "uint64_t", "size_t", "int8_t",
            "int16_t", "int32_t", "int64_t", "float", "double",
        ][scalar.stored() as usize]
    }

    /// Declares `declarator` as a `ty`. With an empty declarator, this is the type's name. A pointer to
    /// an array is a pointer to its first element, as C programmers have it.
    pub fn declare(&mut self, ty: TypeId, declarator: &str) -> String {
        self.qualified(ty, declarator, "", false)
    }

    /// A parameter that points to an array shows the array's length, unless it is an array of arrays:
    /// gcc 12 misjudges the size of a slice of rows, and warns.
    pub fn parameter(&mut self, ty: TypeId, name: &str) -> String {
        let types = &self.module.types;
        let is_flat = |array| {
            types.as_array(array).is_some_and(|(element, _)| types.as_array(element).is_none())
        };
        match types.as_pointer(ty) {
            Some(pointer) if is_flat(pointer.to) => self.pointee(pointer, pointer.to, name),
            _ => self.declare(ty, name),
        }
    }

    fn pointee(&mut self, pointer: Pointer, to: TypeId, declarator: &str) -> String {
        let qualifiers = format!(
            "{}{}",
            if pointer.mutable { "" } else { "const " },
            if pointer.access.volatile { "volatile " } else { "" }
        );
        self.qualified(to, declarator, &qualifiers, pointer.access.unaligned)
    }

    pub fn qualified(
        &mut self,
        ty: TypeId,
        declarator: &str,
        qualifiers: &str,
        unaligned: bool,
    ) -> String {
        let base: Name = match self.module.types[ty] {
            Type::Array { element, len } => {
                let declarator = if declarator.starts_with('*') {
                    format!("({declarator})[{}]", len.max(1))
                } else {
                    format!("{declarator}[{}]", len.max(1))
                };
                return self.qualified(element, &declarator, qualifiers, unaligned);
            }
            Type::Pointer(pointer) => {
                let to = self
                    .module
                    .types
                    .as_array(pointer.to)
                    .map_or(pointer.to, |(element, _)| element);
                return self.pointee(pointer, to, format!("*{qualifiers}{declarator}").trim_end());
            }
            _ if unaligned => self.unaligned_name(ty),
            Type::Scalar(scalar) => self.scalar_name(scalar).into(),
            Type::Void => "void".into(),
            Type::Record(_) => self.record_name(ty),
        };
        let gap = if declarator.is_empty() || declarator.starts_with('[') { "" } else { " " };
        format!("{qualifiers}{base}{gap}{declarator}")
    }

    fn unaligned_name(&mut self, ty: TypeId) -> Name {
        let plain = self.declare(ty, "");
        let name = self.made_up(&format!("unaligned_{plain}"));
        self.unaligned.insert(ty, name.clone());
        name
    }

    pub fn global(&mut self, id: GlobalId) -> Expr {
        self.needs.globals.insert(id);
        Expr::Atom(self.symbols.globals[id].clone())
    }

    pub fn need_size_bits(&mut self, bits: u32) {
        self.needs.size_bits = self.needs.size_bits.max(bits);
    }

    pub fn constant(&mut self, ty: TypeId, constant: Constant) -> Expr {
        match (constant.spelling, ty.scalar()) {
            (Spelling::Named(global), _) => self.global(global),
            (Spelling::Variant(owner), _) => {
                Expr::Atom(self.tag_name(owner, constant.bits as usize))
            }
            (spelling, Some(ty)) => {
                self.literal(Number { ty, bits: constant.bits }, spelling == Spelling::Hexadecimal)
            }
            (_, None)
                if constant.bits == 0
                    && self
                        .module
                        .types
                        .as_pointer(ty)
                        .is_some_and(|pointer| !pointer.access.volatile) =>
            {
                Expr::atom("NULL")
            }
            (_, None) => Expr::atom(format!("0x{:X}U", constant.bits)).cast(self.declare(ty, "")),
        }
    }

    pub fn literal(&mut self, number: Number, hexadecimal: bool) -> Expr {
        let (ty, bits) = (number.ty, number.bits);
        if ty == Scalar::Usize {
            self.need_size_bits(u64::BITS - bits.leading_zeros());
        }
        let suffix = if ty == Scalar::F32 { "f" } else { "" };
        Expr::atom(match ty {
            Scalar::Bool => number.to_string(),
            Scalar::Char => format!("'{}'", escaped(&[bits as u8], b'\'')),
            Scalar::F64 if !self.module.target.capabilities().doubles => {
                format!("0x{bits:016X}U /* {number} */")
            }
            Scalar::F32 | Scalar::F64 if number.as_float().is_finite() => {
                format!("{number}{suffix}")
            }
            Scalar::F32 | Scalar::F64 => {
                let dividend =
                    if number.as_float().is_nan() { 0.0 } else { number.as_float().signum() };
                format!("({dividend:?}{suffix} / 0.0{suffix})")
            }
            _ if ty.is_signed() && number.as_integer() == ty.range(0).0 => {
                format!("INT{}_MIN", ty.bits(0))
            }
            // In hexadecimal a signed literal that overflows a 16-bit `int` would become unsigned.
            _ if ty.is_signed() && hexadecimal && bits <= i16::MAX as u64 => {
                format!("0x{bits:02X}")
            }
            _ if ty.is_signed() => number.to_string(),
            _ if hexadecimal => format!("0x{bits:02X}U"),
            _ => format!("{bits}U"),
        })
    }

    /// The arguments that place a trap. `file` is the one being written.
    pub fn site(&mut self, position: Position, file: Option<usize>) -> Expr {
        self.need(Feature::Traps);
        let located =
            self.module.locate(position).filter(|_| self.module.runtime_position(position) != 0);
        match (located, self.module.trap_style) {
            (Some((home, line)), _) if Some(home) == file => {
                self.need(Feature::Positions);
                Expr::atom(format!("{}({line})", self.made_up("AT")))
            }
            (Some((home, line)), TrapStyle::Report) => {
                Expr::atom(format!("{}, {line}", string(self.module.files[home].path.as_bytes())))
            }
            (None, TrapStyle::Report) => Expr::atom("\"?\", 0"),
            _ => Expr::atom(format!("{}U", self.module.runtime_position(position))),
        }
    }

    /// The initializer for a tree. `leaf` gives a leaf's, or nothing to leave it zero for now.
    pub fn initializer<Leaf>(
        &mut self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        leaf: &mut impl FnMut(&mut Self, &Leaf, TypeId) -> Option<Expr>,
    ) -> Option<Expr> {
        /// The longest string literal that C guarantees.
        const LONGEST_STRING: usize = 4095;
        let types = &self.module.types;
        let children = tree.placed_children(types, ty);
        let mut positional = |this: &mut Self| {
            let element = |&(child, ty, _): &(&Tree<Leaf>, TypeId, u64)| {
                (None, this.initializer(child, ty, leaf).unwrap_or_else(|| this.zero(ty)))
            };
            children.iter().map(element).collect::<Vec<_>>()
        };
        let len = types.as_array(ty).map_or(0, |(_, len)| len as usize);
        let elements = match *tree {
            Tree::Leaf(ref value) => return leaf(self, value, ty),
            Tree::Zero => return None,
            // Without room for its NUL, a string literal draws a warning.
            Tree::Text(ref bytes) if bytes.len() < len && bytes.len() <= LONGEST_STRING => {
                return Some(Expr::atom(string(bytes)));
            }
            Tree::Text(ref bytes) => bytes
                .iter()
                .map(|&byte| {
                    (None, self.literal(Number { ty: Scalar::Char, bits: byte.into() }, false))
                })
                .collect(),
            Tree::Fill(_) => vec![positional(self).remove(0); len],
            Tree::Variant(variant, _) => {
                let tag = Expr::Atom(self.tag_name(ty, variant as usize));
                if self.is_bare_enum(ty) {
                    return Some(tag);
                }
                let mut payload = positional(self);
                let member = Self::variant_member(&types.variants(ty)?[variant as usize].0);
                let payload = if payload.len() > 1 {
                    Some(Expr::List(payload))
                } else {
                    payload.pop().map(|(_, only)| only)
                };
                [(Some("tag".into()), tag)]
                    .into_iter()
                    .chain(payload.map(|payload| (Some(member), payload)))
                    .collect()
            }
            Tree::Members(_) => match types.fields(ty) {
                Some(fields) => {
                    let field = |((name, _), (child, ty, _)): (&(Name, TypeId), _)| {
                        Some((Some(identifier(name)), self.initializer(child, ty, leaf)?))
                    };
                    fields.iter().zip(children).filter_map(field).collect()
                }
                None => positional(self),
            },
        };
        Some(elements).filter(|elements: &Vec<_>| !elements.is_empty()).map(Expr::List)
    }

    /// An initializer of all zeros that no compiler warns about, wherever it stands.
    pub fn zero(&mut self, ty: TypeId) -> Expr {
        let types = &self.module.types;
        match (types[ty], types.fields(ty)) {
            (Type::Array { element, .. }, _) if element.scalar().is_some() => {
                Expr::List(vec![(None, Expr::atom("0"))])
            }
            (Type::Array { element, .. }, _) => Expr::List(vec![(None, self.zero(element))]),
            (_, Some([(name, first), ..])) => {
                Expr::List(vec![(Some(identifier(name)), self.zero(*first))])
            }
            (Type::Record(_), _) if self.is_bare_enum(ty) => Expr::Atom(self.tag_name(ty, 0)),
            (Type::Record(_), _) => {
                Expr::List(vec![(Some("tag".into()), Expr::Atom(self.tag_name(ty, 0)))])
            }
            _ => self.constant(ty, Constant::plain(0)),
        }
    }
}

/// Octal escapes have a fixed length, so a digit after one stays a digit. `?` could start a trigraph.
fn escaped(bytes: &[u8], quote: u8) -> String {
    let escape = |(at, &byte): (usize, &u8)| match byte {
        b'\n' => "\\n".to_owned(),
        b'\r' => "\\r".to_owned(),
        b'\t' => "\\t".to_owned(),
        0 if at + 1 == bytes.len() => "\\0".to_owned(),
        b'?' if at > 0 && bytes[at - 1] == b'?' => "\\?".to_owned(),
        _ if byte == quote || byte == b'\\' => format!("\\{}", byte as char),
        b' '..=b'~' => (byte as char).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    bytes.iter().enumerate().map(escape).collect()
}

pub fn string(bytes: &[u8]) -> String {
    format!("\"{}\"", escaped(bytes, b'"'))
}

/// A block comment that holds any text harmlessly.
pub fn comment(text: &str) -> String {
    let printable = |c: char| {
        if c == '\n' || c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric() { c } else { ' ' }
    };
    let mut safe = String::with_capacity(text.len());
    safe.extend(text.chars().map(printable));
    for (risky, apart) in [("*/", "* /"), ("/*", "/ *"), ("??", "? ?"), ("??", "? ?")] {
        if safe.contains(risky) {
            safe = safe.replace(risky, apart);
        }
    }
    let lines: Vec<&str> = safe.lines().map(|line| line.trim_end_matches(['\\', ' '])).collect();
    if let [only] = lines[..] {
        return format!("/* {only} */\n");
    }
    let starred =
        lines.into_iter().flat_map(|line| [if line.is_empty() { " *" } else { " * " }, line, "\n"]);
    ["/*\n"].into_iter().chain(starred).chain([" */\n"]).collect()
}
