//! The rules about paths and wiring: pending variables, exits, locks and the kinds of test.

mod support;

use support::*;

/// The codes of the errors of a program, in the order of the source.
fn errors(folder: &Folder, path: &str) -> String {
    let ran = folder.run(&format!("terminac check {path} --message-format json"));
    let mut codes = Vec::new();
    for line in ran.out.lines() {
        let report: serde_json::Value = serde_json::from_str(line).unwrap();
        codes.push(report["code"].as_str().unwrap().to_owned());
    }
    codes.retain(|code| code.starts_with('E'));
    ran.expect((!codes.is_empty()).into());
    codes.join(" ")
}

#[track_caller]
fn assert_errors(expected: &str, program: &str) {
    assert_eq!(errors(&Folder::with("a.fin", program), "a.fin"), expected, "{program}");
}

/// An action with no result, the flag `c`, the option `o` and the exit `continue self->next();`.
fn action(body: &str) -> String {
    format!(
        "struct Pair {{ a : u8; b : [u8; 2]; }};
        extern noreturn function halt(code : u8);
        function look(_x : &u8) -> u8 {{ return 0; }}
        task class C {{
            input : in bool triggers act; output : out u8; cell : access AtomicAccess<u8>;
            o : Option<u8>;
            action next(&priv self) {{
                self->o = None; self->cell.store(0); self->output.send(0); return;
            }}
            action act(&priv self, c : bool) {{ if c {{ }} {body} }}
        }};"
    )
}

#[test]
fn a_pending_variable_is_assigned_on_every_path_to_a_use() {
    let with_x = |body: &str| action(&format!("var x : u8; {body} self->output.send(x); return;"));
    for body in [
        "x = 1;",
        "if c { x = 1; } else if c == false { x = 2; } else { x = 3; }",
        "if c { x = 1; } x = 2;",
        "match self->o { case Some(n) => { x = n; } case _ => { x = 0; } }",
        "if c { if c { x = 1; } else { x = 2; } } else { x = 3; }",
        "x = 0; for i : u8 in 0 .. 2 { var y : u8; y = i; x = x + y; }",
    ] {
        assert_errors("", &with_x(body));
    }
    for body in [
        "x = x + 1;",
        "if c { x = 1; }",
        "if c { x = 1; } else if c == false { } else { x = 3; }",
        "if c { x = 1; } else { if x == 0 { } x = 2; }",
        "if c { x = 1; } else if x == 0 { x = 2; } else { x = 3; }",
        "match self->o { case Some(n) => { x = n; } case None => { } }",
        "for i : u8 in 0 .. 2 { x = i; }",
        "for i : u8 in 0 .. 2 while x < 2 { x = i; } x = 0;",
        "x = 0; for i : u8 in 0 .. 2 { var y : u8; if i == 0 { y = 1; } x = y; }",
        "x = look(&x);",
        "self->cell.load(&mut x);",
        "var t : [u8; 2] = [0; 2]; t[x as usize] = 1; x = t[0];",
    ] {
        assert_errors("E0505", &with_x(body));
    }
    assert_errors("E0505", &action("var x : u8; if c { x = 1; } halt(x);"));
}

#[test]
fn a_part_is_written_only_after_the_whole() {
    let with_pair =
        |body: &str| action(&format!("var p : Pair; {body} self->output.send(p.a); return;"));
    let whole = "p = { a = 1, b = [0; 2] };";
    assert_errors("", &with_pair(&format!("{whole} p.b[1] = 2;")));
    for part in ["p.a = 1;", "p.b[0] = 1;", "p.b = [0; 2];", "p = { a = p.a, b = [0; 2] };"] {
        assert_errors("E0505", &with_pair(&format!("{part} {whole}")));
    }
}

#[test]
fn a_path_that_exits_needs_no_value() {
    let program = |first_branch: &str| {
        format!(
            "task class C {{ input : in bool triggers act;
            action act(&priv self, c : bool) -> Status<i32> {{
                var done : Status<i32>;
                if c {{ {first_branch} }} else {{ done = Success; }}
                return done;
            }} }};"
        )
    };
    assert_errors("", &program("reboot;"));
    assert_errors("E0505", &program("if c { reboot; }"));
}

