//! What an application must print, worked out one job at a time with no scheduler and no compiler.

use std::collections::VecDeque;

use crate::application::*;

struct Model<'a> {
    application: &'a Application,
    /// For each resource, the sum of its results.
    totals: Vec<u32>,
    counters: [u32; COUNTERS],
}

fn truncate(value: u64, bits: u32) -> u64 {
    value & (u64::MAX >> (64 - bits))
}

/// Both operands already fit in `bits`.
fn mix(operation: Operation, left: u64, right: u64, constant: u64, bits: u32) -> u64 {
    match operation {
        Operation::Add => left.wrapping_add(right).wrapping_add(constant),
        Operation::Xor => (left ^ right).wrapping_add(constant),
        Operation::Multiply => left.wrapping_mul(right | 1).wrapping_add(constant),
        Operation::Remainder => left.wrapping_add(constant % (right | 1)),
        Operation::Rotate => {
            let amount = 1 + constant % u64::from(bits - 1);
            (left << amount | left >> (u64::from(bits) - amount)).wrapping_sub(right)
        }
        Operation::Look => left.wrapping_add(TABLE[right as usize % TABLE.len()].into()),
    }
}

/// Applies the operation that `value` chooses to a deque of `len`, and returns what leaves it.
fn shelve(deque: &mut VecDeque<u32>, len: usize, value: u32) -> Option<u32> {
    let is_full = deque.len() == len;
    let command = value % 11;
    let left = match command {
        0 | 2 => deque.pop_front(),
        1 | 3 | 4 => deque.pop_back(),
        5..=7 if is_full => return Some(value),
        8.. if is_full => deque.pop_front(),
        _ => None,
    };
    match command {
        0 | 1 => {}
        3 | 4 => deque.push_front(value),
        _ => deque.push_back(value),
    }
    left
}

impl Model<'_> {
    fn body(&mut self, body: &Body, input: u32, further: &[u64]) -> u32 {
        let mut values = Vec::new();
        for (at, variable) in body.variables.iter().enumerate() {
            let product = u64::from(input).wrapping_mul(variable.factor);
            let argument = further.get(at).copied().unwrap_or(0);
            values.push(truncate(product.wrapping_add(argument), variable.bits));
        }
        self.steps(body, &body.steps, &mut values);
        let mut result = input;
        for value in values {
            result = result.wrapping_add((value ^ value >> 32) as u32);
        }
        if body.frame > 0 {
            let mut frame = vec![input as u8; body.frame];
            frame[usize::from(input as u16) % body.frame] = (input >> 16) as u8;
            let digest = |sum: u16, byte: u8| sum.wrapping_mul(3).wrapping_add(byte.into());
            result ^= u32::from(frame.into_iter().fold(result as u16, digest)) << 8;
        }
        result
    }

    fn steps(&mut self, body: &Body, steps: &[Step], values: &mut [u64]) {
        for step in steps {
            match *step {
                Step::Mix { to, from, operation, constant } => {
                    let bits = body.variables[to].bits;
                    let mixed =
                        mix(operation, values[to], truncate(values[from], bits), constant, bits);
                    values[to] = truncate(mixed, bits);
                }
                Step::Repeat { times, ref steps } => {
                    for _ in 0..times {
                        self.steps(body, steps, values);
                    }
                }
                Step::IfOdd { from, ref steps } => {
                    if values[from] % 2 == 1 {
                        self.steps(body, steps, values);
                    }
                }
                Step::Call { to, from, function } => {
                    let function = &self.application.functions[function];
                    let argument = |at: usize| values[(from + at) % values.len()];
                    let further: Vec<u64> =
                        (1..=function.further_parameters).map(argument).collect();
                    let result = self.body(&function.body, values[from] as u32, &further);
                    values[to] ^= truncate(result.into(), body.variables[to].bits);
                }
                Step::Add { from, resource } => self.add(resource, values[from] as u32),
                Step::Count { from } => {
                    let counter = &mut self.counters[values[from] as usize % COUNTERS];
                    *counter = counter.wrapping_add(values[from] as u32);
                }
                Step::Delay { .. } => {}
            }
        }
    }

    fn add(&mut self, resource: usize, input: u32) {
        match &self.application.resources[self.application.original(resource)] {
            Resource::Ledger(body) => {
                let result = self.body(body, input, &[]);
                self.totals[resource] = self.totals[resource].wrapping_add(result);
            }
            Resource::Relay(inner) => {
                for &inner in inner {
                    self.add(inner, input);
                }
            }
            Resource::Twin(_) => unreachable!("a twin is that of a ledger"),
        }
    }

    /// Returns the last leg's result for the last job.
    fn route(&mut self, route: &Route) -> u32 {
        let mut histories = vec![0_u32; route.legs.len()];
        let mut deques = vec![VecDeque::new(); route.legs.len()];
        let mut value = 0;
        for job in 0..route.jobs {
            value = u32::from(job);
            for (at, leg) in route.legs.iter().enumerate() {
                let input = histories[at].wrapping_mul(31).wrapping_add(value);
                value = self.body(&leg.body, input, &[]);
                if let Some(len) = leg.shelf
                    && let Some(left) = shelve(&mut deques[at], len, value)
                {
                    value = value.wrapping_mul(5).wrapping_add(left);
                }
                histories[at] = value;
            }
        }
        value
    }

    /// Folds the totals of a resource, and of all within it, into a digest.
    fn read(&self, resource: usize, mut digest: u32) -> u32 {
        if !matches!(self.application.resources[resource], Resource::Relay(_)) {
            digest = digest.wrapping_mul(31).wrapping_add(self.totals[resource]);
        }
        for inner in self.application.inner_resources(resource) {
            digest = self.read(inner, digest);
        }
        digest
    }
}

/// Each line of the output is a letter and a number:
///
/// * `j` has the last value of a route.
/// * `r` has the digest of an outermost resource.
/// * `t` has the number of resources that were found half updated.
/// * `c` has an atomic sum.
/// * `p` has the number of sound blocks in a pool.
pub fn output(application: &Application) -> String {
    let totals = vec![0; application.resources.len()];
    let mut model = Model { application, totals, counters: [0; COUNTERS] };
    model.body(&application.start, 1, &[]);
    let mut text = String::new();
    for route in &application.routes {
        text += &format!("j{}\n", model.route(route));
    }
    for resource in application.outermost_resources() {
        text += &format!("r{}\n", model.read(resource, 0));
    }
    text += "t0\n";
    for counter in model.counters {
        text += &format!("c{counter}\n");
    }
    for cargo in &application.cargoes {
        if let Cargo::Boxed { blocks, .. } = cargo {
            text += &format!("p{blocks}\n");
        }
    }
    text
}
