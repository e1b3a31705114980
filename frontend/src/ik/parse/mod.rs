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

/// Parses one file. `target` is the device that its importer had named.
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
    /// The device that was named last, which `? target == NAME` compares with.
    target: Option<&'a str>,
    file: File<'a>,
    /// The variables of the current function.
    variables: Vec<Variable<'a>>,
    /// The variable that each name means here, if any.
    visible: FxHashMap<&'a str, Option<VariableId>>,
    /// What each declaration in an open block replaced in `visible`.
    hidden: Vec<(&'a str, Option<VariableId>)>,
    /// Whether this is inside a block for another target, which is parsed and then dropped.
    dropping: bool,
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    /// The text of the token after the next.
    fn second(&self) -> &'a str {
        self.tokens.get(self.next + 1).map_or("", |token| token.text)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// The span from `start` to the last token taken.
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
        let message = if kind == Kind::End {
            format!("expected {wanted}, found the end of the file")
        } else {
            let first_line = text.chars().take_while(|&character| character != '\n');
            let found: String = first_line.take(40).collect();
            format!("expected {wanted}, found `{found}`")
        };
        let code = if kind == Kind::Invalid { Code::InvalidCharacter } else { Code::Syntax };
        let help = self.likely_mistake().map(str::to_owned);
        Box::new(Diagnostic::new(code, span, message).maybe_help(help))
    }

    /// Guesses why the next token is there, given that it is unexpected.
    fn likely_mistake(&self) -> Option<&'static str> {
        let Token { kind, text, .. } = self.peek();
        Some(match text.chars().next()? {
            ';' => "statements end without a semicolon",
            '"' | '\'' if kind == Kind::Invalid => "this quote is never closed",
            '‘' | '’' | '“' | '”' => "this is a curly quote: use a straight one",
            '\u{A0}' => "this is a non-breaking space: use an ordinary one",
            '=' if text == "=" => "an assignment is written `value -> $place`",
            '/' if matches!(self.second(), "/" | "*") => "a comment starts with `#`",
            _ => return None,
        })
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

    /// Reports an error in what began at token `start`. Then moves to the next line outside any
    /// braces opened since, or to the brace that closes the enclosing block.
    fn recover(&mut self, error: Diagnostic, start: usize) {
        self.diagnostics.push(error);
        let earliest = self.next.max(start + 1);
        // The braces that were opened before the error have to be counted too.
        self.next = start;
        let mut depth = 0_usize;
        while self.peek().kind != Kind::End {
            let token = self.peek();
            let starts_statement = token.starts_line && !matches!(token.text, "{" | ":" | "->");
            if depth == 0 && self.next >= earliest && (starts_statement || token.text == "}") {
                return;
            }
            match token.text {
                "{" => depth += 1,
                "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.advance();
        }
    }

    /// Takes a number, a character, `true` or `false`. Also says whether it is hexadecimal.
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
        let value =
            value.map_err(|problem| Diagnostic::new(Code::MalformedLiteral, span, problem))?;
        Ok((value, text.starts_with("0x")))
    }

    /// Takes `target == NAME` after a `?`, and says whether that names the program's device.
    fn target_test(&mut self) -> Parsed<bool> {
        self.expect("target")?;
        self.expect("==")?;
        let device = self.name(Kind::Word, "a device")?;
        Ok(self.target == Some(device.text))
    }

    fn dropping_if<T>(&mut self, dropped: bool, parse: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.dropping;
        self.dropping |= dropped;
        let parsed = parse(self);
        self.dropping = before;
        parsed
    }
}
