//! Renaming, which is either complete and keeps each program's meaning, or is refused.

use std::path::Path;

use lsp_server::ErrorCode;
use lsp_types::{
    DocumentChanges, OneOf, OptionalVersionedTextDocumentIdentifier, RenameParams,
    TextDocumentEdit, TextEdit, WorkspaceEdit,
};
use terminac_base::Span;
use terminac_hir::{ClassKind, Emitter, Function, FunctionKind, InstanceId, InstanceKind, Program};

use super::analysis::{Analysis, File};
use super::client::Client;
use super::documents::Documents;
use super::editable::{Editable, known_text};
use super::mentions::Mentions;
use super::survey::Survey;
use super::symbols::is_name_character;
use super::workspace::{Workspace, enclosing_project};
use super::{Answer, error, refusal, uri};
use crate::input::packages::vendor;
use crate::input::{Edits, Language, real_path};

struct Renaming<'r> {
    survey: &'r Survey,
    mentions: Mentions<'r>,
    old: &'r str,
    new: &'r str,
}

pub fn rename(
    workspace: &Workspace,
    client: &Client,
    params: &RenameParams,
) -> Answer<WorkspaceEdit> {
    let place = &params.text_document_position;
    let path = uri::to_path(&place.text_document.uri)
        .filter(|path| Language::of(path) == Some(Language::Termina))
        .ok_or_else(|| refusal("only the names in a .fin file can be renamed"))?;
    check_spelling(&params.new_name)?;
    let real = real_path(&path);
    // The position is only of use if the editor and the server agree on this file's lines.
    Editable::new(&real, workspace.documents.of_file(&real).next(), client)?;

    let survey = Survey::around(&path, workspace);
    require_no_gap(&survey, survey.home.as_deref())?;
    let unreadable = || refusal(format!("`{}` cannot be checked", path.display()));
    let origin = survey.find(&real).ok_or_else(unreadable)?;
    require_no_errors(origin)?;
    let cursor = origin.file(&real).ok_or_else(unreadable)?.cursor(place.position);
    let (name, definition) = origin
        .name_at(cursor)
        .ok_or_else(|| refusal("there is no name here that the program defines"))?;

    let sound: Vec<&Analysis> = survey.programs.iter().filter(|it| !it.has_errors()).collect();
    let renaming = Renaming {
        survey: &survey,
        mentions: Mentions::find(origin, definition, &sound),
        old: origin.sources.text(name),
        new: &params.new_name,
    };
    renaming.check_is_users_own()?;
    check_is_not_extern(&origin.program, definition)?;
    renaming.check_documents(&workspace.documents)?;
    if !origin.program.locals.values().any(|local| local.span == definition) {
        renaming.check_nothing_is_hidden()?;
    }
    renaming.check_meaning()?;
    renaming.workspace_edit(&workspace.documents, client)
}

/// Checking the renamed programs finds the other keywords, and every clash.
fn check_spelling(name: &str) -> Answer<()> {
    let starts_well = name.starts_with(|first: char| !first.is_numeric());
    if !starts_well || !name.chars().all(is_name_character) {
        return Err(refusal(format!("`{name}` is not a name")));
    }
    if ["self", "mut"].contains(&name) {
        return Err(refusal(format!("`{name}` is a keyword")));
    }
    Ok(())
}

/// Whether a file is in the folder where some project keeps its copies of packages.
fn is_under_vendor(file: &Path) -> bool {
    let is_vendor = |folder: &Path| {
        folder.ends_with(vendor::FOLDER) && folder.with_file_name("termina.yaml").is_file()
    };
    file.ancestors().any(is_vendor)
}

fn check_is_not_extern(program: &Program, definition: Span) -> Answer<()> {
    let is_defined_here = |function: &&Function| function.origin.span == definition;
    if let Some(function) = program.functions.values().find(is_defined_here)
        && let FunctionKind::Extern { .. } = function.kind
    {
        let name = program.name(function.origin.name);
        return Err(refusal(format!("`{name}` is written in C, which would keep the old name")));
    }
    Ok(())
}

