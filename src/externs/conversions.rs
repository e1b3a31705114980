//! C functions that move values between the program's layouts and those of the headers.
//!
//! They see both sides as bytes, so packed structs need no special care. In each, `own` points to
//! the program's value and `c` to C's. The C compiler supplies the offsets on C's side.

use rustc_hash::FxHashMap;
use terminac_base::Scalar;
use terminac_hir::{self as hir, Program};
use terminac_mir::{self as mir, Part};

use super::spelling::{self, identifier};

/// One type, as the source has it and as the program lays it out.
#[derive(Clone, Copy)]
pub struct Ty {
    pub source: hir::TypeId,
    pub lowered: mir::TypeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToC,
    FromC,
}

/// A field of a struct, or a value of a variant.
struct Member {
    ty: Ty,
    /// Its offset in the program's layout.
    offset: u64,
    /// Its address in C's layout, as an expression.
    in_c: String,
}

pub struct Conversions<'c> {
    program: &'c Program,
    types: &'c mir::Types,
    has_doubles: bool,
    /// For each type met so far, how its functions' names start. One that needs none has `None`.
    stems: FxHashMap<hir::TypeId, Option<String>>,
    /// The functions so far, each after those it calls.
    pub text: String,
}

impl<'c> Conversions<'c> {
    pub fn new(program: &'c Program, types: &'c mir::Types, has_doubles: bool) -> Self {
        Self { program, types, has_doubles, stems: FxHashMap::default(), text: String::new() }
    }

    pub fn size(&self, ty: Ty) -> u64 {
        self.types.size(ty.lowered)
    }

    /// Whether C lays the type out differently. If so, its functions are written by now.
    pub fn differs(&mut self, ty: Ty) -> bool {
        self.stem(ty).is_some()
    }

    /// The statement that copies a value between the two addresses.
    pub fn copy(&mut self, ty: Ty, direction: Direction, c: &str, own: &str) -> String {
        let size = self.size(ty);
        match (self.stem(ty), direction) {
            (Some(stem), Direction::ToC) => format!("{stem}_to_c({c}, {own});"),
            (Some(stem), Direction::FromC) => format!("{stem}_from_c({c}, {own});"),
            (None, Direction::ToC) => format!("__builtin_memcpy({c}, {own}, {size}U);"),
            (None, Direction::FromC) => format!("__builtin_memcpy({own}, {c}, {size}U);"),
        }
    }

    /// An expression for where C's copy has the `size` bytes at `offset` in the program's value. It
    /// is null if they are in no one part of that value.
    pub fn find(&mut self, ty: Ty, [c, own, offset, size]: [&str; 4]) -> String {
        let whole = self.size(ty);
        let inside = match self.stem(ty) {
            None => format!("{c} + ({offset})"),
            Some(_) if ty.source.scalar().is_some() => format!("{size} == {whole}U ? {c} : NULL"),
            Some(stem) => format!("{stem}_find({c}, {own}, {offset}, {size})"),
        };
        format!("termina__holds({whole}U, {offset}, {size}) ? ({inside}) : NULL")
    }

    fn stem(&mut self, ty: Ty) -> Option<String> {
        if let Some(known) = self.stems.get(&ty.source) {
            return known.clone();
        }
        let stem = self.define(ty);
        self.stems.insert(ty.source, stem.clone());
        stem
    }

