//! The forms that Termina 0.6.0 and later added: that the checker takes each, and what it says of
//! the rules that only a test program or a versioned manifest can break.

mod support;

use support::*;
use terminac_base::{Code, Diagnostic, Diagnostics, SourceMap, Target};
use terminac_frontend::termina::{self, Environment, NoImports, Platform, Source};
use terminac_hir::{Edition, Program};

fn check(text: &str, platform: &Platform) -> (Program, Vec<Diagnostic>) {
    let target = Target::parse("host", None).unwrap();
    let environment = Environment { target: &target, platform, loader: &NoImports };
    let root = Source { path: "a.fin".into(), text: text.into() };
    let mut diagnostics = Diagnostics::default();
    let program =
        termina::check("a", root, &environment, &mut SourceMap::default(), &mut diagnostics);
    let reports = diagnostics.sorted().into_iter().filter(|report| !report.code.is_lint());
    (program, reports.cloned().collect())
}

fn codes(text: &str, platform: &Platform) -> Vec<Code> {
    check(text, platform).1.iter().map(|report| report.code).collect()
}

#[test]
fn lone_files_draw_no_report() {
    for file in files("tests/forms", "fin") {
        let folder = Folder::with("a.fin", std::fs::read(&file).unwrap());
        let ran = folder.run("terminac check a.fin").ok();
        assert!(!ran.err.contains("warning"), "{}: {}", file.display(), ran.err);
    }
}

#[test]
fn a_project_like_the_flight_software_is_accepted() {
    let folder = Folder::copy_of(&repository("tests/forms/station"));
    for program in [".", "tests/survey", "tests/soak"] {
        let ran = folder.run(&format!("terminac check {program}")).ok();
        assert!(!ran.err.contains("warning"), "{program}: {}", ran.err);
    }
}

#[test]
fn hir_shows_each_form() {
    let text = std::fs::read_to_string(repository("tests/forms/lone_file.fin")).unwrap();
    let (program, _) = check(&text, &Platform::default());
    let hir = program.to_string();
    for expected in [
        "extern [stack 24] scale(value: u16, by: &Budget) -> Result<u16; u8>\n",
        "extern noreturn halt(code: u8) -> unit\n",
        "declare level: u8\n",
        "discard index(field.3(",
        "port.4.fetchadd(1:u16, ",
        "port.1.send(variant.1(level:u8):Note)",
        "port.7.takeback(",
        "diverge halt(1:u8)",
        "instance notes = MsgQueue<Note; 3>",
        "instance spare = Deque<u8; 2>",
        "priority 7",
    ] {
        assert!(hir.contains(expected), "no `{expected}` in:\n{hir}");
    }
    let budget = program.constants.values().next().unwrap();
    assert_eq!(budget.origin.comment.as_deref(), Some("What the one task gets."));
}

#[test]
fn editors_can_follow_the_new_names() {
    let text = "extern function tick();\nfunction f() { var n : u8; n = 1; tick(); assert(n > 0); \
                return; }";
    let (program, _) = check(text, &Platform::default());
    let named_f = program.functions.values().last().unwrap().origin.span.start;
    let file_start = named_f - text.find("f()").unwrap() as u32;
    let start = |needle: &str| file_start + text.find(needle).unwrap() as u32;
    let links: Vec<_> = program.references.iter().map(|(at, to)| (at.start, to.start)).collect();
    assert!(links.contains(&(start("tick(); a"), start("tick"))));
    assert!(links.contains(&(start("n = 1"), start("n : u8"))));
}

/// A function that matches an `Exception` with the cases that every release has, and `more`.
fn matching_exceptions(more: &str) -> String {
    format!(
        "function f(cause : Exception) {{
            match cause {{
                case EArrayIndexOutOfBounds(_a, _b, _c) => {{}}
                case EArraySliceOutOfBounds(_a, _b, _c) => {{}}
                case EArraySliceNegativeRange(_a, _b, _c) => {{}}
                case EArraySliceInvalidRange(_a, _b, _c, _d) => {{}}
                {more}
            }}
            return;
        }}"
    )
}

