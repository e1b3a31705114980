//! Tokens, and the values of literals.

use std::str::Chars;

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
    /// A number takes the letters that follow it, so that `0b11` is one malformed number.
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

/// `text` is a copy of the file's text that outlives the file. The last token is [`Kind::End`].
pub fn tokenize<'a>(file: &SourceFile, text: &'a str) -> Vec<Token<'a>> {
    let end = (Ok(Kind::End), text.len()..text.len());
    let mut tokens = Vec::new();
    let mut previous_end = 0;
    for (kind, range) in Kind::lexer(text).spanned().chain([end]) {
        let gap = &text.as_bytes()[previous_end..range.start];
        tokens.push(Token {
            kind: kind.unwrap_or(Kind::Invalid),
            text: text.get(range.clone()).unwrap_or_default(),
            span: file.span(range.clone()),
            starts_line: previous_end == 0 || gap.contains(&b'\n'),
        });
        previous_end = range.end;
    }
    tokens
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

/// The bytes between the quotes, which are the low byte of each character.
pub fn unquoted(text: &str) -> Result<Vec<u8>, &'static str> {
    let quote = char::from(text.as_bytes()[0]);
    let inside = text[1..text.len() - 1].replace("\r\n", "\n");
    let mut characters = inside.chars();
    let mut bytes = Vec::new();
    while let Some(character) = characters.next() {
        if character == '\\' {
            bytes.push(escape(&mut characters, quote)?);
        } else {
            bytes.push(character as u8);
        }
    }
    Ok(bytes)
}

/// Takes the escape that follows a backslash.
fn escape(characters: &mut Chars<'_>, quote: char) -> Result<u8, &'static str> {
    match characters.next() {
        Some('n') => Ok(b'\n'),
        Some('r') => Ok(b'\r'),
        Some('t') => Ok(b'\t'),
        Some('0') => Ok(0),
        Some('\\') | None => Ok(b'\\'),
        Some('x') if quote == '"' => {
            let mut digit = || characters.next()?.to_digit(16);
            let (high, low) = digit().zip(digit()).ok_or("`\\x` takes two hexadecimal digits")?;
            Ok((high * 16 + low) as u8)
        }
        Some(escaped) if escaped == quote => Ok(escaped as u8),
        Some(_) => Err("the escapes are `\\n`, `\\r`, `\\t`, `\\0`, `\\\\`, the quote and, \
                        in a string, `\\xHH`"),
    }
}
