//! Resolving types, and which types may stand where.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use crate::termina::ast::{self, Name, TypeArgument, TypeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Generic {
    Option,
    Status,
    Result,
}

impl Generic {
    const ALL: [Generic; 3] = [Self::Option, Self::Status, Self::Result];

    pub fn name(self) -> &'static str {
        ["Option", "Status", "Result"][self as usize]
    }

    /// Each variant with the type argument that it carries. Zero bytes are the harmless variant.
    fn variants(self) -> [(&'static str, Option<usize>); 2] {
        match self {
            Self::Option => [("None", None), ("Some", Some(0))],
            Self::Status => [("Success", None), ("Failure", Some(0))],
            Self::Result => [("Ok", Some(0)), ("Error", Some(1))],
        }
    }

    pub fn with_variant(variant: &str) -> Option<Generic> {
        Self::ALL
            .into_iter()
            .find(|generic| generic.variants().iter().any(|&(name, _)| name == variant))
    }
}

/// Built-in names that are types only of instances and ports.
const SYSTEM_TYPES: [&str; 9] = [
    "Pool",
    "MsgQueue",
    "Atomic",
    "AtomicArray",
    "PeriodicTimer",
    "Interrupt",
    "Allocator",
    "AtomicAccess",
    "AtomicArrayAccess",
];

/// A place where a type is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// A field, a payload or an array element.
    Stored,
    Local,
    Const,
    Parameter(Option<Role>),
    Result,
    Referent,
    OptionArgument,
    Argument,
    Message,
    /// The type of a cast or a literal, which has rules of its own.
    Anywhere,
}

impl Site {
    fn describe(self) -> String {
        let text = match self {
            Self::Stored => "a field, payload or element",
            Self::Local => "a variable or `constexpr`",
            Self::Const => "a `const`",
            Self::Parameter(role) => {
                return format!("a parameter of this {}", role.map_or("function", Role::keyword));
            }
            Self::Result => "a result",
            Self::Referent => "the target of a reference",
            Self::OptionArgument | Self::Argument => "a type argument here",
            Self::Message => "a message",
            Self::Anywhere => "a value",
        };
        text.to_owned()
    }
}

