//! Makes an application from a seed, to suit the RAM of a chip.

use crate::application::*;
use crate::support::Random;

const LARGEST_FRAME: usize = 1024;
const TICKS: [Option<u32>; 6] = [None, None, Some(2000), Some(6250), Some(15_625), Some(20_000)];
const DEEPEST_CALLS: usize = 3;
/// Rough figures for what takes RAM besides the arrays of bodies.
const DATA_BYTES: usize = 350;
const BYTES_PER_STACK: usize = 310;

struct Generator {
    random: Random,
    application: Application,
    /// This grows from 0 to 2 with the chip's RAM, and the application grows with it.
    scale: usize,
    /// The bytes of arrays in each function and resource, with all that it calls.
    function_bytes: Vec<usize>,
    resource_bytes: Vec<usize>,
}

/// Where a body stands.
#[derive(Clone, Copy)]
struct Place {
    /// How many calls lead to the body.
    depth: usize,
    /// Whether the body is in a class, and so can use resources.
    has_ports: bool,
}

pub fn application(seed: u64, ram_bytes: usize) -> Application {
    let mut generator = Generator {
        random: Random(seed),
        application: Application::default(),
        scale: (ram_bytes / 4096).min(2),
        function_bytes: Vec::new(),
        resource_bytes: Vec::new(),
    };
    generator.application.delays = generator.random.percent(30);
    generator.application.is_terse = generator.random.percent(50);
    generator.application.tick = generator.random.pick(&TICKS);
    for _ in 0..generator.between(2, 2 + generator.scale.min(1)) {
        generator.route();
    }
    generator.nudges();
    generator.shelves();
    generator.bodies(ram_bytes);
    generator.application
}

/// Appends an item, and returns its index.
fn add<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

/// These methods make the wiring.
impl Generator {
    fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.random.below(most - least + 1)
    }

    fn task(&mut self) -> usize {
        let tasks = self.application.tasks();
        if tasks.len() < 2 || (tasks.len() < 2 + 2 * self.scale && self.random.percent(50)) {
            let priority = self.between(1, 5) as u8;
            return add(&mut self.application.actors, Actor::Task { priority });
        }
        self.random.pick(&tasks)
    }

    /// The first route always has an interrupt, which goes on for the whole run.
    fn trigger(&mut self) -> Trigger {
        let is_interrupt = |route: &&Route| matches!(route.trigger, Trigger::Interrupt { .. });
        let timer = self.application.routes.iter().filter(is_interrupt).count();
        let interrupt = Trigger::Interrupt { timer, span: self.random.pick(&[1024, 2048, 4096]) };
        if timer == 0 {
            return interrupt;
        }
        self.random.pick(&[interrupt, Trigger::Tick, Trigger::Credit])
    }

    /// A credit would be lost if it met an empty pool, so a route that runs on credits has no
    /// boxes.
    fn cargo(&mut self, trigger: Trigger) -> usize {
        let tail = self.between(1, 8 + 16 * self.scale);
        let boxed =
            Cargo::Boxed { tail, blocks: self.between(1, 4), has_keeper: self.random.percent(30) };
        let fresh = self.random.pick(&[Cargo::Word, Cargo::Record { tail }, boxed, boxed]);
        let suits =
            |cargo: Cargo| trigger != Trigger::Credit || !matches!(cargo, Cargo::Boxed { .. });
        let cargoes = &mut self.application.cargoes;
        if cargoes.last().is_some_and(|&last| suits(last)) && self.random.percent(50) {
            return cargoes.len() - 1;
        }
        add(cargoes, if suits(fresh) { fresh } else { Cargo::Record { tail } })
    }

    fn job_channel(&mut self, reader: usize, cargo: usize) -> usize {
        let channel = Channel { reader, purpose: Purpose::Jobs { cargo } };
        let may_share = self.application.cargoes[cargo] != Cargo::Word && self.random.percent(70);
        match self.application.channels.iter().position(|&other| other == channel) {
            Some(existing) if may_share => existing,
            _ => add(&mut self.application.channels, channel),
        }
    }

    fn route(&mut self) {
        let route = self.application.routes.len();
        let trigger = self.trigger();
        let cargo = self.cargo(trigger);
        let in_handler = route == 0 || (trigger != Trigger::Credit && self.random.percent(50));
        let actor = if in_handler {
            add(&mut self.application.actors, Actor::Handler)
        } else {
            self.task()
        };
        let mut channel = None;
        if trigger == Trigger::Credit {
            let credits = Channel { reader: actor, purpose: Purpose::Credits { route } };
            channel = Some(add(&mut self.application.channels, credits));
        }
        let mut legs = vec![Leg { actor, channel, body: Body::default(), shelf: None }];
        for _ in 0..self.between(1, 2 + self.scale / 2) {
            let actor = self.task();
            let channel = Some(self.job_channel(actor, cargo));
            legs.push(Leg { actor, channel, body: Body::default(), shelf: None });
        }
        let window = self.between(1, 3) as u8;
        let noise = self.random.bits() as u16;
        self.application.routes.push(Route { trigger, cargo, jobs: 0, window, noise, legs });
    }

    /// Gives a few legs a deque.
    fn shelves(&mut self) {
        for _ in 0..self.between(0, 1 + self.scale) {
            let len = self.between(1, 4);
            let route = self.random.below(self.application.routes.len());
            let legs = &mut self.application.routes[route].legs;
            let place = self.random.below(legs.len());
            legs[place].shelf = Some(len);
        }
    }

    /// Gives some routes a task to wake whenever an event launches no job.
    fn nudges(&mut self) {
        let tasks = self.application.tasks();
        for route in 0..self.application.routes.len() {
            let has_events = self.application.routes[route].trigger != Trigger::Credit;
            if route == 0 || (has_events && self.random.percent(30)) {
                // A nudge preempts only if its task is urgent, so the better of two is taken.
                let one = self.random.pick(&tasks);
                let other = self.random.pick(&tasks);
                let reader =
                    std::cmp::min_by_key(one, other, |&task| self.application.priority(task));
                let channel = Channel { reader, purpose: Purpose::Nudges { route } };
                self.application.channels.push(channel);
            }
        }
    }
}

