//! Integer arithmetic for small routines, rich in the constants that a code generator treats
//! specially.
//!
//! A formula's `shape` comes from one stream of random numbers and its details from another.
//! Replaying the first gives a *sibling*: the same operators, with other constants and operands.

use std::rc::Rc;

use crate::generate::Generator;
use crate::program::*;
use crate::support::Random;

/// This stands among the operators for a constant minus a value, as `-` does for the reverse.
const SUBTRACTED_FROM: &str = "from";

/// What the formulas of one routine draw on. A parameter is made when it is first read, so each is
/// used.
pub struct Formulas<'g> {
    pub generator: &'g mut Generator,
    pub params: Vec<Rc<Variable>>,
    pub locals: Vec<Rc<Variable>>,
    pub most_params: usize,
    /// The widest integer that the device has room to compute with.
    pub most_bits: u32,
}

pub fn converted(value: Expr, from: &Type, to: Int) -> Expr {
    let to = Type::Int(to);
    if *from == to { value } else { cast(value, from, &to) }
}

pub fn with_constant(op: &'static str, ty: Int, value: Expr, constant: i128) -> Expr {
    let constant_type = if matches!(op, "<<" | ">>") { U8 } else { ty };
    binary(op, &Type::Int(ty), value, Expr::Int(constant_type, wrapped(constant_type, constant)))
}

/// The value of `ty` that has these low bits.
pub fn wrapped(ty: Int, bits: i128) -> i128 {
    let spare = 128 - ty.bits;
    let at_top = bits << spare;
    if ty.signed { at_top >> spare } else { (at_top as u128 >> spare) as i128 }
}

impl Generator {
    /// A small number, an edge of the type, or bytes that make and stop carries.
    pub fn notable_value(&mut self, ty: Int) -> i128 {
        match self.random.below(10) {
            0..=3 => 1 + self.random.below(24) as i128,
            4..=6 => self.edge_value(ty),
            _ => {
                let mut bits = 0;
                for _ in 0..ty.bits / 8 {
                    let any = self.random.below(256) as i128;
                    bits = (bits << 8) | self.random.pick(&[0, 0, 1, 0x80, 0xFF, any, any]);
                }
                wrapped(ty, bits)
            }
        }
    }
}

