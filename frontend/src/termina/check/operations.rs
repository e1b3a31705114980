//! The built-in operations of ports, such as `send` and `alloc`.

use terminac_base::{Code, Diagnostic, Scalar};
use terminac_hir::*;

use super::Checker;
use super::calls::Signature;
use super::generics::Generic;
use crate::termina::ast::Name;

/// The type of a parameter, in terms of the type that the port carries.
#[derive(Clone, Copy)]
enum Param {
    /// `T`
    Carried,
    /// `&mut T`
    CarriedOut,
    /// `&mut Option<T>`
    OptionalOut,
    Scalar(Scalar),
    /// `&mut usize`
    CountOut,
    /// `TimeVal`
    Time,
}

type Operation = (&'static str, PortOperation, &'static [Param]);

const USIZE: Param = Param::Scalar(Scalar::Usize);

const OUT: &[Operation] = &[("send", PortOperation::Send, &[Param::Carried])];

const ALLOCATOR: &[Operation] = &[
    ("alloc", PortOperation::Alloc, &[Param::OptionalOut]),
    ("free", PortOperation::Free, &[Param::Carried]),
];

const ATOMIC: &[Operation] = &[
    ("load", PortOperation::Load, &[Param::CarriedOut]),
    ("store", PortOperation::Store, &[Param::Carried]),
    ("fetch_add", PortOperation::FetchAdd, &[Param::Carried, Param::CarriedOut]),
];

const ATOMIC_ARRAY: &[Operation] = &[
    ("load_index", PortOperation::Load, &[USIZE, Param::CarriedOut]),
    ("store_index", PortOperation::Store, &[USIZE, Param::Carried]),
    ("fetch_add_index", PortOperation::FetchAdd, &[USIZE, Param::Carried, Param::CarriedOut]),
];

const DEQUE: &[Operation] = {
    use {DequeOperation::*, Param::*, PortOperation::Deque};
    &[
        ("take", Deque(Take), &[OptionalOut]),
        ("take_back", Deque(TakeBack), &[OptionalOut]),
        ("put", Deque(Put), &[Carried]),
        ("put_front", Deque(PutFront), &[Carried]),
        ("try_put", Deque(TryPut), &[Carried, OptionalOut]),
        ("replace", Deque(Replace), &[Carried, OptionalOut]),
    ]
};

/// The operations of a port of a test.
fn test_operations(service: TestService) -> &'static [Operation] {
    use {PortOperation::Test, TestOperation::*};
    match service {
        TestService::Emitter(_) => &[("fire", Test(Fire), &[Param::Carried])],
        // No variable can have the type `Option<unit>`.
        TestService::Channel(TypeId::UNIT) => &[("pending", Test(Pending), &[Param::CountOut])],
        TestService::Channel(_) => &[
            ("pending", Test(Pending), &[Param::CountOut]),
            ("take", Test(Take), &[Param::OptionalOut]),
        ],
        TestService::Pool => &[
            ("in_use", Test(InUse), &[Param::CountOut]),
            ("max_in_use", Test(MaxInUse), &[Param::CountOut]),
            ("fail_allocs", Test(FailAllocs), &[USIZE]),
        ],
        TestService::Checks => CHECKS,
        TestService::Clock => &[("advance", Test(Advance), &[Param::Time])],
        TestService::Scenario => &[("finish", Test(Finish), &[])],
    }
}

