//! The language server, over standard input and output, and in Neovim.

mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};
use support::*;

struct Editor {
    folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The latest diagnostics of each file, by its URI.
    diagnostics: Value,
}

impl Editor {
    fn open(project: &str) -> Self {
        let folder = Folder::copy_of(&repository(project));
        let mut server = folder
            .command("terminac lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Self { folder, server, replies, diagnostics: json!({}) };
        assert_eq!(
            editor.request("initialize", json!({ "capabilities": {} }))["result"]["capabilities"]["renameProvider"],
            true
        );
        editor.send(json!({ "method": "initialized", "params": {} }));
        editor
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        write!(self.server.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len())
            .unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.replies.read_line(&mut header).unwrap());
            let mut body = vec![0; header.split_whitespace().nth(1).unwrap().parse().unwrap()];
            self.replies.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            match message["params"]["uri"].as_str() {
                Some(uri) => self.diagnostics[uri] = message["params"]["diagnostics"].clone(),
                None => return message,
            }
        }
    }

    fn uri(&self, file: &str) -> String {
        format!("file://{}", self.folder.path(file).canonicalize().unwrap().display())
    }

    /// Puts `text` in the editor, unsaved, and asks about the place that a caret marks in it.
    fn ask(&mut self, method: &str, file: &str, text: &str, mut params: Value) -> Value {
        let (before, after) = text.split_once('\u{2038}').unwrap_or((text, ""));
        let document = json!({ "uri": self.uri(file), "text": format!("{before}{after}") });
        self.send(
            json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
        );
        params["textDocument"] = json!({ "uri": self.uri(file) });
        params["position"] = json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// The same, for a file as it is on disk but with one change.
    fn ask_changed(
        &mut self,
        method: &str,
        file: &str,
        [old, new]: [&str; 2],
        params: Value,
    ) -> Value {
        let text = self.folder.text(file);
        assert!(text.contains(old), "{old}");
        self.ask(method, file, &text.replacen(old, &new.replace('|', "\u{2038}"), 1), params)
    }

    fn codes(&self, file: &str) -> Vec<&str> {
        strings(&self.diagnostics[self.uri(file)], "code")
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.request("shutdown", Value::Null);
            self.send(json!({ "method": "exit" }));
            drop(self.server.stdin.take());
            assert!(self.server.wait().unwrap().success());
        }
    }
}

fn strings<'v>(list: &'v Value, key: &str) -> Vec<&'v str> {
    list.as_array()
        .unwrap_or_else(|| panic!("{list}"))
        .iter()
        .map(|item| item[key].as_str().unwrap())
        .collect()
}

const BATCH: &str = "src/supply/batch.fin";
const SAMPLER: &str = "src/supply/sampler.fin";
const REPORTER: &str = "src/supply/reporter.fin";

#[test]
fn an_unsaved_edit_breaks_and_mends_another_file() {
    let mut editor = Editor::open("examples/sensor");
    editor.ask_changed("hover", BATCH, ["function supply_millivolts", "function other"], json!({}));
    assert_eq!(editor.codes(REPORTER), ["E0201"]);
    editor.ask_changed("hover", BATCH, ["", ""], json!({}));
    assert_eq!(editor.codes(REPORTER), [""; 0]);
}

#[test]
fn names_lead_to_definitions_uses_and_comments() {
    let mut editor = Editor::open("examples/sensor");
    let wide = ["batch.readings", "/* \u{1F600} */ batch.rea|dings"];
    let found = &editor.ask_changed("definition", SAMPLER, wide, json!({}))["result"];
    assert_eq!(
        (&found["uri"], &found["range"]["start"]),
        (&editor.uri(BATCH).into(), &json!({ "line": 4, "character": 4 }))
    );
    let uses = editor.ask_changed(
        "references",
        SAMPLER,
        wide,
        json!({ "context": { "includeDeclaration": true } }),
    );
    assert_eq!(strings(&uses["result"], "uri").len(), 4);
    let hover = editor.ask_changed("hover", SAMPLER, ["<Batch>", "<Ba|tch>"], json!({}));
    assert_eq!(
        hover["result"]["contents"]["value"],
        "```termina\nstruct Batch\n```\nReadings of the 1.1 V reference, in 1024ths of the supply."
    );
    let outline = editor.ask_changed("documentSymbol", REPORTER, ["", ""], json!({}));
    assert_eq!(
        strings(&outline["result"], "name"),
        ["CReporter", "sys", "pool", "batch_in", "report"]
    );
}

