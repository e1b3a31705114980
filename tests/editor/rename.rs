//! A rename reaches every use of a name and keeps the meaning, or else is refused.

use crate::client::*;
use crate::support::*;

const SPARE: &str = "src/lib/spare.fin";

/// Renames `twice`, and checks that exactly these files change, and only in that name.
#[track_caller]
fn assert_renames(editor: &mut Editor, from: &str, files: &[&str]) {
    let texts = editor.rename(from, "tw|ice", "double");
    assert_eq!(texts.keys().collect::<Vec<_>>(), files);
    for (file, text) in texts {
        assert_eq!(text, editor.text(&file).replace("twice", "double"));
    }
}

#[test]
fn modules_that_nothing_imports_are_renamed_open_or_not() {
    let mut editor = Editor::new(small_project());
    // These modules clash with the application, and so cannot be checked together with it.
    for closed in [SPARE, "tests/CHECK.FIN", ".hidden/copy.fin"] {
        editor.folder.write(closed, caller("four"));
    }
    editor.folder.write("src/lib/unrelated.fin", TWICE);
    editor.set("src/new/unsaved.fin", &caller("unsaved"));
    let files = [APP, MATHS, SPARE, "src/new/unsaved.fin", "tests/CHECK.FIN"];
    for from in files {
        assert_renames(&mut editor, from, &files);
    }
}

#[test]
fn a_project_needs_no_application() {
    let mut editor = Editor::new(small_project());
    std::fs::rename(editor.folder.path(APP), editor.folder.path(SPARE)).unwrap();
    assert_renames(&mut editor, MATHS, &[MATHS, SPARE]);
}

#[test]
fn a_changed_manifest_is_followed() {
    let folder = Folder::with("project/termina.yaml", "name: a\n");
    let app = "project/app/app.fin";
    folder.write(app, caller("four"));
    folder.write("project/src/lib/maths.fin", TWICE);
    folder.write("outside/lib/maths.fin", TWICE);
    folder.write("outside/lib/spare.fin", caller("spare"));
    let mut editor = Editor::new(folder);
    editor.open(app);
    assert_renames(&mut editor, app, &[app, "project/src/lib/maths.fin"]);

    editor.folder.write("project/termina.yaml", "name: a\nsource-modules: ../outside\n");
    let files = ["outside/lib/maths.fin", "outside/lib/spare.fin", app];
    assert_renames(&mut editor, app, &files);
    assert_renames(&mut editor, "outside/lib/spare.fin", &files);

    editor.folder.write("project/termina.yaml", "name: [");
    editor.refuses_rename(app, "tw|ice", "double", "termina.yaml` has errors");
}

#[test]
fn projects_that_share_a_module_are_renamed_together() {
    let folder = Folder::with("owner/src/lib/maths.fin", TWICE);
    for project in ["owner", "borrower", "owner/examples/inner"] {
        folder.write(&format!("{project}/termina.yaml"), "name: a\n");
        folder.write(&format!("{project}/{APP}"), caller("four"));
    }
    link(&folder, "borrower/src/lib", "owner/src/lib");
    link(&folder, "owner/examples/inner/src", "owner/src");
    let files = [
        "borrower/app/app.fin",
        "owner/app/app.fin",
        "owner/examples/inner/app/app.fin",
        "owner/src/lib/maths.fin",
    ];
    let mut editor = Editor::new(folder);
    assert_renames(&mut editor, files[0], &files);
    editor.folder.write("owner/termina.yaml", "name: [");
    editor.refuses_rename(files[0], "tw|ice", "double", "owner/termina.yaml` has errors");
}

#[test]
fn lone_programs_that_share_a_module_are_renamed_together() {
    let folder = Folder::with("lib/maths.fin", TWICE);
    folder.write("one.fin", caller("four"));
    folder.write("two.fin", caller("four"));
    folder.write("unrelated.fin", "function twice( {");
    let mut editor = Editor::new(folder);
    let files = ["lib/maths.fin", "one.fin", "two.fin"];
    for from in files {
        assert_renames(&mut editor, from, &files);
    }
}

