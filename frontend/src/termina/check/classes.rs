//! Task, handler and resource classes.

use terminac_base::{Code, Diagnostic, Span, graph};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::types::Site;
use crate::termina::ast::{self, TypeKind};

/// The kernel numbers a task's ports with a byte.
const MAX_INPUTS: usize = 256;

impl Checker<'_> {
    pub(super) fn class(&mut self, origin: Origin, written: &ast::Class<'_>) -> Definition {
        let errors_before = self.diagnostics.errors();
        let kind = written.kind;
        self.require_distinct(written.fields.iter().map(|field| field.name));
        self.require_distinct(written.members.iter().map(|member| member.name));
        let mut provided = self.inherit(written.provides);
        provided.incomplete |= kind == ClassKind::Resource && written.provides.is_empty();

        let resolve = |field: &ast::Field<'_>| ClassField {
            name: field.name.symbol,
            span: field.name.span,
            kind: self.field_kind(field.ty).unwrap_or(FieldKind::Data(TypeId::ERROR)),
        };
        let fields: Vec<ClassField> = written.fields.iter().map(resolve).collect();
        let data = fields.iter().map(|field| {
            if let FieldKind::Data(ty) = field.kind { self.size_bound(ty) } else { 0 }
        });
        self.fits(data.sum(), origin.span);
        let provides = provided.interfaces.clone();
        let class = self.program.classes.alloc(Class {
            origin,
            kind,
            provides,
            fields,
            members: Vec::new(),
        });
        if written.broken {
            self.broken_classes.insert(class);
        }
        for member in written.members {
            let kind = FunctionKind::Member { class, role: member.role, receiver: member.receiver };
            let id =
                self.signature(self.origin(member.name, member.leading), kind, &member.function);
            self.program.classes[class].members.push(id);
        }

        if self.check_parts(class, written) {
            self.link_triggers(class, written);
            self.check_provided(class, &provided);
        }
        let typed = self.program.classes[class]
            .fields
            .iter()
            .all(|field| field.kind != FieldKind::Data(TypeId::ERROR));
        let sound = errors_before == self.diagnostics.errors()
            && typed
            && !written.broken
            && !provided.incomplete;
        self.member_bodies(class, written);
        // A class with the wrong parts would make each of its instances look wrong too.
        if sound { Definition::Class(class) } else { Definition::Broken }
    }

    fn field_kind(&mut self, ty: &ast::Type<'_>) -> Option<FieldKind> {
        let mut resolve = |ty: &ast::Type<'_>, site: Site| {
            Some(self.resolve(ty, site)).filter(|&ty| ty != TypeId::ERROR)
        };
        Some(match ty.kind {
            TypeKind::Loc(held) => FieldKind::Located(resolve(held, Site::Stored)?),
            TypeKind::Out(message) => FieldKind::Out(resolve(message, Site::Message)?),
            TypeKind::Input { sink, message, .. } => {
                FieldKind::Input { message: resolve(message, Site::Message)?, sink, action: None }
            }
            TypeKind::Access(service) => FieldKind::Access(self.service(service)?),
            _ => FieldKind::Data(resolve(ty, Site::Stored)?),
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
                Some(_) => {}
                None => {
                    let interface = self.interface_named(name, "interface")?;
                    return self
                        .type_arguments::<0>(arguments, ty.span)
                        .map(|_| Service::Interface(interface));
                }
            }
        }
        let error = Diagnostic::new(
            Code::TypeNotAllowed,
            ty.span,
            format!("a port cannot access `{}`", self.quote(ty.span)),
        );
        self.report(error.help(
            "it takes an interface, `Allocator<T>`, `AtomicAccess<T>` or `AtomicArrayAccess<T; N>`",
        ));
        None
    }

    /// Whether the class has just the kinds of port and member that its own kind calls for.
    fn check_parts(&mut self, class: ClassId, written: &ast::Class<'_>) -> bool {
        use ClassKind::*;
        let errors_before = self.diagnostics.errors();
        let (kind, named) = (written.kind, self.program.classes[class].origin.span);
        let mut refuse = |span: Span, what: &str, help: &str| {
            let message = format!("a {} class cannot have {what}", kind.keyword());
            let error = Diagnostic::new(Code::MemberNotAllowed, span, message)
                .related(named, "in this class");
            self.diagnostics.push(error.help(help));
        };
        if let (Task | Handler, Some(first)) = (kind, written.provides.first()) {
            refuse(first.span, "`provides`", "only resources are called through interfaces");
        }
        let (mut inputs, mut actions) = (0, 0);
        for field in written.fields {
            let span = field.name.span;
            inputs += usize::from(matches!(field.ty.kind, TypeKind::Input { .. }));
            match (kind, field.ty.kind) {
                (Resource, TypeKind::Input { .. } | TypeKind::Out(_)) => {
                    refuse(
                        span,
                        "`in`, `out` or `sink` ports",
                        "messages and events go to tasks and handlers",
                    );
                }
                (Handler, TypeKind::Input { sink: false, .. }) => {
                    refuse(span, "an `in` port", "only tasks read channels")
                }
                (Task, TypeKind::Input { .. }) if inputs == MAX_INPUTS + 1 => {
                    refuse(span, "over 256 inputs", "split the task")
                }
                (Handler, TypeKind::Input { .. }) if inputs > 1 => {
                    refuse(span, "a second sink", "use one handler per emitter")
                }
                _ => {}
            }
        }
        for member in written.members {
            let span = member.name.span;
            actions += usize::from(member.role == Role::Action);
            match (kind, member.role) {
                (Resource, Role::Action) => {
                    refuse(span, "an action", "a resource is entered through procedures")
                }
                (Resource, Role::Viewer) => {
                    refuse(span, "a viewer", "write a `method` that takes `&self`")
                }
                (Task | Handler, Role::Procedure) => {
                    refuse(span, "a procedure", "it is entered through actions")
                }
                (Task | Handler, Role::Method) => {
                    refuse(span, "a method", "write a `viewer`, or a free function")
                }
                (Handler, Role::Action) if actions > 1 => {
                    refuse(span, "a second action", "hand further work to a task")
                }
                _ => {}
            }
        }
        let lacking = match kind {
            _ if written.broken || errors_before != self.diagnostics.errors() => None,
            Resource => {
                written.provides.is_empty().then_some("`provides` and at least one interface")
            }
            _ if actions == 0 => Some("an action"),
            _ if inputs > 0 => None,
            Task => Some("an `in` or `sink` port, or it would never run"),
            Handler => Some("a `sink` port"),
        };
        if let Some(what) = lacking {
            self.report(Diagnostic::new(
                Code::MemberMissing,
                named,
                format!("a {} class needs {what}", kind.keyword()),
            ));
        }
        let right_parts = errors_before == self.diagnostics.errors();
        written.members.iter().for_each(|member| self.check_member_form(member));
        right_parts
    }

    fn check_member_form(&mut self, member: &ast::Member<'_>) {
        let allowed = match (member.role, member.receiver) {
            (Role::Viewer, Receiver::Private | Receiver::Mutable) => Some("a viewer takes `&self`"),
            (Role::Action, Receiver::Mutable) => Some("an action takes `&priv self` or `&self`"),
            _ => None,
        };
        if let Some(message) = allowed {
            self.report(Diagnostic::new(Code::WrongReceiver, member.receiver_span, message));
        }
        if member.role == Role::Action
            && (member.function.params.len() > 1 || member.function.result.is_none())
        {
            let error = Diagnostic::new(
                Code::BadTrigger,
                member.name.span,
                "an action takes at most one message, and has a result",
            );
            self.report(error.help("write `action name(&priv self, message : T) -> Status<i32>`"));
        }
    }

    fn link_triggers(&mut self, class: ClassId, written: &ast::Class<'_>) {
        for (index, field) in written.fields.iter().enumerate() {
            let (TypeKind::Input { action: name, .. }, FieldKind::Input { message, sink, .. }) =
                (field.ty.kind, self.program.classes[class].fields[index].kind)
            else {
                continue;
            };
            let is_action =
                |&member: &FunctionId| self.program.functions[member].role() == Some(Role::Action);
            let Some(action) = self.program.member(class, name.symbol).filter(is_action) else {
                let class = &self.program.classes[class];
                let actions = class.members.iter().copied().filter(is_action);
                let known =
                    actions.map(|action| self.name(self.program.functions[action].origin.name));
                let error = self.no_member(self.name(class.origin.name), "action", name, known);
                if !written.broken {
                    self.report(error);
                }
                continue;
            };
            self.program.references.push((name.span, self.program.functions[action].origin.span));
            let function = &self.program.functions[action];
            let takes = function
                .params
                .first()
                .map_or(TypeId::UNIT, |&param| self.program.locals[param].ty);
            if takes != message && takes != TypeId::ERROR {
                let text = format!(
                    "this port delivers `{}`, which its action does not take",
                    self.type_name(message)
                );
                let taken = if takes == TypeId::UNIT {
                    "no message".into()
                } else {
                    format!("`{}`", self.type_name(takes))
                };
                let error = Diagnostic::new(Code::BadTrigger, field.ty.span, text);
                self.report(error.related(function.origin.span, format!("takes {taken}")));
            }
            self.program.classes[class].fields[index].kind =
                FieldKind::Input { message, sink, action: Some(action) };
        }
    }

    fn member_bodies(&mut self, class: ClassId, written: &ast::Class<'_>) {
        let members = self.program.classes[class].members.clone();
        let mut readable = !written.broken;
        for (&id, member) in members.iter().zip(written.members) {
            self.function_body(id, &member.function);
            readable &= !member.function.broken && !self.body.misspelt;
        }
        let used = std::mem::take(&mut self.body.fields_used);
        for (index, field) in (0..).zip(&self.program.classes[class].fields).filter(|_| readable) {
            let exempt =
                matches!(field.kind, FieldKind::Input { .. } | FieldKind::Data(TypeId::ERROR));
            if !exempt && !used.contains(&index) {
                let message = format!("no member uses `self->{}`", self.program.name(field.name));
                self.diagnostics.push(
                    Diagnostic::new(Code::Unused, field.span, message).help("use it or remove it"),
                );
            }
        }
        self.require_acyclic(&members);
    }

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
            calls[member].iter().map(|call| call.0)
        });
        for (caller, callee) in search.back_edges {
            let origin = &self.program.functions[members[callee]].origin;
            let message = format!("this call leads back to `{}`", self.program.name(origin.name));
            for &(_, span) in calls[caller].iter().filter(|call| call.0 == callee) {
                let error = Diagnostic::new(Code::UsedBeforeDeclared, span, &message)
                    .related(origin.span, "which is still running");
                self.diagnostics.push(error.help("there is no recursion: use a bounded loop"));
            }
        }
    }
}
