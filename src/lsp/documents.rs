//! The files that are open in the editor, whose text is then the editor's and not the disk's.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{TextDocumentContentChangeEvent, Uri};

use super::lines::Lines;
use super::uri;
use crate::input::{Edits, real_path};

pub struct Document {
    pub uri: Uri,
    /// The path as the editor spells it, which may lead through links.
    pub path: PathBuf,
    pub real: PathBuf,
    pub version: i32,
    /// The text is unknown after a malformed message, until the editor sends all of it again.
    pub text: Option<Arc<str>>,
}

impl Document {
    pub fn apply(&mut self, change: TextDocumentContentChangeEvent) {
        let Some(range) = change.range else {
            self.text = Some(change.text.into());
            return;
        };
        let Some(old) = self.text.take() else { return };
        let lines = Lines::new(old.clone(), false);
        let start = lines.offset(range.start);
        let end = lines.offset(range.end);
        if start <= end {
            self.text = Some([&old[..start], &change.text, &old[end..]].concat().into());
        }
    }
}

/// The document that was used last comes last. If links let one file be open under two names, the
/// text of that one is checked.
#[derive(Default)]
pub struct Documents(Vec<Document>);

impl Documents {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Document> {
        self.0.iter()
    }

    /// The documents of one file, with the one that was used last first.
    pub fn of_file(&self, real: &Path) -> impl Iterator<Item = &Document> {
        self.iter().rev().filter(move |document| document.real == real)
    }

    /// The document with this URI, which is opened with an unknown text if it is new.
    pub fn open(&mut self, uri: Uri) -> Option<&mut Document> {
        let path = uri::to_path(&uri)?;
        let text = self.close(&path).and_then(|document| document.text);
        self.0.push(Document { uri, real: real_path(&path), path, version: 0, text });
        self.0.last_mut()
    }

    pub fn close(&mut self, path: &Path) -> Option<Document> {
        let at = self.0.iter().position(|document| document.path == path)?;
        Some(self.0.remove(at))
    }

    pub fn mark_used(&mut self, path: &Path) {
        if let Some(document) = self.close(path) {
            self.0.push(document);
        }
    }

    /// Finds each document's file again, since a link may have been changed.
    pub fn follow_links(&mut self) {
        for document in &mut self.0 {
            document.real = real_path(&document.path);
        }
    }

    pub fn edits(&self) -> Edits {
        let mut edits = Edits::default();
        for document in self.iter() {
            if let Some(text) = &document.text {
                edits.insert(document.real.clone(), text.clone());
            }
        }
        edits
    }

    /// The editor's own name for a file, if it has one.
    pub fn uri(&self, real: &Path) -> Uri {
        match self.of_file(real).next() {
            Some(document) => document.uri.clone(),
            None => uri::from_path(real),
        }
    }
}
