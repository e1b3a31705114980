//! Random ik expressions, and a model of their typing rules.

use crate::support::Random;

#[derive(Clone, Copy)]
pub struct Type {
    wide: bool,
    signed: bool,
}

pub const TYPES: [(&str, Type); 4] = [
    ("u8", Type { wide: false, signed: false }),
    ("i8", Type { wide: false, signed: true }),
    ("u16", Type { wide: true, signed: false }),
    ("i16", Type { wide: true, signed: true }),
];
pub const VARIABLES: usize = 8;
pub const EDGES: [i32; 14] = [0, 1, 2, 3, 6, 7, 8, 16, 127, 128, 255, 256, 0x8000, 0xFFFF];

impl Type {
    fn join(self, other: Self) -> Self {
        Self { wide: self.wide || other.wide, signed: self.signed || other.signed }
    }

    pub fn wrap(self, value: i32) -> i32 {
        match (self.wide, self.signed) {
            (false, false) => (value as u8).into(),
            (false, true) => (value as i8).into(),
            (true, false) => (value as u16).into(),
            (true, true) => (value as i16).into(),
        }
    }
}

pub enum Expr {
    Literal(i32),
    /// Its number decides its type, as an index that goes round `TYPES`.
    Variable(usize),
    Negated(Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

impl Expr {
    pub fn binary(op: &'static str, left: Expr, right: Expr) -> Self {
        Self::Binary(op, left.into(), right.into())
    }

    pub fn random(random: &mut Random, depth: u32) -> Self {
        let op =
            random.pick(&["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "<", "==", ">="]);
        match random.below(if depth == 0 { 1 } else { 8 }) {
            0 => Self::Variable(random.below(VARIABLES)),
            1 => Self::Negated(Self::random(random, depth - 1).into()),
            2 | 3 => {
                let left = Self::random(random, depth - 1);
                Self::binary(op, left, Self::Literal(random.pick(&EDGES)))
            }
            _ => Self::binary(op, Self::random(random, depth - 1), Self::random(random, depth - 1)),
        }
    }

    /// Arithmetic on some of `variables`, mostly with constants.
    pub fn formula(random: &mut Random, variables: &[usize], depth: u32) -> Self {
        if depth == 0 {
            return Self::Variable(random.pick(variables));
        }
        let op =
            random.pick(&["/", "/", "/", "%", "*", "*", "+", "+", "-", "-", "&", "|", "<<", ">>"]);
        let left = Self::formula(random, variables, depth - 1);
        let right = if op == "<<" || op == ">>" {
            Self::Literal(random.below(16) as i32)
        } else if random.percent(65) {
            Self::constant(random)
        } else {
            Self::formula(random, variables, depth - 1)
        };
        Self::binary(op, left, right)
    }

    fn constant(random: &mut Random) -> Self {
        let limit = random.pick(&[24, 24, 0x100, 0x10000]);
        Self::Literal(if random.percent(15) {
            random.pick(&EDGES)
        } else {
            random.below(limit) as i32
        })
    }

    /// The same operators, with other constants and now and then another variable.
    pub fn sibling(&self, random: &mut Random, variables: &[usize]) -> Self {
        match self {
            Self::Literal(_) => Self::constant(random),
            Self::Variable(_) if random.percent(30) => Self::Variable(random.pick(variables)),
            Self::Variable(number) => Self::Variable(*number),
            Self::Negated(operand) => Self::Negated(operand.sibling(random, variables).into()),
            Self::Binary(op @ ("<<" | ">>"), left, _) => {
                let amount = Self::Literal(random.below(16) as i32);
                Self::binary(op, left.sibling(random, variables), amount)
            }
            Self::Binary(op, left, right) => {
                Self::binary(op, left.sibling(random, variables), right.sibling(random, variables))
            }
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Literal(value) => value.to_string(),
            Self::Variable(number) => format!("$v{number}"),
            Self::Negated(operand) => format!("(-{})", operand.text()),
            Self::Binary(op, left, right) => format!("({} {op} {})", left.text(), right.text()),
        }
    }

    fn natural(&self) -> Type {
        match self {
            Self::Literal(value) => Type { wide: *value > 255, signed: false },
            Self::Variable(number) => TYPES[number % 4].1,
            Self::Negated(operand) => operand.natural(),
            Self::Binary("<" | "==" | ">=", ..) => TYPES[0].1,
            Self::Binary(_, left, right) => left.natural().join(right.natural()),
        }
    }

    pub fn evaluate(&self, context: Type, values: &[i32]) -> (i32, Type) {
        let (op, left, right) = match self {
            Self::Literal(value) => return (context.wrap(*value), context),
            Self::Variable(number) => return (values[*number], self.natural()),
            Self::Negated(operand) => {
                let (value, ty) = operand.evaluate(context, values);
                return (ty.wrap(-value), ty);
            }
            Self::Binary(op, left, right) => (*op, left, right),
        };
        let joined = left.natural().join(right.natural());
        let compares = matches!(op, "<" | "==" | ">=");
        let ty = if compares { joined } else { joined.join(context) };
        let [a, b] = [left, right].map(|side| ty.wrap(side.evaluate(ty, values).0));
        let amount = if (0..16).contains(&b) { b } else { 16 };
        let exact = match op {
            "+" => a + b,
            "-" => a - b,
            "*" => a.wrapping_mul(b),
            "/" => a.checked_div(b).unwrap_or(if a < 0 { 1 } else { -1 }),
            "%" => a.checked_rem(b).unwrap_or(a),
            "&" => a & b,
            "|" => a | b,
            "^" => a ^ b,
            "<<" => a << amount,
            ">>" => a >> amount,
            "<" => (a < b).into(),
            "==" => (a == b).into(),
            _ => (a >= b).into(),
        };
        if compares { (exact, self.natural()) } else { (ty.wrap(exact), ty) }
    }
}
