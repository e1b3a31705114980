//! Imports and top-level items.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::{ClassKind, Receiver, Role};

use super::{BumpVec, Kind, Parsed, Parser, Reported};
use crate::termina::ast::*;

#[derive(Clone, Copy, PartialEq)]
enum Opening {
    Function,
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
                if !items.is_empty() {
                    let error = Diagnostic::new(
                        Code::Syntax,
                        self.span(),
                        "imports come before everything else",
                    );
                    self.report(error.help("move this to the top of the file"));
                }
                self.import().map(|import| imports.push(import))
            } else {
                self.item(&mut items)
            };
            if parsed.is_err() {
                self.next = self.next.max(first + 1);
                while !(self.peek() == Kind::End || self.at_item() || self.at_constant()) {
                    self.advance();
                }
            }
        }
        Module { imports: imports.into_bump_slice(), items: items.into_bump_slice() }
    }

    fn at_constant(&self) -> bool {
        matches!(self.peek(), Kind::Const | Kind::Constexpr) && self.token(1).kind == Kind::Name
    }

    fn import(&mut self) -> Parsed<Import<'a>> {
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
        Ok(Import { path: self.arena.alloc_str(&segments.join(".")), span })
    }

    fn leading(&self) -> Span {
        Span::new(self.previous().end, self.span().start)
    }

    /// Once its name is read an item is always added, so that later uses are not errors too.
    fn item(&mut self, items: &mut BumpVec<'a, Item<'a>>) -> Parsed<()> {
        let leading = self.leading();
        let attributes = self.attributes()?;
        let opening = self.opening()?;
        let name = self.name("a name")?;
        let kind = self.item_body(opening, name);
        items.push(Item {
            name,
            attributes,
            leading,
            kind: *kind.as_ref().unwrap_or(&ItemKind::Error),
        });
        kind?;
        if opening != Opening::Function {
            return self.semicolon();
        }
        if self.eat(Kind::Semicolon) {
            self.foreign(self.previous(), "a function is not followed by `;`", "remove it");
        }
        Ok(())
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

    /// The keywords before an item's name.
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
            (_, "interface") => Opening::Interface,
            (_, "emitter") => Opening::Instance(InstanceKeyword::Emitter),
            (_, "channel") => Opening::Instance(InstanceKeyword::Channel),
            (_, "fn") => {
                self.foreign(
                    self.span(),
                    "a function starts with `function`",
                    "replace `fn` with `function`",
                );
                Opening::Function
            }
            (Kind::Var | Kind::Let, _) => {
                let help = "use `const` for a fixed value; state that changes lives in a resource or a task";
                self.foreign(self.span(), "there are no global variables", help);
                Opening::Constant { stored: false }
            }
            _ => return Err(self.unexpected("a function, type, constant, class or instance")),
        };
        self.advance();
        Ok(match opening {
            Opening::Instance(InstanceKeyword::Class(kind)) if self.eat(Kind::Class) => {
                Opening::Class(kind)
            }
            other => other,
        })
    }

    fn item_body(&mut self, opening: Opening, name: Name) -> Parsed<ItemKind<'a>> {
        Ok(match opening {
            Opening::Function => {
                let faults = self.faults;
                self.expect(Kind::OpenParen, "`(`")?;
                ItemKind::Function(self.arena.alloc(self.function(faults, true)?))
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
            Opening::Interface => {
                let extends = self.interface_list(Kind::Extends)?;
                let prototype = |parser: &mut Self| match parser.peek() {
                    Kind::Procedure => parser.member(Role::Procedure, false),
                    _ => Err(parser.unexpected("`procedure`")),
                };
                let required = extends.is_empty().then_some("`procedure`");
                ItemKind::Interface { extends, procedures: self.braced(required, prototype)? }
            }
            Opening::Class(kind) => ItemKind::Class(self.arena.alloc(self.class(kind)?)),
            Opening::Instance(keyword) => {
                let ty = self.typed(name, &[Kind::Assign])?.ty;
                let value = match (self.eat(Kind::Assign), self.peek()) {
                    (true, Kind::OpenBrace) => Some(self.braces(true)?),
                    (true, _) => Some(self.expr()?),
                    (false, _) => None,
                };
                ItemKind::Instance { keyword, ty, value }
            }
        })
    }

    /// Elements between braces. If `required` names the element, there must be at least one.
    fn braced<T>(
        &mut self,
        required: Option<&str>,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        self.expect(Kind::OpenBrace, "`{`")?;
        if let (Some(wanted), Kind::CloseBrace) = (required, self.peek()) {
            return Err(self.unexpected(wanted));
        }
        let mut elements = BumpVec::new_in(self.arena);
        while !self.eat(Kind::CloseBrace) {
            elements.push(element(self)?);
        }
        Ok(elements.into_bump_slice())
    }

    fn field(&mut self) -> Parsed<Field<'a>> {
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

    fn interface_list(&mut self, keyword: Kind) -> Parsed<&'a [Name]> {
        let mut names = BumpVec::new_in(self.arena);
        while self.eat(if names.is_empty() { keyword } else { Kind::Comma }) {
            names.push(self.name("an interface")?);
        }
        Ok(names.into_bump_slice())
    }

    /// The rest of a function, from inside its parentheses. `faults` is the count at its start.
    fn function(&mut self, faults: u32, has_body: bool) -> Parsed<Function<'a>> {
        let params = self.list(Kind::CloseParen, |parser| {
            let name = parser.declared_binder("a parameter name")?;
            parser.typed(name, &[Kind::Comma, Kind::CloseParen])
        })?;
        let result = if self.eat(Kind::Arrow) { Some(self.ty()?) } else { None };
        let others = self.faults - self.habits;
        let body =
            if has_body { self.block()? } else { self.semicolon().map(|()| Block::default())? };
        let garbled = self.faults - self.habits != others;
        Ok(Function { params, result, body, broken: self.faults != faults, garbled })
    }

    fn class(&mut self, kind: ClassKind) -> Parsed<Class<'a>> {
        let provides = self.interface_list(Kind::Provides)?;
        let open = self.span();
        self.expect(Kind::OpenBrace, "`{`")?;
        let (mut fields, mut members) = (BumpVec::new_in(self.arena), BumpVec::new_in(self.arena));
        let mut broken = false;
        while !self.eat(Kind::CloseBrace) {
            if self.peek() == Kind::End || self.at_item() {
                return Err(
                    self.report(self.expectation("`}`").related(open, "to close this class"))
                );
            }
            let first = self.next;
            let role = [Role::Procedure, Role::Method, Role::Viewer, Role::Action]
                .into_iter()
                .find(|role| role.keyword() == self.text(self.span()));
            let parsed = match role {
                Some(role) => self.member(role, true).map(|member| members.push(member)),
                None => self.field().map(|field| fields.push(field)),
            };
            if let Err(Reported) = parsed {
                broken = true;
                self.skip_construct(first);
            }
        }
        Ok(Class {
            kind,
            provides,
            fields: fields.into_bump_slice(),
            members: members.into_bump_slice(),
            broken,
        })
    }

    fn member(&mut self, role: Role, has_body: bool) -> Parsed<Member<'a>> {
        let (leading, faults) = (self.leading(), self.faults);
        self.advance();
        let name = self.name("a name")?;
        self.expect(Kind::OpenParen, "`(`")?;
        let start = self.span();
        let qualified = |word: &str| self.word_at(1, word) && self.word_at(2, "self");
        let (receiver, tokens) = match self.peek() {
            Kind::Amp if self.word_at(1, "self") => (Receiver::Shared, 2),
            Kind::Amp if qualified("mut") => (Receiver::Mutable, 3),
            Kind::Amp if qualified("priv") => (Receiver::Private, 3),
            _ => return Err(self.unexpected("`&self`, `&mut self` or `&priv self`")),
        };
        self.next += tokens;
        let receiver_span = self.since(start);
        if self.peek() != Kind::CloseParen {
            self.expect(Kind::Comma, "`,` or `)`")?;
        }
        Ok(Member {
            name,
            leading,
            role,
            receiver,
            receiver_span,
            function: self.function(faults, has_body)?,
        })
    }
}
