//! Reporting a syntax error, and skipping to a place where parsing can go on.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::Role;

use super::{Kind, Parser, Reported, classes};

impl Parser<'_, '_> {
    pub(super) fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.faults += 1;
        if matches!(diagnostic.code, Code::ForeignSyntax | Code::IncompleteDeclaration) {
            self.habits += 1;
        }
        // The lexer has reported an invalid token already.
        if self.peek() != Kind::Invalid && self.last_fault != Some(self.next) {
            self.diagnostics.push(diagnostic);
        }
        self.last_fault = Some(self.next);
        Reported
    }

    /// Reports a habit from another language, with the way to say it in Termina.
    pub(super) fn foreign(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.report(Diagnostic::new(Code::ForeignSyntax, span, message).help(help))
    }

    /// Words the error for a next token that is not the `wanted` one.
    pub(super) fn expectation(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek() {
            Kind::End => "the end of the file".to_owned(),
            Kind::Text => "a string".to_owned(),
            _ => format!("`{}`", self.text(self.span())),
        };
        Diagnostic::new(Code::Syntax, self.span(), format!("expected {wanted}, found {found}"))
    }

    pub(super) fn unexpected(&mut self, wanted: &str) -> Reported {
        self.report(self.expectation(wanted))
    }

    /// Whether a top-level item starts here. Nothing inside a body looks like this.
    pub(super) fn at_item(&self) -> bool {
        let second = self.token(1).kind;
        match self.peek() {
            Kind::Function | Kind::Struct | Kind::Enum | Kind::Import => second == Kind::Name,
            Kind::Task | Kind::Handler | Kind::Resource => {
                matches!(second, Kind::Name | Kind::Class)
            }
            Kind::Hash => second == Kind::OpenBracket,
            Kind::Name => match second {
                Kind::Name => matches!(
                    self.text(self.span()),
                    "interface" | "emitter" | "channel" | "test" | "extern"
                ),
                Kind::Class => self.word_at(0, "test"),
                Kind::Function => self.word_at(0, "extern"),
                _ => false,
            },
            _ => false,
        }
    }

    pub(super) fn at_member(&self) -> bool {
        match classes::role(self.peek()) {
            None => false,
            // The `case` of a test class has a receiver, where that of a `match` has binders.
            Some(Role::Case) => self.token(3).kind == Kind::Amp,
            Some(_) => self.token(1).kind == Kind::Name,
        }
    }

    fn at_constant(&self) -> bool {
        matches!(self.peek(), Kind::Const | Kind::Constexpr) && self.token(1).kind == Kind::Name
    }

    /// Skips the rest of the item that starts at token `start`.
    pub(super) fn skip_item(&mut self, start: usize) {
        self.next = self.next.max(start + 1);
        while !(self.peek() == Kind::End || self.at_item() || self.at_constant()) {
            self.advance();
        }
    }

    /// Skips the rest of the statement, field or member that starts at token `start`: past its `;`
    /// or its last block, and never past the `}` around it.
    pub(super) fn skip_construct(&mut self, start: usize) {
        let failed_at = self.next;
        // The brackets that were opened before the error have to be counted too.
        self.next = start;
        let mut braces = 0_u32;
        let mut brackets = 0_u32;
        loop {
            let past_error = self.next >= failed_at;
            if past_error && self.next > start && (self.at_item() || self.at_member()) {
                return;
            }
            let kind = self.peek();
            match kind {
                Kind::End => return,
                Kind::OpenBrace => braces += 1,
                Kind::OpenBracket | Kind::OpenParen => brackets += 1,
                Kind::CloseBracket | Kind::CloseParen => brackets = brackets.saturating_sub(1),
                Kind::CloseBrace if braces == 0 => return,
                Kind::CloseBrace => braces -= 1,
                _ => {}
            }
            self.advance();
            let ends_construct = match kind {
                Kind::Semicolon => brackets == 0 || self.starts_line(),
                Kind::CloseBrace => !matches!(
                    self.peek(),
                    Kind::Else | Kind::Semicolon | Kind::Comma | Kind::CloseParen
                ),
                _ => false,
            };
            if past_error && braces == 0 && ends_construct {
                return;
            }
        }
    }
}