const CHECKS: &[Operation] = {
    use {PortOperation::Test, Scalar::*, TestOperation::*};
    &[
        ("check", Test(Check), &[Param::Scalar(Bool)]),
        ("fail", Test(Fail), &[]),
        ("step", Test(Step), &[USIZE]),
        ("check_elapsed", Test(CheckElapsed), &[Param::Time; 2]),
        ("check_eq_u8", Test(CheckEq), &[Param::Scalar(U8); 2]),
        ("check_eq_u16", Test(CheckEq), &[Param::Scalar(U16); 2]),
        ("check_eq_u32", Test(CheckEq), &[Param::Scalar(U32); 2]),
        ("check_eq_u64", Test(CheckEq), &[Param::Scalar(U64); 2]),
        ("check_eq_i8", Test(CheckEq), &[Param::Scalar(I8); 2]),
        ("check_eq_i16", Test(CheckEq), &[Param::Scalar(I16); 2]),
        ("check_eq_i32", Test(CheckEq), &[Param::Scalar(I32); 2]),
        ("check_eq_i64", Test(CheckEq), &[Param::Scalar(I64); 2]),
        ("check_eq_usize", Test(CheckEq), &[USIZE; 2]),
        ("check_eq_bool", Test(CheckEq), &[Param::Scalar(Bool); 2]),
        ("check_eq_char", Test(CheckEq), &[Param::Scalar(Char); 2]),
    ]
};

impl Checker<'_> {
    /// Resolves `self->port.name`, where the port is field number `field`.
    pub(super) fn port_operation(
        &mut self,
        field: u32,
        kind: FieldKind,
        port: Name,
        name: Name,
    ) -> Option<Signature> {
        let (offered, carried) = self.operations(kind);
        let text = self.name(name.symbol);
        let Some(&(_, operation, params)) = offered.iter().find(|offer| offer.0 == text) else {
            let known = offered.iter().map(|offer| offer.0);
            self.report(self.no_member(self.name(port.symbol), "operation", name, known));
            return None;
        };
        if operation == PortOperation::FetchAdd {
            self.require_addable(carried, name);
        }
        self.require_receiver(is_read_only(operation), name);
        let params = params.iter().map(|&param| self.param_type(param, carried, name)).collect();
        Some(Signature::builtin(Callee::Port { field, operation }, params))
    }

    /// The operations of a port, and the type that it carries.
    fn operations(&mut self, port: FieldKind) -> (&'static [Operation], TypeId) {
        match port {
            FieldKind::Out(message) => (OUT, message),
            FieldKind::Access(Service::Allocator(block)) => {
                (ALLOCATOR, self.compose(block, Type::Box))
            }
            FieldKind::Access(Service::Deque(block)) => (DEQUE, self.compose(block, Type::Box)),
            FieldKind::Access(Service::Atomic(held)) => match self.program.types[held] {
                Type::Array { element, .. } => (ATOMIC_ARRAY, element),
                _ => (ATOMIC, held),
            },
            FieldKind::Access(Service::Test(service)) => match service {
                TestService::Emitter(message) | TestService::Channel(message) => {
                    (test_operations(service), message)
                }
                _ => (test_operations(service), TypeId::UNIT),
            },
            _ => (&[], TypeId::UNIT),
        }
    }

    /// A type that this has to make is blamed on the name `called`.
    fn param_type(&mut self, param: Param, carried: TypeId, called: Name) -> TypeId {
        let referent = match param {
            Param::Carried => return carried,
            Param::Scalar(scalar) => return TypeId::of(scalar),
            Param::Time => return self.builtin_types["TimeVal"],
            Param::CarriedOut => carried,
            Param::OptionalOut => self.instantiate(Generic::Option, vec![carried], called.span),
            Param::CountOut => TypeId::USIZE,
        };
        self.compose(referent, |to| Type::Ref { mutable: true, to })
    }

    fn require_addable(&mut self, held: TypeId, name: Name) {
        if matches!(held.scalar(), Some(Scalar::U8 | Scalar::U16 | Scalar::U32 | Scalar::Usize)) {
            return;
        }
        let message =
            format!("`{}` does not work on `{}`", self.name(name.symbol), self.type_name(held));
        let help = "use an atomic of `u8`, `u16`, `u32` or `usize`, or add in a resource";
        self.report(Diagnostic::new(Code::BadOperand, name.span, message).help(help));
    }
}

/// Whether a member that takes `&self` may do this. A check changes nothing that is under test.
fn is_read_only(operation: PortOperation) -> bool {
    use TestOperation::*;
    match operation {
        PortOperation::Load => true,
        PortOperation::Test(test) => !matches!(test, Fire | Take | FailAllocs | Advance),
        _ => false,
    }
}
