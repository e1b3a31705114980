//! Answers to an editor's questions about one file.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};
use terminac_base::source::SourceFile;
use terminac_base::{Diagnostics, Span};
use terminac_frontend::termina;

use super::analysis::{self, Analysis};
use super::symbols::{self, Definition, Kind};
use super::{Server, completion};

struct Question<'q> {
    server: &'q Server,
    analysis: &'q Analysis,
    file: &'q SourceFile,
    params: &'q Value,
}

impl Server {
    /// Nothing for a method that it does not know.
    pub(super) fn answer(&self, method: &str, params: &Value) -> Option<Result<Value, String>> {
        let answer: fn(&Question<'_>) -> Option<Result<Value, String>> =
            match method.strip_prefix("textDocument/")? {
                "definition" => |question| question.location(question.definition()?).map(Ok),
                "references" => |question| question.references().map(Ok),
                "hover" => |question| question.hover().map(Ok),
                "completion" => |question| {
                    Some(Ok(completion::complete(
                        &question.analysis.program,
                        question.file,
                        question.offset()?,
                    )))
                },
                "documentSymbol" => |question| Some(Ok(question.outline())),
                "formatting" => |question| question.formatting().map(Ok),
                "rename" => |question| question.rename(),
                _ => return None,
            };
        let asked = || {
            let path = analysis::path_of(params["textDocument"]["uri"].as_str()?)?;
            let analysis = self.analysis_of(&path)?;
            answer(&Question { server: self, analysis, file: analysis.file(&path)?, params })
        };
        Some(asked().unwrap_or(Ok(Value::Null)))
    }
}

impl Question<'_> {
    fn offset(&self) -> Option<u32> {
        analysis::offset(self.file, &self.params["position"])
    }

    fn location(&self, span: Span) -> Option<Value> {
        self.analysis.location(span, &|path: &Path| self.server.uri(path))
    }

    fn whole(&self) -> Span {
        self.file.span(0..self.file.text.len())
    }

    /// Where the name at the cursor is defined.
    fn definition(&self) -> Option<Span> {
        let (program, offset) = (&self.analysis.program, self.offset()?);
        let is_here =
            |span: Span| span.start < span.end && span.contains(Span::new(offset, offset));
        let used = program
            .references
            .iter()
            .find(|&&(name, _)| is_here(name))
            .map(|&(_, definition)| definition);
        used.or_else(|| {
            symbols::all(program).into_iter().map(|found| found.span).find(|&span| is_here(span))
        })
    }

    fn mentions(&self, with_definitions: bool) -> Option<Vec<Span>> {
        let definitions = symbols::namesakes(&self.analysis.program, self.definition()?);
        let uses = self
            .analysis
            .program
            .references
            .iter()
            .filter(|(_, definition)| definitions.contains(definition));
        let mut spans: Vec<Span> = uses
            .map(|&(name, _)| name)
            .chain(definitions.iter().copied().filter(|_| with_definitions))
            .collect();
        spans.sort_unstable();
        spans.dedup();
        Some(spans)
    }

    fn references(&self) -> Option<Value> {
        let spans = self.mentions(self.params["context"]["includeDeclaration"] == true)?;
        Some(spans.into_iter().filter_map(|span| self.location(span)).collect())
    }

    fn hover(&self) -> Option<Value> {
        let span = self.definition()?;
        let Definition { detail, comment, .. } =
            symbols::all(&self.analysis.program).into_iter().find(|found| found.span == span)?;
        // HIR has no ik types, so for ik the declaration is quoted.
        let (language, declaration) = match self.analysis.sources.file_of(span) {
            file if file.path.ends_with(".ik") => {
                ("ik", file.text[file.line_start(file.line(span.start))..].lines().next()?.trim())
            }
            _ => ("termina", &*detail),
        };
        Some(
            json!({ "contents": { "kind": "markdown", "value": format!("```{language}\n{declaration}\n```\n{}", comment.unwrap_or_default()) } }),
        )
    }

    fn outline(&self) -> Value {
        let mut found = symbols::all(&self.analysis.program);
        found.retain(|found| {
            found.kind != Kind::Variable
                && found.span.start < found.span.end
                && self.whole().contains(found.span)
        });
        found.sort_by_key(|found| found.span);
        let symbol = |found: &Definition| json!({ "name": found.name, "kind": found.kind.numbers().0, "location": self.location(found.span) });
        found.iter().map(symbol).collect()
    }

    fn formatting(&self) -> Option<Value> {
        let text = termina::format(
            Some(self.file).filter(|file| file.path.ends_with(".fin"))?,
            &mut Diagnostics::default(),
        )?;
        Some(json!([{ "range": self.analysis.range(self.whole()), "newText": text }]))
    }

    /// The renamed program is checked first, so that a clash or a reserved word is refused.
    fn rename(&self) -> Option<Result<Value, String>> {
        let (analysis, name) = (self.analysis, self.params["newName"].as_str()?);
        if !self.file.path.ends_with(".fin") || analysis.diagnostics.errors() > 0 {
            return Some(Err(
                "only Termina that has no errors can be renamed, since some uses might be missed"
                    .to_owned(),
            ));
        }
        if name.is_empty()
            || !name.chars().all(|character| character.is_alphanumeric() || character == '_')
        {
            return Some(Err(format!("`{name}` is not a name")));
        }
        let mut by_file: BTreeMap<&Path, Vec<Span>> = BTreeMap::new();
        for span in self.mentions(true)? {
            let Some(path) = analysis.path(span) else {
                return Some(Err("this name is built in".to_owned()));
            };
            by_file.entry(path).or_default().push(span);
        }
        let (mut edits, mut changes) = (self.server.edits.clone(), json!({}));
        for (path, spans) in by_file {
            let file = analysis.file(path)?;
            let mut text = file.text.to_string();
            spans.iter().rev().for_each(|span| {
                text.replace_range(file.local(span.start)..file.local(span.end), name)
            });
            edits.set(path, Some(&text));
            changes[self.server.uri(path)] = spans
                .iter()
                .map(|&span| json!({ "range": analysis.range(span), "newText": name }))
                .collect();
        }
        let renamed = Analysis::new(&analysis.root, &edits)?.diagnostics;
        Some(
            match renamed
                .sorted()
                .into_iter()
                .find(|found| found.severity() == terminac_base::Severity::Error)
            {
                Some(error) => Err(format!("that would be an error: {}", error.message)),
                None => Ok(json!({ "changes": changes })),
            },
        )
    }
}
