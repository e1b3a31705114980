//! The error for a value of the wrong type, with the way to convert it.

use terminac_base::{Code, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;

impl Checker<'_> {
    pub(super) fn mismatch(&self, span: Span, expected: TypeId, found: TypeId) -> Diagnostic {
        if let Some(error) = self.length_mismatch(span, expected, found) {
            return error;
        }
        let help = self.conversion(self.quote(span), expected, found);
        let found = match found {
            TypeId::UNIT => "no value".to_owned(),
            _ => format!("`{}`", self.type_name(found)),
        };
        let message = format!("expected `{}`, found {found}", self.type_name(expected));
        Diagnostic::new(Code::TypeMismatch, span, message).maybe_help(help)
    }

    /// Words the error, if both types refer to arrays that differ only in length.
    fn length_mismatch(&self, span: Span, expected: TypeId, found: TypeId) -> Option<Diagnostic> {
        let (element, len) = self.referenced_array(expected)?;
        let (found_element, found_len) = self.referenced_array(found)?;
        if element != found_element || len == found_len {
            return None;
        }
        let message = format!("expected an array of {len} elements, found one of {found_len}");
        let mut error = Diagnostic::new(Code::WrongLength, span, message);
        if found_len > len {
            error = error.help(format!("pass a slice, such as `[0 .. {len}]`"));
        }
        Some(error)
    }

    /// The element type and the length of the array that a reference type refers to.
    fn referenced_array(&self, ty: TypeId) -> Option<(TypeId, u64)> {
        let Type::Ref { to, .. } = self.program.types[ty] else { return None };
        let Type::Array { element, len } = self.program.types[to] else { return None };
        Some((element, len))
    }

    /// Says how to give the expression `text` the expected type, if there is a way.
    fn conversion(&self, text: &str, expected: TypeId, found: TypeId) -> Option<String> {
        let operand = if text.contains(' ') { format!("({text})") } else { text.to_owned() };
        match (self.program.types[expected], self.program.types[found]) {
            (Type::Scalar(to), Type::Scalar(from)) if to.is_numeric() && from.is_numeric() => {
                Some(format!("nothing converts by itself: write `{operand} as {to}`"))
            }
            (Type::Scalar(Scalar::Bool), Type::Scalar(from)) if from.is_integer() => {
                Some(format!("compare it: `{operand} != 0`"))
            }
            (Type::Ref { mutable, to }, _) if to == found => {
                let sign = if mutable { "&mut " } else { "&" };
                Some(format!("borrow it: `{sign}{text}`"))
            }
            (_, Type::Ref { to, .. }) if to == expected && !text.starts_with('&') => {
                Some(format!("write `*{text}`"))
            }
            (Type::Ref { mutable, to }, Type::Ref { to: actual, .. }) if to == actual => {
                change_mutability(text, mutable)
            }
            _ => None,
        }
    }
}

/// Says how to make the reference `text` mutable, or read-only.
fn change_mutability(text: &str, to_mutable: bool) -> Option<String> {
    match (text.strip_prefix('&'), to_mutable) {
        (Some(place), true) => Some(format!("write `&mut {}`", place.trim_start())),
        (Some(rest), false) => Some(format!("write `&{}`", rest.strip_prefix("mut")?.trim_start())),
        (None, false) => Some(format!("borrow it again, read-only: `&(*{text})`")),
        (None, true) => None,
    }
}
