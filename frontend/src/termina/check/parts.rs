//! The fields, elements and variants of a `const`, which are constants too.

use terminac_base::Span;
use terminac_hir::*;

use super::Checker;

impl Checker<'_> {
    /// Adds a field or an element, with its value if it is a scalar inside a `const`.
    pub(super) fn part(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        let part = self.add(kind, ty, span);
        if ty.scalar().is_some()
            && let Some(bits) = self.scalar_part(part)
        {
            self.program.exprs[part].constant = Some(bits);
            self.folding.lenient.insert(part);
            if let ExprKind::Index { .. } = self.program.exprs[part].kind {
                self.folding.quiet.insert(part);
            }
        }
        part
    }

    fn scalar_part(&self, part: ExprId) -> Option<u64> {
        if let ExprKind::Index { base, index } = self.program.exprs[part].kind
            && let ExprKind::Text(bytes) = &self.program.exprs[self.defining_value(base)?].kind
        {
            let at = self.index_within(base, index)?;
            return Some(bytes.get(at).copied().unwrap_or(0).into());
        }
        self.program.exprs[self.defining_value(part)?].constant
    }

    /// The variant that a place holds, if it is a `const` or a part of one.
    pub(super) fn known_variant(&self, place: ExprId) -> Option<u32> {
        match self.program.exprs[self.defining_value(place)?].kind {
            ExprKind::Variant { variant, .. } => Some(variant),
            _ => None,
        }
    }

    /// If a place is a `const` or a fixed part of one, finds its value in the initializer.
    pub(super) fn defining_value(&self, place: ExprId) -> Option<ExprId> {
        let mut value = match self.program.exprs[place].kind {
            ExprKind::Constant(_) => place,
            ExprKind::Field { base, index } => {
                let whole = &self.program.exprs[self.defining_value(base)?];
                let ExprKind::Struct(fields) = &whole.kind else { return None };
                fields.iter().find(|&&(field, _)| field == index)?.1
            }
            ExprKind::Index { base, index } => {
                let at = self.index_within(base, index)?;
                match self.program.exprs[self.defining_value(base)?].kind {
                    ExprKind::List(ref elements) => *elements.get(at)?,
                    ExprKind::Fill(element) => element,
                    _ => return None,
                }
            }
            _ => return None,
        };
        while let Expr { kind: ExprKind::Constant(named), constant: None, .. } =
            self.program.exprs[value]
        {
            value = self.program.constants[named].value;
        }
        Some(value)
    }

    /// The value of an index, if it is a constant that lies inside the array.
    fn index_within(&self, array: ExprId, index: ExprId) -> Option<usize> {
        let at = self.program.exprs[index].constant?;
        let Type::Array { len, .. } = self.program.type_of(array) else { return None };
        if at < len { usize::try_from(at).ok() } else { None }
    }
}
