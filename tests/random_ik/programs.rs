//! Random ik programs. Each passes values to `@show`, and reads some from `%CELL`, whose contents
//! the compiler cannot know.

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
    let mut random = Random(seed);
    let mut values = [0; VARIABLES];
    let mut shown = Vec::new();
    let mut text = "@main {\n".to_owned();
    for number in 0..VARIABLES {
        text += &format!("ram mut $v{number}: {} = 0\n", TYPES[number % 4].0);
    }
    for step in 0..steps {
        let target = step % VARIABLES;
        let source = Expr::random(&mut random, 3);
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
    text += "@show(1)\n}\n";
    shown.push(1);
    Program { text, shown }
}

/// A function whose parameters are numbered variables. It returns the variable `result`.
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
        let masked = Expr::binary("&", Expr::Variable(random.pick(params)), bit);
        let condition = if random.percent(50) {
            Expr::binary("==", masked, Expr::Literal(0))
        } else {
            Expr::binary("<", Expr::Variable(params[0]), Expr::Variable(params[1]))
        };
        let rest = Self::siblings(random, first, params, count - 1);
        Self::Choose(condition, branch.into(), rest.into())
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
        // A variable's number, modulo four, is its type.
        let mut variable = |place: usize| {
            let is_unusual = has_many_arguments || random.percent(20);
            let ty = if is_unusual { random.below(4) } else { usual_type };
            4 * place + ty
        };
        let params: Vec<usize> = (0..count).map(&mut variable).collect();
        let result = variable(count);
        let mut steps = Vec::new();
        if has_many_arguments {
            for &param in &params {
                let mixed = Expr::binary("*", Expr::Variable(result), Expr::Literal(3));
                let op = random.pick(&["+", "-", "^"]);
                steps.push(Step::Assign(Expr::binary(op, mixed, Expr::Variable(param))));
            }
        }
        let depth = random.pick(&[1, 1, 2, 3]);
        let branches = random.pick(&[1, 2, 2, 2, 3]);
        let first = Expr::formula(random, &params, depth);
        if has_many_arguments {
            steps.push(Step::Assign(Expr::binary("^", Expr::Variable(result), first)));
        } else {
            steps.push(Step::siblings(random, &first, &params, branches));
        }
        Self { params, result, steps }
    }

    fn text(&self, name: &str) -> String {
        let declared = |number: &usize| format!("$v{number}: {}", TYPES[number % 4].0);
        let params: Vec<String> = self.params.iter().map(declared).collect();
        let result = self.result;
        let (ty, _) = TYPES[result % 4];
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
    let mut random = Random(seed);
    let mut program = Program::default();
    let mut cell = random.bits() as u16;
    let mut main = format!("@main {{\n{cell} -> %CELL\n");
    for number in 0..count {
        let routine = Routine::random(&mut random);
        let name = format!("@routine{number}");
        program.text += &routine.text(&name);
        let call = format!("@show({name}({}))\n", vec!["@next()"; routine.params.len()].join(", "));
        main += &format!("loop 0..{ROUNDS} -> $round {{\n{call}{call}}}\n");
        program.shown.extend((0..2 * ROUNDS).map(|_| u64::from(routine.call(&mut cell) as u16)));
    }
    program.text += &format!("{NEXT}{main}}}\n");
    program
}
