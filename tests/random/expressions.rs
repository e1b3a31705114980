//! Random expressions and places, with a bias towards the edges where checks matter.

use std::rc::Rc;

use crate::generate::Generator;
use crate::program::*;

pub fn binary(op: &'static str, ty: &Type, left: Expr, right: Expr) -> Expr {
    Expr::Binary(op, ty.clone(), Box::new(left), Box::new(right))
}

pub fn usize(value: usize) -> Expr {
    Expr::Int(Int { bits: 0, signed: false }, value as i128)
}

impl Generator {
    pub fn edge_value(&mut self, ty: Int) -> i128 {
        let bits = if ty.bits == 0 { 16 } else { ty.bits };
        let (least, greatest) = if ty.signed {
            (-(1_i128 << (bits - 1)), (1 << (bits - 1)) - 1)
        } else {
            (0, (1_i128 << bits) - 1)
        };
        let near = self.random.below(5) as i128 - 2;
        let value = match self.random.below(10) {
            0 => least + near,
            1 => greatest + near,
            2 | 3 => (1 << self.random.below(bits as usize)) * self.random.pick(&[1, 1, -1]) + near,
            4 => least + i128::from(self.random.bits()) % (greatest - least + 1),
            5 => self.random.below(300) as i128 - 40,
            _ => self.random.below(14) as i128 - 3,
        };
        value.clamp(least, greatest)
    }

    pub fn literal(&mut self, ty: &Type) -> Expr {
        match *ty {
            Type::Int(ty) => Expr::Int(ty, self.edge_value(ty)),
            Type::Float(bits) => {
                let random = if bits == 32 {
                    f32::from_bits(self.random.bits() as u32).into()
                } else {
                    f64::from_bits(self.random.bits())
                };
                let tiny = if bits == 32 { 1e-40 } else { 1e-310 };
                let value = self.random.pick(&[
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
                    tiny,
                    random,
                    random,
                ]);
                Expr::Float(
                    bits,
                    if value.is_finite() {
                        value * self.random.pick(&[1.0, 1.0, -1.0])
                    } else {
                        0.5
                    },
                )
            }
            _ => Expr::Bool(self.random.percent(50)),
        }
    }

    /// A random place whose type `suits`, if there is one.
    pub fn place(
        &mut self,
        depth: u32,
        mutable: bool,
        suits: &dyn Fn(&Type) -> bool,
    ) -> Option<(Place, Type)> {
        fn holds(ty: &Type, suits: &dyn Fn(&Type) -> bool) -> bool {
            suits(ty)
                || match ty {
                    Type::Array(element, _) => holds(element, suits),
                    Type::Record(record) => {
                        !ty.is_enum() && record.members[0].iter().any(|field| holds(field, suits))
                    }
                    _ => false,
                }
        }
        let roots: Vec<Rc<Variable>> = self
            .scope
            .iter()
            .filter(|root| (root.mutable || !mutable) && holds(&root.ty, suits))
            .cloned()
            .collect();
        let root = (!roots.is_empty()).then(|| self.random.pick(&roots))?;
        let (mut ty, mut steps) = (root.ty.clone(), Vec::new());
        loop {
            let inner: Vec<(usize, Type)> = match &ty {
                Type::Array(element, _) => vec![(0, Type::clone(element))],
                Type::Record(record) if !ty.is_enum() => {
                    record.members[0].iter().cloned().enumerate().collect()
                }
                _ => Vec::new(),
            };
            let inner: Vec<_> = inner.into_iter().filter(|(_, ty)| holds(ty, suits)).collect();
            if inner.is_empty() || suits(&ty) && self.random.percent(25) {
                return Some((Place { root, steps }, ty));
            }
            let (field, next) = self.random.pick(&inner);
            steps.push(if let Type::Array(_, len) = ty {
                Step::Index(self.index(len, depth))
            } else {
                Step::Field(field)
            });
            ty = next;
        }
    }

