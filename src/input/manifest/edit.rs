//! Adding to the text of a manifest, and leaving the rest as it was written.

use std::path::Path;

use terminac_base::source::SourceFile;
use terminac_base::{Diagnostics, SourceMap};

use super::{FILE_NAME, Manifest};
use crate::input::read_bytes;
use crate::input::yaml::{self, Entry, Kind};

const KEY: &str = "dependencies";
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The text that `edit` makes of a manifest, and what that text says. The caller checks that it
/// says what was meant, since YAML has more layouts than this module knows.
pub fn rewrite(
    path: &Path,
    sources: &mut SourceMap,
    edit: impl FnOnce(&SourceFile) -> Option<String>,
) -> Option<(String, Manifest)> {
    let whole = String::from_utf8(read_bytes(path).ok()?).ok()?;
    let text = whole.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&whole);
    let mark = &whole[..whole.len() - text.len()];
    let before = sources.add_settings(FILE_NAME, text);
    let edited = edit(sources.file(before))?;
    let after = sources.add_settings(FILE_NAME, edited.as_str());
    let manifest = Manifest::parse(sources.file(after), None, false, &mut Diagnostics::default())?;
    Some((format!("{mark}{edited}"), manifest))
}

/// The text with `entry` under `tests`.
pub fn add_test(file: &SourceFile, entry: &str) -> Option<String> {
    let top = yaml::parse(file).ok()?;
    let editor = Editor { file, text: &file.text };
    let Some(section) = top.get("tests") else {
        return Some(editor.append(None, &["tests:".to_owned(), format!("  {entry}")]));
    };
    editor
        .insert_in_brackets(section.value.span.start, '{', entry)
        .or_else(|| Some(editor.append(Some(section), &[entry.to_owned()])))
}

/// The text with `item` among the dependencies of the project, or of a test that is listed.
pub fn add_dependency(file: &SourceFile, test: Option<&str>, item: &str) -> Option<String> {
    let top = yaml::parse(file).ok()?;
    let owner = match test {
        Some(name) => Some(top.get("tests")?.value.get(name)?),
        None => None,
    };
    let map = owner.map_or(&top, |entry| &entry.value);
    let editor = Editor { file, text: &file.text };
    if let Some(section) = map.get(KEY) {
        return match &section.value.kind {
            Kind::List(_) | Kind::Empty => editor
                .insert_in_brackets(section.value.span.start, '[', item)
                .or_else(|| Some(editor.append(Some(section), &[format!("- {item}")]))),
            Kind::Map(_) | Kind::Text(_) | Kind::Skipped => None,
        };
    }
    editor
        .insert_in_brackets(map.span.start, '{', &format!("{KEY}: [{item}]"))
        .or_else(|| Some(editor.append(owner, &[format!("{KEY}:"), format!("  - {item}")])))
}

struct Editor<'e> {
    file: &'e SourceFile,
    text: &'e str,
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start_matches(' ').len()
}

impl Editor<'_> {
    /// Puts `item` first in the list or map at `start`, if that opens with `bracket`.
    fn insert_in_brackets(&self, start: u32, bracket: char, item: &str) -> Option<String> {
        let (before, rest) = self.text.split_at(self.file.local(start));
        let after = rest.strip_prefix(bracket)?;
        let space = if after.starts_with(' ') { " " } else { "" };
        let is_empty = after.trim_start().starts_with([']', '}']);
        let comma = if is_empty {
            ""
        } else if space.is_empty() {
            ", "
        } else {
            ","
        };
        Some(format!("{before}{bracket}{space}{item}{comma}{after}"))
    }

    /// Adds lines at the end of an entry's block, or else of the file.
    fn append(&self, entry: Option<&Entry>, lines: &[String]) -> String {
        let (end, indent) = entry.map_or((self.text.len(), 0), |entry| self.block_of(entry));
        let line_end = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        let mut text = self.text[..end].to_owned();
        if !text.ends_with('\n') {
            text += line_end;
        }
        for line in lines {
            text += &format!("{:indent$}{line}{line_end}", "");
        }
        text + &self.text[end..]
    }

    /// Where the lines under a key end, and how far they are indented.
    fn block_of(&self, entry: &Entry) -> (usize, usize) {
        let key = self.file.local(entry.key_span.start);
        let start = self.text[..key].rfind('\n').map_or(0, |at| at + 1);
        let mut lines = self.text[start..].split_inclusive('\n');
        let mut end = start + lines.next().map_or(0, str::len);
        let mut position = end;
        let mut indent = None;
        for line in lines {
            position += line.len();
            let content = line.trim();
            if content.is_empty() || content.starts_with('#') {
                continue;
            }
            // The dash of a list may stand right under its key.
            if indentation(line) + usize::from(content.starts_with("- ")) <= key - start {
                break;
            }
            indent.get_or_insert(indentation(line));
            end = position;
        }
        (end, indent.unwrap_or(key - start + 2))
    }
}
