//! Listing what a module imports, without parsing the rest of it.

use std::ops::Range;

use logos::Logos;

use super::token::Kind;

/// The path of each import at the top of a text, with its place in the text.
pub fn imports(text: &str) -> Vec<(String, Range<usize>)> {
    let is_blank = |kind| matches!(kind, Ok(Kind::BlockComment | Kind::UnusualSpace));
    let mut tokens = Kind::lexer(text).spanned().filter(|&(kind, _)| !is_blank(kind));
    let mut found = Vec::new();
    while let Some((Ok(Kind::Import), _)) = tokens.next() {
        let mut segments = Vec::new();
        while let Some((_, segment)) = tokens.next() {
            segments.push(segment);
            if !matches!(tokens.next(), Some((Ok(Kind::Dot), _))) {
                break;
            }
        }
        if let (Some(first), Some(last)) = (segments.first(), segments.last()) {
            let names: Vec<&str> = segments.iter().map(|segment| &text[segment.clone()]).collect();
            found.push((names.join("."), first.start..last.end));
        }
    }
    found
}
