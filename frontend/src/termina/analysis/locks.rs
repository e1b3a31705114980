//! The cheapest lock that keeps each resource's procedures apart.

use std::collections::BTreeSet;

use la_arena::ArenaMap;
use terminac_hir::*;

#[derive(Clone, Default)]
struct Users {
    /// Those that call it, looking through resources that have no lock by request.
    direct: BTreeSet<InstanceId>,
    /// The tasks and handlers that reach it by any chain of ports.
    ultimate: BTreeSet<InstanceId>,
}

pub fn assign_locks(program: &mut Program) {
    let connections: Vec<Connection> = program.connections().collect();
    // A handler of `system_init` has finished before anything else runs.
    let runs_first = |user: InstanceId| {
        let from_init = |port: &Connection| {
            matches!(program.instances[port.peer].kind, InstanceKind::Emitter(Emitter::Init))
        };
        program.class_kind(user) == Some(ClassKind::Handler)
            && connections.iter().any(|port| port.owner == user && from_init(port))
    };
    // A port names an earlier instance, so going backwards meets every user before what it uses.
    let mut users: ArenaMap<InstanceId, Users> = ArenaMap::default();
    for port in connections.iter().rev().filter(|port| matches!(port.kind, FieldKind::Access(_))) {
        let inherited = users.get(port.owner).cloned().unwrap_or_default();
        let entry = users.entry(port.peer).or_default();
        if program.object(port.owner).is_some_and(|owner| owner.unprotected) {
            entry.direct.extend(inherited.direct);
        } else {
            entry.direct.insert(port.owner);
        }
        entry.ultimate.extend(inherited.ultimate);
        if program.class_kind(port.owner) != Some(ClassKind::Resource) && !runs_first(port.owner) {
            entry.ultimate.insert(port.owner);
        }
    }
    for (id, users) in users.iter() {
        let exempt = matches!(
            program.instances[id].kind,
            InstanceKind::Atomic { .. } | InstanceKind::Object(Object { unprotected: true, .. })
        );
        let priorities =
            users.ultimate.iter().filter_map(|&user| Some(program.object(user)?.priority));
        program.instances[id].lock = if exempt || users.direct.len() < 2 || users.ultimate.len() < 2
        {
            Lock::None
        } else if users
            .ultimate
            .iter()
            .any(|&user| program.class_kind(user) == Some(ClassKind::Handler))
        {
            Lock::MaskInterrupts
        } else {
            priorities.min().map_or(Lock::None, Lock::Ceiling)
        };
    }
}
