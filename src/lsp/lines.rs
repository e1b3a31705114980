//! Offsets in a text, and the positions that the protocol gives them.
//!
//! A position counts UTF-16 units along a line, and a line ends with `\n`, `\r\n` or `\r`.

use std::sync::Arc;

use lsp_types::{Position, Range};

pub const BYTE_ORDER_MARK: char = '\u{FEFF}';

pub struct Lines {
    text: Arc<str>,
    starts: Vec<usize>,
    /// Whether the editor's text has a byte-order mark before `text`, which its positions count.
    follows_mark: bool,
}

impl Lines {
    pub fn new(text: Arc<str>, follows_mark: bool) -> Self {
        let bytes = text.as_bytes();
        let mut starts = vec![0];
        for (at, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || byte == b'\r' && bytes.get(at + 1) != Some(&b'\n') {
                starts.push(at + 1);
            }
        }
        Self { text, starts, follows_mark }
    }

    /// The units that the editor has on a line before the first of `text`.
    fn hidden_units(&self, line: usize) -> usize {
        usize::from(self.follows_mark && line == 0)
    }

    fn position(&self, offset: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let before = self.text[self.starts[line]..offset].trim_end_matches('\r');
        let units = self.hidden_units(line) + before.encode_utf16().count();
        Position::new(line as u32, units as u32)
    }

    pub fn range(&self, offsets: std::ops::Range<usize>) -> Range {
        Range::new(self.position(offsets.start), self.position(offsets.end))
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let Some(&start) = self.starts.get(line) else { return self.text.len() };
        let mut units = self.hidden_units(line);
        for (at, character) in self.text[start..].char_indices() {
            units += character.len_utf16();
            if matches!(character, '\n' | '\r') || units > position.character as usize {
                return start + at;
            }
        }
        self.text.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_end_counts_once() {
        let lines = Lines::new("a\r\n\u{1F600}b\rc\nd".into(), true);
        for (offset, line, character) in [(0, 0, 1), (1, 0, 2), (7, 1, 2), (9, 2, 0), (12, 3, 1)] {
            assert_eq!(lines.position(offset), Position::new(line, character));
            assert_eq!(lines.offset(Position::new(line, character)), offset);
        }
        assert_eq!(lines.offset(Position::new(0, 99)), 1);
        assert_eq!(lines.offset(Position::new(1, 1)), 3);
        assert_eq!(lines.offset(Position::new(u32::MAX, 0)), 12);
    }
}
