//! Expressions.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Span};

use super::{Kind, MAX_EXPRESSION_DEPTH, Parsed, Parser};
use crate::termina::ast::*;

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

/// The height of the tallest operand of an expression.
fn operand_depth(kind: &ExprKind<'_>) -> u16 {
    let tallest = |list: &[&Expr<'_>]| list.iter().map(|expr| expr.depth).max().unwrap_or(0);
    match *kind {
        ExprKind::Error
        | ExprKind::Number { .. }
        | ExprKind::Bool(_)
        | ExprKind::Character(_)
        | ExprKind::Text(_)
        | ExprKind::Null
        | ExprKind::Name(_) => 0,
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
    }
}

/// Whether only bare literals decide the type of an expression.
fn is_untyped(kind: &ExprKind<'_>) -> bool {
    match *kind {
        ExprKind::Number { ty, .. } => ty.is_none(),
        ExprKind::Binary { operator: Operator::Arithmetic(op), left, right } => {
            left.untyped && (op.is_shift() || right.untyped)
        }
        _ => false,
    }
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
    pub(super) fn node(&mut self, start: Span, kind: ExprKind<'a>) -> Parsed<&'a Expr<'a>> {
        let below = operand_depth(&kind);
        if below >= MAX_EXPRESSION_DEPTH {
            let message =
                format!("this expression chains more than {MAX_EXPRESSION_DEPTH} operations");
            let error = Diagnostic::new(Code::LimitExceeded, self.previous(), message);
            return Err(self.report(error.help("split it, with `let` for the parts")));
        }
        let untyped = is_untyped(&kind);
        Ok(self.arena.alloc(Expr { kind, span: self.since(start), untyped, depth: below + 1 }))
    }

    /// Whether `+=`, `++` or the like starts here, which ends the expression before it.
    pub(super) fn at_update(&self) -> bool {
        let doubled = matches!(self.peek(), Kind::Plus | Kind::Minus)
            && self.joined_to(self.peek())
            && self.token(2).kind == Kind::Semicolon;
        doubled || (self.joined_to(Kind::Assign) && operator(self.peek()).is_some())
    }

    /// Takes operands joined by operators that bind more tightly than `looser`.
    fn binary(&mut self, looser: u8) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let mut left = self.converted_operand()?;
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

    /// Takes an operand, and each `as` and `is` after it.
    pub(super) fn converted_operand(&mut self) -> Parsed<&'a Expr<'a>> {
        let start = self.span();
        let mut value = self.operand()?;
        loop {
            let kind = match self.peek() {
                Kind::As => {
                    self.advance();
                    ExprKind::Cast { value, ty: self.ty()? }
                }
                Kind::Is => {
                    self.advance();
                    ExprKind::Is { place: value, variant: self.variant_path()? }
                }
                _ => return Ok(value),
            };
            value = self.node(start, kind)?;
        }
    }

    fn operand(&mut self) -> Parsed<&'a Expr<'a>> {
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

    /// Reports a unary operator, which Termina lacks, and skips its operand.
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
                    let name = self.binder("a field name")?;
                    ExprKind::Field { base, name, arrow: sign == Kind::Arrow }
                }
                Kind::OpenBracket => self.index_or_slice(base)?,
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

    fn index_or_slice(&mut self, base: &'a Expr<'a>) -> Parsed<ExprKind<'a>> {
        self.advance();
        let index = self.expr()?;
        let kind = if self.eat(Kind::DotDot) {
            ExprKind::Slice { base, lower: index, upper: self.expr()? }
        } else {
            ExprKind::Index { base, index }
        };
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(kind)
    }

    /// Takes values in parentheses. Without a `(` there are none.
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
            word @ (Kind::True | Kind::False) => {
                self.advance();
                ExprKind::Bool(word == Kind::True)
            }
            Kind::Null => {
                self.advance();
                ExprKind::Null
            }
            Kind::Character | Kind::Text => self.quoted(),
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
            let help = format!("write `value as {ty}`");
            return Err(self.foreign(self.span(), "a cast is written with `as`", help));
        }
        let inner = self.expr()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(self.arena.alloc(Expr { span: self.since(start), ..*inner }))
    }

    /// Whether the next name starts a variant: a qualified one, or a built-in one on its own.
    fn at_variant(&self) -> bool {
        let next = self.token(1).kind;
        if next == Kind::ColonColon {
            return true;
        }
        match self.text(self.span()) {
            "None" | "Success" => true,
            "Some" | "Ok" | "Error" | "Failure" => next == Kind::OpenParen,
            _ => false,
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
}
