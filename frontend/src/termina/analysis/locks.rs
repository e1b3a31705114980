//! The cheapest lock that keeps each resource's procedures apart.

use std::collections::BTreeSet;

use la_arena::ArenaMap;
use terminac_hir::*;

/// The users of one resource.
#[derive(Clone, Default)]
struct Users {
    /// The instances that call it. An `#[unprotected]` caller counts as those that call that one.
    direct: BTreeSet<InstanceId>,
    /// The tasks and handlers that reach it by any chain of ports.
    ultimate: BTreeSet<InstanceId>,
}

pub fn assign_locks(program: &mut Program) {
    for (resource, users) in find_users(program).iter() {
        program.instances[resource].lock = choose_lock(program, resource, users);
    }
}

fn find_users(program: &Program) -> ArenaMap<InstanceId, Users> {
    let connections: Vec<Connection> = program.connections().collect();
    let mut users: ArenaMap<InstanceId, Users> = ArenaMap::default();
    // A port names an earlier instance, so going backwards meets every user before what it uses.
    for port in connections.iter().rev() {
        if !matches!(port.kind, FieldKind::Access(_)) {
            continue;
        }
        let inherited = users.get(port.owner).cloned().unwrap_or_default();
        let entry = users.entry(port.peer).or_default();
        if program.object(port.owner).is_some_and(|owner| owner.unprotected) {
            entry.direct.extend(inherited.direct);
        } else {
            entry.direct.insert(port.owner);
        }
        entry.ultimate.extend(inherited.ultimate);
        let is_resource = program.class_kind(port.owner) == Some(ClassKind::Resource);
        if !is_resource && !runs_first(program, port.owner, &connections) {
            entry.ultimate.insert(port.owner);
        }
    }
    users
}

/// Whether this is a handler of `system_init`, which has finished before anything else runs.
fn runs_first(program: &Program, user: InstanceId, connections: &[Connection]) -> bool {
    let from_init = |port: &Connection| {
        matches!(program.instances[port.peer].kind, InstanceKind::Emitter(Emitter::Init))
    };
    program.class_kind(user) == Some(ClassKind::Handler)
        && connections.iter().any(|port| port.owner == user && from_init(port))
}

fn choose_lock(program: &Program, resource: InstanceId, users: &Users) -> Lock {
    let exempt = matches!(
        program.instances[resource].kind,
        InstanceKind::Atomic { .. } | InstanceKind::Object(Object { unprotected: true, .. })
    );
    if exempt || users.direct.len() < 2 || users.ultimate.len() < 2 {
        return Lock::None;
    }
    if users.ultimate.iter().any(|&user| program.class_kind(user) == Some(ClassKind::Handler)) {
        return Lock::MaskInterrupts;
    }
    let priorities = users.ultimate.iter().filter_map(|&user| Some(program.object(user)?.priority));
    priorities.min().map_or(Lock::None, Lock::Ceiling)
}
