//! The text to which the editor will apply an edit, when the server can be sure of it.

use std::path::Path;
use std::sync::Arc;

use terminac_base::source;

use super::client::Client;
use super::documents::Document;
use super::lines::{BYTE_ORDER_MARK, Lines};
use super::{Answer, refusal};
use crate::input::read_bytes;

pub struct Editable {
    /// The text as the compiler sees it: with no byte-order mark, and with line feeds.
    pub text: Arc<str>,
    /// Whether the editor's text has carriage returns in place of those line feeds.
    pub has_only_returns: bool,
    pub lines: Lines,
}

impl Editable {
    /// Takes the text of `document` if the file is open, and otherwise reads the file now.
    pub fn new(path: &Path, document: Option<&Document>, client: &Client) -> Answer<Self> {
        let refuse = |problem: &str| refusal(format!("`{}` {problem}", path.display()));
        let written = match document {
            Some(document) => known_text(document)?,
            None => read_closed(path).map_err(|problem| refuse(&problem))?.into(),
        };
        let has_bare_return = written.matches('\r').count() > written.matches("\r\n").count();
        // The compiler lets a comment run on past such a return, and some editors end it there.
        if has_bare_return && written.contains('\n') {
            return Err(refuse("has a carriage return that ends no line: remove it first"));
        }
        if has_bare_return && client.needs_line_feeds {
            return Err(refuse(
                "ends its lines with carriage returns alone, which this editor does not count: \
                 change them to line feeds first",
            ));
        }
        let text: Arc<str> = source::decode(written.as_bytes()).into();
        let lines = Lines::new(text.clone(), written.starts_with(BYTE_ORDER_MARK));
        Ok(Self { text, has_only_returns: has_bare_return, lines })
    }
}

pub fn known_text(document: &Document) -> Answer<Arc<str>> {
    document.text.clone().ok_or_else(|| {
        refusal(format!(
            "a message about `{}` was malformed, so its text is not known: open it again",
            document.path.display()
        ))
    })
}

/// Reads a file as an editor will load it, which is without any byte-order mark.
fn read_closed(path: &Path) -> Result<String, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    if path.metadata().map_err(unreadable)?.permissions().readonly() {
        return Err("is read-only".to_owned());
    }
    let bytes = read_bytes(path).map_err(unreadable)?;
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, []) = rest.as_chunks() else { return None };
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<u16>>()).ok()
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => str::from_utf8(rest).ok().map(str::to_owned),
    };
    // An editor would guess at the encoding, and could then miscount or lose the other bytes.
    text.ok_or_else(|| "is not UTF-8: open it in the editor, or save it as UTF-8, first".to_owned())
}
