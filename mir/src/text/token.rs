//! The tokens of MIR text, and a cursor over them.

use logos::Logos;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Position, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub enum Kind {
    #[regex(r"[\p{L}_][\p{L}\p{N}_]*")]
    Word,
    #[regex(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?|0x[0-9a-fA-F]+")]
    Number,
    #[regex(r#""([^"\\\n]|\\[ -~])*""#)]
    Text,
    /// `%3`, or `%name.3`.
    #[regex(r"%[\p{L}\p{N}_]+(\.[0-9]+)?")]
    Value,
    #[regex(r"[@&#*.,:;=(){}\[\]]|->")]
    Sign,
    Invalid,
    End,
}

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub struct Cursor<'t> {
    tokens: Vec<(Kind, &'t str, Span)>,
    pub next: usize,
    depth: u32,
}

impl<'t> Cursor<'t> {
    pub fn new(file: &'t SourceFile) -> Self {
        let mut tokens = Vec::new();
        for (kind, range) in Kind::lexer(&file.text).spanned() {
            let text = file.text.get(range.clone()).unwrap_or_default();
            tokens.push((kind.unwrap_or(Kind::Invalid), text, file.span(range)));
        }
        tokens.push((Kind::End, "", file.span(file.text.len()..file.text.len())));
        Self { tokens, next: 0, depth: 0 }
    }

    pub fn kind(&self) -> Kind {
        self.tokens[self.next].0
    }

    pub fn peek(&self) -> &'t str {
        self.tokens[self.next].1
    }

    pub fn advance(&mut self) -> &'t str {
        let text = self.peek();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        text
    }

    pub fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].2
    }

    /// An error about the token just taken.
    pub fn refuse<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(Box::new(Diagnostic::new(Code::BadMir, self.previous(), message)))
    }

    /// An error about the token that comes next.
    pub fn expected<T>(&mut self, wanted: &str) -> Parsed<T> {
        Err(Box::new(Diagnostic::new(
            Code::BadMir,
            self.tokens[self.next].2,
            format!("expected {wanted}"),
        )))
    }

    /// Takes the next token if it has this text, and returns whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn take(&mut self, kind: Kind, wanted: &str) -> Parsed<&'t str> {
        if self.kind() == kind { Ok(self.advance()) } else { self.expected(wanted) }
    }

    pub fn word(&mut self) -> Parsed<&'t str> {
        self.take(Kind::Word, "a name")
    }

    /// The one of `options` whose name comes next.
    pub fn one_of<T: Copy>(&mut self, options: &[T], name: fn(T) -> &'static str) -> Parsed<T> {
        for &option in options {
            if self.eat(name(option)) {
                return Ok(option);
            }
        }
        let names = terminac_base::wording::quoted_list(options.iter().map(|&option| name(option)));
        self.expected(&names.replace(" and ", " or "))
    }

    /// If the next token is one of the words in `table`, takes it and returns its meaning.
    pub fn keyword<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        let &(_, meaning) = table.iter().find(|&&(word, _)| word == self.peek())?;
        self.advance();
        Some(meaning)
    }

    pub fn integer<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        self.take(Kind::Number, "a number")?
            .parse()
            .or_else(|_| self.refuse("this number is out of range"))
    }

    /// Reads `at N`, if that comes next.
    pub fn position(&mut self) -> Parsed<Option<Position>> {
        if !self.eat("at") {
            return Ok(None);
        }
        Ok(Some(Position(self.integer()?)))
    }

    pub fn bytes(&mut self) -> Parsed<Vec<u8>> {
        let token = self.take(Kind::Text, "a string")?;
        let mut rest = &token.as_bytes()[1..token.len() - 1];
        let mut bytes = Vec::new();
        let hex = |digits: &[u8]| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
        loop {
            let (byte, len) = match *rest {
                [] => return Ok(bytes),
                [b'\\', b'x', high, low, ..] if let Some(byte) = hex(&[high, low]) => (byte, 4),
                [b'\\', escape, ..] => {
                    match b"nrt\\'\"".iter().position(|&known| known == escape) {
                        Some(at) => (b"\n\r\t\\'\""[at], 2),
                        None => return self.refuse("this string has an unknown escape"),
                    }
                }
                [byte, ..] => (byte, 1),
            };
            bytes.push(byte);
            rest = &rest[len..];
        }
    }

    pub fn text(&mut self) -> Parsed<String> {
        String::from_utf8(self.bytes()?).or_else(|_| self.refuse("this string is not UTF-8"))
    }

    /// Goes a level deeper into a type or an initializer, until [`Self::ascend`].
    pub fn descend(&mut self) -> Parsed<()> {
        const MOST_LEVELS: u32 = 4096;
        self.depth += 1;
        if self.depth > MOST_LEVELS { self.refuse("this is nested too deeply") } else { Ok(()) }
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }
}
