//! What can be typed next. The line is usually broken, so it is read as text, backwards.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionParams, CompletionResponse, Documentation,
};
use terminac_base::Span;
use terminac_hir::*;

use super::analysis::File;
use super::navigation;
use super::symbols::{self, Definition, Kind, is_name_character};
use super::vocabulary;
use super::workspace::Workspace;

/// A path with more steps than this gets no completions, which bounds the recursion.
const LONGEST_PATH: u32 = 64;

struct Cursor<'c> {
    program: &'c Program,
    /// The span from the start of the file to the cursor.
    before: Span,
}

pub fn complete(workspace: &Workspace, params: &CompletionParams) -> Option<CompletionResponse> {
    let place = &params.text_document_position;
    let (analysis, file) = navigation::locate(workspace, &place.text_document)?;
    let offset = file.lines().offset(place.position);
    let cursor = Cursor { program: &analysis.program, before: file.span(0..offset) };
    let (text, _) = split_name(&file.text[..offset]);
    let items = if let Some(owner) = text.strip_suffix("::") {
        items(cursor.variants(split_name(owner).1))
    } else if let Some(owner) = without_access(text) {
        cursor.after_access(owner)
    } else {
        with_vocabulary(items(cursor.names_in_scope()), analysis.is_test)
    };
    Some(CompletionResponse::Array(items))
}

/// The signature of the built-in operation whose name is at `offset`, if one is.
pub fn operation_at(program: &Program, file: &File, offset: usize) -> Option<String> {
    let (text, _) = split_name(&file.text[..offset]);
    let name = file.text[text.len()..].split(|it| !is_name_character(it)).next()?;
    let cursor = Cursor { program, before: file.span(0..offset) };
    let port = cursor.resolve(without_access(text)?, 0)?;
    let opening = format!("{name}(");
    vocabulary::operations(program, port).into_iter().find(|found| found.starts_with(&opening))
}

/// Splits `text` before the name that it ends with.
fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(is_name_character).len())
}

/// `text` without the `->` or `.` that it ends with.
fn without_access(text: &str) -> Option<&str> {
    text.strip_suffix("->").or(text.strip_suffix('.').filter(|rest| !rest.ends_with('.')))
}

/// `text` without the index in brackets that it ends with.
fn without_index(text: &str) -> Option<&str> {
    let inside = text.strip_suffix(']')?;
    let mut depth = 0;
    for (at, character) in inside.char_indices().rev() {
        match character {
            '[' if depth == 0 => return Some(&inside[..at]),
            '[' => depth -= 1,
            ']' => depth += 1,
            _ => {}
        }
    }
    None
}

fn items(definitions: Vec<Definition>) -> Vec<CompletionItem> {
    let item = |found: Definition| CompletionItem {
        label: found.name,
        kind: Some(found.kind.of_completion()),
        detail: Some(found.detail),
        documentation: found.comment.map(|comment| Documentation::String(comment.into())),
        ..CompletionItem::default()
    };
    definitions.into_iter().map(item).collect()
}

/// Adds the keywords and built-in names, but for those that the program has taken for itself.
fn with_vocabulary(mut found: Vec<CompletionItem>, is_test: bool) -> Vec<CompletionItem> {
    let mut groups = vec![
        (vocabulary::KEYWORDS, CompletionItemKind::KEYWORD),
        (vocabulary::TYPES, CompletionItemKind::CLASS),
    ];
    if is_test {
        groups.push((vocabulary::TEST_KEYWORDS, CompletionItemKind::KEYWORD));
        groups.push((vocabulary::TEST_TYPES, CompletionItemKind::CLASS));
        groups.push((vocabulary::TEST_INSTANCES, Kind::Instance.of_completion()));
    }
    for (words, kind) in groups {
        for word in words.split(' ') {
            if found.iter().all(|item| item.label != word) {
                let label = word.to_owned();
                found.push(CompletionItem { label, kind: Some(kind), ..CompletionItem::default() });
            }
        }
    }
    found
}

