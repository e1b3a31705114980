//! The text of a program, and places in it.

use std::borrow::Cow;
use std::sync::Arc;

/// The largest source file, and the most source text in one program. Spans are 32 bits wide.
pub const MAX_FILE_BYTES: usize = 64 << 20;
pub const MAX_PROGRAM_BYTES: usize = 1 << 30;

/// A range of bytes. All files share one offset space, so a span also identifies its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Self {
        Self { start, end }
    }

    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { start: self.start, end: last.end.max(self.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn last_byte(self) -> Self {
        Self { start: self.end.saturating_sub(1).max(self.start), end: self.end }
    }
}

/// A line number that keeps counting from one file to the next, so that one small number places a
/// trap. In the first file it is the line number itself. Zero means unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(u32);

impl FileId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub struct SourceFile {
    /// The path as it is shown to the user.
    pub path: String,
    pub text: Arc<str>,
    /// The offset of the first byte in the space that spans use.
    pub start: u32,
    /// How many lines the earlier files hold.
    pub lines_before: u32,
    line_starts: Vec<u32>,
}

impl SourceFile {
    /// The line that holds `offset`, counted from 1.
    pub fn line(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset - self.start) as u32
    }

    /// The line and the column in characters, both counted from 1.
    pub fn line_and_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line(offset);
        let before = &self.text[self.line_start(line)..self.local(offset)];
        (line, before.chars().count() as u32 + 1)
    }

    /// Where a line starts in `text`. A line past the last starts at the end of the text.
    pub fn line_start(&self, line: u32) -> usize {
        self.line_starts.get(line as usize - 1).map_or(self.text.len(), |&start| start as usize)
    }

    /// The index into `text` of a span offset.
    pub fn local(&self, offset: u32) -> usize {
        self.text.floor_char_boundary((offset - self.start) as usize)
    }

    pub fn span(&self, range: std::ops::Range<usize>) -> Span {
        Span::new(self.start + range.start as u32, self.start + range.end as u32)
    }
}

#[derive(Debug, Default)]
pub struct SourceMap {
    files: Vec<SourceFile>,
    lines: u32,
}

impl SourceMap {
    pub fn add(&mut self, path: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        let id = self.add_settings(path, text);
        self.lines += self.file(id).line_starts.len() as u32;
        id
    }

    /// Adds a file that has no code, so that its lines do not count towards a [`Position`].
    pub fn add_settings(&mut self, path: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        let text: Arc<str> = text.into();
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let lines_before = self.lines;
        let start = self.total_bytes() as u32;
        self.files.push(SourceFile { path: path.into(), text, start, lines_before, line_starts });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn total_bytes(&self) -> usize {
        // The extra byte keeps the end of one file apart from the start of the next.
        self.files.last().map_or(0, |last| last.start as usize + last.text.len() + 1)
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.index()]
    }

    pub fn file_of(&self, span: Span) -> &SourceFile {
        &self.files[self.files.partition_point(|file| file.start <= span.start) - 1]
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file_of(span);
        &file.text[file.local(span.start)..file.local(span.end)]
    }

    pub fn position(&self, span: Span) -> Position {
        let file = self.file_of(span);
        Position(file.lines_before + file.line(span.start))
    }
}

/// Decodes a file as editors save it: UTF-8, or UTF-16 with a byte-order mark. Bytes that are not
/// valid become U+FFFD, which is harmless in a comment and which the lexer refuses anywhere else.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed),
    };
    // With carriage returns alone, the first comment would run to the end of the file.
    if text.contains('\n') { text } else { text.replace('\r', "\n").into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_across_files_and_columns_count_characters() {
        let mut sources = SourceMap::default();
        sources.add("a", "one\ntwo\n");
        let second = sources.add("b", "x\né = 1");
        let span = sources.file(second).span(5..6);
        assert_eq!(sources.text(span), "=");
        assert_eq!(sources.file_of(span).line_and_column(span.start), (2, 3));
        assert_eq!(sources.position(span), Position(5));
    }

    #[test]
    fn byte_order_marks_select_the_encoding() {
        assert_eq!(decode(b"\xEF\xBB\xBFab"), "ab");
        assert_eq!(decode(b"\xFF\xFEa\0\xE9\0"), "aé");
        assert_eq!(decode(b"\xFE\xFF\0a\0\xE9"), "aé");
        assert_eq!(decode(b"a\xE9"), "a\u{FFFD}");
    }
}
