//! Tokens, and the values of literals.

use logos::Logos;
use terminac_base::Span;
use terminac_base::source::SourceFile;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
pub enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_$@%./]*")]
    Word,
    #[regex(r"\$[A-Za-z0-9_$@%./]*")]
    Variable,
    #[regex(r"@[A-Za-z0-9_$@%./]*")]
    Function,
    #[regex(r"%[A-Za-z0-9_$@%./]+")]
    Alias,
    /// Also takes the letters that follow, so that `0b11` is one malformed number.
    #[regex(r"[0-9][0-9A-Za-z_]*")]
    Integer,
    #[regex(r"[0-9]+\.[0-9]+")]
    Fraction,
    #[regex(r"'([^'\\\n]|\\[^\n])*'")]
    Character,
    #[regex(r#""([^"\\]|\\[^\n])*""#)]
    Text,
    #[regex(r"->[-+&|^]?|\.\.|==|!=|<=|>=|<<|>>|&&|\|\||[-+*/%&|^~!<>=?:,(){}\[\]]")]
    Sign,
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
}

/// `text` is the file's, in a place that outlives it. The last token is [`Kind::End`].
pub fn tokenize<'a>(file: &SourceFile, text: &'a str) -> Vec<Token<'a>> {
    let mut previous_end = 0;
    let found =
        Kind::lexer(text).spanned().map(|(kind, range)| (kind.unwrap_or(Kind::Invalid), range));
    let token = |(kind, range): (Kind, std::ops::Range<usize>)| {
        let gap = std::mem::replace(&mut previous_end, range.end)..range.start;
        let starts_line = gap.start == 0 || text.as_bytes()[gap].contains(&b'\n');
        Token {
            kind,
            text: text.get(range.clone()).unwrap_or_default(),
            span: file.span(range),
            starts_line,
        }
    };
    found.chain([(Kind::End, text.len()..text.len())]).map(token).collect()
}

pub fn integer(text: &str) -> Result<u32, &'static str> {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err("a number is decimal, or hexadecimal after `0x`");
    }
    i32::from_str_radix(digits, radix)
        .map(|value| value as u32)
        .map_err(|_| "a number is below 2147483648")
}

/// The bytes between the quotes: the low byte of each character.
pub fn unquoted(text: &str) -> Result<Vec<u8>, &'static str> {
    let (quote, inside) =
        (char::from(text.as_bytes()[0]), text[1..text.len() - 1].replace("\r\n", "\n"));
    let (mut characters, mut bytes) = (inside.chars(), Vec::new());
    while let Some(character) = characters.next() {
        bytes.push(match (character == '\\').then(|| characters.next()).flatten() {
            None => character as u8,
            Some('n') => b'\n',
            Some('r') => b'\r',
            Some('t') => b'\t',
            Some('0') => 0,
            Some('x') if quote == '"' => {
                let mut digit = || characters.next().and_then(|digit| digit.to_digit(16));
                digit()
                    .zip(digit())
                    .map(|(high, low)| (high * 16 + low) as u8)
                    .ok_or("`\\x` takes two hexadecimal digits")?
            }
            Some(escaped) if escaped == quote || escaped == '\\' => escaped as u8,
            Some(_) => {
                return Err(
                    "the escapes are `\\n`, `\\r`, `\\t`, `\\0`, `\\\\`, the quote and, in a string, `\\xHH`",
                );
            }
        });
    }
    Ok(bytes)
}