impl Cursor<'_> {
    fn variants(&self, owner: &str) -> Vec<Definition> {
        let program = self.program;
        let record = program.records.values().find(|it| program.name(it.origin.name) == owner);
        record.map_or(Vec::new(), |record| symbols::parts(program, record))
    }

    /// What can follow a `.` or `->` after the path at the end of `text`.
    fn after_access(&self, text: &str) -> Vec<CompletionItem> {
        let Some(owner) = self.resolve(text, 0) else { return Vec::new() };
        let mut found = items(self.members(owner));
        for signature in vocabulary::operations(self.program, owner) {
            found.push(CompletionItem {
                label: signature.chars().take_while(|&it| is_name_character(it)).collect(),
                kind: Some(Kind::Method.of_completion()),
                detail: Some(signature),
                ..CompletionItem::default()
            });
        }
        found
    }

    fn names_in_scope(&self) -> Vec<Definition> {
        let is_item = |found: &Definition| {
            !matches!(found.kind, Kind::Field | Kind::Variant | Kind::Method | Kind::Variable)
        };
        let locals = self.locals().map(|local| symbols::local(self.program, local));
        locals.chain(symbols::all(self.program).into_iter().filter(is_item)).collect()
    }

    /// The locals declared so far in the function that the cursor is in.
    fn locals(&self) -> impl Iterator<Item = &Local> {
        let names = self.program.functions.values().map(|function| function.origin.span);
        let latest = names.filter(|&name| self.before.contains(name)).max();
        let body = Span::new(latest.map_or(self.before.end, |name| name.end), self.before.end);
        self.program.locals.values().filter(move |local| body.contains(local.span))
    }

    /// The last class that starts before the cursor.
    fn class(&self) -> Option<&Class> {
        let earlier =
            self.program.classes.values().filter(|it| self.before.contains(it.origin.span));
        earlier.max_by_key(|class| class.origin.span)
    }

    /// The type behind any references and boxes.
    fn held(&self, owner: FieldKind) -> Option<TypeId> {
        let (FieldKind::Data(ty) | FieldKind::Located(ty)) = owner else { return None };
        match self.program.types[ty] {
            Type::Ref { to, .. } | Type::Box(to) => self.held(FieldKind::Data(to)),
            _ => Some(ty),
        }
    }

    /// What the path at the end of `text` names. The unit type stands for that of `self`.
    fn resolve(&self, text: &str, depth: u32) -> Option<FieldKind> {
        if depth > LONGEST_PATH {
            return None;
        }
        let type_of = |path| self.held(self.resolve(path, depth + 1)?);
        let (rest, name) = split_name(text.trim_end());
        if name.is_empty() {
            let array = type_of(without_index(rest)?)?;
            let Type::Array { element, .. } = self.program.types[array] else { return None };
            return Some(FieldKind::Data(element));
        }
        match without_access(rest) {
            Some(owner) => self.field(type_of(owner)?, name),
            None => self.variable(name).map(FieldKind::Data),
        }
    }

    fn field(&self, owner: TypeId, name: &str) -> Option<FieldKind> {
        let is_named = |symbol| self.program.name(symbol) == name;
        if owner == TypeId::UNIT {
            return Some(self.class()?.fields.iter().find(|field| is_named(field.name))?.kind);
        }
        let field = self.program.fields(owner)?.iter().find(|field| is_named(field.name))?;
        Some(FieldKind::Data(field.ty))
    }

    /// The type of `self`, a local or a constant.
    fn variable(&self, name: &str) -> Option<TypeId> {
        let is_named = |symbol| self.program.name(symbol) == name;
        if name == "self" {
            return Some(TypeId::UNIT);
        }
        if let Some(local) = self.locals().filter(|local| is_named(local.name)).last() {
            return Some(local.ty);
        }
        Some(self.program.constants.values().find(|constant| is_named(constant.origin.name))?.ty)
    }

    fn members(&self, owner: FieldKind) -> Vec<Definition> {
        let program = self.program;
        let function = |&id: &FunctionId| symbols::function(program, id);
        if let FieldKind::Access(Service::Interface(id)) = owner {
            return program.interfaces[id].procedures.iter().map(function).collect();
        }
        let Some(ty) = self.held(owner) else { return Vec::new() };
        if ty == TypeId::UNIT
            && let Some(class) = self.class()
        {
            let fields = class.fields.iter().map(|field| symbols::class_field(program, field));
            return fields.chain(class.members.iter().map(function)).collect();
        }
        match program.record(ty) {
            Some(record) if program.fields(ty).is_some() => symbols::parts(program, record),
            _ => Vec::new(),
        }
    }
}
