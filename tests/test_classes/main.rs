//! Test programs: their components on each back end, their failures, and the options that choose
//! and report them.

#[path = "../support/mod.rs"]
mod support;

use support::*;

/// Each way to run a test program, with the C compiler's flags if it takes any.
const WAYS: [(&str, &str); 5] = [
    ("--backend cranelift", ""),
    ("--backend llvm", ""),
    ("--backend c -O0", STRICT_C),
    ("--backend llvm --target avr --measure-stacks", ""),
    ("--backend c --target avr --measure-stacks", ""),
];

fn project(name: &str) -> Folder {
    Folder::copy_of(&repository(&format!("tests/test_classes/{name}")))
}

/// Runs all the tests of a project in each way, and expects the report that lies beside it.
fn reports_alike(name: &str, status: i32) {
    let folder = project(name);
    for (options, c_flags) in WAYS {
        let mut command = folder.command(&format!("terminac test {options}"));
        let ran = finish(command.env("CFLAGS", c_flags), b"").expect(status);
        assert_eq!(ran.out, folder.text("report.txt"), "{options}");
        if options.contains("--measure-stacks") {
            ran.stays_within_its_stacks();
        }
    }
    assert!(!folder.path("termina.eeprom").exists());
}

fn names(ran: &Ran) -> Vec<&str> {
    let lines = ran.out.lines().filter_map(|line| line.strip_prefix("test "));
    lines.filter_map(|line| Some(line.split_once(" ... ")?.0)).collect()
}

/// A project whose one test program has a case for each body. `items` come before the class.
fn with_cases(manifest: &str, items: &str, bodies: &[&str]) -> Folder {
    let folder = Folder::with("termina.yaml", format!("name: demo\n{manifest}"));
    folder.write("app/app.fin", "");
    let mut text = format!("{items}\ntest class CTests {{ checks : access TestChecks;\n");
    for (number, body) in bodies.iter().enumerate() {
        text += &format!("case c{number}(&mut self) {{ {body} return; }}\n");
    }
    text += "};\ntest all : CTests = { checks <-> test_checks };\n";
    folder.write("tests/only/test.fin", text);
    folder
}

const PASSES: &str = "self->checks.check(true);";

#[test]
fn components_work_on_every_back_end() {
    reports_alike("plant", 0);
}

#[test]
fn each_failure_has_its_reason_on_every_back_end() {
    reports_alike("failing", 1);
}

#[test]
fn options_choose_tests() {
    let folder = project("plant");
    let store = [
        "store::samples_differ",
        "store::unit_tests.keeps_the_last_two",
        "store::unit_tests.survives_an_empty_pool",
    ];
    for path in ["store", "tests/store", "tests/store/test.fin"] {
        assert_eq!(names(&folder.run(&format!("terminac test {path}")).ok()), store);
    }
    assert_eq!(names(&folder.run("terminac test --filter store::").ok()), store);
    assert_eq!(names(&folder.run("terminac test --filter tick").ok()), ["ticking"]);
    let one = folder.run("terminac test --case unit_tests.survives_an_empty_pool --isolated").ok();
    assert_eq!(names(&one), store[2..]);
    let of_a_file = folder.run("terminac test src/plant/alarm.fin").ok();
    assert_eq!(names(&of_a_file), ["the_limit_is_not_high"]);
    let listed = folder.run("terminac test store --list").ok();
    assert_eq!(listed.out, store.map(|name| format!("{name}: test\n")).concat());
    folder.run("terminac test --case unit_tests.stays_quite").fails(2, "unit_tests.stays_quiet");
    folder.run("terminac test alarm --case unit_tests.keeps_the_last_two").fails(2, "no case");
    folder.run("terminac run tests/alarm").fails(2, "run it with `terminac test`");
}

#[test]
fn the_interpreter_runs_only_functions() {
    let folder = project("plant");
    let refused = folder.run("terminac test --backend interpreter").fails(2, "has no kernel");
    assert_eq!(refused.out, "");
    let ran = folder.run("terminac test --backend interpreter --filter the_limit").ok();
    assert_eq!(names(&ran), ["the_limit_is_not_high"]);
}

