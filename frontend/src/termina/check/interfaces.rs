//! Interfaces, and whether a resource class lives up to those it provides.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Span, Symbol, wording};
use terminac_hir::*;

use super::Checker;
use super::names::INHERITED;
use super::scope::Definition;
use crate::termina::ast::{self, Name};

/// The union of an `extends` or `provides` list.
#[derive(Default)]
pub struct Inherited {
    pub interfaces: Vec<InterfaceId>,
    pub procedures: Vec<FunctionId>,
    by_name: FxHashMap<Symbol, FunctionId>,
    /// Some name in the list is in error, so the lists above may be short.
    pub incomplete: bool,
}

impl Checker<'_> {
    pub(super) fn interface(
        &mut self,
        origin: Origin,
        extends: &[Name],
        procedures: &[ast::Member<'_>],
    ) -> Definition {
        let mut inherited = self.inherit(extends);
        for procedure in procedures {
            let kind = FunctionKind::Prototype { receiver: procedure.receiver };
            let origin = self.origin(procedure.name, procedure.gaps);
            let id = self.signature(origin, kind, &procedure.function);
            self.require_distinct(procedure.function.params.iter().map(|param| param.name));
            self.add_procedure(&mut inherited, id, procedure.name.span);
        }
        if inherited.incomplete {
            return Definition::Broken;
        }
        let Inherited { interfaces: ancestors, procedures, .. } = inherited;
        let interface = Interface { origin, ancestors, procedures };
        Definition::Interface(self.program.interfaces.alloc(interface))
    }

    pub(super) fn interface_named(&mut self, name: Name, wanted: &str) -> Option<InterfaceId> {
        match self.global(name, wanted)? {
            Definition::Interface(interface) => Some(interface),
            other => {
                self.report(self.wrong_kind(name, other, "an interface"));
                None
            }
        }
    }

    /// Gathers the interfaces that `names` lists, those that they extend, and all their procedures.
    pub(super) fn inherit(&mut self, names: &[Name]) -> Inherited {
        let mut inherited = Inherited::default();
        let mut reached_by: FxHashMap<InterfaceId, Span> = FxHashMap::default();
        for &name in names {
            let Some(interface) = self.interface_named(name, INHERITED) else {
                inherited.incomplete = true;
                continue;
            };
            let mut family = vec![interface];
            family.extend(&self.program.interfaces[interface].ancestors);
            let repeated = family.iter().find_map(|member| reached_by.get_key_value(member));
            if let Some((&again, &first)) = repeated {
                let message = format!("`{}` is inherited twice", self.interface_name(again));
                let error = Diagnostic::new(Code::InterfaceRepeated, name.span, message);
                self.report(error.related(first, "it already comes with this"));
                inherited.incomplete = true;
                continue;
            }
            reached_by.extend(family.iter().map(|&member| (member, name.span)));
            inherited.interfaces.extend(family);
            for procedure in self.program.interfaces[interface].procedures.clone() {
                self.add_procedure(&mut inherited, procedure, name.span);
            }
        }
        inherited
    }

    fn add_procedure(&mut self, inherited: &mut Inherited, procedure: FunctionId, span: Span) {
        let symbol = self.program.functions[procedure].origin.name;
        let first = *inherited.by_name.entry(symbol).or_insert(procedure);
        if first == procedure {
            inherited.procedures.push(procedure);
        } else {
            let declared = self.program.functions[first].origin.span;
            self.report(self.defined_twice(Name { symbol, span }, declared));
        }
    }

    /// Requires a resource class to define exactly the procedures that it provides.
    pub(super) fn check_provided(&mut self, class: ClassId, provided: &Inherited) {
        let mut misspelt = false;
        for member in self.program.classes[class].members.clone() {
            let function = &self.program.functions[member];
            if function.role() != Some(Role::Procedure) {
                continue;
            }
            if let Some(&prototype) = provided.by_name.get(&function.origin.name) {
                self.compare_signatures(member, prototype);
            } else if !provided.incomplete {
                misspelt |= self.report_unpromised(member, provided);
            }
        }
        // A procedure that seems to be missing may be one that is misspelt, or could not be read.
        if !misspelt && !self.broken_classes.contains(&class) {
            for &prototype in &provided.procedures {
                self.require_procedure(class, prototype);
            }
        }
    }

    /// Reports a procedure that no interface has. Returns whether it looks like a misspelling.
    fn report_unpromised(&mut self, procedure: FunctionId, provided: &Inherited) -> bool {
        let name = self.function_name(procedure);
        let known = provided.by_name.keys().map(|&symbol| self.name(symbol));
        let correction = wording::did_you_mean(name, known);
        let misspelt = correction.is_some();
        let message = format!("`{name}` is in none of the interfaces that this class provides");
        let span = self.program.functions[procedure].origin.span;
        let error = Diagnostic::new(Code::SignatureMismatch, span, message)
            .help("add it to an interface, or make it a `method`")
            .maybe_help(correction);
        self.report(error);
        misspelt
    }

    fn require_procedure(&mut self, class: ClassId, prototype: FunctionId) {
        let Origin { name, span, .. } = self.program.functions[prototype].origin;
        if let Some(member) = self.program.member(class, name)
            && self.program.functions[member].role() == Some(Role::Procedure)
        {
            return;
        }
        let message =
            format!("`{}` lacks the procedure `{}`", self.class_name(class), self.name(name));
        let named = self.program.classes[class].origin.span;
        let error = Diagnostic::new(Code::MemberMissing, named, message);
        self.report(error.related(span, "which it promises to provide"));
    }

    /// Reports the first way in which a procedure differs from its prototype.
    fn compare_signatures(&mut self, member: FunctionId, prototype: FunctionId) {
        let actual = &self.program.functions[member];
        let promised = &self.program.functions[prototype];
        let error = |span: Span| {
            let message = format!("`{}` differs from its interface", self.function_name(member));
            Diagnostic::new(Code::SignatureMismatch, span, message)
        };
        if actual.receiver() != promised.receiver() || actual.params.len() != promised.params.len()
        {
            let error = error(actual.origin.span)
                .label(describe_parameters(actual))
                .related(promised.origin.span, describe_parameters(promised));
            self.report(error);
            return;
        }
        for (&here, &there) in actual.params.iter().zip(&promised.params) {
            let here = &self.program.locals[here];
            let there = &self.program.locals[there];
            if here.ty != there.ty && here.ty != TypeId::ERROR && there.ty != TypeId::ERROR {
                let error = error(here.span)
                    .label(format!("this is `{}`", self.type_name(here.ty)))
                    .related(there.span, format!("this is `{}`", self.type_name(there.ty)));
                self.report(error);
                return;
            }
        }
    }
}

fn describe_parameters(function: &Function) -> String {
    let receiver = function.receiver().map_or("", Receiver::spelling);
    format!("takes `{receiver}` and {}", wording::count(function.params.len(), "parameter"))
}
