//! The values of number, character and string tokens.

use terminac_base::{Code, Diagnostic, Diagnostics, Scalar, Span};

pub enum NumberToken {
    /// Saturates far above every integer type, where the range check refuses it.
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
        if let Some(value) =
            plain.strip_prefix(prefix).and_then(|digits| u64::from_str_radix(digits, radix).ok())
        {
            return Some(format!("there are no {name} literals: write `{value:#X}`"));
        }
    }
    if let Some((digits, ty)) =
        Scalar::ALL.iter().find_map(|ty| Some((plain.strip_suffix(ty.name())?, ty)))
    {
        return Some(format!("a literal's type follows a colon: `{digits} : {ty}`"));
    }
    let bare =
        plain.trim_end_matches(|c| "uUlL".contains(c) || plain.contains('.') && "fF".contains(c));
    (bare != text).then(|| format!("numbers take no separators or suffixes: write `{bare}`"))
}

const CONTROL_NAMES: [&str; 33] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US", "SP",
];

/// Reads the escape after a backslash: its code, if it stands for a character, and its length.
fn escape(rest: &str, in_string: bool) -> Option<(Option<u32>, usize)> {
    let numeric = |prefix: usize, radix: u32| {
        let digits = rest[prefix..].chars().take_while(|digit| digit.is_digit(radix)).count();
        let code = u32::from_str_radix(&rest[prefix..prefix + digits], radix).unwrap_or(u32::MAX);
        (digits > 0).then_some((Some(code), prefix + digits))
    };
    let first = rest.chars().next()?;
    if let Some(index) = "abfnrtv\\'\"".find(first) {
        return Some((Some(b"\x07\x08\x0C\n\r\t\x0B\\'\""[index].into()), 1));
    }
    match first {
        '0'..='9' => numeric(0, 10),
        'x' => numeric(1, 16),
        'o' => numeric(1, 8),
        '^' => rest[1..]
            .chars()
            .next()
            .filter(|c| ('@'..='_').contains(c))
            .map(|c| (Some(u32::from(c) - 64), 2)),
        '&' if in_string => Some((None, 1)),
        _ if first.is_whitespace() && in_string => {
            let after = rest.trim_start();
            after.starts_with('\\').then_some((None, rest.len() - after.len() + 1))
        }
        _ if rest.starts_with("DEL") => Some((Some(127), 3)),
        // `SOH` comes before `SO` in the table, so the longer name wins.
        _ => (0..)
            .zip(CONTROL_NAMES)
            .find(|(_, name)| rest.starts_with(name))
            .map(|(c, name)| (Some(c), name.len())),
    }
}

/// The bytes of a string or character token, which still has its quotes. Nothing if it is malformed.
pub fn bytes(token: &str, span: Span, diagnostics: &mut Diagnostics) -> Option<Vec<u8>> {
    let in_string = token.starts_with('"');
    let body = &token[1..token.len() - 1];
    let mut bytes = Vec::with_capacity(body.len());
    let mut at = 0;
    while let Some(first) = body[at..].chars().next() {
        let start = span.start + 1 + at as u32;
        let here = |len: usize| Span::new(start, start + len as u32);
        let malformed =
            |len: usize, message: &str| Diagnostic::new(Code::MalformedLiteral, here(len), message);
        let read = match first {
            '\\' => escape(&body[at + 1..], in_string)
                .map(|(code, len)| (code, len + 1))
                .ok_or_else(|| {
                    malformed(2, "unknown escape").help(
                        r"use `\n`, `\t`, `\\`, a code such as `\x1B`, or a name such as `\ESC`",
                    )
                }),
            '\t' | '\r' => {
                Err(malformed(1, "a tab or line break must be escaped").help(r"write `\t` or `\r`"))
            }
            _ => Ok((Some(first.into()), first.len_utf8())),
        };
        let byte = read.and_then(|(code, len)| match code.map(u8::try_from).transpose() {
            Ok(byte) => Ok((byte, len)),
            Err(_) => Err(malformed(len, "this character does not fit in one byte").help(if first == '\\' {
                r"an escape takes every digit after it; in a string, end it early with `\&`"
            } else {
                r"a `char` is a code from 0 to 255; write the bytes of other text as escapes, like `\xE2\x82\xAC`"
            })),
        });
        let (byte, len) = byte.map_err(|error| diagnostics.push(error)).ok()?;
        if let (Some(code), [b'\\', b'0', b'0'..=b'9', ..]) = (byte, &body.as_bytes()[at..]) {
            let digits = &body[at + 1..at + len];
            diagnostics.push(
                Diagnostic::new(
                    Code::DecimalEscape,
                    here(len),
                    "this escape is decimal, not octal",
                )
                .label(format!("the character with code {code}"))
                .help(format!("write `\\o{digits}` for octal, or `\\{code}` for decimal")),
            );
        }
        bytes.extend(byte);
        at += len;
    }
    if !in_string && bytes.len() != 1 {
        let error = Diagnostic::new(
            Code::MalformedLiteral,
            span,
            "a character literal holds exactly one character",
        );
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