    fn define(&mut self, ty: Ty) -> Option<String> {
        let bodies = match self.program.types[ty.source] {
            hir::Type::Scalar(Scalar::F64) if !self.has_doubles => {
                return Some("termina__double".to_owned());
            }
            hir::Type::Array { element, len } => {
                let (lowered, _) = self.types.as_array(ty.lowered)?;
                self.array(Ty { source: element, lowered }, len)?
            }
            hir::Type::Record(record) => match &self.program.records[record].shape {
                hir::Shape::Struct { fields, .. } => self.structure(ty, fields)?,
                hir::Shape::Enum { variants } => {
                    self.enumeration(ty, &self.program.records[record], variants)
                }
            },
            _ => return None,
        };
        let stem = format!("termina__type{}", self.stems.len());
        let [to_c, from_c, find] = bodies.map(|lines| indented(&lines));
        let name = spelling::type_name(self.program, ty.source);
        if self.program.record(ty.source).is_some() {
            self.text += &format!("typedef {name} {};\n\n", self.alias(ty));
        }
        let start = "static __attribute__((unused))";
        self.text += &format!(
            "/* {name} */\n\
             {start} void {stem}_to_c(unsigned char *c, const unsigned char *own)\n\
             {{\n{to_c}}}\n\n\
             {start} void {stem}_from_c(const unsigned char *c, unsigned char *own)\n\
             {{\n{from_c}}}\n\n\
             {start} unsigned char *{stem}_find(\n    \
             unsigned char *c, const unsigned char *own, size_t offset, size_t size)\n\
             {{\n{find}}}\n\n"
        );
        Some(stem)
    }

    /// A second name for a type that differs, which no variable of these functions can hide.
    fn alias(&self, ty: Ty) -> String {
        format!("termina__c_{}", spelling::type_name(self.program, ty.source))
    }

    fn array(&mut self, element: Ty, len: u64) -> Option<[Vec<String>; 3]> {
        self.stem(element)?;
        let stride = self.size(element);
        let c = format!("c + at * sizeof({})", self.alias(element));
        let own = format!("own + at * {stride}U");
        let mut each = |direction| {
            let copy = self.copy(element, direction, &c, &own);
            vec![format!("for (size_t at = 0; at < {len}U; at++) {{ {copy} }}")]
        };
        let to_c = each(Direction::ToC);
        let from_c = each(Direction::FromC);
        let within = self.find(element, [&c, &own, &format!("offset % {stride}U"), "size"]);
        let find = vec![
            format!("const size_t at = offset / {stride}U;"),
            format!("return size >= {stride}U ? {c} : {within};"),
        ];
        Some([to_c, from_c, find])
    }

    fn member(&self, whole: Ty, part: Part, source: hir::TypeId, path: &str) -> Member {
        let (lowered, offset) = self.types.part(whole.lowered, part).expect("both types agree");
        let name = self.alias(whole);
        Member { ty: Ty { source, lowered }, offset, in_c: format!("c + offsetof({name}, {path})") }
    }

    fn copies(&mut self, members: &[Member], direction: Direction) -> Vec<String> {
        let copy =
            |it: &Member| self.copy(it.ty, direction, &it.in_c, &format!("own + {}", it.offset));
        members.iter().map(copy).collect()
    }

    /// The statements that return from a search of these members, if it leads into one.
    fn searches(&mut self, members: &[Member]) -> Vec<String> {
        let mut lines = Vec::new();
        for Member { ty, offset, in_c } in members.iter().rev() {
            let own = format!("own + {offset}");
            let found = self.find(*ty, [in_c, &own, &format!("offset - {offset}U"), "size"]);
            lines.push(format!("if (offset >= {offset}U) {{ return {found}; }}"));
        }
        lines.push("return NULL;".to_owned());
        lines
    }

    fn structure(&mut self, ty: Ty, fields: &[hir::Field]) -> Option<[Vec<String>; 3]> {
        let mut members = Vec::new();
        for (at, field) in (0..).zip(fields) {
            let name = identifier(self.program.name(field.name));
            members.push(self.member(ty, Part::Field(at), field.ty, &name));
        }
        if !members.iter().any(|member| self.differs(member.ty)) {
            // Flags such as `-fpack-struct` would make C disagree.
            let name = spelling::type_name(self.program, ty.source);
            let size = self.size(ty);
            self.text += &format!(
                "_Static_assert(sizeof({name}) == {size}U, \"{name} has another size\");\n\n"
            );
            return None;
        }
        let mut find = vec![format!("if (size >= {}U) {{ return c; }}", self.size(ty))];
        find.extend(self.searches(&members));
        Some([self.copies(&members, Direction::ToC), self.copies(&members, Direction::FromC), find])
    }

