//! The text of the tasks and handlers that launch jobs and pass them on.

use super::class::Class;
use super::{bodies, marks, resources, shelves};
use crate::application::*;
use crate::machines::Timer;

/// A task does not stop its timer at once, so it needs a period in which more than the interrupt
/// can run.
const SHORTEST_PERIOD_FOR_A_TASK: u16 = 1500;
const SHORTEST_PERIOD: u16 = 40;
/// One period in 16 is longer by this many cycles, so that even slow handlers leave time for every
/// task.
const PAUSE: u16 = 12000;

struct Writer<'a> {
    application: &'a Application,
    timers: &'a [Timer],
    class: Class,
}

/// The hardware timer that triggers a route on this machine, and the span of its periods.
pub fn hardware_timer<'a>(route: &Route, timers: &'a [Timer]) -> Option<(&'a Timer, u16)> {
    let Trigger::Interrupt { timer, span } = route.trigger else { return None };
    Some((timers.get(timer)?, span))
}

pub fn actor(application: &Application, timers: &[Timer], number: usize) -> String {
    let mut writer = Writer { application, timers, class: Class::with_actions(application) };
    for (at, route) in application.routes.iter().enumerate() {
        for place in (0..route.legs.len()).filter(|&place| route.legs[place].actor == number) {
            match (place, route.legs[place].channel) {
                (0, None) => writer.launch_on_event(at),
                (0, Some(credits)) => writer.launch_on_credit(at, credits),
                _ => writer.pass_on(at, place),
            }
        }
    }
    for (at, channel) in application.channels.iter().enumerate() {
        if channel.reader == number {
            writer.receive(at);
        }
    }
    let (kind, attribute) = match application.actors[number] {
        Actor::Handler => ("handler", String::new()),
        Actor::Task { priority } => ("task", format!("#[priority({priority})]\n")),
    };
    writer.class.definition(&format!("{kind} class CActor{number}"))
        + &writer.class.instance(&format!("{attribute}{kind} actor{number} : CActor{number}"))
}

/// The number by which a message says which leg it is for.
fn leg_number(route: usize, place: usize) -> usize {
    10 * route + place
}

fn leg_name(route: usize, place: usize) -> String {
    format!("leg{}", leg_number(route, place))
}

