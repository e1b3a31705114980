//! The comment that documents an item.

/// Picks out the comment that ends on the line above an item, from the blanks and comments before
/// it, and strips its markers. `starts_file` says that no token comes before `gap`.
pub fn attached(gap: &str, starts_file: bool) -> Option<Box<str>> {
    let mut lines: Vec<&str> = Vec::new();
    let mut rest = gap;
    loop {
        let next = rest.trim_start();
        let breaks = rest[..rest.len() - next.len()].matches('\n').count();
        if breaks > 1 {
            lines.clear();
        }
        // A comment on the line of the previous token belongs to that token.
        let trailing = !starts_file && !gap[..gap.len() - next.len()].contains('\n');
        let (body, after) = match next.split_at_checked(2) {
            Some(("//", text)) => text.split_at(text.find('\n').unwrap_or(text.len())),
            Some(("/*", text)) => text.split_once("*/")?,
            _ => break,
        };
        if !trailing {
            lines.extend(body.lines().map(undecorated));
        }
        rest = after;
    }
    let text = lines.join("\n");
    let text = text.trim();
    if text.is_empty() { None } else { Some(text.into()) }
}

/// Strips the stars and slashes that decorate a line of a comment.
fn undecorated(line: &str) -> &str {
    line.trim().trim_start_matches(['/', '*', '!']).trim_end_matches('*').trim()
}

#[cfg(test)]
mod tests {
    use super::attached;

    #[test]
    fn only_the_comment_directly_above_counts() {
        assert_eq!(attached(" // old\n// one\n// two\n", false).as_deref(), Some("one\ntwo"));
        assert_eq!(attached("// file\n\n/**\n * doc\n */\n", true).as_deref(), Some("doc"));
        assert_eq!(attached("// file\n\n", true), None);
    }
}
