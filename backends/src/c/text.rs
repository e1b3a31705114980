//! String literals, comments and blank lines. Whatever a program's text holds, it stays text in C.

/// Escapes the bytes of a literal that stands between two of `quote`.
pub fn escaped(bytes: &[u8], quote: u8) -> String {
    let mut text = String::with_capacity(bytes.len());
    for (at, &byte) in bytes.iter().enumerate() {
        if byte == quote || byte == b'\\' {
            text.push('\\');
        }
        match byte {
            b'\n' => text += "\\n",
            b'\r' => text += "\\r",
            b'\t' => text += "\\t",
            0 if at + 1 == bytes.len() => text += "\\0",
            // Two question marks in a row could start a trigraph.
            b'?' if at > 0 && bytes[at - 1] == b'?' => text += "\\?",
            b' '..=b'~' => text.push(byte as char),
            // An octal escape ends after three digits, so a digit that follows it stays a digit.
            _ => text += &format!("\\{byte:03o}"),
        }
    }
    text
}

pub fn string(bytes: &[u8]) -> String {
    format!("\"{}\"", escaped(bytes, b'"'))
}

/// A block comment that holds any text harmlessly.
pub fn comment(text: &str) -> String {
    let is_printable = |c: char| c == '\n' || c.is_ascii_graphic() || c.is_alphanumeric();
    let mut safe = String::with_capacity(text.len());
    safe.extend(text.chars().map(|c| if is_printable(c) { c } else { ' ' }));
    // `??` is listed twice because one replacement leaves `? ??` of `???`.
    for (risky, apart) in [("*/", "* /"), ("/*", "/ *"), ("??", "? ?"), ("??", "? ?")] {
        if safe.contains(risky) {
            safe = safe.replace(risky, apart);
        }
    }
    // A backslash at the end of a line would join it to the next.
    let lines: Vec<&str> = safe.lines().map(|line| line.trim_end_matches(['\\', ' '])).collect();
    if let [only] = lines[..] {
        return format!("/* {only} */\n");
    }
    let mut block = "/*\n".to_owned();
    for line in lines {
        let margin = if line.is_empty() { " *" } else { " * " };
        block.extend([margin, line, "\n"]);
    }
    block + " */\n"
}

/// The comment for an item, or nothing if the source has none.
pub fn documentation(text: Option<&str>) -> String {
    text.map(comment).unwrap_or_default()
}

/// Ends a run of one-line items with a blank line.
pub fn spaced(text: String) -> String {
    if text.is_empty() || text.ends_with("\n\n") { text } else { text + "\n" }
}

/// Joins the parameters of a function. In C, an empty list would leave them unspecified.
pub fn parameter_list(params: &[String]) -> String {
    if params.is_empty() { "void".to_owned() } else { params.join(", ") }
}
