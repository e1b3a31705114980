//! Expressions.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Span};

use super::{Kind, MAX_EXPRESSION_DEPTH, Parsed, Parser};
use crate::termina::ast::*;
use crate::termina::literal::{self, NumberToken};

/// An operator and how tightly it binds. Unlike in C, `|` binds tighter than `^`.
pub(super) fn operator(kind: Kind) -> Option<(Operator, u8)> {
    use Operator::*;
    Some(match kind {
        Kind::Star => (Arithmetic(BinaryOp::Mul), 10),
        Kind::Slash => (Arithmetic(BinaryOp::Div), 10),
        Kind::Percent => (Arithmetic(BinaryOp::Rem), 10),
        Kind::Plus => (Arithmetic(BinaryOp::Add), 9),
        Kind::Minus => (Arithmetic(BinaryOp::Sub), 9),
        Kind::ShiftLeft => (Arithmetic(BinaryOp::Shl), 8),
        Kind::ShiftRight => (Arithmetic(BinaryOp::Shr), 8),
        Kind::Less => (Compare(CompareOp::Lt), 7),
        Kind::LessEqual => (Compare(CompareOp::Le), 7),
        Kind::Greater => (Compare(CompareOp::Gt), 7),
        Kind::GreaterEqual => (Compare(CompareOp::Ge), 7),
        Kind::Equal => (Compare(CompareOp::Eq), 6),
        Kind::NotEqual => (Compare(CompareOp::Ne), 6),
        Kind::Amp => (Arithmetic(BinaryOp::And), 5),
        Kind::Pipe => (Arithmetic(BinaryOp::Or), 4),
        Kind::Caret => (Arithmetic(BinaryOp::Xor), 3),
        Kind::AmpAmp => (ShortCircuit { any: false }, 2),
        Kind::PipePipe => (ShortCircuit { any: true }, 1),
        _ => return None,
    })
}