#[test]
fn errors_in_any_test_program_stop_the_command() {
    let folder = with_cases("", "", &[PASSES]);
    folder.write("tests/first/test.fin", "const A : u8 = 300;\ntest class CFirst {};");
    folder.write("tests/second/test.fin", "const B : u8 = 301;\ntest class CSecond {};");
    let ran = folder.run("terminac test --junit results.xml");
    let ran = ran.fails(1, "tests/first/test.fin:1").fails(1, "tests/second/test.fin:1");
    assert_eq!(ran.out, "");
    assert!(!folder.path("results.xml").exists());
    folder.run("terminac test only").ok();
}

#[test]
fn junit_is_xml_that_holds_every_result() {
    let folder = project("failing");
    folder.run("terminac test --junit out/results.xml").expect(1);
    let query = |path: &str| {
        let mut command = folder.command("xmllint out/results.xml --xpath");
        finish(command.arg(format!("string({path})")), b"").ok().out.trim_end().to_owned()
    };
    assert_eq!(query("count(//testcase)"), "14");
    assert_eq!(query("/testsuites/@tests"), "14");
    assert_eq!(query("count(//failure)"), "11");
    assert_eq!(query("//testsuite[@name='unit']/@failures"), "8");
    assert_eq!(
        query("//testsuite[@name='failing']/testcase[@name='is_false']/failure/@message"),
        "app/app.fin:2: the test returned false"
    );
    assert!(query("//testcase[@name='all.goes_on']/failure").contains("got 'a', expected '<'"));
    assert_eq!(query("//testcase[@name='all.prints']/system-out"), "test result: ok. <&>\n\\u{0}");
    let source = folder.text("tests/late/test.fin");
    folder.run("terminac test --junit tests/late/test.fin").fails(2, "own files");
    assert_eq!(folder.text("tests/late/test.fin"), source);
}

#[test]
fn junit_takes_any_path_of_a_source() {
    let name = "a\"<&\u{1}\u{FFFF}.fin";
    let folder = Folder::with(name, "#[test]\nfunction wrong() -> bool { return false; }");
    finish(folder.command("terminac test --junit results.xml").arg(name), b"").expect(1);
    let message = folder.run("xmllint results.xml --xpath string(//failure/@message)").ok().out;
    assert!(message.starts_with("a\"<&\\u{1}\\u{ffff}.fin:2: "), "{message}");
}

#[test]
fn a_test_runs_where_it_can_and_a_note_says_when_that_is_unlisted() {
    let width = "self->checks.check_eq_usize(BIG + 1, 0);";
    let listed = |platforms: &str| {
        let manifest = format!("tests: {{ only: {{ platforms: [{platforms}] }} }}");
        with_cases(&manifest, "const BIG : usize = 65535;", &[width])
    };
    // The case passes only where `usize` has 16 bits.
    let on_a_board = listed("arduino-uno");
    assert!(!on_a_board.run("terminac test").ok().err.contains("note:"));
    let note = "note: the test `only` is listed for arduino-uno, but runs on posix-gcc";
    on_a_board.run("terminac test --target host").fails(1, note);
    listed("rtems6-zynq7000-pynqz2").run("terminac test").fails(1, "but runs on posix-gcc");
}

#[test]
fn cases_that_do_not_fit_together_get_their_own_images() {
    let table = |bytes: usize| {
        format!(
            "var table : [u8; {bytes}] = [1; {bytes}];
             for at : usize in 1 .. {bytes} {{
                 table[at] = table[at - 1] + at as u8;
                 self->checks.step(table[at / 2] as usize);
             }}
             self->checks.check_eq_u8(table[2], 4);"
        )
    };
    let folder = with_cases("platform: avr-attiny85", "", &[PASSES, &table(600), &table(100)]);
    let ran = folder.run("terminac test").expect(1);
    assert!(ran.reason("only::all.c1").is_some_and(|reason| reason.contains("RAM")), "{}", ran.out);
    assert!(ran.out.ends_with("2 passed; 1 failed\n"), "{}", ran.out);
}

#[test]
fn c_with_no_stack_bound_is_an_error_of_the_program() {
    let declaration = "extern function putchar(character : char) -> i16;";
    let prints = "self->checks.check_eq_i16(putchar('a'), 97);";
    let folder = with_cases("platform: arduino-uno", declaration, &[prints, prints]);
    let ran = folder.run("terminac test").fails(1, "error[E0903]");
    assert_eq!(ran.err.matches("error[E0903]").count(), 1, "{}", ran.err);
    assert!(names(&ran).is_empty(), "{}", ran.out);
}

