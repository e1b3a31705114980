//! `terminac diagram`: an application's instances and their wiring.

use rustc_hash::FxHashSet;
use terminac_hir::{
    ClassKind, Connection, Emitter, FieldKind, InstanceId, InstanceKind, Lock, Program,
};

use crate::cli::{Diagram, DiagramFormat};
use crate::failure::{Failure, Result};
use crate::input::Intent;
use crate::output;

#[derive(Clone, Copy)]
struct Shape {
    /// Graphviz names a shape.
    name: &'static str,
    /// Mermaid draws it from the brackets round the label.
    brackets: [&'static str; 2],
}

const TASK: Shape = Shape { name: "box", brackets: ["[", "]"] };
const HANDLER: Shape = Shape { name: "hexagon", brackets: ["{{", "}}"] };
const STORE: Shape = Shape { name: "cylinder", brackets: ["[(", ")]"] };
const QUEUE: Shape = Shape { name: "parallelogram", brackets: ["[/", "/]"] };
const EMITTER: Shape = Shape { name: "ellipse", brackets: ["([", "])"] };

struct Node {
    key: String,
    shape: Shape,
    lines: Vec<String>,
}

struct Arrow {
    from: String,
    to: String,
    /// An access port is drawn dashed, and the path of a message solid.
    is_access: bool,
}

pub fn diagram(options: &Diagram) -> Result {
    let input = super::load(&options.common, Intent::Compile, &[])?;
    let Some(program) = input.program().filter(|program| program.is_application()) else {
        return Err(Failure::program(
            "this program declares no tasks or handlers, so there is nothing to draw",
        ));
    };
    let draw = match options.format {
        DiagramFormat::Dot => graphviz,
        DiagramFormat::Mermaid => mermaid,
    };
    output::print(draw(&nodes(program), &arrows(program)))
}

/// The underscore keeps an instance's name apart from the keywords of both formats.
fn key(program: &Program, id: InstanceId) -> String {
    format!("_{}", program.name(program.instances[id].origin.name))
}

/// A built-in instance is drawn only if something is connected to it.
fn nodes(program: &Program) -> Vec<Node> {
    let connected: FxHashSet<InstanceId> =
        program.connections().flat_map(|port| [port.owner, port.peer]).collect();
    let mut nodes = Vec::new();
    for (id, instance) in program.instances.iter() {
        if instance.origin.module.is_none() && !connected.contains(&id) {
            continue;
        }
        let (shape, kind) = describe(program, &instance.kind);
        let mut lines = vec![program.name(instance.origin.name).to_owned(), kind];
        match instance.lock {
            Lock::None => {}
            Lock::Ceiling(ceiling) if !matches!(instance.kind, InstanceKind::Pool { .. }) => {
                lines.push(format!("lock with ceiling {ceiling}"));
            }
            _ => lines.push("masks interrupts".to_owned()),
        }
        nodes.push(Node { key: key(program, id), shape, lines });
    }
    nodes
}

fn describe(program: &Program, kind: &InstanceKind) -> (Shape, String) {
    let name = |ty| program.type_name(ty);
    match *kind {
        InstanceKind::Object(ref object) => match program.classes[object.class].kind {
            ClassKind::Task => (TASK, format!("task, priority {}", object.priority)),
            ClassKind::Handler => (HANDLER, "handler".to_owned()),
            ClassKind::Resource if object.eeprom.is_some() => {
                (STORE, "resource in EEPROM".to_owned())
            }
            ClassKind::Resource => (STORE, "resource".to_owned()),
            ClassKind::Test => (TASK, "test".to_owned()),
        },
        InstanceKind::Pool { block, len } => (STORE, format!("pool of {len} {}", name(block))),
        InstanceKind::Atomic { ty, .. } => (STORE, format!("atomic {}", name(ty))),
        InstanceKind::System { .. } => (STORE, "system".to_owned()),
        InstanceKind::Channel { message, len } => {
            (QUEUE, format!("queue of {len} {}", name(message)))
        }
        InstanceKind::Emitter(Emitter::Timer { .. }) => (EMITTER, "timer".to_owned()),
        InstanceKind::Emitter(Emitter::Test { message }) => {
            (EMITTER, format!("test emitter of {}", name(message)))
        }
        InstanceKind::Emitter(_) => (EMITTER, "event".to_owned()),
        InstanceKind::Deque { block, len } => (STORE, format!("deque of {len} {}", name(block))),
        InstanceKind::TestPool { block, len } => {
            (STORE, format!("test pool of {len} {}", name(block)))
        }
        InstanceKind::TestChannel { message, len } => {
            (QUEUE, format!("test queue of {len} {}", name(message)))
        }
        InstanceKind::TestHarness(_) => (STORE, "test harness".to_owned()),
    }
}

fn arrows(program: &Program) -> Vec<Arrow> {
    let arrow = |Connection { owner, kind, peer, .. }| {
        let is_input = matches!(kind, FieldKind::Input { .. });
        let (from, to) = if is_input { (peer, owner) } else { (owner, peer) };
        let is_access = matches!(kind, FieldKind::Access(_));
        Arrow { from: key(program, from), to: key(program, to), is_access }
    };
    program.connections().map(arrow).collect()
}

fn graphviz(nodes: &[Node], arrows: &[Arrow]) -> String {
    let mut text = "digraph {\n    rankdir=LR\n".to_owned();
    for Node { key, shape, lines } in nodes {
        text += &format!("    {key} [shape={}, label=\"{}\"]\n", shape.name, lines.join("\\n"));
    }
    for Arrow { from, to, is_access } in arrows {
        let style = if *is_access { " [style=dashed]" } else { "" };
        text += &format!("    {from} -> {to}{style}\n");
    }
    text + "}\n"
}

fn mermaid(nodes: &[Node], arrows: &[Arrow]) -> String {
    let mut text = "flowchart LR\n".to_owned();
    for Node { key, shape, lines } in nodes {
        let [open, close] = shape.brackets;
        let escaped: Vec<String> =
            lines.iter().map(|line| line.replace('<', "#lt;").replace('>', "#gt;")).collect();
        text += &format!("    {key}{open}\"{}\"{close}\n", escaped.join("<br>"));
    }
    for Arrow { from, to, is_access } in arrows {
        let arrow = if *is_access { "-.->" } else { "-->" };
        text += &format!("    {from} {arrow} {to}\n");
    }
    text
}
