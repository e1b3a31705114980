//! A box must be freed into the pool that it came from. Boxes are followed across the whole system,
//! through channels, deques and parameters, until no place learns of a new pool.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// A place in the wired system that boxes pass through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    /// A pool, a channel, a deque or a test emitter.
    Instance(InstanceId),
    /// A parameter, by its number, of a member of an instance.
    Parameter(InstanceId, FunctionId, usize),
    /// A `free` into a pool, through the connection at the second span.
    Free(InstanceId, Span, Span),
    /// The far side of a port that leads nowhere. Nothing is followed through it.
    Unwired,
}

/// For each place, the places that its boxes can go to next.
pub type Routes = FxHashMap<Node, BTreeSet<Node>>;

/// Reports each `free` that a box of another pool can reach. `routes` has the moves that the
/// members make, and the delivery of messages is added here.
pub fn check_origins(program: &Program, mut routes: Routes, diagnostics: &mut Diagnostics) {
    routes.remove(&Node::Unwired);
    for connection in program.connections() {
        if let FieldKind::Input { action: Some(action), .. } = connection.kind {
            let receiver = Node::Parameter(connection.owner, action, 0);
            routes.entry(Node::Instance(connection.peer)).or_default().insert(receiver);
        }
    }
    for (pool, instance) in program.instances.iter() {
        if let InstanceKind::Pool { .. } | InstanceKind::TestPool { .. } = instance.kind {
            follow_boxes_of(program, pool, &routes, diagnostics);
        }
    }
}

fn follow_boxes_of(
    program: &Program,
    pool: InstanceId,
    routes: &Routes,
    diagnostics: &mut Diagnostics,
) {
    let mut seen = FxHashSet::default();
    let mut pending = vec![Node::Instance(pool)];
    while let Some(node) = pending.pop() {
        for &next in routes.get(&node).into_iter().flatten() {
            if seen.insert(next) {
                pending.push(next);
            }
        }
        if let Node::Free(other_pool, span, connection) = node
            && other_pool != pool
        {
            let origin = &program.instances[pool].origin;
            let from = program.name(origin.name);
            let into = program.name(program.instances[other_pool].origin.name);
            let message = format!("a box from `{from}` can be freed into `{into}` here");
            let error = Diagnostic::new(Code::WrongPool, span, message)
                .related(connection, format!("this port leads to `{into}`"))
                .related(origin.span, "the box comes from this pool");
            diagnostics.push(error.help("a box must go back to its own pool"));
        }
    }
}