    /// A tag that names no variant stands for the last, in the order of the side that it is on.
    fn enumeration(
        &mut self,
        ty: Ty,
        record: &hir::Record,
        variants: &[hir::Variant],
    ) -> [Vec<String>; 3] {
        let program = self.program;
        let name = program.name(record.origin.name);
        let is_option = name == "Option" && !record.arguments.is_empty();
        let last_in_c = if is_option { 0 } else { variants.len() - 1 };
        let size = self.size(ty);
        let [mut to_c, mut from_c, mut find] = self.enum_openings(ty, record);
        for (number, variant) in variants.iter().enumerate() {
            let variant_name = program.name(variant.name);
            let mut members = Vec::new();
            for (at, &value) in (0..).zip(&variant.payload) {
                let path = format!("{}._{at}", identifier(variant_name));
                members.push(self.member(ty, Part::Payload(number as u32, at), value, &path));
            }
            let tag = spelling::tag(name, variant_name);
            let own_label = label(&number.to_string(), number == variants.len() - 1);

            let mut lines = vec![format!("variant = {tag};")];
            lines.extend(self.copies(&members, Direction::ToC));
            to_c.push(case(&own_label, &lines));

            // The bytes of an earlier variant must not show through.
            let mut lines = vec![
                format!("if (tag != {number}) {{ __builtin_memset(own, 0, {size}U); }}"),
                format!("tag = {number};"),
            ];
            lines.extend(self.copies(&members, Direction::FromC));
            from_c.push(case(&label(&tag, number == last_in_c), &lines));

            find.push(case(&own_label, &self.searches(&members)));
        }
        let c_tag = self.c_tag(ty);
        to_c.push(format!("}}\n__builtin_memcpy({c_tag}, &variant, sizeof variant);"));
        from_c.push("}\n__builtin_memcpy(own, &tag, sizeof tag);".to_owned());
        find.push("}".to_owned());
        [to_c, from_c, find]
    }

    fn c_tag(&self, ty: Ty) -> String {
        format!("c + offsetof({}, _variant)", self.alias(ty))
    }

    /// Each of an enum's three functions reads the tags that it needs, and opens a `switch`.
    fn enum_openings(&self, ty: Ty, record: &hir::Record) -> [Vec<String>; 3] {
        let own_tag = spelling::scalar(self.types.tag(ty.lowered).scalar().unwrap_or(Scalar::U8));
        let tag = format!("{own_tag} tag;\n__builtin_memcpy(&tag, own, sizeof tag);");
        let variant = format!("{} variant;", spelling::tag_type(self.program, record));
        let name = self.alias(ty);
        let c_tag = self.c_tag(ty);
        let size = self.size(ty);
        [
            format!("{tag}\n{variant}\n__builtin_memset(c, 0, sizeof({name}));\nswitch (tag) {{"),
            format!(
                "{tag}\n{variant}\n__builtin_memcpy(&variant, {c_tag}, sizeof variant);\n\
                 switch (variant) {{"
            ),
            format!("if (size >= {size}U) {{ return c; }}\n{tag}\nswitch (tag) {{"),
        ]
        .map(|opening| vec![opening])
    }
}

fn label(value: &str, is_default: bool) -> String {
    if is_default { "default".to_owned() } else { format!("case {value}") }
}

fn case(label: &str, lines: &[String]) -> String {
    format!("{label}:\n{}    break;", indented(lines))
}

pub fn indented(statements: &[String]) -> String {
    let lines = statements.iter().flat_map(|statement| statement.lines());
    lines.map(|line| format!("    {line}\n")).collect()
}
