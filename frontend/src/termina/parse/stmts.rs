//! Blocks and statements.

use terminac_base::{Code, Diagnostic};

use super::{BumpVec, Kind, MAX_EXPRESSION_DEPTH, Parsed, Parser, Reported};
use crate::termina::ast::*;

impl<'a> Parser<'a, '_> {
    pub(super) fn block(&mut self) -> Parsed<Block<'a>> {
        self.nested(|parser| {
            let start = parser.span();
            parser.expect(Kind::OpenBrace, "`{`")?;
            let mut stmts = BumpVec::new_in(parser.arena);
            while !parser.eat(Kind::CloseBrace) {
                if parser.peek() == Kind::End || parser.at_item() || parser.at_member() {
                    parser.report(parser.expectation("`}`").related(start, "to close this block"));
                    break;
                }
                let (first, span) = (parser.next, parser.span());
                match parser.stmt() {
                    Ok(kind) => stmts.push(Stmt { kind, span: parser.since(span) }),
                    Err(Reported) => parser.skip_construct(first),
                }
            }
            Ok(Block { stmts: stmts.into_bump_slice(), span: parser.since(start) })
        })
    }

    fn stmt(&mut self) -> Parsed<StmtKind<'a>> {
        let kind = match self.peek() {
            Kind::If => return self.conditional(),
            Kind::For => return self.for_loop(),
            Kind::While => return self.while_loop(),
            Kind::Match => return self.matching(),
            Kind::Var | Kind::Let | Kind::Const | Kind::Constexpr => return self.declaration(),
            Kind::Return => {
                self.advance();
                let bare = matches!(self.peek(), Kind::Semicolon | Kind::CloseBrace);
                StmtKind::Return(if bare { None } else { Some(self.expr()?) })
            }
            Kind::Continue if self.token(1).kind != Kind::Semicolon => {
                self.advance();
                StmtKind::Continue(self.expr()?)
            }
            Kind::Name if self.token(1).kind == Kind::Semicolon && self.word_at(0, "reboot") => {
                self.advance();
                StmtKind::Reboot
            }
            _ => {
                self.refuse_foreign_stmt()?;
                self.assignment_or_call()?
            }
        };
        self.semicolon()?;
        Ok(kind)
    }

    fn refuse_foreign_stmt(&mut self) -> Parsed<()> {
        let word = self.text(self.span());
        let (message, help) = match (self.peek(), self.token(1).kind) {
            (Kind::While, _) | (Kind::Name, Kind::OpenBrace)
                if matches!(word, "while" | "loop" | "do") =>
            {
                (
                    format!("there is no `{word}` loop, because every loop must have a bound"),
                    "write `for i : usize in 0 .. MAX while condition { ... }`".to_owned(),
                )
            }
            (Kind::Name, Kind::Semicolon) if word == "break" => (
                "there is no `break`".to_owned(),
                "set a flag and test it in the loop's guard: `for ... while found == false`"
                    .to_owned(),
            ),
            (Kind::Continue, _) => (
                "`continue` does not skip to the next turn of a loop".to_owned(),
                "put the rest of the loop's body in an `if`".to_owned(),
            ),
            (Kind::Scalar(_) | Kind::Name, Kind::Name) if self.token(2).kind == Kind::Assign => (
                "a declaration starts with `var` or `let`".to_owned(),
                format!("write `var {} : {word} = ...;`", self.text(self.token(1).span)),
            ),
            (Kind::OpenBrace, _) => {
                ("a block cannot stand alone".to_owned(), "remove the braces".to_owned())
            }
            (Kind::Semicolon, _) => {
                ("this `;` ends no statement".to_owned(), "remove it".to_owned())
            }
            _ => return Ok(()),
        };
        Err(self.foreign(self.span(), message, help))
    }

    fn assignment_or_call(&mut self) -> Parsed<StmtKind<'a>> {
        let place = self.expr()?;
        if self.at_update() {
            let sign = self.advance();
            let second = self.advance();
            let value = if self.peek() == Kind::Semicolon { None } else { Some(self.expr()?) };
            let operand = match value {
                Some(Expr { kind: ExprKind::Binary { .. }, span, .. }) => {
                    format!("({})", self.text(*span))
                }
                Some(value) => self.text(value.span).to_owned(),
                None => "1".to_owned(),
            };
            let target = self.text(place.span);
            let help = format!("write `{target} = {target} {} {operand};`", self.text(sign));
            self.foreign(
                sign.to(second),
                format!("there is no `{}`", self.text(sign.to(second))),
                help,
            );
            return Ok(StmtKind::Assign { place, value: self.error_expr(sign) });
        }
        Ok(if self.eat(Kind::Assign) {
            StmtKind::Assign { place, value: self.expr()? }
        } else {
            StmtKind::Expr(place)
        })
    }

    /// Once its name is read a declaration always stands, so that later uses are not errors too.
    fn declaration(&mut self) -> Parsed<StmtKind<'a>> {
        let first = self.next;
        let mut mutable = self.peek() == Kind::Var;
        if matches!(self.peek(), Kind::Const | Kind::Constexpr) {
            self.foreign(
                self.span(),
                "a constant cannot be declared in a body",
                "use `let`, or move it to the top level",
            );
        }
        let keyword = self.advance();
        if self.word_at(0, "mut") && self.token(1).kind == Kind::Name {
            let span = keyword.to(self.advance());
            self.foreign(
                span,
                "a variable that changes is declared with `var`",
                "replace these words with `var`",
            );
            mutable = true;
        }
        let name = self.name("a name")?;
        let (mut ty, mut value) = (None, None);
        let mut rest = || {
            ty = Some(self.typed(name, &[Kind::Assign, Kind::Semicolon])?.ty);
            value = Some(self.initial_value(name)?);
            self.semicolon()
        };
        if rest().is_err() {
            self.skip_construct(first);
            value = None;
        }
        let ty = ty.unwrap_or_else(|| self.error_type(name.span));
        Ok(StmtKind::Declare {
            mutable,
            name,
            ty,
            value: value.unwrap_or_else(|| self.error_expr(name.span)),
        })
    }

    pub(super) fn initial_value(&mut self, name: Name) -> Parsed<&'a Expr<'a>> {
        if self.peek() == Kind::Semicolon {
            let message = format!("`{}` needs an initial value", self.text(name.span));
            let error = Diagnostic::new(Code::IncompleteDeclaration, name.span, message);
            self.report(error.help("add `= value` before the `;`"));
            return Ok(self.error_expr(name.span));
        }
        self.expect(Kind::Assign, "`=`")?;
        self.expr()
    }

    fn conditional(&mut self) -> Parsed<StmtKind<'a>> {
        let mut arms = BumpVec::new_in(self.arena);
        let mut otherwise = None;
        while self.eat(Kind::If) {
            if arms.len() == usize::from(MAX_EXPRESSION_DEPTH) {
                let message = format!("this `if` has more than {MAX_EXPRESSION_DEPTH} arms");
                return Err(self.report(Diagnostic::new(
                    Code::LimitExceeded,
                    self.previous(),
                    message,
                )));
            }
            let condition = self.expr()?;
            if self.peek() == Kind::Assign {
                return Err(self.report(self.expectation("`{`").help("compare with `==`")));
            }
            arms.push((condition, self.block()?));
            if !self.eat(Kind::Else) {
                break;
            }
            if self.peek() != Kind::If {
                otherwise = Some(&*self.arena.alloc(self.block()?));
                break;
            }
        }
        Ok(StmtKind::If { arms: arms.into_bump_slice(), otherwise })
    }

    /// Refused, and then read as an `if`, so that the mistakes inside it are found too.
    fn while_loop(&mut self) -> Parsed<StmtKind<'a>> {
        let _ = self.refuse_foreign_stmt();
        let keyword = self.advance();
        self.expr()?;
        if self.peek() != Kind::OpenBrace {
            return Err(Reported);
        }
        let arm = (self.error_expr(keyword), self.block()?);
        Ok(StmtKind::If { arms: self.arena.alloc([arm]), otherwise: None })
    }

    fn for_loop(&mut self) -> Parsed<StmtKind<'a>> {
        let keyword = self.advance();
        if self.peek() == Kind::OpenParen {
            return Err(self.foreign(
                keyword,
                "a `for` loop runs over a range",
                "write `for i : usize in 0 .. 10 { ... }`",
            ));
        }
        let name = self.name("the iterator's name")?;
        let iterator = self.typed(name, &[Kind::In])?;
        self.expect(Kind::In, "`in`")?;
        let lower = self.expr()?;
        self.expect(Kind::DotDot, "`..`")?;
        if self.eat(Kind::Assign) {
            self.foreign(
                self.previous(),
                "a range never includes its upper bound",
                "use `..` and add 1 to the bound",
            );
        }
        let upper = self.expr()?;
        let guard = if self.eat(Kind::While) { Some(self.expr()?) } else { None };
        let body = self.block()?;
        Ok(StmtKind::For(self.arena.alloc(For { iterator, lower, upper, guard, body })))
    }

    fn matching(&mut self) -> Parsed<StmtKind<'a>> {
        self.advance();
        let subject = self.expr()?;
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut cases = BumpVec::new_in(self.arena);
        while cases.is_empty() || !self.eat(Kind::CloseBrace) {
            if !self.eat(Kind::Case) {
                let help =
                    "each arm is written `case Variant(name) => { ... }`, with no comma after it";
                return Err(self.report(self.expectation("`case`").help(help)));
            }
            let path = self.variant_path()?;
            if let Some(qualifier) = path.qualifier {
                let help = format!("write `case {}`", self.text(path.name.span));
                self.foreign(qualifier.span, "a `case` names its variant without the enum", help);
            }
            let binders = if self.eat(Kind::OpenParen) {
                self.list(Kind::CloseParen, |parser| {
                    parser.declared_binder("a name for the value")
                })?
            } else {
                &[]
            };
            self.expect(Kind::FatArrow, "`=>`")?;
            cases.push(Case { variant: path.name, binders, body: self.block()? });
        }
        Ok(StmtKind::Match { subject, cases: cases.into_bump_slice() })
    }
}
