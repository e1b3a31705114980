//! Operands as C expressions: values, and the places that pointers point to.

use terminac_mir::*;

use super::ast::Expr;
use super::types::has_rows;
use super::writer::Writer;

impl Writer<'_, '_> {
    /// C uses an array where a pointer to it is due, so such a pointer needs neither `&` nor `*`.
    fn points_to_array(&self, value: Value) -> bool {
        self.types.as_array(self.pointer(value).to).is_some()
    }

    /// Whether the value is the address of a variable or a global, or of a part of something.
    fn is_address(&self, value: Value) -> bool {
        match self.body.values[value].def {
            Def::Slot | Def::Global(_) => true,
            Def::Constant(_) => false,
            Def::Computed => match self.definition(value) {
                Some(op) => op.base().is_some(),
                None => self.is_aggregate_parameter(value),
            },
        }
    }

    /// In C such a parameter is the aggregate itself, while in MIR it is the aggregate's address.
    fn is_aggregate_parameter(&self, value: Value) -> bool {
        // The first variables are the parameters.
        let var = self.body.params().iter().position(|&param| param == value);
        var.is_some_and(|var| self.types.is_aggregate(self.vars[var].ty))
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
            address.cast(self.context.type_name(ty))
        } else {
            address
        }
    }

    pub fn values(&mut self, values: &[Value]) -> Vec<Expr> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    /// An address without any cast, for where `void *` will do.
    pub fn raw_address(&mut self, value: Value) -> Expr {
        let place = self.place(value);
        if self.points_to_array(value) { place } else { place.address() }
    }

    /// Spells a value that is passed or stored as a `ty`. For an aggregate, `value` is its address.
    pub fn operand(&mut self, value: Value, ty: TypeId) -> Expr {
        if self.types.is_aggregate(ty) {
            return self.place(value);
        }
        let expr = self.value(value);
        // Before C23, only a cast can add `const` to the elements of a pointed-to array.
        if let Some(due) = self.types.as_pointer(ty)
            && has_rows(self.types, due.to)
            && !due.mutable
            && self.pointer(value).mutable
        {
            return expr.cast(self.context.type_name(ty));
        }
        expr
    }

    /// What a pointer points to. For an array, that is something which can be indexed.
    pub fn place(&mut self, value: Value) -> Expr {
        if !self.is_address(value) {
            let pointer = self.value(value);
            return if self.points_to_array(value) { pointer } else { pointer.dereference() };
        }
        if let Def::Global(global) = self.body.values[value].def {
            return self.context.global(global);
        }
        match self.definition(value) {
            Some(&Op::Part(base, part)) => {
                let place = self.place(base);
                self.part(place, self.pointer(base).to, part)
            }
            Some(&Op::Element(base, at)) => self.place(base).index(self.value(at)),
            Some(&Op::Slice(base, at)) => self.place(base).index(self.value(at)).address(),
            _ => Expr::Var(self.var_for(value)),
        }
    }

    /// A field, the tag or a payload of `whole`, which is a `ty`.
    pub fn part(&self, whole: Expr, ty: TypeId, part: Part) -> Expr {
        match part {
            Part::Field(field) => whole.member(self.context.member_name(ty, field as usize)),
            Part::Tag if self.context.is_bare_enum(ty) => whole,
            Part::Tag => whole.member("tag"),
            Part::Payload(variant, at) => {
                let (_, payload) = &self.types.variants(ty).unwrap_or_default()[variant as usize];
                let member = whole.member(self.context.member_name(ty, variant as usize));
                if payload.len() == 1 { member } else { member.member(format!("_{at}")) }
            }
        }
    }
}
