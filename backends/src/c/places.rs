//! Operands as C expressions: values, and the places that pointers point to.

use terminac_mir::*;

use super::ast::Expr;
use super::context::Context;
use super::values::Writer;
use crate::names::identifier;

impl Writer<'_, '_> {
    pub fn pointer(&self, value: Value) -> Pointer {
        self.body.pointer(self.types, value)
    }

    /// Whether the value is the address of a variable or a global, or of a part of something.
    fn is_address(&self, value: Value) -> bool {
        match self.body.values[value].def {
            Def::Slot | Def::Global(_) => true,
            Def::Constant(_) => false,
            Def::Computed => match self.definitions.get(value) {
                Some(op) => op.base().is_some(),
                // The first variables are the parameters.
                None => self
                    .body
                    .params()
                    .iter()
                    .position(|&param| param == value)
                    .is_some_and(|at| self.types.is_aggregate(self.vars[at].ty)),
            },
        }
    }

    pub fn value(&mut self, value: Value) -> Expr {
        let ValueData { ty, def } = self.body.values[value];
        if let Def::Constant(constant) = def {
            return self.context.constant(ty, constant);
        }
        if !self.is_address(value) {
            return self.computed(value);
        }
        let address = self.raw_address(value);
        if self.pointer(value).access.unaligned {
            address.cast(self.context.declare(ty, ""))
        } else {
            address
        }
    }

    /// An address without any cast, for where `void *` will do.
    pub fn raw_address(&mut self, value: Value) -> Expr {
        let place = self.place(value);
        if self.types.as_array(self.pointer(value).to).is_some() { place } else { place.address() }
    }

    /// A value where a `ty` is due. An aggregate is given by its address.
    pub fn operand(&mut self, value: Value, ty: TypeId) -> Expr {
        if self.types.is_aggregate(ty) {
            return self.place(value);
        }
        let expr = self.value(value);
        // Before C23, `const` cannot be added to the elements of a pointed-to array without a cast.
        let has_rows = |pointer: Pointer| {
            self.types
                .as_array(pointer.to)
                .is_some_and(|(row, _)| self.types.as_array(row).is_some())
        };
        let adds_const = self
            .types
            .as_pointer(ty)
            .is_some_and(|due| has_rows(due) && !due.mutable && self.pointer(value).mutable);
        if adds_const { expr.cast(self.context.declare(ty, "")) } else { expr }
    }

    /// What a pointer points to. For an array, that is something which can be indexed.
    pub fn place(&mut self, value: Value) -> Expr {
        if !self.is_address(value) {
            let pointer = self.value(value);
            return if self.types.as_array(self.pointer(value).to).is_some() {
                pointer
            } else {
                pointer.dereference()
            };
        }
        match (self.body.values[value].def, self.definitions.get(value).copied()) {
            (Def::Global(global), _) => self.context.global(global),
            (_, Some(&Op::Part(base, part))) => {
                let place = self.place(base);
                self.part(place, self.pointer(base).to, part)
            }
            (_, Some(&Op::Element(base, at))) => self.place(base).index(self.value(at)),
            (_, Some(&Op::Slice(base, at))) => self.place(base).index(self.value(at)).address(),
            _ => Expr::Var(self.home(value)),
        }
    }

    pub fn part(&self, whole: Expr, ty: TypeId, part: Part) -> Expr {
        match part {
            Part::Field(field) => whole
                .member(identifier(&self.types.fields(ty).unwrap_or_default()[field as usize].0)),
            Part::Tag if self.context.is_bare_enum(ty) => whole,
            Part::Tag => whole.member("tag"),
            Part::Payload(variant, at) => {
                let (name, payload) =
                    &self.types.variants(ty).unwrap_or_default()[variant as usize];
                let member = whole.member(Context::variant_member(name));
                if payload.len() == 1 { member } else { member.member(format!("_{at}")) }
            }
        }
    }
}
