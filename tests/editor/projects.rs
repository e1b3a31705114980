//! Projects with test programs, C functions and packages.

use serde_json::json;

use crate::client::*;
use crate::support::*;

const KEEPER: &str = "src/store/keeper.fin";
const CASES: &str = "tests/keeping/src/help/cases.fin";
const WIRING: &str = "tests/keeping/test.fin";
const NONE: [&str; 0] = [];

fn shelf() -> Editor {
    Editor::on_copy_of("tests/editor/shelf")
}

fn hover(editor: &mut Editor, file: &str, marked: &str) -> String {
    let answer = editor.ask("hover", file, marked, json!({}));
    let text = answer["result"]["contents"]["value"].as_str().expect(marked);
    text.replace("```termina\n", "").replace("\n```", "").trim_end().to_owned()
}

#[test]
fn a_file_of_a_test_is_checked_with_that_test() {
    let mut editor = shelf();
    editor.open(CASES);
    assert_eq!(editor.codes(CASES), NONE);
    editor.set(CASES, &editor.text(CASES).replace("usage", "pool"));
    assert!(editor.codes(WIRING).contains(&"E0204"));
    editor.set("src/store/stray.fin", &editor.folder.text(CASES));
    assert_ne!(editor.codes("src/store/stray.fin"), NONE);
}

#[test]
fn the_parts_of_a_test_have_definitions_and_hovers() {
    let mut editor = shelf();
    let class = editor.ask("definition", WIRING, "CKeeperT|ests", json!({}));
    assert_eq!(class["result"]["uri"], editor.uri(CASES));
    let deque = editor.ask("definition", WIRING, "<-> ra|ck", json!({}));
    assert_eq!(deque["result"]["range"]["start"], json!({ "line": 5, "character": 9 }));
    for (file, marked, expected) in [
        (WIRING, "CKeeperT|ests", "test class CKeeperTests"),
        (WIRING, "<-> ra|ck", "rack : Deque<Parcel; 2>"),
        (WIRING, "<-> sp|ill", "spill : TestChannel<box Parcel; 2>"),
        (WIRING, "pul|se", "pulse : access TestEmitterAccess<u32>"),
        (KEEPER, "self->sh|elf", "shelf : access DequeAccess<Parcel>"),
        (KEEPER, "shelf.ta|ke", "take(&mut Option<box Parcel>)"),
        (CASES, "check_eq_us|ize", "check_eq_usize(usize, usize)"),
        (CASES, "keeps_o|ne", "case keeps_one(&mut self)\nThe first parcel stays on the shelf."),
    ] {
        assert_eq!(hover(&mut editor, file, marked), expected);
    }
    let outline = editor.ask("documentSymbol", CASES, "", json!({}));
    let names = "CKeeperTests pulse pushed_out usage checks keeps_one";
    assert_eq!(strings(&outline["result"], "name").join(" "), names);
}

#[test]
fn a_rename_reaches_the_tests() {
    let mut editor = shelf();
    let texts = editor.rename(KEEPER, "struct Par|cel", "Packet");
    assert_eq!(texts.keys().collect::<Vec<_>>(), [KEEPER, CASES, WIRING]);
    for (file, text) in texts {
        assert_eq!(text, editor.text(&file).replace("Parcel", "Packet"));
    }
    let texts = editor.rename(CASES, "self->pul|se", "beat");
    assert_eq!(texts[WIRING], editor.text(WIRING).replace("pulse", "beat"));
    editor.refuses_rename(WIRING, "test_ch|ecks", "verdicts", "no name here");
}

/// Each port, and how many operations it has.
const PORTS: [(&str, usize); 12] = [
    ("Allocator<u8>", 2),
    ("DequeAccess<u8>", 6),
    ("AtomicAccess<u8>", 3),
    ("AtomicAccess<i8>", 2),
    ("AtomicArrayAccess<u16; 2>", 3),
    ("TestEmitterAccess<u8>", 1),
    ("TestChannelAccess<u8>", 2),
    ("TestChannelAccess<unit>", 1),
    ("TestPoolAccess", 3),
    ("TestChecks", 15),
    ("TestClock", 1),
    ("TestScenario", 1),
];

/// Each operation is called with a parameter of each type that its completion lists.
#[test]
fn the_operations_that_are_offered_are_those_that_the_checker_takes() {
    let mut editor = shelf();
    for (port, count) in PORTS {
        let class = |params: &str, body: &str| {
            let member = format!("p(&mut self{params})");
            let (head, role) = if port.starts_with("Test") {
                ("test class T { case c(&mut self) { return; }".to_owned(), "method")
            } else {
                let interface = format!("interface I {{ procedure {member}; }};");
                (format!("{interface} resource class R provides I {{"), "procedure")
            };
            format!("{head} port : access {port}; {role} {member} {{ {body} return; }} }};")
        };
        editor.set(WIRING, &class("", "self->port."));
        let found = editor.ask("completion", WIRING, "self->port.|", json!({}));
        let signatures = strings(&found["result"], "detail");
        assert_eq!(signatures.len(), count, "{port}");
        for signature in signatures {
            let (name, types) = signature.trim_end_matches(')').split_once('(').unwrap();
            let mut params = String::new();
            let mut args = Vec::new();
            for (at, ty) in types.split_terminator(", ").enumerate() {
                params += &format!(", a{at} : {ty}");
                args.push(format!("a{at}"));
            }
            editor.set(WIRING, &class(&params, &format!("self->port.{name}({});", args.join(","))));
            let mut errors = editor.codes(WIRING);
            errors.retain(|code| code.starts_with('E'));
            let expected = if name.starts_with("put") { &["E0608"][..] } else { &[] };
            assert_eq!(errors, expected, "{signature}");
        }
    }
}

