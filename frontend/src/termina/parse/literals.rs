//! Numbers, quoted text, and the literals of arrays and structs.

use terminac_base::{Code, Diagnostic, Span};

use super::{Kind, Parsed, Parser};
use crate::termina::ast::*;
use crate::termina::literal::{self, NumberToken};

impl<'a> Parser<'a, '_> {
    /// Takes a number with its sign and its type, if it has them.
    pub(super) fn number(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.span();
        let negative = self.eat(Kind::Minus);
        if !negative {
            self.eat(Kind::Plus);
        }
        let digits = self.advance();
        // A malformed number is reported here, and what follows it is still read.
        let literal = self.number_value(start, digits, negative);
        if self.peek() == Kind::Dot {
            let message = "a digit must follow the decimal point";
            let error = Diagnostic::new(Code::MalformedLiteral, self.span(), message);
            return Err(self.report(error.help(format!("write `{}.0`", self.text(digits)))));
        }
        let ty = self.written_type()?;
        let Ok(literal) = literal else { return Ok(ExprKind::Error) };
        Ok(ExprKind::Number { literal: self.arena.alloc(literal), ty })
    }

    /// Reads the token `digits`. `start` is the sign before it, or else that token itself.
    fn number_value(&mut self, start: Span, digits: Span, negative: bool) -> Parsed<Literal<'a>> {
        let text = self.text(digits);
        match literal::number(text, digits) {
            Ok(NumberToken::Integer { hexadecimal: true, value }) if start != digits => {
                let help = format!("write it in decimal: `{}{value}`", self.text(start));
                Err(self.foreign(self.since(start), "a hexadecimal literal takes no sign", help))
            }
            Ok(NumberToken::Integer { value, hexadecimal }) => {
                let oversized = value > u64::MAX.into();
                Ok(Literal::Integer { magnitude: value as u64, negative, oversized, hexadecimal })
            }
            Ok(NumberToken::Float) => {
                Ok(Literal::Float { digits: self.arena.alloc_str(text), negative })
            }
            Err(error) => Err(self.report(*error)),
        }
    }

    /// Takes the `: type` that may follow a literal.
    fn written_type(&mut self) -> Parsed<Option<&'a Type<'a>>> {
        if self.eat(Kind::Colon) { Ok(Some(self.ty()?)) } else { Ok(None) }
    }

    /// Takes a string or a character.
    pub(super) fn quoted(&mut self) -> ExprKind<'a> {
        let is_string = self.peek() == Kind::Text;
        let span = self.advance();
        let Some(bytes) = literal::bytes(self.text(span), span, self.diagnostics) else {
            return ExprKind::Error;
        };
        if is_string {
            ExprKind::Text(self.arena.alloc_slice_copy(&bytes))
        } else {
            ExprKind::Character(bytes[0])
        }
    }

    /// Takes `[element; length]`.
    pub(super) fn fill(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.advance();
        let element = self.expr()?;
        if matches!(self.peek(), Kind::Comma | Kind::CloseBracket) {
            let help = "write `{1, 2, 3}`";
            return Err(self.foreign(start, "a list of elements takes braces", help));
        }
        self.expect(Kind::Semicolon, "`;` and the array's length")?;
        let len = self.expr()?;
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(ExprKind::Fill { element, len })
    }

    /// Takes a struct literal or an array list. `{a -> b}` wires a port in an instance, and is a
    /// list of one field access anywhere else.
    pub(super) fn braces(&mut self, in_instance: bool) -> Parsed<&'a Expr<'a>> {
        let start = self.advance();
        let kind = if self.at_field_init(in_instance) {
            let fields = self.list(Kind::CloseBrace, Self::field_init)?;
            ExprKind::Struct { fields, ty: self.written_type()? }
        } else {
            ExprKind::List(self.list(Kind::CloseBrace, Self::expr)?)
        };
        self.node(start, kind)
    }

    fn at_field_init(&self, in_instance: bool) -> bool {
        if self.peek() != Kind::Name {
            return false;
        }
        match self.token(1).kind {
            Kind::Assign | Kind::At | Kind::Colon => true,
            Kind::Less => in_instance || self.token(2).kind == Kind::Arrow,
            _ => in_instance,
        }
    }

    fn field_init(&mut self) -> Parsed<FieldInit<'a>> {
        let name = self.binder("a field name")?;
        let (link, tokens) = match self.peek() {
            Kind::Assign => (Link::Value, 1),
            Kind::At => (Link::Address, 1),
            Kind::Arrow => (Link::Output, 1),
            Kind::Less if self.joined_to(Kind::Arrow) => (Link::Access, 2),
            Kind::Less if self.joined_to(Kind::Minus) => (Link::Input, 2),
            Kind::Colon => {
                let help = format!("write `{} = ...`", self.text(name.span));
                self.foreign(self.span(), "a field's value follows `=`", help);
                (Link::Value, 1)
            }
            _ => return Err(self.unexpected("`=`")),
        };
        self.next += tokens;
        Ok(FieldInit { name, link, value: self.expr()? })
    }
}
