//! Random expressions and places, with a bias towards the edges where checks matter.
//!
//! A `depth` limits how deeply an expression may still nest.

use std::rc::Rc;

use crate::generate::Generator;
use crate::program::*;

/// A `usize` is given only such values as fit on every target.
const LEAST_POINTER_BITS: u32 = 16;

/// Most of these lie at the edge of an integer type, or of a float's precision or range.
const NOTABLE_FLOATS: [f64; 11] = [
    0.0,
    1.0,
    0.1,
    2.5,
    127.5,
    255.9,
    32768.0,
    2147483648.0,
    16777217.0,
    1.8446744073709552e19,
    3e38,
];

const INTEGER_OPERATORS: &[&str] =
    &["+", "+", "-", "-", "*", "*", "/", "%", "&", "&", "|", "^", "<<", ">>", ">>"];
const FLOAT_OPERATORS: &[&str] = &["+", "-", "-", "*", "*", "/"];
const INTEGER_COMPARISONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];
const FLOAT_COMPARISONS: &[&str] = &["<", "<=", ">", ">="];

/// The types that one step into a place of this type can reach.
fn parts(ty: &Type) -> &[Type] {
    match ty {
        Type::Array(element, _) => std::slice::from_ref(element),
        Type::Record(record) if !ty.is_enum() => &record.members[0],
        _ => &[],
    }
}

/// Whether a place of this type, or any place within it, has a type that `suits`.
fn has_suitable(ty: &Type, suits: &dyn Fn(&Type) -> bool) -> bool {
    suits(ty) || parts(ty).iter().any(|part| has_suitable(part, suits))
}

impl Generator {
    /// A value that is small, or near a power of two or an end of the type's range.
    pub fn edge_value(&mut self, ty: Int) -> i128 {
        let bits = ty.width(LEAST_POINTER_BITS);
        let least = if ty.signed { -(1_i128 << (bits - 1)) } else { 0 };
        let count = 1_i128 << bits;
        let greatest = least + count - 1;
        let near = self.random.below(5) as i128 - 2;
        let value = match self.random.below(10) {
            0 => least + near,
            1 => greatest + near,
            2 | 3 => (1 << self.random.below(bits as usize)) * self.random.pick(&[1, 1, -1]) + near,
            4 => least + i128::from(self.random.bits()) % count,
            5 => self.random.below(300) as i128 - 40,
            _ => self.random.below(14) as i128 - 3,
        };
        value.clamp(least, greatest)
    }

    fn float_value(&mut self, bits: u32) -> f64 {
        let pattern = self.random.bits();
        let (subnormal, any) = match bits {
            32 => (1e-40, f32::from_bits(pattern as u32).into()),
            _ => (1e-310, f64::from_bits(pattern)),
        };
        let value = self.random.pick(&[&NOTABLE_FLOATS[..], &[subnormal, any, any]].concat());
        if value.is_finite() { value * self.random.pick(&[1.0, 1.0, -1.0]) } else { 0.5 }
    }

    pub fn literal(&mut self, ty: &Type) -> Expr {
        match *ty {
            Type::Int(ty) => Expr::Int(ty, self.edge_value(ty)),
            Type::Float(bits) => Expr::Float(bits, self.float_value(bits)),
            _ => Expr::Bool(self.random.percent(50)),
        }
    }

    /// A random place whose type `suits`, if there is one. It can be written if `mutable` is set.
    pub fn place(
        &mut self,
        depth: u32,
        mutable: bool,
        suits: &dyn Fn(&Type) -> bool,
    ) -> Option<(Place, Type)> {
        let mut roots = self.scope.clone();
        roots.retain(|root| (root.mutable || !mutable) && has_suitable(&root.ty, suits));
        if roots.is_empty() {
            return None;
        }
        let mut place = Place::from(&self.random.pick(&roots));
        let mut ty = place.root.ty.clone();
        loop {
            let parts = parts(&ty);
            let ways: Vec<usize> =
                (0..parts.len()).filter(|&at| has_suitable(&parts[at], suits)).collect();
            if ways.is_empty() || (suits(&ty) && self.random.percent(25)) {
                return Some((place, ty));
            }
            let at = self.random.pick(&ways);
            place.steps.push(match ty {
                Type::Array(_, len) => Step::Index(self.index(len, depth)),
                _ => Step::Field(at),
            });
            ty = parts[at].clone();
        }
    }

    pub fn place_of_type(&mut self, depth: u32, mutable: bool, ty: &Type) -> Option<Place> {
        let (place, _) = self.place(depth, mutable, &|other| other == ty)?;
        Some(place)
    }

