//! Which ports and members each kind of class may have, and which it must.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::ClassKind::{self, Handler, Resource, Task, Test};
use terminac_hir::{ClassField, ClassId, FieldKind, Receiver, Role, Service, TestService};

use super::Checker;
use crate::termina::ast::{self, TypeKind};

/// The kernel numbers a task's ports with a byte.
const MAX_INPUTS: usize = 256;

/// A part that a class cannot have, and the help that says what to do instead.
type Refusal = (&'static str, &'static str);

impl Checker<'_> {
    /// Whether the class has just the kinds of port and member that its own kind calls for.
    pub(super) fn check_parts(&mut self, class: ClassId, written: &ast::Class<'_>) -> bool {
        let errors_before = self.diagnostics.errors();
        let kind = written.kind;
        if kind != Resource
            && let Some(first) = written.provides.first()
        {
            let refusal = ("`provides`", "only resources are called through interfaces");
            self.refuse_part(class, first.span, refusal);
        }
        let mut inputs = 0;
        for field in written.fields {
            inputs += usize::from(matches!(field.ty.kind, TypeKind::Input { .. }));
            if let Some(refusal) = refused_field(kind, &field.ty.kind, inputs) {
                self.refuse_part(class, field.name.span, refusal);
            }
        }
        let mut actions = 0;
        for member in written.members {
            actions += usize::from(member.role == Role::Action);
            if let Some(refusal) = refused_member(kind, member.role, actions) {
                self.refuse_part(class, member.name.span, refusal);
            }
        }
        if kind != Test {
            self.refuse_test_controls(class);
        }
        if self.diagnostics.errors() != errors_before {
            return false;
        }
        // What a broken class seems to lack may be in the text that could not be read.
        if !written.broken
            && let Some(what) = missing_part(written, inputs, actions)
        {
            let message = format!("a {} class needs {what}", kind.keyword());
            let named = self.program.classes[class].origin.span;
            self.report(Diagnostic::new(Code::MemberMissing, named, message));
            return false;
        }
        true
    }

    /// Reports each port that drives a test. Those work only from a case, when all else is idle.
    fn refuse_test_controls(&mut self, class: ClassId) {
        for index in 0..self.program.classes[class].fields.len() {
            let ClassField { kind, span, .. } = self.program.classes[class].fields[index];
            if let FieldKind::Access(Service::Test(service)) = kind
                && !matches!(service, TestService::Checks | TestService::Scenario)
            {
                let help = "move the port to a `test class`; \
                            other classes can access only `TestChecks` and `TestScenario`";
                self.refuse_part(class, span, ("a port that drives a test", help));
            }
        }
    }

    fn refuse_part(&mut self, class: ClassId, span: Span, (what, help): Refusal) {
        let class = &self.program.classes[class];
        let message = format!("a {} class cannot have {what}", class.kind.keyword());
        let error = Diagnostic::new(Code::MemberNotAllowed, span, message);
        self.report(error.related(class.origin.span, "in this class").help(help));
    }

    /// Checks that a member's receiver, parameters and result suit its role.
    pub(super) fn check_member_form(&mut self, member: &ast::Member<'_>) {
        let wrong_receiver = match (member.role, member.receiver) {
            (Role::Viewer, Receiver::Private | Receiver::Mutable) => Some("a viewer takes `&self`"),
            (Role::Action, Receiver::Mutable) => Some("an action takes `&priv self` or `&self`"),
            _ => None,
        };
        if let Some(message) = wrong_receiver {
            self.report(Diagnostic::new(Code::WrongReceiver, member.receiver_span, message));
        }
        let function = &member.function;
        if member.role == Role::Action && function.params.len() > 1 {
            let message = "an action takes at most one message";
            let error = Diagnostic::new(Code::BadTrigger, member.name.span, message);
            self.report(error.help("put the values in a struct, and take that"));
        }
        if member.role == Role::Case && (!function.params.is_empty() || function.result.is_some()) {
            let message = "a case has no parameter and no result";
            let error = Diagnostic::new(Code::SignatureMismatch, member.name.span, message);
            let help = "write `case name(&mut self)`, and report through a `TestChecks` port";
            self.report(error.help(help));
        }
    }
}

/// Judges a field. `inputs` counts the `in` and `sink` ports up to and including this field.
fn refused_field(class: ClassKind, field: &TypeKind<'_>, inputs: usize) -> Option<Refusal> {
    Some(match (class, field) {
        (Resource, TypeKind::Input { .. } | TypeKind::Out(_)) => {
            ("`in`, `out` or `sink` ports", "messages and events go to tasks and handlers")
        }
        (Handler, TypeKind::Input { sink: false, .. }) => {
            ("an `in` port", "only tasks read channels")
        }
        (Handler, TypeKind::Input { .. }) if inputs > 1 => {
            ("a second sink", "use one handler per emitter")
        }
        (Task, TypeKind::Input { .. }) if inputs == MAX_INPUTS + 1 => {
            ("over 256 inputs", "split the task")
        }
        (Test, TypeKind::Access(_) | TypeKind::Out(_) | TypeKind::Error) => return None,
        (Test, TypeKind::Input { .. }) => {
            ("`in` or `sink` ports", "read what is sent through a `TestChannelAccess<T>` port")
        }
        (Test, _) => ("data", "each case starts afresh: keep the value in a variable of the case"),
        _ => return None,
    })
}

/// Judges a member. `actions` counts the actions up to and including this member.
fn refused_member(class: ClassKind, role: Role, actions: usize) -> Option<Refusal> {
    Some(match (class, role) {
        (Resource, Role::Action) => ("an action", "a resource is entered through procedures"),
        (Resource | Test, Role::Viewer) => ("a viewer", "write a `method` that takes `&self`"),
        (Task | Handler, Role::Procedure) => ("a procedure", "it is entered through actions"),
        (Task | Handler, Role::Method) => ("a method", "write a `viewer`, or a free function"),
        (Test, Role::Action | Role::Procedure) => {
            ("an action or a procedure", "write a `case`, or a `method` for the cases to call")
        }
        (Task | Handler | Resource, Role::Case) => ("a case", "cases belong in a `test class`"),
        (Handler, Role::Action) if actions > 1 => {
            ("a second action", "hand further work to a task")
        }
        _ => return None,
    })
}

/// The first thing that a class needs and lacks.
fn missing_part(class: &ast::Class<'_>, inputs: usize, actions: usize) -> Option<&'static str> {
    match class.kind {
        Resource if class.provides.is_empty() => Some("`provides` and at least one interface"),
        Task | Handler if actions == 0 => Some("an action"),
        Task if inputs == 0 => Some("an `in` or `sink` port, or it would never run"),
        Handler if inputs == 0 => Some("a `sink` port"),
        _ => None,
    }
}