    /// An index that is usually below `len`, sometimes provably.
    fn index(&mut self, len: usize, depth: u32) -> Expr {
        if depth == 0 || self.random.percent(25) {
            return usize(self.random.below(len));
        }
        let value = self.variable(&USIZE, depth - 1);
        match self.random.below(8) {
            0..=2 => binary("%", &USIZE, value, usize(len)),
            3 => binary("%", &USIZE, value, usize(len + 1)),
            4 => binary("&", &USIZE, value, usize(len - self.random.below(2))),
            _ => value,
        }
    }

    /// A scalar that is not a constant.
    pub fn variable(&mut self, ty: &Type, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        match (self.random.below(if depth == 0 { 3 } else { 10 }), ty) {
            (0..=2, _) if let Some((place, _)) = self.place(depth, false, &|other| other == ty) => {
                Expr::Read(place)
            }
            (3, _) if let Some(call) = self.call(ty, below) => call,
            (_, Type::Bool) => self.condition(below),
            (0..=4, _) => {
                let from = if depth > 0 && self.random.percent(15) {
                    self.number_type()
                } else {
                    Type::Int(self.integer_type())
                };
                let value =
                    match (self.place(below, false, &|other| matches!(other, Type::Int(_))), &from)
                    {
                        (Some((place, from)), _) if depth == 0 || self.random.percent(50) => {
                            return Expr::Cast(from, ty.clone(), Box::new(Expr::Read(place)));
                        }
                        (None, &Type::Int(from)) if depth == 0 => {
                            Expr::Hidden(from, self.edge_value(from))
                        }
                        _ => self.variable(&from, below),
                    };
                Expr::Cast(from, ty.clone(), Box::new(value))
            }
            _ => self.arithmetic(ty, below),
        }
    }

    fn arithmetic(&mut self, ty: &Type, depth: u32) -> Expr {
        let integer_ops =
            ["+", "+", "-", "-", "*", "*", "/", "%", "&", "&", "|", "^", "<<", ">>", ">>"];
        let op = self.random.pick(if let Type::Float(_) = ty {
            &integer_ops[1..7]
        } else {
            &integer_ops
        });
        let left = self.variable(ty, depth);
        if let ("<<" | ">>", Type::Int(Int { bits, .. })) = (op, ty) {
            let (width, unsigned) =
                (if *bits == 0 { 16 } else { *bits }, Int { signed: false, ..self.integer_type() });
            let amount = match self.random.below(6) {
                0 => self.variable(&Type::Int(unsigned), depth),
                1 | 2 => binary(
                    "%",
                    &Type::Int(unsigned),
                    self.variable(&Type::Int(unsigned), depth),
                    Expr::Int(unsigned, i128::from(width) + self.random.pick(&[0, 0, 1])),
                ),
                _ => Expr::Int(unsigned, self.random.below(width as usize) as i128),
            };
            return binary(op, ty, left, amount);
        }
        match self.random.below(5) {
            0 => binary(op, ty, self.literal(ty), left),
            1 | 2 => binary(op, ty, left, self.literal(ty)),
            _ => binary(op, ty, left, self.variable(ty, depth)),
        }
    }

    pub fn condition(&mut self, depth: u32) -> Expr {
        match self.random.below(10) {
            0..=2 if depth > 0 => binary(
                self.random.pick(&["&&", "&&", "||", "==", "!="]),
                &Type::Bool,
                self.variable(&Type::Bool, depth),
                self.variable(&Type::Bool, depth),
            ),
            3 if let Some((place, Type::Record(record))) =
                self.place(depth, false, &Type::is_enum) =>
            {
                let variant = self.random.below(record.members.len());
                Expr::Is(place, record, variant)
            }
            choice => {
                let (left, ty) = match self
                    .place(depth, false, &|ty| matches!(ty, Type::Int(_)))
                    .filter(|_| choice > 5)
                {
                    Some((place, ty)) => (Expr::Read(place), ty),
                    None => {
                        let ty = self.number_type();
                        (self.variable(&ty, depth), ty)
                    }
                };
                let ops = ["<", "<=", ">", ">=", "==", "!="];
                let op = self.random.pick(if let Type::Float(_) = ty { &ops[..4] } else { &ops });
                let right = if self.random.percent(60) {
                    self.literal(&ty)
                } else {
                    self.variable(&ty, depth)
                };
                binary(op, &ty, left, right)
            }
        }
    }

