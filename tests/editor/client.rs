//! A small editor, which keeps buffers and applies the server's edits as the protocol says.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::*;

pub const REQUEST_FAILED: i64 = -32803;

pub const APP: &str = "app/app.fin";
pub const MATHS: &str = "src/lib/maths.fin";
pub const TWICE: &str = "function twice(x : u8) -> u8 {\n    return x + x;\n}\n";

/// A module that calls `twice` from a function of its own.
pub fn caller(name: &str) -> String {
    format!("import lib.maths;\n\nfunction {name}() -> u8 {{\n    return twice(2);\n}}\n")
}

/// A project whose application calls `twice`.
pub fn small_project() -> Folder {
    let folder = Folder::with("termina.yaml", "name: small\n");
    folder.write(MATHS, TWICE);
    folder.write(APP, caller("four"));
    folder
}

pub fn link(folder: &Folder, name: &str, target: &str) {
    std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    std::os::unix::fs::symlink(folder.path(target), folder.path(name)).unwrap();
}

pub struct Editor {
    pub folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The text and version of each open file.
    buffers: BTreeMap<String, (String, i64)>,
    /// The latest diagnostics of each file, by its URI.
    pub diagnostics: Value,
    /// The server's other notifications, and its requests.
    pub heard: Vec<Value>,
}

impl Editor {
    /// Starts the server, and says nothing to it.
    pub fn launch(folder: Folder) -> Self {
        let mut command = folder.command("terminac lsp");
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let buffers = BTreeMap::new();
        Self { folder, server, replies, buffers, diagnostics: json!({}), heard: Vec::new() }
    }

    pub fn with_params(folder: Folder, params: Value) -> Self {
        let mut editor = Self::launch(folder);
        let answer = editor.request("initialize", params);
        assert_eq!(answer["result"]["capabilities"]["renameProvider"], true, "{answer}");
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn new(folder: Folder) -> Self {
        let workspace = json!({ "workspaceEdit": { "documentChanges": true } });
        Self::with_params(folder, json!({ "capabilities": { "workspace": workspace } }))
    }

    pub fn on_copy_of(project: &str) -> Self {
        Self::new(Folder::copy_of(&repository(project)))
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server.stdin.as_ref().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert!(self.replies.read_line(&mut header).unwrap() > 0, "the server has ended");
        }
        let mut body = vec![0; header.split_whitespace().nth(1).unwrap().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        loop {
            let message = self.receive();
            let params = &message["params"];
            match message["method"].as_str() {
                Some("textDocument/publishDiagnostics") => {
                    self.diagnostics[params["uri"].as_str().unwrap()] =
                        params["diagnostics"].clone()
                }
                Some(_) => self.heard.push(message),
                None => return message,
            }
        }
    }

    /// Waits until the server has dealt with every message so far.
    pub fn wait(&mut self) {
        assert_eq!(self.request("$/unheard", json!({}))["error"]["code"], -32601);
    }

    /// Tells the server to exit, and returns its status. Its input stays open meanwhile.
    pub fn exit(&mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        let _input = self.server.stdin.take();
        self.server.wait().unwrap().code()
    }

    pub fn uri(&self, file: &str) -> String {
        format!("file://{}/{file}", self.folder.path("").canonicalize().unwrap().display())
    }

    /// The text that the editor has for a file, or would load.
    pub fn text(&self, file: &str) -> String {
        if let Some((text, _)) = self.buffers.get(file) {
            return text.clone();
        }
        terminac_base::source::decode(&self.folder.read(file)).into_owned()
    }

    pub fn open(&mut self, file: &str) {
        self.set(file, &self.folder.text(file));
    }

    /// Puts a text in a file's buffer, unsaved.
    pub fn set(&mut self, file: &str, text: &str) {
        let version = self.buffers.get(file).map_or(1, |(_, version)| version + 1);
        self.buffers.insert(file.to_owned(), (text.to_owned(), version));
        let uri = self.uri(file);
        if version == 1 {
            let document = json!({ "uri": uri, "languageId": "", "version": 1, "text": text });
            return self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        }
        let document = json!({ "uri": uri, "version": version });
        let params = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", params);
    }

    pub fn close(&mut self, file: &str) {
        self.buffers.remove(file);
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(file) } }));
    }

    /// Asks about the first place that looks like `marked`, in which `|` stands for the cursor.
    pub fn ask(&mut self, method: &str, file: &str, marked: &str, mut params: Value) -> Value {
        let text = self.text(file);
        let start = text.find(&marked.replace('|', "")).expect(marked);
        let before = &text[..start + marked.find('|').unwrap_or(0)];
        let lines = lines(before);
        let character = lines.last().unwrap().encode_utf16().count();
        params["textDocument"] = json!({ "uri": self.uri(file) });
        params["position"] = json!({ "line": lines.len() - 1, "character": character });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// Changes `old` in a file to `marked`, unsaved, and asks about the cursor in that.
    pub fn ask_changed(&mut self, method: &str, file: &str, old: &str, marked: &str) -> Value {
        let text = self.folder.text(file);
        assert!(text.contains(old), "{old}");
        self.set(file, &text.replacen(old, &marked.replace('|', ""), 1));
        self.ask(method, file, marked, json!({}))["result"].take()
    }

    /// Renames, and returns the new text of each file that the server edits.
    #[track_caller]
    pub fn rename(&mut self, file: &str, marked: &str, name: &str) -> BTreeMap<String, String> {
        let answer = self.ask("rename", file, marked, json!({ "newName": name }));
        let mut texts = BTreeMap::new();
        for change in list(&answer["result"]["documentChanges"], &answer) {
            let document = &change["textDocument"];
            let file = document["uri"].as_str().unwrap().strip_prefix(&self.uri("")).unwrap();
            assert_eq!(document["version"], json!(self.buffers.get(file).map(|buffer| buffer.1)));
            // A closed file keeps its own line ends, unless it is UTF-16.
            let loaded = match String::from_utf8(
                std::fs::read(self.folder.path(file)).unwrap_or_default(),
            ) {
                Ok(text) if !self.buffers.contains_key(file) => text.replace('\u{FEFF}', ""),
                _ => self.text(file),
            };
            let earlier = texts.insert(file.to_owned(), apply(&loaded, &change["edits"]));
            assert_eq!(earlier, None, "{file} is edited twice");
        }
        texts
    }

    #[track_caller]
    pub fn refuses_rename(&mut self, file: &str, marked: &str, name: &str, reason: &str) {
        assert_refusal(&self.ask("rename", file, marked, json!({ "newName": name })), reason);
    }

    pub fn format(&mut self, file: &str) -> Value {
        let options = json!({ "tabSize": 4, "insertSpaces": true });
        let params = json!({ "textDocument": { "uri": self.uri(file) }, "options": options });
        self.request("textDocument/formatting", params)
    }

    /// The codes of the diagnostics that a file has now.
    pub fn codes(&mut self, file: &str) -> Vec<&str> {
        self.wait();
        strings(&self.diagnostics[self.uri(file)], "code")
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if self.server.stdin.is_some() && !std::thread::panicking() {
            self.request("shutdown", Value::Null);
            assert_eq!(self.exit(), Some(0));
        }
    }
}

