//! Both forms of `termina.yaml`.

use crate::*;

fn project(manifest: &str, source: &str) -> Folder {
    let folder = Folder::with("termina.yaml", manifest);
    folder.write("app/app.fin", source);
    folder
}

/// A test program with one case, which passes.
pub fn test_program(imports: &str) -> String {
    format!(
        "{imports}
        test class CCases {{
            checks : access TestChecks;
            case holds(&mut self) {{ self->checks.check(true); return; }}
        }};
        test cases : CCases = {{ checks <-> test_checks }};"
    )
}

/// An application whose handler takes an interrupt.
fn listener(interrupt: &str) -> String {
    format!(
        "handler class CCount {{
            last : u32;
            event : sink u32 triggers note;
            action note(&priv self, vector : u32) {{ self->last = self->last ^ vector; return; }}
        }};
        handler count : CCount = {{ last = 0, event <- {interrupt} }};"
    )
}

#[test]
fn a_versioned_manifest_has_every_interrupt_of_its_platform() {
    for (platform, present, absent) in [
        ("posix-gcc", "kbd_irq", "irq_1"),
        ("rtems5-leon3sf-nexysa7", "irq_15", "irq_0"),
        ("freertos10-stm32l432-nucleol432kc", "usart2_irq", "irq_1"),
        ("rtems6-zynq7000-pynqz2", "ethernet_1_wakeup_irq", "fpga_16_irq"),
        ("rtems6-rv32im-spike", "irq_31", "irq_32"),
        ("rtems6-noel32im-artya7", "irq_1", "irq_0"),
        ("rtems6-noel32imafd-artya7", "irq_1", "irq_0"),
        ("arduino-uno", "int0_irq", "irq_1"),
    ] {
        let manifest = versioned("probe", &format!("app: {{ platform: {platform} }}"));
        assert_eq!(project(&manifest, &listener(present)).run("terminac check").ok().err, "");
        project(&manifest, &listener(absent)).run("terminac check").fails(1, absent);
        let functions = project(&manifest, &module("", "answer", "42"));
        assert!(functions.run("terminac --emit llvm-ir -o -").ok().out.contains("answer"));
    }
}

#[test]
fn a_chip_and_its_clock_go_under_app() {
    let folder = Folder::copy_of(&repository("examples/blink"));
    let image = |manifest: &str| {
        folder.write("termina.yaml", manifest);
        folder.run("terminac build").ok();
        folder.read("output/blink.hex")
    };
    let slow = image(&versioned("blink", "app: { platform: avr-atmega328p, clock: 8MHz }"));
    assert_eq!(slow, image("name: blink\nplatform: avr-atmega328p\nclock: 8MHz\n"));
    assert_ne!(slow, image(&versioned("blink", "app: { platform: avr-atmega328p }")));
}

#[test]
fn a_wrong_setting_is_an_error_at_its_place() {
    for (setting, column, message) in [
        ("microseconds-per-tick: 3000", 24, "must divide 1000000"),
        ("microseconds-per-tick: 0", 24, "must divide 1000000"),
        ("extern: { sources: [gone.c] }", 21, "there is no file `extern/gone.c`"),
        ("extern: { sources: [\"g*.c\"] }", 21, "there is no file `extern/g*.c`"),
        ("extern: { sources: a.c }", 11, "needs a list"),
        ("extern: { sources: [a.cpp] }", 21, "ends in `.c`"),
        ("extern: { libraries: { arduino-uno: [] } }", 11, "no library is listed for `posix-gcc`"),
        ("extern: { libraries: { posix: [] } }", 24, "did you mean `posix-gcc`?"),
        ("extern: { dsp.mix: {} }", 11, "there is no module `src/dsp/mix.fin`"),
        ("tests: { ../up: {} }", 10, "named after its folder"),
        ("tests: { gone: {} }", 10, "there is no file `tests/gone/test.fin`"),
        ("tests: { a: { timeout: 0 } }", 24, "a number of seconds"),
        ("exports: [a/b]", 11, "the start of an import path"),
        ("dependencies: [{ git: /a }]", 16, "a dependency is"),
        ("overrides: [{ path: a }]", 21, "an override is"),
    ] {
        let ran = project(&format!("name: a\n{setting}\n"), "").run("terminac check");
        ran.fails(1, message).fails(1, &format!("termina.yaml:2:{column}"));
    }
    let later = "project: { name: a, manifest-version: 2 }\nnovelty: 1\n";
    let ran = project(later, "").run("terminac check").fails(1, "reads version 1");
    assert!(!ran.err.contains("novelty"));
    let pasted = project("name:\u{a0}a\nplatform: posix-gcc\n", "").run("terminac check");
    pasted.fails(1, "non-breaking space").fails(1, "termina.yaml:1:6");
    project("project: { name: a }\n", "").run("terminac check").fails(1, "no manifest-version");
}

