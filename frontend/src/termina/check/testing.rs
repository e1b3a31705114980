//! What only a test program has: its components, the ports that reach them, and its harness.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Checker;
use super::scope::Definition;
use super::sites::Site;
use crate::termina::ast::TypeArgument;

pub const TEST_TYPES: [&str; 9] = [
    "TestEmitter",
    "TestChannel",
    "TestPool",
    "TestEmitterAccess",
    "TestChannelAccess",
    "TestPoolAccess",
    "TestChecks",
    "TestClock",
    "TestScenario",
];

/// The instances that every test program has.
pub const HARNESS: [(&str, TestService); 3] = [
    ("test_checks", TestService::Checks),
    ("test_clock", TestService::Clock),
    ("test_scenario", TestService::Scenario),
];

pub const WHERE_TESTS_GO: &str =
    "a test is a program of its own: put this in `tests/NAME/test.fin`, and run `terminac test`";

impl Checker<'_> {
    /// Declares those instances of the harness that a test program names.
    pub(super) fn declare_harness(&mut self) {
        if !self.environment.platform.is_test {
            return;
        }
        for (text, service) in HARNESS {
            let Some(name) = self.program.names.get(text) else { continue };
            let origin = Origin { name, span: Span::default(), module: None, comment: None };
            let kind = InstanceKind::TestHarness(service);
            let id = self.program.instances.alloc(Instance { origin, kind, lock: Lock::None });
            self.predeclare(text, Definition::Instance(id), true);
        }
    }

    /// Reports `what` unless this is a test program.
    pub(super) fn require_test_program(&mut self, what: &str, span: Span) -> Option<()> {
        if self.environment.platform.is_test {
            return Some(());
        }
        let message = format!("{what} exists only in a test");
        self.report(Diagnostic::new(Code::TypeNotAllowed, span, message).help(WHERE_TESTS_GO));
        None
    }

    /// Resolves the type of an `access` port that is one of [`TEST_TYPES`].
    pub(super) fn test_service(
        &mut self,
        name: &str,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TestService> {
        self.require_test_program(&format!("`{name}`"), span)?;
        let service = match name {
            "TestEmitterAccess" => {
                return self.test_event(arguments, span).map(TestService::Emitter);
            }
            "TestChannelAccess" => {
                let [message] = self.type_arguments(arguments, span)?;
                return self.type_argument(message, Site::Message).map(TestService::Channel);
            }
            "TestPoolAccess" => TestService::Pool,
            "TestChecks" => TestService::Checks,
            "TestClock" => TestService::Clock,
            "TestScenario" => TestService::Scenario,
            _ => {
                let message = format!("`{name}` is the type of an instance, not of a port");
                let error = Diagnostic::new(Code::TypeNotAllowed, span, message);
                self.report(error.help(format!("the port's type is `{name}Access`")));
                return None;
            }
        };
        self.type_arguments::<0>(arguments, span)?;
        Some(service)
    }

    /// Resolves the `<T>` of a test emitter or of its port.
    pub(super) fn test_event(
        &mut self,
        arguments: &[TypeArgument<'_>],
        span: Span,
    ) -> Option<TypeId> {
        let [event] = self.type_arguments(arguments, span)?;
        let event = self.type_argument(event, Site::Message)?;
        if self.program.is_box(event) {
            let error = Diagnostic::new(Code::TypeNotAllowed, span, "an event cannot be a box");
            self.report(error.help("give the test class an `out` port, and send the box"));
            return None;
        }
        Some(event)
    }

    /// Says what a port of a test needs at its other end.
    pub(super) fn describe_test_service(&self, service: TestService) -> String {
        match service {
            TestService::Emitter(event) => format!("a `TestEmitter<{}>`", self.type_name(event)),
            TestService::Channel(message) => {
                format!("a `TestChannel` of `{}`", self.type_name(message))
            }
            TestService::Pool => "a `TestPool`".to_owned(),
            TestService::Checks => "`test_checks`".to_owned(),
            TestService::Clock => "`test_clock`".to_owned(),
            TestService::Scenario => "`test_scenario`".to_owned(),
        }
    }
}
