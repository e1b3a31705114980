//! Priorities, timers, and how instances are connected.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Span, graph};
use terminac_hir::*;

use super::{Linter, walk};

pub fn check(linter: &mut Linter<'_>) {
    check_priorities(linter);
    for instance in linter.program.instances.values() {
        if let InstanceKind::Emitter(Emitter::Timer { period }) = instance.kind {
            check_period(linter, period);
        }
    }
    for connection in linter.program.connections() {
        check_system_event(linter, connection);
    }
    if linter.is_versioned() {
        check_writers(linter);
        check_cycles(linter);
        check_modules(linter);
    }
}

fn check_priorities(linter: &mut Linter<'_>) {
    let program = linter.program;
    let attributes = priority_attributes(linter);
    let last = if linter.is_versioned() { 253 } else { 254 };
    let mut owners: FxHashMap<u8, Span> = FxHashMap::default();
    for (id, Instance { origin, .. }) in program.instances.iter() {
        let Some(&Object { priority, class, .. }) = program.object(id) else { continue };
        if program.classes[class].kind != ClassKind::Task {
            continue;
        }
        let help = format!("give it a `#[priority(N)]` of its own, from 1 to {last}");
        let lint = match attributes.get(&origin.span) {
            None => {
                let message = format!("`{}` has no priority", linter.name(origin.name));
                Diagnostic::new(Code::PriorityMissing, origin.span, message)
            }
            Some(&span) if !(1..=last).contains(&priority) => {
                let message = format!("priority {priority} is kept for the system");
                Diagnostic::new(Code::PriorityReserved, span, message)
            }
            Some(&span) => {
                let Some(other) = owners.insert(priority, span) else { continue };
                let message = format!("another task also has priority {priority}");
                Diagnostic::new(Code::PriorityShared, span, message).related(other, "the other one")
            }
        };
        linter.report(lint.help(help));
    }
}

/// Maps the span of each item's name to that of the priority that it is given.
fn priority_attributes(linter: &Linter<'_>) -> FxHashMap<Span, Span> {
    let mut priorities = FxHashMap::default();
    for item in linter.modules.iter().flat_map(|module| module.tree.items) {
        for attribute in item.attributes {
            if let Some(argument) = attribute.argument
                && linter.name(attribute.name.symbol) == "priority"
            {
                priorities.entry(item.name.span).or_insert(argument.span);
            }
        }
    }
    priorities
}

fn check_period(linter: &mut Linter<'_>, period: ExprId) {
    let Some(microseconds) = microseconds(linter.program, period) else { return };
    let tick = u64::from(linter.program.tick.microseconds);
    let span = linter.program.exprs[period].span;
    if microseconds == 0 || !microseconds.is_multiple_of(tick) {
        let message = format!("a period of {microseconds} µs is not one or more whole ticks");
        let help = format!("use a multiple of {tick} µs, or set `microseconds-per-tick`");
        linter.report(Diagnostic::new(Code::PeriodOffTick, span, message).help(help));
    } else if !linter.target.is_hosted() && microseconds / tick > u32::MAX.into() {
        let message = format!("this period is more than {} ticks", u32::MAX);
        let help = "use a shorter period, and count its events";
        linter.report(Diagnostic::new(Code::PeriodOffTick, span, message).help(help));
    }
}

/// The length of a `TimeVal`, if it is a constant.
fn microseconds(program: &Program, mut time: ExprId) -> Option<u64> {
    while let ExprKind::Constant(constant) = program.exprs[time].kind {
        time = program.constants[constant].value;
    }
    let ExprKind::Struct(fields) = &program.exprs[time].kind else { return None };
    let mut total = 0;
    for &(field, value) in fields {
        // The seconds are the first field.
        let unit = if field == 0 { 1_000_000 } else { 1 };
        total += unit * program.exprs[value].constant?;
    }
    Some(total)
}

/// Checks a connection to `system_init` or `system_except`.
fn check_system_event(linter: &mut Linter<'_>, connection: Connection) {
    let program = linter.program;
    let Instance { origin, kind, .. } = &program.instances[connection.peer];
    let InstanceKind::Emitter(emitter @ (Emitter::Init | Emitter::Exception)) = *kind else {
        return;
    };
    if program.class_kind(connection.owner) == Some(ClassKind::Task) {
        let message = format!("a task takes `{}`", linter.name(origin.name));
        let lint = Diagnostic::new(Code::EventNeedsHandler, connection.span, message);
        linter.report(lint.help("connect it to a handler"));
    }
    if let FieldKind::Input { action: Some(action), .. } = connection.kind
        && emitter == Emitter::Exception
    {
        walk::each_stmt(&program.functions[action].body, &mut |stmt| {
            let deed = match stmt.kind {
                StmtKind::Reboot => "reboots",
                StmtKind::Diverge(_) => "calls a `noreturn` function",
                ref other if port_sent_to(program, other).is_some() => "sends a message",
                _ => return,
            };
            let message = format!("the action of `system_except` {deed}");
            let lint = Diagnostic::new(Code::ExceptionActionEscapes, stmt.span, message)
                .related(connection.span, "connected here");
            linter.report(lint.help("just return: the system reboots after this action"));
        });
    }
}