#[test]
fn an_error_stops_a_rename_only_if_it_could_hide_a_use() {
    let mut editor = Editor::new(small_project());
    for hiding in [
        caller("spare").replace("return", "return return"),
        caller("spare").replace("import lib.maths;", ""),
        format!("/* {}", caller("spare")),
    ] {
        editor.folder.write(SPARE, hiding);
        editor.refuses_rename(APP, "tw|ice", "double", "src/lib/spare.fin:");
    }
    editor.folder.write(SPARE, "import lib.maths;\nfunction broken(x {");
    assert_renames(&mut editor, APP, &[APP, MATHS]);
    assert_eq!(editor.rename(MATHS, "(|x", "y")[MATHS], TWICE.replace('x', "y"));
    editor.set(APP, &caller("four").replace("(2)", "(256)"));
    editor.refuses_rename(APP, "tw|ice", "double", "an error might hide some uses: app/app.fin:4");
}

#[test]
fn a_new_name_must_be_a_name_and_be_free_in_every_module() {
    let mut editor = Editor::new(small_project());
    editor.folder.write(SPARE, "import lib.maths;\nconst TAKEN : u8 = 1;\n");
    for (name, reason) in [
        ("", "is not a name"),
        ("2x", "is not a name"),
        ("a b", "is not a name"),
        ("a/**/", "is not a name"),
        ("self", "is a keyword"),
        ("if", "would be an error"),
        ("u8", "would be an error"),
        ("four", "`four` is already defined"),
        ("TAKEN", "`TAKEN` is already defined"),
        ("TimeVal", "would be an error"),
    ] {
        editor.refuses_rename(APP, "tw|ice", name, reason);
    }
    editor.refuses_rename(APP, "ret|urn", "give", "there is no name here");
    assert_eq!(editor.rename(APP, "tw|ice", "größer")[MATHS], TWICE.replace("twice", "größer"));
}

#[test]
fn a_new_name_must_not_capture_a_built_in_one() {
    let text = "function ignore(_fact : bool) { return; }
#[test]
function fails() { assert(false); return; }";
    let mut editor = Editor::new(Folder::with("a.fin", text));
    editor.refuses_rename("a.fin", "ig|nore", "assert", "change what another use");
}

#[test]
fn a_new_name_must_not_change_which_timer_fires_first() {
    let text = "handler class CTick {
    tick : sink TimeVal triggers on_tick;
    action on_tick(&priv self, _now : TimeVal) -> Status<i32> {
        let status : Status<i32> = Success;
        return status;
    }
};
emitter early : PeriodicTimer = { period = { tv_sec = 1, tv_usec = 0 } };
emitter late : PeriodicTimer = { period = { tv_sec = 1, tv_usec = 0 } };
handler one : CTick = { tick <- early };
handler two : CTick = { tick <- late };";
    let mut editor = Editor::new(Folder::with("a.fin", text));
    editor.refuses_rename("a.fin", "ear|ly", "prompt", "change the order of events");
    assert_eq!(editor.rename("a.fin", "ear|ly", "first")["a.fin"], text.replace("early", "first"));
}

#[test]
fn a_procedure_is_renamed_with_its_interface_and_built_in_names_are_not() {
    let mut editor = Editor::on_copy_of("examples/calibration");
    let expected = editor.text(APP).replace("count_start", "begin");
    assert_eq!(editor.rename(APP, ".count|_start", "begin")[APP], expected);
    editor.refuses_rename(APP, "sta|rts :", "gain", "would be an error");
    for built_in in [".pr|int_char", "Time|Val"] {
        editor.refuses_rename(APP, built_in, "mine", "is built in");
    }
    editor.refuses_rename(APP, "system_|entry", "mine", "no name here that the program defines");
}
