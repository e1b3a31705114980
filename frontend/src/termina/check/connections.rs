//! Whether an instance suits the port that it is connected to.

use terminac_base::{Code, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;
use super::generics::Generic;
use super::scope::Definition;
use crate::termina::ast::{self, Name};

impl Checker<'_> {
    /// Finds the instance that `value` names, which has to suit the port declared at `declared`.
    pub(super) fn connect(
        &mut self,
        port: FieldKind,
        value: &ast::Expr<'_>,
        declared: Span,
    ) -> Option<InstanceId> {
        let peer = self.instance_named(value)?;
        let kind = &self.program.instances[peer].kind;
        if !self.suits(port, kind) {
            let name = self.name(self.program.instances[peer].origin.name);
            let message = format!("`{name}` does not suit this port");
            let error = Diagnostic::new(Code::BadConnection, value.span, message)
                .label(format!("this is {}", self.describe_instance(kind)))
                .related(declared, format!("the port needs {}", self.describe_need(port)));
            self.report(error);
            return None;
        }
        if let FieldKind::Input { action: Some(action), .. } = port {
            self.require_trigger_result(action, value.span);
        }
        Some(peer)
    }

    fn instance_named(&mut self, value: &ast::Expr<'_>) -> Option<InstanceId> {
        let ast::ExprKind::Name(symbol) = value.kind else {
            let message = "a port connects to an instance, by name";
            self.report(Diagnostic::new(Code::BadConnection, value.span, message));
            return None;
        };
        let name = Name { symbol, span: value.span };
        match self.global(name, "instance")? {
            Definition::Instance(instance) => Some(instance),
            other => {
                self.report(self.wrong_kind(name, other, "an instance"));
                None
            }
        }
    }

    /// The kernel calls an action that is triggered, and reads any result as a `Status<i32>`.
    fn require_trigger_result(&mut self, action: FunctionId, connection: Span) {
        if self.program.functions[action].result == TypeId::UNIT {
            return;
        }
        let status = self.instantiate(Generic::Status, vec![TypeId::of(Scalar::I32)], connection);
        let action = &self.program.functions[action];
        if action.result != status {
            let message = "an action that is triggered must return nothing, or `Status<i32>`";
            let returns = format!("returns `{}`", self.type_name(action.result));
            let error = Diagnostic::new(Code::BadTrigger, connection, message);
            self.report(error.related(action.origin.span, returns));
        }
    }

    fn event_type(&self, emitter: Emitter) -> TypeId {
        match emitter {
            Emitter::Timer { .. } | Emitter::Init => self.builtin_types["TimeVal"],
            Emitter::Interrupt { .. } | Emitter::Keyboard => TypeId::of(Scalar::U32),
            Emitter::Exception => self.builtin_types["Exception"],
            Emitter::Test { message } => message,
        }
    }

    fn suits(&self, port: FieldKind, peer: &InstanceKind) -> bool {
        match (port, peer) {
            (FieldKind::Access(Service::Interface(wanted)), InstanceKind::Object(object)) => {
                self.program.classes[object.class].provides.contains(&wanted)
            }
            (FieldKind::Access(Service::Interface(wanted)), &InstanceKind::System { provides }) => {
                provides == wanted || self.program.interfaces[provides].ancestors.contains(&wanted)
            }
            (
                FieldKind::Access(Service::Allocator(wanted)),
                &(InstanceKind::Pool { block: held, .. }
                | InstanceKind::TestPool { block: held, .. }),
            )
            | (
                FieldKind::Access(Service::Deque(wanted)),
                &InstanceKind::Deque { block: held, .. },
            )
            | (FieldKind::Out(wanted), &InstanceKind::TestChannel { message: held, .. })
            | (
                FieldKind::Access(Service::Atomic(wanted)),
                &InstanceKind::Atomic { ty: held, .. },
            )
            | (
                FieldKind::Out(wanted) | FieldKind::Input { message: wanted, sink: false, .. },
                &InstanceKind::Channel { message: held, .. },
            ) => wanted == held,
            (FieldKind::Input { message, sink: true, .. }, &InstanceKind::Emitter(emitter)) => {
                message == self.event_type(emitter)
            }
            (FieldKind::Access(Service::Test(wanted)), _) => test_service(peer) == Some(wanted),
            _ => false,
        }
    }

    /// Says what a port needs at its other end.
    fn describe_need(&self, port: FieldKind) -> String {
        match port {
            FieldKind::Access(Service::Interface(interface)) => {
                format!("a resource that provides `{}`", self.interface_name(interface))
            }
            FieldKind::Access(Service::Allocator(block)) => {
                format!("a pool of `{}`", self.type_name(block))
            }
            FieldKind::Access(Service::Atomic(ty)) => format!("an atomic `{}`", self.type_name(ty)),
            FieldKind::Input { message, sink: true, .. } => {
                format!("an emitter of `{}`", self.type_name(message))
            }
            FieldKind::Input { message, .. } | FieldKind::Out(message) => {
                format!("a channel of `{}`", self.type_name(message))
            }
            FieldKind::Data(_) | FieldKind::Located(_) => "a value".to_owned(),
            FieldKind::Access(Service::Deque(block)) => {
                format!("a deque of `{}`", self.type_name(block))
            }
            FieldKind::Access(Service::Test(service)) => self.describe_test_service(service),
        }
    }

    fn describe_instance(&self, instance: &InstanceKind) -> String {
        // An instance that is no object is described by the port that it would suit.
        let port = match *instance {
            InstanceKind::Object(Object { class, .. }) => {
                let keyword = self.program.classes[class].kind.keyword();
                return format!("a {keyword} of class `{}`", self.class_name(class));
            }
            InstanceKind::System { provides } => FieldKind::Access(Service::Interface(provides)),
            InstanceKind::Pool { block, .. } => FieldKind::Access(Service::Allocator(block)),
            InstanceKind::Atomic { ty, .. } => FieldKind::Access(Service::Atomic(ty)),
            InstanceKind::Channel { message, .. } => FieldKind::Out(message),
            InstanceKind::Emitter(emitter) => {
                FieldKind::Input { message: self.event_type(emitter), sink: true, action: None }
            }
            InstanceKind::Deque { block, .. } => FieldKind::Access(Service::Deque(block)),
            InstanceKind::TestPool { block, .. } => {
                return format!("a `TestPool` of `{}`", self.type_name(block));
            }
            InstanceKind::TestChannel { message, .. } => {
                FieldKind::Access(Service::Test(TestService::Channel(message)))
            }
            InstanceKind::TestHarness(service) => FieldKind::Access(Service::Test(service)),
        };
        self.describe_need(port)
    }
}

/// What a test can do with an instance through an `access` port.
fn test_service(instance: &InstanceKind) -> Option<TestService> {
    match *instance {
        InstanceKind::Emitter(Emitter::Test { message }) => Some(TestService::Emitter(message)),
        InstanceKind::TestChannel { message, .. } => Some(TestService::Channel(message)),
        InstanceKind::TestPool { .. } => Some(TestService::Pool),
        InstanceKind::TestHarness(service) => Some(service),
        _ => None,
    }
}
