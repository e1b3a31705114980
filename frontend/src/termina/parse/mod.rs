//! Tokens to a syntax tree. Parsing never fails: it reports, recovers and goes on.
//!
//! This file holds the cursor and the pieces that every rule uses. `errors` words the reports and
//! finds where to go on after one. Each other file holds the rules for one part of the grammar.

mod classes;
mod errors;
mod exprs;
mod items;
mod literals;
mod stmts;
mod types;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Diagnostics, Interner, Span};

use super::ast::{Module, Name};
use super::token::{Kind, Token, tokenize};

pub use crate::{MAX_EXPRESSION_DEPTH, MAX_NESTING};

pub fn parse<'a>(
    file: &SourceFile,
    arena: &'a Bump,
    names: &mut Interner,
    diagnostics: &mut Diagnostics,
) -> Module<'a> {
    let tokens = tokenize(file, diagnostics);
    let mut parser = Parser {
        file,
        tokens,
        next: 0,
        arena,
        names,
        diagnostics,
        nesting: 0,
        faults: 0,
        habits: 0,
        last_fault: None,
    };
    parser.module()
}

/// An error has been reported, and the caller must skip to a place where it can go on.
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'a, 'p> {
    file: &'p SourceFile,
    tokens: Vec<Token>,
    /// The index of the next token to take.
    next: usize,
    arena: &'a Bump,
    names: &'p mut Interner,
    diagnostics: &'p mut Diagnostics,
    nesting: u32,
    /// The number of errors so far, the lexer's too. A construct compares it before and after, to
    /// tell whether it holds one.
    faults: u32,
    /// How many of the faults are habits from other languages. Their meaning is plain, and they
    /// leave the blocks as they were meant.
    habits: u32,
    /// The token at which an error was last reported. A second one there would be a consequence.
    last_fault: Option<usize>,
}

impl<'a, 'p> Parser<'a, 'p> {
    fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Kind {
        self.tokens[self.next].kind
    }

    fn span(&self) -> Span {
        self.tokens[self.next].span
    }

    /// The span of the last token taken.
    fn previous(&self) -> Span {
        if self.next == 0 {
            return Span::new(self.file.start, self.file.start);
        }
        self.tokens[self.next - 1].span
    }

    /// The span from `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous())
    }

    fn text(&self, span: Span) -> &'p str {
        let file = self.file;
        let exact = (span.start - file.start) as usize..(span.end - file.start) as usize;
        // Rounding to whole characters is slow, and a token never needs it.
        let rounded = || &file.text[file.local(span.start)..file.local(span.end)];
        file.text.get(exact).unwrap_or_else(rounded)
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        span
    }

    /// Takes the next token if it is of this kind, and says whether it was.
    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.advance();
        }
        found
    }

    /// Whether the token `ahead` is a name that acts as a keyword here.
    fn word_at(&self, ahead: usize, word: &str) -> bool {
        let token = self.token(ahead);
        token.kind == Kind::Name && self.text(token.span) == word
    }

    /// Takes the next token if it is this word, and says whether it was.
    fn eat_word(&mut self, word: &str) -> bool {
        let found = self.word_at(0, word);
        if found {
            self.advance();
        }
        found
    }

    /// Whether the next token is directly followed, without a blank, by one of `kind`.
    fn joined_to(&self, kind: Kind) -> bool {
        self.token(1).kind == kind && self.token(1).span.start == self.span().end
    }

    fn starts_line(&self) -> bool {
        self.text(Span::new(self.previous().end, self.span().start)).contains('\n')
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    /// Takes a `;`. One that is missing at the end of a line is reported, and parsing goes on.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        if !self.starts_line() && !matches!(self.peek(), Kind::CloseBrace | Kind::End) {
            return Err(self.unexpected("`;`"));
        }
        let error = Diagnostic::new(Code::Syntax, self.previous().last_byte(), "a `;` is missing");
        self.report(error.label("add `;` after this").related(self.span(), "before this"));
        Ok(())
    }

    fn at_reserved_word(&self) -> bool {
        !matches!(self.peek(), Kind::Name | Kind::Invalid)
            && self.text(self.span()).starts_with(char::is_alphabetic)
    }

    fn take_name(&mut self) -> Name {
        let span = self.advance();
        Name { symbol: self.names.intern(self.text(span)), span }
    }

    /// Takes a name that may start with `_`.
    fn binder(&mut self, wanted: &str) -> Parsed<Name> {
        if self.peek() == Kind::Name {
            return Ok(self.take_name());
        }
        let mut error = self.expectation(wanted);
        if self.at_reserved_word() {
            error = error.help("this word is reserved: choose another name");
        }
        Err(self.report(error))
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name> {
        let name = self.binder(wanted)?;
        if self.text(name.span).starts_with('_') {
            let error = Diagnostic::new(Code::Syntax, name.span, "this name cannot start with `_`");
            self.report(error.help("only an unused parameter or `case` binder starts with `_`"));
        }
        Ok(name)
    }

    /// Takes the name of a parameter or `case` binder.
    fn declared_binder(&mut self, wanted: &str) -> Parsed<Name> {
        let name = self.binder(wanted)?;
        if let Some(rest) = self.text(name.span).strip_prefix('_')
            && !rest.starts_with(char::is_alphabetic)
        {
            let error = Diagnostic::new(Code::Syntax, name.span, "`_` must be followed by a name");
            self.report(error.help("to ignore a value, call it something like `_unused`"));
        }
        Ok(name)
    }

    /// Parses one level deeper, unless that would be too deep for the stack.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            let error = Diagnostic::new(Code::LimitExceeded, self.span(), message)
                .help("move the inner part into a function or a variable");
            return Err(self.report(error));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Takes elements separated by commas, and then `close`.
    fn list<T>(
        &mut self,
        close: Kind,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        let wanted = if close == Kind::CloseParen { "`,` or `)`" } else { "`,` or `}`" };
        let mut elements = BumpVec::new_in(self.arena);
        while self.peek() != close {
            elements.push(element(self)?);
            if self.peek() == close {
                break;
            }
            self.expect(Kind::Comma, wanted)?;
            if self.peek() == close {
                self.foreign(self.previous(), "a list cannot end with a comma", "remove the comma");
            }
        }
        self.advance();
        Ok(elements.into_bump_slice())
    }
}
