//! Every emitter and channel has exactly one receiver, every deque has exactly one port, and
//! nothing is declared in vain.

use la_arena::ArenaMap;
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// The kernel numbers tasks with a byte.
const MAX_TASKS: usize = 256;

/// The ports that are connected to one instance.
#[derive(Clone, Copy, Default)]
struct Ends {
    /// The connection of the port that takes its messages, events or boxes.
    receiver: Option<Span>,
    /// Whether something sends to it or accesses it, other than to drive it in a test.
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
        let (noun, help) = match kind {
            FieldKind::Input { .. } => {
                ("receiver", "an emitter or channel feeds exactly one port: declare a second one")
            }
            FieldKind::Access(Service::Deque(_)) => {
                ("port", "a deque belongs to one instance: share it through a resource")
            }
            FieldKind::Access(Service::Test(_)) => continue,
            _ => {
                ends.used = true;
                continue;
            }
        };
        if let Some(first) = ends.receiver.replace(span) {
            let name = program.name(program.instances[peer].origin.name);
            let message = format!("`{name}` already has a {noun}");
            let error = Diagnostic::new(Code::ConnectedTwice, span, message);
            diagnostics.push(error.related(first, format!("the other {noun}")).help(help));
        }
    }
    all
}

fn check_task_count(program: &Program, diagnostics: &mut Diagnostics) {
    let is_task = |id: InstanceId| program.class_kind(id) == Some(ClassKind::Task);
    let mut tasks = program.instances.iter().filter(|&(id, _)| is_task(id));
    // The cases of a unit test run in a task of their own.
    let is_test = |id: InstanceId| program.class_kind(id) == Some(ClassKind::Test);
    let most = MAX_TASKS - usize::from(program.instances.iter().any(|(id, _)| is_test(id)));
    if let Some((_, extra)) = tasks.nth(most) {
        let message = format!("a program has at most {most} tasks");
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
        InstanceKind::Channel { .. } | InstanceKind::TestChannel { .. } if !ends.used => {
            return Some(("nothing sends to", "an `out` port with `->`"));
        }
        InstanceKind::Channel { .. } if ends.receiver.is_none() => {
            return Some(("nothing reads from", "an `in` port with `<-`"));
        }
        InstanceKind::Emitter(_) | InstanceKind::Channel { .. } => false,
        InstanceKind::Pool { .. } | InstanceKind::System { .. } => true,
        InstanceKind::Object(_) => program.class_kind(id) == Some(ClassKind::Resource),
        InstanceKind::Deque { .. } => ends.receiver.is_none(),
        InstanceKind::TestPool { .. } if !ends.used => {
            return Some(("nothing allocates from", "an `access Allocator<T>` port with `<->`"));
        }
        InstanceKind::TestPool { .. } | InstanceKind::TestChannel { .. } => false,
        InstanceKind::TestHarness(_) => false,
    };
    if needs_access && !ends.used {
        return Some(("nothing uses", "an `access` port with `<->`"));
    }
    None
}
