//! A module to text. Only what the exports need is printed, with values and blocks renumbered.

use std::fmt::{self, Formatter};

use rustc_hash::FxHashSet;
use terminac_base::{Number, Position, Scalar};

use super::print_body::BodyPrinter;
use crate::*;

fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

pub fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

fn at(position: Position) -> String {
    if position.0 == 0 { String::new() } else { format!(" at {}", position.0) }
}

fn comment(f: &mut Formatter<'_>, comment: Option<&str>) -> fmt::Result {
    let Some(text) = comment else { return Ok(()) };
    writeln!(f, "comment {}", quoted(text.as_bytes()))
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.print_header(f)?;
        for (_, record) in self.types.records() {
            comment(f, record.comment.as_deref())?;
            writeln!(f, "{}", self.record_text(record))?;
        }
        for global in self.globals.values() {
            self.print_global(f, global)?;
        }
        let mut known = FxHashSet::default();
        for function in self.live_functions() {
            known.insert(function);
            // Callees come first, so only recursion needs a declaration.
            for callee in self.functions[function].body.callees() {
                if known.insert(callee) {
                    writeln!(f, "\ndeclare @{}", self.functions[callee].name)?;
                }
            }
            self.print_function(f, &self.functions[function])?;
        }
        Ok(())
    }
}

