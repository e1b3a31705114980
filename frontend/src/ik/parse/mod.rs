//! Tokens to a tree. After an error, parsing goes on at the next statement or item.

mod exprs;
mod items;
mod stmts;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Diagnostics, Span};

use super::ast::*;
use super::token::{self, Kind, Token};
use crate::MAX_NESTING;

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// `target` is the one that the importer had named.
pub fn parse<'a>(
    file: &SourceFile,
    target: Option<&'a str>,
    arena: &'a Bump,
    diagnostics: &mut Diagnostics,
) -> File<'a> {
    let mut parser = Parser {
        tokens: token::tokenize(file, arena.alloc_str(&file.text)),
        next: 0,
        nesting: 0,
        arena,
        diagnostics,
        target,
        file: File::default(),
        variables: Vec::new(),
        visible: FxHashMap::default(),
        hidden: Vec::new(),
        dropping: false,
    };
    parser.items();
    parser.file
}

struct Parser<'a, 'd> {
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: u32,
    arena: &'a Bump,
    diagnostics: &'d mut Diagnostics,
    target: Option<&'a str>,
    file: File<'a>,
    /// Those of the current function.
    variables: Vec<Variable<'a>>,
    visible: FxHashMap<&'a str, Option<VariableId>>,
    /// What each declaration in an open block replaced in `visible`.
    hidden: Vec<(&'a str, Option<VariableId>)>,
    /// Inside a block for another target.
    dropping: bool,
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn second(&self) -> &'a str {
        self.tokens.get(self.next + 1).map_or("", |token| token.text)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next.saturating_sub(1)].span)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.next += usize::from(found);
        found
    }

    /// A call's `(` and an index's `[` count only on the line of what they follow.
    fn eat_on_this_line(&mut self, text: &str) -> bool {
        !self.peek().starts_line && self.eat(text)
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn name(&mut self, kind: Kind, wanted: &str) -> Parsed<Name<'a>> {
        let Token { kind: found, text, span, .. } = self.peek();
        if found != kind {
            return Err(self.unexpected(wanted));
        }
        self.advance();
        Ok(Name { text, span })
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let Token { kind, text, span, .. } = self.peek();
        let help = match text.chars().next() {
            Some(';') => "statements end without a semicolon",
            Some('"' | '\'') if kind == Kind::Invalid => "this quote is never closed",
            Some('\u{2018}' | '\u{2019}' | '\u{201C}' | '\u{201D}') => {
                "this is a curly quote: use a straight one"
            }
            Some('\u{A0}') => "this is a non-breaking space: use an ordinary one",
            _ if text == "=" => "an assignment is written `value -> $place`",
            _ if text == "/" && matches!(self.second(), "/" | "*") => "a comment starts with `#`",
            _ => "",
        };
        let found = match kind {
            Kind::End => "the end of the file".to_owned(),
            _ => format!(
                "`{}`",
                text.chars()
                    .take_while(|&character| character != '\n')
                    .take(40)
                    .collect::<String>()
            ),
        };
        let code = if kind == Kind::Invalid { Code::InvalidCharacter } else { Code::Syntax };
        let error = Diagnostic::new(code, span, format!("expected {wanted}, found {found}"));
        Box::new(error.maybe_help((!help.is_empty()).then(|| help.to_owned())))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::new(Code::LimitExceeded, self.peek().span, message).into());
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Reports an error in what began at token `start`, and moves to the next line outside any braces
    /// opened since, or to the brace that closes the enclosing block.
    fn recover(&mut self, error: Diagnostic, start: usize) {
        self.diagnostics.push(error);
        let failed = std::mem::replace(&mut self.next, start);
        let mut depth = 0_usize;
        loop {
            let token = self.peek();
            let is_boundary =
                token.text == "}" || token.starts_line && !matches!(token.text, "{" | ":" | "->");
            if token.kind == Kind::End
                || depth == 0 && self.next >= failed.max(start + 1) && is_boundary
            {
                return;
            }
            depth = (depth + usize::from(token.text == "{"))
                .saturating_sub(usize::from(token.text == "}"));
            self.advance();
        }
    }

    /// A number, a character, `true` or `false`; and whether it is hexadecimal.
    fn integer(&mut self) -> Parsed<(u32, bool)> {
        let Token { kind, text, span, .. } = self.peek();
        let value = match (kind, text) {
            (Kind::Integer, _) => token::integer(text),
            (Kind::Character, _) => token::unquoted(text).and_then(|bytes| match bytes[..] {
                [only] => Ok(only.into()),
                _ => Err("single quotes hold one character; a string takes double quotes"),
            }),
            (_, "true" | "false") => Ok((text == "true").into()),
            _ => return Err(self.unexpected("a number")),
        };
        self.advance();
        Ok((
            value.map_err(|problem| Diagnostic::new(Code::MalformedLiteral, span, problem))?,
            text.starts_with("0x"),
        ))
    }

    /// Reads `target == NAME` after a `?`, and returns whether what follows is for another device.
    fn target_test(&mut self) -> Parsed<bool> {
        self.expect("target")?;
        self.expect("==")?;
        Ok(Some(self.name(Kind::Word, "a device")?.text) != self.target)
    }

    fn dropping_if<T>(&mut self, dropped: bool, parse: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.dropping;
        self.dropping |= dropped;
        let parsed = parse(self);
        self.dropping = before;
        parsed
    }
}
