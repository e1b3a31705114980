//! Arrays, structs and enums, none of which may be larger than the target allows.

use terminac_base::{Code, Diagnostic, Scalar, Span};
use terminac_hir::*;

use super::Checker;

impl Checker<'_> {
    /// Adds an array type, unless it is too large or its length was in error.
    pub(super) fn array_type(&mut self, element: TypeId, len: Option<u64>, span: Span) -> TypeId {
        let Some(len) = len else { return TypeId::ERROR };
        let array = self.compose(element, |element| Type::Array { element, len });
        if self.fits(self.size_bound(array), span) { array } else { TypeId::ERROR }
    }

    /// Adds a struct or enum, unless it is too large.
    pub(super) fn record_type(&mut self, record: Record) -> TypeId {
        let bytes = self.shape_bound(&record.shape);
        if !self.fits(bytes, record.origin.span) {
            return TypeId::ERROR;
        }
        let id = self.program.records.alloc(record);
        self.sizes.insert(id, bytes);
        self.program.types.intern(Type::Record(id))
    }

    /// An upper bound on the bytes that a value takes, whatever its padding.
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

    /// An upper bound on the bytes of a record. It allows each part the most padding there can be.
    fn shape_bound(&self, shape: &Shape) -> u64 {
        let padding = self.environment.target.align_of(Scalar::U64) - 1;
        let padded = |ty: TypeId| self.size_bound(ty) + padding;
        match shape {
            Shape::Struct { fields, align, .. } => {
                let bytes: u64 = fields.iter().map(|field| padded(field.ty)).sum();
                bytes.next_multiple_of(align.unwrap_or(1))
            }
            Shape::Enum { variants } => {
                let payload = |variant: &Variant| variant.payload.iter().copied().map(padded).sum();
                let largest: u64 = variants.iter().map(payload).max().unwrap_or(0);
                let tag = if variants.len() > 256 { 2 } else { 1 };
                tag + padding + largest
            }
        }
    }

    /// Whether one object can be this large. If not, that is reported.
    pub(super) fn fits(&mut self, bytes: u64, span: Span) -> bool {
        let most = self.environment.target.max_object_bytes();
        if bytes > most {
            let message = format!(
                "this takes {bytes} bytes, and the most that one object can \
                 on this target is {most}"
            );
            self.report(Diagnostic::new(Code::LimitExceeded, span, message));
        }
        bytes <= most
    }
}
