//! Edits fit the text that the editor will apply them to, whatever its encoding or line ends.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::client::*;

/// The name follows a character of two UTF-16 units on the first line, and comes again later.
const WIDE: &str = "/* é\u{1F600} */ function twice(x : u8) -> u8 {
    return x + x; // Never twice.
}
function thrice(x : u8) -> u8 { return /* \u{1F600} */ twice(x) + x; }
";

fn renamed(text: &str) -> String {
    text.replace("twice(", "double(")
}

fn editor_at_app() -> Editor {
    let mut editor = Editor::new(small_project());
    editor.open(APP);
    editor.wait();
    editor
}

#[test]
fn a_closed_file_is_read_again_however_it_changed() {
    let mut editor = editor_at_app();
    // The new text has the same size and the same time of modification.
    let modified = editor.folder.path(MATHS).metadata().unwrap().modified().unwrap();
    let moved = format!("\n{}", TWICE.trim_end());
    editor.folder.write(MATHS, &moved);
    fs::File::open(editor.folder.path(MATHS)).unwrap().set_modified(modified).unwrap();
    assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(&moved));
}

#[test]
fn an_open_file_has_the_editors_text_until_it_is_closed() {
    let mut editor = editor_at_app();
    editor.set(MATHS, "");
    editor.set(MATHS, WIDE);
    assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(WIDE));
    editor.close(MATHS);
    assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(TWICE));
}

#[test]
fn a_deleted_module_counts_only_while_it_is_open() {
    let mut editor = editor_at_app();
    editor.open(MATHS);
    fs::remove_file(editor.folder.path(MATHS)).unwrap();
    assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(TWICE));
    editor.close(MATHS);
    editor.refuses_rename(APP, "tw|ice", "double", "cannot import `lib.maths`");
}

#[test]
fn every_kind_of_line_end_is_counted_and_kept() {
    let mut editor = editor_at_app();
    for end in ["\n", "\r\n", "\r"] {
        let text = WIDE.replace('\n', end);
        editor.folder.write(MATHS, &text);
        assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(&text));
        for mark in ["", "\u{FEFF}"] {
            let text = format!("{mark}{text}");
            editor.set(MATHS, &text);
            assert_eq!(editor.codes(MATHS), [""; 0]);
            for cursor in ["function |twice", "*/ twice|(x)"] {
                assert_eq!(editor.rename(MATHS, cursor, "double")[MATHS], renamed(&text));
            }
            let messy = text.replace("x + x", "x+x");
            editor.set(MATHS, &messy);
            assert_eq!(apply(&messy, &editor.format(MATHS)["result"]), text);
        }
        editor.close(MATHS);
    }
}

#[test]
fn a_stray_carriage_return_is_counted_but_never_edited_round() {
    let mut editor = editor_at_app();
    editor.set(MATHS, &format!("\r\r{TWICE}"));
    let found = editor.ask("definition", APP, "tw|ice", json!({}));
    assert_eq!(found["result"]["range"]["start"], json!({ "line": 2, "character": 9 }));
    editor.refuses_rename(APP, "tw|ice", "double", "a carriage return that ends no line");
    assert_refusal(&editor.format(MATHS), "a carriage return that ends no line");
}

#[test]
fn a_closed_file_may_have_a_byte_order_mark() {
    let mut editor = editor_at_app();
    let marked = format!("\u{FEFF}{WIDE}");
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [marked.as_bytes(), &little, &big] {
        editor.folder.write(MATHS, bytes);
        assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(WIDE));
    }
}

#[test]
fn a_latin_1_file_is_edited_only_when_it_is_open() {
    let mut editor = editor_at_app();
    editor.folder.write(MATHS, [b"/* \xE9\xB0 */ ", TWICE.as_bytes()].concat());
    editor.refuses_rename(APP, "tw|ice", "double", "maths.fin` is not UTF-8");
    assert_refusal(&editor.format(MATHS), "is not UTF-8");
    assert_eq!(editor.rename(APP, "fo|ur", "vier").len(), 1);
    let loaded = format!("/* é° */ {TWICE}");
    editor.set(MATHS, &loaded);
    assert_eq!(editor.rename(APP, "tw|ice", "double")[MATHS], renamed(&loaded));
}

#[test]
fn a_read_only_file_stops_a_rename() {
    let mut editor = editor_at_app();
    fs::set_permissions(editor.folder.path(MATHS), fs::Permissions::from_mode(0o444)).unwrap();
    editor.refuses_rename(APP, "tw|ice", "double", "maths.fin` is read-only");
}

#[test]
fn a_linked_file_is_edited_once_under_the_editors_name() {
    let mut editor = editor_at_app();
    let alias = "src/lib/alias.fin";
    link(&editor.folder, alias, MATHS);
    link(&editor.folder, "src/lib/circle", "src");
    link(&editor.folder, "src/lib/dangling.fin", "nowhere");
    assert!(editor.rename(APP, "tw|ice", "double").keys().eq([APP, MATHS]));
    editor.set(alias, WIDE);
    let texts = editor.rename(APP, "tw|ice", "double");
    assert!(texts.keys().eq([APP, alias]));
    assert_eq!(texts[alias], renamed(WIDE));

    editor.open(MATHS);
    editor.refuses_rename(APP, "tw|ice", "double", "is also open as");
    editor.set(alias, &WIDE.replace("x + x", "x+x"));
    assert_eq!(editor.format(MATHS)["result"], json!([]));
    assert_eq!(editor.format(alias)["result"][0]["newText"], WIDE);
}

#[test]
fn formatting_needs_only_a_file_that_parses() {
    let mut editor = editor_at_app();
    editor.folder.write("termina.yaml", "name: [");
    editor.folder.write(MATHS, TWICE.replace("x + x", "y+y"));
    assert_eq!(editor.format(MATHS)["result"][0]["newText"], TWICE.replace("x + x", "y + y"));
    editor.set(MATHS, "\nfunction  f( {");
    assert_refusal(&editor.format(MATHS), "line 2 has a syntax error");
}