/// The number of the port, if this statement is a `send`.
fn port_sent_to(program: &Program, stmt: &StmtKind) -> Option<u32> {
    let StmtKind::Expr(call) = *stmt else { return None };
    let ExprKind::Call { callee, .. } = program.exprs[call].kind else { return None };
    let Callee::Port { field, operation: PortOperation::Send } = callee else { return None };
    Some(field)
}

fn check_writers(linter: &mut Linter<'_>) {
    let program = linter.program;
    let mut writers: FxHashMap<InstanceId, Connection> = FxHashMap::default();
    for connection in program.connections() {
        let is_test = program.class_kind(connection.owner) == Some(ClassKind::Test);
        if is_test || !matches!(connection.kind, FieldKind::Out(_)) {
            continue;
        }
        let first = *writers.entry(connection.peer).or_insert(connection);
        if first.owner != connection.owner {
            let channel = linter.name(program.instances[connection.peer].origin.name);
            let message = format!("`{channel}` has more than one writer");
            let lint = Diagnostic::new(Code::TwoWriters, connection.span, message)
                .related(first.span, "the first writer");
            linter.report(lint.help("give each writer a channel, and the reader a port for each"));
        }
    }
}

/// An action, as one instance runs it.
type Activation = (InstanceId, FunctionId);

/// Reports each `send` or `continue` that leads back to an action earlier in its chain.
fn check_cycles(linter: &mut Linter<'_>) {
    let program = linter.program;
    let mut receivers: FxHashMap<InstanceId, Activation> = FxHashMap::default();
    let mut activations: Vec<Activation> = Vec::new();
    for Connection { owner, kind, peer, .. } in program.connections() {
        if let FieldKind::Input { action: Some(action), sink, .. } = kind {
            receivers.insert(peer, (owner, action));
            if sink {
                activations.push((owner, action));
            }
        }
    }
    let roots = 0..activations.len();
    let mut numbers: FxHashMap<Activation, usize> = activations.iter().copied().zip(0..).collect();
    let mut edges: Vec<FxHashMap<usize, Span>> = Vec::new();
    while let Some(&activation) = activations.get(edges.len()) {
        let mut leaving = FxHashMap::default();
        for (next, span) in successors(program, activation, &receivers) {
            let number = *numbers.entry(next).or_insert_with(|| {
                activations.push(next);
                activations.len() - 1
            });
            leaving.insert(number, span);
        }
        edges.push(leaving);
    }
    let search = graph::search(edges.len(), roots, |number| edges[number].keys().copied());
    for (from, to) in search.back_edges {
        let (instance, action) = activations[to];
        let instance = linter.name(program.instances[instance].origin.name);
        let action = &program.functions[action].origin;
        let message = format!("this leads back to `{}` of `{instance}`", linter.name(action.name));
        let lint = Diagnostic::new(Code::MessageCycle, edges[from][&to], message)
            .related(action.span, "one event can reach this action twice");
        linter.report(lint.help("let a timer start the next round"));
    }
}

/// The actions that one leads to, each with the statement that does so.
fn successors(
    program: &Program,
    (instance, action): Activation,
    receivers: &FxHashMap<InstanceId, Activation>,
) -> Vec<(Activation, Span)> {
    let mut found = Vec::new();
    walk::each_stmt(&program.functions[action].body, &mut |stmt| {
        if let StmtKind::Continue(call) = stmt.kind
            && let ExprKind::Call { callee: Callee::Function(next), .. } = program.exprs[call].kind
        {
            found.push(((instance, next), stmt.span));
        }
        if let Some(port) = port_sent_to(program, &stmt.kind)
            && let Some(channel) = program.object(instance).and_then(|object| object.peer(port))
            && let Some(&receiver) = receivers.get(&channel)
        {
            found.push((receiver, stmt.span));
        }
    });
    found
}

/// Instances belong in the root module, and `extern` functions in the others.
fn check_modules(linter: &mut Linter<'_>) {
    let root = linter.modules.last().map(|module| module.id);
    for Instance { origin, .. } in linter.program.instances.values() {
        if origin.module.is_some() && origin.module != root {
            let message = "an instance is declared outside the root module";
            let lint = Diagnostic::new(Code::WrongModule, origin.span, message);
            linter.report(lint.help("move it to `app.fin`, or to the test's `test.fin`"));
        }
    }
    for Function { origin, kind, .. } in linter.program.functions.values() {
        if matches!(kind, FunctionKind::Extern { .. }) && origin.module == root {
            let message = "an `extern` function is declared in the root module";
            let lint = Diagnostic::new(Code::WrongModule, origin.span, message);
            linter.report(lint.help("move it to a module under `src/`, and import that"));
        }
    }
}