impl Writer<'_> {
    fn send(&mut self, channel: usize, message: &str) -> String {
        let ty = resources::message_type(self.application, channel);
        let port = self.class.output(&format!("channel{channel}"), &ty);
        marks::before_send(self.application, &mut self.class, channel)
            + &format!("{port}.send({message});\n")
    }

    /// Wires a channel to the action of its leg, or to one that chooses among several.
    fn receive(&mut self, channel: usize) {
        let legs = self.application.legs_on(channel);
        let ty = resources::message_type(self.application, channel);
        let mut action = format!("receive{channel}");
        match legs[..] {
            [] => self.answer_nudge(channel, &action),
            [(route, place)] => action = leg_name(route, place),
            [ref others @ .., (route, place)] => {
                let mut choice = String::new();
                for &(route, place) in others {
                    let number = leg_number(route, place);
                    let name = leg_name(route, place);
                    choice += &format!(
                        "if job.leg == {number} {{\ncontinue self->{name}(job);\n}} else "
                    );
                }
                let heading = self.class.action_heading(&action, &format!("job : {ty}"));
                let last = leg_name(route, place);
                self.class.members +=
                    &format!("{heading} {{\n{choice}{{\ncontinue self->{last}(job);\n}}\n}}\n");
            }
        }
        self.class.input("in", &format!("channel{channel}"), &ty, &action);
    }

    /// Probes some of the resources that an actor uses anyway, so that no lock changes.
    fn probes(&mut self, actor: usize) -> String {
        let legs = self.application.routes.iter().flat_map(|route| &route.legs);
        let mut used: Vec<usize> =
            legs.filter(|leg| leg.actor == actor).flat_map(|leg| leg.body.resources()).collect();
        used.sort();
        used.dedup();
        used.truncate(3);
        resources::probes(&mut self.class, &used)
    }

    fn answer_nudge(&mut self, channel: usize, action: &str) {
        let probes = self.probes(self.application.channels[channel].reader);
        let statements = marks::around(self.application, &mut self.class, channel, &probes);
        self.class.action(action, "_nudge : u8", &statements);
    }

    /// Computes `result` from the value of a job and the leg's last result.
    fn work(&mut self, route: usize, place: usize, value: &str) -> String {
        let history = self.class.data(&format!("history{}", leg_number(route, place)), "u32");
        let leg = &self.application.routes[route].legs[place];
        let mut statements = bodies::statements(self.application, &leg.body, &mut self.class);
        if leg.shelf.is_some() {
            statements += &shelves::pass_result(&mut self.class, route, place);
        }
        format!("let input : u32 = {history} * 31 + {value};\n{statements}{history} = result;\n")
    }

    /// Sends `result` to the leg at `place`. A box is already there, as `job`. The last byte of the
    /// message holds a part of the value, so that a short copy shows.
    fn forward(&mut self, route: usize, place: usize) -> String {
        let Route { cargo, ref legs, .. } = self.application.routes[route];
        let channel = legs[place].channel.expect("only a first leg lacks a channel");
        let leg = leg_number(route, place);
        let head = "result & 0xFFFFFF00";
        match self.application.cargoes[cargo] {
            Cargo::Word => self.send(channel, "result"),
            Cargo::Record { tail } => {
                let fields = format!("leg = {leg}, head = {head}, tail = [result as u8; {tail}]");
                if self.application.is_terse {
                    return self.send(channel, &format!("{{ {fields} }}"));
                }
                format!("let next : Job{cargo} = {{ {fields} }};\n{}", self.send(channel, "next"))
            }
            Cargo::Boxed { tail, .. } => format!(
                "job.leg = {leg};\njob.head = {head};\njob.tail[{}] = result as u8;\n{}",
                tail - 1,
                self.send(channel, "job")
            ),
        }
    }

    fn pass_on(&mut self, route: usize, place: usize) {
        let Route { cargo, ref legs, .. } = self.application.routes[route];
        let channel = legs[place].channel.expect("only a first leg lacks a channel");
        let value = match self.application.cargoes[cargo] {
            Cargo::Word => "job".to_owned(),
            Cargo::Record { tail } | Cargo::Boxed { tail, .. } => {
                format!("(job.head | (job.tail[{}] as u32))", tail - 1)
            }
        };
        let work = self.work(route, place, &value);
        let work = marks::around(self.application, &mut self.class, channel, &work);
        let onward = if place + 1 < legs.len() {
            self.forward(route, place + 1)
        } else {
            self.finish(route)
        };
        let parameter = format!("job : {}", resources::message_type(self.application, channel));
        self.class.action(&leg_name(route, place), &parameter, &(work + &onward));
    }

    /// Ends a job, which makes room for another. The result of the last goes to the reporter.
    fn finish(&mut self, route: usize) -> String {
        let Route { cargo, jobs, ref legs, .. } = self.application.routes[route];
        let count = self.class.data(&format!("count{route}"), "u8");
        let mut text = format!("{count} = {count} + 1;\n");
        if let Cargo::Boxed { .. } = self.application.cargoes[cargo] {
            text += &resources::free(self.application, &mut self.class, cargo, "job");
        }
        text += &format!("let outcome : Outcome = {{ route = {route}, value = result }};\n");
        if let Some(credits) = legs[0].channel {
            text += &self.send(credits, "0");
        } else {
            let finished = self.class.atomic(&format!("finished{route}"), "u8");
            text += &format!("{finished}.store({count});\n");
        }
        let outcomes = self.class.output("outcomes", "Outcome");
        text + &format!("if {count} == {jobs} {{ {outcomes}.send(outcome); }}")
    }

    /// The statements that launch the next job. `before_send` runs after its work.
    fn launch(&mut self, route: usize, before_send: &str) -> String {
        let launched = self.class.data(&format!("launched{route}"), "u8");
        let work = self.work(route, 0, &format!("({launched} as u32)"));
        format!("{work}{launched} = {launched} + 1;\n{before_send}{}", self.forward(route, 1))
    }

    fn launch_on_credit(&mut self, route: usize, credits: usize) {
        let jobs = self.application.routes[route].jobs;
        let launch = self.launch(route, "");
        let marks = marks::around(self.application, &mut self.class, credits, "");
        let statements = format!("{marks}if self->launched{route} < {jobs} {{\n{launch}}}");
        self.class.action(&leg_name(route, 0), "_credit : u8", &statements);
    }

    /// Wires a route to its emitter. Returns the type of the event, and the statements with which
    /// the action stops the timer and starts it again.
    fn emitter(&mut self, number: usize) -> (&'static str, String, String) {
        let route = &self.application.routes[number];
        let action = leg_name(number, 0);
        let Some((timer, span)) = hardware_timer(route, self.timers) else {
            self.class.input("sink", &format!("tick{number}"), "TimeVal", &action);
            return ("TimeVal", String::new(), String::new());
        };
        self.class.input("sink", timer.emitter, "u32", &action);
        let in_handler = self.application.actors[route.legs[0].actor] == Actor::Handler;
        let shortest = if in_handler { SHORTEST_PERIOD } else { SHORTEST_PERIOD_FOR_A_TASK };
        let restart = format!(
            "var period : u16 = {shortest} + noise % {span};
            if noise >= 0x7000 && noise < 0x8000 {{ period = period + {PAUSE}; }}
            {}",
            timer.start(&mut self.class, "period")
        );
        ("u32", timer.stop(&mut self.class), restart)
    }

    /// Wakes the task that a route nudges, if it has one, on every other event.
    fn nudge(&mut self, route: usize) -> String {
        let is_own = |channel: &Channel| channel.purpose == Purpose::Nudges { route };
        let Some(channel) = self.application.channels.iter().position(is_own) else {
            return String::new();
        };
        let send = self.send(channel, "0");
        let send_if_idle = marks::if_idle(self.application, &mut self.class, channel, &send);
        format!("if noise >= 0x8000 {{\n{send_if_idle}}}\n")
    }

    /// Most events launch nothing. They still use the resources and the pool, and switch tasks.
    fn launch_on_event(&mut self, number: usize) {
        let route = &self.application.routes[number];
        let Route { cargo, jobs, window, .. } = *route;
        let (event, mut text, restart) = self.emitter(number);
        if self.application.actors[route.legs[0].actor] == Actor::Handler {
            text += &marks::in_handler(&mut self.class);
        }
        text += &self.probes(route.legs[0].actor);
        let launch = self.launch(number, &restart);
        let idle = restart + &self.nudge(number);
        let noise =
            self.class.field(&format!("noise{number}"), "u16", &format!("= {}", route.noise));
        let finished = self.class.atomic(&format!("finished{number}"), "u8");
        // Interrupts come far more often than ticks, so only one in eight may launch a job.
        let below = if hardware_timer(route, self.timers).is_some() { 0x2000 } else { 0xE000 };
        text += &format!(
            "let noise : u16 = {noise} * 25173 + 13849;
            {noise} = noise;
            var finished : u8 = 0;
            {finished}.load(&mut finished);
            let launched : u8 = self->launched{number};
            let is_due : bool = noise < {below} && launched < {jobs} \
                && launched - finished < {window};\n"
        );
        if let Cargo::Boxed { .. } = self.application.cargoes[cargo] {
            let free = resources::free(self.application, &mut self.class, cargo, "job");
            text += &resources::alloc(self.application, &mut self.class, cargo, "slot");
            text += &format!(
                "match slot {{
                    case Some(job) => {{
                        if is_due {{\n{launch}}} else {{\njob.head = 0;\n{free}{idle}}}
                    }}
                    case None => {{\n{idle}}}
                }}"
            );
        } else {
            text += &format!("if is_due {{\n{launch}}} else {{\n{idle}}}");
        }
        self.class.action(&leg_name(number, 0), &format!("_event : {event}"), &text);
    }
}
