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
            let dropped = !self.target_test()?;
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
            let (address, _) = self.integer()?;
            if !self.dropping {
                self.file.boot = Some((address, self.since(start)));
            }
            return Ok(());
        } else if self.eat("const") {
            Item::Constant(self.constant()?)
        } else if self.peek().kind == Kind::Function || self.peek().text == "isr" {
            Item::Function(self.function()?)
        } else if self.space().is_ok() {
            let error = Diagnostic::new(Code::Syntax, start, "there are no global variables");
            let help = "declare it in a function, or name an address: `const %NAME: u8 = 0x4A`";
            return Err(error.help(help).into());
        } else {
            return Err(self.unexpected("a function, `const`, `isr`, `import`, `target` or `boot`"));
        };
        if !self.dropping {
            self.file.items.push(item);
        }
        Ok(())
    }

    fn constant(&mut self) -> Parsed<Constant<'a>> {
        let kind = if self.peek().kind == Kind::Alias { Kind::Alias } else { Kind::Word };
        let name = self.name(kind, "a name, or `%` and a name")?;
        self.expect(":")?;
        let ty = self.primitive()?;
        self.expect("=")?;
        let start = self.peek().span;
        let sign = if self.eat("-") { -1 } else { 1 };
        let (magnitude, hexadecimal) = self.integer()?;
        let value = sign * i64::from(magnitude);
        Ok(Constant { name, ty, value, hexadecimal, value_span: self.since(start) })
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
                self.declare(Variable::plain(name, ty));
                self.eat(",");
            }
        }
        let params = self.arena.alloc_slice_fill_iter(self.variables.iter().map(|param| param.ty));
        let result = if is_handler { &Type::Void } else { self.result()? };
        let errors_before = self.diagnostics.errors();
        let block = self.block()?;
        let body = if self.diagnostics.errors() == errors_before { Some(block) } else { None };
        Ok(Function { name, variables: std::mem::take(&mut self.variables), params, result, body })
    }

    fn result(&mut self) -> Parsed<&'a Type<'a>> {
        Ok(if self.eat("->") { self.arena.alloc(self.ty()?) } else { &Type::Void })
    }

    pub(super) fn space(&mut self) -> Parsed<Space> {
        for space in Space::ALL {
            if self.eat(space.name()) {
                return Ok(space);
            }
        }
        Err(self.unexpected("`ram`, `flash` or `eeprom`"))
    }

    pub(super) fn primitive(&mut self) -> Parsed<Type<'a>> {
        for numeric in Numeric::ALL {
            if self.eat(numeric.name) {
                return Ok(Type::Number(numeric));
            }
        }
        if self.eat("void") {
            return Ok(Type::Void);
        }
        let help = "the types are u8, u16, i8, i16, bool, char, r8 and r16";
        Err(self.unexpected("a type").help(help).into())
    }

    pub(super) fn ty(&mut self) -> Parsed<Type<'a>> {
        self.nested(Self::type_at_this_depth)
    }

    fn type_at_this_depth(&mut self) -> Parsed<Type<'a>> {
        if self.eat("ptr") {
            return Ok(Type::Pointer(self.space()?, self.arena.alloc(self.ty()?)));
        }
        if self.eat("str") {
            let help = "a string in flash is passed as a `ptr flash u8`";
            self.expect("ram").map_err(|error| error.help(help))?;
            return Ok(Type::Pointer(Space::Ram, &Type::U8));
        }
        if self.eat("fn") { self.function_type() } else { self.primitive() }
    }

    fn function_type(&mut self) -> Parsed<Type<'a>> {
        self.expect("(")?;
        let mut params = Vec::new();
        while !self.eat(")") {
            if !params.is_empty() {
                self.expect(",")?;
            }
            params.push(self.ty()?);
        }
        Ok(Type::Function(self.arena.alloc_slice_copy(&params), self.result()?))
    }
}
