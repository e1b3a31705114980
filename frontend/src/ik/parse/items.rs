//! Items and types.

use terminac_base::{Code, Diagnostic, Space};

use super::{Parsed, Parser};
use crate::ik::ast::*;
use crate::ik::token::Kind;
use crate::ik::types::{Numeric, Type};

impl<'a> Parser<'a, '_> {
    pub(super) fn items(&mut self) {
        while self.peek().kind != Kind::End {
            let start = self.next;
            if let Err(error) = self.top_level() {
                self.file.incomplete = true;
                self.recover(*error, start);
            }
        }
    }

    fn top_level(&mut self) -> Parsed<()> {
        if self.eat("target") {
            self.file.target = Some(self.name(Kind::Word, "a device")?);
            self.target = self.file.target.map(|name| name.text);
        } else if self.eat("?") {
            let dropped = self.target_test()?;
            self.expect("{")?;
            while !self.eat("}") {
                self.dropping_if(dropped, Self::item)?;
            }
        } else {
            self.item()?;
        }
        Ok(())
    }

    fn item(&mut self) -> Parsed<()> {
        let start = self.peek().span;
        let item = if self.eat("import") {
            Item::Import(self.name(Kind::Word, "a path such as `std/uart`")?, self.target)
        } else if self.eat("boot") {
            let boot = (self.integer()?.0, self.since(start));
            self.file.boot = if self.dropping { self.file.boot } else { Some(boot) };
            return Ok(());
        } else if self.eat("const") {
            Item::Constant(self.constant()?)
        } else if self.peek().kind == Kind::Function || self.peek().text == "isr" {
            Item::Function(self.function()?)
        } else if self.space().is_ok() {
            let error = Diagnostic::new(Code::Syntax, start, "there are no global variables");
            return Err(error
                .help("declare it in a function, or name an address: `const %NAME: u8 = 0x4A`")
                .into());
        } else {
            return Err(self.unexpected("a function, `const`, `isr`, `import`, `target` or `boot`"));
        };
        self.file.items.extend((!self.dropping).then_some(item));
        Ok(())
    }

    fn constant(&mut self) -> Parsed<Constant<'a>> {
        let kind = if self.peek().kind == Kind::Alias { Kind::Alias } else { Kind::Word };
        let name = self.name(kind, "a name, or `%` and a name")?;
        self.expect(":")?;
        let ty = self.primitive()?;
        self.expect("=")?;
        let (start, sign) = (self.peek().span, if self.eat("-") { -1 } else { 1 });
        let (magnitude, hexadecimal) = self.integer()?;
        Ok(Constant {
            name,
            ty,
            value: sign * i64::from(magnitude),
            hexadecimal,
            value_span: self.since(start),
        })
    }

    fn function(&mut self) -> Parsed<Function<'a>> {
        self.variables.clear();
        self.visible.clear();
        self.hidden.clear();
        let is_handler = self.eat("isr");
        let name = self.name(if is_handler { Kind::Word } else { Kind::Function }, "a name")?;
        if !is_handler && self.eat("(") {
            while !self.eat(")") {
                let name = self.name(Kind::Variable, "a parameter such as `$count`")?;
                self.expect(":")?;
                let ty = self.ty()?;
                self.declare(Variable {
                    name,
                    ty,
                    len: None,
                    home: Space::Ram,
                    mutable: true,
                    addressed: false,
                });
                self.eat(",");
            }
        }
        let params = self.arena.alloc_slice_fill_iter(self.variables.iter().map(|param| param.ty));
        let result = if is_handler { &Type::Void } else { self.result()? };
        let errors = self.diagnostics.errors();
        let body = Some(self.block()?).filter(|_| self.diagnostics.errors() == errors);
        Ok(Function { name, variables: std::mem::take(&mut self.variables), params, result, body })
    }

    fn result(&mut self) -> Parsed<&'a Type<'a>> {
        Ok(if self.eat("->") { self.arena.alloc(self.ty()?) } else { &Type::Void })
    }

    pub(super) fn space(&mut self) -> Parsed<Space> {
        let found = Space::ALL.into_iter().find(|space| self.eat(space.name()));
        found.ok_or_else(|| self.unexpected("`ram`, `flash` or `eeprom`"))
    }

    pub(super) fn primitive(&mut self) -> Parsed<Type<'a>> {
        match Numeric::ALL.into_iter().find(|numeric| self.eat(numeric.name)) {
            Some(numeric) => Ok(Type::Number(numeric)),
            None if self.eat("void") => Ok(Type::Void),
            None => Err(self
                .unexpected("a type")
                .help("the types are u8, u16, i8, i16, bool, char, r8 and r16")
                .into()),
        }
    }

    pub(super) fn ty(&mut self) -> Parsed<Type<'a>> {
        self.nested(|this| {
            if this.eat("ptr") {
                return Ok(Type::Pointer(this.space()?, this.arena.alloc(this.ty()?)));
            }
            if this.eat("str") {
                this.expect("ram").map_err(|error| {
                    error.help("a string in flash is passed as a `ptr flash u8`")
                })?;
                return Ok(Type::Pointer(Space::Ram, &Type::U8));
            }
            if !this.eat("fn") {
                return this.primitive();
            }
            this.expect("(")?;
            let mut params = Vec::new();
            while !this.eat(")") {
                if !params.is_empty() {
                    this.expect(",")?;
                }
                params.push(this.ty()?);
            }
            Ok(Type::Function(this.arena.alloc_slice_copy(&params), this.result()?))
        })
    }
}
