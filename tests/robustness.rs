//! No input breaks the compiler: damaged programs, and programs at and past its limits.

#[path = "../fuzz/exercise.rs"]
mod exercise;
mod support;

use support::*;

/// Words that tend to lie at the edge of what the lexer and the types allow.
const AWKWARD_WORDS: [&str; 7] =
    ["0 ", "255 ", "65536 ", "18446744073709551616 ", "\"", "\u{201C}", "\0"];

/// Deletes, repeats or replaces a few words.
fn damaged(text: &str, random: &mut Random) -> String {
    let mut words: Vec<&str> = text
        .split_inclusive(|character: char| !character.is_alphanumeric() && character != '_')
        .collect();
    for _ in 0..=random.below(2) {
        let at = random.below(words.len());
        let other = random.pick(&words);
        match random.below(4) {
            0 => words[at] = "",
            1 => words.insert(at, other),
            2 => words[at] = random.pick(&AWKWARD_WORDS),
            _ => words[at] = other,
        }
    }
    words.concat()
}

/// Whether the text is a program. If it is, the MIR that it gives has to be one too.
fn compiles(language: &str, text: &str) -> bool {
    let Some(module) = exercise::exercise(language, text.as_bytes()) else { return false };
    exercise::exercise("mir", module.to_string().as_bytes()).expect("printed MIR can be read");
    true
}

#[test]
fn damaged_programs_are_refused_or_compiled() {
    let mut random = Random(1);
    let sources = [
        ("tests/kernel", "fin"),
        ("benches/avr", "fin"),
        ("tests/ik", "ik"),
        ("tests/passes", "mir"),
    ];
    for (folder, language) in sources {
        let texts: Vec<String> = files(folder, language)
            .iter()
            .map(|path| std::fs::read_to_string(path).unwrap())
            .collect();
        let mut compiled = 0;
        let mut refused = 0;
        for _ in 0..1000 {
            let text = damaged(&random.pick(&texts), &mut random);
            match std::panic::catch_unwind(|| compiles(language, &text)) {
                Ok(true) => compiled += 1,
                Ok(false) => refused += 1,
                Err(_) => panic!("on this input:\n{text}"),
            }
        }
        assert!(compiled > 10 && refused > 10, "{folder}: {compiled} compiled, {refused} refused");
    }
}

/// Runs the compiler in 1 GiB of address space.
fn capped(name: &str, source: String, flags: &str) -> Ran {
    let folder = Folder::with(name, source);
    let script = format!("ulimit -v {}; exec \"$0\" {name} {flags} -o out", 1 << 20);
    finish(folder.command("sh -c").args([&script, env!("CARGO_BIN_EXE_terminac")]), b"")
}

fn returning(expression: &str) -> String {
    format!("function f(x : u32) -> u32 {{ return {expression}; }}")
}

#[test]
fn long_flat_code_compiles() {
    let arms: Vec<String> =
        (0..10_000).map(|at| format!("if x == {at} {{ y = {at} * x; }}")).collect();
    let chain = format!(
        "function f(x : u32) -> u32 {{ var y : u32 = 0; {} return y; }}",
        arms.join(" else ")
    );
    for flags in ["--emit c", "--backend cranelift --emit obj"] {
        capped("a.fin", chain.clone(), flags).ok();
        capped("a.fin", returning(&["x"; 10_000].join(" + ")), flags).ok();
    }
    capped("a.fin", chain, "--target avr").fails(1, "a.fin:1: `f` has");
}

#[test]
fn each_limit_is_refused_by_name() {
    let nested = format!("{}x{}", "(".repeat(100_000), ")".repeat(100_000));
    capped("a.fin", returning(&nested), "").fails(1, "E0106");
    capped("a.fin", returning(&["x"; 100_000].join(" + ")), "").fails(1, "E0106");
    capped("a.ik", format!("target attiny85\n@main {{ {nested} }}"), "").fails(1, "E0106");
    capped("a.ik", format!("target attiny85\n@main {}", "{ loop * ".repeat(100_000)), "")
        .fails(1, "E0106");
    capped("a.fin", "struct S { a : [[u64; 1000000]; 1000000]; };".to_owned(), "")
        .fails(1, "E0106");
    capped("a.fin", " ".repeat(65 << 20), "").fails(2, "64 MiB");
    let flood = capped("a.fin", "function f() { g(1 +); return; }\n".repeat(20_000), "")
        .fails(1, "200 are shown");
    assert_eq!(flood.err.matches("error[").count(), 200);
}

#[test]
fn pasted_characters_and_wrong_case_are_named() {
    let check = |source: &str| {
        Folder::with("a.fin", source).run("terminac check a.fin --message-format json").out
    };
    assert!(check("const A : char = \u{2018}a\u{2019};").contains("quote"));
    assert!(check("const\u{A0}A : u8 = 1;").contains("non-breaking space"));
    assert!(check("import Lib.maths;").contains("lower case"));
    assert!(check("/* \u{65E5}\u{672C} */\tconst A : u8 = B;").contains(r#""line":1,"column":25"#));
}

#[test]
fn names_and_paths_stay_text() {
    let folder = Folder::new();
    let project = "d\u{e9}j\u{e0} vu $(touch hit)";
    let source = std::fs::read(repository("tests/kernel/clock.fin")).unwrap();
    folder.write(&format!("{project}/a \"b\" */app.fin"), source);
    let manifest = "# reordered\napp-folder: 'a \"b\" *'\nenable-system-port: true\n\
                    name: \"x; touch hit */ $(shell touch hit)\"\n";
    folder.write(&format!("{project}/termina.yaml"), manifest);
    finish(folder.command("terminac --backend c -o c").arg(project), b"").ok();
    folder.run("make -C c").ok();
    let line = "terminac run --backend llvm --virtual-time --until 20m";
    let ran = finish(folder.command(line).arg(project), b"").ok();
    assert_eq!(ran.out, "1200\n");
    assert_eq!(folder.run("find . -name hit").ok().out, "");
}

#[test]
fn a_closed_pipe_and_an_impossible_folder_end_cleanly() {
    let folder = Folder::with("a.fin", returning("x"));
    let script = "\"$0\" devices | true";
    let ran = finish(folder.command("sh -c").args([script, env!("CARGO_BIN_EXE_terminac")]), b"");
    assert_eq!(ran.ok().err, "");
    folder.run("terminac a.fin -o a.fin/out.o").fails(2, "cannot write");
}

#[test]
fn a_box_sent_round_a_loop_of_channels_is_followed_once() {
    let source = "task class CRelay {
        input : in box u8 triggers pass;
        output : out box u8;
        action pass(&priv self, block : box u8) -> Status<i32> {
            let status : Status<i32> = Success;
            self->output.send(block);
            return status;
        }
    };
    channel there : MsgQueue<box u8; 1>;
    channel back : MsgQueue<box u8; 1>;
    task first : CRelay = { input <- back, output -> there };
    task second : CRelay = { input <- there, output -> back };";
    Folder::with("a.fin", source).run("terminac check a.fin").ok();
}