/// The variants of `Exception` in Termina 0.6.0, with the sizes of their payloads.
const EXCEPTIONS: [(&str, usize); 14] = [
    ("EActionFailure", 3),
    ("EArrayIndexOutOfBounds", 3),
    ("EArraySliceOutOfBounds", 3),
    ("EArraySliceNegativeRange", 3),
    ("EArraySliceInvalidRange", 4),
    ("EMsgQueueSendError", 2),
    ("EMsgQueueRecvError", 2),
    ("EShiftAmountOutOfBounds", 3),
    ("EArithmeticOverflow", 1),
    ("EDivisionByZero", 1),
    ("ERuntimeFailure", 2),
    ("EProcessorFault", 4),
    ("EKernelFailure", 2),
    ("EStackOverflow", 1),
];

#[test]
fn an_exception_with_no_case_is_a_path_if_it_can_arise() {
    let program = |variants: &[(&str, usize)], rest: &str| {
        let mut cases = String::new();
        for &(name, size) in variants {
            let binders = ["_a", "_b", "_c", "_d"][..size].join(", ");
            cases += &format!("case {name}({binders}) => {{ n = 1; }}\n");
        }
        format!(
            "function f(e : Exception) -> u8 {{ var n : u8; match e {{ {cases} }} return n; }}
            {rest}"
        )
    };
    assert_errors("", &program(&EXCEPTIONS, ""));
    assert_errors("", &program(&EXCEPTIONS[1..], ""));
    assert_errors("E0505", &program(&EXCEPTIONS[..13], ""));
    let builds = "const FULL : Exception = Exception::EMsgQueueFull(0);";
    assert_errors("E0505", &program(&EXCEPTIONS, builds));
    let fails = "task class C { input : in i32 triggers act;
        action act(&priv self, n : i32) -> Status<i32> {
            let failed : Status<i32> = Failure(n); return failed;
        } };";
    assert_errors("E0505", &program(&EXCEPTIONS[1..], fails));
}

#[test]
fn the_three_exits_stand_in_the_same_places() {
    for (expected, body) in [
        ("", "EXIT"),
        ("", "self->output.send(1); EXIT"),
        ("", "if c { EXIT } else { return; }"),
        ("", "if c { EXIT } return;"),
        ("", "if c { self->output.send(1); if c { EXIT } } return;"),
        ("", "if c { } else if c == false { EXIT } return;"),
        ("E0501", "if c { EXIT }"),
        ("E0502", "EXIT return;"),
        ("E0502", "if c { EXIT } self->output.send(1); return;"),
        ("E0502", "if c { EXIT } if c == false { EXIT } return;"),
        ("E0502", "if c { EXIT } else { EXIT } return;"),
        ("E0502", "for i : u8 in 0 .. 2 { if c { EXIT } } return;"),
    ] {
        for exit in ["continue self->next();", "reboot;", "halt(1);"] {
            assert_errors(expected, &action(&body.replace("EXIT", exit)));
        }
    }
    assert_errors("E0501", &action(""));
    assert_errors("E0502", &action("if c { return; } return;"));
    assert_errors("E0503", "extern noreturn function halt(); function f() { halt(); return; }");
}

const FLAT: &str = "name: a\nenable-system-except: true\n";
const VERSIONED: &str =
    "project: { name: a, version: 0.1.0, manifest-version: 1 }\napp: { platform: posix-gcc }\n";

const COUNTER: &str = "interface ICount { procedure add(&mut self); };
resource class CCount provides ICount {
    count : u8;
    procedure add(&mut self) { self->count = self->count + 1; return; }
};
task class CUser {
    start : sink TimeVal triggers act;
    counter : access ICount;
    action act(&priv self, _now : TimeVal) { self->counter.add(); return; }
};
resource counter : CCount = { count = 0 };
";
const TIMER: &str = "emitter tick : PeriodicTimer = { period = { tv_sec = 1, tv_usec = 0 } };";
const USER: &str = "#[priority(7)] task user : CUser = { start <- tick, counter <-> counter };";

#[test]
fn the_exception_handler_counts_for_locks_only_under_a_flat_manifest() {
    let handler = "handler class CLast {
        fault : sink Exception triggers act;
        counter : access ICount;
        action act(&priv self, _fault : Exception) { self->counter.add(); return; }
    };
    handler last : CLast = { fault <- system_except, counter <-> counter };";
    for (manifest, is_locked) in [(FLAT, true), (VERSIONED, false)] {
        let folder = Folder::with("termina.yaml", manifest);
        folder.write("app/app.fin", [COUNTER, TIMER, USER, handler].concat());
        let diagram = folder.run("terminac diagram").ok().out;
        assert_eq!(diagram.contains("masks interrupts"), is_locked, "{diagram}");
    }
}

