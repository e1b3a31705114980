//! Statements, and the scopes of variables.

use terminac_base::{BinaryOp, Code, Diagnostic, Space, Span};

use super::{Parsed, Parser};
use crate::ik::ast::*;
use crate::ik::token::Kind;
use crate::ik::types::Type;

/// The words that other languages start a statement with, and what ik has instead.
const HABITS: [(&str, &str); 7] = [
    ("if", "write `? condition { } : { }`"),
    ("else", "write `:` before the other block"),
    ("while", "write `loop * { }`, and leave it with `return`"),
    ("for", "write `loop 0..10 -> $i { }`"),
    ("break", "only `return` leaves a loop"),
    ("continue", "put the rest of the loop in a `? condition { }`"),
    ("let", "write `ram imut $name: u8 = value`"),
];

const VARIABLE: &str = "a variable such as `$count`";

impl<'a> Parser<'a, '_> {
    pub(super) fn declare(&mut self, variable: Variable<'a>) -> VariableId {
        let name = variable.name.text;
        let id = self.variables.len();
        self.variables.push(variable);
        let replaced = self.visible.insert(name, Some(id)).flatten();
        self.hidden.push((name, replaced));
        id
    }

    /// Runs `parse`, and then ends the variables that it declared.
    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.hidden.len();
        let parsed = parse(self);
        self.visible.extend(self.hidden.drain(mark..).rev());
        parsed
    }

    pub(super) fn block(&mut self) -> Parsed<Block<'a>> {
        self.scoped(Self::statements)
    }

    fn statements(&mut self) -> Parsed<Block<'a>> {
        let opening = self.peek().span;
        self.expect("{")?;
        let mut block = Vec::new();
        while !self.eat("}") {
            let start = self.next;
            if self.peek().kind == Kind::End {
                let error = Diagnostic::new(Code::Syntax, opening, "this `{` is never closed");
                return Err(error.into());
            }
            if let Err(error) = self.nested(|this| this.statement(&mut block)) {
                self.recover(*error, start);
            }
        }
        Ok(block)
    }

    fn statement(&mut self, block: &mut Block<'a>) -> Parsed<()> {
        let first = self.peek();
        if let Some((word, help)) = HABITS.into_iter().find(|&(word, _)| word == first.text) {
            let message = format!("ik has no `{word}`");
            return Err(Diagnostic::new(Code::ForeignSyntax, first.span, message)
                .help(help)
                .into());
        }
        let kind = match first.text {
            "ram" | "flash" | "eeprom" => self.declaration()?,
            "?" if self.second() == "target" => return self.target_block(block),
            "?" => self.conditional()?,
            "loop" => self.repetition()?,
            "switch" => self.switch()?,
            "return" => self.returning()?,
            _ => self.assignment()?,
        };
        block.push(Stmt { kind, span: self.since(first.span) });
        Ok(())
    }

    /// Takes `? target == NAME { }`. If it is for this device, its statements and its variables
    /// join the enclosing `block`.
    fn target_block(&mut self, block: &mut Block<'a>) -> Parsed<()> {
        self.advance();
        if self.target_test()? {
            block.extend(self.statements()?);
        } else {
            self.dropping_if(true, Self::block)?;
        }
        Ok(())
    }

    fn conditional(&mut self) -> Parsed<StmtKind<'a>> {
        self.advance();
        let condition = self.expr()?;
        let then = self.block()?;
        let otherwise = if self.eat(":") { Some(self.block()?) } else { None };
        Ok(StmtKind::If(condition, then, otherwise))
    }

    fn returning(&mut self) -> Parsed<StmtKind<'a>> {
        self.advance();
        let has_value = !self.peek().starts_line && self.peek().text != "}";
        Ok(StmtKind::Return(if has_value { Some(self.expr()?) } else { None }))
    }

    fn assignment(&mut self) -> Parsed<StmtKind<'a>> {
        let value = self.expr()?;
        let Some(suffix) = self.peek().text.strip_prefix("->") else {
            return Ok(StmtKind::Expr(value));
        };
        self.advance();
        let op = BinaryOp::ALL.into_iter().find(|op| op.symbol() == suffix);
        Ok(StmtKind::Assign { value, op, place: self.expr()? })
    }

    fn declaration(&mut self) -> Parsed<StmtKind<'a>> {
        let start = self.peek().span;
        let space = self.space()?;
        // A pointer or a string is itself in RAM. The space is that of what it points to.
        let variable = if self.eat("ptr") {
            let ty = Type::Pointer(space, self.arena.alloc(self.ty()?));
            Variable::plain(self.name(Kind::Variable, VARIABLE)?, ty)
        } else if space != Space::Eeprom && self.eat("str") {
            let name = self.name(Kind::Variable, VARIABLE)?;
            let pointer = Variable::plain(name, Type::Pointer(space, &Type::U8));
            Variable { mutable: space == Space::Ram, ..pointer }
        } else {
            self.stored_variable(space, start)?
        };
        self.expect("=")?;
        let value = self.expr()?;
        Ok(StmtKind::Declare(self.declare(variable), value))
    }

    /// Takes `mut $name: type[length]` or the like, after the space that began at `start`.
    fn stored_variable(&mut self, home: Space, start: Span) -> Parsed<Variable<'a>> {
        let mutable = self.eat("mut");
        if !mutable && !self.eat("imut") {
            return Err(self.unexpected("`mut`, `imut`, `ptr` or `str`"));
        }
        if mutable && home == Space::Flash {
            let message = "flash cannot be changed";
            let error = Diagnostic::new(Code::Immutable, self.since(start), message);
            return Err(error.help("write `flash imut`").into());
        }
        let name = self.name(Kind::Variable, VARIABLE)?;
        self.expect(":")?;
        let ty = if self.peek().text == "fn" { self.ty()? } else { self.primitive()? };
        let mut len = None;
        if self.eat("[") {
            let span = self.peek().span;
            let (count, _) = self.integer()?;
            len = Some((count, span));
            self.expect("]")?;
        }
        Ok(Variable { name, ty, len, home, mutable, addressed: false })
    }

    fn repetition(&mut self) -> Parsed<StmtKind<'a>> {
        self.advance();
        if self.second() == "{" && self.eat("*") {
            return Ok(StmtKind::Forever(self.block()?));
        }
        let from = self.expr()?;
        self.expect("..").map_err(|error| {
            error.help("a name may contain `.`, so put a space between it and `..`")
        })?;
        let to = self.expr()?;
        self.expect("->")?;
        let name = self.name(Kind::Variable, "a variable such as `$i`")?;
        self.scoped(|this| {
            let counter = this.declare(Variable::plain(name, Type::U16));
            Ok(StmtKind::Count { from, to, counter, body: this.block()? })
        })
    }

    fn switch(&mut self) -> Parsed<StmtKind<'a>> {
        self.advance();
        let selector = self.expr()?;
        self.expect("{")?;
        let mut arms = Vec::new();
        while !self.eat("}") {
            let label =
                if self.second() == "->" && self.eat("*") { None } else { Some(self.expr()?) };
            self.expect("->")?;
            arms.push((label, self.block()?));
        }
        Ok(StmtKind::Switch(selector, arms))
    }
}