#[test]
fn completion_works_on_a_broken_line() {
    let mut editor = Editor::open("examples/sensor");
    let mut complete = |file, old, new| {
        strings(&editor.ask_changed("completion", file, [old, new], json!({}))["result"], "label")
            .join(" ")
    };
    assert_eq!(
        complete(SAMPLER, "self->pool.alloc(&mut slot);", "self->adc.|"),
        "low high control trigger input"
    );
    assert_eq!(complete(SAMPLER, "self->batch_out.send(batch);", "batch.r|"), "readings");
    assert_eq!(
        complete(SAMPLER, "self->pool.alloc(&mut slot);", "self->|"),
        "adc pool timer batch_out sample"
    );
    assert_eq!(
        complete(REPORTER, "SysPrintBase::Decimal;", "SysPrintBase::|"),
        "Decimal Hexadecimal"
    );
    assert!(
        complete(REPORTER, "self->pool.free(batch);", "self->sys.|").contains("delay_in print ")
    );
    assert!(complete(REPORTER, "self->pool.free(batch);", "su|").contains("suffix"));
}

#[test]
fn rename_follows_an_interface_and_refuses_a_clash() {
    let mut editor = Editor::open("examples/calibration");
    let mut rename = |old, new, name| {
        editor.ask_changed("rename", "app/app.fin", [old, new], json!({ "newName": name }))
    };
    let renamed = rename(".count_start", ".count|_start", "begin");
    assert_eq!(
        strings(
            renamed["result"]["changes"].as_object().unwrap().values().next().unwrap(),
            "newText"
        ),
        ["begin"; 3]
    );
    for (old, new, name) in [
        ("starts :", "sta|rts :", "gain"),
        ("point(", "po|int(", "if"),
        (".print_char", ".pr|int_char", "put"),
    ] {
        assert!(rename(old, new, name)["error"]["message"].is_string(), "{name}");
    }
}

#[test]
fn formatting_replaces_the_text() {
    let mut editor = Editor::open("examples/blink");
    let edits =
        editor.ask_changed("formatting", "app/app.fin", ["LED : u8 = ", "LED:u8="], json!({}));
    assert_eq!(edits["result"][0]["newText"], editor.folder.text("app/app.fin"));
    assert_eq!(editor.request("workspace/unheard", json!({}))["error"]["code"], -32601);
}

#[test]
fn ik_has_diagnostics_and_definitions() {
    let mut editor = Editor::open("tests/ik");
    let found = editor.ask_changed(
        "definition",
        "machine.ik",
        ["@show($kept)", "@sh|ow($lost)"],
        json!({}),
    );
    assert_eq!(found["result"]["uri"], editor.uri("std/console.ik"));
    assert_eq!(editor.codes("machine.ik"), ["E0201"]);
}

#[test]
fn neovim_shows_a_mistake_as_it_is_typed() {
    let folder = Folder::copy_of(&repository("examples/blink"));
    folder.write(
        "type.lua",
        "vim.api.nvim_buf_set_lines(0, 0, 0, false, { 'const A : u8 = 256;' })
        vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)
        io.stdout:write(vim.diagnostic.get(0)[1].message)",
    );
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_terminac")).parent().unwrap().display();
    let mut neovim = folder.command("nvim --headless -n -i NONE -u");
    neovim.arg(repository("editors/neovim.lua")).args(["app/app.fin", "+luafile type.lua", "+qa!"]);
    let ran =
        finish(neovim.env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap())), b"")
            .ok();
    assert!(ran.out.starts_with("this literal does not fit in `u8`"), "{}{}", ran.out, ran.err);
}