#[track_caller]
pub fn assert_refusal(answer: &Value, reason: &str) {
    assert_eq!(answer["error"]["code"], REQUEST_FAILED, "{answer}");
    assert!(answer["error"]["message"].as_str().unwrap().contains(reason), "{answer}");
}

#[track_caller]
fn list<'v>(value: &'v Value, context: &Value) -> &'v [Value] {
    let Some(items) = value.as_array() else { panic!("no list in {context}") };
    items
}

#[track_caller]
pub fn strings<'v>(items: &'v Value, key: &str) -> Vec<&'v str> {
    list(items, items).iter().map(|item| item[key].as_str().unwrap()).collect()
}

/// The lines of a text with their ends. The last has none, and may be empty.
fn lines(mut text: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    while let Some(at) = text.find(['\r', '\n']) {
        let (line, rest) = text.split_at(at + if text[at..].starts_with("\r\n") { 2 } else { 1 });
        lines.push(line);
        text = rest;
    }
    lines.push(text);
    lines
}

pub fn apply(text: &str, edits: &Value) -> String {
    let lines = lines(text);
    let index = |position: &Value| {
        let earlier = lines[..position["line"].as_u64().unwrap() as usize].concat();
        earlier.encode_utf16().count() + position["character"].as_u64().unwrap() as usize
    };
    let mut units: Vec<u16> = text.encode_utf16().collect();
    let mut edits: Vec<&Value> = list(edits, edits).iter().collect();
    edits.sort_by_key(|edit| index(&edit["range"]["start"]));
    for edit in edits.into_iter().rev() {
        let range = index(&edit["range"]["start"])..index(&edit["range"]["end"]);
        units.splice(range, edit["newText"].as_str().unwrap().encode_utf16());
    }
    String::from_utf16(&units).unwrap()
}