#[test]
fn the_c_of_a_test_program_builds_with_make() {
    let folder = project("plant");
    folder.run("terminac build tests/alarm --emit c -o c").ok();
    folder.run("make -C c").ok();
    folder.run("./c/alarm").fails(2, "run it with `terminac test`");
}

#[test]
fn a_stated_stack_size_is_a_limit() {
    let manifest = |bytes: u32| format!("tests: {{ only: {{ harness-stack-size: {bytes} }} }}");
    let run = |bytes| with_cases(&manifest(bytes), "", &[PASSES]).run("terminac test --target avr");
    run(8).fails(1, "raise `harness-stack-size`");
    run(4096).ok();
}

#[test]
fn a_noreturn_call_ends_a_concurrent_test() {
    let folder = Folder::with("termina.yaml", "name: demo\nextern: { sources: [halt.c] }");
    folder.write("app/app.fin", "import lib.halting;");
    folder.write("src/lib/halting.fin", "extern noreturn function halt();");
    folder.write("extern/halt.c", "_Noreturn void halt(void) { for (;;) {} }");
    folder.write(
        "tests/stop/test.fin",
        "import lib.halting;
         handler class CStop {
             start : sink TimeVal triggers begin;
             scenario : access TestScenario;
             action begin(&priv self, _now : TimeVal) { self->scenario.finish(); halt(); }
         };
         handler stopper : CStop = { start <- system_init, scenario <-> test_scenario };",
    );
    let reason = "tests/stop/test.fin:5: the program called a function that never returns";
    assert_eq!(folder.run("terminac test").expect(1).reason("stop"), Some(reason));
}

const C_FUNCTIONS: &str = "
    extern function twice(value : u8) -> u8;
    extern function spin();
    extern function crash();
    extern function leave();
";

const C_SOURCE: &str = "
    #include <stdint.h>
    #include <stdlib.h>
    uint8_t twice(uint8_t value) { return (uint8_t)(2 * value); }
    void spin(void) { for (;;) { __asm__ volatile(\"\"); } }
    void crash(void) { abort(); }
    void leave(void) { exit(0); }
";

#[test]
fn c_that_spins_crashes_or_exits_fails_only_its_own_case() {
    let manifest = "clock: 1MHz\ntests: { only: { timeout: 2, extern: { sources: [helper.c] } } }";
    let doubles = "self->checks.check_eq_u8(twice(4), 8);";
    let folder =
        with_cases(manifest, "import lib.helper;", &["spin();", "crash();", "leave();", doubles]);
    folder.write("tests/only/src/lib/helper.fin", C_FUNCTIONS);
    folder.write("tests/only/extern/helper.c", C_SOURCE);
    let ran = folder.run("terminac test").expect(1);
    let reason = |case: &str| ran.reason(&format!("only::all.{case}")).unwrap_or_default();
    assert_eq!(reason("c0"), "tests/only/test.fin:3: timed out after 2 s");
    assert!(reason("c1").contains("SIGABRT"), "{}", ran.out);
    assert!(reason("c2").ends_with("the program ended"), "{}", ran.out);
    assert!(ran.out.ends_with("1 passed; 3 failed\n"), "{}", ran.out);
    let simulated = folder.run("terminac test --target avr").expect(1);
    assert_eq!(simulated.reason("only::all.c0"), Some(reason("c0")));
    assert!(simulated.out.ends_with("1 passed; 3 failed\n"), "{}", simulated.out);
}

#[test]
fn a_function_whose_c_waits_for_ever_times_out() {
    let function = "extern function pause() -> i32;
        #[test]
        function waits() -> bool { return pause() == 0; }";
    let folder = with_cases("tests: { only: { timeout: 1 } }", function, &[PASSES]);
    let ran = folder.run("terminac test --filter waits").expect(1);
    assert_eq!(ran.reason("only::waits"), Some("tests/only/test.fin:3: timed out after 1 s"));
}

#[test]
fn a_loop_that_outlasts_its_timeout_is_stopped_in_the_jit() {
    let endless = "for turn : u64 in 0 .. 1000000000000000000 { self->checks.check(turn != 7); }";
    let folder = with_cases("tests: { only: { timeout: 1 } }", "", &[endless]);
    let ran = folder.run("terminac test").expect(1);
    let place = "tests/only/test.fin:3";
    let reasons = format!("{place}: check failed\n{place}: timed out after 1 s\n");
    assert!(ran.out.contains(&reasons), "{}", ran.out);
}
