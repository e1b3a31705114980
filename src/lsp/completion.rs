//! What can be typed next. The line is usually broken, so it is read as text, backwards.

use serde_json::{Value, json};
use terminac_base::Span;
use terminac_base::source::SourceFile;
use terminac_hir::*;

use super::symbols::{self, Definition, Kind};

struct Cursor<'c> {
    program: &'c Program,
    /// From the start of the file to the cursor.
    before: Span,
}

/// `text` without the name that it ends with, and that name.
fn split_name(text: &str) -> (&str, &str) {
    text.split_at(
        text.trim_end_matches(|character: char| character.is_alphanumeric() || character == '_')
            .len(),
    )
}

fn without_access(text: &str) -> Option<&str> {
    text.strip_suffix("->").or(text.strip_suffix('.').filter(|rest| !rest.ends_with('.')))
}

pub fn complete(program: &Program, file: &SourceFile, offset: u32) -> Value {
    let (cursor, (text, _)) = (
        Cursor { program, before: Span::new(file.start, offset) },
        split_name(&file.text[..file.local(offset)]),
    );
    let item = |found: Definition| json!({ "label": found.name, "kind": found.kind.numbers().1, "detail": found.detail, "documentation": found.comment });
    let builtin = |names: &[&str]| {
        names
            .iter()
            .map(|name| json!({ "label": name, "kind": Kind::Method.numbers().1 }))
            .collect()
    };
    let found = if let Some(owner) = text.strip_suffix("::") {
        let record = program
            .records
            .values()
            .find(|record| program.name(record.origin.name) == split_name(owner).1);
        record.map_or(Vec::new(), |record| symbols::parts(program, record))
    } else if let Some(owner) = without_access(text) {
        match cursor.resolve(owner, 0) {
            Some(FieldKind::Out(_)) => return builtin(&["send"]),
            Some(FieldKind::Access(Service::Allocator(_))) => return builtin(&["alloc", "free"]),
            Some(FieldKind::Access(Service::Atomic(ty))) if ty.scalar().is_some() => {
                return builtin(&["load", "store"]);
            }
            Some(FieldKind::Access(Service::Atomic(_))) => {
                return builtin(&["load_index", "store_index"]);
            }
            owner => owner.map_or(Vec::new(), |owner| cursor.members(owner)),
        }
    } else {
        let is_item = |found: &Definition| {
            !matches!(found.kind, Kind::Field | Kind::Variant | Kind::Method | Kind::Variable)
        };
        cursor
            .locals()
            .map(|local| symbols::local(program, local))
            .chain(symbols::all(program).into_iter().filter(is_item))
            .collect()
    };
    found.into_iter().map(item).collect()
}

impl Cursor<'_> {
    /// Those declared so far in the function that the cursor is in.
    fn locals(&self) -> impl Iterator<Item = &Local> {
        let starts = self
            .program
            .functions
            .values()
            .map(|function| function.origin.span)
            .filter(|&span| self.before.contains(span));
        let since =
            Span::new(starts.max().map_or(self.before.end, |name| name.end), self.before.end);
        self.program.locals.values().filter(move |local| since.contains(local.span))
    }

    fn class(&self) -> Option<&Class> {
        self.program
            .classes
            .values()
            .filter(|class| self.before.contains(class.origin.span))
            .max_by_key(|class| class.origin.span)
    }

    /// The type behind any references and boxes.
    fn held(&self, owner: FieldKind) -> Option<TypeId> {
        let (FieldKind::Data(ty) | FieldKind::Located(ty)) = owner else { return None };
        match self.program.types[ty] {
            Type::Ref { to, .. } | Type::Box(to) => self.held(FieldKind::Data(to)),
            _ => Some(ty),
        }
    }

    /// What the path at the end of `text` names. `self` is the unit type here.
    fn resolve(&self, text: &str, depth: u32) -> Option<FieldKind> {
        const LONGEST_PATH: u32 = 64;
        let (program, (rest, name)) = (self.program, split_name(text.trim_end()));
        let outer = |text| self.held(self.resolve(text, depth + 1)?);
        let is_named = |symbol| program.name(symbol) == name;
        if depth > LONGEST_PATH {
            return None;
        }
        if name.is_empty() {
            let mut open = 0;
            let mut balances = |character| {
                open += i32::from(character == ']') - i32::from(character == '[');
                open == 0
            };
            let start = rest
                .strip_suffix(']')
                .and(rest.char_indices().rev().find(|&(_, character)| balances(character)))?
                .0;
            let Type::Array { element, .. } = program.types[outer(&rest[..start])?] else {
                return None;
            };
            return Some(FieldKind::Data(element));
        }
        let ty = match without_access(rest).map(outer) {
            Some(Some(TypeId::UNIT)) => {
                return self
                    .class()?
                    .fields
                    .iter()
                    .find(|field| is_named(field.name))
                    .map(|field| field.kind);
            }
            Some(owner) => program.fields(owner?)?.iter().find(|field| is_named(field.name))?.ty,
            None if name == "self" => TypeId::UNIT,
            None => {
                let constant = || {
                    program
                        .constants
                        .values()
                        .find(|constant| is_named(constant.origin.name))
                        .map(|constant| constant.ty)
                };
                self.locals()
                    .filter(|local| is_named(local.name))
                    .last()
                    .map(|local| local.ty)
                    .or_else(constant)?
            }
        };
        Some(FieldKind::Data(ty))
    }

    fn members(&self, owner: FieldKind) -> Vec<Definition> {
        let program = self.program;
        let functions = |ids: &[FunctionId]| {
            ids.iter().map(|&id| symbols::function(program, id)).collect::<Vec<_>>()
        };
        match (owner, self.held(owner), self.class()) {
            (FieldKind::Access(Service::Interface(id)), ..) => {
                functions(&program.interfaces[id].procedures)
            }
            (_, Some(TypeId::UNIT), Some(class)) => class
                .fields
                .iter()
                .map(|field| symbols::class_field(program, field))
                .chain(functions(&class.members))
                .collect(),
            (_, Some(ty), _) if program.fields(ty).is_some() => {
                program.record(ty).map_or(Vec::new(), |record| symbols::parts(program, record))
            }
            _ => Vec::new(),
        }
    }
}
