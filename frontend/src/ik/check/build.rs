//! Making HIR nodes, and converting between types.

use terminac_base::{BinaryOp, Code, CompareOp, Diagnostic, Number, Scalar, Space, Span};
use terminac_hir::{self as hir, ExprId, ExprKind, ModuleId, TypeId};

use super::{Checker, Typed};
use crate::ik::ast::Name;
use crate::ik::types::Type;

pub const WORD: TypeId = TypeId::of(Scalar::U16);
const POINTER_BITS: u32 = 16;

impl<'a> Checker<'a, '_> {
    /// The HIR type of a value. A pointer into EEPROM is a number until it is followed.
    pub(super) fn represent(&mut self, ty: Type<'a>) -> TypeId {
        match ty {
            Type::Error => TypeId::ERROR,
            Type::Void => TypeId::UNIT,
            Type::Number(numeric) => TypeId::of(numeric.scalar()),
            Type::Function(..) | Type::Pointer(Space::Eeprom, _) => WORD,
            Type::Pointer(space, &to) => self.pointer_type(space, to),
        }
    }

    /// The HIR type of a pointer. Only numbers can be read from outside RAM, so an address that is
    /// kept there counts as a `u16`.
    pub(super) fn pointer_type(&mut self, space: Space, to: Type<'a>) -> TypeId {
        let to = if space != Space::Ram && to.is_address() { WORD } else { self.represent(to) };
        self.program.types.intern(hir::Type::Pointer { space, to })
    }

    /// Names an item in HIR. The name loses its sigil, and whatever else an identifier cannot have.
    pub(super) fn origin(&mut self, name: Name<'_>, module: Option<ModuleId>) -> hir::Origin {
        let plain =
            name.text.trim_start_matches(['$', '@', '%']).replace(['$', '@', '%', '.', '/'], "_");
        let starts_well = plain.starts_with(|first: char| !first.is_ascii_digit());
        let symbol =
            self.program.names.intern(&if starts_well { plain } else { format!("n{plain}") });
        hir::Origin { name: symbol, span: name.span, module, comment: None }
    }

    pub(super) fn local(&mut self, name: Name<'_>, ty: Type<'a>) -> hir::LocalId {
        let local = hir::Local {
            name: self.origin(name, None).name,
            span: name.span,
            ty: self.represent(ty),
            kind: hir::LocalKind::Var,
            borrowed: false,
            read: true,
        };
        self.program.locals.alloc(local)
    }

    pub(super) fn add(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        let mut calls = matches!(kind, ExprKind::Call { .. });
        kind.operands(|operand| calls |= self.program.exprs[operand].calls);
        let constant =
            ty.scalar().and_then(|ty| self.evaluate(&kind, ty)).map(|number| number.bits);
        self.program.exprs.alloc(hir::Expr { kind, ty, span, constant, calls })
    }

    pub(super) fn number(&self, id: ExprId) -> Option<Number> {
        let expr = &self.program.exprs[id];
        Some(Number { ty: expr.ty.scalar()?, bits: expr.constant? })
    }

    fn evaluate(&self, kind: &ExprKind, ty: Scalar) -> Option<Number> {
        Some(match *kind {
            ExprKind::Cast(operand) => {
                Number::wrapping(ty, self.number(operand)?.as_integer(), POINTER_BITS)
            }
            ExprKind::Wrapping { op, left, right } => {
                op.wrapping(self.number(left)?, self.number(right)?, POINTER_BITS)
            }
            ExprKind::Compare { op, left, right } => {
                Number::from_bool(op.apply(self.number(left)?, self.number(right)?))
            }
            ExprKind::Constant(id) if !self.program.constants[id].stored => {
                self.number(self.program.constants[id].value)?
            }
            _ => return None,
        })
    }

    pub(super) fn literal(
        &mut self,
        value: i128,
        ty: Scalar,
        hexadecimal: bool,
        span: Span,
    ) -> ExprId {
        let expr = self.add(ExprKind::Literal { hexadecimal }, TypeId::of(ty), span);
        self.program.exprs[expr].constant = Some(Number::wrapping(ty, value, POINTER_BITS).bits);
        expr
    }

    pub(super) fn poison(&mut self, span: Span) -> Typed<'a> {
        Typed { expr: self.add(ExprKind::Error, TypeId::ERROR, span), ty: Type::Error }
    }

    pub(super) fn fail(&mut self, error: Diagnostic) -> Typed<'a> {
        let span = error.primary.span;
        self.report(error);
        self.poison(span)
    }

    pub(super) fn compare(
        &mut self,
        op: CompareOp,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> ExprId {
        self.add(ExprKind::Compare { op, left, right }, TypeId::BOOL, span)
    }

    /// Builds an operation in the type of `left`.
    pub(super) fn wrapping(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> ExprId {
        self.add(ExprKind::Wrapping { op, left, right }, self.program.exprs[left].ty, span)
    }

    /// Converts by extending the bits with their own sign, or by truncating them. A pointer counts
    /// as a `u16`.
    pub(super) fn cast(&mut self, value: ExprId, to: TypeId) -> ExprId {
        let hir::Expr { ty: from, span, ref kind, .. } = self.program.exprs[value];
        if from == to || from == TypeId::ERROR || to == TypeId::ERROR {
            return value;
        }
        if let &ExprKind::Literal { hexadecimal } = kind
            && let Some(number) = self.number(value)
            && let Some(to) = to.scalar()
        {
            return self.literal(number.as_integer(), to, hexadecimal, span);
        }
        if from.scalar().is_some() && to.scalar().is_some() {
            return self.add(ExprKind::Cast(value), to, span);
        }
        if from == WORD || to == WORD {
            return self.add(ExprKind::Bitcast(value), to, span);
        }
        let word = self.cast(value, WORD);
        self.cast(word, to)
    }

    /// Converts without asking whether the types go together.
    pub(super) fn relabel(&mut self, value: ExprId, ty: Type<'a>) -> Typed<'a> {
        let to = self.represent(ty);
        Typed { expr: self.cast(value, to), ty }
    }

    /// Converts a value, and reports an address that is given to another type of address.
    pub(super) fn convert(&mut self, value: Typed<'a>, to: Type<'a>) -> ExprId {
        if value.ty.is_address() && to.is_address() && value.ty != to {
            let span = self.program.exprs[value.expr].span;
            self.report(self.address_mismatch(value.ty, to, span));
        }
        self.relabel(value.expr, to).expr
    }

    fn address_mismatch(&self, found: Type<'a>, expected: Type<'a>, span: Span) -> Diagnostic {
        // As with a C compiler's system headers, a user cannot be asked to mend the library.
        let is_library = |module: ModuleId| self.program.modules[module].name.starts_with("std/");
        let same_space =
            matches!((found, expected), (Type::Pointer(a, _), Type::Pointer(b, _)) if a == b);
        let is_excused = same_space && self.body.module.is_some_and(is_library);
        let code = if is_excused { Code::LibraryPointer } else { Code::TypeMismatch };
        let help = match expected {
            Type::Function(..) => "parameter and result types must match exactly",
            _ => {
                "space and pointee must both match; \
                 to reinterpret the address, pass it through a `u16`"
            }
        };
        Diagnostic::new(code, span, format!("expected `{expected}`, found `{found}`")).help(help)
    }
}
