//! Which types may be written where.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Checker;
use super::generics::Generic;

/// A place where a type is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// A field, a payload or an array element.
    Stored,
    Local,
    Const,
    /// A parameter of a member with this role, or else of a free function.
    Parameter(Option<Role>),
    Result,
    /// What a reference refers to.
    Referent,
    /// The type argument of `Option`, which alone can be a box.
    OptionArgument,
    /// Any other type argument.
    Argument,
    Message,
    /// The type of a cast or a literal. Any type passes here, as the caller has its own rules.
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
    pub(super) fn allowed(&self, ty: TypeId, site: Site) -> bool {
        use Site::*;
        if site == Anywhere {
            return true;
        }
        let procedure = Parameter(Some(Role::Procedure));
        let action = Parameter(Some(Role::Action));
        match self.program.types[ty] {
            Type::Error | Type::Scalar(_) => true,
            Type::Unit => site == Message,
            Type::Class(_) | Type::Pointer { .. } => false,
            Type::Array { .. } => matches!(site, Stored | Local | Const | Referent),
            Type::Box(_) => [procedure, action, OptionArgument, Message].contains(&site),
            Type::Ref { to, .. } if self.program.is_optional_box(to) => site == procedure,
            Type::Ref { mutable: true, .. } if site == Parameter(Some(Role::Viewer)) => false,
            Type::Ref { .. } => matches!(site, Parameter(_)) && site != action,
            Type::Record(_) if self.program.is_optional_box(ty) => {
                [Local, procedure, Referent].contains(&site)
            }
            Type::Record(_) => match self.generic_of(ty) {
                None => true,
                Some(Generic::Option) if site == action => false,
                Some(_) => {
                    matches!(site, Stored | Local | Const | Parameter(_) | Result | Referent)
                }
            },
        }
    }

    /// Words the error for a type that is not [`Self::allowed`] at a site.
    pub(super) fn not_allowed(&self, ty: TypeId, site: Site, span: Span) -> Diagnostic {
        let name = self.type_name(ty);
        let message = format!("{} cannot have type `{name}`", site.describe());
        let error = Diagnostic::new(Code::TypeNotAllowed, span, message);
        match (self.program.types[ty], site) {
            (Type::Array { .. }, Site::Parameter(role)) if role != Some(Role::Action) => {
                error.help(format!("pass it by reference: `&{name}` or `&mut {name}`"))
            }
            (_, Site::Const) => error.help("a `const` holds plain data, with no box or reference"),
            (Type::Array { .. }, _) => error.help("wrap the array in a struct"),
            (Type::Ref { mutable: true, .. }, Site::Parameter(Some(Role::Viewer))) => {
                error.help("a viewer changes nothing, so its references are `&`")
            }
            (Type::Ref { .. }, _) => {
                error.help("references exist only as parameters of functions and procedures")
            }
            (Type::Box(_), _) => {
                error.help("a box arrives as a parameter of a procedure or action, or from `alloc`")
            }
            (Type::Unit, Site::Result) => error.help("leave out `-> unit`"),
            _ => error,
        }
    }

    /// Reports a type that no value can have, such as that of a port.
    pub(super) fn misplaced_type(&mut self, span: Span, site: Site, help: &str) -> TypeId {
        let message = format!("{} cannot have type `{}`", site.describe(), self.quote(span));
        self.report(Diagnostic::new(Code::TypeNotAllowed, span, message).help(help));
        TypeId::ERROR
    }
}
