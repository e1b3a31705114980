//! A YAML file as a flat list of settings, each with its place in the file.

use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Marker, Parser};
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Span};

pub struct Setting {
    /// The keys from the top of the file down to this one.
    pub path: Vec<String>,
    pub key_span: Span,
    /// Nothing for a map or a list.
    pub value: Option<String>,
    pub value_span: Span,
}

/// No setting is deeper, so whatever is deeper is skipped.
const DEEPEST: usize = 3;

pub fn settings(file: &SourceFile) -> Result<Vec<Setting>, Box<Diagnostic>> {
    let offsets: Vec<usize> = file.text.char_indices().map(|(offset, _)| offset).collect();
    let offset = |marker: &Marker| offsets.get(marker.index()).copied().unwrap_or(file.text.len());
    let refuse =
        |span: Span, message: &str| Box::new(Diagnostic::new(Code::BadManifest, span, message));
    let (mut settings, mut anchors) = (Vec::new(), FxHashMap::default());
    // The maps that are open, the key that awaits a value, and the depth within what is being skipped.
    let (mut path, mut key, mut skipping): (Option<Vec<String>>, Option<(String, Span)>, usize) =
        (None, None, 0);
    for event in Parser::new_from_str(&file.text) {
        let (event, place) = event.map_err(|error| {
            refuse(
                file.span(offset(error.marker())..offset(error.marker())),
                &format!("this is not valid YAML: {}", error.info()),
            )
        })?;
        let span = file.span(offset(&place.start)..offset(&place.end).max(offset(&place.start)));
        let opens = matches!(event, Event::MappingStart(..) | Event::SequenceStart(..));
        let value = match &event {
            Event::Scalar(text, _, anchor, _) => {
                anchors.insert(*anchor, text.to_string());
                Some(text.to_string())
            }
            Event::Alias(anchor) => anchors.get(anchor).cloned(),
            Event::MappingEnd | Event::SequenceEnd if skipping > 0 => {
                skipping -= 1;
                continue;
            }
            Event::MappingEnd => {
                path.as_mut().and_then(Vec::pop);
                continue;
            }
            _ if opens => None,
            _ => continue,
        };
        match (&mut path, key.take(), value) {
            _ if skipping > 0 => skipping += usize::from(opens),
            (None, ..) if matches!(event, Event::MappingStart(..)) => path = Some(Vec::new()),
            (Some(_), None, Some(name)) => key = Some((name, span)),
            (Some(open), Some((name, key_span)), value) => {
                settings.push(Setting {
                    path: [&open[..], std::slice::from_ref(&name)].concat(),
                    key_span,
                    value,
                    value_span: span,
                });
                match event {
                    Event::MappingStart(..) if open.len() + 1 < DEEPEST => open.push(name),
                    _ => skipping += usize::from(opens),
                }
            }
            _ => return Err(refuse(span, "expected a setting, written `key: value`")),
        }
    }
    Ok(settings)
}
