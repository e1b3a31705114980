//! Blocks and statements.

use terminac_base::{Code, Diagnostic};

use super::{BumpVec, Kind, MAX_EXPRESSION_DEPTH, Parsed, Parser, Reported};
use crate::termina::ast::*;

impl<'a> Parser<'a, '_> {
    pub(super) fn block(&mut self) -> Parsed<Block<'a>> {
        self.nested(Self::braced_stmts)
    }

    fn braced_stmts(&mut self) -> Parsed<Block<'a>> {
        let open = self.span();
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut stmts = BumpVec::new_in(self.arena);
        while !self.eat(Kind::CloseBrace) {
            if self.peek() == Kind::End || self.at_item() || self.at_member() {
                self.report(self.expectation("`}`").related(open, "to close this block"));
                break;
            }
            let first = self.next;
            let start = self.span();
            match self.stmt() {
                Ok(kind) => stmts.push(Stmt { kind, span: self.since(start) }),
                Err(Reported) => self.skip_construct(first),
            }
        }
        Ok(Block { stmts: stmts.into_bump_slice(), span: self.since(open) })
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
            Kind::Name if self.token(1).kind == Kind::Assign && self.word_at(0, "_") => {
                self.next += 2;
                StmtKind::Discard(self.expr()?)
            }
            _ => {
                self.refuse_foreign_stmt()?;
                self.assignment_or_call()?
            }
        };
        self.semicolon()?;
        Ok(kind)
    }

    /// Reports a statement that starts as one of another language would.
    fn refuse_foreign_stmt(&mut self) -> Parsed<()> {
        let span = self.span();
        let word = self.text(span);
        let reported = match (self.peek(), self.token(1).kind) {
            (Kind::Name, Kind::OpenBrace) if matches!(word, "loop" | "do") => self.refuse_loop(),
            (Kind::Name, Kind::Semicolon) if word == "break" => {
                let help = "set a flag and test it in the loop's guard: \
                            `for ... while found == false`";
                self.foreign(span, "there is no `break`", help)
            }
            (Kind::Continue, _) => {
                let help = "put the rest of the loop's body in an `if`";
                self.foreign(span, "`continue` does not skip to the next turn of a loop", help)
            }
            (Kind::Scalar(_) | Kind::Name, Kind::Name) if self.token(2).kind == Kind::Assign => {
                let help = format!("write `var {} : {word} = ...;`", self.text(self.token(1).span));
                self.foreign(span, "a declaration starts with `var` or `let`", help)
            }
            (Kind::OpenBrace, _) => {
                self.foreign(span, "a block cannot stand alone", "remove the braces")
            }
            (Kind::Semicolon, _) => self.foreign(span, "this `;` ends no statement", "remove it"),
            _ => return Ok(()),
        };
        Err(reported)
    }

    /// Reports the `while`, `loop` or `do` that comes next.
    fn refuse_loop(&mut self) -> Reported {
        let word = self.text(self.span());
        let message = format!("there is no `{word}` loop, because every loop must have a bound");
        self.foreign(
            self.span(),
            message,
            "write `for i : usize in 0 .. MAX while condition { ... }`",
        )
    }

    fn assignment_or_call(&mut self) -> Parsed<StmtKind<'a>> {
        let place = self.expr()?;
        if self.at_update() {
            return self.refuse_update(place);
        }
        if self.eat(Kind::Assign) {
            return Ok(StmtKind::Assign { place, value: self.expr()? });
        }
        Ok(StmtKind::Expr(place))
    }

    /// Reports `+=`, `++` or the like after `place`, and reads it as an assignment.
    fn refuse_update(&mut self, place: &'a Expr<'a>) -> Parsed<StmtKind<'a>> {
        let sign = self.advance();
        let operator = sign.to(self.advance());
        let operand = if self.peek() == Kind::Semicolon {
            "1".to_owned()
        } else {
            let value = self.expr()?;
            let text = self.text(value.span);
            match value.kind {
                ExprKind::Binary { .. } => format!("({text})"),
                _ => text.to_owned(),
            }
        };
        let target = self.text(place.span);
        let help = format!("write `{target} = {target} {} {operand};`", self.text(sign));
        self.foreign(operator, format!("there is no `{}`", self.text(operator)), help);
        Ok(StmtKind::Assign { place, value: self.error_expr(sign) })
    }

    /// Once its name is read a declaration always stands, so that later uses are not errors too.
    fn declaration(&mut self) -> Parsed<StmtKind<'a>> {
        let first = self.next;
        let mutable = self.declaration_keyword();
        let name = self.name("a name")?;
        let ty = match self.typed(name, &[Kind::Assign, Kind::Semicolon]) {
            Ok(field) => field.ty,
            Err(Reported) => {
                self.skip_construct(first);
                let ty = self.error_type(name.span);
                return Ok(StmtKind::Declare {
                    mutable,
                    name,
                    ty,
                    value: self.error_expr(name.span),
                });
            }
        };
        if mutable && self.eat(Kind::Semicolon) {
            return Ok(StmtKind::DeclarePending(Field { name, ty }));
        }
        if let Ok(value) = self.initial_value(name)
            && self.semicolon().is_ok()
        {
            return Ok(StmtKind::Declare { mutable, name, ty, value });
        }
        self.skip_construct(first);
        Ok(StmtKind::Declare { mutable, name, ty, value: self.error_expr(name.span) })
    }

    /// Takes `var`, `let`, or what stands in their place. Says whether the variable can change.
    fn declaration_keyword(&mut self) -> bool {
        let is_var = self.peek() == Kind::Var;
        if matches!(self.peek(), Kind::Const | Kind::Constexpr) {
            let help = "use `let`, or move it to the top level";
            self.foreign(self.span(), "a constant cannot be declared in a body", help);
        }
        let keyword = self.advance();
        if self.word_at(0, "mut") && self.token(1).kind == Kind::Name {
            let span = keyword.to(self.advance());
            let help = "replace these words with `var`";
            self.foreign(span, "a variable that changes is declared with `var`", help);
            return true;
        }
        is_var
    }

    pub(super) fn initial_value(&mut self, name: Name) -> Parsed<&'a Expr<'a>> {
        if self.peek() == Kind::Semicolon {
            let message = format!("`{}` needs an initial value", self.text(name.span));
            let error = Diagnostic::new(Code::IncompleteDeclaration, name.span, message);
            let help = "add `= value` before the `;`; only a `var` can get its value later";
            self.report(error.help(help));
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
                let error = Diagnostic::new(Code::LimitExceeded, self.previous(), message);
                return Err(self.report(error));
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

    /// Reports a `while` loop, and reads it as an `if` so that the mistakes inside are found too.
    fn while_loop(&mut self) -> Parsed<StmtKind<'a>> {
        self.refuse_loop();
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
            let help = "write `for i : usize in 0 .. 10 { ... }`";
            return Err(self.foreign(keyword, "a `for` loop runs over a range", help));
        }
        let name = self.name("the iterator's name")?;
        let iterator = self.typed(name, &[Kind::In])?;
        self.expect(Kind::In, "`in`")?;
        let lower = self.expr()?;
        self.expect(Kind::DotDot, "`..`")?;
        if self.eat(Kind::Assign) {
            let help = "use `..` and add 1 to the bound";
            self.foreign(self.previous(), "a range never includes its upper bound", help);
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
            cases.push(self.case()?);
        }
        Ok(StmtKind::Match { subject, cases: cases.into_bump_slice() })
    }

    fn case(&mut self) -> Parsed<Case<'a>> {
        if !self.eat(Kind::Case) {
            let help = "each arm is written `case Variant(name) => { ... }`, \
                        with no comma after it";
            return Err(self.report(self.expectation("`case`").help(help)));
        }
        let path = self.variant_path()?;
        if let Some(qualifier) = path.qualifier {
            let help = format!("write `case {}`", self.text(path.name.span));
            self.foreign(qualifier.span, "a `case` names its variant without the enum", help);
        }
        let mut binders: &[Name] = &[];
        if self.eat(Kind::OpenParen) {
            let binder = |parser: &mut Self| parser.declared_binder("a name for the value");
            binders = self.list(Kind::CloseParen, binder)?;
        }
        self.expect(Kind::FatArrow, "`=>`")?;
        Ok(Case { variant: path.name, binders, body: self.block()? })
    }
}
