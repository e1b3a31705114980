//! The lints of Termina 0.6.0 and 0.7.0, and `--strict`.
//!
//! In the programs of `tests/lints`, a line that ends in a code must draw it. All the other lines
//! are near misses, which must draw nothing.

mod support;

use serde_json::Value;
use support::*;

const FLAT: &str = "name: demo\n";
const VERSIONED: &str = "project: { name: demo, version: 0.1.0, manifest-version: 1 }\n\
                         app: { platform: posix-gcc }\n";

fn project(manifest: &str, app: &str) -> Folder {
    let folder = Folder::with("termina.yaml", manifest);
    folder.write("app/app.fin", app);
    folder
}

fn reports(folder: &Folder, arguments: &str) -> Vec<Value> {
    let ran = folder.run(&format!("terminac check --message-format json {arguments}"));
    let reports: Vec<Value> =
        ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    ran.expect(reports.iter().any(|report| report["severity"] == "error").into());
    reports
}

/// Each report as its severity and code, such as `warning L0501`.
fn verdicts(folder: &Folder, arguments: &str) -> Vec<String> {
    let verdict = |report: &Value| format!("{} {}", report["severity"], report["code"]);
    reports(folder, arguments).iter().map(|report| verdict(report).replace('"', "")).collect()
}

/// The code that each line of a program asks for, as `LINE: CODE`.
fn marked(program: &str) -> Vec<String> {
    let mut marks = Vec::new();
    for (number, line) in (1..).zip(program.lines()) {
        if let Some((_, code)) = line.rsplit_once(" // ") {
            marks.push(format!("{number}: {code}"));
        }
    }
    marks
}

fn drawn(folder: &Folder, arguments: &str) -> Vec<String> {
    let mark = |report: &Value| format!("{}: {}", report["line"], report["code"].as_str().unwrap());
    reports(folder, arguments).iter().map(mark).collect()
}

#[test]
fn the_lints_of_0_6_fire_on_the_marked_lines_and_only_if_strict() {
    for path in files("tests/lints/flat", "fin") {
        let program = std::fs::read_to_string(&path).unwrap();
        let folder = Folder::with("a.fin", &program);
        assert_eq!(drawn(&folder, "a.fin --strict"), marked(&program), "{}", path.display());
        for verdict in verdicts(&folder, "a.fin") {
            assert!(verdict.starts_with("warning W"), "{}: {verdict}", path.display());
        }
    }
}

#[test]
fn the_lints_of_0_7_fire_on_the_marked_lines() {
    for path in files("tests/lints/versioned", "fin") {
        let program = std::fs::read_to_string(&path).unwrap();
        let folder = project(VERSIONED, &program);
        assert_eq!(drawn(&folder, "."), marked(&program), "{}", path.display());
    }
}

/// This breaks one rule of 0.6.0 and one of 0.7.0.
const TWO_LINTS: &str = "const time : u8 = 1;\nconst test : u8 = 2;\n";

#[test]
fn the_manifest_and_strict_choose_the_severity() {
    let flat = project(FLAT, TWO_LINTS);
    assert_eq!(verdicts(&flat, "."), [""; 0]);
    assert_eq!(verdicts(&flat, ". --strict"), ["error L0103"]);
    let versioned = project(VERSIONED, TWO_LINTS);
    assert_eq!(verdicts(&versioned, "."), ["warning L0103", "warning L0101"]);
    assert_eq!(verdicts(&versioned, ". --strict"), ["error L0103", "error L0101"]);
    versioned.run("terminac check").fails(0, "warning[L0103]");
    versioned.run("terminac check --strict").fails(1, "error[L0103]");
}

#[test]
fn a_program_with_errors_is_not_linted() {
    let folder = project(VERSIONED, &format!("{TWO_LINTS}const WRONG : u8 = true;"));
    assert_eq!(verdicts(&folder, ". --strict"), ["error E0301"]);
}

#[test]
fn modules_have_lints_of_their_own() {
    let folder = project(VERSIONED, "import lib.a__b;\n");
    folder.write("src/lib/a__b.fin", "resource count : Atomic<u8> = { value = 0 };");
    folder.write("src/lib/unimported.fin", TWO_LINTS);
    assert_eq!(verdicts(&folder, "."), ["warning L0102", "warning L0709"]);
}