impl Formulas<'_> {
    pub fn integer_type(&self, random: &mut Random) -> Int {
        let bits = random.pick(&[8, 8, 8, 16, 16, 32, 32, 32, 64]).min(self.most_bits);
        Int { bits, signed: random.percent(25) }
    }

    pub fn param(&mut self, ty: Type, by_reference: bool) -> Rc<Variable> {
        let param = self.generator.new_variable(ty, by_reference, by_reference);
        self.params.push(param.clone());
        param
    }

    /// A variable, converted to `ty` if need be.
    pub fn operand(&mut self, ty: Int, shape: &mut Random) -> Expr {
        let mut choice = Random(shape.bits());
        if self.generator.random.percent(25) {
            choice = Random(self.generator.random.bits());
        }
        let mut known = [&self.params[..], &self.locals].concat();
        known.retain(|variable| variable.ty.is_integer());
        let mut alike = known.clone();
        alike.retain(|variable| variable.ty == Type::Int(ty));
        let has_room = self.params.len() < self.most_params;
        let needs_param = known.is_empty() || (has_room && (alike.len() < 2 || choice.percent(30)));
        let variable = if needs_param {
            let ty = if choice.percent(85) { ty } else { self.integer_type(&mut choice) };
            self.param(Type::Int(ty), false)
        } else if !alike.is_empty() && choice.percent(90) {
            choice.pick(&alike)
        } else {
            choice.pick(&known)
        };
        converted(read(&variable), &variable.ty, ty)
    }

    /// A variable that is seldom the same as `first`, since most operations of a value with itself
    /// are folded away.
    pub fn other_operand(&mut self, ty: Int, first: &Expr, shape: &mut Random) -> Expr {
        let operand = self.operand(ty, shape);
        if operand.text() != first.text() || self.generator.random.percent(15) {
            return operand;
        }
        read(&self.param(Type::Int(ty), false))
    }

    /// The value with a run of its bytes, or of its bits, made constant.
    fn partly_constant(&mut self, ty: Int, value: Expr) -> Expr {
        let random = &mut self.generator.random;
        let any = 1 + random.below(ty.bits as usize - 1) as u32;
        let cut =
            random.pick(&[ty.bits / 2, ty.bits / 2, any.next_multiple_of(8).min(ty.bits - 1), any]);
        let low = (1_i128 << cut) - 1;
        let (rest, constant_bits) = match random.below(4) {
            0 if !ty.signed => (with_constant("<<", ty, value, cut.into()), low),
            0..=2 => (with_constant("&", ty, value, !low), low),
            _ => (with_constant("&", ty, value, low), !low),
        };
        with_constant("|", ty, rest, self.generator.notable_value(ty) & constant_bits)
    }

    fn against_constant(&mut self, op: &'static str, ty: Int, value: Expr) -> Expr {
        let constant = self.generator.notable_value(ty);
        match op {
            "<<" | ">>" => {
                with_constant(op, ty, value, self.generator.random.below(ty.bits as usize) as i128)
            }
            "/" | "%" if constant == 0 => with_constant(op, ty, value, 10),
            SUBTRACTED_FROM => binary("-", &Type::Int(ty), Expr::Int(ty, constant), value),
            _ => with_constant(op, ty, value, constant),
        }
    }

    /// Some bits of a product that is twice as wide as its factors.
    fn scaled_product(&mut self, ty: Int, depth: u32, shape: &mut Random) -> Expr {
        let wide = Int { bits: 2 * ty.bits, ..ty };
        let left = converted(self.formula(ty, depth, shape), &Type::Int(ty), wide);
        let right = if shape.percent(50) {
            Expr::Int(wide, self.generator.notable_value(ty))
        } else {
            converted(self.formula(ty, depth, shape), &Type::Int(ty), wide)
        };
        let amount = ty.bits + self.generator.random.pick(&[0, 0, 1, 3]) - shape.pick(&[0, 0, 4]);
        let product = binary("*", &Type::Int(wide), left, right);
        converted(with_constant(">>", wide, product, amount.into()), &Type::Int(wide), ty)
    }

    /// Some bits of a value, moved as they are when fields are packed or unpacked. The code
    /// generator then needs only part of each operand.
    fn bit_field(&mut self, ty: Int, depth: u32, shape: &mut Random) -> Expr {
        let plain = Int::unsigned(ty.bits);
        let value = self.formula(plain, depth, shape);
        let random = &mut self.generator.random;
        let any = 1 + random.below(ty.bits as usize);
        let amount = 1 + random.below(ty.bits as usize - 1) as i128;
        let mask_bits = random.pick(&[any, any.next_multiple_of(8), ty.bits as usize / 2]);
        let mask = (1_i128 << mask_bits) - 1;
        let shifted = |op, value, amount| with_constant(op, plain, value, amount);
        let masked = |value, mask| with_constant("&", plain, value, mask);
        let field = match shape.below(5) {
            0 | 1 => shifted("<<", masked(value, mask), amount),
            2 => masked(shifted(">>", value, amount), mask),
            3 => shifted(shape.pick(&["<<", ">>"]), masked(value, !mask), amount),
            _ => {
                let back = shifted(">>", value.clone(), i128::from(ty.bits) - amount);
                let rotated = binary("|", &Type::Int(plain), shifted("<<", value, amount), back);
                masked(rotated, shape.pick(&[-1, mask]))
            }
        };
        converted(field, &Type::Int(plain), ty)
    }

    /// A value that changes its type at each of a few steps, so that some of its bytes are copies
    /// of a sign, or zeros, or not needed at all.
    fn conversions(&mut self, ty: Int, shape: &mut Random) -> Expr {
        let mut last = self.integer_type(shape);
        let mut value = self.operand(last, shape);
        for _ in 0..2 + shape.below(3) {
            let bits = shape.pick(&[8, 16, 32, 32, 32, 64]).min(self.most_bits);
            let op = shape.pick(&[">>", ">>", ">>", "/", "&", "|", "<<", "*", "+", "+"]);
            let cannot_overflow = matches!(op, ">>" | "/" | "&" | "|");
            let next = Int { bits, signed: cannot_overflow && shape.percent(50) };
            value = converted(value, &Type::Int(last), next);
            let random = &mut self.generator.random;
            let any = random.below(bits as usize - 1) as i128;
            let amount = random.pick(&[any, any, (bits / 2).into()]);
            value = match op {
                ">>" | "<<" => with_constant(op, next, value, amount),
                "/" | "*" => with_constant(op, next, value, 1 << amount),
                "+" => binary(op, &Type::Int(next), value, self.operand(next, shape)),
                _ => with_constant(op, next, value, shape.pick(&[0, -1]) ^ ((1 << amount) - 1)),
            };
            last = next;
        }
        converted(value, &Type::Int(last), ty)
    }

    /// A call of an earlier routine, if one has only numbers for parameters.
    fn call(&mut self, ty: Int, shape: &mut Random) -> Option<Expr> {
        let is_number = |param: &Rc<Variable>| !param.by_reference && param.ty.is_integer();
        let mut callees = self.generator.functions.clone();
        callees.retain(|callee| callee.params.iter().all(is_number));
        if callees.is_empty() {
            return None;
        }
        let callee = shape.pick(&callees);
        let mut args = Vec::new();
        for param in &callee.params {
            let Type::Int(ty) = param.ty else { unreachable!() };
            args.push(self.formula(ty, 0, shape));
        }
        Some(converted(Expr::Call(callee.clone(), args), &callee.result.ty, ty))
    }

    /// An expression that is never constant, and whose operators nest `depth` deep or less.
    pub fn formula(&mut self, ty: Int, depth: u32, shape: &mut Random) -> Expr {
        if depth == 0 {
            let operand = self.operand(ty, shape);
            if self.generator.random.percent(20) {
                return self.partly_constant(ty, operand);
            }
            return operand;
        }
        let below = depth - 1;
        match shape.below(20) {
            0..=8 => {
                let value = self.formula(ty, below, shape);
                let ops =
                    ["/", "/", "%", "*", "*", "+", "+", "-", SUBTRACTED_FROM, "<<", ">>", "&", "^"];
                self.against_constant(shape.pick(&ops), ty, value)
            }
            9 if ty.bits < self.most_bits => self.scaled_product(ty, below, shape),
            10 => {
                let other = self.integer_type(shape);
                converted(self.formula(other, depth, shape), &Type::Int(other), ty)
            }
            11 if let Some(call) = self.call(ty, shape) => call,
            12 => self.varying_shift(ty, below, shape),
            16 | 17 => self.conversions(ty, shape),
            18 | 19 => self.bit_field(ty, below, shape),
            _ => self.two_formulas(ty, below, shape),
        }
    }

    /// A shift by an amount that is not a constant, but is always in range.
    fn varying_shift(&mut self, ty: Int, depth: u32, shape: &mut Random) -> Expr {
        let value = self.formula(ty, depth, shape);
        let amount = with_constant("&", U8, self.operand(U8, shape), (ty.bits - 1).into());
        binary(shape.pick(&["<<", ">>", ">>"]), &Type::Int(ty), value, amount)
    }

    /// An operation on two formulas, which never divides by zero.
    fn two_formulas(&mut self, ty: Int, depth: u32, shape: &mut Random) -> Expr {
        let op = shape.pick(&["+", "+", "+", "+", "-", "-", "*", "*", "^", "/", "%"]);
        let left_depth = shape.below(depth as usize + 1) as u32;
        let left = self.formula(ty, left_depth, shape);
        let mut right = self.formula(ty, depth, shape);
        if matches!(op, "/" | "%") {
            right = with_constant("|", ty, right, 1);
        }
        binary(op, &Type::Int(ty), left, right)
    }

    /// Siblings that each do one operation, of those that take an 8-bit processor several
    /// instructions. They are alike enough that their last instructions can be the same.
    pub fn long_operations(&mut self, ty: Int, count: usize) -> Vec<Expr> {
        let is_sum = self.generator.random.percent(if ty.bits > 16 { 75 } else { 10 });
        if is_sum { self.sums(ty, count) } else { self.scalings(ty, count) }
    }

    /// Quotients, remainders or products, each with a constant of its own.
    fn scalings(&mut self, ty: Int, count: usize) -> Vec<Expr> {
        let op = self.generator.random.pick(&["/", "/", "%", "%", "*"]);
        let shape = self.generator.random.bits();
        let mut siblings = Vec::new();
        for _ in 0..count {
            let value = self.operand(ty, &mut Random(shape));
            siblings.push(if self.generator.random.percent(75) {
                with_constant(op, ty, value, 3 + self.generator.random.below(22) as i128)
            } else {
                self.against_constant(op, ty, value)
            });
        }
        siblings
    }

    /// Sums or differences of mostly the same operands. The second is often partly constant.
    fn sums(&mut self, ty: Int, count: usize) -> Vec<Expr> {
        let random = &mut Random(self.generator.random.bits());
        let op = random.pick(&["+", "+", "+", "-"]);
        let mut left = self.operand(ty, random);
        let right = self.other_operand(ty, &left, random);
        let mut siblings = Vec::new();
        for number in 0..count {
            if number > 0 && random.percent(25) {
                left = self.other_operand(ty, &left, random);
            }
            let left = left.clone();
            let right = right.clone();
            siblings.push(match random.below(10) {
                0 if number > 0 => self.against_constant(op, ty, left),
                0..=5 => binary(op, &Type::Int(ty), left, self.partly_constant(ty, right)),
                _ => binary(op, &Type::Int(ty), left, right),
            });
        }
        siblings
    }

    /// A formula that has no sibling.
    pub fn lone_formula(&mut self, ty: Int, depth: u32) -> Expr {
        let mut shape = Random(self.generator.random.bits());
        self.formula(ty, depth, &mut shape)
    }
}
