//! Interfaces, classes and their members.

use terminac_hir::{ClassKind, Receiver, Role};

use super::{BumpVec, Kind, Parsed, Parser};
use crate::termina::ast::*;

impl<'a> Parser<'a, '_> {
    /// Takes an interface, from after its name.
    pub(super) fn interface(&mut self) -> Parsed<ItemKind<'a>> {
        let extends = self.interface_list(Kind::Extends)?;
        // An interface that extends others need not add a procedure.
        let required = if extends.is_empty() { Some("`procedure`") } else { None };
        let procedures = self.braced(required, Self::prototype)?;
        Ok(ItemKind::Interface { extends, procedures })
    }

    fn prototype(&mut self) -> Parsed<Member<'a>> {
        if self.peek() != Kind::Procedure {
            return Err(self.unexpected("`procedure`"));
        }
        self.member(Role::Procedure, false)
    }

    /// Takes `keyword` and the interfaces after it, if the keyword is there.
    fn interface_list(&mut self, keyword: Kind) -> Parsed<&'a [Name]> {
        let mut names = BumpVec::new_in(self.arena);
        while self.eat(if names.is_empty() { keyword } else { Kind::Comma }) {
            names.push(self.name("an interface")?);
        }
        Ok(names.into_bump_slice())
    }

    /// Takes a class, from after its name.
    pub(super) fn class(&mut self, kind: ClassKind) -> Parsed<Class<'a>> {
        let provides = self.interface_list(Kind::Provides)?;
        let open = self.span();
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut fields = BumpVec::new_in(self.arena);
        let mut members = BumpVec::new_in(self.arena);
        let mut broken = false;
        while !self.eat(Kind::CloseBrace) {
            if self.peek() == Kind::End || self.at_item() {
                let error = self.expectation("`}`").related(open, "to close this class");
                return Err(self.report(error));
            }
            let first = self.next;
            if let Some(role) = role(self.peek()) {
                if let Ok(member) = self.member(role, true) {
                    members.push(member);
                    continue;
                }
            } else if let Ok(field) = self.field() {
                fields.push(field);
                continue;
            }
            broken = true;
            self.skip_construct(first);
        }
        let fields = fields.into_bump_slice();
        let members = members.into_bump_slice();
        Ok(Class { kind, provides, fields, members, broken })
    }

    fn member(&mut self, role: Role, has_body: bool) -> Parsed<Member<'a>> {
        let before = self.gap();
        let faults_before = self.faults;
        self.advance();
        let name = self.name("a name")?;
        self.expect(Kind::OpenParen, "`(`")?;
        let start = self.span();
        let receiver = self.receiver()?;
        let receiver_span = self.since(start);
        if self.peek() != Kind::CloseParen {
            self.expect(Kind::Comma, "`,` or `)`")?;
        }
        let function = self.function(faults_before, has_body)?;
        let gaps = Gaps { before, after: self.gap() };
        Ok(Member { name, gaps, role, receiver, receiver_span, function })
    }

    fn receiver(&mut self) -> Parsed<Receiver> {
        let qualified = |word: &str| self.word_at(1, word) && self.word_at(2, "self");
        let (receiver, tokens) = match self.peek() {
            Kind::Amp if self.word_at(1, "self") => (Receiver::Shared, 2),
            Kind::Amp if qualified("mut") => (Receiver::Mutable, 3),
            Kind::Amp if qualified("priv") => (Receiver::Private, 3),
            _ => return Err(self.unexpected("`&self`, `&mut self` or `&priv self`")),
        };
        self.next += tokens;
        Ok(receiver)
    }
}

/// The role of the member that a keyword starts.
pub(super) fn role(keyword: Kind) -> Option<Role> {
    match keyword {
        Kind::Procedure => Some(Role::Procedure),
        Kind::Method => Some(Role::Method),
        Kind::Viewer => Some(Role::Viewer),
        Kind::Action => Some(Role::Action),
        Kind::Case => Some(Role::Case),
        _ => None,
    }
}
