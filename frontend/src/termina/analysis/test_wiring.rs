//! The two kinds of test program.
//!
//! A unit test has `test` instances, and nothing happens in it unless one of them makes it happen.
//! A concurrent test has none, and runs as an application does.

use rustc_hash::FxHashSet;
use terminac_base::{Code, Diagnostic, Diagnostics};
use terminac_hir::*;

pub fn check_test_wiring(program: &Program, diagnostics: &mut Diagnostics) {
    let is_test = |id: InstanceId| program.class_kind(id) == Some(ClassKind::Test);
    let test = program.instances.iter().find(|&(id, _)| is_test(id)).map(|(_, test)| test);
    let mut reached = FxHashSet::default();
    for port in program.connections() {
        if is_test(port.owner) && matches!(port.kind, FieldKind::Access(Service::Test(_))) {
            reached.insert(port.peer);
        }
        if let Some(error) = misplaced_connection(program, &port, test) {
            diagnostics.push(error);
        }
    }
    for (id, instance) in program.instances.iter() {
        let Some(access) = access_type(&instance.kind) else { continue };
        if reached.contains(&id) {
            continue;
        }
        let name = program.name(instance.origin.name);
        let (message, help) = match test {
            Some(_) => (
                format!("no `test` instance reaches `{name}`"),
                format!("connect it with `<->` to an `access {access}` port of a test class"),
            ),
            None => (
                format!("`{name}` needs a `test` instance, and this program has none"),
                "add one, or use an ordinary emitter, channel or pool".to_owned(),
            ),
        };
        let error = Diagnostic::new(Code::BadTestWiring, instance.origin.span, message);
        diagnostics.push(error.help(help));
    }
}

/// The type of the port by which a test drives a component.
fn access_type(kind: &InstanceKind) -> Option<&'static str> {
    match kind {
        InstanceKind::Emitter(Emitter::Test { .. }) => Some("TestEmitterAccess<T>"),
        InstanceKind::TestChannel { .. } => Some("TestChannelAccess<T>"),
        InstanceKind::TestPool { .. } => Some("TestPoolAccess"),
        _ => None,
    }
}

/// Reports a connection to something that only the other kind of test can have. `test` is the
/// first `test` instance.
fn misplaced_connection(
    program: &Program,
    port: &Connection,
    test: Option<&Instance>,
) -> Option<Diagnostic> {
    let peer = &program.instances[port.peer];
    let name = program.name(peer.origin.name);
    let Some(test) = test else {
        let InstanceKind::TestHarness(TestService::Clock) = peer.kind else { return None };
        let message = format!("`{name}` needs a `test` instance, and this program has none");
        let error = Diagnostic::new(Code::BadTestWiring, port.span, message);
        return Some(error.help("in a concurrent test, time passes by itself"));
    };
    let help = match peer.kind {
        InstanceKind::Emitter(Emitter::Test { .. }) => return None,
        InstanceKind::Emitter(_) => "use a `TestEmitter<T>`, and `fire` it from a case",
        InstanceKind::TestHarness(TestService::Scenario) => "it ends after its last case",
        _ => return None,
    };
    let message = format!("a unit test cannot use `{name}`");
    let error = Diagnostic::new(Code::BadTestWiring, port.span, message);
    Some(error.related(test.origin.span, "this makes the program a unit test").help(help))
}
