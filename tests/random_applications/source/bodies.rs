//! The text of computations.

use super::class::Class;
use crate::application::*;

pub fn function(application: &Application, number: usize) -> String {
    let Function { further_parameters, body } = &application.functions[number];
    let parameter = |at: usize| format!(", p{at} : u{}", body.variables[at].bits);
    let parameters: String = (0..*further_parameters).map(parameter).collect();
    let statements = Writer { application, body, class: &mut Class::default(), fetches: 0 }
        .body(*further_parameters);
    let heading = format!("function function{number}(input : u32{parameters}) -> u32");
    format!("{heading} {{\n{statements}return result;\n}}\n")
}

/// Statements of a member of `class` that read `input` and declare `result`.
pub fn statements(application: &Application, body: &Body, class: &mut Class) -> String {
    Writer { application, body, class, fetches: 0 }.body(0)
}

struct Writer<'a> {
    application: &'a Application,
    body: &'a Body,
    class: &'a mut Class,
    /// How many calls of `fetch_add_index` there are so far. Each has a variable of its own.
    fetches: usize,
}

fn mix(operation: Operation, left: &str, right: &str, constant: u64, bits: u32) -> String {
    match operation {
        Operation::Add => format!("{left} + {right} + {constant}"),
        Operation::Xor => format!("({left} ^ {right}) + {constant}"),
        Operation::Multiply => format!("{left} * ({right} | 1) + {constant}"),
        Operation::Remainder => format!("{left} + {constant} % ({right} | 1)"),
        Operation::Rotate => {
            let up = 1 + constant % u64::from(bits - 1);
            format!("(({left} << {up} : u8) | ({left} >> {} : u8)) - {right}", u64::from(bits) - up)
        }
        Operation::Look => {
            format!("{left} + (TABLE[({right} % {}) as usize] as u{bits})", TABLE.len())
        }
    }
}

impl Writer<'_> {
    fn body(&mut self, further_parameters: usize) -> String {
        let mut text = String::new();
        let length = self.body.frame;
        if length > 0 {
            // The computed index keeps the array from being optimised away.
            text += &format!(
                "var frame : [u8; {length}] = [input as u8; {length}];
                frame[((input as u16) % {length}) as usize] = (input >> 16 : u8) as u8;\n"
            );
        }
        let mut result = "input".to_owned();
        for (at, Variable { bits, factor }) in self.body.variables.iter().enumerate() {
            let parameter =
                if at < further_parameters { format!(" + p{at}") } else { String::new() };
            text += &format!("var v{at} : u{bits} = (input as u{bits}) * {factor}{parameter};\n");
            result += &match bits {
                64 => format!(" + ((v{at} ^ (v{at} >> 32 : u8)) as u32)"),
                _ => format!(" + (v{at} as u32)"),
            };
        }
        text += &self.steps(&self.body.steps);
        text += &format!("var result : u32 = {result};\n");
        if length > 0 {
            text += &format!(
                "var sum : u16 = result as u16;
                for at : usize in 0 .. {length} {{ sum = sum * 3 + (frame[at] as u16); }}
                result = result ^ ((sum as u32) << 8 : u8);\n"
            );
        }
        text
    }

    fn steps(&mut self, steps: &[Step]) -> String {
        steps.iter().map(|step| self.step(step) + "\n").collect()
    }

    fn step(&mut self, step: &Step) -> String {
        let variables = &self.body.variables;
        match *step {
            Step::Mix { to, from, operation, constant } => {
                let bits = variables[to].bits;
                let left = format!("v{to}");
                let right = format!("(v{from} as u{bits})");
                format!("{left} = {};", mix(operation, &left, &right, constant, bits))
            }
            Step::Repeat { times, ref steps } => {
                format!("for round : u8 in 0 .. {times} {{\n{}}}", self.steps(steps))
            }
            Step::IfOdd { from, ref steps } => {
                format!("if v{from} % 2 == 1 {{\n{}}}", self.steps(steps))
            }
            Step::Call { to, from, function } => {
                let callee = &self.application.functions[function];
                let mut arguments = format!("v{from} as u32");
                for at in 0..callee.further_parameters {
                    let variable = (from + 1 + at) % variables.len();
                    arguments += &format!(", v{variable} as u{}", callee.body.variables[at].bits);
                }
                let bits = variables[to].bits;
                format!("v{to} = v{to} ^ (function{function}({arguments}) as u{bits});")
            }
            Step::Add { from, resource } => {
                format!("{}.add(v{from} as u32);", self.class.ledger(resource))
            }
            Step::Count { from } => {
                self.fetches += 1;
                let old = format!("old{}", self.fetches);
                let counters = self.class.counters();
                format!(
                    "var {old} : u32 = 0;
                    {counters}.fetch_add_index((v{from} % {COUNTERS}) as usize, v{from} as u32, \
                        &mut {old});"
                )
            }
            Step::Delay { from } => format!(
                "if v{from} % 8 == 0 {{
                    let nap : TimeVal = {{ tv_sec = 0, tv_usec = 1 }};
                    {}.delay_in(&nap);
                }}",
                self.class.system()
            ),
        }
    }
}
