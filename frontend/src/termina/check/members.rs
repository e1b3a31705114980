//! What can be called on `self`: the members of its class, and the operations of its ports.

use terminac_base::{Code, Diagnostic};
use terminac_hir::*;

use super::Checker;
use super::calls::{Position, Signature};
use super::scope::Usage;
use crate::termina::ast::{self, ExprKind as Syntax, Name};

impl Checker<'_> {
    /// Resolves `self->name` or `self->port.name`.
    pub(super) fn member_or_port(
        &mut self,
        base: &ast::Expr<'_>,
        name: Name,
        arrow: bool,
        position: Position,
    ) -> Option<Signature> {
        let (owner, port) = match base.kind {
            Syntax::Field { base: owner, name: port, arrow } => {
                (self.field_base(owner, arrow, Usage::Read), Some(port))
            }
            _ => (self.field_base(base, arrow, Usage::Read), None),
        };
        let class = match self.program.type_of(owner) {
            Type::Class(class) => class,
            Type::Error => return None,
            _ => return self.refuse_call_on(base, name),
        };
        let Some(port) = port else { return self.member(class, name, position) };
        let (field, kind) = self.class_field(class, port)?;
        match kind {
            FieldKind::Access(_) | FieldKind::Out(_) => {}
            FieldKind::Data(TypeId::ERROR) => return None,
            _ => return self.refuse_call_on(base, name),
        }
        if arrow {
            let error = Diagnostic::new(Code::BadAccess, base.span, "a port is not a reference");
            self.report(error.help(format!("write `{}.`", self.quote(base.span))));
        }
        match kind {
            FieldKind::Access(Service::Interface(interface)) => {
                self.procedure(field, interface, name)
            }
            _ => self.port_operation(field, kind, port, name),
        }
    }

    fn refuse_call_on(&mut self, base: &ast::Expr<'_>, name: Name) -> Option<Signature> {
        let message = format!("`{}` has nothing that can be called", self.quote(base.span));
        let error = Diagnostic::new(Code::NotCallable, name.span, message);
        self.report(error.help("only `self` and its `access` and `out` ports have operations"));
        None
    }

    fn member(&mut self, class: ClassId, name: Name, position: Position) -> Option<Signature> {
        let Some(member) = self.program.member(class, name.symbol) else {
            if !self.broken_classes.contains(&class) {
                let members = &self.program.classes[class].members;
                let known = members.iter().map(|&member| self.function_name(member));
                self.report(self.no_member(self.class_name(class), "member", name, known));
            }
            return None;
        };
        let function = &self.program.functions[member];
        self.program.references.push((name.span, function.origin.span));
        let text = self.name(name.symbol);
        let refusal = match function.role() {
            Some(Role::Action) if position != Position::Continued => {
                Some(("an action", format!("write `continue self->{text}(...);`")))
            }
            Some(Role::Procedure) => {
                Some(("a procedure", "move the shared part into a `method`".to_owned()))
            }
            Some(Role::Case) => Some(("a case", "move the shared part into a `method`".to_owned())),
            _ => None,
        };
        if let Some((what, help)) = refusal {
            let message = format!("`{text}` is {what}, so its own class cannot call it");
            self.report(Diagnostic::new(Code::NotCallable, name.span, message).help(help));
            return None;
        }
        self.require_receiver(function.receiver() == Some(Receiver::Shared), name);
        self.body.member_calls.push((self.body.function?, member, name.span));
        Some(self.signature_of(member, Callee::Function(member)))
    }

    /// Reports a call that is not `read_only`, from a member that takes `&self`.
    pub(super) fn require_receiver(&mut self, read_only: bool, name: Name) {
        if !read_only && self.current_receiver() == Some(Receiver::Shared) {
            let message =
                format!("`{}` may change state, which `&self` forbids", self.name(name.symbol));
            let error = Diagnostic::new(Code::WrongReceiver, name.span, message);
            self.report(error.help("call it from a member that takes `&mut self` or `&priv self`"));
        }
    }

    fn procedure(&mut self, field: u32, interface: InterfaceId, name: Name) -> Option<Signature> {
        let procedures = &self.program.interfaces[interface].procedures;
        let has_name = |id: &&FunctionId| self.program.functions[**id].origin.name == name.symbol;
        let Some(&procedure) = procedures.iter().find(has_name) else {
            let known = procedures.iter().map(|&procedure| self.function_name(procedure));
            self.report(self.no_member(self.interface_name(interface), "procedure", name, known));
            return None;
        };
        let prototype = &self.program.functions[procedure];
        self.program.references.push((name.span, prototype.origin.span));
        self.require_receiver(prototype.receiver() == Some(Receiver::Shared), name);
        let operation = PortOperation::Procedure(procedure);
        Some(self.signature_of(procedure, Callee::Port { field, operation }))
    }
}
