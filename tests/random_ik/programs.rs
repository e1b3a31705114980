//! Random ik programs. Each passes values to `@show`, and has `%CELL`, which the compiler cannot see into.

use crate::expressions::*;
use crate::support::Random;

#[derive(Default)]
pub struct Program {
    pub text: String,
    /// The values that it should show.
    pub shown: Vec<u64>,
}

/// One long function of assignments, which runs short of registers.
pub fn assignments(seed: u64, steps: usize) -> Program {
    let (mut random, mut values, mut shown) = (Random(seed), [0; VARIABLES], Vec::new());
    let mut text = "@main {\n".to_owned();
    for number in 0..VARIABLES {
        text += &format!("ram mut $v{number}: {} = 0\n", TYPES[number % 4].0);
    }
    for step in 0..steps {
        let (target, source) = (step % VARIABLES, Expr::random(&mut random, 3));
        let ty = TYPES[target % 4].1;
        if step < VARIABLES || random.percent(30) {
            let bits = if random.percent(50) {
                random.pick(&EDGES)
            } else {
                (random.bits() as u16).into()
            };
            text += &format!("{bits} -> %CELL\n%CELL -> $v{target}\n");
            values[target] = ty.wrap(bits);
        } else {
            values[target] = ty.wrap(source.evaluate(ty, &values).0);
            text += &format!("{} -> $v{target}\n@show($v{target})\n", source.text());
            shown.push((values[target] as u16).into());
        }
    }
    Program { text: text + "@show(1)\n}\n", shown: [shown, vec![1]].concat() }
}

/// A function whose parameters are numbered variables. It leaves its result in the variable `result`.
struct Routine {
    params: Vec<usize>,
    result: usize,
    steps: Vec<Step>,
}

enum Step {
    Assign(Expr),
    /// A condition, and what is assigned if it holds and if it does not.
    Choose(Expr, Box<Step>, Box<Step>),
}

impl Step {
    /// Branches that compute nearly the same, so that their tails can be merged.
    fn siblings(random: &mut Random, first: &Expr, params: &[usize], count: usize) -> Self {
        let branch = Self::Assign(first.sibling(random, params));
        if count == 1 {
            return branch;
        }
        let bit = Expr::Literal(1 << random.below(8));
        let masked = Expr::Binary("&", Expr::Variable(random.pick(params)).into(), bit.into());
        let condition = match random.percent(50) {
            true => Expr::Binary("==", masked.into(), Expr::Literal(0).into()),
            false => Expr::Binary(
                "<",
                Expr::Variable(params[0]).into(),
                Expr::Variable(params[1]).into(),
            ),
        };
        Self::Choose(
            condition,
            branch.into(),
            Self::siblings(random, first, params, count - 1).into(),
        )
    }

    fn text(&self, target: usize) -> String {
        match self {
            Self::Assign(value) => format!("{} -> $v{target}", value.text()),
            Self::Choose(condition, then, otherwise) => {
                format!(
                    "? {} {{ {} }} : {{ {} }}",
                    condition.text(),
                    then.text(target),
                    otherwise.text(target)
                )
            }
        }
    }

    fn value(&self, ty: Type, values: &[i32]) -> i32 {
        match self {
            Self::Assign(value) => ty.wrap(value.evaluate(ty, values).0),
            Self::Choose(condition, then, _) if condition.evaluate(ty, values).0 != 0 => {
                then.value(ty, values)
            }
            Self::Choose(_, _, otherwise) => otherwise.value(ty, values),
        }
    }
}

impl Routine {
    fn random(random: &mut Random) -> Self {
        let has_many_arguments = random.percent(25);
        let count = if has_many_arguments { 8 + random.below(8) } else { 2 + random.below(2) };
        let usual_type = random.pick(&[0, 0, 0, 1, 2, 2, 3]);
        let mut variable = |place: usize| {
            4 * place
                + if has_many_arguments || random.percent(20) {
                    random.below(4)
                } else {
                    usual_type
                }
        };
        let (params, result): (Vec<usize>, _) =
            ((0..count).map(&mut variable).collect(), variable(count));
        let mut steps = Vec::new();
        for &param in params.iter().filter(|_| has_many_arguments) {
            let mixed = Expr::Binary("*", Expr::Variable(result).into(), Expr::Literal(3).into());
            let op = random.pick(&["+", "-", "^"]);
            steps.push(Step::Assign(Expr::Binary(op, mixed.into(), Expr::Variable(param).into())));
        }
        let (depth, branches) = (random.pick(&[1, 1, 2, 3]), random.pick(&[1, 2, 2, 2, 3]));
        let first = Expr::formula(random, &params, depth);
        if has_many_arguments {
            steps.push(Step::Assign(Expr::Binary(
                "^",
                Expr::Variable(result).into(),
                first.into(),
            )));
        } else {
            steps.push(Step::siblings(random, &first, &params, branches));
        }
        Self { params, result, steps }
    }

    fn text(&self, name: &str) -> String {
        let declared = |number: &usize| format!("$v{number}: {}", TYPES[number % 4].0);
        let params: Vec<String> = self.params.iter().map(declared).collect();
        let (result, ty) = (self.result, TYPES[self.result % 4].0);
        let mut text = format!(
            "{name}({}) -> {ty} {{\nram mut {} = 0\n",
            params.join(", "),
            declared(&result)
        );
        for step in &self.steps {
            text += &(step.text(result) + "\n");
        }
        text + &format!("return $v{result}\n}}\n")
    }

    /// The result when each argument is `@next()`.
    fn call(&self, cell: &mut u16) -> i32 {
        let mut values = vec![0; self.result + 1];
        for &param in &self.params {
            *cell = cell.wrapping_mul(5).wrapping_add(13849);
            values[param] = TYPES[param % 4].1.wrap((*cell ^ *cell >> 8).into());
        }
        for step in &self.steps {
            values[self.result] = step.value(TYPES[self.result % 4].1, &values);
        }
        values[self.result]
    }
}

/// Small functions, each called from two places so that it may stay out of line.
pub fn routines(seed: u64, count: usize) -> Program {
    const ROUNDS: usize = 6;
    const NEXT: &str =
        "@next() -> u16 {\n%CELL * 5 + 13849 -> %CELL\nreturn %CELL ^ %CELL >> 8\n}\n";
    let (mut random, mut program) = (Random(seed), Program::default());
    let mut cell = random.bits() as u16;
    let mut main = format!("@main {{\n{cell} -> %CELL\n");
    for number in 0..count {
        let (routine, name) = (Routine::random(&mut random), format!("@routine{number}"));
        program.text += &routine.text(&name);
        let call = format!("@show({name}({}))\n", vec!["@next()"; routine.params.len()].join(", "));
        main += &format!("loop 0..{ROUNDS} -> $round {{\n{call}{call}}}\n");
        program.shown.extend((0..2 * ROUNDS).map(|_| u64::from(routine.call(&mut cell) as u16)));
    }
    program.text += &format!("{NEXT}{main}}}\n");
    program
}