#[test]
fn a_library_is_linted_unless_it_is_under_vendor_and_not_strict() {
    let library = "project: { name: uart, version: 0.1.0, manifest-version: 1 }\nexports: [uart]\n";
    let depending_on = |place: &str| {
        let manifest = format!("{VERSIONED}dependencies: [{{ path: {place} }}]\n");
        let folder = project(&manifest, "import uart.api;\n");
        folder.write(&format!("{place}/termina.yaml"), library);
        folder.write(&format!("{place}/src/uart/api.fin"), "const time : u8 = 1;");
        folder
    };
    let own = depending_on("libs/uart");
    assert_eq!(verdicts(&own, "."), ["warning L0103"]);
    assert_eq!(verdicts(&own, "libs/uart"), ["warning L0103"]);
    let vendored = depending_on("vendor/uart");
    assert_eq!(verdicts(&vendored, "."), [""; 0]);
    assert_eq!(verdicts(&vendored, ". --strict"), ["error L0103"]);
}

#[test]
fn some_lints_depend_on_the_platform() {
    let program = "#[packed] struct Frame { kind : u8; length : u32; };
        function peek(index : &u32) -> u32 { return *index; }
        function f(frame : &Frame) -> u32 { return peek(&frame->length); }";
    let on = |platform: &str| {
        verdicts(&project(&format!("{FLAT}platform: {platform}\n"), program), ". --strict")
    };
    assert_eq!(on("posix-gcc"), ["error L0103"]);
    assert_eq!(on("rtems5-leon3sf-nexysa7"), ["error L0203"]);
    assert_eq!(on("avr-atmega328p"), [""; 0]);
}

#[test]
fn a_field_in_eeprom_need_not_be_read() {
    let program = "interface ILog { procedure note(&mut self); };
        resource class CLog provides ILog {
            last : u8;
            procedure note(&mut self) { self->last = 1; return; }
        };
        handler class CStart {
            event : sink TimeVal triggers start;
            notes : access ILog;
            action start(&priv self, _now : TimeVal) { self->notes.note(); return; }
        };
        #[eeprom] resource notes : CLog = { last = 0 };
        handler starter : CStart = { event <- system_init, notes <-> notes };";
    let manifest = VERSIONED.replace("posix-gcc", "avr-atmega328p");
    assert_eq!(verdicts(&project(&manifest, program), "."), [""; 0]);
    let in_ram = program.replace("#[eeprom]", "");
    assert_eq!(verdicts(&project(&manifest, &in_ram), "."), ["warning L0301"]);
}

/// Lints these functions and then one with a fixed comparison, which has to be the only finding.
fn lints_only_the_last(functions: &str) {
    let program = format!("{functions}\nfunction last(n : u8) -> bool {{ return n >= 0; }}");
    assert_eq!(verdicts(&Folder::with("a.fin", program), "a.fin --strict"), ["error L0504"]);
}

#[test]
fn long_expressions_and_chains_are_linted() {
    let sum = ["x"; 16_000].join(" + ");
    let all = ["*c"; 16_000].join(" && ");
    let arms: Vec<String> = (0..10_000).map(|at| format!("if x == {at} {{ y = {at}; }}")).collect();
    let arms = arms.join(" else ");
    lints_only_the_last(&format!(
        "function set(y : &mut u32) -> u32 {{ return *y; }}
         function f(x : u32, y : &mut u32) -> u32 {{ return set(&mut *y) + {sum}; }}
         function g(c : &bool) -> bool {{ return {all}; }}
         function h(x : u32) -> u32 {{ var y : u32 = 0; {arms} return y; }}"
    ));
}

#[test]
fn a_long_chain_of_calls_carries_its_value_and_its_effect() {
    let mut program = "function f0_(n : u8) -> u8 { return (9 / n) & 1; }\n".to_owned();
    for at in 1..=10_000 {
        program += &format!("function f{at}_(n : u8) -> u8 {{ return f{}_(n); }}\n", at - 1);
    }
    program += "function g(n : u8) -> bool { return n > 0 && f10000_(n) < 2; }";
    let folder = Folder::with("a.fin", program);
    assert_eq!(verdicts(&folder, "a.fin --strict"), ["error L0504", "error L0605"]);
}

/// Each loop resets the counter of the next, so walking them all would take 9^80 turns.
#[test]
fn the_value_analysis_gives_up_in_silence_on_deeply_nested_loops() {
    let mut body = String::new();
    for at in 0..80 {
        body += &format!("var n{at} : u8 = 0; for turn{at} : u8 in 0 .. 99 {{ n{at} = n{at} + 1; ");
    }
    body += &"}".repeat(80);
    lints_only_the_last(&format!(
        "function f() -> usize {{ {body} return 0; }}
         function g(c : bool, t : &[u8; 1]) -> bool {{ return c && t[f()] > 0; }}"
    ));
}
