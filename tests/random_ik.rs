//! Random ik assignments against a model of its typing rules. `IK_PROGRAMS` sets how many programs.

mod support;

use support::*;

#[derive(Clone, Copy)]
struct Type {
    wide: bool,
    signed: bool,
}

const TYPES: [(&str, Type); 4] = [
    ("u8", Type { wide: false, signed: false }),
    ("i8", Type { wide: false, signed: true }),
    ("u16", Type { wide: true, signed: false }),
    ("i16", Type { wide: true, signed: true }),
];
const VARIABLES: usize = 8;
const EDGES: [i32; 14] = [0, 1, 2, 3, 6, 7, 8, 16, 127, 128, 255, 256, 0x8000, 0xFFFF];

impl Type {
    fn join(self, other: Self) -> Self {
        Self { wide: self.wide || other.wide, signed: self.signed || other.signed }
    }

    fn wrap(self, value: i32) -> i32 {
        match (self.wide, self.signed) {
            (false, false) => (value as u8).into(),
            (false, true) => (value as i8).into(),
            (true, false) => (value as u16).into(),
            (true, true) => (value as i16).into(),
        }
    }
}

enum Expr {
    Literal(i32),
    Variable(usize),
    Negated(Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

impl Expr {
    fn random(random: &mut Random, depth: u32) -> Self {
        let op = random.pick(&["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "<", "==", ">="]);
        match random.below(if depth == 0 { 1 } else { 8 }) {
            0 => Self::Variable(random.below(VARIABLES)),
            1 => Self::Negated(Self::random(random, depth - 1).into()),
            2 | 3 => Self::Binary(
                op,
                Self::random(random, depth - 1).into(),
                Self::Literal(random.pick(&EDGES)).into(),
            ),
            _ => Self::Binary(
                op,
                Self::random(random, depth - 1).into(),
                Self::random(random, depth - 1).into(),
            ),
        }
    }

    fn text(&self) -> String {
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

    fn evaluate(&self, context: Type, values: &[i32]) -> (i32, Type) {
        let (op, left, right) = match self {
            Self::Literal(value) => return (context.wrap(*value), context),
            Self::Variable(number) => return (values[*number], self.natural()),
            Self::Negated(operand) => {
                let (value, ty) = operand.evaluate(context, values);
                return (ty.wrap(-value), ty);
            }
            Self::Binary(op, left, right) => (*op, left, right),
        };
        let (joined, compares) = (left.natural().join(right.natural()), matches!(op, "<" | "==" | ">="));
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

/// A program's text, and what it prints.
fn program(seed: u64) -> (String, String) {
    let (mut random, mut values, mut expected) = (Random(seed), [0; VARIABLES], String::new());
    let mut text = "target atmega328p\nimport std/console\nconst %CELL: u16 = 0x4A\n@main {\n".to_owned();
    for number in 0..VARIABLES {
        text += &format!("ram mut $v{number}: {} = 0\n", TYPES[number % 4].0);
    }
    for step in 0..80 {
        let (target, source) = (step % VARIABLES, Expr::random(&mut random, 3));
        let ty = TYPES[target % 4].1;
        // A value that has passed through a register is one that the compiler cannot know.
        if step < VARIABLES || random.percent(30) {
            let bits = if random.percent(50) { random.pick(&EDGES) } else { (random.bits() as u16).into() };
            text += &format!("{bits} -> %CELL\n%CELL -> $v{target}\n");
            values[target] = ty.wrap(bits);
        } else {
            values[target] = ty.wrap(source.evaluate(ty, &values).0);
            text += &format!("{} -> $v{target}\n@show($v{target})\n", source.text());
            expected += &format!("{:04X}\n", values[target] as u16);
        }
    }
    (text + "}\n", expected)
}

#[test]
fn programs_agree_with_the_model() {
    let folder = Folder::copy_of(&repository("tests/ik"));
    /// These meet an overflowing negation, a compare of `r1`, lost flags and an odd register pair.
    const HAZARDS: [u64; 4] = [67, 119, 256, 348];
    let count = std::env::var("IK_PROGRAMS").map_or(12, |count| count.parse().unwrap());
    for seed in (0..count).chain(HAZARDS) {
        let (text, expected) = program(seed);
        folder.write("random.ik", &text);
        for way in ["-Os", "-O0", "--backend c"] {
            let ran = folder.run(&format!("terminac run random.ik --virtual-time {way}")).ok();
            assert!(
                ran.out == expected,
                "seed {seed}, {way}:\n{text}\nexpected\n{expected}\ngot\n{}",
                ran.out
            );
        }
    }
}
