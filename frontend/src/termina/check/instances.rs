//! Instances, and the connections written in them.

use terminac_base::{Code, Diagnostic, Scalar, Span, Symbol};
use terminac_hir::*;

use super::Checker;
use super::attributes::Attributes;
use super::scope::Definition;
use super::types::{Generic, Site};
use crate::termina::ast::{self, FieldInit, InstanceKeyword, Link, Name, TypeArgument, TypeKind};
use crate::termina::prelude::BuiltinKind;

const DEFAULT_PRIORITY: u8 = 255;

/// Where EEPROM is only a file.
const MOST_EEPROM_BYTES: u64 = 1 << 14;

impl Checker<'_> {
    pub(super) fn declare_builtin_instances(&mut self) {
        let system_api =
            self.program.names.get("SystemAPI").and_then(|name| self.scope.peek_global(name));
        let Some(Definition::Interface(provides)) = system_api else { return };
        for builtin in &self.environment.platform.builtins {
            let kind = match builtin.kind {
                BuiltinKind::Emitter(emitter) => InstanceKind::Emitter(emitter),
                BuiltinKind::System => InstanceKind::System { provides },
            };
            let name = self.program.names.intern(&builtin.name);
            let origin = Origin {
                name,
                span: builtin.enabled_at.unwrap_or_default(),
                module: None,
                comment: None,
            };
            let id = self.program.instances.alloc(Instance { origin, kind, lock: Lock::None });
            self.predeclare(&builtin.name, Definition::Instance(id), builtin.enabled_at.is_none());
        }
    }

    pub(super) fn instance(
        &mut self,
        origin: Origin,
        keyword: InstanceKeyword,
        ty: &ast::Type<'_>,
        value: Option<&ast::Expr<'_>>,
        attributes: &Attributes,
    ) -> Definition {
        let errors_before = self.diagnostics.errors();
        let kind = self.instance_kind(keyword, ty, value, attributes, origin.span);
        self.wiring_complete &= kind.is_some() && errors_before == self.diagnostics.errors();
        kind.map_or(Definition::Broken, |kind| {
            Definition::Instance(self.program.instances.alloc(Instance {
                origin,
                kind,
                lock: Lock::None,
            }))
        })
    }

    fn instance_kind(
        &mut self,
        keyword: InstanceKeyword,
        ty: &ast::Type<'_>,
        value: Option<&ast::Expr<'_>>,
        attributes: &Attributes,
        named: Span,
    ) -> Option<InstanceKind> {
        const RESOURCE: InstanceKeyword = InstanceKeyword::Class(ClassKind::Resource);
        if let TypeKind::Named { name, arguments } = ty.kind {
            match (keyword, self.builtin_name(name, arguments)) {
                (RESOURCE, Some("Pool")) => {
                    let (block, len) = self.storage(arguments, Site::Stored, ty.span, value)?;
                    return Some(InstanceKind::Pool { block, len });
                }
                (InstanceKeyword::Channel, Some("MsgQueue")) => {
                    let (message, len) = self.storage(arguments, Site::Message, ty.span, value)?;
                    return Some(InstanceKind::Channel { message, len });
                }
                (RESOURCE, Some(owner @ ("Atomic" | "AtomicArray"))) => {
                    let array = owner == "AtomicArray";
                    let ty = self.atomic_type(array, arguments, ty.span)?;
                    let value = self.sole_field(
                        owner,
                        if array { "values" } else { "value" },
                        ty,
                        value,
                        named,
                    )?;
                    return Some(InstanceKind::Atomic { ty, value });
                }
                (InstanceKeyword::Emitter, Some(owner @ "PeriodicTimer")) => {
                    self.type_arguments::<0>(arguments, ty.span)?;
                    let period = self.sole_field(
                        owner,
                        "period",
                        self.builtin_types["TimeVal"],
                        value,
                        named,
                    )?;
                    return Some(InstanceKind::Emitter(Emitter::Timer { period }));
                }
                (_, Some(_)) => {}
                (_, None) => {
                    if let Definition::Class(class) = self.global(name, "class")?
                        && keyword == InstanceKeyword::Class(self.program.classes[class].kind)
                    {
                        self.type_arguments::<0>(arguments, ty.span)?;
                        return self
                            .object(class, value, attributes, named)
                            .map(InstanceKind::Object);
                    }
                }
            }
        }
        let (noun, takes) = match keyword {
            _ if matches!(ty.kind, TypeKind::Error) => return None,
            RESOURCE => {
                ("a resource", "a resource class, `Pool<T; N>`, `Atomic<T>` or `AtomicArray<T; N>`")
            }
            InstanceKeyword::Class(ClassKind::Task) => ("a task", "a task class"),
            InstanceKeyword::Class(_) => ("a handler", "a handler class"),
            InstanceKeyword::Emitter => {
                ("an emitter", "`PeriodicTimer`; interrupts are declared by the platform")
            }
            InstanceKeyword::Channel => ("a channel", "`MsgQueue<T; N>`"),
        };
        let error = Diagnostic::new(
            Code::BadInstance,
            ty.span,
            format!("{noun} cannot have type `{}`", self.quote(ty.span)),
        );
        self.report(error.related(named, "for this instance").help(format!("it takes {takes}")));
        None
    }

    /// The `<T; N>` of a pool or a queue, neither of which has an initializer.
    fn storage(
        &mut self,
        arguments: &[TypeArgument<'_>],
        site: Site,
        span: Span,
        value: Option<&ast::Expr<'_>>,
    ) -> Option<(TypeId, u64)> {
        if let Some(value) = value {
            let error =
                Diagnostic::new(Code::BadInstance, value.span, "a pool or channel starts empty");
            self.report(error.help("remove the initializer"));
        }
        let [ty, len] = self.type_arguments(arguments, span)?;
        let (ty, len) = (self.type_argument(ty, site), self.length_argument(len));
        let (ty, len) = ty.zip(len)?;
        self.fits(self.size_bound(ty).max(1).saturating_mul(len), span).then_some((ty, len))
    }

    fn written_fields<'t>(&mut self, value: Option<&ast::Expr<'t>>) -> Option<&'t [FieldInit<'t>]> {
        match value.map(|value| (value.kind, value.span)) {
            None => Some(&[]),
            Some((ast::ExprKind::Struct { fields, .. }, _)) => Some(fields),
            Some((_, span)) => {
                self.report(Diagnostic::new(
                    Code::BadInstance,
                    span,
                    "an instance is initialized with `{ field = value }`",
                ));
                None
            }
        }
    }

    fn sole_field(
        &mut self,
        owner: &str,
        name: &str,
        ty: TypeId,
        value: Option<&ast::Expr<'_>>,
        named: Span,
    ) -> Option<ExprId> {
        let written = self.written_fields(value)?;
        let declared = [self.program.names.intern(name)];
        let (_, field) = self.match_fields(owner, &declared, written, named).pop()?;
        self.require_link(field, Link::Value).then(|| self.right_side(field.value, ty))
    }

    fn object(
        &mut self,
        class: ClassId,
        value: Option<&ast::Expr<'_>>,
        attributes: &Attributes,
        named: Span,
    ) -> Option<Object> {
        let written = self.written_fields(value)?;
        let declared: Vec<Symbol> =
            self.program.classes[class].fields.iter().map(|field| field.name).collect();
        let owner = self.name(self.program.classes[class].origin.name).to_owned();
        let mut fields = Vec::new();
        for (field, init) in self.match_fields(
            &owner,
            &declared,
            written,
            value.map_or(named, |value| named.to(value.span)),
        ) {
            let ClassField { kind, span: declared, .. } =
                self.program.classes[class].fields[field as usize];
            self.program.references.push((init.name.span, declared));
            let span = init.name.span.to(init.value.span);
            let binding = self.binding(kind, init, declared);
            self.wiring_complete &= binding.is_some();
            fields.extend(binding.map(|binding| FieldValue { field, span, binding }));
        }
        let holds_data =
            |field: &&ClassField| matches!(field.kind, FieldKind::Data(_) | FieldKind::Located(_));
        if let Some((span, field)) =
            attributes.unprotected.zip(self.program.classes[class].fields.iter().find(holds_data))
        {
            let error = Diagnostic::new(
                Code::UnprotectedData,
                named,
                "a resource with data cannot go without a lock",
            );
            self.report(
                error
                    .related(span, "the lock is dropped here")
                    .related(field.span, "this field is not a port"),
            );
        }
        attributes.eeprom.into_iter().for_each(|span| self.require_storable(class, &fields, span));
        Some(Object {
            eeprom: attributes.eeprom,
            class,
            fields,
            priority: attributes.priority.unwrap_or(DEFAULT_PRIORITY),
            stack_size: attributes.stack_size,
            unprotected: attributes.unprotected.is_some(),
        })
    }

    /// EEPROM is programmed before the program first runs, and holds only so much.
    fn require_storable(&mut self, class: ClassId, fields: &[FieldValue], attribute: Span) {
        for field in fields {
            let (Binding::Value(value), FieldKind::Data(ty)) =
                (field.binding, self.program.classes[class].fields[field.field as usize].kind)
            else {
                continue;
            };
            if !self.is_static(value) {
                let error = Diagnostic::new(
                    Code::NotConstant,
                    field.span,
                    "a value in EEPROM has to start as a constant",
                );
                self.report(error.related(attribute, "the resource is kept in EEPROM"));
            }
            self.eeprom_bytes = self.eeprom_bytes.saturating_add(self.size_bound(ty));
        }
        let device = self.environment.target.device();
        let present = device.map_or(MOST_EEPROM_BYTES, |device| device.eeprom_bytes.into());
        if self.eeprom_bytes > present {
            let owner =
                device.map_or("this target".to_owned(), |device| format!("the {}", device.name));
            let message = format!(
                "the resources so far need {} bytes of EEPROM, but {owner} has {present}",
                self.eeprom_bytes
            );
            self.report(Diagnostic::new(Code::NotOnDevice, attribute, message));
            self.eeprom_bytes = 0;
        }
    }

    fn is_static(&self, id: ExprId) -> bool {
        let expr = &self.program.exprs[id];
        let mut all = expr.kind.is_initializer();
        match expr.kind {
            _ if expr.constant.is_some() || expr.ty == TypeId::ERROR => return true,
            ExprKind::Constant(constant) => {
                return self.is_static(self.program.constants[constant].value);
            }
            ref kind => kind.operands(|operand| all = all && self.is_static(operand)),
        }
        all
    }

    fn binding(
        &mut self,
        kind: FieldKind,
        init: &FieldInit<'_>,
        declared: Span,
    ) -> Option<Binding> {
        let link = match kind {
            FieldKind::Data(_) => Link::Value,
            FieldKind::Located(_) => Link::Address,
            FieldKind::Access(_) => Link::Access,
            FieldKind::Out(_) => Link::Output,
            FieldKind::Input { .. } => Link::Input,
        };
        if !self.require_link(init, link) {
            return None;
        }
        match (kind, init.value.kind) {
            (FieldKind::Data(ty), _) => Some(Binding::Value(self.right_side(init.value, ty))),
            (FieldKind::Located(_), _) => {
                let address = self.constant(init.value, TypeId::USIZE, "an address");
                self.program.exprs[address].constant.map(Binding::Address)
            }
            (_, ast::ExprKind::Name(symbol)) => {
                let name = Name { symbol, span: init.value.span };
                match self.global(name, "instance")? {
                    Definition::Instance(peer) => {
                        self.connect(kind, peer, name, declared).then_some(Binding::Port(peer))
                    }
                    other => {
                        self.report(self.wrong_kind(name, other, "an instance"));
                        None
                    }
                }
            }
            _ => {
                self.report(Diagnostic::new(
                    Code::BadConnection,
                    init.value.span,
                    "a port connects to an instance, by name",
                ));
                None
            }
        }
    }

    fn event_type(&self, emitter: Emitter) -> TypeId {
        match emitter {
            Emitter::Timer { .. } | Emitter::Init => self.builtin_types["TimeVal"],
            Emitter::Interrupt { .. } | Emitter::Keyboard => TypeId::of(Scalar::U32),
            Emitter::Exception => self.builtin_types["Exception"],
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
                &InstanceKind::Pool { block: held, .. },
            )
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
            _ => false,
        }
    }

    /// What a port needs at its other end.
    fn describe_need(&self, port: FieldKind) -> String {
        match port {
            FieldKind::Access(Service::Interface(interface)) => {
                format!(
                    "a resource that provides `{}`",
                    self.name(self.program.interfaces[interface].origin.name)
                )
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
        }
    }

    fn describe_instance(&self, instance: &InstanceKind) -> String {
        self.describe_need(match *instance {
            InstanceKind::Object(Object { class, .. }) => {
                let class = &self.program.classes[class];
                return format!(
                    "a {} of class `{}`",
                    class.kind.keyword(),
                    self.name(class.origin.name)
                );
            }
            InstanceKind::System { provides } => FieldKind::Access(Service::Interface(provides)),
            InstanceKind::Pool { block, .. } => FieldKind::Access(Service::Allocator(block)),
            InstanceKind::Atomic { ty, .. } => FieldKind::Access(Service::Atomic(ty)),
            InstanceKind::Channel { message, .. } => FieldKind::Out(message),
            InstanceKind::Emitter(emitter) => {
                FieldKind::Input { message: self.event_type(emitter), sink: true, action: None }
            }
        })
    }

    fn connect(&mut self, port: FieldKind, peer: InstanceId, name: Name, declared: Span) -> bool {
        let peer = &self.program.instances[peer].kind;
        if !self.suits(port, peer) {
            let error = Diagnostic::new(
                Code::BadConnection,
                name.span,
                format!("`{}` does not suit this port", self.name(name.symbol)),
            )
            .label(format!("this is {}", self.describe_instance(peer)))
            .related(declared, format!("the port needs {}", self.describe_need(port)));
            self.report(error);
            return false;
        }
        if let FieldKind::Input { action: Some(action), .. } = port {
            let status =
                self.instantiate(Generic::Status, vec![TypeId::of(Scalar::I32)], name.span);
            let action = &self.program.functions[action];
            if action.result != status {
                let error = Diagnostic::new(
                    Code::BadTrigger,
                    name.span,
                    "an action that is triggered must return `Status<i32>`",
                );
                self.report(error.related(
                    action.origin.span,
                    format!("returns `{}`", self.type_name(action.result)),
                ));
            }
        }
        true
    }
}
