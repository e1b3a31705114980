//! Expressions.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Span};

use super::{Parsed, Parser};
use crate::MAX_EXPRESSION_DEPTH;
use crate::ik::ast::*;
use crate::ik::token::{self, Kind, Token};

/// An operator, and how tightly it binds.
fn operator(text: &str) -> Option<(Operator, u8)> {
    use Operator::*;
    Some(match text {
        "*" => (Arithmetic(BinaryOp::Mul), 9),
        "/" => (Arithmetic(BinaryOp::Div), 9),
        "%" => (Arithmetic(BinaryOp::Rem), 9),
        "+" => (Arithmetic(BinaryOp::Add), 8),
        "-" => (Arithmetic(BinaryOp::Sub), 8),
        "<<" => (Arithmetic(BinaryOp::Shl), 7),
        ">>" => (Arithmetic(BinaryOp::Shr), 7),
        "<" => (Compare(CompareOp::Lt), 6),
        "<=" => (Compare(CompareOp::Le), 6),
        ">" => (Compare(CompareOp::Gt), 6),
        ">=" => (Compare(CompareOp::Ge), 6),
        "==" => (Compare(CompareOp::Eq), 5),
        "!=" => (Compare(CompareOp::Ne), 5),
        "&" => (Arithmetic(BinaryOp::And), 4),
        "^" => (Arithmetic(BinaryOp::Xor), 3),
        "|" => (Arithmetic(BinaryOp::Or), 2),
        "&&" => (ShortCircuit { any: false }, 1),
        "||" => (ShortCircuit { any: true }, 0),
        _ => return None,
    })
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
            let error = Diagnostic::new(Code::LimitExceeded, start, message);
            return Err(error.help("split it with a variable").into());
        }
        Ok(Expr { kind, span: self.since(start), depth })
    }

    /// Takes operands joined by operators that bind at least as tightly as `loosest`.
    fn binary(&mut self, loosest: u8) -> Parsed<Expr<'a>> {
        let start = self.peek().span;
        let mut left = self.nested(Self::prefixed)?;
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
        let prefix = match self.peek().text {
            "!" => Prefix::Not,
            "~" => Prefix::Complement,
            "-" => Prefix::Negate,
            "&" => Prefix::Address,
            "*" => Prefix::Follow,
            _ => return self.atom(),
        };
        let start = self.advance().span;
        let operand = self.nested(Self::prefixed)?;
        match (prefix, &operand.kind) {
            (Prefix::Address, &ExprKind::Variable(used)) => self.note_pointer_to(used),
            (Prefix::Address, &ExprKind::Element(used, _)) if self.is_array(used) => {
                self.note_pointer_to(used)
            }
            _ => {}
        }
        self.node(ExprKind::Prefix(prefix, Box::new(operand)), start)
    }

    fn is_array(&self, Use(_, id): Use<'a>) -> bool {
        id.is_some_and(|id| self.variables[id].is_array())
    }

    fn note_pointer_to(&mut self, Use(_, id): Use<'a>) {
        if let Some(id) = id
            && !self.dropping
        {
            self.variables[id].addressed = true;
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
            self.expect(")")?;
            return Ok(Expr { span: self.since(span), ..inner });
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
            Kind::Variable => self.variable_or_element(name)?,
            Kind::Function if self.eat_on_this_line("(") => self.call(name)?,
            Kind::Function => ExprKind::Function(name),
            _ => ExprKind::Constant(name),
        };
        self.node(kind, span)
    }

    /// Takes the index, if there is one, after the variable `name`.
    fn variable_or_element(&mut self, name: Name<'a>) -> Parsed<ExprKind<'a>> {
        let used = self.variable(name.text, name.span);
        if self.eat_on_this_line("[") {
            let index = self.expr()?;
            self.expect("]")?;
            return Ok(ExprKind::Element(used, Box::new(index)));
        }
        // The bare name of an array is a pointer to it.
        if self.is_array(used) {
            self.note_pointer_to(used);
        }
        Ok(ExprKind::Variable(used))
    }

    /// Takes a call's arguments, from inside the parentheses.
    fn call(&mut self, name: Name<'a>) -> Parsed<ExprKind<'a>> {
        let mut args = Vec::new();
        while !self.eat(")") {
            args.push(self.expr()?);
            self.eat(",");
        }
        if name.text.starts_with("@$") {
            return Ok(ExprKind::CallVariable(self.variable(&name.text[1..], name.span), args));
        }
        Ok(ExprKind::Call(name, args))
    }
}
