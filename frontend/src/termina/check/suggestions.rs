//! The errors for a name that means nothing, each with a guess at what was meant.

use terminac_base::{Code, Diagnostic, Scalar, Span, Symbol, wording};
use terminac_hir::*;

use super::Checker;
use super::generics::Generic;
use super::names::TYPE;
use super::testing::{HARNESS, WHERE_TESTS_GO};
use crate::termina::ast::Name;
use crate::termina::prelude::Platform;

impl Checker<'_> {
    pub(super) fn not_imported(&self, code: Code, name: Name, home: &str) -> Diagnostic {
        let message = format!("`{}` is not imported here", self.name(name.symbol));
        let help = format!("add `import {home};` at the top of this file");
        Diagnostic::new(code, name.span, message).help(help)
    }

    /// Words the error for a name that is not in scope. `wanted` is a noun such as "type".
    pub(super) fn unknown(&self, name: Name, wanted: &str) -> Diagnostic {
        if let Some((declared, home)) = self.scope.declaration(name.symbol) {
            return self.not_yet_declared(name, declared, home);
        }
        let text = self.name(name.symbol);
        if let Some(home) = self.scope.find_in_project(text, self.environment.loader) {
            return self.not_imported(Code::NotImported, name, home);
        }
        let help = self.hint(name.symbol).or_else(|| self.similar_name(text, wanted));
        let message = format!("there is no {wanted} named `{text}`");
        Diagnostic::new(Code::UnknownName, name.span, message).maybe_help(help)
    }

    /// Words the error for the name of an item that the checker has not finished, or not reached.
    fn not_yet_declared(&self, name: Name, declared: Span, home: ModuleId) -> Diagnostic {
        let is_here = Some(home) == self.scope.module;
        let is_root = self.program.modules.iter().next_back().is_some_and(|(root, _)| root == home);
        if !is_here && !is_root {
            return self.not_imported(Code::NotImported, name, &self.program.modules[home].name);
        }
        let help = if is_here && declared.start < name.span.start {
            "nothing may refer to itself: there is no recursion, and no recursive type"
        } else {
            "move the declaration above its first use"
        };
        let message = format!("`{}` is used before it is declared", self.name(name.symbol));
        Diagnostic::new(Code::UsedBeforeDeclared, name.span, message)
            .related(declared, "declared here")
            .help(help)
    }

    fn similar_name(&self, text: &str, wanted: &str) -> Option<String> {
        let mut known = Vec::new();
        for (symbol, name) in self.program.names.iter() {
            if self.scope.local(symbol).is_some() || self.scope.global(symbol).is_some() {
                known.push(name);
            }
        }
        if wanted == TYPE {
            known.extend(Scalar::ALL.map(Scalar::name));
            known.extend(Generic::ALL.map(Generic::name));
        }
        wording::did_you_mean(text, known)
    }

    /// Words the help for an unknown name whose meaning can be guessed.
    fn hint(&self, symbol: Symbol) -> Option<String> {
        let text = self.name(symbol);
        if self.is_part_of_self(symbol) {
            return Some(format!("write `self->{text}`"));
        }
        if let Some((_, setting, _)) = Platform::STANDARD.iter().find(|(name, ..)| *name == text) {
            return Some(format!("set `{setting}: true` in termina.yaml"));
        }
        if HARNESS.iter().any(|&(name, _)| name == text) {
            return Some(WHERE_TESTS_GO.to_owned());
        }
        if let Some(record) = self.enum_with_variant(symbol) {
            return Some(format!("write `{}::{text}`", self.name(record.origin.name)));
        }
        if text == "kbd_irq" {
            return Some(
                "set `enable-kbd-irq: true` under `platform-flags` in termina.yaml".into(),
            );
        }
        scalar_for_c_type(text).map(|scalar| format!("write `{scalar}`"))
    }

    /// Whether the current class has a field or a member of this name.
    fn is_part_of_self(&self, symbol: Symbol) -> bool {
        let Some(class) = self.current_class() else { return false };
        self.program.classes[class].fields.iter().any(|field| field.name == symbol)
            || self.program.member(class, symbol).is_some()
    }

    /// The first enum, other than a generic one, that has a variant of this name.
    fn enum_with_variant(&self, symbol: Symbol) -> Option<&Record> {
        self.program.records.values().find(|record| {
            let Shape::Enum { variants } = &record.shape else { return false };
            record.arguments.is_empty() && variants.iter().any(|variant| variant.name == symbol)
        })
    }

    /// Words the error for a field, variant or the like that `owner` lacks. It has those `known`.
    pub(super) fn no_member<'n>(
        &self,
        owner: &str,
        noun: &str,
        name: Name,
        known: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        let text = self.name(name.symbol);
        let known: Vec<&str> = known.collect();
        let mut help = wording::did_you_mean(text, known.iter().copied());
        if help.is_none() && !known.is_empty() {
            help = Some(format!("it has {}", wording::quoted_list(known)));
        }
        let message = format!("`{owner}` has no {noun} `{text}`");
        Diagnostic::new(Code::UnknownMember, name.span, message).maybe_help(help)
    }
}

fn scalar_for_c_type(name: &str) -> Option<Scalar> {
    match name {
        "int" | "long" => Some(Scalar::I32),
        "uint" | "unsigned" => Some(Scalar::U32),
        "float" => Some(Scalar::F32),
        "double" => Some(Scalar::F64),
        "size_t" => Some(Scalar::Usize),
        _ => Scalar::from_name(&name.strip_suffix("_t")?.replace("uint", "u").replace("int", "i")),
    }
}
