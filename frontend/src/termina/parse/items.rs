//! Imports and top-level items.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::ClassKind;

use super::{BumpVec, Kind, Parsed, Parser, Reported};
use crate::termina::ast::*;

/// What the keywords before an item's name say it is.
#[derive(Clone, Copy, PartialEq)]
enum Opening {
    Function,
    Extern { noreturn: bool },
    Constant { stored: bool },
    Struct,
    Enum,
    Interface,
    Class(ClassKind),
    Instance(InstanceKeyword),
}

impl<'a> Parser<'a, '_> {
    pub(super) fn module(&mut self) -> Module<'a> {
        let mut imports = BumpVec::new_in(self.arena);
        let mut items = BumpVec::new_in(self.arena);
        while self.peek() != Kind::End {
            let first = self.next;
            let parsed = if self.peek() == Kind::Import {
                self.import(&mut imports, !items.is_empty())
            } else {
                self.item(&mut items)
            };
            if parsed.is_err() {
                self.skip_item(first);
            }
        }
        Module { imports: imports.into_bump_slice(), items: items.into_bump_slice() }
    }

    fn import(&mut self, imports: &mut BumpVec<'a, Import<'a>>, follows_item: bool) -> Parsed<()> {
        if follows_item {
            let error =
                Diagnostic::new(Code::Syntax, self.span(), "imports come before everything else")
                    .help("move this to the top of the file");
            self.report(error);
        }
        self.advance();
        let start = self.span();
        let mut segments = Vec::new();
        while segments.is_empty() || self.eat(Kind::Dot) {
            if self.peek() != Kind::Name && !self.at_reserved_word() {
                let help = "an import is a dotted path, as in `import drivers.uart;`";
                return Err(self.report(self.expectation("a module name").help(help)));
            }
            let segment = self.advance();
            segments.push(self.text(segment));
        }
        let span = self.since(start);
        self.semicolon()?;
        imports.push(Import { path: self.arena.alloc_str(&segments.join(".")), span });
        Ok(())
    }

    /// The blanks and comments before the next token.
    pub(super) fn gap(&self) -> Span {
        Span::new(self.previous().end, self.span().start)
    }

    /// Once its name is read an item is always added, so that later uses are not errors too.
    fn item(&mut self, items: &mut BumpVec<'a, Item<'a>>) -> Parsed<()> {
        let before = self.gap();
        let attributes = self.attributes()?;
        let opening = self.opening()?;
        let name = self.name("a name")?;
        let (kind, ending) = match self.item_body(opening, name) {
            Ok(kind) => (kind, self.item_ending(opening)),
            Err(Reported) => (ItemKind::Error, Err(Reported)),
        };
        items.push(Item { name, attributes, gaps: Gaps { before, after: self.gap() }, kind });
        ending
    }

    /// Takes the `;` after an item, if its kind has one that is still to be read.
    fn item_ending(&mut self, opening: Opening) -> Parsed<()> {
        match opening {
            Opening::Function => {
                if self.eat(Kind::Semicolon) {
                    self.foreign(self.previous(), "a function is not followed by `;`", "remove it");
                }
                Ok(())
            }
            Opening::Extern { .. } => Ok(()),
            _ => self.semicolon(),
        }
    }

    fn attributes(&mut self) -> Parsed<&'a [Attribute<'a>]> {
        let mut attributes = BumpVec::new_in(self.arena);
        while self.eat(Kind::Hash) {
            if self.word_at(0, "include") || self.word_at(0, "define") {
                let help = "use `import a.b;` for other files, and `constexpr` for named values";
                return Err(self.foreign(self.span(), "there is no preprocessor", help));
            }
            self.expect(Kind::OpenBracket, "`[`")?;
            let name = self.name("an attribute")?;
            let mut argument = None;
            if self.eat(Kind::OpenParen) {
                argument = Some(self.expr()?);
                self.expect(Kind::CloseParen, "`)`")?;
            }
            self.expect(Kind::CloseBracket, "`]`")?;
            attributes.push(Attribute { name, argument });
        }
        Ok(attributes.into_bump_slice())
    }

    /// Takes the keywords before an item's name.
    fn opening(&mut self) -> Parsed<Opening> {
        let opening = match (self.peek(), self.text(self.span())) {
            (Kind::Function, _) => Opening::Function,
            (Kind::Const, _) => Opening::Constant { stored: true },
            (Kind::Constexpr, _) => Opening::Constant { stored: false },
            (Kind::Struct, _) => Opening::Struct,
            (Kind::Enum, _) => Opening::Enum,
            (Kind::Task, _) => Opening::Instance(InstanceKeyword::Class(ClassKind::Task)),
            (Kind::Handler, _) => Opening::Instance(InstanceKeyword::Class(ClassKind::Handler)),
            (Kind::Resource, _) => Opening::Instance(InstanceKeyword::Class(ClassKind::Resource)),
            (_, "test") => Opening::Instance(InstanceKeyword::Class(ClassKind::Test)),
            (_, "extern" | "noreturn") => return self.extern_opening(),
            (_, "interface") => Opening::Interface,
            (_, "emitter") => Opening::Instance(InstanceKeyword::Emitter),
            (_, "channel") => Opening::Instance(InstanceKeyword::Channel),
            (_, "fn") => {
                let help = "replace `fn` with `function`";
                self.foreign(self.span(), "a function starts with `function`", help);
                Opening::Function
            }
            (Kind::Var | Kind::Let, _) => {
                let help = "use `const` for a fixed value; \
                            state that changes lives in a resource or a task";
                self.foreign(self.span(), "there are no global variables", help);
                Opening::Constant { stored: false }
            }
            _ => return Err(self.unexpected("a function, type, constant, class or instance")),
        };
        self.advance();
        if let Opening::Instance(InstanceKeyword::Class(kind)) = opening
            && self.eat(Kind::Class)
        {
            return Ok(Opening::Class(kind));
        }
        Ok(opening)
    }

    /// Takes `extern function` or `extern noreturn function`.
    fn extern_opening(&mut self) -> Parsed<Opening> {
        let help = "a function that is written in C is declared as \
                    `extern function name(value : u32) -> u32;`";
        if !self.eat_word("extern") {
            let message = "only an `extern` function can be `noreturn`";
            let error = Diagnostic::new(Code::Syntax, self.span(), message);
            self.report(error.help("write `extern noreturn function name();`"));
        }
        let noreturn = self.eat_word("noreturn");
        if !self.eat(Kind::Function) {
            return Err(self.report(self.expectation("`function`").help(help)));
        }
        Ok(Opening::Extern { noreturn })
    }

    fn item_body(&mut self, opening: Opening, name: Name) -> Parsed<ItemKind<'a>> {
        Ok(match opening {
            Opening::Function => {
                let faults = self.faults;
                self.expect(Kind::OpenParen, "`(`")?;
                ItemKind::Function(self.arena.alloc(self.function(faults, true)?))
            }
            Opening::Extern { noreturn } => {
                let faults = self.faults;
                self.expect(Kind::OpenParen, "`(`")?;
                let function = self.arena.alloc(self.function(faults, false)?);
                ItemKind::Extern { noreturn, function }
            }
            Opening::Constant { stored } => {
                let ty = self.typed(name, &[Kind::Assign])?.ty;
                ItemKind::Constant { stored, ty, value: self.initial_value(name)? }
            }
            Opening::Struct => ItemKind::Struct(self.braced(Some("a field"), Self::field)?),
            Opening::Enum => {
                self.expect(Kind::OpenBrace, "`{`")?;
                if self.peek() == Kind::CloseBrace {
                    return Err(self.unexpected("a variant"));
                }
                ItemKind::Enum(self.list(Kind::CloseBrace, Self::variant)?)
            }
            Opening::Interface => self.interface()?,
            Opening::Class(kind) => ItemKind::Class(self.arena.alloc(self.class(kind)?)),
            Opening::Instance(keyword) => {
                let ty = self.typed(name, &[Kind::Assign])?.ty;
                ItemKind::Instance { keyword, ty, value: self.instance_value()? }
            }
        })
    }

    fn instance_value(&mut self) -> Parsed<Option<&'a Expr<'a>>> {
        if !self.eat(Kind::Assign) {
            return Ok(None);
        }
        let value = if self.peek() == Kind::OpenBrace { self.braces(true)? } else { self.expr()? };
        Ok(Some(value))
    }

    /// Takes elements between braces. If `required` names the element, there must be one.
    pub(super) fn braced<T>(
        &mut self,
        required: Option<&str>,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        self.expect(Kind::OpenBrace, "`{`")?;
        if let Some(wanted) = required
            && self.peek() == Kind::CloseBrace
        {
            return Err(self.unexpected(wanted));
        }
        let mut elements = BumpVec::new_in(self.arena);
        while !self.eat(Kind::CloseBrace) {
            elements.push(element(self)?);
        }
        Ok(elements.into_bump_slice())
    }

    pub(super) fn field(&mut self) -> Parsed<Field<'a>> {
        let name = self.name("a field name")?;
        let field = self.typed(name, &[Kind::Semicolon])?;
        if self.eat(Kind::Comma) {
            self.foreign(self.previous(), "a field ends with `;`", "replace the comma with `;`");
        } else {
            self.semicolon()?;
        }
        Ok(field)
    }

    fn variant(&mut self) -> Parsed<Variant<'a>> {
        let name = self.name("a variant")?;
        let mut payload: &[&Type<'_>] = &[];
        if self.eat(Kind::OpenParen) {
            if self.peek() == Kind::CloseParen {
                return Err(self.unexpected("a type"));
            }
            payload = self.list(Kind::CloseParen, Self::ty)?;
        }
        Ok(Variant { name, payload })
    }

    /// Takes the rest of a function, from inside its parentheses. `faults_before` is the count of
    /// faults at its start.
    pub(super) fn function(&mut self, faults_before: u32, has_body: bool) -> Parsed<Function<'a>> {
        let params = self.list(Kind::CloseParen, Self::parameter)?;
        let result = if self.eat(Kind::Arrow) { Some(self.ty()?) } else { None };
        let serious_before = self.faults - self.habits;
        let body = if has_body {
            self.block()?
        } else if self.peek() == Kind::OpenBrace {
            let help = "an `extern` function or a procedure of an interface has no body: \
                        end it with `;`";
            self.report(self.expectation("`;`").help(help));
            self.block()?
        } else {
            self.semicolon()?;
            Block::default()
        };
        let broken = self.faults != faults_before;
        let garbled = self.faults - self.habits != serious_before;
        Ok(Function { params, result, body, broken, garbled })
    }

    fn parameter(&mut self) -> Parsed<Field<'a>> {
        let name = self.declared_binder("a parameter name")?;
        self.typed(name, &[Kind::Comma, Kind::CloseParen])
    }
}
