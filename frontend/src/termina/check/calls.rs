//! Calls: of functions, of the members of `self`, and through ports.

use terminac_base::{Code, CompareOp, Diagnostic, Span, wording};
use terminac_hir::*;

use super::Checker;
use super::scope::{Definition, Usage};
use super::types::Generic;
use crate::termina::ast::{self, ExprKind as Syntax, Name};

struct Signature {
    callee: Callee,
    params: Vec<TypeId>,
    result: TypeId,
    declared: Option<Span>,
}

impl Signature {
    fn builtin(callee: Callee, params: Vec<TypeId>) -> Self {
        Self { callee, params, result: TypeId::UNIT, declared: None }
    }
}

impl Checker<'_> {
    /// `continued` says that the call follows `continue`.
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr<'_>,
        args: &[&ast::Expr<'_>],
        span: Span,
        continued: bool,
    ) -> ExprId {
        let (name, signature) = match callee.kind {
            Syntax::Name(symbol) => {
                let name = Name { symbol, span: callee.span };
                match self.callable(name) {
                    Some(Definition::Bitcast { from, to })
                        if self.require_count(name, 1, args, None, span) =>
                    {
                        let operand = self.check(args[0], TypeId::of(from));
                        return self.add(ExprKind::Bitcast(operand), TypeId::of(to), span);
                    }
                    Some(Definition::Assertion(Callee::AssertEq))
                        if self.require_count(name, 2, args, None, span) =>
                    {
                        return self.assert_eq(args[0], args[1], span);
                    }
                    Some(Definition::Assertion(Callee::Assert)) => {
                        (name, Some(Signature::builtin(Callee::Assert, vec![TypeId::BOOL])))
                    }
                    Some(Definition::Function(function)) => {
                        (name, Some(self.signature_of(function, Callee::Function(function))))
                    }
                    _ => (name, None),
                }
            }
            Syntax::Field { base, name, arrow } => {
                (name, self.member_or_port(base, name, arrow, continued))
            }
            _ => return self.poison(span),
        };
        let fits = |signature: &Signature| {
            self.require_count(name, signature.params.len(), args, signature.declared, span)
        };
        let Some(Signature { callee, params, result, .. }) = signature.filter(fits) else {
            self.discard(args.iter().copied());
            return self.poison(span);
        };
        let args: Vec<ExprId> =
            args.iter().zip(params).map(|(arg, ty)| self.check(arg, ty)).collect();
        self.check_atomic_index(callee, &args);
        self.warn_of_aliases(&args);
        self.add(ExprKind::Call { callee, args }, result, span)
    }

    fn callable(&mut self, name: Name) -> Option<Definition> {
        let text = self.name(name.symbol).to_owned();
        if let Some(local) = self.scope.local(name.symbol) {
            self.scope.note_use(local, Usage::Read);
            self.report(Diagnostic::new(
                Code::WrongKindOfName,
                name.span,
                format!("`{text}` is a variable, not a function"),
            ));
            return None;
        }
        let definition = self.global(name, "function")?;
        let is_test = |function: FunctionId| {
            matches!(self.program.functions[function].kind, FunctionKind::Test { .. })
        };
        match definition {
            Definition::Function(function)
                if is_test(function) && !self.body.function.is_some_and(is_test) =>
            {
                let error =
                    Diagnostic::new(Code::NotCallable, name.span, format!("`{text}` is a test"));
                self.report(
                    error.help("tests are left out of builds, so only other tests can call them"),
                );
            }
            Definition::Function(_) | Definition::Bitcast { .. } | Definition::Assertion(_) => {}
            other => self.report(self.wrong_kind(name, other, "a function")),
        }
        Some(definition)
    }

    fn signature_of(&self, function: FunctionId, callee: Callee) -> Signature {
        let function = &self.program.functions[function];
        let params = function.params.iter().map(|&param| self.program.locals[param].ty).collect();
        Signature { callee, params, result: function.result, declared: Some(function.origin.span) }
    }

    fn require_count(
        &mut self,
        name: Name,
        due: usize,
        args: &[&ast::Expr<'_>],
        declared: Option<Span>,
        span: Span,
    ) -> bool {
        if due != args.len() {
            let takes = wording::count(due, "argument");
            let message = format!("`{}` takes {takes}, not {}", self.name(name.symbol), args.len());
            let error = Diagnostic::new(Code::ArgumentCount, span, message);
            self.report(
                declared
                    .into_iter()
                    .fold(error, |error, declared| error.related(declared, "declared here")),
            );
        }
        due == args.len()
    }

    fn assert_eq(&mut self, left: &ast::Expr<'_>, right: &ast::Expr<'_>, span: Span) -> ExprId {
        match self.pair(left, right, "assert_eq", |ty| CompareOp::Eq.accepts(ty)) {
            Some((left, right, _)) => self.add(
                ExprKind::Call { callee: Callee::AssertEq, args: vec![left, right] },
                TypeId::UNIT,
                span,
            ),
            None => self.poison(span),
        }
    }

    /// Resolves `self->name` or `self->port.name`.
    fn member_or_port(
        &mut self,
        base: &ast::Expr<'_>,
        name: Name,
        arrow: bool,
        continued: bool,
    ) -> Option<Signature> {
        let mut port = None;
        let owner = match base.kind {
            Syntax::Field { base: owner, name: field, arrow: through } => {
                port = Some(field);
                self.field_base(owner, through, Usage::Read)
            }
            _ => self.field_base(base, arrow, Usage::Read),
        };
        match (self.program.type_of(owner), port) {
            (Type::Error, _) => return None,
            (Type::Class(class), None) => return self.member(class, name, continued),
            (Type::Class(class), Some(port)) => match self.class_field(class, port)? {
                (_, FieldKind::Data(TypeId::ERROR)) => return None,
                (field, kind @ (FieldKind::Access(_) | FieldKind::Out(_))) => {
                    if arrow {
                        let error = Diagnostic::new(
                            Code::BadAccess,
                            base.span,
                            "a port is not a reference",
                        );
                        self.report(error.help(format!("write `{}.`", self.quote(base.span))));
                    }
                    return self.port_operation(field, kind, port, name);
                }
                _ => {}
            },
            _ => {}
        }
        let message = format!("`{}` has nothing that can be called", self.quote(base.span));
        let error = Diagnostic::new(Code::NotCallable, name.span, message);
        self.report(error.help("only `self` and its `access` and `out` ports have operations"));
        None
    }

    fn member(&mut self, class: ClassId, name: Name, continued: bool) -> Option<Signature> {
        let Some(member) = self.program.member(class, name.symbol) else {
            if !self.broken_classes.contains(&class) {
                let class = &self.program.classes[class];
                let known = class
                    .members
                    .iter()
                    .map(|&member| self.name(self.program.functions[member].origin.name));
                self.report(self.no_member(self.name(class.origin.name), "member", name, known));
            }
            return None;
        };
        self.program.references.push((name.span, self.program.functions[member].origin.span));
        let (function, text) = (&self.program.functions[member], self.name(name.symbol));
        let refusal = match function.role() {
            Some(Role::Action) if !continued => {
                Some(("an action", format!("write `continue self->{text}(...);`")))
            }
            Some(Role::Procedure) => {
                Some(("a procedure", "move the shared part into a `method`".to_owned()))
            }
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

    fn require_receiver(&mut self, read_only: bool, name: Name) {
        if !read_only && self.current_receiver() == Some(Receiver::Shared) {
            let message =
                format!("`{}` may change state, which `&self` forbids", self.name(name.symbol));
            let error = Diagnostic::new(Code::WrongReceiver, name.span, message);
            self.report(error.help("call it from a member that takes `&mut self` or `&priv self`"));
        }
    }

    fn port_operation(
        &mut self,
        field: u32,
        kind: FieldKind,
        port: Name,
        name: Name,
    ) -> Option<Signature> {
        let text = self.name(name.symbol).to_owned();
        let mut offered: Vec<(&str, PortOperation, Vec<TypeId>)> = Vec::new();
        match kind {
            FieldKind::Access(Service::Interface(interface)) => {
                return self.procedure(field, interface, name);
            }
            FieldKind::Access(Service::Allocator(block)) => {
                let handle = self.program.types.intern(Type::Box(block));
                let optional = self.instantiate(Generic::Option, vec![handle], name.span);
                let slot = self.compose(optional, |to| Type::Ref { mutable: true, to });
                offered.extend([
                    ("alloc", PortOperation::Alloc, vec![slot]),
                    ("free", PortOperation::Free, vec![handle]),
                ]);
            }
            FieldKind::Access(Service::Atomic(held)) => {
                let ([load, store], index, element) = match self.program.types[held] {
                    Type::Array { element, .. } => {
                        (["load_index", "store_index"], vec![TypeId::USIZE], element)
                    }
                    _ => (["load", "store"], Vec::new(), held),
                };
                let result = self.compose(element, |to| Type::Ref { mutable: true, to });
                offered.push((load, PortOperation::Load, [&index[..], &[result]].concat()));
                offered.push((store, PortOperation::Store, [&index[..], &[element]].concat()));
            }
            FieldKind::Out(message) => offered.push(("send", PortOperation::Send, vec![message])),
            _ => {}
        }
        let Some(at) = offered.iter().position(|(known, ..)| *known == text) else {
            self.report(self.no_member(
                self.name(port.symbol),
                "operation",
                name,
                offered.iter().map(|(known, ..)| *known),
            ));
            return None;
        };
        let (_, operation, params) = offered.swap_remove(at);
        self.require_receiver(operation == PortOperation::Load, name);
        Some(Signature::builtin(Callee::Port { field, operation }, params))
    }

    fn procedure(&mut self, field: u32, interface: InterfaceId, name: Name) -> Option<Signature> {
        let interface = &self.program.interfaces[interface];
        let name_of = |procedure: FunctionId| self.program.functions[procedure].origin.name;
        let Some(&procedure) =
            interface.procedures.iter().find(|&&procedure| name_of(procedure) == name.symbol)
        else {
            let known = interface.procedures.iter().map(|&procedure| self.name(name_of(procedure)));
            self.report(self.no_member(self.name(interface.origin.name), "procedure", name, known));
            return None;
        };
        self.program.references.push((name.span, self.program.functions[procedure].origin.span));
        self.require_receiver(
            self.program.functions[procedure].receiver() == Some(Receiver::Shared),
            name,
        );
        Some(self.signature_of(
            procedure,
            Callee::Port { field, operation: PortOperation::Procedure(procedure) },
        ))
    }

    fn check_atomic_index(&mut self, callee: Callee, args: &[ExprId]) {
        if let (Callee::Port { field, .. }, Some(class)) = (callee, self.current_class())
            && let FieldKind::Access(Service::Atomic(held)) =
                self.program.classes[class].fields[field as usize].kind
            && let Type::Array { len, .. } = self.program.types[held]
        {
            self.require_in_bounds(args[0], len);
        }
    }
}
