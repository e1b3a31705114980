//! Statements, and the scopes of variables.

use terminac_base::{BinaryOp, Code, Diagnostic, Space};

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

impl<'a> Parser<'a, '_> {
    pub(super) fn declare(&mut self, variable: Variable<'a>) -> VariableId {
        let (name, id) = (variable.name.text, self.variables.len());
        self.variables.push(variable);
        self.hidden.push((name, self.visible.insert(name, Some(id)).flatten()));
        id
    }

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
        let (opening, mut block) = (self.peek().span, Vec::new());
        self.expect("{")?;
        while !self.eat("}") {
            let start = self.next;
            if self.peek().kind == Kind::End {
                return Err(
                    Diagnostic::new(Code::Syntax, opening, "this `{` is never closed").into()
                );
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
            return Err(Diagnostic::new(
                Code::ForeignSyntax,
                first.span,
                format!("ik has no `{word}`"),
            )
            .help(help)
            .into());
        }
        let kind = match first.text {
            "ram" | "flash" | "eeprom" => self.declaration()?,
            "?" if self.second() == "target" => {
                self.advance();
                match self.target_test()? {
                    true => drop(self.dropping_if(true, Self::block)?),
                    false => block.extend(self.statements()?),
                }
                return Ok(());
            }
            _ if self.eat("?") => StmtKind::If(
                self.expr()?,
                self.block()?,
                self.eat(":").then(|| self.block()).transpose()?,
            ),
            _ if self.eat("loop") => self.repetition()?,
            _ if self.eat("switch") => self.switch()?,
            _ if self.eat("return") => {
                let has_value = !self.peek().starts_line && self.peek().text != "}";
                StmtKind::Return(has_value.then(|| self.expr()).transpose()?)
            }
            _ => self.assignment()?,
        };
        block.push(Stmt { kind, span: self.since(first.span) });
        Ok(())
    }

    fn assignment(&mut self) -> Parsed<StmtKind<'a>> {
        let value = self.expr()?;
        let Some(suffix) = self.peek().text.strip_prefix("->") else {
            return Ok(StmtKind::Expr(value));
        };
        self.advance();
        Ok(StmtKind::Assign {
            value,
            op: BinaryOp::ALL.into_iter().find(|op| op.symbol() == suffix),
            place: self.expr()?,
        })
    }

    fn declaration(&mut self) -> Parsed<StmtKind<'a>> {
        const NAME: &str = "a variable such as `$count`";
        let (start, space) = (self.peek().span, self.space()?);
        let pointer = |name, to, mutable| Variable {
            name,
            ty: Type::Pointer(space, to),
            len: None,
            home: Space::Ram,
            mutable,
            addressed: false,
        };
        let variable = if self.eat("ptr") {
            let to = &*self.arena.alloc(self.ty()?);
            pointer(self.name(Kind::Variable, NAME)?, to, true)
        } else if space != Space::Eeprom && self.eat("str") {
            pointer(self.name(Kind::Variable, NAME)?, &Type::U8, space == Space::Ram)
        } else {
            let mutable = self.eat("mut");
            if !mutable && !self.eat("imut") {
                return Err(self.unexpected("`mut`, `imut`, `ptr` or `str`"));
            }
            if mutable && space == Space::Flash {
                let error =
                    Diagnostic::new(Code::Immutable, self.since(start), "flash cannot be changed");
                return Err(error.help("write `flash imut`").into());
            }
            let name = self.name(Kind::Variable, NAME)?;
            self.expect(":")?;
            let ty = if self.peek().text == "fn" { self.ty()? } else { self.primitive()? };
            let mut len = None;
            if self.eat("[") {
                let span = self.peek().span;
                len = Some((self.integer()?.0, span));
                self.expect("]")?;
            }
            Variable { name, ty, len, home: space, mutable, addressed: false }
        };
        self.expect("=")?;
        let value = self.expr()?;
        Ok(StmtKind::Declare(self.declare(variable), value))
    }

    fn repetition(&mut self) -> Parsed<StmtKind<'a>> {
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
            let counter = this.declare(Variable {
                name,
                ty: Type::U16,
                len: None,
                home: Space::Ram,
                mutable: true,
                addressed: false,
            });
            Ok(StmtKind::Count { from, to, counter, body: this.block()? })
        })
    }

    fn switch(&mut self) -> Parsed<StmtKind<'a>> {
        let (selector, mut arms) = (self.expr()?, Vec::new());
        self.expect("{")?;
        while !self.eat("}") {
            let label =
                if self.second() == "->" && self.eat("*") { None } else { Some(self.expr()?) };
            self.expect("->")?;
            arms.push((label, self.block()?));
        }
        Ok(StmtKind::Switch(selector, arms))
    }
}
