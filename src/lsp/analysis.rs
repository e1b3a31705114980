//! One checked program, and its places as an editor names them.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use terminac_base::source::SourceFile;
use terminac_base::{Diagnostic, Diagnostics, Severity, SourceMap, Span};
use terminac_hir::Program;

use crate::cli::Common;
use crate::input::{Contents, Edits, Input, Intent, real_path};

pub fn path_of(uri: &str) -> Option<PathBuf> {
    Some(real_path(Path::new(
        &*percent_decode_str(uri.strip_prefix("file://")?).decode_utf8().ok()?,
    )))
}

pub fn uri_of(path: &Path) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'_').remove(b'-').remove(b'~');
    format!("file://{}", utf8_percent_encode(&path.to_string_lossy(), ESCAPED))
}

pub struct Analysis {
    pub root: PathBuf,
    pub program: Program,
    pub sources: SourceMap,
    pub diagnostics: Diagnostics,
    /// The real path of each file that has one, by the offset at which it starts.
    paths: Vec<(u32, PathBuf)>,
}

impl Analysis {
    pub fn new(root: &Path, edits: &Edits) -> Option<Self> {
        let options = Common { path: Some(root.to_path_buf()), ..Common::default() };
        let (input, diagnostics) = Input::read(&options, Intent::Compile, edits).ok()?;
        let (base, Contents::Checked(program), sources) = input.into_parts() else { return None };
        let written = sources.files().iter().filter(|file| !file.path.starts_with('<'));
        let paths = written.map(|file| (file.start, real_path(&base.join(&file.path)))).collect();
        Some(Self { root: root.to_path_buf(), program: *program, sources, diagnostics, paths })
    }

    pub fn file(&self, path: &Path) -> Option<&SourceFile> {
        let &(start, _) = self.paths.iter().find(|(_, other)| other == path)?;
        Some(self.sources.file_of(Span::new(start, start)))
    }

    /// Nothing for what is built in.
    pub fn path(&self, span: Span) -> Option<&Path> {
        let start = self.sources.file_of(span).start;
        self.paths.iter().find(|&&(other, _)| other == start).map(|(_, path)| &**path)
    }

    pub fn range(&self, span: Span) -> Value {
        let file = self.sources.file_of(span);
        let position = |offset: u32| {
            let line = file.line(offset);
            json!({ "line": line - 1, "character": file.text[file.line_start(line)..file.local(offset)].encode_utf16().count() })
        };
        json!({ "start": position(span.start), "end": position(span.end) })
    }

    pub fn location(&self, span: Span, uri: &dyn Fn(&Path) -> String) -> Option<Value> {
        Some(json!({ "uri": uri(self.path(span)?), "range": self.range(span) }))
    }

    pub fn diagnostics(&self, uri: &dyn Fn(&Path) -> String) -> Vec<(PathBuf, Value)> {
        let convert = |diagnostic: &Diagnostic| {
            let Diagnostic { code, message, primary, related, help } = diagnostic;
            let related = related.iter().filter_map(|label| {
                Some(json!({ "location": self.location(label.span, uri)?, "message": label.message }))
            });
            let converted = json!({
                "range": self.range(primary.span),
                "severity": if diagnostic.severity() == Severity::Error { 1 } else { 2 },
                "code": code.as_str(),
                "source": "terminac",
                "message": help.as_ref().map_or(message.clone(), |help| format!("{message}\nhelp: {help}")),
                "relatedInformation": related.collect::<Vec<_>>(),
            });
            Some((self.path(primary.span)?.to_path_buf(), converted))
        };
        self.diagnostics.sorted().into_iter().filter_map(convert).collect()
    }
}

/// The offset of an editor's position, which counts UTF-16 units.
pub fn offset(file: &SourceFile, position: &Value) -> Option<u32> {
    let start = file.line_start(u32::try_from(position["line"].as_u64()?).ok()?.checked_add(1)?);
    let mut units = position["character"].as_u64()?;
    let fits = |character: &char| {
        *character != '\n'
            && units.checked_sub(character.len_utf16() as u64).map(|left| units = left).is_some()
    };
    Some(
        file.start
            + (start
                + file.text[start..].chars().take_while(fits).map(char::len_utf8).sum::<usize>())
                as u32,
    )
}
