//! Instances: objects of classes, pools, deques, channels, atomics and emitters.

use terminac_base::{Code, Diagnostic, Span, Symbol};
use terminac_hir::*;

use super::Checker;
use super::attributes::Attributes;
use super::scope::Definition;
use super::sites::Site;
use super::testing::TEST_TYPES;
use crate::termina::ast::{self, FieldInit, InstanceKeyword, Link, TypeArgument, TypeKind};
use crate::termina::prelude::BuiltinKind;

const DEFAULT_PRIORITY: u8 = 255;
const RESOURCE: InstanceKeyword = InstanceKeyword::Class(ClassKind::Resource);

/// The declaration of an instance, as it is written.
#[derive(Clone, Copy)]
pub struct Declaration<'d> {
    /// The span of the instance's name.
    pub named: Span,
    pub keyword: InstanceKeyword,
    pub ty: &'d ast::Type<'d>,
    pub value: Option<&'d ast::Expr<'d>>,
    pub attributes: &'d Attributes,
}

impl Checker<'_> {
    pub(super) fn declare_builtin_instances(&mut self) {
        let system_api =
            self.program.names.get("SystemAPI").and_then(|name| self.scope.peek_global(name));
        let Some(Definition::Interface(provides)) = system_api else { return };
        // A vector may have several names. They are one emitter, so that it gets one handler.
        let mut vectors = rustc_hash::FxHashMap::default();
        for builtin in &self.environment.platform.builtins {
            let kind = match builtin.kind {
                BuiltinKind::Emitter(emitter) => InstanceKind::Emitter(emitter),
                BuiltinKind::System => InstanceKind::System { provides },
            };
            let name = self.program.names.intern(&builtin.name);
            let span = builtin.enabled_at.unwrap_or_default();
            let origin = Origin { name, span, module: None, comment: None };
            let add = || self.program.instances.alloc(Instance { origin, kind, lock: Lock::None });
            let id = match builtin.kind {
                BuiltinKind::Emitter(Emitter::Interrupt { number }) => {
                    *vectors.entry(number).or_insert_with(add)
                }
                _ => add(),
            };
            self.predeclare(&builtin.name, Definition::Instance(id), builtin.enabled_at.is_none());
        }
    }

    pub(super) fn instance(&mut self, origin: Origin, declaration: Declaration<'_>) -> Definition {
        let errors_before = self.diagnostics.errors();
        let kind = self.instance_kind(declaration);
        self.wiring_complete &= kind.is_some() && errors_before == self.diagnostics.errors();
        let Some(kind) = kind else { return Definition::Broken };
        let instance = Instance { origin, kind, lock: Lock::None };
        Definition::Instance(self.program.instances.alloc(instance))
    }

    fn instance_kind(&mut self, declaration: Declaration<'_>) -> Option<InstanceKind> {
        let Declaration { keyword, ty, .. } = declaration;
        let (name, arguments) = match ty.kind {
            TypeKind::Named { name, arguments } => (name, arguments),
            TypeKind::Error => return None,
            _ => return self.refuse_instance_type(declaration),
        };
        if let Some(builtin) = self.builtin_name(name, arguments) {
            return self.builtin_instance(builtin, arguments, declaration);
        }
        if let Definition::Class(class) = self.global(name, "class")?
            && keyword == InstanceKeyword::Class(self.program.classes[class].kind)
        {
            self.type_arguments::<0>(arguments, ty.span)?;
            return self.object(class, declaration).map(InstanceKind::Object);
        }
        self.refuse_instance_type(declaration)
    }

    /// Checks an instance of the built-in type `owner`.
    fn builtin_instance(
        &mut self,
        owner: &str,
        arguments: &[TypeArgument<'_>],
        declaration: Declaration<'_>,
    ) -> Option<InstanceKind> {
        let Declaration { keyword, ty, .. } = declaration;
        if TEST_TYPES.contains(&owner) {
            self.require_test_program(&format!("`{owner}`"), ty.span)?;
        }
        match (keyword, owner) {
            (RESOURCE, "Pool") => {
                let (block, len) = self.storage(arguments, Site::Stored, declaration)?;
                Some(InstanceKind::Pool { block, len })
            }
            (RESOURCE, "TestPool") => {
                let (block, len) = self.storage(arguments, Site::Stored, declaration)?;
                Some(InstanceKind::TestPool { block, len })
            }
            (RESOURCE, "Deque") => self.deque(arguments, declaration),
            (InstanceKeyword::Channel, "TestChannel") => {
                let (message, len) = self.storage(arguments, Site::Message, declaration)?;
                Some(InstanceKind::TestChannel { message, len })
            }
            (InstanceKeyword::Emitter, "TestEmitter") => {
                self.refuse_initial_value("a test emitter has nothing to set", declaration);
                let message = self.test_event(arguments, ty.span)?;
                Some(InstanceKind::Emitter(Emitter::Test { message }))
            }
            (InstanceKeyword::Channel, "MsgQueue") => {
                let (message, len) = self.storage(arguments, Site::Message, declaration)?;
                Some(InstanceKind::Channel { message, len })
            }
            (RESOURCE, "Atomic" | "AtomicArray") => {
                let is_array = owner == "AtomicArray";
                let field = if is_array { "values" } else { "value" };
                let ty = self.atomic_type(is_array, arguments, ty.span)?;
                let value = self.sole_field(owner, field, ty, declaration)?;
                Some(InstanceKind::Atomic { ty, value })
            }
            (InstanceKeyword::Emitter, "PeriodicTimer") => {
                self.type_arguments::<0>(arguments, ty.span)?;
                let time = self.builtin_types["TimeVal"];
                let period = self.sole_field(owner, "period", time, declaration)?;
                Some(InstanceKind::Emitter(Emitter::Timer { period }))
            }
            _ => self.refuse_instance_type(declaration),
        }
    }

    fn deque(
        &mut self,
        arguments: &[TypeArgument<'_>],
        declaration: Declaration<'_>,
    ) -> Option<InstanceKind> {
        self.refuse_initial_value("a deque starts empty", declaration);
        let span = declaration.ty.span;
        let [block, len] = self.type_arguments(arguments, span)?;
        let (block, len) =
            self.type_argument(block, Site::Argument).zip(self.length_argument(len))?;
        if len == 0 {
            let error = Diagnostic::new(Code::BadInstance, span, "this deque can hold nothing");
            self.report(error.help("give it a length of at least 1"));
            return None;
        }
        // A deque keeps only the handles of its boxes.
        let bytes = u64::from(self.pointer_bits() / 8).saturating_mul(len);
        if self.fits(bytes, span) { Some(InstanceKind::Deque { block, len }) } else { None }
    }

    /// Reports the initializer of an instance that takes none, for the reason in `message`.
    fn refuse_initial_value(&mut self, message: &str, declaration: Declaration<'_>) {
        if let Some(value) = declaration.value {
            let error = Diagnostic::new(Code::BadInstance, value.span, message);
            self.report(error.help("remove the initializer"));
        }
    }

    /// Reports a type that does not go with the instance's keyword.
    fn refuse_instance_type(&mut self, declaration: Declaration<'_>) -> Option<InstanceKind> {
        let (noun, takes) = match declaration.keyword {
            InstanceKeyword::Class(ClassKind::Resource) => (
                "a resource",
                "a resource class, `Pool<T; N>`, `Deque<T; N>`, `Atomic<T>` or `AtomicArray<T; N>`",
            ),
            InstanceKeyword::Class(ClassKind::Task) => ("a task", "a task class"),
            InstanceKeyword::Class(ClassKind::Handler) => ("a handler", "a handler class"),
            InstanceKeyword::Emitter => {
                ("an emitter", "`PeriodicTimer`; interrupts are declared by the platform")
            }
            InstanceKeyword::Channel => ("a channel", "`MsgQueue<T; N>`"),
            InstanceKeyword::Class(ClassKind::Test) => ("a test", "a test class"),
        };
        let span = declaration.ty.span;
        let message = format!("{noun} cannot have type `{}`", self.quote(span));
        let error = Diagnostic::new(Code::BadInstance, span, message)
            .related(declaration.named, "for this instance")
            .help(format!("it takes {takes}"));
        self.report(error);
        None
    }

    /// Checks the `<T; N>` of a pool or a queue, neither of which has an initializer.
    fn storage(
        &mut self,
        arguments: &[TypeArgument<'_>],
        site: Site,
        declaration: Declaration<'_>,
    ) -> Option<(TypeId, u64)> {
        self.refuse_initial_value("a pool or channel starts empty", declaration);
        let span = declaration.ty.span;
        let [ty, len] = self.type_arguments(arguments, span)?;
        // The length is checked even if the type is in error.
        let (ty, len) = self.type_argument(ty, site).zip(self.length_argument(len))?;
        let bytes = self.size_bound(ty).max(1).saturating_mul(len);
        if self.fits(bytes, span) { Some((ty, len)) } else { None }
    }

    fn written_fields<'t>(&mut self, value: Option<&ast::Expr<'t>>) -> Option<&'t [FieldInit<'t>]> {
        let Some(value) = value else { return Some(&[]) };
        if let ast::ExprKind::Struct { fields, .. } = value.kind {
            return Some(fields);
        }
        let message = "an instance is initialized with `{ field = value }`";
        self.report(Diagnostic::new(Code::BadInstance, value.span, message));
        None
    }

    /// Checks the initializer of the built-in type `owner`, whose one field is `name : ty`.
    fn sole_field(
        &mut self,
        owner: &str,
        name: &str,
        ty: TypeId,
        declaration: Declaration<'_>,
    ) -> Option<ExprId> {
        let written = self.written_fields(declaration.value)?;
        let declared = [self.program.names.intern(name)];
        let (_, field) = self.match_fields(owner, &declared, written, declaration.named).pop()?;
        if !self.require_link(field, Link::Value) {
            return None;
        }
        Some(self.right_side(field.value, ty))
    }

    fn object(&mut self, class: ClassId, declaration: Declaration<'_>) -> Option<Object> {
        let Declaration { named, attributes, .. } = declaration;
        let fields = self.field_values(class, declaration)?;
        if let Some(attribute) = attributes.unprotected {
            self.require_only_ports(class, named, attribute);
        }
        if let Some(attribute) = attributes.eeprom {
            self.require_storable(class, &fields, attribute);
        }
        Some(Object {
            class,
            fields,
            priority: attributes.priority.unwrap_or(DEFAULT_PRIORITY),
            stack_size: attributes.stack_size,
            unprotected: attributes.unprotected.is_some(),
            eeprom: attributes.eeprom,
        })
    }

    /// Checks the initializer of an object. A field that is in error is left out.
    fn field_values(
        &mut self,
        class: ClassId,
        declaration: Declaration<'_>,
    ) -> Option<Vec<FieldValue>> {
        let Declaration { named, value, .. } = declaration;
        let written = self.written_fields(value)?;
        let names: Vec<Symbol> =
            self.program.classes[class].fields.iter().map(|field| field.name).collect();
        let owner = self.class_name(class).to_owned();
        let whole = value.map_or(named, |value| named.to(value.span));
        let mut fields = Vec::new();
        for (field, init) in self.match_fields(&owner, &names, written, whole) {
            let ClassField { kind, span: declared, .. } =
                self.program.classes[class].fields[field as usize];
            self.program.references.push((init.name.span, declared));
            let span = init.name.span.to(init.value.span);
            match self.binding(kind, init, declared) {
                Some(binding) => fields.push(FieldValue { field, span, binding }),
                None => self.wiring_complete = false,
            }
        }
        Some(fields)
    }

    /// Reports `#[unprotected]` on a resource that has data, which only its lock keeps whole.
    fn require_only_ports(&mut self, class: ClassId, named: Span, attribute: Span) {
        let holds_data =
            |field: &&ClassField| matches!(field.kind, FieldKind::Data(_) | FieldKind::Located(_));
        if let Some(field) = self.program.classes[class].fields.iter().find(holds_data) {
            let message = "a resource with data cannot go without a lock";
            let error = Diagnostic::new(Code::UnprotectedData, named, message)
                .related(attribute, "the lock is dropped here")
                .related(field.span, "this field is not a port");
            self.report(error);
        }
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
        match kind {
            FieldKind::Data(ty) => Some(Binding::Value(self.right_side(init.value, ty))),
            FieldKind::Located(_) => {
                let address = self.constant(init.value, TypeId::USIZE, "an address");
                self.program.exprs[address].constant.map(Binding::Address)
            }
            port => self.connect(port, init.value, declared).map(Binding::Port),
        }
    }
}