fn require_no_gap(survey: &Survey, project: Option<&Path>) -> Answer<()> {
    match project.and_then(|project| survey.gap(project)) {
        Some(gap) => Err(refusal(format!("some uses might be missed: {gap}"))),
        None => Ok(()),
    }
}

fn require_no_errors(program: &Analysis) -> Answer<()> {
    match program.first_error() {
        Some(first) => Err(refusal(format!("an error might hide some uses: {first}"))),
        None => Ok(()),
    }
}

impl Renaming<'_> {
    /// Every mention has to be in a file that the user writes, and to be spelt as the old name.
    fn check_is_users_own(&self) -> Answer<()> {
        let is_spelt_out = self
            .mentions
            .iter()
            .all(|mention| mention.file.text[mention.file.offsets(mention.span)] == *self.old);
        if self.mentions.is_built_in || !is_spelt_out {
            return Err(refusal(format!("`{}` is built in", self.old)));
        }
        if self.mentions.by_file.keys().any(|real| is_under_vendor(real)) {
            let message =
                format!("`{}` is written under `vendor`, which must not change", self.old);
            return Err(refusal(message));
        }
        Ok(())
    }

    fn is_edited(&self, file: &File) -> bool {
        self.mentions.by_file.contains_key(&*file.real)
    }

    fn affects(&self, program: &Analysis) -> bool {
        program.files().iter().any(|file| self.is_edited(file))
    }

    /// The programs that might use the name. One of the same project may only lack an import.
    fn related_programs(&self) -> impl Iterator<Item = &Analysis> {
        let home = self.survey.home.as_deref();
        self.survey.programs.iter().filter(move |program| {
            self.affects(program) || home.is_some() && program.root.project() == home
        })
    }

    /// Each open file that matters must have one text, and the server must know it.
    fn check_documents(&self, documents: &Documents) -> Answer<()> {
        for document in documents.iter() {
            if !self.related_programs().any(|program| program.file(&document.real).is_some()) {
                continue;
            }
            known_text(document)?;
            let mut same_file = documents.of_file(&document.real);
            if let Some(other) = same_file.find(|other| other.path != document.path) {
                return Err(refusal(format!(
                    "`{}` is also open as `{}`: close one of them first",
                    document.path.display(),
                    other.path.display()
                )));
            }
        }
        Ok(())
    }

    /// A file that is only in programs with errors may hold uses that were never resolved. Its
    /// text is searched and not its tokens, since the error may be a comment that never ends.
    fn check_nothing_is_hidden(&self) -> Answer<()> {
        let might_hide_a_use = |file: &File| {
            let mut words = file.text.split(|character| !is_name_character(character));
            words.any(|word| word == self.old)
                && self.survey.find(&file.real).is_none_or(Analysis::has_errors)
        };
        for real in self.mentions.by_file.keys() {
            require_no_gap(self.survey, enclosing_project(real).as_deref())?;
        }
        for program in self.related_programs() {
            if program.has_errors() && program.files().iter().any(might_hide_a_use) {
                require_no_errors(program)?;
            }
        }
        Ok(())
    }

    /// The editor's texts, as they will be after the rename.
    fn renamed_texts(&self) -> Edits {
        let mut edits = self.survey.edits.clone();
        for (&real, mentions) in &self.mentions.by_file {
            let Some(first) = mentions.values().next() else { continue };
            let mut text = first.file.text.to_string();
            for &start in mentions.keys().rev() {
                text.replace_range(start..start + self.old.len(), self.new);
            }
            edits.insert(real.to_path_buf(), text.into());
        }
        edits
    }

    /// Checks each program again with the new name.
    fn check_meaning(&self) -> Answer<()> {
        let edits = self.renamed_texts();
        let refuse = |effect: &str| Err(refusal(format!("the name `{}` would {effect}", self.new)));
        for before in self.survey.programs.iter().filter(|program| self.affects(program)) {
            self.check_same_texts(before)?;
            let after = Analysis::new(before.root.clone(), &edits).map_err(refusal)?;
            if after.diagnostics.errors() > before.diagnostics.errors() {
                return refuse(&format!(
                    "be an error: {}",
                    after.first_error().unwrap_or_default()
                ));
            }
            if before.has_errors() {
                continue;
            }
            if !self.keeps_references(before, &after) {
                return refuse("change what another use of that name refers to");
            }
            if order_by_name(&before.program) != order_by_name(&after.program) {
                return refuse(
                    "change the order of events: timers fire, and tasks of one priority start, \
                     in the order of their names",
                );
            }
        }
        Ok(())
    }

    /// Each program read the files for itself, so one may have been written in between.
    fn check_same_texts(&self, program: &Analysis) -> Answer<()> {
        for file in program.files() {
            self.check_same_text(&file.real, &file.text)?;
        }
        Ok(())
    }

    fn check_same_text(&self, real: &Path, text: &str) -> Answer<()> {
        let Some(mentions) = self.mentions.by_file.get(real) else { return Ok(()) };
        if mentions.values().any(|mention| *mention.file.text != *text) {
            let message = format!("`{}` has just changed: try again", real.display());
            return Err(error(ErrorCode::ContentModified, message));
        }
        Ok(())
    }

    /// Whether every use still has its old definition. A program may take a built-in name such as
    /// `assert` for itself, so a new name can capture other uses without any error.
    fn keeps_references(&self, before: &Analysis, after: &Analysis) -> bool {
        let renamed = self.mentions.spans_in(before);
        let moved = |span: Span| {
            let earlier = renamed.partition_point(|other| other.start < span.start);
            span.start as usize + earlier * self.new.len() - earlier * self.old.len()
        };
        let expected = before.program.references.iter().map(|it| (moved(it.0), moved(it.1)));
        let found = after.program.references.iter();
        expected.eq(found.map(|it| (it.0.start as usize, it.1.start as usize)))
    }

    fn workspace_edit(&self, documents: &Documents, client: &Client) -> Answer<WorkspaceEdit> {
        let mut files = Vec::new();
        for (&real, mentions) in &self.mentions.by_file {
            let document = documents.of_file(real).next();
            let editable = Editable::new(real, document, client)?;
            self.check_same_text(real, &editable.text)?;
            let edit = |&start: &usize| {
                let range = editable.lines.range(start..start + self.old.len());
                TextEdit::new(range, self.new.to_owned())
            };
            let version = document.map(|document| document.version);
            let edits: Vec<TextEdit> = mentions.keys().map(edit).collect();
            files.push((documents.uri(real), version, edits));
        }
        if !client.checks_versions {
            let changes = files.into_iter().map(|(uri, _, edits)| (uri, edits));
            return Ok(WorkspaceEdit::new(changes.collect()));
        }
        let versioned = files.into_iter().map(|(uri, version, edits)| TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
            edits: edits.into_iter().map(OneOf::Left).collect(),
        });
        let document_changes = Some(DocumentChanges::Edits(versioned.collect()));
        Ok(WorkspaceEdit { document_changes, ..WorkspaceEdit::default() })
    }
}

/// The instances whose names decide which goes first: the timers, then the tasks by priority.
fn order_by_name(program: &Program) -> Vec<InstanceId> {
    let mut ranked = Vec::new();
    for (id, instance) in program.instances.iter() {
        let priority = match &instance.kind {
            InstanceKind::Emitter(Emitter::Timer { .. }) => None,
            InstanceKind::Object(task) if program.class_kind(id) == Some(ClassKind::Task) => {
                Some(task.priority)
            }
            _ => continue,
        };
        ranked.push((priority, program.name(instance.origin.name), id));
    }
    ranked.sort();
    ranked.into_iter().map(|(.., id)| id).collect()
}
