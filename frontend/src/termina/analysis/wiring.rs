//! Every emitter and channel has exactly one receiver, and nothing is declared in vain.

use la_arena::ArenaMap;
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// The kernel numbers tasks with a byte.
const MAX_TASKS: usize = 256;

#[derive(Default)]
struct Ends {
    receiver: Option<Span>,
    /// Something sends to it or accesses it.
    used: bool,
}

pub fn check_wiring(program: &Program, complete: bool, diagnostics: &mut Diagnostics) {
    let mut ends: ArenaMap<InstanceId, Ends> = ArenaMap::default();
    for Connection { kind, peer, span, .. } in program.connections() {
        let ends = ends.entry(peer).or_default();
        if !matches!(kind, FieldKind::Input { .. }) {
            ends.used = true;
        } else if let Some(first) = ends.receiver.replace(span) {
            let message = format!(
                "`{}` already has a receiver",
                program.name(program.instances[peer].origin.name)
            );
            let error = Diagnostic::new(Code::ConnectedTwice, span, message)
                .related(first, "the other receiver");
            diagnostics.push(
                error.help("an emitter or channel feeds exactly one port: declare a second one"),
            );
        }
    }
    let mut tasks =
        program.instances.iter().filter(|&(id, _)| program.class_kind(id) == Some(ClassKind::Task));
    if let Some((_, extra)) = tasks.nth(MAX_TASKS) {
        diagnostics.push(Diagnostic::new(
            Code::LimitExceeded,
            extra.origin.span,
            format!("a program has at most {MAX_TASKS} tasks"),
        ));
    }
    // A built-in instance that no setting asked for has no place in the source, and is optional.
    for (id, instance) in program
        .instances
        .iter()
        .filter(|(_, instance)| complete && instance.origin.span != Span::default())
    {
        let Ends { receiver, used } = *ends.entry(id).or_default();
        let is_resource = program.class_kind(id).is_none_or(|kind| kind == ClassKind::Resource);
        let (problem, port) = match instance.kind {
            InstanceKind::Emitter(Emitter::Exception) | InstanceKind::Atomic { .. } => continue,
            InstanceKind::Emitter(_) if receiver.is_none() => {
                ("nothing receives the events of", "a `sink` port with `<-`")
            }
            InstanceKind::Channel { .. } if !used => {
                ("nothing sends to", "an `out` port with `->`")
            }
            InstanceKind::Channel { .. } if receiver.is_none() => {
                ("nothing reads from", "an `in` port with `<-`")
            }
            InstanceKind::Emitter(_) => continue,
            _ if is_resource && !used => ("nothing uses", "an `access` port with `<->`"),
            _ => continue,
        };
        let message = format!("{problem} `{}`", program.name(instance.origin.name));
        diagnostics.push(
            Diagnostic::new(Code::Unconnected, instance.origin.span, message)
                .help(format!("connect it to {port}, or remove it")),
        );
    }
}