    /// An index that is usually below `len`, sometimes provably.
    fn index(&mut self, len: usize, depth: u32) -> Expr {
        if depth == 0 || self.random.percent(25) {
            return usize(self.random.below(len));
        }
        let value = self.varying(&USIZE, depth - 1);
        match self.random.below(8) {
            0..=2 => binary("%", &USIZE, value, usize(len)),
            3 => binary("%", &USIZE, value, usize(len + 1)),
            4 => binary("&", &USIZE, value, usize(len - self.random.below(2))),
            _ => value,
        }
    }

    /// Whether the compiler evaluates this part of a table, and so may refuse it as an index.
    /// It leaves the elements of a table of numbers to be checked at run time.
    fn is_constant(&self, place: &Place) -> bool {
        let is_fixed = |step: &Step| matches!(step, Step::Field(_) | Step::Index(Expr::Int(..)));
        self.record_tables.contains(&place.root) && place.steps.iter().all(is_fixed)
    }

    /// A scalar that is a constant: a literal, or a part of a table.
    fn fixed(&mut self, ty: &Type) -> Expr {
        match self.place_of_type(0, false, ty) {
            Some(place) if self.is_constant(&place) => Expr::Read(place),
            _ => self.literal(ty),
        }
    }

    /// A scalar that is not a constant.
    pub fn varying(&mut self, ty: &Type, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        let choice = self.random.below(if depth == 0 { 3 } else { 10 });
        if choice <= 2
            && let Some(place) = self.place_of_type(depth, false, ty)
            && !self.is_constant(&place)
        {
            return Expr::Read(place);
        }
        if choice == 3
            && let Some(call) = self.call(ty, below)
        {
            return call;
        }
        if *ty == Type::Bool {
            self.condition(below)
        } else if choice <= 4 {
            self.conversion(ty, depth)
        } else {
            self.arithmetic(ty, below)
        }
    }

    /// A cast of some other number to a `ty`.
    fn conversion(&mut self, ty: &Type, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        let from = if depth > 0 && self.random.percent(15) {
            self.number_type()
        } else {
            Type::Int(self.integer_type())
        };
        if let Some((place, place_type)) = self.place(below, false, &Type::is_integer)
            && !self.is_constant(&place)
            && (depth == 0 || self.random.percent(50))
        {
            return cast(Expr::Read(place), &place_type, ty);
        }
        let value = match from {
            Type::Int(from) if depth == 0 && self.is_traced => {
                Expr::Hidden(from, self.edge_value(from))
            }
            _ => self.varying(&from, below),
        };
        cast(value, &from, ty)
    }

    fn arithmetic(&mut self, ty: &Type, depth: u32) -> Expr {
        let op = self.random.pick(if ty.is_float() { FLOAT_OPERATORS } else { INTEGER_OPERATORS });
        let operand = self.varying(ty, depth);
        if let ("<<" | ">>", &Type::Int(shifted)) = (op, ty) {
            return binary(op, ty, operand, self.shift_amount(shifted, depth));
        }
        match self.random.below(5) {
            0 => binary(op, ty, self.fixed(ty), operand),
            1 | 2 => binary(op, ty, operand, self.fixed(ty)),
            _ => binary(op, ty, operand, self.varying(ty, depth)),
        }
    }

    /// An amount that is usually less than the width of `shifted`, sometimes provably.
    fn shift_amount(&mut self, shifted: Int, depth: u32) -> Expr {
        let width = shifted.width(LEAST_POINTER_BITS);
        let int = Int::unsigned(self.integer_type().bits);
        let ty = Type::Int(int);
        match self.random.below(6) {
            0 => self.varying(&ty, depth),
            1 | 2 => {
                let amount = self.varying(&ty, depth);
                let modulus = i128::from(width) + self.random.pick(&[0, 0, 1]);
                binary("%", &ty, amount, Expr::Int(int, modulus))
            }
            _ => Expr::Int(int, self.random.below(width as usize) as i128),
        }
    }

    pub fn condition(&mut self, depth: u32) -> Expr {
        let choice = self.random.below(10);
        if choice <= 2 && depth > 0 {
            let op = self.random.pick(&["&&", "&&", "||", "==", "!="]);
            let left = self.varying(&Type::Bool, depth);
            return binary(op, &Type::Bool, left, self.varying(&Type::Bool, depth));
        }
        if choice == 3
            && let Some((place, Type::Record(record))) = self.place(depth, false, &Type::is_enum)
        {
            let variant = self.random.below(record.members.len());
            return Expr::Is(place, record, variant);
        }
        let (left, ty) = match self.place(depth, false, &Type::is_integer) {
            Some((place, ty)) if choice > 5 => (Expr::Read(place), ty),
            _ => {
                let ty = self.number_type();
                (self.varying(&ty, depth), ty)
            }
        };
        let ops = if ty.is_float() { FLOAT_COMPARISONS } else { INTEGER_COMPARISONS };
        let op = self.random.pick(ops);
        let right =
            if self.random.percent(60) { self.literal(&ty) } else { self.varying(&ty, depth) };
        binary(op, &ty, left, right)
    }