fn test_program(parts: &[&str]) -> Folder {
    let tests = "tests: { t: { platforms: [posix-gcc] } }\n";
    let folder = Folder::with("termina.yaml", [VERSIONED, tests].concat());
    folder.write("app/app.fin", "");
    folder.write("tests/t/test.fin", parts.join("\n"));
    folder
}

/// A test instance called `name`, with one port that leads to `peer` and on which it makes `call`.
fn tester(name: &str, port: &str, peer: &str, call: &str) -> String {
    format!(
        "test class C{name} {{
            port : access {port};
            case works(&mut self) {{ self->port.{call}; return; }}
        }};
        test {name} : C{name} = {{ port <-> {peer} }};"
    )
}

const BEAT: &str = "emitter tick : TestEmitter<TimeVal>;";

fn firer() -> String {
    tester("firer", "TestEmitterAccess<TimeVal>", "tick", "fire({ tv_sec = 0, tv_usec = 0 })")
}

#[test]
fn the_tests_are_one_task_that_is_less_urgent_than_all() {
    let [first, second] = ["one", "two"].map(|name| tester(name, "ICount", "counter", "add()"));
    let diagram = |parts: &[&str]| test_program(parts).run("terminac diagram tests/t").ok().out;
    assert!(!diagram(&[COUNTER, &first, &second]).contains("lock"));
    assert!(diagram(&[COUNTER, BEAT, USER, &firer(), &first]).contains("lock with ceiling 7"));
}

#[test]
fn each_kind_of_test_has_its_own_parts() {
    let errors = |parts: &[&str]| errors(&test_program(parts), "tests/t");
    let checker = tester("checker", "TestChecks", "test_checks", "check(true)");
    assert_eq!(errors(&[COUNTER, TIMER, USER]), "");
    assert_eq!(errors(&[COUNTER, BEAT, USER, &firer()]), "");
    assert_eq!(errors(&[COUNTER, BEAT, USER]), "E0806");
    assert_eq!(errors(&[COUNTER, BEAT, USER, &checker]), "E0806");
    assert_eq!(errors(&[COUNTER, TIMER, USER, &checker]), "E0806");
    assert_eq!(errors(&[&tester("ender", "TestScenario", "test_scenario", "finish()")]), "E0806");
    assert_eq!(errors(&[BEAT, &firer()]), "E0803");
    let failer = tester("failer", "TestPoolAccess", "blocks", "fail_allocs(1)");
    assert_eq!(errors(&["resource blocks : TestPool<u8; 1>;", &failer]), "E0803");
    assert_eq!(errors(&[&checker.replace("return;", "")]), "E0501");
    assert_eq!(errors(&[&checker.replace("return;", "reboot;")]), "E0503");
}

#[test]
fn a_box_keeps_its_pool_in_a_test_channel() {
    let program = |drain: &str| {
        let wiring = format!(
            "test all : CTests = {{ source <-> one, drain <-> {drain}, other <-> two,
                usage <-> one, output -> queue, sent <-> queue }};"
        );
        test_program(&[
            "test class CTests {
                source : access Allocator<u8>; drain : access Allocator<u8>;
                other : access Allocator<u8>; usage : access TestPoolAccess;
                output : out box u8; sent : access TestChannelAccess<box u8>;
                case works(&mut self) {
                    var o : Option<box u8> = None;
                    self->usage.fail_allocs(0);
                    self->other.alloc(&mut o);
                    match o { case Some(b) => { self->other.free(b); } case None => { } }
                    self->source.alloc(&mut o);
                    match o { case Some(b) => { self->output.send(b); } case None => { } }
                    self->sent.take(&mut o);
                    match o { case Some(b) => { self->drain.free(b); } case None => { } }
                    return;
                }
            };
            resource one : TestPool<u8; 1>;
            resource two : Pool<u8; 1>;
            channel queue : TestChannel<box u8; 1>;",
            &wiring,
        ])
    };
    assert_eq!(errors(&program("one"), "tests/t"), "");
    assert_eq!(errors(&program("two"), "tests/t"), "E0605");
}