#[test]
fn exception_has_the_variants_of_every_release() {
    let flat = Platform::default();
    let versioned = Platform { edition: Edition::Versioned, ..Platform::default() };
    let common = "case EMsgQueueFull(_a) => {} case EMsgQueueRecvError(_a, _b) => {}
        case EProcessorFault(_a, _b, _c, _d) => {} case EKernelFailure(_a, _b) => {}
        case EStackOverflow(_a) => {} case EActionFailure(_a, _b, _c) => {}";
    for platform in [&flat, &versioned] {
        assert_eq!(codes(&matching_exceptions(""), platform), []);
        assert_eq!(codes(&matching_exceptions(common), platform), []);
        let without_index = matching_exceptions("").replace("case EArrayIndex", "//");
        assert_eq!(codes(&without_index, platform), [Code::MissingCases]);
    }
    let two = "case EMsgQueueSendError(_a, _b) => {} case ERuntimeFailure(_a, _b) => {}";
    let two = matching_exceptions(two);
    let three = two.replace("(_a, _b) =>", "(_at, _a, _b) =>");
    assert_eq!(codes(&two, &flat), []);
    assert_eq!(codes(&three, &versioned), []);
    assert_eq!(codes(&three, &flat), [Code::ArgumentCount; 2]);
    assert_eq!(codes(&two, &versioned), [Code::ArgumentCount; 2]);
}

#[test]
fn mutex_protocol_is_built_in() {
    let text = "const PROTOCOL : MutexProtocol = MutexProtocol::Ceiling(3);";
    assert_eq!(codes(text, &Platform::default()), []);
}

#[test]
fn a_test_program_keeps_its_shape() {
    let platform = Platform { is_test: true, ..Platform::default() };
    let in_class = |parts: &str| format!("test class C {{ {parts} }};");
    let with_port = |port: &str, call: &str| {
        in_class(&format!("p : access {port}; case a(&mut self) {{ self->p.{call}; return; }}"))
    };
    let wired = |instance: &str, peer: &str| {
        let class = with_port("TestEmitterAccess<u8>", "fire(1)");
        format!("{class} {instance} test t : C = {{ p <-> {peer} }};")
    };
    let firing_task = "task class C { i : in u8 triggers a; p : access TestEmitterAccess<u8>;
        action a(&priv self, n : u8) { self->p.fire(n); return; } };";
    let cases = [
        (in_class("n : u8; case a(&mut self) { self->n = 1; return; }"), "cannot have data"),
        (in_class("i : in u8 triggers a;"), "cannot have `in` or `sink` ports"),
        (in_class("action a(&priv self) { return; }"), "cannot have an action"),
        (in_class("viewer a(&self) { return; }"), "cannot have a viewer"),
        (in_class("case a(&mut self, _n : u8) { return; }"), "no parameter and no result"),
        (in_class("case a(&self) -> bool { return true; }"), "no parameter and no result"),
        (in_class("case a(&self) { return; } case b(&self) { self->a(); return; }"), "is a case"),
        (in_class("case a(&mut self) { reboot; }"), "only an action can `reboot`"),
        (with_port("TestChecks", "check_eq_f32(1.0, 1.0)"), "has no operation"),
        (with_port("TestChecks", "check_eq_u8(1, true)"), "expected `u8`"),
        (with_port("TestPool<u8; 1>", "fail_allocs(1)"), "not of a port"),
        (firing_task.to_owned(), "a port that drives a test"),
        (wired("emitter e : TestEmitter<u16>;", "e"), "does not suit this port"),
        (wired("", "test_checks"), "does not suit this port"),
        ("emitter e : TestEmitter<box u8>;".to_owned(), "an event cannot be a box"),
        ("emitter e : TestEmitter<u8> = { n = 1 };".to_owned(), "has nothing to set"),
        ("resource r : TestChannel<u8; 1>;".to_owned(), "a resource cannot have type"),
        ("test t : TimeVal;".to_owned(), "a test cannot have type"),
    ];
    for (text, expected) in cases {
        let (_, reports) = check(&text, &platform);
        let messages: Vec<&str> = reports.iter().map(|report| report.message.as_str()).collect();
        assert!(messages.len() == 1 && messages[0].contains(expected), "{text}\n{messages:?}");
    }
}

#[test]
fn a_long_chain_of_constants_compiles() {
    let mut text = "const K0 : Option<u8> = Some(77);".to_owned();
    for number in 1..=40_000 {
        text += &format!("const K{number} : Option<u8> = K{};\n", number - 1);
    }
    text +=
        "#[test] function last() -> bool { let copy : Option<u8> = K40000; return copy is Some; }";
    Folder::with("a.fin", text).run("terminac test a.fin").ok();
}

#[test]
fn constants_that_double_meet_a_limit() {
    let mut text = "struct S0 { n : u8; }; const K0 : S0 = { n = 1 };".to_owned();
    for number in 1..=21 {
        let last = number - 1;
        text += &format!("struct S{number} {{ a : S{last}; b : S{last}; }};");
        text += &format!("const K{number} : S{number} = {{ a = K{last}, b = K{last} }};");
    }
    assert_eq!(codes(&text, &Platform::default()), [Code::LimitExceeded]);
}
