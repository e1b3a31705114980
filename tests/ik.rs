//! ik programs in the simulator, through LLVM and through C.

mod cores;
mod support;

use support::*;

const WAYS: [&str; 3] = ["-Os", "-O0", "--backend c"];

fn sources() -> Folder {
    Folder::copy_of(&repository("tests/ik"))
}

fn output(folder: &Folder, file: &str, way: &str) -> String {
    folder.run(&format!("terminac run {file} --virtual-time --until 60s {way}")).ok().out
}

#[test]
fn programs_print_what_is_expected() {
    let folder = sources();
    for name in files("tests/ik", "ik").iter().map(|path| stem(path)) {
        for way in WAYS {
            assert_eq!(
                output(&folder, &format!("{name}.ik"), way),
                folder.text(&format!("{name}.out")),
                "{name} {way}"
            );
        }
    }
}

#[test]
fn c_is_clean_and_mir_round_trips() {
    let folder = sources();
    for name in files("tests/ik", "ik").iter().map(|path| stem(path)) {
        folder.run(&format!("terminac {name}.ik --emit c -o program.c")).ok();
        folder.run(&format!("avr-gcc -mmcu=atmega328p -Os {STRICT_C} program.c")).ok();
        folder.run(&format!("terminac {name}.ik --emit mir -o first.mir")).ok();
        assert_eq!(output(&folder, "first.mir", ""), folder.text(&format!("{name}.out")), "{name}");
    }
}

#[test]
fn errors_and_warnings_are_on_the_marked_lines() {
    for path in [files("tests/ik/rejected", "ik"), files("tests/ik", "ik")].concat() {
        let source = std::fs::read_to_string(&path).unwrap();
        let mark = |(number, line): (u64, &str)| {
            let (_, severity) = line.rsplit_once("# ")?;
            matches!(severity, "error" | "warning").then_some((number, severity.to_owned()))
        };
        let report = |line: &str| {
            let report: serde_json::Value = serde_json::from_str(line).unwrap();
            (report["line"].as_u64().unwrap(), report["severity"].as_str().unwrap().to_owned())
        };
        let ran =
            finish(Folder::new().command("terminac check --message-format json").arg(&path), b"");
        let marked: Vec<_> = (1..).zip(source.lines()).filter_map(mark).collect();
        assert_eq!(ran.out.lines().map(report).collect::<Vec<_>>(), marked, "{path:?}");
    }
}

#[test]
fn the_library_is_found_by_flag_or_variable() {
    let folder =
        Folder::with("main.ik", "target atmega328p\nimport std/console\n@main { @show(0xBEEF) }");
    let run = "terminac run main.ik --virtual-time";
    let library = repository("tests/ik/std");
    finish(folder.command(run).env_remove("IK8B_STD_PATH"), b"").fails(1, "IK8B_STD_PATH");
    assert_eq!(finish(folder.command(run).env("IK8B_STD_PATH", &library), b"").ok().out, "BEEF\n");
    assert_eq!(
        finish(folder.command(run).arg("-I").arg(library.parent().unwrap()), b"").ok().out,
        "BEEF\n"
    );
}

#[test]
fn hex_starts_at_the_boot_address() {
    let folder = sources();
    folder.run("terminac boot_section.ik -o out.hex").ok();
    assert!(folder.text("out.hex").starts_with(":10700000"));
}

#[test]
fn an_import_cycle_ends() {
    let folder = Folder::with("a.ik", "target attiny85\nimport b\n@main { @other() }");
    folder.write("b.ik", "import a\nimport b\n@other { }");
    folder.run("terminac a.ik").ok();
}
