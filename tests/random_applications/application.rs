//! The shape of a generated application.
//!
//! Jobs travel along routes. The first leg of a route launches them, and each later leg is an
//! action of some task. A leg mixes the job's value with its own last result, so the route's final
//! value depends on the order of all its jobs. On the way, legs add to shared resources, where
//! order does not matter. Only a few jobs of a route are under way at once, so no queue overflows.
//! The output is therefore the same wherever the interrupts land.

/// Every `usize` that names a part is an index into one of these lists.
#[derive(Clone, Default)]
pub struct Application {
    /// A function calls only those before it.
    pub functions: Vec<Function>,
    /// A resource uses only those before it.
    pub resources: Vec<Resource>,
    pub cargoes: Vec<Cargo>,
    pub actors: Vec<Actor>,
    pub channels: Vec<Channel>,
    pub routes: Vec<Route>,
    /// What the handler of `system_init` computes.
    pub start: Body,
    /// Whether bodies may sleep, which lets a less urgent task overtake a more urgent one.
    pub delays: bool,
    /// Whether its actions have no result, and its messages are written out where they are sent.
    pub is_terse: bool,
    /// The tick in microseconds, if a manifest chooses it.
    pub tick: Option<u32>,
}

/// The number of atomic sums that `Step::Count` adds to.
pub const COUNTERS: usize = 2;

/// The constants that `Operation::Look` reads, which stay in flash on AVR.
pub const TABLE: [u8; 8] = [3, 141, 59, 26, 53, 58, 97, 93];

/// A computation from one `u32` to another, on unsigned variables.
#[derive(Clone, Default)]
pub struct Body {
    pub variables: Vec<Variable>,
    /// The length of a local array of bytes that is live throughout, or 0 for none.
    pub frame: usize,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub bits: u32,
    /// The variable starts as the input times this odd number.
    pub factor: u64,
}

/// `to` and `from` are variables.
#[derive(Clone)]
pub enum Step {
    Mix {
        to: usize,
        from: usize,
        operation: Operation,
        constant: u64,
    },
    Repeat {
        times: u8,
        steps: Vec<Step>,
    },
    IfOdd {
        from: usize,
        steps: Vec<Step>,
    },
    /// Passes `from` as the input, and the variables after it, in a circle, as the further
    /// arguments.
    Call {
        to: usize,
        from: usize,
        function: usize,
    },
    Add {
        from: usize,
        resource: usize,
    },
    /// Adds `from` to one of the atomic sums, which it also chooses.
    Count {
        from: usize,
    },
    /// Sleeps for a tick, for one value of `from` in eight.
    Delay {
        from: usize,
    },
}

#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Xor,
    Multiply,
    Remainder,
    Rotate,
    Look,
}

#[derive(Clone)]
pub struct Function {
    /// After the input come this many parameters, each of which is added to one of the first
    /// variables.
    pub further_parameters: usize,
    pub body: Body,
}

#[derive(Clone)]
pub enum Resource {
    /// Reads its total, runs the body, and writes the total plus the result, which a missing lock
    /// tears.
    Ledger(Body),
    /// A second instance of the class of this ledger.
    Twin(usize),
    /// An `#[unprotected]` resource that passes each call on to these.
    Relay(Vec<usize>),
}

