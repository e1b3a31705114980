//! `terminac diagram`: an application's instances and their wiring.

use rustc_hash::FxHashSet;
use terminac_hir::{
    ClassKind, Connection, Emitter, FieldKind, InstanceId, InstanceKind, Lock, Program,
};

use crate::cli::{Diagram, DiagramFormat};
use crate::failure::{Failure, Result};
use crate::input::Intent;
use crate::output;

/// Graphviz's name for a shape, and Mermaid's brackets for it.
type Shape = (&'static str, &'static str, &'static str);

fn describe(program: &Program, id: InstanceId) -> (Shape, Vec<String>) {
    const STORE: Shape = ("cylinder", "[(", ")]");
    let instance = &program.instances[id];
    let (shape, kind) = match instance.kind {
        InstanceKind::Object(ref object) => match program.classes[object.class].kind {
            ClassKind::Task => (("box", "[", "]"), format!("task, priority {}", object.priority)),
            ClassKind::Handler => (("hexagon", "{{", "}}"), "handler".to_owned()),
            ClassKind::Resource => (
                STORE,
                if object.eeprom.is_some() { "resource in EEPROM" } else { "resource" }.to_owned(),
            ),
        },
        InstanceKind::Pool { block, len } => {
            (STORE, format!("pool of {len} {}", program.type_name(block)))
        }
        InstanceKind::Atomic { ty, .. } => (STORE, format!("atomic {}", program.type_name(ty))),
        InstanceKind::System { .. } => (STORE, "system".to_owned()),
        InstanceKind::Channel { message, len } => (
            ("parallelogram", "[/", "/]"),
            format!("queue of {len} {}", program.type_name(message)),
        ),
        InstanceKind::Emitter(emitter) => (
            ("ellipse", "([", "])"),
            if let Emitter::Timer { .. } = emitter { "timer" } else { "event" }.to_owned(),
        ),
    };
    let lock = match instance.lock {
        Lock::Ceiling(ceiling) if !matches!(instance.kind, InstanceKind::Pool { .. }) => {
            Some(format!("lock with ceiling {ceiling}"))
        }
        Lock::None => None,
        _ => Some("masks interrupts".to_owned()),
    };
    (shape, [program.name(instance.origin.name).to_owned(), kind].into_iter().chain(lock).collect())
}

pub fn diagram(options: &Diagram) -> Result {
    let input = super::load(&options.common, Intent::Compile, &[])?;
    let program = input.program().filter(|program| program.is_application());
    let program = program.ok_or(Failure::program(
        "this program declares no tasks or handlers, so there is nothing to draw",
    ))?;
    let is_dot = options.format == DiagramFormat::Dot;
    let node = |id: InstanceId| format!("_{}", program.name(program.instances[id].origin.name));
    let connected: FxHashSet<InstanceId> =
        program.connections().flat_map(|port| [port.owner, port.peer]).collect();
    let mut text = if is_dot { "digraph {\n    rankdir=LR\n" } else { "flowchart LR\n" }.to_owned();
    for (id, _) in program
        .instances
        .iter()
        .filter(|(id, instance)| instance.origin.module.is_some() || connected.contains(id))
    {
        let ((shape, open, close), lines) = describe(program, id);
        let escaped: Vec<String> =
            lines.iter().map(|line| line.replace('<', "#lt;").replace('>', "#gt;")).collect();
        text += &match is_dot {
            true => format!("    {} [shape={shape}, label=\"{}\"]\n", node(id), lines.join("\\n")),
            false => format!("    {}{open}\"{}\"{close}\n", node(id), escaped.join("<br>")),
        };
    }
    for Connection { owner, kind, peer, .. } in program.connections() {
        let (from, to) =
            if let FieldKind::Input { .. } = kind { (peer, owner) } else { (owner, peer) };
        let (arrow, style) = match (is_dot, matches!(kind, FieldKind::Access(_))) {
            (true, true) => ("->", " [style=dashed]"),
            (true, false) => ("->", ""),
            (false, true) => ("-.->", ""),
            (false, false) => ("-->", ""),
        };
        text += &format!("    {} {arrow} {}{style}\n", node(from), node(to));
    }
    output::print(text + if is_dot { "}\n" } else { "" })
}
