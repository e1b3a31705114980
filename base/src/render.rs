//! Diagnostics as text for people, and as JSON for tools.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use crate::diagnostic::Label;
use crate::source::SourceFile;
use crate::{Diagnostic, Severity, SourceMap, Span};

/// Labels further apart than this many lines get excerpts of their own.
const NEARBY_LINES: u32 = 40;

/// Renders a diagnostic with its source excerpt, as rustc does.
pub fn human(diagnostic: &Diagnostic, sources: &SourceMap, colour: bool) -> String {
    let level = match diagnostic.severity() {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mut group =
        Group::with_title(level.primary_title(&diagnostic.message).id(diagnostic.code.as_str()));

    let primary = diagnostic.primary.span;
    let file = sources.file_of(primary);
    let (near, far): (Vec<&Label>, Vec<&Label>) = diagnostic.related.iter().partition(|label| {
        std::ptr::eq(sources.file_of(label.span), file)
            && file.line(label.span.start).abs_diff(file.line(primary.start)) <= NEARBY_LINES
    });
    let mut labels = vec![(AnnotationKind::Primary, &diagnostic.primary)];
    labels.extend(near.into_iter().map(|label| (AnnotationKind::Context, label)));
    group = group.element(excerpt(file, &labels));
    for label in far {
        let file = sources.file_of(label.span);
        group = group.element(excerpt(file, &[(AnnotationKind::Context, label)]));
    }
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(help));
    }
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group])
}

/// Cuts out just the lines that the labels touch, so that the cost does not grow with the file.
fn excerpt<'a>(
    file: &'a SourceFile,
    labels: &[(AnnotationKind, &'a Label)],
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let first = labels.iter().map(|(_, label)| file.line(label.span.start)).min().unwrap_or(1);
    let last = labels.iter().map(|(_, label)| file.line(label.span.end)).max().unwrap_or(first);
    let offset = file.line_start(first);
    let annotations = labels.iter().map(|(kind, label)| {
        let range = file.local(label.span.start) - offset..file.local(label.span.end) - offset;
        let annotation = kind.span(range);
        if label.message.is_empty() { annotation } else { annotation.label(label.message.as_str()) }
    });
    Snippet::source(&file.text[offset..file.line_start(last + 1)])
        .line_start(first as usize)
        .path(file.path.as_str())
        .annotations(annotations)
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: u32,
    column: u32,
    end_line: u32,
    end_column: u32,
}

#[derive(Serialize)]
struct Related<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    message: &'a str,
}

#[derive(Serialize)]
struct Report<'a> {
    severity: &'static str,
    code: &'static str,
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    label: &'a str,
    related: Vec<Related<'a>>,
    help: Option<&'a str>,
}

/// Renders a diagnostic as one line of JSON.
pub fn json(diagnostic: &Diagnostic, sources: &SourceMap) -> String {
    let place = |span: Span| {
        let file = sources.file_of(span);
        let (line, column) = file.line_and_column(span.start);
        let (end_line, end_column) = file.line_and_column(span.end);
        Place { file: &file.path, line, column, end_line, end_column }
    };
    let mut related = Vec::new();
    for label in &diagnostic.related {
        related.push(Related { place: place(label.span), message: &label.message });
    }
    let report = Report {
        severity: match diagnostic.severity() {
            Severity::Error => "error",
            Severity::Warning => "warning",
        },
        code: diagnostic.code.as_str(),
        message: &diagnostic.message,
        place: place(diagnostic.primary.span),
        label: &diagnostic.primary.message,
        related,
        help: diagnostic.help.as_deref(),
    };
    serde_json::to_string(&report).expect("strings and numbers always serialise")
}