    fn reference(&mut self, param: &Variable, depth: u32) -> Option<Expr> {
        if let (Type::Array(element, count), true) = (&param.ty, self.random.percent(60)) {
            let longer = |ty: &Type| matches!(ty, Type::Array(other, len) if other == element && len >= count);
            let (place, Type::Array(_, len)) = self.place(depth, param.mutable, &longer)? else {
                return None;
            };
            let lower = self.index(len - count + 1, depth);
            let upper = match lower {
                Expr::Int(_, start) => usize(start as usize + count),
                _ if self.random.percent(8) => self.variable(&USIZE, 0),
                _ => binary("+", &USIZE, lower.clone(), usize(*count)),
            };
            return Some(Expr::Borrow(
                param.mutable,
                place,
                Some((Box::new([lower, upper]), *count)),
            ));
        }
        Some(Expr::Borrow(
            param.mutable,
            self.place(depth, param.mutable, &|ty| *ty == param.ty)?.0,
            None,
        ))
    }

    pub fn call(&mut self, ty: &Type, depth: u32) -> Option<Expr> {
        let suitable: Vec<Rc<Function>> = self
            .functions
            .iter()
            .filter(|function| function.result.0 == *ty && !(function.is_traced && self.pure))
            .cloned()
            .collect();
        let function = (!suitable.is_empty()).then(|| self.random.pick(&suitable))?;
        let argument = |param: &Rc<Variable>| match param.ty {
            _ if param.by_reference => self.reference(param, depth),
            Type::Record(_) => self.copied(&param.ty, depth),
            _ => Some(self.value(&param.ty, depth)),
        };
        let args = function.params.iter().map(argument).collect::<Option<_>>()?;
        Some(Expr::Call(function, args))
    }

    /// A struct or enum that is not written out.
    pub fn copied(&mut self, ty: &Type, depth: u32) -> Option<Expr> {
        let call =
            (depth > 0 && self.random.percent(40)).then(|| self.call(ty, depth - 1)).flatten();
        call.or_else(|| Some(Expr::Read(self.place(depth, false, &|other| other == ty)?.0)))
    }

    /// Anything that can be stored in a `ty`. With no depth left and nothing in scope it is constant.
    pub fn value(&mut self, ty: &Type, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        match ty {
            Type::Array(element, len) if *len > 9 || self.random.percent(30) => {
                Expr::Fill(Box::new(self.value(element, below)), *len)
            }
            Type::Array(element, len) => {
                Expr::List((0..*len).map(|_| self.value(element, below)).collect())
            }
            Type::Record(_)
                if self.random.percent(45)
                    && let Some(copy) = self.copied(ty, depth) =>
            {
                copy
            }
            Type::Record(record) if ty.is_enum() => {
                let variant = self.random.below(record.members.len());
                Expr::Variant(
                    record.clone(),
                    variant,
                    record.members[variant].iter().map(|ty| self.value(ty, below)).collect(),
                )
            }
            Type::Record(record) => {
                let mut fields: Vec<_> =
                    record.members[0].iter().map(|ty| self.value(ty, below)).enumerate().collect();
                let by = self.random.below(fields.len());
                fields.rotate_left(by);
                Expr::Struct(fields)
            }
            &Type::Int(int) if depth > 0 && self.random.percent(15) && !self.pure => {
                Expr::Hidden(int, self.edge_value(int))
            }
            _ if depth == 0 && (self.scope.is_empty() || self.random.percent(60))
                || self.random.percent(15) =>
            {
                self.literal(ty)
            }
            _ => self.variable(ty, depth),
        }
    }
}
