//! Expressions.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Span};

use super::{Parsed, Parser};
use crate::MAX_EXPRESSION_DEPTH;
use crate::ik::ast::*;
use crate::ik::token::{self, Kind, Token};

/// An operator, and how tightly it binds.
fn operator(text: &str) -> Option<(Operator, u8)> {
    use BinaryOp::*;
    if let Some(op) = CompareOp::ALL.into_iter().find(|op| op.symbol() == text) {
        return Some((Operator::Compare(op), if op.is_equality() { 5 } else { 6 }));
    }
    if let "||" | "&&" = text {
        return Some((Operator::ShortCircuit { any: text == "||" }, (text == "&&").into()));
    }
    let op = BinaryOp::ALL.into_iter().find(|op| op.symbol() == text)?;
    let level = match op {
        Or => 2,
        Xor => 3,
        And => 4,
        Shl | Shr => 7,
        Add | Sub => 8,
        Mul | Div | Rem => 9,
    };
    Some((Operator::Arithmetic(op), level))
}

impl<'a> Parser<'a, '_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr<'a>> {
        self.binary(0)
    }

    fn node(&self, kind: ExprKind<'a>, start: Span) -> Parsed<Expr<'a>> {
        let operands: &[Expr<'_>] = match &kind {
            ExprKind::Element(_, operand) | ExprKind::Prefix(_, operand) => {
                std::slice::from_ref(operand)
            }
            ExprKind::Call(_, args) | ExprKind::CallVariable(_, args) => args,
            ExprKind::Binary(_, sides) => &sides[..],
            _ => &[],
        };
        let depth = operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
        if depth > MAX_EXPRESSION_DEPTH {
            let message =
                format!("this expression is more than {MAX_EXPRESSION_DEPTH} operations deep");
            return Err(Diagnostic::new(Code::LimitExceeded, start, message)
                .help("split it with a variable")
                .into());
        }
        Ok(Expr { kind, span: self.since(start), depth })
    }

    fn binary(&mut self, loosest: u8) -> Parsed<Expr<'a>> {
        let (start, mut left) = (self.peek().span, self.nested(Self::prefixed)?);
        while let Some((operator, level)) = operator(self.peek().text)
            && level >= loosest
            && !self.peek().starts_line
        {
            self.advance();
            let right = self.binary(level + 1)?;
            left = self.node(ExprKind::Binary(operator, Box::new([left, right])), start)?;
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Parsed<Expr<'a>> {
        use Prefix::*;
        let start = self.peek().span;
        let prefixes =
            [("!", Not), ("~", Complement), ("-", Negate), ("&", Address), ("*", Follow)];
        let Some((_, prefix)) = prefixes.into_iter().find(|(sign, _)| self.eat(sign)) else {
            return self.atom();
        };
        let operand = self.nested(Self::prefixed)?;
        match operand.kind {
            ExprKind::Variable(used) if prefix == Address => self.note_pointer_to(used, false),
            ExprKind::Element(used, _) if prefix == Address => self.note_pointer_to(used, true),
            _ => {}
        }
        self.node(ExprKind::Prefix(prefix, Box::new(operand)), start)
    }

    fn note_pointer_to(&mut self, Use(_, id): Use<'a>, only_if_array: bool) {
        if let Some(variable) = id.filter(|_| !self.dropping).map(|id| &mut self.variables[id]) {
            variable.addressed |= !only_if_array || variable.len.is_some();
        }
    }

    fn variable(&self, text: &'a str, span: Span) -> Use<'a> {
        Use(Name { text, span }, self.visible.get(text).copied().flatten())
    }

    fn atom(&mut self) -> Parsed<Expr<'a>> {
        let Token { kind, text, span, .. } = self.peek();
        if matches!(kind, Kind::Integer | Kind::Character) || matches!(text, "true" | "false") {
            let (value, hexadecimal) = self.integer()?;
            return self.node(ExprKind::Integer { value, hexadecimal }, span);
        }
        if self.eat("(") {
            let inner = self.expr()?;
            return self.expect(")").map(|()| Expr { span: self.since(span), ..inner });
        }
        if matches!(kind, Kind::Sign | Kind::Invalid | Kind::End) {
            return Err(self.unexpected("an expression"));
        }
        self.advance();
        let name = Name { text, span };
        let kind = match kind {
            Kind::Fraction => {
                ExprKind::Fraction(text.parse().expect("the lexer accepted these digits"))
            }
            Kind::Text => {
                let bytes = token::unquoted(text)
                    .map_err(|problem| Diagnostic::new(Code::MalformedLiteral, span, problem))?;
                ExprKind::Text(self.arena.alloc_slice_copy(&bytes))
            }
            Kind::Variable if self.eat_on_this_line("[") => {
                let index = self.expr()?;
                self.expect("]")?;
                ExprKind::Element(self.variable(text, span), Box::new(index))
            }
            Kind::Variable => {
                self.note_pointer_to(self.variable(text, span), true);
                ExprKind::Variable(self.variable(text, span))
            }
            Kind::Function if self.eat_on_this_line("(") => {
                let mut args = Vec::new();
                while !self.eat(")") {
                    args.push(self.expr()?);
                    self.eat(",");
                }
                match text.starts_with("@$") {
                    true => ExprKind::CallVariable(self.variable(&text[1..], span), args),
                    false => ExprKind::Call(name, args),
                }
            }
            Kind::Function => ExprKind::Function(name),
            _ => ExprKind::Constant(name),
        };
        self.node(kind, span)
    }
}