/// These methods make the computations. `room` is the bytes of arrays that may still be added to
/// the current stack.
impl Generator {
    fn bodies(&mut self, ram_bytes: usize) {
        // The report and start-up have a stack each, and a handler runs on whichever it interrupts.
        let stacks = self.application.tasks().len() + 2;
        let spare = ram_bytes.saturating_sub(DATA_BYTES + stacks * BYTES_PER_STACK);
        let mut for_handlers = if self.random.percent(35) { spare / stacks * 3 / 4 } else { 0 };
        let mut for_tasks = spare - for_handlers * stacks;
        for route in 0..self.application.routes.len() {
            let before = for_handlers + for_tasks;
            for place in 0..self.application.routes[route].legs.len() {
                let actor =
                    self.application.actors[self.application.routes[route].legs[place].actor];
                let body = if actor == Actor::Handler {
                    // Whatever a handler reaches is locked by masking interrupts, which leaves
                    // fewer resources to test the priority ceiling.
                    let has_ports = self.random.percent(60);
                    self.body(Place { depth: 1, has_ports }, &mut for_handlers)
                } else {
                    self.task_body(&mut for_tasks)
                };
                self.application.routes[route].legs[place].body = body;
            }
            // Arrays take most of the time, so a route with large ones gets few jobs.
            let bytes = before - for_handlers - for_tasks;
            self.application.routes[route].jobs = (6000 / (bytes + 300)).max(4) as u8;
        }
        self.application.start =
            self.body(Place { depth: DEEPEST_CALLS - 1, has_ports: true }, &mut for_tasks);
    }

    /// Every leg of a task uses a resource, so that tasks often meet at one.
    fn task_body(&mut self, room: &mut usize) -> Body {
        let mut body = self.body(Place { depth: 0, has_ports: true }, room);
        if body.resources().is_empty() {
            let resource = self.resource(Place { depth: 1, has_ports: true }, room);
            body.steps.push(Step::Add { from: 0, resource });
        }
        body
    }

