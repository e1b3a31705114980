//! A box must be freed into the pool that it came from. Boxes are followed across the whole system,
//! through channels and parameters, until no place learns of a new pool.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// A place in the wired system that boxes pass through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    /// A pool or a channel.
    Instance(InstanceId),
    Parameter(InstanceId, FunctionId, usize),
    /// A `free` into a pool, through the connection at the second span.
    Free(InstanceId, Span, Span),
    /// The far side of a port that leads nowhere. Nothing is followed through it.
    Unwired,
}

/// For each place, the places that its boxes can go to next.
pub type Routes = FxHashMap<Node, BTreeSet<Node>>;

/// `routes` has the moves that the members make. This adds the delivery of messages.
pub fn check_origins(program: &Program, mut routes: Routes, diagnostics: &mut Diagnostics) {
    routes.remove(&Node::Unwired);
    for connection in program.connections() {
        if let FieldKind::Input { action: Some(action), .. } = connection.kind {
            let receiver = Node::Parameter(connection.owner, action, 0);
            routes.entry(Node::Instance(connection.peer)).or_default().insert(receiver);
        }
    }
    for (pool, instance) in program.instances.iter() {
        if !matches!(instance.kind, InstanceKind::Pool { .. }) {
            continue;
        }
        let mut seen = FxHashSet::default();
        let mut pending = vec![Node::Instance(pool)];
        while let Some(node) = pending.pop() {
            pending.extend(
                routes.get(&node).into_iter().flatten().copied().filter(|&next| seen.insert(next)),
            );
            if let Node::Free(into, span, connection) = node
                && into != pool
            {
                let (from, into) = (
                    program.name(instance.origin.name),
                    program.name(program.instances[into].origin.name),
                );
                let error = Diagnostic::new(
                    Code::WrongPool,
                    span,
                    format!("a box from `{from}` can be freed into `{into}` here"),
                )
                .related(connection, format!("this port leads to `{into}`"))
                .related(instance.origin.span, "the box comes from this pool");
                diagnostics.push(error.help("a box must go back to its own pool"));
            }
        }
    }
}