impl Module {
    fn print_header(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "mir {}", super::VERSION)?;
        match self.target.architecture().chip_name {
            Some(chip) => writeln!(f, "target \"{}\" {chip}", self.target)?,
            None => writeln!(f, "target \"{}\"", self.target)?,
        }
        writeln!(f, "traps {}", self.trap_style.name())?;
        if self.tick != Tick::default() {
            writeln!(f, "tick {}", self.tick.microseconds)?;
        }
        if let Some(origin) = self.origin {
            writeln!(f, "origin {origin}")?;
        }
        for file in &self.files {
            let path = quoted(file.path.as_bytes());
            let module = quoted(file.module.as_bytes());
            writeln!(f, "file {path} {module} {}", file.lines_before)?;
        }
        Ok(())
    }

    fn print_global(&self, f: &mut Formatter<'_>, global: &Global) -> fmt::Result {
        let storage = match global.storage {
            Storage::Variable => "var",
            Storage::Volatile => "volatile",
            Storage::Eeprom(address) => &format!("eeprom {address}"),
            Storage::Constant(Space::Flash) => "flash",
            Storage::Constant(_) => "const",
            Storage::Inline => "inline",
        };
        let leaf = |datum: &Datum, ty: TypeId| match *datum {
            Datum::Constant(constant) => self.constant_text(ty, constant),
            Datum::Address(other) => format!("&{}", self.globals[other].name),
        };
        let ty = self.type_text(global.ty);
        let value = self.tree_text(&global.value, global.ty, &leaf);
        comment(f, global.comment.as_deref())?;
        writeln!(f, "{storage} @{}: {ty} = {value}{}", global.name, at(global.position))
    }

    pub fn type_text(&self, ty: TypeId) -> String {
        match self.types[ty] {
            Type::Scalar(scalar) => scalar.name().to_owned(),
            Type::Void => "void".to_owned(),
            Type::Array { element, len } => format!("[{}; {len}]", self.type_text(element)),
            Type::Record(_) => {
                self.types.record(ty).map_or(String::new(), |record| format!("#{}", record.name))
            }
            Type::Pointer(Pointer { to, mutable, access }) => {
                let flags = [
                    (mutable, "mut "),
                    (access.volatile, "volatile "),
                    (access.unaligned, "unaligned "),
                    (access.space == Space::Flash, "flash "),
                    (access.space == Space::Eeprom, "eeprom "),
                ];
                let flags: String =
                    flags.into_iter().filter(|&(set, _)| set).map(|(_, word)| word).collect();
                format!("*{flags}{}", self.type_text(to))
            }
        }
    }

    fn record_text(&self, record: &Record) -> String {
        let mut flags = String::from(if record.external { " external" } else { "" });
        let (keyword, members) = match &record.shape {
            Shape::Struct { fields, packed, align } => {
                if *packed {
                    flags += " packed";
                }
                if let Some(bytes) = align {
                    flags += &format!(" align {bytes}");
                }
                let field =
                    |(name, ty): &(Name, TypeId)| format!("{name}: {}", self.type_text(*ty));
                ("struct", list(fields.iter().map(field)))
            }
            Shape::Enum { variants } => {
                let variant = |(name, payload): &(Name, Vec<TypeId>)| {
                    format!("{name}({})", list(payload.iter().map(|&ty| self.type_text(ty))))
                };
                ("enum", list(variants.iter().map(variant)))
            }
        };
        format!("{keyword} #{}{flags} {{ {members} }}{}", record.name, at(record.position))
    }

    pub(super) fn constant_text(
        &self,
        ty: TypeId,
        Constant { bits, spelling }: Constant,
    ) -> String {
        let number = Number { ty: ty.scalar().unwrap_or(Scalar::Usize), bits };
        let value = match (spelling, number.ty) {
            (Spelling::Named(global), _) => return format!("@{}", self.globals[global].name),
            (Spelling::Variant(owner), _) => return format!("{}.{bits}", self.type_text(owner)),
            (_, Scalar::Bool) => return number.to_string(),
            (_, Scalar::F32 | Scalar::F64) if !number.as_float().is_finite() => {
                format!("0x{bits:X}")
            }
            (Spelling::Hexadecimal, ty) if ty.is_integer() && number.as_integer() >= 0 => {
                format!("0x{bits:X}")
            }
            (_, Scalar::Char) => bits.to_string(),
            _ => number.to_string(),
        };
        format!("{value}:{}", self.type_text(ty))
    }

    pub(super) fn tree_text<Leaf>(
        &self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        leaf: &impl Fn(&Leaf, TypeId) -> String,
    ) -> String {
        let children = list(
            tree.placed_children(&self.types, ty)
                .into_iter()
                .map(|(child, ty, _)| self.tree_text(child, ty, leaf)),
        );
        match tree {
            Tree::Leaf(value) => leaf(value, ty),
            Tree::Zero => "zero".to_owned(),
            Tree::Members(_) => format!("{{{children}}}"),
            Tree::Variant(variant, _) => format!("variant {variant}({children})"),
            Tree::Fill(_) => format!("fill {children}"),
            Tree::Text(bytes) => quoted(bytes),
        }
    }

    fn print_function(&self, f: &mut Formatter<'_>, function: &Function) -> fmt::Result {
        let linkage = match function.linkage {
            Linkage::Internal => "",
            Linkage::Export => "export ",
            Linkage::Weak => "weak ",
            Linkage::Import => "import ",
        };
        let purpose = match function.purpose {
            Purpose::Ordinary => String::new(),
            Purpose::Test => " test".to_owned(),
            Purpose::TrapTest => " trap_test".to_owned(),
            Purpose::Task => " task".to_owned(),
            Purpose::Diverges => " diverges".to_owned(),
            Purpose::Interrupt(vector) => format!(" interrupt {vector}"),
            Purpose::Variadic(fixed) => format!(" variadic {fixed}"),
        };
        let params = list(function.params.iter().map(|&ty| self.type_text(ty)));
        let result =
            function.result.map_or(String::new(), |ty| format!(" -> {}", self.type_text(ty)));
        writeln!(f)?;
        comment(f, function.comment.as_deref())?;
        write!(
            f,
            "{linkage}function @{}({params}){result}{purpose}{}",
            function.name,
            at(function.position)
        )?;
        if function.linkage != Linkage::Import {
            writeln!(f, " {{")?;
            BodyPrinter::new(self, function).print(f)?;
            write!(f, "}}")?;
        }
        writeln!(f)
    }
}
