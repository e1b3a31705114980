//! A YAML file as a flat list of settings, each with its place in the file.

use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle};
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Span};

pub struct Setting {
    /// The keys from the top of the file down to this one.
    pub path: Vec<String>,
    pub key_span: Span,
    /// A map, a list, a null and an empty text have no value.
    pub value: Option<String>,
    pub value_span: Span,
}

/// No setting is deeper, so whatever is deeper is skipped.
const DEEPEST: usize = 3;

#[derive(Clone)]
enum Node {
    Scalar {
        text: String,
        has_value: bool,
    },
    /// The start of a map.
    Map,
    /// The start of a list.
    List,
    /// An alias of a map or a list.
    Alias,
}

#[derive(Default)]
struct Flattener {
    settings: Vec<Setting>,
    /// The keys of the maps that are open, once the outermost map has begun.
    path: Option<Vec<String>>,
    /// The key that awaits its value.
    key: Option<(String, Span)>,
    /// How many maps and lists are open within what is being skipped.
    skipping: usize,
}

fn refuse(span: Span, message: &str) -> Box<Diagnostic> {
    Box::new(Diagnostic::new(Code::BadManifest, span, message))
}

pub fn settings(file: &SourceFile) -> Result<Vec<Setting>, Box<Diagnostic>> {
    let offsets: Vec<usize> = file.text.char_indices().map(|(offset, _)| offset).collect();
    let offset = |marker: &Marker| offsets.get(marker.index()).copied().unwrap_or(file.text.len());
    let mut anchors = FxHashMap::default();
    let mut flattener = Flattener::default();
    for event in Parser::new_from_str(&file.text) {
        let (event, place) = event.map_err(|error| {
            let at = offset(error.marker());
            refuse(file.span(at..at), &format!("this is not valid YAML: {}", error.info()))
        })?;
        let node = match event {
            Event::Scalar(text, style, anchor, tag) => {
                // Quotes, or the tag `!!str`, make an ordinary text of any word.
                let is_text =
                    style != ScalarStyle::Plain || tag.is_some_and(|it| it.suffix == "str");
                let is_null = !is_text && ["~", "null"].contains(&&*text);
                let has_value = !is_null && !text.is_empty();
                let node = Node::Scalar { text: text.into_owned(), has_value };
                anchors.insert(anchor, node.clone());
                node
            }
            Event::Alias(anchor) => anchors.get(&anchor).cloned().unwrap_or(Node::Alias),
            Event::MappingStart(..) => Node::Map,
            Event::SequenceStart(..) => Node::List,
            Event::MappingEnd | Event::SequenceEnd => {
                flattener.close();
                continue;
            }
            _ => continue,
        };
        let start = offset(&place.start);
        flattener.add(node, file.span(start..offset(&place.end).max(start)))?;
    }
    Ok(flattener.settings)
}

impl Flattener {
    fn add(&mut self, node: Node, span: Span) -> Result<(), Box<Diagnostic>> {
        if self.skipping > 0 {
            self.skipping += usize::from(matches!(node, Node::Map | Node::List));
            return Ok(());
        }
        match (&mut self.path, self.key.take(), node) {
            (None, _, Node::Map) => self.path = Some(Vec::new()),
            (Some(_), None, Node::Scalar { text, .. }) => self.key = Some((text, span)),
            (Some(open), Some((key, key_span)), node) => {
                let path = [&open[..], std::slice::from_ref(&key)].concat();
                let mut value = None;
                match node {
                    Node::Scalar { text, has_value: true } => value = Some(text),
                    Node::Map if path.len() < DEEPEST => open.push(key),
                    Node::Map | Node::List => self.skipping = 1,
                    Node::Scalar { .. } | Node::Alias => {}
                }
                self.settings.push(Setting { path, key_span, value, value_span: span });
            }
            _ => return Err(refuse(span, "expected a setting, written `key: value`")),
        }
        Ok(())
    }

    /// Ends the innermost map or list.
    fn close(&mut self) {
        if self.skipping > 0 {
            self.skipping -= 1;
        } else if let Some(open) = &mut self.path {
            open.pop();
        }
    }
}
