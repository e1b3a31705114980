//! The built-in types that take arguments, such as `Option<T>` and `AtomicArray<T; N>`.

use terminac_base::{Code, Diagnostic, Scalar, Span, wording};
use terminac_hir::*;

use super::Checker;
use super::sites::Site;
use super::testing::TEST_TYPES;
use crate::termina::ast::{self, Name, TypeArgument, TypeKind};

/// A built-in enum that takes type arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Generic {
    Option,
    Status,
    Result,
}

impl Generic {
    pub const ALL: [Generic; 3] = [Self::Option, Self::Status, Self::Result];

    pub fn name(self) -> &'static str {
        match self {
            Self::Option => "Option",
            Self::Status => "Status",
            Self::Result => "Result",
        }
    }

    pub fn from_name(name: &str) -> Option<Generic> {
        Self::ALL.into_iter().find(|generic| generic.name() == name)
    }

    /// Each variant, with the number of the type argument that it carries. The harmless variant
    /// comes first, so that it is what zeroed memory holds.
    fn variants(self) -> [(&'static str, Option<usize>); 2] {
        match self {
            Self::Option => [("None", None), ("Some", Some(0))],
            Self::Status => [("Success", None), ("Failure", Some(0))],
            Self::Result => [("Ok", Some(0)), ("Error", Some(1))],
        }
    }

    /// The generic enum that has a variant of this name.
    pub fn with_variant(variant: &str) -> Option<Generic> {
        let has_it =
            |generic: &Generic| generic.variants().iter().any(|&(name, _)| name == variant);
        Self::ALL.into_iter().find(has_it)
    }
}

/// Built-in names that are types only of instances and ports.
const SYSTEM_TYPES: [&str; 11] = [
    "Pool",
    "MsgQueue",
    "Atomic",
    "AtomicArray",
    "PeriodicTimer",
    "Interrupt",
    "Allocator",
    "AtomicAccess",
    "AtomicArrayAccess",
    "Deque",
    "DequeAccess",
];

impl Checker<'_> {
    pub(super) fn generic_of(&self, ty: TypeId) -> Option<Generic> {
        let record = self.program.record(ty)?;
        if record.arguments.is_empty() {
            return None;
        }
        Generic::from_name(self.name(record.origin.name))
    }

    /// The name, if it is a built-in one that the program has not taken for a type of its own.
    pub(super) fn builtin_name(
        &self,
        name: Name,
        arguments: &[TypeArgument<'_>],
    ) -> Option<&'static str> {
        if arguments.is_empty() && self.scope.global(name.symbol).is_some() {
            return None;
        }
        let text = self.name(name.symbol);
        let generics = Generic::ALL.map(Generic::name);
        let mut builtins = generics.into_iter().chain(SYSTEM_TYPES).chain(TEST_TYPES);
        builtins.find(|&builtin| builtin == text)
    }

    /// Requires exactly `N` type arguments.
    pub(super) fn type_arguments<'t, const N: usize>(
        &mut self,
        arguments: &[TypeArgument<'t>],
        span: Span,
    ) -> Option<[TypeArgument<'t>; N]> {
        if let Ok(exact) = arguments.try_into() {
            return Some(exact);
        }
        let takes = wording::count(N, "type argument");
        let message = format!("this type takes {takes}, not {}", arguments.len());
        self.report(Diagnostic::new(Code::ArgumentCount, span, message));
        None
    }

    pub(super) fn type_argument(
        &mut self,
        argument: TypeArgument<'_>,
        site: Site,
    ) -> Option<TypeId> {
        match argument {
            TypeArgument::Type(ty) => self.try_resolve(ty, site),
            TypeArgument::Value(value) => {
                let message = "expected a type, found a value";
                self.report(Diagnostic::new(Code::WrongKindOfName, value.span, message));
                None
            }
        }
    }

    pub(super) fn length_argument(&mut self, argument: TypeArgument<'_>) -> Option<u64> {
        let ty = match argument {
            TypeArgument::Value(value) => return self.length(value),
            TypeArgument::Type(ty) => ty,
        };
        // The parser cannot tell the name of a constant from that of a type.
        if let TypeKind::Named { name, arguments: [] } = ty.kind {
            let kind = ast::ExprKind::Name(name.symbol);
            return self.length(&ast::Expr { kind, span: ty.span, untyped: false, depth: 1 });
        }
        let message = "expected a length, found a type";
        self.report(Diagnostic::new(Code::WrongKindOfName, ty.span, message));
        None
    }

    pub(super) fn generic_type(
        &mut self,
        generic: Generic,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TypeId> {
        let arguments = match generic {
            Generic::Option => {
                let [held] = self.type_arguments(arguments, span)?;
                vec![self.type_argument(held, Site::OptionArgument)?]
            }
            Generic::Status => {
                let [error] = self.type_arguments(arguments, span)?;
                vec![self.type_argument(error, Site::Argument)?]
            }
            Generic::Result => {
                let [value, error] = self.type_arguments(arguments, span)?;
                let value = self.type_argument(value, Site::Argument);
                let error = self.type_argument(error, Site::Argument);
                vec![value?, error?]
            }
        };
        Some(self.instantiate(generic, arguments, span))
    }

    /// The enum for `generic` with these arguments, which is made when it is first asked for.
    pub(super) fn instantiate(
        &mut self,
        generic: Generic,
        arguments: Vec<TypeId>,
        span: Span,
    ) -> TypeId {
        let key = (generic, arguments[0], arguments[arguments.len() - 1]);
        if let Some(&known) = self.generics.get(&key) {
            return known;
        }
        let names = &mut self.program.names;
        let variant = |(name, carries): (&str, Option<usize>)| Variant {
            name: names.intern(name),
            span,
            payload: carries.map_or(Vec::new(), |at| vec![arguments[at]]),
        };
        let shape = Shape::Enum { variants: generic.variants().map(variant).into() };
        let origin =
            Origin { name: names.intern(generic.name()), span, module: None, comment: None };
        let ty = self.record_type(Record { origin, arguments, shape });
        self.generics.insert(key, ty);
        ty
    }

    /// The integer, or array of integers, that one of the four atomic types holds.
    pub(super) fn atomic_type(
        &mut self,
        is_array: bool,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TypeId> {
        if !is_array {
            let [element] = self.type_arguments(arguments, span)?;
            return self.atomic_element(element, span);
        }
        let [element, len] = self.type_arguments(arguments, span)?;
        let len = self.length_argument(len);
        let element = self.atomic_element(element, span)?;
        match self.array_type(element, len, span) {
            TypeId::ERROR => None,
            array => Some(array),
        }
    }

    fn atomic_element(&mut self, argument: TypeArgument<'_>, span: Span) -> Option<TypeId> {
        let element = self.type_argument(argument, Site::Anywhere)?;
        if element.scalar().is_some_and(Scalar::is_integer) {
            return Some(element);
        }
        let message = format!("an atomic holds integers, not `{}`", self.type_name(element));
        let error = Diagnostic::new(Code::TypeNotAllowed, span, message);
        self.report(error.help("share other data through a resource"));
        None
    }
}