    /// A call of an earlier function that returns a `ty`, if there is one that can be called.
    pub fn call(&mut self, ty: &Type, depth: u32) -> Option<Expr> {
        let mut callees = self.functions.clone();
        callees.retain(|callee| callee.result.ty == *ty && (self.is_traced || !callee.is_traced));
        if callees.is_empty() {
            return None;
        }
        let callee: Rc<Function> = self.random.pick(&callees);
        let mut args = Vec::new();
        for param in &callee.params {
            args.push(self.argument(param, depth)?);
        }
        Some(Expr::Call(callee, args))
    }

    fn argument(&mut self, param: &Variable, depth: u32) -> Option<Expr> {
        if param.by_reference {
            return self.reference(param, depth);
        }
        Some(self.value(&param.ty, depth))
    }

    fn reference(&mut self, param: &Variable, depth: u32) -> Option<Expr> {
        let mutable = param.mutable;
        if self.random.percent(60)
            && let Type::Array(element, count) = &param.ty
        {
            return self.slice(element, *count, mutable, depth);
        }
        let place = self.place_of_type(depth, mutable, &param.ty)?;
        Some(Expr::Borrow { mutable, place, slice: None })
    }

    /// A slice that is due to have `count` elements, and usually has.
    fn slice(&mut self, element: &Type, count: usize, mutable: bool, depth: u32) -> Option<Expr> {
        let is_long_enough = |ty: &Type| match ty {
            Type::Array(other, len) => **other == *element && *len >= count,
            _ => false,
        };
        let (place, Type::Array(_, len)) = self.place(depth, mutable, &is_long_enough)? else {
            return None;
        };
        let lower = self.index(len - count + 1, depth);
        let upper = if let Expr::Int(_, start) = lower {
            usize(start as usize + count)
        } else if self.random.percent(8) {
            self.varying(&USIZE, 0)
        } else {
            binary("+", &USIZE, lower.clone(), usize(count))
        };
        Some(Expr::Borrow { mutable, place, slice: Some(Box::new(Slice { lower, upper, count })) })
    }

    /// A struct or an enum that comes from a call or a place, and is not written out.
    pub fn copied(&mut self, ty: &Type, depth: u32) -> Option<Expr> {
        if depth > 0
            && self.random.percent(40)
            && let Some(call) = self.call(ty, depth - 1)
        {
            return Some(call);
        }
        self.place_of_type(depth, false, ty).map(Expr::Read)
    }

    /// Anything that can be stored in a `ty`. With no depth left and nothing in scope, it is a
    /// constant.
    pub fn value(&mut self, ty: &Type, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        match ty {
            Type::Array(element, len) => {
                if *len > 9 || self.random.percent(30) {
                    return Expr::Fill(Box::new(self.value(element, below)), *len);
                }
                Expr::List((0..*len).map(|_| self.value(element, below)).collect())
            }
            Type::Record(record) => {
                if self.random.percent(45)
                    && let Some(copy) = self.copied(ty, depth)
                {
                    return copy;
                }
                self.record_value(record, below)
            }
            _ => self.scalar_value(ty, depth),
        }
    }

    fn record_value(&mut self, record: &Rc<Record>, depth: u32) -> Expr {
        if let [types] = &record.members[..] {
            let mut fields: Vec<_> =
                types.iter().map(|ty| self.value(ty, depth)).enumerate().collect();
            // Fields are evaluated in the order in which they are written, so that order varies.
            fields.rotate_left(self.random.below(types.len()));
            return Expr::Struct(fields);
        }
        let variant = self.random.below(record.members.len());
        let payload = record.members[variant].iter().map(|ty| self.value(ty, depth)).collect();
        Expr::Variant(record.clone(), variant, payload)
    }

    fn scalar_value(&mut self, ty: &Type, depth: u32) -> Expr {
        // Only a traced function has the zero with which a value is hidden.
        if let Type::Int(int) = *ty
            && depth > 0
            && self.random.percent(15)
            && self.is_traced
        {
            return Expr::Hidden(int, self.edge_value(int));
        }
        let is_leaf = depth == 0 && (self.scope.is_empty() || self.random.percent(60));
        if is_leaf || self.random.percent(15) { self.fixed(ty) } else { self.varying(ty, depth) }
    }
}