#[test]
fn the_words_of_tests_are_offered_only_in_tests() {
    let mut editor = shelf();
    let mut offered = |file: &str, word: &str| {
        let found = editor.ask("completion", file, "import |", json!({}));
        strings(&found["result"], "label").iter().filter(|&&label| label == word).count()
    };
    for word in ["extern", "noreturn", "DequeAccess"] {
        assert_eq!([offered(APP, word), offered(CASES, word)], [1, 1], "{word}");
    }
    for word in ["test", "TestPool", "test_checks", "test_clock"] {
        assert_eq!([offered(APP, word), offered(CASES, word)], [0, 1], "{word}");
    }
}

#[test]
fn an_extern_function_keeps_its_name() {
    let mut editor = Editor::new(small_project());
    let text = "/// In C.\nextern function twice(x : u8) -> u8;\nextern noreturn function halt();";
    editor.set(MATHS, text);
    assert_eq!(hover(&mut editor, APP, "tw|ice"), "extern function twice(x : u8) -> u8\nIn C.");
    assert_eq!(hover(&mut editor, MATHS, "ha|lt"), "extern noreturn function halt()");
    editor.refuses_rename(APP, "tw|ice", "double", "written in C");
    assert_eq!(editor.rename(MATHS, "(|x", "value")[MATHS], text.replace("(x", "(value"));
}

#[test]
fn a_variable_with_no_initializer_is_renamed() {
    let mut editor = Editor::new(small_project());
    let text = "function twice(x : u8) -> u8 { var sum : u8; sum = x + x; return sum; }";
    editor.set(MATHS, text);
    assert_eq!(editor.rename(MATHS, "return s|um", "all")[MATHS], text.replace("sum", "all"));
}

#[test]
fn a_lint_is_a_warning_where_the_manifest_asks_for_lints() {
    let mut editor = shelf();
    editor.set(APP, "function f() -> u8 { var n : u8 = 0; n = 1; return n; }");
    assert_eq!(editor.codes(APP), ["L0305"]);
    assert_eq!(editor.diagnostics[editor.uri(APP)][0]["severity"], 2);
    editor.set("termina.yaml", "name: shelf\n");
    assert_eq!(editor.codes(APP), NONE);
}

/// A project in `main` with a copy of the package that has `twice`. Returns that module's path too.
fn with_package() -> (Editor, String) {
    let manifest = |name: &str, rest: &str| {
        format!("project: {{ name: {name}, version: 0.1.0, manifest-version: 1 }}\n{rest}\n")
    };
    let folder = Folder::with("maths/termina.yaml", manifest("maths", "exports: [lib]"));
    folder.write(&format!("maths/{MATHS}"), TWICE);
    let identity = "-c user.name=A -c user.email=a@example.com";
    for command in ["init", "add .", &format!("{identity} commit -m First"), "tag v1"] {
        folder.run(&format!("git -C maths {command}")).ok();
    }
    let rest = format!(
        "app: {{ platform: posix-gcc }}\ndependencies: [{{ git: \"{}\", rev: v1 }}]",
        folder.path("maths").display()
    );
    folder.write("main/termina.yaml", manifest("main", &rest));
    folder.write("main/app/app.fin", caller("four"));
    finish(folder.command("terminac update").current_dir(folder.path("main")), b"").ok();
    let copy = folder.run("find main/vendor -name maths.fin").ok().out.trim().to_owned();
    (Editor::new(folder), copy)
}

#[test]
fn the_copy_of_a_package_is_read_and_never_renamed() {
    let (mut editor, copy) = with_package();
    let app = "main/app/app.fin";
    let found = editor.ask("definition", app, "tw|ice", json!({}));
    assert_eq!(found["result"]["uri"], editor.uri(&copy));
    editor.open(&copy);
    assert_eq!(editor.codes(&copy), NONE);
    editor.refuses_rename(app, "tw|ice", "double", "under `vendor`");
    editor.refuses_rename(&copy, "(|x", "value", "under `vendor`");
    assert_eq!(editor.rename(app, "fo|ur", "quad").keys().collect::<Vec<_>>(), [app]);
}

#[test]
fn a_library_is_checked_and_renamed() {
    let (mut editor, _) = with_package();
    let source = format!("maths/{MATHS}");
    editor.open(&source);
    assert_eq!(editor.codes(&source), NONE);
    editor.open("main/app/app.fin");
    assert_eq!(editor.rename(&source, "tw|ice", "double").keys().collect::<Vec<_>>(), [&source]);
}
