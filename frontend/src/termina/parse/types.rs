//! Types.

use terminac_base::{Code, Diagnostic, Span};

use super::{BumpVec, Kind, Parsed, Parser};
use crate::termina::ast::{Field, Name, Type, TypeArgument, TypeKind};

impl<'a> Parser<'a, '_> {
    pub(super) fn ty(&mut self) -> Parsed<&'a Type<'a>> {
        let start = self.span();
        let kind = self.nested(Self::type_kind)?;
        Ok(self.arena.alloc(Type { kind, span: self.since(start) }))
    }

    pub(super) fn error_type(&self, span: Span) -> &'a Type<'a> {
        self.arena.alloc(Type { kind: TypeKind::Error, span })
    }

    /// Takes the `: type` after a declared name. `next` lists the tokens that can follow the type:
    /// to meet one at once means that the type was left out.
    pub(super) fn typed(&mut self, name: Name, next: &[Kind]) -> Parsed<Field<'a>> {
        if next.contains(&self.peek()) {
            let text = self.text(name.span);
            let message = format!("`{text}` needs a type");
            let help = format!("types are never inferred: write `{text} : u32`, for example");
            self.report(
                Diagnostic::new(Code::IncompleteDeclaration, name.span, message).help(help),
            );
            return Ok(Field { name, ty: self.error_type(name.span) });
        }
        self.expect(Kind::Colon, "`:` and a type")?;
        Ok(Field { name, ty: self.ty()? })
    }

    /// Takes `&` or `&mut`, and says whether it was `&mut`.
    pub(super) fn reference_sign(&mut self) -> bool {
        let sign = self.advance();
        // `mut` is not reserved: in `&mut)` it is a variable.
        let no_operand_follows = matches!(
            self.token(1).kind,
            Kind::CloseParen | Kind::Comma | Kind::Dot | Kind::Arrow | Kind::OpenBrace
        );
        if no_operand_follows || !self.word_at(0, "mut") {
            return false;
        }
        let word = self.advance();
        if word.start != sign.end {
            let message = "`&mut` is written without a space";
            self.report(Diagnostic::new(Code::Syntax, self.since(sign), message));
        }
        true
    }

    fn type_kind(&mut self) -> Parsed<TypeKind<'a>> {
        let wrapper = match self.peek() {
            Kind::Box => TypeKind::Box,
            Kind::Loc => TypeKind::Loc,
            Kind::Access => TypeKind::Access,
            Kind::Out => TypeKind::Out,
            _ => return self.plain_type(),
        };
        self.advance();
        Ok(wrapper(self.ty()?))
    }

    fn plain_type(&mut self) -> Parsed<TypeKind<'a>> {
        Ok(match self.peek() {
            Kind::Scalar(scalar) => {
                self.advance();
                TypeKind::Scalar(scalar)
            }
            Kind::Unit => {
                self.advance();
                TypeKind::Unit
            }
            Kind::Amp => TypeKind::Ref { mutable: self.reference_sign(), to: self.ty()? },
            Kind::OpenBracket => {
                self.advance();
                let element = self.ty()?;
                self.expect(Kind::Semicolon, "`;` and the array's length")?;
                let len = self.expr()?;
                self.expect(Kind::CloseBracket, "`]`")?;
                TypeKind::Array { element, len }
            }
            keyword @ (Kind::In | Kind::Sink) => {
                self.advance();
                let message = self.ty()?;
                self.expect(Kind::Triggers, "`triggers` and an action")?;
                let action = self.name("an action")?;
                TypeKind::Input { sink: keyword == Kind::Sink, message, action }
            }
            Kind::Name => {
                let name = self.take_name();
                let arguments = if self.eat(Kind::Less) { self.type_arguments()? } else { &[] };
                TypeKind::Named { name, arguments }
            }
            Kind::Const => {
                let help =
                    "give the parameter a plain type, and arrays a length that is a constant";
                return Err(self.foreign(self.span(), "a type cannot be `const`", help));
            }
            _ => return Err(self.unexpected("a type")),
        })
    }

    fn type_arguments(&mut self) -> Parsed<&'a [TypeArgument<'a>]> {
        let mut arguments = BumpVec::new_in(self.arena);
        while !self.eat_closing_angle() {
            if !arguments.is_empty() {
                self.argument_separator()?;
            }
            arguments.push(if self.at_value_argument() {
                TypeArgument::Value(self.nested(Self::converted_operand)?)
            } else {
                TypeArgument::Type(self.ty()?)
            });
        }
        Ok(arguments.into_bump_slice())
    }

    /// Whether the type argument that starts here can only be a value.
    fn at_value_argument(&self) -> bool {
        match self.peek() {
            Kind::Number | Kind::OpenParen | Kind::Minus | Kind::Plus => true,
            Kind::Name => matches!(self.token(1).kind, Kind::Dot | Kind::OpenBracket | Kind::As),
            _ => false,
        }
    }

    fn argument_separator(&mut self) -> Parsed<()> {
        if self.eat(Kind::Semicolon) || self.eat(Kind::Comma) {
            return Ok(());
        }
        let mut error = self.expectation("`;` or `>`");
        if matches!(self.peek(), Kind::Plus | Kind::Minus | Kind::Star | Kind::Slash) {
            error = error.help("put a computed size in parentheses");
        }
        Err(self.report(error))
    }

    /// Takes a `>`, splitting it from the front of `>>` or `>=` if need be.
    fn eat_closing_angle(&mut self) -> bool {
        let rest = match self.peek() {
            Kind::ShiftRight => Kind::Greater,
            Kind::GreaterEqual => Kind::Assign,
            _ => return self.eat(Kind::Greater),
        };
        // The token before is already consumed, so it can be stretched to cover the `>`.
        self.tokens[self.next].kind = rest;
        self.tokens[self.next].span.start += 1;
        self.tokens[self.next - 1].span.end = self.span().start;
        true
    }
}