impl<'a> Parser<'a, '_> {
    pub(super) fn expr(&mut self) -> Parsed<&'a Expr<'a>> {
        let expr = self.nested(|parser| parser.binary(0))?;
        if self.peek() == Kind::Question {
            let help = "declare a `var` and assign to it in an `if`";
            return Err(self.foreign(self.span(), "there is no `?` operator", help));
        }
        Ok(expr)
    }

    pub(super) fn error_expr(&self, span: Span) -> &'a Expr<'a> {
        self.arena.alloc(Expr { kind: ExprKind::Error, span, untyped: false, depth: 0 })
    }

    /// Makes the node that ends at the last token taken.
    fn node(&mut self, start: Span, kind: ExprKind<'a>) -> Parsed<&'a Expr<'a>> {
        let tallest = |list: &[&Expr<'_>]| list.iter().map(|expr| expr.depth).max().unwrap_or(0);
        let below = match kind {
            ExprKind::Field { base: inner, .. }
            | ExprKind::Deref(inner)
            | ExprKind::Borrow { place: inner, .. }
            | ExprKind::Cast { value: inner, .. }
            | ExprKind::Is { place: inner, .. } => inner.depth,
            ExprKind::Index { base: left, index: right }
            | ExprKind::Binary { left, right, .. }
            | ExprKind::Fill { element: left, len: right } => left.depth.max(right.depth),
            ExprKind::Slice { base, lower, upper } => tallest(&[base, lower, upper]),
            ExprKind::Call { callee, args } => callee.depth.max(tallest(args)),
            ExprKind::Variant { payload: list, .. } | ExprKind::List(list) => tallest(list),
            ExprKind::Struct { fields, .. } => {
                fields.iter().map(|field| field.value.depth).max().unwrap_or(0)
            }
            _ => 0,
        };
        if below >= MAX_EXPRESSION_DEPTH {
            let message =
                format!("this expression chains more than {MAX_EXPRESSION_DEPTH} operations");
            let error = Diagnostic::new(Code::LimitExceeded, self.previous(), message);
            return Err(self.report(error.help("split it, with `let` for the parts")));
        }
        let untyped = match kind {
            ExprKind::Number { ty, .. } => ty.is_none(),
            ExprKind::Binary { operator: Operator::Arithmetic(op), left, right } => {
                left.untyped && (op.is_shift() || right.untyped)
            }
            _ => false,
        };
        Ok(self.arena.alloc(Expr { kind, span: self.since(start), untyped, depth: below + 1 }))
    }

    /// Whether `+=`, `++` or the like starts here, which ends the expression before it.
    pub(super) fn at_update(&self) -> bool {
        let doubled = matches!(self.peek(), Kind::Plus | Kind::Minus)
            && self.joined_to(self.peek())
            && self.token(2).kind == Kind::Semicolon;
        doubled || self.joined_to(Kind::Assign) && operator(self.peek()).is_some()
    }

    fn binary(&mut self, looser: u8) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let mut left = self.operand()?;
        loop {
            let kind = if self.eat(Kind::As) {
                ExprKind::Cast { value: left, ty: self.ty()? }
            } else if self.eat(Kind::Is) {
                ExprKind::Is { place: left, variant: self.variant_path()? }
            } else {
                break;
            };
            left = self.node(start, kind)?;
        }
        while let Some((operator, strength)) = operator(self.peek())
            && strength > looser
            && !self.at_update()
        {
            self.advance();
            let right = self.binary(strength)?;
            left = self.node(start, ExprKind::Binary { operator, left, right })?;
        }
        Ok(left)
    }

    pub(super) fn operand(&mut self) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Star => {
                self.advance();
                ExprKind::Deref(self.nested(Self::operand)?)
            }
            Kind::Amp => ExprKind::Borrow {
                mutable: self.reference_sign(),
                place: self.nested(Self::operand)?,
            },
            Kind::Plus | Kind::Minus if self.token(1).kind == Kind::Number => self.number()?,
            sign @ (Kind::Minus | Kind::Bang | Kind::Tilde) => self.unary(sign)?,
            _ => return self.postfix(),
        };
        self.node(start, kind)
    }

    fn unary(&mut self, sign: Kind) -> Parsed<ExprKind<'a>> {
        let start = self.advance();
        let operand_start = self.span();
        self.nested(Self::operand)?;
        let operand = self.text(self.since(operand_start));
        let help = match sign {
            Kind::Bang => format!("compare with `false`: `{operand} == false`"),
            Kind::Minus => {
                format!("subtract from zero: `0 - {operand}`, or `0.0 - {operand}` for a float")
            }
            _ => format!("use `^` with a mask of all ones: `{operand} ^ 0xFF` for a `u8`"),
        };
        self.foreign(start, format!("there is no unary `{}`", self.text(start)), help);
        Ok(ExprKind::Error)
    }

    fn postfix(&mut self) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let mut base = self.primary()?;
        loop {
            let kind = match self.peek() {
                sign @ (Kind::Dot | Kind::Arrow) => {
                    self.advance();
                    ExprKind::Field {
                        base,
                        name: self.binder("a field name")?,
                        arrow: sign == Kind::Arrow,
                    }
                }
                Kind::OpenBracket => {
                    self.advance();
                    let index = self.expr()?;
                    let upper = if self.eat(Kind::DotDot) { Some(self.expr()?) } else { None };
                    self.expect(Kind::CloseBracket, "`]`")?;
                    upper.map_or(ExprKind::Index { base, index }, |upper| ExprKind::Slice {
                        base,
                        lower: index,
                        upper,
                    })
                }
                Kind::OpenParen
                    if matches!(base.kind, ExprKind::Name(_) | ExprKind::Field { .. }) =>
                {
                    ExprKind::Call { callee: base, args: self.arguments()? }
                }
                _ => return Ok(base),
            };
            base = self.node(start, kind)?;
        }
    }

    fn arguments(&mut self) -> Parsed<&'a [&'a Expr<'a>]> {
        if self.eat(Kind::OpenParen) { self.list(Kind::CloseParen, Self::expr) } else { Ok(&[]) }
    }

    fn primary(&mut self) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let kind = match self.peek() {
            Kind::Name if self.at_variant() => {
                ExprKind::Variant { path: self.variant_path()?, payload: self.arguments()? }
            }
            Kind::Name => ExprKind::Name(self.take_name().symbol),
            Kind::Number => self.number()?,
            word @ (Kind::True | Kind::False | Kind::Null) => {
                self.advance();
                if word == Kind::Null { ExprKind::Null } else { ExprKind::Bool(word == Kind::True) }
            }
            quoted @ (Kind::Character | Kind::Text) => {
                self.advance();
                match literal::bytes(self.text(start), start, self.diagnostics) {
                    Some(bytes) if quoted == Kind::Text => {
                        ExprKind::Text(self.arena.alloc_slice_copy(&bytes))
                    }
                    Some(bytes) => ExprKind::Character(bytes[0]),
                    None => ExprKind::Error,
                }
            }
            Kind::OpenParen => return self.parenthesized(),
            Kind::OpenBrace => return self.braces(false),
            Kind::OpenBracket => self.fill()?,
            _ => return Err(self.unexpected("an expression")),
        };
        self.node(start, kind)
    }

    fn parenthesized(&mut self) -> Parsed<&'a Expr<'a>> {
        let start = self.advance();
        if let Kind::Scalar(ty) = self.peek() {
            return Err(self.foreign(
                self.span(),
                "a cast is written with `as`",
                format!("write `value as {ty}`"),
            ));
        }
        let inner = self.expr()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(self.arena.alloc(Expr { span: self.since(start), ..*inner }))
    }

    fn at_variant(&self) -> bool {
        match (self.text(self.span()), self.token(1).kind) {
            (_, Kind::ColonColon) | ("None" | "Success", _) => true,
            (word, next) => {
                next == Kind::OpenParen && matches!(word, "Some" | "Ok" | "Error" | "Failure")
            }
        }
    }

    pub(super) fn variant_path(&mut self) -> Parsed<&'a VariantPath> {
        let first = self.binder("a variant")?;
        let path = if self.eat(Kind::ColonColon) {
            VariantPath { qualifier: Some(first), name: self.binder("a variant")? }
        } else {
            VariantPath { qualifier: None, name: first }
        };
        Ok(self.arena.alloc(path))
    }

    /// A number with its sign and its type, if it has them.
    fn number(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.span();
        let negative = self.eat(Kind::Minus);
        let signed = negative || self.eat(Kind::Plus);
        let token = self.advance();
        let digits = self.text(token);
        let literal = match literal::number(digits, token) {
            Ok(NumberToken::Integer { hexadecimal: true, value }) if signed => {
                let help = format!("write it in decimal: `{}{value}`", self.text(start));
                Err(self.foreign(self.since(start), "a hexadecimal literal takes no sign", help))
            }
            Ok(NumberToken::Integer { value, hexadecimal }) => {
                let oversized = value > u64::MAX.into();
                Ok(Literal::Integer { magnitude: value as u64, negative, oversized, hexadecimal })
            }
            Ok(NumberToken::Float) => {
                Ok(Literal::Float { digits: self.arena.alloc_str(digits), negative })
            }
            Err(error) => Err(self.report(*error)),
        };
        if self.peek() == Kind::Dot {
            let error = Diagnostic::new(
                Code::MalformedLiteral,
                self.span(),
                "a digit must follow the decimal point",
            );
            return Err(self.report(error.help(format!("write `{digits}.0`"))));
        }
        let ty = if self.eat(Kind::Colon) { Some(self.ty()?) } else { None };
        Ok(literal.map_or(ExprKind::Error, |literal| ExprKind::Number {
            literal: self.arena.alloc(literal),
            ty,
        }))
    }

    fn fill(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.advance();
        let element = self.expr()?;
        if matches!(self.peek(), Kind::Comma | Kind::CloseBracket) {
            return Err(self.foreign(
                start,
                "a list of elements takes braces",
                "write `{1, 2, 3}`",
            ));
        }
        self.expect(Kind::Semicolon, "`;` and the array's length")?;
        let len = self.expr()?;
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(ExprKind::Fill { element, len })
    }

    /// A struct literal or an array list. `{a -> b}` wires a port in an instance, and is a list of
    /// one field access anywhere else.
    pub(super) fn braces(&mut self, instance: bool) -> Parsed<&'a Expr<'a>> {
        let start = self.advance();
        let names_a_field = self.peek() == Kind::Name
            && match self.token(1).kind {
                Kind::Assign | Kind::At | Kind::Colon => true,
                Kind::Less => instance || self.token(2).kind == Kind::Arrow,
                _ => instance,
            };
        let kind = if names_a_field {
            let fields = self.list(Kind::CloseBrace, Self::field_init)?;
            ExprKind::Struct {
                fields,
                ty: if self.eat(Kind::Colon) { Some(self.ty()?) } else { None },
            }
        } else {
            ExprKind::List(self.list(Kind::CloseBrace, Self::expr)?)
        };
        self.node(start, kind)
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
