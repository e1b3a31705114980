//! The cheapest lock that keeps each resource's procedures apart.

use std::collections::BTreeSet;

use la_arena::ArenaMap;
use terminac_hir::*;

/// The users of one resource.
#[derive(Clone, Default)]
struct Users {
    /// The instances that call it. An `#[unprotected]` caller counts as those that call that one.
    direct: BTreeSet<InstanceId>,
    /// The tasks, handlers and tests that reach it by any chain of ports.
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
    let is_test = |id: &InstanceId| program.class_kind(*id) == Some(ClassKind::Test);
    let first_test = program.instances.iter().map(|(id, _)| id).find(is_test);
    // A port names an earlier instance, so going backwards meets every user before what it uses.
    for port in connections.iter().rev() {
        if !matches!(port.kind, FieldKind::Access(_)) {
            continue;
        }
        // The system reboots after this handler, so nothing that it interrupts ever goes on.
        if program.edition == Edition::Versioned && handles(program, port.owner, Emitter::Exception)
        {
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
        if is_test(&port.owner) {
            // One task runs the cases of all the test instances.
            entry.ultimate.extend(first_test);
        } else if !is_resource && !handles(program, port.owner, Emitter::Init) {
            // The handler of `system_init` has finished before anything else runs.
            entry.ultimate.insert(port.owner);
        }
    }
    users
}

/// Whether `user` is a handler that takes the events of `emitter`.
fn handles(program: &Program, user: InstanceId, emitter: Emitter) -> bool {
    let Some(object) = program.object(user) else { return false };
    let from_emitter = |value: &FieldValue| {
        let Binding::Port(peer) = value.binding else { return false };
        matches!(program.instances[peer].kind, InstanceKind::Emitter(found) if found == emitter)
    };
    program.classes[object.class].kind == ClassKind::Handler
        && object.fields.iter().any(from_emitter)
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
    // A test is less urgent than any task, so it never sets the ceiling.
    let is_task = |user: &&InstanceId| program.class_kind(**user) == Some(ClassKind::Task);
    let tasks = users.ultimate.iter().filter(is_task).filter_map(|&task| program.object(task));
    tasks.map(|task| task.priority).min().map_or(Lock::None, Lock::Ceiling)
}
