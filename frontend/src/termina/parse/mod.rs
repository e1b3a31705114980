//! Tokens to a syntax tree. Parsing never fails: it reports, recovers and goes on.

mod exprs;
mod items;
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
    Parser {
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
    }
    .module()
}

/// An error has been reported, and the caller must skip to a place where it can go on.
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'a, 'p> {
    file: &'p SourceFile,
    tokens: Vec<Token>,
    next: usize,
    arena: &'a Bump,
    names: &'p mut Interner,
    diagnostics: &'p mut Diagnostics,
    nesting: u32,
    /// Counts errors, the lexer's too, so that a construct can tell whether it holds one.
    faults: u32,
    /// Those of the faults whose meaning is plain, and which leave the blocks as they were meant.
    habits: u32,
    /// The token at which an error was last reported; a second one there would be a consequence.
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

    fn previous(&self) -> Span {
        self.next
            .checked_sub(1)
            .map_or(Span::new(self.file.start, self.file.start), |at| self.tokens[at].span)
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous())
    }

    fn text(&self, span: Span) -> &'p str {
        &self.file.text[self.file.local(span.start)..self.file.local(span.end)]
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        span
    }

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

    /// Whether the next token is directly followed, without a blank, by one of `kind`.
    fn joined_to(&self, kind: Kind) -> bool {
        self.token(1).kind == kind && self.token(1).span.start == self.span().end
    }

    fn starts_line(&self) -> bool {
        self.text(Span::new(self.previous().end, self.span().start)).contains('\n')
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.faults += 1;
        self.habits +=
            u32::from(matches!(diagnostic.code, Code::ForeignSyntax | Code::IncompleteDeclaration));
        if self.peek() != Kind::Invalid && self.last_fault != Some(self.next) {
            self.diagnostics.push(diagnostic);
        }
        self.last_fault = Some(self.next);
        Reported
    }

    /// Reports a habit from another language, with the way to say it in Termina.
    fn foreign(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.report(Diagnostic::new(Code::ForeignSyntax, span, message).help(help))
    }

    fn expectation(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek() {
            Kind::End => "the end of the file".to_owned(),
            Kind::Text => "a string".to_owned(),
            _ => format!("`{}`", self.text(self.span())),
        };
        Diagnostic::new(Code::Syntax, self.span(), format!("expected {wanted}, found {found}"))
    }

    fn unexpected(&mut self, wanted: &str) -> Reported {
        self.report(self.expectation(wanted))
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    /// A `;` that is missing at the end of a line is reported there, and taken as read.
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

    /// A name that may start with `_`.
    fn binder(&mut self, wanted: &str) -> Parsed<Name> {
        if self.peek() == Kind::Name {
            return Ok(self.take_name());
        }
        let help = self
            .at_reserved_word()
            .then(|| "this word is reserved: choose another name".to_owned());
        Err(self.report(self.expectation(wanted).maybe_help(help)))
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name> {
        let name = self.binder(wanted)?;
        if self.text(name.span).starts_with('_') {
            let error = Diagnostic::new(Code::Syntax, name.span, "this name cannot start with `_`");
            self.report(error.help("only an unused parameter or `case` binder starts with `_`"));
        }
        Ok(name)
    }

    /// The name of a parameter or `case` binder.
    fn declared_binder(&mut self, wanted: &str) -> Parsed<Name> {
        let name = self.binder(wanted)?;
        if self
            .text(name.span)
            .strip_prefix('_')
            .is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
        {
            let error = Diagnostic::new(Code::Syntax, name.span, "`_` must be followed by a name");
            self.report(error.help("to ignore a value, call it something like `_unused`"));
        }
        Ok(name)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            let error = Diagnostic::new(Code::LimitExceeded, self.span(), message);
            return Err(
                self.report(error.help("move the inner part into a function or a variable"))
            );
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Elements separated by commas, and then `close`.
    fn list<T>(
        &mut self,
        close: Kind,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        let mut elements = BumpVec::new_in(self.arena);
        while self.peek() != close {
            elements.push(element(self)?);
            if self.peek() != close {
                self.expect(
                    Kind::Comma,
                    if close == Kind::CloseParen { "`,` or `)`" } else { "`,` or `}`" },
                )?;
                if self.peek() == close {
                    self.foreign(
                        self.previous(),
                        "a list cannot end with a comma",
                        "remove the comma",
                    );
                }
            }
        }
        self.advance();
        Ok(elements.into_bump_slice())
    }

    /// Whether a top-level item starts here. Nothing inside a body looks like this.
    fn at_item(&self) -> bool {
        let declares = self.token(1).kind == Kind::Name;
        match self.peek() {
            Kind::Function | Kind::Struct | Kind::Enum | Kind::Import => declares,
            Kind::Task | Kind::Handler | Kind::Resource => {
                declares || self.token(1).kind == Kind::Class
            }
            Kind::Hash => self.token(1).kind == Kind::OpenBracket,
            Kind::Name => {
                declares
                    && ["interface", "emitter", "channel"].iter().any(|word| self.word_at(0, word))
            }
            _ => false,
        }
    }

    fn at_member(&self) -> bool {
        matches!(self.peek(), Kind::Procedure | Kind::Method | Kind::Viewer | Kind::Action)
            && self.token(1).kind == Kind::Name
    }

    /// Skips the rest of the statement, field or member that starts at token `start`: past its `;`
    /// or its last block, and never past the `}` around it.
    fn skip_construct(&mut self, start: usize) {
        let failed_at = self.next;
        self.next = start;
        let (mut braces, mut brackets) = (0_u32, 0_u32);
        loop {
            let late = self.next >= failed_at;
            match self.peek() {
                Kind::End => return,
                _ if late && self.next > start && (self.at_item() || self.at_member()) => return,
                Kind::OpenBrace => braces += 1,
                Kind::OpenBracket | Kind::OpenParen => brackets += 1,
                Kind::CloseBracket | Kind::CloseParen => brackets = brackets.saturating_sub(1),
                Kind::CloseBrace if braces == 0 => return,
                Kind::CloseBrace => braces -= 1,
                _ => {}
            }
            let last = self.peek();
            self.advance();
            let ends = match last {
                Kind::Semicolon => brackets == 0 || self.starts_line(),
                Kind::CloseBrace => !matches!(
                    self.peek(),
                    Kind::Else | Kind::Semicolon | Kind::Comma | Kind::CloseParen
                ),
                _ => false,
            };
            if late && braces == 0 && ends {
                return;
            }
        }
    }
}
