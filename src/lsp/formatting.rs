//! Formatting a whole document.

use lsp_types::{DocumentFormattingParams, TextEdit};
use terminac_base::{Diagnostics, Severity, SourceMap};
use terminac_frontend::termina;

use super::client::Client;
use super::documents::Documents;
use super::editable::Editable;
use super::{Answer, refusal, uri};
use crate::input::{Language, real_path};

pub fn format(
    documents: &Documents,
    client: &Client,
    params: &DocumentFormattingParams,
) -> Answer<Option<Vec<TextEdit>>> {
    let Some(path) = uri::to_path(&params.text_document.uri) else { return Ok(None) };
    if Language::of(&path) != Some(Language::Termina) {
        return Ok(None);
    }
    let document = documents.iter().find(|document| document.path == path);
    if document.is_none() && documents.of_file(&real_path(&path)).next().is_some() {
        return Err(refusal(format!("`{}` is open under another name", path.display())));
    }
    let editable = Editable::new(&path, document, client)?;
    let mut formatted = standard_form(&editable)?;
    if formatted == *editable.text {
        return Ok(Some(Vec::new()));
    }
    if editable.has_only_returns {
        formatted = formatted.replace('\n', "\r");
    }
    Ok(Some(vec![TextEdit::new(editable.lines.range(0..editable.text.len()), formatted)]))
}

fn standard_form(editable: &Editable) -> Answer<String> {
    let mut sources = SourceMap::default();
    let mut diagnostics = Diagnostics::default();
    let id = sources.add("", editable.text.clone());
    let file = sources.file(id);
    termina::format(file, &mut diagnostics).ok_or_else(|| {
        let sorted = diagnostics.sorted();
        let first = sorted.iter().find(|found| found.severity() == Severity::Error);
        let line = first.map_or(1, |error| file.line(error.primary.span.start));
        refusal(format!("line {line} has a syntax error, so the file cannot be formatted"))
    })
}
