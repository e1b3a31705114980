//! The values of number, character and string tokens.

use terminac_base::{Code, Diagnostic, Diagnostics, Scalar, Span};

pub enum NumberToken {
    /// A huge value saturates far above every integer type, so the range check refuses it.
    Integer {
        value: i128,
        hexadecimal: bool,
    },
    Float,
}

pub fn number(text: &str, span: Span) -> Result<NumberToken, Box<Diagnostic>> {
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&text[2..], 16),
        _ => (text, 10),
    };
    if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix)) {
        let value = i128::from_str_radix(digits, radix).unwrap_or(i128::MAX);
        return Ok(NumberToken::Integer { value, hexadecimal: radix == 16 });
    }
    if text.parse::<f64>().is_ok() {
        return Ok(NumberToken::Float);
    }
    let error = Diagnostic::new(Code::MalformedLiteral, span, format!("`{text}` is not a number"));
    Err(Box::new(error.maybe_help(respell(text))))
}

/// How to write in Termina a number that is spelled as in C or Rust.
fn respell(text: &str) -> Option<String> {
    let plain = text.replace('_', "");
    for (prefix, radix, name) in [("0b", 2, "binary"), ("0o", 8, "octal")] {
        if let Some(digits) = plain.strip_prefix(prefix)
            && let Ok(value) = u64::from_str_radix(digits, radix)
        {
            return Some(format!("there are no {name} literals: write `{value:#X}`"));
        }
    }
    for ty in Scalar::ALL {
        if let Some(digits) = plain.strip_suffix(ty.name()) {
            return Some(format!("a literal's type follows a colon: `{digits} : {ty}`"));
        }
    }
    let suffixes = if plain.contains('.') { "uUlLfF" } else { "uUlL" };
    let bare = plain.trim_end_matches(|letter| suffixes.contains(letter));
    if bare == text {
        return None;
    }
    Some(format!("numbers take no separators or suffixes: write `{bare}`"))
}

/// The names of the first ASCII characters, in the order of their codes.
const CONTROL_NAMES: [&str; 33] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US", "SP",
];

/// The escapes of one letter or sign, each with its code.
const SHORT_ESCAPES: [(char, u8); 10] = [
    ('a', 0x07),
    ('b', 0x08),
    ('f', 0x0C),
    ('n', b'\n'),
    ('r', b'\r'),
    ('t', b'\t'),
    ('v', 0x0B),
    ('\\', b'\\'),
    ('\'', b'\''),
    ('"', b'"'),
];

/// One character or escape of a literal.
struct Piece {
    /// The code that it stands for. `\&` and a gap stand for no character.
    code: Option<u32>,
    /// Its length in the source, in bytes.
    len: usize,
}

/// Reads the escape that `text` starts with, from its backslash on.
fn escape(text: &str, in_string: bool) -> Option<Piece> {
    let rest = &text[1..];
    let first = rest.chars().next()?;
    if let Some(&(_, code)) = SHORT_ESCAPES.iter().find(|&&(letter, _)| letter == first) {
        return Some(Piece { code: Some(code.into()), len: 2 });
    }
    if in_string && first.is_whitespace() {
        let after = rest.trim_start().strip_prefix('\\')?;
        return Some(Piece { code: None, len: text.len() - after.len() });
    }
    match first {
        '0'..='9' => numeric_escape(text, 1, 10),
        'x' => numeric_escape(text, 2, 16),
        'o' => numeric_escape(text, 2, 8),
        '^' => match rest[1..].chars().next()? {
            key @ '@'..='_' => Some(Piece { code: Some(u32::from(key) - 64), len: 3 }),
            _ => None,
        },
        '&' if in_string => Some(Piece { code: None, len: 2 }),
        _ => named_escape(rest),
    }
}

/// Reads an escape whose digits start `prefix` bytes into `text`. It takes every digit there is.
fn numeric_escape(text: &str, prefix: usize, radix: u32) -> Option<Piece> {
    let digits = text[prefix..].chars().take_while(|digit| digit.is_digit(radix)).count();
    if digits == 0 {
        return None;
    }
    let len = prefix + digits;
    let code = u32::from_str_radix(&text[prefix..len], radix).unwrap_or(u32::MAX);
    Some(Piece { code: Some(code), len })
}

