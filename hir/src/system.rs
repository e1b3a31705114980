//! The system graph: classes, their instances, and the wiring between the instances.

use la_arena::Idx;
use terminac_base::{Span, Symbol};

use crate::{ExprId, FunctionId, Origin, Program, TypeId};

pub type InterfaceId = Idx<Interface>;
pub type ClassId = Idx<Class>;
pub type InstanceId = Idx<Instance>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    Shared,
    /// May assign to fields, but not lend them out mutably.
    Private,
    Mutable,
}

impl Receiver {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Shared => "&self",
            Self::Private => "&priv self",
            Self::Mutable => "&mut self",
        }
    }
}

#[derive(Debug)]
pub struct Interface {
    pub origin: Origin,
    /// Every interface that it extends, directly or not.
    pub ancestors: Vec<InterfaceId>,
    /// Its procedures, including those that it inherits.
    pub procedures: Vec<FunctionId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassKind {
    Task,
    Handler,
    Resource,
    Test,
}

impl ClassKind {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Task => "task",
            Self::Handler => "handler",
            Self::Resource => "resource",
            Self::Test => "test",
        }
    }
}

#[derive(Debug)]
pub struct Class {
    pub origin: Origin,
    pub kind: ClassKind,
    /// The interfaces that it provides, and every interface that those extend.
    pub provides: Vec<InterfaceId>,
    pub fields: Vec<ClassField>,
    pub members: Vec<FunctionId>,
}

#[derive(Debug)]
pub struct ClassField {
    pub name: Symbol,
    pub span: Span,
    pub kind: FieldKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Data(TypeId),
    /// Volatile memory at a fixed address.
    Located(TypeId),
    Access(Service),
    Out(TypeId),
    /// Takes messages from a channel, or from an emitter if it is a `sink`.
    Input {
        message: TypeId,
        sink: bool,
        action: Option<FunctionId>,
    },
}

/// What an access port gives access to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Interface(InterfaceId),
    Allocator(TypeId),
    /// An integer, or an array of integers.
    Atomic(TypeId),
    /// A deque of boxes of this type.
    Deque(TypeId),
    Test(TestService),
}

/// What only a test can reach. The types are those of the messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TestService {
    Emitter(TypeId),
    Channel(TypeId),
    Pool,
    Checks,
    Clock,
    Scenario,
}

#[derive(Debug)]
pub struct Instance {
    pub origin: Origin,
    pub kind: InstanceKind,
    pub lock: Lock,
}

#[derive(Debug)]
pub enum InstanceKind {
    Object(Object),
    Pool {
        block: TypeId,
        len: u64,
    },
    Atomic {
        ty: TypeId,
        value: ExprId,
    },
    Channel {
        message: TypeId,
        len: u64,
    },
    Emitter(Emitter),
    /// Keeps up to `len` boxes of `block` between activations.
    Deque {
        block: TypeId,
        len: u64,
    },
    /// A pool whose use a test can read, and whose allocations it can make fail.
    TestPool {
        block: TypeId,
        len: u64,
    },
    /// A channel that a test empties, in place of a task.
    TestChannel {
        message: TypeId,
        len: u64,
    },
    /// The built-in `test_checks`, `test_clock` or `test_scenario`.
    TestHarness(TestService),
    /// The resource behind the system interfaces, which the runtime implements.
    System {
        provides: InterfaceId,
    },
}

#[derive(Debug)]
pub struct Object {
    pub class: ClassId,
    /// One value for each field of the class, in the order written.
    pub fields: Vec<FieldValue>,
    /// A smaller number is more urgent.
    pub priority: u8,
    pub stack_size: Option<(u32, Span)>,
    pub unprotected: bool,
    /// The attribute that keeps its data in EEPROM.
    pub eeprom: Option<Span>,
}

#[derive(Clone, Copy, Debug)]
pub struct FieldValue {
    pub field: u32,
    pub span: Span,
    pub binding: Binding,
}

#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Value(ExprId),
    Address(u64),
    Port(InstanceId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emitter {
    Timer {
        period: ExprId,
    },
    Interrupt {
        number: u32,
    },
    /// Fires while there is console input to read.
    Keyboard,
    Init,
    Exception,
    /// Fires when a test says so.
    Test {
        message: TypeId,
    },
}

/// How the procedures of a resource exclude each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lock {
    #[default]
    None,
    /// The caller runs at this priority until the procedure returns.
    Ceiling(u8),
    MaskInterrupts,
}

impl Object {
    pub fn binding(&self, field: u32) -> Option<Binding> {
        self.fields.iter().find(|value| value.field == field).map(|value| value.binding)
    }

    /// The instance at the other end of a port.
    pub fn peer(&self, field: u32) -> Option<InstanceId> {
        match self.binding(field)? {
            Binding::Port(peer) => Some(peer),
            _ => None,
        }
    }
}

/// One port of one instance, and the instance at its other end.
#[derive(Clone, Copy, Debug)]
pub struct Connection {
    pub owner: InstanceId,
    pub field: u32,
    pub kind: FieldKind,
    pub peer: InstanceId,
    pub span: Span,
}

impl Program {
    pub fn object(&self, instance: InstanceId) -> Option<&Object> {
        match &self.instances[instance].kind {
            InstanceKind::Object(object) => Some(object),
            _ => None,
        }
    }

    pub fn class_kind(&self, instance: InstanceId) -> Option<ClassKind> {
        self.object(instance).map(|object| self.classes[object.class].kind)
    }

    pub fn member(&self, class: ClassId, name: Symbol) -> Option<FunctionId> {
        self.classes[class]
            .members
            .iter()
            .copied()
            .find(|&member| self.functions[member].origin.name == name)
    }

    /// Every connected port, in the order of declaration.
    pub fn connections(&self) -> impl Iterator<Item = Connection> {
        let objects = self.instances.iter().filter_map(|(id, _)| Some((id, self.object(id)?)));
        objects.flat_map(move |(owner, object)| {
            object.fields.iter().filter_map(move |&FieldValue { field, span, binding }| {
                let Binding::Port(peer) = binding else { return None };
                let kind = self.classes[object.class].fields[field as usize].kind;
                Some(Connection { owner, field, kind, peer, span })
            })
        })
    }

    /// Whether the program declares instances of its own, and so is an application.
    pub fn is_application(&self) -> bool {
        self.instances.values().any(|instance| instance.origin.module.is_some())
    }
}