impl Checker<'_> {
    pub(super) fn resolve(&mut self, ty: &ast::Type<'_>, site: Site) -> TypeId {
        let resolved = self.resolve_anywhere(ty, site);
        if self.allowed(resolved, site) {
            return resolved;
        }
        let name = self.type_name(resolved);
        let help = match (self.program.types[resolved], site) {
            (Type::Array { .. }, Site::Parameter(role)) if role != Some(Role::Action) => {
                Some(format!("pass it by reference: `&{name}` or `&mut {name}`"))
            }
            (_, Site::Const) => {
                Some("a `const` holds scalars or arrays of them; use `constexpr` for this".into())
            }
            (Type::Array { .. }, _) => Some("wrap the array in a struct".into()),
            (Type::Ref { mutable: true, .. }, Site::Parameter(Some(Role::Viewer))) => {
                Some("a viewer changes nothing, so its references are `&`".into())
            }
            (Type::Ref { .. }, _) => {
                Some("references exist only as parameters of functions and procedures".into())
            }
            (Type::Box(_), _) => Some(
                "a box arrives as a parameter of a procedure or action, or from `alloc`".into(),
            ),
            (Type::Unit, Site::Result) => Some("leave out `-> unit`".into()),
            _ => None,
        };
        let message = format!("{} cannot have type `{name}`", site.describe());
        self.report(Diagnostic::new(Code::TypeNotAllowed, ty.span, message).maybe_help(help));
        TypeId::ERROR
    }

    fn allowed(&self, ty: TypeId, site: Site) -> bool {
        use Site::*;
        let (procedure, action) = (Parameter(Some(Role::Procedure)), Parameter(Some(Role::Action)));
        match self.program.types[ty] {
            _ if site == Anywhere => true,
            Type::Error | Type::Scalar(_) => true,
            Type::Unit => site == Message,
            Type::Class(_) | Type::Pointer { .. } => false,
            Type::Array { element, .. } if site == Const => self.allowed(element, Const),
            Type::Array { .. } => matches!(site, Stored | Local | Referent),
            Type::Box(_) => [procedure, action, OptionArgument, Message].contains(&site),
            Type::Ref { to, .. } if self.program.is_optional_box(to) => site == procedure,
            Type::Ref { mutable: true, .. } if site == Parameter(Some(Role::Viewer)) => false,
            Type::Ref { .. } => matches!(site, Parameter(_)) && site != action,
            Type::Record(_) if self.program.is_optional_box(ty) => {
                [Local, procedure, Referent].contains(&site)
            }
            Type::Record(_) => match self.generic_of(ty) {
                None => site != Const,
                Some(Generic::Option) if site == action => false,
                Some(_) => matches!(site, Stored | Local | Parameter(_) | Result | Referent),
            },
        }
    }

    pub(super) fn generic_of(&self, ty: TypeId) -> Option<Generic> {
        let record = self.program.record(ty).filter(|record| !record.arguments.is_empty())?;
        Generic::ALL.into_iter().find(|generic| generic.name() == self.name(record.origin.name))
    }

    /// Interns a type built on `part`, unless that is in error.
    pub(super) fn compose(&mut self, part: TypeId, build: impl FnOnce(TypeId) -> Type) -> TypeId {
        if part == TypeId::ERROR { part } else { self.program.types.intern(build(part)) }
    }

    fn resolve_anywhere(&mut self, ty: &ast::Type<'_>, site: Site) -> TypeId {
        match ty.kind {
            TypeKind::Error => TypeId::ERROR,
            TypeKind::Unit => TypeId::UNIT,
            TypeKind::Scalar(scalar) => TypeId::of(scalar),
            TypeKind::Named { name, arguments } => self.named_type(name, arguments, ty.span, site),
            TypeKind::Array { element, len } => {
                let element = self.resolve(element, Site::Stored);
                let len = self.length(len);
                self.array_type(element, len, ty.span)
            }
            TypeKind::Ref { mutable, to } => {
                let to = self.resolve(to, Site::Referent);
                self.compose(to, |to| Type::Ref { mutable, to })
            }
            TypeKind::Box(held) => {
                let held = self.resolve(held, Site::Argument);
                self.compose(held, Type::Box)
            }
            TypeKind::Loc(_) | TypeKind::Access(_) | TypeKind::Out(_) | TypeKind::Input { .. } => {
                self.misplaced_type(
                    ty.span,
                    site,
                    "ports and `loc` are only for the fields of a class",
                )
            }
        }
    }

    fn misplaced_type(&mut self, span: Span, site: Site, help: &str) -> TypeId {
        let message = format!("{} cannot have type `{}`", site.describe(), self.quote(span));
        self.report(Diagnostic::new(Code::TypeNotAllowed, span, message).help(help));
        TypeId::ERROR
    }

    pub(super) fn array_type(&mut self, element: TypeId, len: Option<u64>, span: Span) -> TypeId {
        let Some(len) = len else { return TypeId::ERROR };
        let array = self.compose(element, |element| Type::Array { element, len });
        if self.fits(self.size_bound(array), span) { array } else { TypeId::ERROR }
    }

    /// No fewer bytes than a value takes, whatever its padding.
    pub(super) fn size_bound(&self, ty: TypeId) -> u64 {
        match self.program.types[ty] {
            Type::Scalar(scalar) => self.environment.target.size_of(scalar),
            Type::Array { element, len } => self.size_bound(element).saturating_mul(len.max(1)),
            Type::Record(record) => self.sizes[record],
            Type::Ref { .. } | Type::Pointer { .. } | Type::Box(_) => {
                u64::from(self.pointer_bits() / 8)
            }
            Type::Error | Type::Unit | Type::Class(_) => 0,
        }
    }

    pub(super) fn fits(&mut self, bytes: u64, span: Span) -> bool {
        let most = self.environment.target.max_object_bytes();
        if bytes > most {
            let message = format!(
                "this takes {bytes} bytes, and the most that one object can on this target is {most}"
            );
            self.report(Diagnostic::new(Code::LimitExceeded, span, message));
        }
        bytes <= most
    }

    /// Adds a struct or enum, unless it is too large.
    pub(super) fn record_type(&mut self, record: Record) -> TypeId {
        let padding = self.environment.target.align_of(terminac_base::Scalar::U64) - 1;
        let total = |parts: &mut dyn Iterator<Item = TypeId>| {
            parts.map(|ty| self.size_bound(ty) + padding).sum::<u64>()
        };
        let bytes = match &record.shape {
            Shape::Struct { fields, align, .. } => {
                total(&mut fields.iter().map(|field| field.ty)).next_multiple_of(align.unwrap_or(1))
            }
            Shape::Enum { variants } => {
                let largest = variants
                    .iter()
                    .map(|variant| total(&mut variant.payload.iter().copied()))
                    .max();
                largest.unwrap_or(0) + padding + if variants.len() > 256 { 2 } else { 1 }
            }
        };
        if !self.fits(bytes, record.origin.span) {
            return TypeId::ERROR;
        }
        let id = self.program.records.alloc(record);
        self.sizes.insert(id, bytes);
        self.program.types.intern(Type::Record(id))
    }

    /// The name, if it is a built-in one that the program has not taken for a type of its own.
    pub(super) fn builtin_name(
        &self,
        name: Name,
        arguments: &[TypeArgument<'_>],
    ) -> Option<&'static str> {
        let text = self.name(name.symbol);
        let builtin = SYSTEM_TYPES
            .into_iter()
            .chain(Generic::ALL.map(Generic::name))
            .find(|&known| known == text)?;
        (!arguments.is_empty() || self.scope.peek_global(name.symbol).is_none()).then_some(builtin)
    }

    fn named_type(
        &mut self,
        name: Name,
        arguments: &[TypeArgument<'_>],
        span: Span,
        site: Site,
    ) -> TypeId {
        if let Some(builtin) = self.builtin_name(name, arguments) {
            return match Generic::ALL.into_iter().find(|generic| generic.name() == builtin) {
                Some(generic) => {
                    self.generic_type(generic, arguments, span).unwrap_or(TypeId::ERROR)
                }
                None => self.misplaced_type(
                    span,
                    site,
                    "this is a type for an instance, or for an `access` port",
                ),
            };
        }
        match self.global(name, "type") {
            Some(Definition::Type(ty)) if self.type_arguments::<0>(arguments, span).is_some() => ty,
            None | Some(Definition::Type(_)) => TypeId::ERROR,
            Some(Definition::Class(_) | Definition::Interface(_)) => self.misplaced_type(
                span,
                site,
                "objects are reached through a port: `name : access Interface;`",
            ),
            Some(other) => {
                self.report(self.wrong_kind(name, other, "a type"));
                TypeId::ERROR
            }
        }
    }

    pub(super) fn type_arguments<'t, const N: usize>(
        &mut self,
        arguments: &[TypeArgument<'t>],
        span: Span,
    ) -> Option<[TypeArgument<'t>; N]> {
        let exact = arguments.try_into().ok();
        if exact.is_none() {
            let message = format!(
                "this type takes {}, not {}",
                wording::count(N, "type argument"),
                arguments.len()
            );
            self.report(Diagnostic::new(Code::ArgumentCount, span, message));
        }
        exact
    }

    pub(super) fn type_argument(
        &mut self,
        argument: TypeArgument<'_>,
        site: Site,
    ) -> Option<TypeId> {
        match argument {
            TypeArgument::Type(ty) => {
                Some(self.resolve(ty, site)).filter(|&ty| ty != TypeId::ERROR)
            }
            TypeArgument::Value(value) => {
                self.report(Diagnostic::new(
                    Code::WrongKindOfName,
                    value.span,
                    "expected a type, found a value",
                ));
                None
            }
        }
    }

    pub(super) fn length_argument(&mut self, argument: TypeArgument<'_>) -> Option<u64> {
        match argument {
            TypeArgument::Value(value) => self.length(value),
            TypeArgument::Type(&ast::Type {
                kind: TypeKind::Named { name, arguments: [] },
                span,
            }) => self.length(&ast::Expr {
                kind: ast::ExprKind::Name(name.symbol),
                span,
                untyped: false,
                depth: 1,
            }),
            TypeArgument::Type(ty) => {
                self.report(Diagnostic::new(
                    Code::WrongKindOfName,
                    ty.span,
                    "expected a length, found a type",
                ));
                None
            }
        }
    }

    fn generic_type(
        &mut self,
        generic: Generic,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TypeId> {
        let arguments = if generic == Generic::Result {
            let both = self
                .type_arguments::<2>(arguments, span)?
                .map(|ty| self.type_argument(ty, Site::Argument));
            vec![both[0]?, both[1]?]
        } else {
            let [argument] = self.type_arguments(arguments, span)?;
            let site =
                if generic == Generic::Option { Site::OptionArgument } else { Site::Argument };
            vec![self.type_argument(argument, site)?]
        };
        Some(self.instantiate(generic, arguments, span))
    }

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
            payload: carries.map(|at| arguments[at]).into_iter().collect(),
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
        array: bool,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TypeId> {
        let len = if array {
            let [_, len] = self.type_arguments(arguments, span)?;
            Some(self.length_argument(len))
        } else {
            self.type_arguments::<1>(arguments, span).map(|_| None)?
        };
        let element = self.type_argument(arguments[0], Site::Anywhere)?;
        if !element.scalar().is_some_and(|scalar| scalar.is_integer()) {
            let message = format!("an atomic holds integers, not `{}`", self.type_name(element));
            let error = Diagnostic::new(Code::TypeNotAllowed, span, message);
            self.report(error.help("share other data through a resource"));
            return None;
        }
        Some(len.map_or(element, |len| self.array_type(element, len, span)))
            .filter(|&ty| ty != TypeId::ERROR)
    }
}
