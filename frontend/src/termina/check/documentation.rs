//! Choosing between the comment above an item and a `///<` or `/**<` comment after it.

use crate::termina::comments;

/// The text that documents an item, given the blanks and comments `before` and `after` it.
/// `starts_file` says that no token comes before the item.
pub fn of_item(before: &str, after: &str, starts_file: bool) -> Option<Box<str>> {
    // The trailing comments at the start of `before` document the previous item.
    let (_, before) = split_trailing(before);
    let above = comments::attached(before, starts_file);
    let (mut lines, _) = split_trailing(after);
    if lines.is_empty() {
        return above;
    }
    if let Some(above) = &above {
        lines.insert(0, above);
    }
    let text = lines.join("\n");
    let text = text.trim();
    if text.is_empty() { None } else { Some(text.into()) }
}

/// Returns the lines of the trailing comments that start a gap, and the rest of the gap.
fn split_trailing(mut gap: &str) -> (Vec<&str>, &str) {
    let mut lines = Vec::new();
    loop {
        let next = gap.trim_ascii_start();
        if let Some(text) = next.strip_prefix("///<") {
            let (line, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
            lines.push(line.trim());
            gap = rest;
        } else if let Some(text) = next.strip_prefix("/**<")
            && let Some((body, rest)) = text.split_once("*/")
        {
            lines.extend(body.lines().map(|line| line.trim().trim_start_matches('*').trim()));
            gap = rest;
        } else {
            return (lines, gap);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::of_item;

    fn text(before: &str, after: &str) -> Option<String> {
        of_item(before, after, false).map(String::from)
    }

    #[test]
    fn markers_are_stripped() {
        assert_eq!(text("\n/// One.\n/// Two.\n", "\n").unwrap(), "One.\nTwo.");
        assert_eq!(text("\n/**\n * One.\n */\n", "\n").unwrap(), "One.");
        assert_eq!(text("\n", " ///< One.\n   ///< Two.\n").unwrap(), "One.\nTwo.");
        assert_eq!(text("\n/// One.\n", " /**< Two.\n * Three. */").unwrap(), "One.\nTwo.\nThree.");
    }

    #[test]
    fn a_trailing_comment_never_documents_the_next_item() {
        assert_eq!(text(" ///< Old.\n   ///< Older.\n", "\n"), None);
        assert_eq!(text("\n/**< Old. */\n/// New.\n", "\n/// Next.\n").unwrap(), "New.");
    }
}
