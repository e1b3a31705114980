//! Task, handler, resource and test classes.

use terminac_base::{Code, Diagnostic, Span, graph};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::sites::Site;
use super::testing::TEST_TYPES;
use crate::termina::ast::{self, Name, TypeKind};

impl Checker<'_> {
    pub(super) fn class(&mut self, origin: Origin, written: &ast::Class<'_>) -> Definition {
        if written.kind == ClassKind::Test
            && self.require_test_program("a test class", origin.span).is_none()
        {
            return Definition::Broken;
        }
        let errors_before = self.diagnostics.errors();
        self.require_distinct(written.fields.iter().map(|field| field.name));
        self.require_distinct(written.members.iter().map(|member| member.name));
        let mut provided = self.inherit(written.provides);
        provided.incomplete |= written.kind == ClassKind::Resource && written.provides.is_empty();
        let class = self.declare_class(origin, written, provided.interfaces.clone());

        let has_right_parts = self.check_parts(class, written);
        for member in written.members {
            self.check_member_form(member);
        }
        if has_right_parts {
            self.link_triggers(class, written);
            self.check_provided(class, &provided);
        }
        let fields = &self.program.classes[class].fields;
        let broken = written.broken
            || provided.incomplete
            || self.diagnostics.errors() != errors_before
            || fields.iter().any(|field| field.kind == FieldKind::Data(TypeId::ERROR));
        self.member_bodies(class, written);
        // A class with the wrong parts would make each of its instances look wrong too.
        if broken { Definition::Broken } else { Definition::Class(class) }
    }

    /// Adds a class with its fields and the signatures of its members.
    fn declare_class(
        &mut self,
        origin: Origin,
        written: &ast::Class<'_>,
        provides: Vec<InterfaceId>,
    ) -> ClassId {
        let mut fields = Vec::with_capacity(written.fields.len());
        let mut bytes = 0;
        for field in written.fields {
            let kind = self.field_kind(field.ty).unwrap_or(FieldKind::Data(TypeId::ERROR));
            if let FieldKind::Data(ty) = kind {
                bytes += self.size_bound(ty);
            }
            fields.push(ClassField { name: field.name.symbol, span: field.name.span, kind });
        }
        self.fits(bytes, origin.span);
        let class = Class { origin, kind: written.kind, provides, fields, members: Vec::new() };
        let class = self.program.classes.alloc(class);
        if written.broken {
            self.broken_classes.insert(class);
        }
        for member in written.members {
            let origin = self.origin(member.name, member.gaps);
            let kind = FunctionKind::Member { class, role: member.role, receiver: member.receiver };
            let id = self.signature(origin, kind, &member.function);
            self.program.classes[class].members.push(id);
        }
        class
    }

    fn field_kind(&mut self, ty: &ast::Type<'_>) -> Option<FieldKind> {
        Some(match ty.kind {
            TypeKind::Loc(held) => FieldKind::Located(self.try_resolve(held, Site::Stored)?),
            TypeKind::Out(message) => FieldKind::Out(self.try_resolve(message, Site::Message)?),
            TypeKind::Input { sink, message, .. } => {
                let message = self.try_resolve(message, Site::Message)?;
                FieldKind::Input { message, sink, action: None }
            }
            TypeKind::Access(service) => FieldKind::Access(self.service(service)?),
            _ => FieldKind::Data(self.try_resolve(ty, Site::Stored)?),
        })
    }

    fn service(&mut self, ty: &ast::Type<'_>) -> Option<Service> {
        if let TypeKind::Named { name, arguments } = ty.kind {
            match self.builtin_name(name, arguments) {
                Some("Allocator") => {
                    let [block] = self.type_arguments(arguments, ty.span)?;
                    return self.type_argument(block, Site::Argument).map(Service::Allocator);
                }
                Some("AtomicAccess") => {
                    return self.atomic_type(false, arguments, ty.span).map(Service::Atomic);
                }
                Some("AtomicArrayAccess") => {
                    return self.atomic_type(true, arguments, ty.span).map(Service::Atomic);
                }
                Some("DequeAccess") => {
                    let [block] = self.type_arguments(arguments, ty.span)?;
                    return self.type_argument(block, Site::Argument).map(Service::Deque);
                }
                Some(builtin) => {
                    if TEST_TYPES.contains(&builtin) {
                        return self.test_service(builtin, arguments, ty.span).map(Service::Test);
                    }
                }
                None => {
                    let interface = self.interface_named(name, "interface")?;
                    self.type_arguments::<0>(arguments, ty.span)?;
                    return Some(Service::Interface(interface));
                }
            }
        }
        let message = format!("a port cannot access `{}`", self.quote(ty.span));
        let help = "it takes an interface, `Allocator<T>`, `DequeAccess<T>`, `AtomicAccess<T>` \
                    or `AtomicArrayAccess<T; N>`";
        self.report(Diagnostic::new(Code::TypeNotAllowed, ty.span, message).help(help));
        None
    }

    /// Ties each `in` and `sink` port to the action that it triggers.
    fn link_triggers(&mut self, class: ClassId, written: &ast::Class<'_>) {
        for (index, field) in written.fields.iter().enumerate() {
            let kind = self.program.classes[class].fields[index].kind;
            let FieldKind::Input { message, sink, .. } = kind else { continue };
            let TypeKind::Input { action: name, .. } = field.ty.kind else { continue };
            let Some(action) = self.action_named(class, name) else { continue };
            self.require_takes_message(action, message, field.ty.span);
            self.program.classes[class].fields[index].kind =
                FieldKind::Input { message, sink, action: Some(action) };
        }
    }

    fn action_named(&mut self, class: ClassId, name: Name) -> Option<FunctionId> {
        let is_action =
            |&member: &FunctionId| self.program.functions[member].role() == Some(Role::Action);
        if let Some(action) = self.program.member(class, name.symbol).filter(is_action) {
            self.program.references.push((name.span, self.program.functions[action].origin.span));
            return Some(action);
        }
        if !self.broken_classes.contains(&class) {
            let actions = self.program.classes[class].members.iter().copied().filter(is_action);
            let known = actions.map(|action| self.function_name(action));
            self.report(self.no_member(self.class_name(class), "action", name, known));
        }
        None
    }

    fn require_takes_message(&mut self, action: FunctionId, delivered: TypeId, port: Span) {
        let action = &self.program.functions[action];
        let taken = match action.params.first() {
            Some(&param) => self.program.locals[param].ty,
            None => TypeId::UNIT,
        };
        if taken == delivered || taken == TypeId::ERROR {
            return;
        }
        let delivered = self.type_name(delivered);
        let message = format!("this port delivers `{delivered}`, which its action does not take");
        let takes = match taken {
            TypeId::UNIT => "takes no message".to_owned(),
            _ => format!("takes `{}`", self.type_name(taken)),
        };
        let error = Diagnostic::new(Code::BadTrigger, port, message);
        self.report(error.related(action.origin.span, takes));
    }

    fn member_bodies(&mut self, class: ClassId, written: &ast::Class<'_>) {
        let members = self.program.classes[class].members.clone();
        // Text that could not be read or resolved may have been meant to use a field.
        let mut all_uses_known = !written.broken;
        for (&id, member) in members.iter().zip(written.members) {
            self.function_body(id, &member.function);
            all_uses_known &= !member.function.broken && !self.body.misspelt;
        }
        if all_uses_known {
            self.report_unused_fields(class);
        }
        self.body.fields_used.clear();
        self.require_acyclic(&members);
    }

    fn report_unused_fields(&mut self, class: ClassId) {
        for (index, field) in (0..).zip(&self.program.classes[class].fields) {
            let exempt =
                matches!(field.kind, FieldKind::Input { .. } | FieldKind::Data(TypeId::ERROR));
            if !exempt && !self.body.fields_used.contains(&index) {
                let message = format!("no member uses `self->{}`", self.name(field.name));
                let error = Diagnostic::new(Code::Unused, field.span, message);
                self.diagnostics.push(error.help("use it or remove it"));
            }
        }
    }

    /// Reports each call between the members of a class that closes a cycle.
    fn require_acyclic(&mut self, members: &[FunctionId]) {
        // The members of a class are numbered consecutively.
        let number = |member: FunctionId| {
            (member.into_raw().into_u32() - members[0].into_raw().into_u32()) as usize
        };
        let mut calls: Vec<Vec<(usize, Span)>> = vec![Vec::new(); members.len()];
        for (caller, callee, span) in self.body.member_calls.drain(..) {
            calls[number(caller)].push((number(callee), span));
        }
        let search = graph::search(members.len(), 0..members.len(), |member| {
            calls[member].iter().map(|&(callee, _)| callee)
        });
        for (caller, callee) in search.back_edges {
            let origin = &self.program.functions[members[callee]].origin;
            let message = format!("this call leads back to `{}`", self.program.name(origin.name));
            for &(_, span) in calls[caller].iter().filter(|&&(called, _)| called == callee) {
                let error = Diagnostic::new(Code::UsedBeforeDeclared, span, &message)
                    .related(origin.span, "which is still running");
                self.diagnostics.push(error.help("there is no recursion: use a bounded loop"));
            }
        }
    }
}
