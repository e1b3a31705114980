//! The commands, their exit statuses and their outputs.

mod support;

use std::os::unix::fs::PermissionsExt;

use support::*;

const DOUBLE: &str = "function double(x : u8) -> u8 {\n    return x + x;\n}\n";

fn script(folder: &Folder, name: &str, body: &str) {
    folder.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(folder.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_new_project_builds_runs_and_has_a_test() {
    let folder = Folder::new();
    for (name, platform) in [("desk", "posix-gcc"), ("board", "avr-atmega328p")] {
        folder.run(&format!("terminac new {name} --platform {platform}")).ok();
        assert_eq!(folder.run(&format!("terminac check {name}")).ok().err, "");
        assert!(
            folder.run(&format!("terminac test {name}")).ok().out.contains("1 passed; 0 failed")
        );
        folder.run(&format!("terminac {name}")).ok();
    }
    assert!(!folder.run("terminac run desk --virtual-time --until 2s").ok().out.is_empty());
    let ran = folder.run("terminac run board --virtual-time --until 500ms --trace-pins").ok();
    assert_eq!(ran.pin_changes(), [(500, "PB5 high")]);
    assert!(folder.text("board/output/board.hex").starts_with(':'));
    folder.run("terminac new desk").fails(2, "desk");
}

#[test]
fn checks_are_reported_as_proved_or_kept() {
    let source = "function pick(a : &[u8; 4], i : usize) -> u8 {\n    return a[i % 4] + a[i];\n}\n";
    let ran =
        Folder::with("a.fin", source).run("terminac check a.fin --report checks --timings").ok();
    let expected = "a.fin:2:12: proved: index out of bounds\n\
        a.fin:2:23: kept: index out of bounds\n\
        2 checks: 1 proved, 1 kept\n";
    assert!(ran.err.starts_with(expected) && ran.err.contains("ms  read and check"), "{}", ran.err);
}

#[test]
fn an_unknown_device_gets_the_nearest_names() {
    Folder::with("a.fin", DOUBLE).run("terminac a.fin --mcu atmega382p").fails(2, "atmega328p");
}

#[test]
fn each_test_has_its_stack_measured_against_its_own_bound() {
    let test = |name: &str, bytes: u32| {
        format!(
            "#[test] function {name}() {{ var a : [u8; {bytes}] = [1; {bytes}];
                for i : usize in 0 .. {bytes} {{ a[i] = a[i / 2] + 1; }}
                assert_eq(a[1], 3); return; }}\n"
        )
    };
    let folder = Folder::with("a.fin", test("large", 300) + &test("small", 8));
    let ran = folder.run("terminac test a.fin --target avr -O0 --measure-stacks").ok();
    ran.stays_within_its_stacks();
    assert!(ran.first_stack()[0] > 300);
    let small =
        folder.run("terminac test a.fin --target avr -O0 --measure-stacks --filter small").ok();
    assert!(small.first_stack()[1] < 100 && ran.err.contains(&small.err));
    folder.run("terminac test a.fin --measure-stacks").fails(2, "--target avr");
}

#[test]
fn a_stack_that_leaves_ram_ends_a_run_with_an_error() {
    let source = "target atmega328p\nconst %SPH: u8 = 0x5E\n@main { 0x20 -> %SPH }\n";
    Folder::with("a.ik", source).run("terminac run a.ik --until 1ms").fails(1, "stack outgrew");
}

#[test]
fn a_missing_tool_is_named_with_its_package() {
    let folder = Folder::copy_of(&repository("examples/blink"));
    finish(folder.command("terminac").env("PATH", folder.path("")), b"").fails(2, "gcc-avr");
}

#[test]
fn a_failing_or_hanging_compiler_ends_cleanly() {
    let folder = Folder::copy_of(&repository("tests/applications/hello_timer"));
    script(&folder, "fails", "echo broken >&2; exit 1");
    script(&folder, "hangs", "exec sleep 60");
    for (compiler, said) in [("fails", "broken"), ("hangs", "TERMINAC_TOOL_TIMEOUT")] {
        let mut build = folder.command("terminac -o program");
        finish(build.env("CC", folder.path(compiler)).env("TERMINAC_TOOL_TIMEOUT", "1"), b"")
            .fails(2, said);
        assert!(!folder.path("program").exists());
    }
}

#[test]
fn diagnostics_come_as_json() {
    let folder = Folder::with("a.fin", DOUBLE.replace("x + x", "x + y"));
    let ran = folder.run("terminac check a.fin --message-format json").expect(1);
    let error: serde_json::Value = serde_json::from_str(ran.out.lines().next().unwrap()).unwrap();
    assert_eq!((&error["severity"], &error["file"]), (&"error".into(), &"a.fin".into()));
    assert_eq!([&error["line"], &error["column"], &error["end_column"]], [2, 16, 17]);
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let folder = Folder::with("a.fin", DOUBLE);
    folder.run("terminac a.fin -o a.o").ok();
    let before = folder.read("a.o");
    folder.write("a.fin", "function");
    folder.run("terminac a.fin -o a.o").expect(1);
    assert_eq!(folder.read("a.o"), before);
}

#[test]
fn a_build_does_not_overwrite_its_source() {
    let folder = Folder::with("a.fin", DOUBLE);
    folder.run("terminac a.fin --emit c -o a.fin").fails(2, "a.fin");
    assert_eq!(folder.text("a.fin"), DOUBLE);
}

#[test]
fn outputs_do_not_depend_on_the_run_or_the_folder() {
    let [first, second] =
        [(); 2].map(|()| Folder::copy_of(&repository("tests/applications/thermostat")));
    for flags in [
        "--emit mir",
        "--emit obj",
        "--emit obj --backend cranelift",
        "--emit hex --target avr",
        "--target avr",
    ] {
        for folder in [&first, &second] {
            folder.run(&format!("terminac {flags} -o built")).ok();
        }
        assert!(first.read("built") == second.read("built"), "{flags}");
    }
}

#[test]
fn a_platform_without_a_port_still_checks_and_emits_c() {
    let folder = Folder::copy_of(&repository("examples/blink"));
    let ported = folder.text("termina.yaml");
    for platform in ["rtems5-leon3-nexysa7", "freertos10-stm32l432xx"] {
        folder.write("termina.yaml", ported.replace("avr-atmega328p", platform));
        folder.run("terminac check").ok();
        folder.run("terminac --emit c").ok();
        folder.run("terminac --emit exe").fails(2, "no port");
    }
}

#[test]
fn files_as_people_save_them_mean_the_same() {
    let clean = format!("// caf\u{e9}\n{DOUBLE}");
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(order).collect()
    };
    let saved: [Vec<u8>; 9] = [
        clean.clone().into(),
        format!("\u{feff}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace("    ", "\t").into(),
        clean.trim_end().into(),
        clean.chars().map(|character| character as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let compiled = saved
        .map(|bytes| Folder::with("a.fin", bytes).run("terminac a.fin --emit asm -o -").ok().out);
    assert!(compiled[0].contains("double") && compiled.iter().all(|text| *text == compiled[0]));
}

#[test]
fn a_repeated_section_of_the_manifest_is_one_error() {
    let flags = "platform-flags:\n  posix-gcc:\n    enable-kbd-irq: true\n";
    let folder = Folder::with("termina.yaml", format!("name: a\n{flags}{flags}"));
    assert_eq!(folder.run("terminac check").fails(1, "set twice").err.matches("error[").count(), 1);
}
