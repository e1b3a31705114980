//! Answers that change nothing: definitions, references, hovers and outlines.

use lsp_types::*;
use terminac_base::Span;

use super::analysis::{Analysis, File};
use super::mentions::Mentions;
use super::survey::Survey;
use super::symbols::{self, Definition, Kind};
use super::workspace::Workspace;
use super::{completion, uri};
use crate::input::{Language, real_path};

/// A document's file, and a program that includes it.
pub fn locate<'w>(
    workspace: &'w Workspace,
    document: &TextDocumentIdentifier,
) -> Option<(&'w Analysis, &'w File)> {
    workspace.find(&real_path(&uri::to_path(&document.uri)?))
}

/// Where the name at a position is defined.
fn definition_at<'w>(
    workspace: &'w Workspace,
    place: &TextDocumentPositionParams,
) -> Option<(&'w Analysis, Span)> {
    let (analysis, file) = locate(workspace, &place.text_document)?;
    let (_, definition) = analysis.name_at(file.cursor(place.position))?;
    Some((analysis, definition))
}

pub fn definition(
    workspace: &Workspace,
    params: &GotoDefinitionParams,
) -> Option<GotoDefinitionResponse> {
    let (analysis, span) = definition_at(workspace, &params.text_document_position_params)?;
    analysis.location(span, &workspace.documents).map(GotoDefinitionResponse::Scalar)
}

pub fn references(workspace: &Workspace, params: &ReferenceParams) -> Option<Vec<Location>> {
    let place = &params.text_document_position;
    let (origin, definition) = definition_at(workspace, place)?;
    let path = uri::to_path(&place.text_document.uri)?;
    let mut others = Vec::new();
    if Language::of(&path) == Some(Language::Termina) {
        others = Survey::around(&path, workspace).programs;
    }
    let mentions = Mentions::find(origin, definition, &others.iter().collect::<Vec<_>>());
    let wanted =
        mentions.iter().filter(|it| params.context.include_declaration || !it.is_definition);
    let locations = wanted
        .map(|it| Location::new(workspace.documents.uri(&it.file.real), it.file.range(it.span)));
    Some(locations.collect())
}

pub fn hover(workspace: &Workspace, params: &HoverParams) -> Option<Hover> {
    let place = &params.text_document_position_params;
    let value = describe_name(workspace, place).or_else(|| describe_operation(workspace, place))?;
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
    Some(Hover { contents, range: None })
}

fn describe_operation(workspace: &Workspace, place: &TextDocumentPositionParams) -> Option<String> {
    let (analysis, file) = locate(workspace, &place.text_document)?;
    let offset = file.lines().offset(place.position);
    let signature = completion::operation_at(&analysis.program, file, offset)?;
    Some(format!("```termina\n{signature}\n```"))
}

fn describe_name(workspace: &Workspace, place: &TextDocumentPositionParams) -> Option<String> {
    let (analysis, span) = definition_at(workspace, place)?;
    let Definition { detail, comment, .. } =
        symbols::all(&analysis.program).into_iter().find(|found| found.span == span)?;
    let source = analysis.sources.file_of(span);
    let code = if Language::of(&source.path) == Some(Language::Ik) {
        // HIR has no ik types, so the line of the declaration is quoted.
        let line = source.text[source.line_start(source.line(span.start))..].lines().next()?;
        format!("```ik\n{}\n```", line.trim())
    } else {
        format!("```termina\n{detail}\n```")
    };
    Some(format!("{code}\n{}", comment.unwrap_or_default()))
}

pub fn outline(
    workspace: &Workspace,
    params: &DocumentSymbolParams,
) -> Option<DocumentSymbolResponse> {
    let (analysis, file) = locate(workspace, &params.text_document)?;
    let mut found = symbols::all(&analysis.program);
    found.retain(|found| {
        let is_written_here =
            found.span.start < found.span.end && file.whole().contains(found.span);
        is_written_here && found.kind != Kind::Variable
    });
    found.sort_by_key(|found| found.span);
    #[expect(deprecated, reason = "the field `deprecated` has no default, so it must be named")]
    let symbol = |found: Definition| SymbolInformation {
        name: found.name,
        kind: found.kind.of_symbol(),
        location: Location::new(params.text_document.uri.clone(), file.range(found.span)),
        tags: None,
        deprecated: None,
        container_name: None,
    };
    Some(DocumentSymbolResponse::Flat(found.into_iter().map(symbol).collect()))
}
