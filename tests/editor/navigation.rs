//! Diagnostics, and the answers that change nothing.

use serde_json::json;

use crate::client::*;

const BATCH: &str = "src/supply/batch.fin";
const SAMPLER: &str = "src/supply/sampler.fin";
const REPORTER: &str = "src/supply/reporter.fin";
const NONE: [&str; 0] = [];

#[test]
fn an_unsaved_edit_breaks_and_mends_another_file() {
    let mut editor = Editor::on_copy_of("examples/sensor");
    let broken = editor.text(BATCH).replacen("function supply_millivolts", "function other", 1);
    editor.set(BATCH, &broken);
    assert_eq!(editor.codes(REPORTER), ["E0201"]);
    editor.close(BATCH);
    assert_eq!(editor.codes(REPORTER), NONE);
}

#[test]
fn diagnostics_follow_changes_on_disk() {
    let workspace = json!({ "didChangeWatchedFiles": { "dynamicRegistration": true } });
    let params = json!({ "capabilities": { "workspace": workspace } });
    let mut editor = Editor::with_params(small_project(), params);
    editor.open(APP);
    assert_eq!(editor.codes(APP), NONE);
    let registration = &editor.heard[0]["params"]["registrations"][0];
    assert_eq!(registration["method"], "workspace/didChangeWatchedFiles");
    let report = |editor: &mut Editor, file: &str, kind: u8| {
        let changes = json!([{ "uri": editor.uri(file), "type": kind }]);
        editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
    };

    std::fs::remove_file(editor.folder.path(MATHS)).unwrap();
    report(&mut editor, MATHS, 3);
    assert_eq!(editor.codes(APP).len(), 1);
    editor.folder.write(MATHS, TWICE);
    report(&mut editor, MATHS, 1);
    assert_eq!(editor.codes(APP), NONE);
    editor.folder.write("termina.yaml", "name: small\nplatform: abacus\n");
    report(&mut editor, "termina.yaml", 2);
    assert_eq!(editor.codes("termina.yaml").len(), 1);
}

#[test]
fn a_definition_is_found_in_a_file_that_changed_unannounced() {
    let mut editor = Editor::new(small_project());
    editor.open(APP);
    editor.wait();
    editor.folder.write(MATHS, format!("\n\n{TWICE}"));
    let found = editor.ask("definition", APP, "tw|ice", json!({}));
    assert_eq!(found["result"]["range"]["start"], json!({ "line": 2, "character": 9 }));
}

#[test]
fn names_lead_to_definitions_uses_and_comments() {
    let mut editor = Editor::on_copy_of("examples/sensor");
    let wide = "/* \u{1F600} */ batch.rea|dings";
    let found = editor.ask_changed("definition", SAMPLER, "batch.readings", wide);
    assert_eq!(found["uri"], editor.uri(BATCH));
    assert_eq!(found["range"]["start"], json!({ "line": 4, "character": 4 }));
    for (with_definition, count) in [(true, 4), (false, 3)] {
        let params = json!({ "context": { "includeDeclaration": with_definition } });
        let uses = editor.ask("references", SAMPLER, wide, params);
        assert_eq!(strings(&uses["result"], "uri").len(), count);
    }
    assert_eq!(
        editor.ask("hover", SAMPLER, "<Ba|tch>", json!({}))["result"]["contents"]["value"],
        "```termina\nstruct Batch\n```\nReadings of the 1.1 V reference, in 1024ths of the supply."
    );
    let outline = editor.ask("documentSymbol", REPORTER, "", json!({}));
    let names = ["CReporter", "sys", "pool", "batch_in", "report"];
    assert_eq!(strings(&outline["result"], "name"), names);
}

#[test]
fn references_include_modules_that_nothing_imports() {
    let mut editor = Editor::new(small_project());
    editor.folder.write("src/lib/spare.fin", caller("spare"));
    let params = json!({ "context": { "includeDeclaration": false } });
    let uses = editor.ask("references", MATHS, "tw|ice", params);
    assert_eq!(strings(&uses["result"], "uri"), [editor.uri(APP), editor.uri("src/lib/spare.fin")]);
}

#[test]
fn completion_works_on_a_broken_line() {
    let mut editor = Editor::on_copy_of("examples/sensor");
    let mut complete = |file, old, new: &str| {
        let found = editor.ask_changed("completion", file, old, &format!("/**/{new}"));
        strings(&found, "label").join(" ")
    };
    let alloc = "self->pool.alloc(&mut slot);";
    assert_eq!(complete(SAMPLER, alloc, "self->adc.|"), "low high control trigger input");
    assert_eq!(complete(SAMPLER, alloc, "self->pool.|"), "alloc free");
    assert_eq!(complete(SAMPLER, alloc, "self->|"), "adc pool timer batch_out sample");
    assert_eq!(complete(SAMPLER, "self->batch_out.send(batch);", "batch.r|"), "readings");
    let base = complete(REPORTER, "SysPrintBase::Decimal", "SysPrintBase::|");
    assert_eq!(base, "Decimal Hexadecimal");
    let free = "self->pool.free(batch);";
    assert!(complete(REPORTER, free, "self->sys.|").contains("delay_in print "));
    assert!(complete(REPORTER, free, "su|").contains("suffix"));
}

#[test]
fn ik_has_diagnostics_and_definitions() {
    let mut editor = Editor::on_copy_of("tests/ik");
    let found = editor.ask_changed("definition", "machine.ik", "@show($kept)", "@sh|ow($lost)");
    assert_eq!(found["uri"], editor.uri("std/console.ik"));
    assert_eq!(editor.codes("machine.ik"), ["E0201"]);
    editor.refuses_rename("machine.ik", "@sh|ow", "tell", ".fin file");
}
