//! Interfaces, and whether a resource class lives up to those it provides.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Span, Symbol};
use terminac_hir::*;

use super::Checker;
use super::scope::{Definition, INHERITED};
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
            let id = self.signature(
                self.origin(procedure.name, procedure.leading),
                kind,
                &procedure.function,
            );
            self.require_distinct(procedure.function.params.iter().map(|param| param.name));
            self.add_procedure(&mut inherited, id, procedure.name.span);
        }
        if inherited.incomplete {
            return Definition::Broken;
        }
        let Inherited { interfaces: ancestors, procedures, .. } = inherited;
        Definition::Interface(self.program.interfaces.alloc(Interface {
            origin,
            ancestors,
            procedures,
        }))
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

    pub(super) fn inherit(&mut self, names: &[Name]) -> Inherited {
        let mut inherited = Inherited::default();
        let mut reached_by: FxHashMap<InterfaceId, Span> = FxHashMap::default();
        for &name in names {
            let Some(interface) = self.interface_named(name, INHERITED) else {
                inherited.incomplete = true;
                continue;
            };
            let family = [&[interface][..], &self.program.interfaces[interface].ancestors].concat();
            if let Some((&again, &first)) =
                family.iter().find_map(|member| reached_by.get_key_value(member))
            {
                let again = self.name(self.program.interfaces[again].origin.name);
                let error = Diagnostic::new(
                    Code::InterfaceRepeated,
                    name.span,
                    format!("`{again}` is inherited twice"),
                );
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
            self.report(
                self.defined_twice(
                    Name { symbol, span },
                    self.program.functions[first].origin.span,
                ),
            );
        }
    }

    /// A resource class defines exactly the procedures that it provides.
    pub(super) fn check_provided(&mut self, class: ClassId, provided: &Inherited) {
        let class_origin = self.program.classes[class].origin.clone();
        let mut misspelt = false;
        for member in self.program.classes[class].members.clone() {
            let function = &self.program.functions[member];
            match provided.by_name.get(&function.origin.name) {
                _ if function.role() != Some(Role::Procedure) => {}
                Some(&prototype) => self.compare_signatures(member, prototype),
                None if provided.incomplete => {}
                None => {
                    let name = self.name(function.origin.name);
                    let known = provided.by_name.keys().map(|&symbol| self.name(symbol));
                    let close = terminac_base::wording::did_you_mean(name, known);
                    misspelt |= close.is_some();
                    let message =
                        format!("`{name}` is in none of the interfaces that this class provides");
                    let error =
                        Diagnostic::new(Code::SignatureMismatch, function.origin.span, message);
                    self.report(
                        error
                            .help("add it to an interface, or make it a `method`")
                            .maybe_help(close),
                    );
                }
            }
        }
        for &prototype in provided.procedures.iter().filter(|_| !misspelt) {
            let Origin { name, span, .. } = self.program.functions[prototype].origin;
            let role = self
                .program
                .member(class, name)
                .and_then(|member| self.program.functions[member].role());
            if role != Some(Role::Procedure) && !self.broken_classes.contains(&class) {
                let message = format!(
                    "`{}` lacks the procedure `{}`",
                    self.name(class_origin.name),
                    self.name(name)
                );
                let error = Diagnostic::new(Code::MemberMissing, class_origin.span, message);
                self.report(error.related(span, "which it promises to provide"));
            }
        }
    }

    fn compare_signatures(&mut self, member: FunctionId, prototype: FunctionId) {
        let (actual, promised) =
            (&self.program.functions[member], &self.program.functions[prototype]);
        let local = |id: &LocalId| &self.program.locals[*id];
        let differs =
            |(a, b): &(&Local, &Local)| a.ty != b.ty && ![a.ty, b.ty].contains(&TypeId::ERROR);
        let describe = |function: &Function| {
            let receiver = function.receiver().map_or("", Receiver::spelling);
            let count = terminac_base::wording::count(function.params.len(), "parameter");
            (function.origin.span, format!("takes `{receiver}` and {count}"))
        };
        let typed = |param: &Local| (param.span, format!("this is `{}`", self.type_name(param.ty)));
        let (here, there) = if actual.receiver() != promised.receiver()
            || actual.params.len() != promised.params.len()
        {
            (describe(actual), describe(promised))
        } else if let Some((a, b)) =
            actual.params.iter().map(local).zip(promised.params.iter().map(local)).find(differs)
        {
            (typed(a), typed(b))
        } else {
            return;
        };
        let message = format!("`{}` differs from its interface", self.name(actual.origin.name));
        self.report(
            Diagnostic::new(Code::SignatureMismatch, here.0, message)
                .label(here.1)
                .related(there.0, there.1),
        );
    }
}
