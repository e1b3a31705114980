//! The life cycle, malformed messages, and the spellings of a URI.

use serde_json::{Value, json};

use crate::client::*;
use crate::support::*;

const INVALID_REQUEST: i64 = -32600;
const INVALID_PARAMS: i64 = -32602;
const NOT_INITIALIZED: i64 = -32002;

#[test]
fn nothing_is_served_before_initialize_or_after_shutdown() {
    let mut editor = Editor::launch(small_project());
    let capabilities = json!({ "capabilities": {} });
    editor.set(APP, "dropped");
    assert_eq!(editor.format(APP)["error"]["code"], NOT_INITIALIZED);
    assert_eq!(editor.request("shutdown", Value::Null)["error"]["code"], NOT_INITIALIZED);
    assert_eq!(editor.request("initialize", json!(7))["error"]["code"], INVALID_PARAMS);
    assert!(editor.request("initialize", capabilities.clone())["result"].is_object());
    assert_eq!(editor.format(APP)["result"], json!([]));
    assert_eq!(editor.request("initialize", capabilities)["error"]["code"], INVALID_REQUEST);

    assert_eq!(editor.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    editor.set(APP, "ignored");
    assert_eq!(editor.format(APP)["error"]["code"], INVALID_REQUEST);
    assert_eq!(editor.request("shutdown", Value::Null)["error"]["code"], INVALID_REQUEST);
    assert_eq!(editor.diagnostics, json!({}));
    assert_eq!(editor.exit(), Some(0));
}

#[test]
fn exit_without_shutdown_has_status_one() {
    assert_eq!(Editor::launch(Folder::new()).exit(), Some(1));
    assert_eq!(Editor::new(Folder::new()).exit(), Some(1));
}

#[test]
fn a_message_that_is_not_json_ends_the_server() {
    let ran = finish(&mut Folder::new().command("terminac lsp"), b"Content-Length: 1\r\n\r\n{");
    ran.fails(2, "the editor's connection failed");
}

#[test]
fn malformed_params_get_an_error() {
    let mut editor = Editor::new(small_project());
    let document = json!({ "uri": editor.uri(APP) });
    let negative = json!({ "textDocument": document, "position": { "line": -1, "character": 0 } });
    for method in ["definition", "references", "hover", "completion", "rename"] {
        for params in
            [Value::Null, json!([]), json!({ "textDocument": document }), negative.clone()]
        {
            let answer = editor.request(&format!("textDocument/{method}"), params);
            assert_eq!(answer["error"]["code"], INVALID_PARAMS, "{method}");
        }
    }
    let far = json!({ "line": u32::MAX, "character": u32::MAX });
    let answer =
        editor.request("textDocument/hover", json!({ "textDocument": document, "position": far }));
    assert_eq!(answer.get("result"), Some(&Value::Null));
}

#[test]
fn a_malformed_change_stops_edits_until_the_text_is_sent_again() {
    let mut editor = Editor::new(small_project());
    editor.open(APP);
    let document = json!({ "uri": editor.uri(APP), "version": 2 });
    let params = json!({ "textDocument": document, "contentChanges": [{ "text": 5 }] });
    editor.notify("textDocument/didChange", params);
    editor.refuses_rename(MATHS, "tw|ice", "double", "its text is not known");
    assert_refusal(&editor.format(APP), "its text is not known");
    editor.open(APP);
    assert_eq!(editor.rename(MATHS, "tw|ice", "double").len(), 2);
}

#[test]
fn a_change_to_a_range_is_applied() {
    let mut editor = Editor::new(small_project());
    editor.open(MATHS);
    let at = |character: u8| json!({ "line": 1, "character": character });
    let change = json!({ "range": { "start": at(11), "end": at(16) }, "text": "x*2" });
    let document = json!({ "uri": editor.uri(MATHS), "version": 2 });
    let params = json!({ "textDocument": document, "contentChanges": [change] });
    editor.notify("textDocument/didChange", params);
    assert_eq!(editor.format(MATHS)["result"][0]["newText"], TWICE.replace("x + x", "x * 2"));
}

#[test]
fn every_spelling_of_a_uri_is_understood_and_answered_in_kind() {
    let folder = Folder::with("é [1]/main.fin", caller("four"));
    folder.write("é [1]/lib/maths.fin", TWICE);
    let mut editor = Editor::with_params(folder, json!({ "capabilities": {} }));
    let top = editor.uri("").replace("file://", "");
    let escaped = format!("{top}%C3%A9%20%5B1%5D");
    let library = format!("file://{escaped}/lib/maths.fin");
    for (sent, answered) in [
        (format!("file:{escaped}/main.fin"), None),
        (format!("file://localhost{escaped}/main.fin"), None),
        (format!("file://{top}%c3%a9%20%5b1%5d/m%61in.fin"), None),
        (format!("file://{top}é [1]/main.fin"), Some(format!("file://{escaped}/main.fin"))),
    ] {
        let text = format!("\n{}", caller("four"));
        let document = json!({ "uri": sent, "text": text });
        editor.notify("textDocument/didOpen", json!({ "textDocument": document }));
        let position = json!({ "line": 4, "character": 12 });
        let params =
            json!({ "textDocument": { "uri": sent }, "position": position, "newName": "f" });
        let answer = editor.request("textDocument/rename", params);
        let changes = &answer["result"]["changes"];
        assert_eq!(apply(&text, &changes[answered.unwrap_or(sent)]), text.replace("twice", "f"));
        assert_eq!(apply(TWICE, &changes[&library]), TWICE.replace("twice", "f"));
    }
}