/// The type of the messages of a route.
#[derive(Clone, Copy, PartialEq)]
pub enum Cargo {
    Word,
    Record {
        tail: usize,
    },
    /// With `has_keeper`, boxes leave the pool and go back through the procedures of a resource.
    Boxed {
        tail: usize,
        blocks: usize,
        has_keeper: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Actor {
    Handler,
    Task { priority: u8 },
}

#[derive(Clone, Copy, PartialEq)]
pub struct Channel {
    pub reader: usize,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Carries the jobs of one leg, or of several if the cargo has room to say which.
    Jobs { cargo: usize },
    /// Tells the first leg of a route that it may launch a job.
    Credits { route: usize },
    /// Wakes a task for no work, when an event of this route launches nothing, to force a task
    /// switch.
    Nudges { route: usize },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Trigger {
    /// This hardware timer, set anew each time to a random count of cycles below `span`. Where the
    /// machine has no such timer, the tick takes its place.
    Interrupt {
        timer: usize,
        span: u16,
    },
    Tick,
    /// The end of an earlier job.
    Credit,
}

#[derive(Clone)]
pub struct Route {
    pub trigger: Trigger,
    pub cargo: usize,
    pub jobs: u8,
    /// The most jobs that are under way at once.
    pub window: u8,
    /// The seed of the random numbers that set its timer and decide which events launch a job.
    pub noise: u16,
    pub legs: Vec<Leg>,
}

#[derive(Clone)]
pub struct Leg {
    pub actor: usize,
    /// The channel that brings its jobs or credits. A leg that an emitter triggers has none.
    pub channel: Option<usize>,
    pub body: Body,
    /// The length of a deque of its own, through which it passes each result.
    pub shelf: Option<usize>,
}

fn collect_resources(steps: &[Step], found: &mut Vec<usize>) {
    for step in steps {
        match step {
            Step::Add { resource, .. } if !found.contains(resource) => found.push(*resource),
            Step::Repeat { steps, .. } | Step::IfOdd { steps, .. } => {
                collect_resources(steps, found)
            }
            _ => {}
        }
    }
}

impl Body {
    /// The resources that it calls directly.
    pub fn resources(&self) -> Vec<usize> {
        let mut found = Vec::new();
        collect_resources(&self.steps, &mut found);
        found
    }
}

impl Application {
    pub fn tasks(&self) -> Vec<usize> {
        (0..self.actors.len()).filter(|&actor| self.actors[actor] != Actor::Handler).collect()
    }

    /// The resource that defines the class of this one. Unless this is a twin, that is itself.
    pub fn original(&self, resource: usize) -> usize {
        match self.resources[resource] {
            Resource::Twin(original) => original,
            _ => resource,
        }
    }

    /// The resources that a resource calls directly.
    pub fn inner_resources(&self, resource: usize) -> Vec<usize> {
        match &self.resources[resource] {
            Resource::Ledger(body) => body.resources(),
            Resource::Twin(original) => self.inner_resources(*original),
            Resource::Relay(inner) => inner.clone(),
        }
    }

    /// The resources that no other uses. The report reads the rest through these, and so adds no
    /// lock to a resource that needs none.
    pub fn outermost_resources(&self) -> Vec<usize> {
        let all = 0..self.resources.len();
        let inner: Vec<usize> =
            all.clone().flat_map(|resource| self.inner_resources(resource)).collect();
        all.filter(|resource| !inner.contains(resource)).collect()
    }

    /// The route and the place in it of each leg that a channel feeds.
    pub fn legs_on(&self, channel: usize) -> Vec<(usize, usize)> {
        let mut found = Vec::new();
        for (number, route) in self.routes.iter().enumerate() {
            let places =
                (0..route.legs.len()).filter(|&place| route.legs[place].channel == Some(channel));
            found.extend(places.map(|place| (number, place)));
        }
        found
    }

    /// The actors that send to a channel after start-up.
    pub fn writers(&self, channel: usize) -> Vec<usize> {
        if let Purpose::Nudges { route } = self.channels[channel].purpose {
            return vec![self.routes[route].legs[0].actor];
        }
        let previous = |(route, place): (usize, usize)| {
            let legs = &self.routes[route].legs;
            legs[(place + legs.len() - 1) % legs.len()].actor
        };
        self.legs_on(channel).into_iter().map(previous).collect()
    }

    /// The most messages that a channel can ever hold.
    pub fn capacity(&self, channel: usize) -> u8 {
        if let Purpose::Nudges { .. } = self.channels[channel].purpose {
            return 1;
        }
        let mut routes: Vec<usize> =
            self.legs_on(channel).into_iter().map(|(route, _)| route).collect();
        routes.dedup();
        routes.into_iter().map(|route| self.routes[route].window).sum()
    }

    /// A lower number is more urgent, and a handler comes before every task.
    pub fn priority(&self, actor: usize) -> u8 {
        match self.actors[actor] {
            Actor::Handler => 0,
            Actor::Task { priority } => priority,
        }
    }
}
