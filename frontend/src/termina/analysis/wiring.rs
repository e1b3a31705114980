//! Every emitter and channel has exactly one receiver, and nothing is declared in vain.

use la_arena::ArenaMap;
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// The kernel numbers tasks with a byte.
const MAX_TASKS: usize = 256;

/// The ports that are connected to one instance.
#[derive(Clone, Copy, Default)]
struct Ends {
    /// The connection of the port that takes its messages or events.
    receiver: Option<Span>,
    /// Whether something sends to it or accesses it.
    used: bool,
}

pub fn check_wiring(program: &Program, complete: bool, diagnostics: &mut Diagnostics) {
    let ends = find_ends(program, diagnostics);
    check_task_count(program, diagnostics);
    if !complete {
        return;
    }
    for (id, instance) in program.instances.iter() {
        // A built-in instance that no setting asked for has no span, and is optional.
        if instance.origin.span == Span::default() {
            continue;
        }
        let ends = ends.get(id).copied().unwrap_or_default();
        if let Some((problem, port)) = missing_end(program, id, ends) {
            let message = format!("{problem} `{}`", program.name(instance.origin.name));
            let error = Diagnostic::new(Code::Unconnected, instance.origin.span, message);
            diagnostics.push(error.help(format!("connect it to {port}, or remove it")));
        }
    }
}

/// Finds what is connected to each instance, and reports any second receiver.
fn find_ends(program: &Program, diagnostics: &mut Diagnostics) -> ArenaMap<InstanceId, Ends> {
    let mut all: ArenaMap<InstanceId, Ends> = ArenaMap::default();
    for Connection { kind, peer, span, .. } in program.connections() {
        let ends = all.entry(peer).or_default();
        if !matches!(kind, FieldKind::Input { .. }) {
            ends.used = true;
        } else if let Some(first) = ends.receiver.replace(span) {
            let name = program.name(program.instances[peer].origin.name);
            let message = format!("`{name}` already has a receiver");
            let error = Diagnostic::new(Code::ConnectedTwice, span, message)
                .related(first, "the other receiver")
                .help("an emitter or channel feeds exactly one port: declare a second one");
            diagnostics.push(error);
        }
    }
    all
}

fn check_task_count(program: &Program, diagnostics: &mut Diagnostics) {
    let is_task = |id: InstanceId| program.class_kind(id) == Some(ClassKind::Task);
    let mut tasks = program.instances.iter().filter(|&(id, _)| is_task(id));
    if let Some((_, extra)) = tasks.nth(MAX_TASKS) {
        let message = format!("a program has at most {MAX_TASKS} tasks");
        diagnostics.push(Diagnostic::new(Code::LimitExceeded, extra.origin.span, message));
    }
}

/// The words for a connection that an instance lacks, and for the port that would make it.
fn missing_end(program: &Program, id: InstanceId, ends: Ends) -> Option<(&str, &str)> {
    let needs_access = match program.instances[id].kind {
        InstanceKind::Emitter(Emitter::Exception) | InstanceKind::Atomic { .. } => false,
        InstanceKind::Emitter(_) if ends.receiver.is_none() => {
            return Some(("nothing receives the events of", "a `sink` port with `<-`"));
        }
        InstanceKind::Channel { .. } if !ends.used => {
            return Some(("nothing sends to", "an `out` port with `->`"));
        }
        InstanceKind::Channel { .. } if ends.receiver.is_none() => {
            return Some(("nothing reads from", "an `in` port with `<-`"));
        }
        InstanceKind::Emitter(_) | InstanceKind::Channel { .. } => false,
        InstanceKind::Pool { .. } | InstanceKind::System { .. } => true,
        InstanceKind::Object(_) => program.class_kind(id) == Some(ClassKind::Resource),
        _ => todo!(),
    };
    if needs_access && !ends.used {
        return Some(("nothing uses", "an `access` port with `<->`"));
    }
    None
}