#[test]
fn what_only_the_reference_refuses_is_an_error_only_if_strict() {
    for (manifest, usual, strict) in [
        ("name: a\ncolour: red".to_owned(), "W0006", None),
        ("name: a\nplatform-flags: { posix: {} }".to_owned(), "W0006", Some("L0902")),
        ("name: a\nplatform: rtems5-leon3-nexysa7".to_owned(), "", Some("L0901")),
        (versioned("a", "app: { colour: red }"), "L0902", Some("L0902")),
        (versioned("a", "app: {}\nenable-system-port: true"), "L0901", Some("L0901")),
    ] {
        let folder = project(&manifest, "");
        assert_eq!(folder.run("terminac check").fails(0, usual).err.is_empty(), usual.is_empty());
        let ran = folder.run("terminac check --strict");
        ran.fails(i32::from(strict.is_some()), strict.unwrap_or(usual));
    }
    let folder = project("name: a\n", "");
    folder.write("extern/stray.c", "");
    assert_eq!(folder.run("terminac check").ok().err, "");
    folder.run("terminac check --strict").fails(1, "`extern/stray.c` is not listed");
}

#[test]
fn test_programs_are_checked_with_the_project() {
    let folder = project("name: a\ncolour: red\n", "");
    folder.write("tests/unit/test.fin", test_program("import mocks.bus;"));
    folder.write("tests/unit/src/mocks/bus.fin", module("", "bus", "1"));
    assert_eq!(folder.run("terminac check").ok().err.matches("W0006").count(), 1);
    folder.write("tests/unit/src/mocks/bus.fin", module("", "bus", "true"));
    for path in ["", "tests/unit", "tests/unit/test.fin", "tests/unit/src/mocks/bus.fin"] {
        folder.run(&format!("terminac check {path}")).fails(1, "tests/unit/src/mocks/bus.fin:2");
    }
    folder.run("terminac --emit mir -o -").ok();
}

#[test]
fn a_test_program_is_not_checked_for_a_platform_that_it_does_not_list() {
    let folder = project("name: a\ntests: { unit: { platforms: [arduino-uno] } }\n", "");
    folder.write("tests/unit/test.fin", listener("int0_irq"));
    folder.run("terminac check --platform posix-gcc").ok();
    folder.run("terminac check tests/unit --platform posix-gcc").fails(1, "int0_irq");
}

#[test]
fn a_module_of_test_functions_is_no_test_program() {
    let folder = project("name: a\n", &module("", "answer", "42"));
    folder.write("tests/old/test.fin", "#[test]\nfunction old() { assert(true); return; }\n");
    let ran = folder.run("terminac test").ok();
    assert!(ran.out.contains("1 passed") && ran.err.is_empty(), "{}{}", ran.out, ran.err);
}

#[test]
fn aliases_work_and_cannot_fill_the_memory() {
    let mut manifest = "name: a\nx0: &x0 [a]\n".to_owned();
    for level in 1..40 {
        manifest += &format!("x{level}: &x{level} [*x{0}, *x{0}, *x{0}]\n", level - 1);
    }
    project(&manifest, "").run("terminac check").ok();
    let shared = "name: a\nx: &list [gone.c]\nextern: { sources: *list }\n";
    project(shared, "").run("terminac check").fails(1, "there is no file `extern/gone.c`");
}
