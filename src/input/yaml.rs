//! A YAML file as a tree, with the place of each key and value in the file.

use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle};
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Span};

/// No setting is deeper, so whatever is deeper is skipped.
const DEEPEST: usize = 10;

/// Aliases of aliases can multiply a small file, so they may copy only this many nodes in all.
const MOST_COPIED: usize = 50_000;

#[derive(Clone)]
pub struct Node {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    /// A null, or an empty text.
    Empty,
    Text(String),
    Map(Vec<Entry>),
    List(Vec<Node>),
    /// A map or a list that is too deep or too large to be a setting.
    Skipped,
}

#[derive(Clone)]
pub struct Entry {
    /// It is empty if the key is not a text.
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

impl Node {
    /// The entry with this key, if the node is a map that has one.
    pub fn get(&self, key: &str) -> Option<&Entry> {
        let Kind::Map(entries) = &self.kind else { return None };
        entries.iter().find(|entry| entry.key == key)
    }

    /// Roughly how much memory a copy takes, in nodes.
    fn size(&self) -> usize {
        let of_text = |text: &str| text.len() / size_of::<Self>();
        1 + match &self.kind {
            Kind::Map(entries) => entries.iter().map(|it| of_text(&it.key) + it.value.size()).sum(),
            Kind::List(items) => items.iter().map(Self::size).sum(),
            Kind::Text(text) => of_text(text),
            Kind::Empty | Kind::Skipped => 0,
        }
    }
}

/// A map or a list that has not ended yet.
struct Open {
    node: Node,
    anchor: usize,
    /// The key that awaits its value.
    key: Option<(String, Span)>,
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    /// The outermost node of each document.
    documents: Vec<Node>,
    /// Each node that has an anchor, with its size.
    anchors: FxHashMap<usize, (Node, usize)>,
    copied: usize,
}

fn refuse(span: Span, message: &str) -> Box<Diagnostic> {
    Box::new(Diagnostic::new(Code::BadManifest, span, message))
}

fn not_yaml(file: &SourceFile, at: usize, reason: &str) -> Box<Diagnostic> {
    // Text that was pasted from a web page may have such a space, which the eye cannot find.
    if let Some(colon) = file.text[..at].find(":\u{a0}") {
        let space = file.span(colon + 1..colon + ":\u{a0}".len());
        return refuse(space, "this is a non-breaking space: retype it as an ordinary one");
    }
    refuse(file.span(at..at), &format!("this is not valid YAML: {reason}"))
}

/// Reads a file of settings. The node is a map, unless the file is empty.
pub fn parse(file: &SourceFile) -> Result<Node, Box<Diagnostic>> {
    let offsets: Vec<usize> = file.text.char_indices().map(|(offset, _)| offset).collect();
    let offset = |marker: &Marker| offsets.get(marker.index()).copied().unwrap_or(file.text.len());
    let mut builder = Builder::default();
    for event in Parser::new_from_str(&file.text) {
        let (event, place) =
            event.map_err(|error| not_yaml(file, offset(error.marker()), error.info()))?;
        let start = offset(&place.start);
        builder.take(event, file.span(start..offset(&place.end).max(start)));
    }
    let misplaced = |node: &Node| refuse(node.span, "expected a setting, written `key: value`");
    let mut documents = builder.documents.into_iter();
    let Some(first) = documents.next() else {
        return Ok(Node { span: file.span(0..0), kind: Kind::Empty });
    };
    if !matches!(first.kind, Kind::Map(_)) {
        return Err(misplaced(&first));
    }
    match documents.find(|later| matches!(later.kind, Kind::Map(_) | Kind::List(_))) {
        Some(later) => Err(misplaced(&later)),
        None => Ok(first),
    }
}

impl Builder {
    fn take(&mut self, event: Event<'_>, span: Span) {
        match event {
            Event::Scalar(text, style, anchor, tag) => {
                // Quotes, or the tag `!!str`, make an ordinary text of any word.
                let is_text =
                    style != ScalarStyle::Plain || tag.is_some_and(|it| it.suffix == "str");
                let is_null = !is_text && ["~", "null"].contains(&&*text);
                let is_empty = is_null || text.is_empty();
                let kind = if is_empty { Kind::Empty } else { Kind::Text(text.into_owned()) };
                self.add(Node { span, kind }, anchor);
            }
            Event::Alias(anchor) => {
                let kind = self.copy(anchor);
                self.add(Node { span, kind }, 0);
            }
            Event::MappingStart(anchor, ..) => self.begin(Kind::Map(Vec::new()), span, anchor),
            Event::SequenceStart(anchor, ..) => self.begin(Kind::List(Vec::new()), span, anchor),
            Event::MappingEnd | Event::SequenceEnd => {
                if let Some(ended) = self.open.pop() {
                    self.add(ended.node, ended.anchor);
                }
            }
            _ => {}
        }
    }

    fn begin(&mut self, kind: Kind, span: Span, anchor: usize) {
        let kind = if self.open.len() < DEEPEST { kind } else { Kind::Skipped };
        self.open.push(Open { node: Node { span, kind }, anchor, key: None });
    }

    fn copy(&mut self, anchor: usize) -> Kind {
        match self.anchors.get(&anchor) {
            Some((node, size)) if self.copied + size <= MOST_COPIED => {
                self.copied += size;
                node.kind.clone()
            }
            _ => Kind::Skipped,
        }
    }

    /// The anchor is 0 if the node has none.
    fn add(&mut self, node: Node, anchor: usize) {
        if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), node.size()));
        }
        let Some(parent) = self.open.last_mut() else { return self.documents.push(node) };
        match (&mut parent.node.kind, parent.key.take()) {
            (Kind::List(items), _) => items.push(node),
            (Kind::Map(entries), Some((key, key_span))) => {
                entries.push(Entry { key, key_span, value: node });
            }
            (Kind::Map(_), None) => {
                let key = if let Kind::Text(text) = node.kind { text } else { String::new() };
                parent.key = Some((key, node.span));
            }
            (Kind::Empty | Kind::Text(_) | Kind::Skipped, _) => {}
        }
    }
}

/// Writes a text so that YAML reads it back as that text, even inside braces.
pub fn spell(text: &str) -> String {
    let is_plain = text.contains('/')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c))
        && !text.starts_with(['-', ':'])
        && !text.ends_with(':');
    if is_plain { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}
