//! A box must be freed into the pool that it came from. Boxes are followed across the whole system,
//! through channels and parameters, until no place learns of a new pool.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::*;

/// Where a member got a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Parameter(usize),
    /// The field that is the allocator port.
    Allocator(u32),
}

/// The argument of a call that a box is moved into.
#[derive(Clone, Copy, Debug)]
pub struct Destination {
    pub callee: Callee,
    pub index: usize,
}

#[derive(Debug)]
pub struct Flow {
    pub sources: Vec<Source>,
    pub to: Destination,
    pub span: Span,
}

pub type BoxFlows = FxHashMap<FunctionId, Vec<Flow>>;

/// A place in the wired system that boxes pass through.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// A pool or a channel.
    Instance(InstanceId),
    Parameter(InstanceId, FunctionId, usize),
    /// A `free` into a pool, through the connection at the second span.
    Free(InstanceId, Span, Span),
}

pub fn check_origins(program: &Program, flows: &BoxFlows, diagnostics: &mut Diagnostics) {
    let edges = system_edges(program, flows);
    for (pool, instance) in program.instances.iter() {
        if !matches!(instance.kind, InstanceKind::Pool { .. }) {
            continue;
        }
        let mut seen = FxHashSet::default();
        let mut pending = vec![Node::Instance(pool)];
        while let Some(node) = pending.pop() {
            pending.extend(edges.get(&node).into_iter().flatten().copied().filter(|&next| seen.insert(next)));
            if let Node::Free(into, span, connection) = node
                && into != pool
            {
                let (from, into) =
                    (program.name(instance.origin.name), program.name(program.instances[into].origin.name));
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

fn system_edges(program: &Program, flows: &BoxFlows) -> FxHashMap<Node, Vec<Node>> {
    let mut edges: FxHashMap<Node, Vec<Node>> = FxHashMap::default();
    for connection in program.connections() {
        if let FieldKind::Input { action: Some(action), .. } = connection.kind {
            edges.entry(Node::Instance(connection.peer)).or_default().push(Node::Parameter(
                connection.owner,
                action,
                0,
            ));
        }
    }
    for (owner, object) in program.instances.iter().filter_map(|(id, _)| Some((id, program.object(id)?))) {
        for &member in &program.classes[object.class].members {
            for flow in flows.get(&member).into_iter().flatten() {
                let Some(to) = destination(program, owner, object, flow) else { continue };
                for source in &flow.sources {
                    let from = match *source {
                        Source::Parameter(index) => Some(Node::Parameter(owner, member, index)),
                        Source::Allocator(field) => object.peer(field).map(Node::Instance),
                    };
                    from.into_iter().for_each(|from| edges.entry(from).or_default().push(to));
                }
            }
        }
    }
    edges
}

fn destination(program: &Program, owner: InstanceId, object: &Object, flow: &Flow) -> Option<Node> {
    let Destination { callee, index } = flow.to;
    match callee {
        Callee::Function(action) => Some(Node::Parameter(owner, action, index)),
        Callee::Port { field, operation } => {
            let peer = object.peer(field)?;
            Some(match operation {
                PortOperation::Procedure(prototype) => {
                    let procedure = program
                        .member(program.object(peer)?.class, program.functions[prototype].origin.name)?;
                    Node::Parameter(peer, procedure, index)
                }
                PortOperation::Free => {
                    Node::Free(peer, flow.span, object.fields.iter().find(|value| value.field == field)?.span)
                }
                _ => Node::Instance(peer),
            })
        }
        Callee::Assert | Callee::AssertEq | Callee::Address | Callee::Machine(_) => None,
    }
}