/// Reads an escape such as `\ESC`. `rest` starts after the backslash.
fn named_escape(rest: &str) -> Option<Piece> {
    // `SOH` comes before `SO` in the table, so the longer name wins.
    let mut names = (0..).zip(CONTROL_NAMES).chain([(127, "DEL")]);
    let (code, name) = names.find(|(_, name)| rest.starts_with(name))?;
    Some(Piece { code: Some(code), len: 1 + name.len() })
}

/// Reads the character or escape that `text` starts with, at the offset `start`. Its code fits in
/// a byte.
fn piece(text: &str, start: u32, in_string: bool) -> Result<Piece, Box<Diagnostic>> {
    let malformed = |len: usize, message: &str, help: &str| {
        let span = Span::new(start, start + len as u32);
        Box::new(Diagnostic::new(Code::MalformedLiteral, span, message).help(help))
    };
    let first = text.chars().next().unwrap_or_default();
    let piece = match first {
        '\\' => escape(text, in_string).ok_or_else(|| {
            let help = r"use `\n`, `\t`, `\\`, a code such as `\x1B`, or a name such as `\ESC`";
            malformed(2, "unknown escape", help)
        })?,
        '\t' | '\r' => {
            return Err(malformed(1, "a tab or line break must be escaped", r"write `\t` or `\r`"));
        }
        _ => Piece { code: Some(first.into()), len: first.len_utf8() },
    };
    if piece.code.is_some_and(|code| code > u8::MAX.into()) {
        let help = if first == '\\' {
            r"an escape takes every digit after it; in a string, end it early with `\&`"
        } else {
            "a `char` is a code from 0 to 255; write the bytes of other text as escapes, \
             like `\\xE2\\x82\\xAC`"
        };
        return Err(malformed(piece.len, "this character does not fit in one byte", help));
    }
    Ok(piece)
}

/// Warns of an escape such as `\012`, which C would read as octal.
fn decimal_escape(digits: &str, code: u32, span: Span) -> Diagnostic {
    Diagnostic::new(Code::DecimalEscape, span, "this escape is decimal, not octal")
        .label(format!("the character with code {code}"))
        .help(format!("write `\\o{digits}` for octal, or `\\{code}` for decimal"))
}

/// The bytes of a string or character token, which still has its quotes. A malformed token is
/// reported, and gives `None`.
pub fn bytes(token: &str, span: Span, diagnostics: &mut Diagnostics) -> Option<Vec<u8>> {
    let in_string = token.starts_with('"');
    let mut rest = &token[1..token.len() - 1];
    let mut start = span.start + 1;
    let mut bytes = Vec::with_capacity(rest.len());
    while !rest.is_empty() {
        let Piece { code, len } = match piece(rest, start, in_string) {
            Ok(piece) => piece,
            Err(error) => {
                diagnostics.push(*error);
                return None;
            }
        };
        let end = start + len as u32;
        if let Some(code) = code {
            if let [b'\\', b'0', b'0'..=b'9', ..] = rest.as_bytes() {
                diagnostics.push(decimal_escape(&rest[1..len], code, Span::new(start, end)));
            }
            bytes.push(code as u8);
        }
        rest = &rest[len..];
        start = end;
    }
    if !in_string && bytes.len() != 1 {
        let message = "a character literal holds exactly one character";
        let error = Diagnostic::new(Code::MalformedLiteral, span, message);
        diagnostics.push(error.help("a string takes double quotes"));
        return None;
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(token: &str) -> Option<Vec<u8>> {
        bytes(token, Span::default(), &mut Diagnostics::default())
    }

    #[test]
    fn every_form_of_escape() {
        let token = "\"\\65\\x41\\o101\\SOH\\SO\\&H\\^A\\DEL\\  \n \\é\\a\"";
        assert_eq!(read(token).unwrap(), b"AAA\x01\x0EH\x01\x7F\xE9\x07");
    }

    #[test]
    fn malformed_literals_are_refused() {
        for token in [r#""\x41B""#, r#""\e""#, "\"\t\"", "\"€\"", "''", "'ab'", r"'\&'", r#""\x""#]
        {
            assert_eq!(read(token), None, "{token}");
        }
    }
}