    fn body(&mut self, place: Place, room: &mut usize) -> Body {
        let mut body = Body::default();
        let most_variables = if self.random.percent(25) { 7 } else { 3 };
        for _ in 0..self.between(1, most_variables) {
            let bits = self.random.pick(&[8, 8, 8, 16, 16, 16, 32, 32, 32, 64]);
            body.variables.push(Variable { bits, factor: self.constant(bits.min(16)) | 1 });
        }
        if *room > 0 && self.random.percent(if place.has_ports { 20 } else { 70 }) {
            body.frame = self.between(1, LARGEST_FRAME.min(*room));
            *room -= body.frame;
        }
        for _ in 0..self.between(1, 4 - place.depth.min(2)) {
            let step = self.step(&body.variables, place, room);
            body.steps.push(step);
        }
        body
    }

    fn constant(&mut self, bits: u32) -> u64 {
        self.random.bits() >> (64 - bits)
    }

    fn mix(&mut self, variables: &[Variable]) -> Step {
        use Operation::*;
        let to = self.random.below(variables.len());
        let from = self.random.below(variables.len());
        // A variable that is mixed with itself by `^` would forget the input.
        let bitwise = if to == from { Rotate } else { Xor };
        let operation =
            self.random.pick(&[Add, Add, bitwise, Multiply, Multiply, Remainder, Rotate, Look]);
        Step::Mix { to, from, operation, constant: self.constant(variables[to].bits) }
    }

    fn step(&mut self, variables: &[Variable], place: Place, room: &mut usize) -> Step {
        let to = self.random.below(variables.len());
        let from = self.random.below(variables.len());
        let may_call = place.depth < DEEPEST_CALLS;
        let inner = Place { depth: place.depth + 1, ..place };
        if may_call && place.has_ports && self.random.percent(40) {
            return Step::Add { from, resource: self.resource(inner, room) };
        }
        if may_call && self.random.percent(30) {
            return Step::Call { to, from, function: self.function(inner, room) };
        }
        if self.application.delays && place.has_ports && self.random.percent(30) {
            return Step::Delay { from };
        }
        if place.has_ports && self.random.percent(25) {
            return Step::Count { from };
        }
        if self.random.percent(15) {
            return Step::IfOdd { from, steps: vec![self.step(variables, place, room)] };
        }
        if self.random.percent(40) {
            let steps =
                (0..self.between(1, variables.len())).map(|_| self.mix(variables)).collect();
            return Step::Repeat { times: self.between(2, 6) as u8, steps };
        }
        self.mix(variables)
    }

    /// With this chance, picks one of the items whose arrays fit, and takes their bytes from the
    /// room.
    fn reuse(
        random: &mut Random,
        bytes: &[usize],
        chance: usize,
        room: &mut usize,
    ) -> Option<usize> {
        let fitting: Vec<usize> = (0..bytes.len()).filter(|&item| bytes[item] <= *room).collect();
        if fitting.is_empty() || !random.percent(chance) {
            return None;
        }
        let item = random.pick(&fitting);
        *room -= bytes[item];
        Some(item)
    }

    fn function(&mut self, place: Place, room: &mut usize) -> usize {
        if let Some(function) = Self::reuse(&mut self.random, &self.function_bytes, 45, room) {
            return function;
        }
        let before = *room;
        let body = self.body(Place { has_ports: false, ..place }, room);
        let further_parameters = self.between(0, body.variables.len());
        self.function_bytes.push(before - *room);
        add(&mut self.application.functions, Function { further_parameters, body })
    }

    fn resource(&mut self, place: Place, room: &mut usize) -> usize {
        let before = *room;
        let chance = if self.application.resources.len() < 3 + self.scale { 65 } else { 95 };
        let resource = match Self::reuse(&mut self.random, &self.resource_bytes, chance, room) {
            Some(original) => {
                let is_ledger = matches!(self.application.resources[original], Resource::Ledger(_));
                match self.random.below(12) {
                    0 if is_ledger => Resource::Twin(original),
                    1 => {
                        let mut inner = vec![original, self.resource(place, room)];
                        inner.dedup();
                        Resource::Relay(inner)
                    }
                    _ => return original,
                }
            }
            None => Resource::Ledger(self.body(place, room)),
        };
        self.resource_bytes.push(before - *room);
        add(&mut self.application.resources, resource)
    }
}
