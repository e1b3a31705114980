//! The files in `editors`, with the real Neovim as a client.

use std::path::Path;

use serde_json::Value;

use crate::client::*;
use crate::support::*;

/// Opens a file in Neovim, runs a Lua script once the server is ready, and returns what it wrote.
fn neovim(folder: &Folder, file: &str, script: &str) -> String {
    let ready = "vim.wait(60000, function() return vim.lsp.buf_get_clients(0)[1] end)";
    folder.write("script.lua", format!("{ready}\n{script}"));
    let binaries = Path::new(env!("CARGO_BIN_EXE_terminac")).parent().unwrap().display();
    let mut command = folder.command("nvim --headless -n -i NONE -u");
    command.arg(repository("editors/neovim.lua")).args([file, "+luafile script.lua", "+qa!"]);
    command.env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()));
    let ran = finish(&mut command, b"").ok();
    assert!(!ran.err.contains("Error"), "{}", ran.err);
    ran.out
}

/// Renames the function that the application calls, and saves every file.
const RENAME: &str = "vim.fn.search('twice')
local params = vim.lsp.util.make_position_params()
params.newName = 'double'
local answer = vim.lsp.buf_request_sync(0, 'textDocument/rename', params, 60000)[1]
if answer.result then
  vim.lsp.util.apply_workspace_edit(answer.result, 'utf-16')
  vim.cmd('silent wall')
else
  io.stdout:write((answer.error or answer.err).message)
end";

#[test]
fn neovim_shows_a_mistake_as_it_is_typed() {
    let script = "vim.api.nvim_buf_set_lines(0, 2, 2, false, { 'const A : u8 = 256;' })
        vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)
        io.stdout:write(vim.diagnostic.get(0)[1].message)";
    let shown = neovim(&small_project(), APP, script);
    assert!(shown.starts_with("this literal does not fit in `u8`"), "{shown}");
}

#[test]
fn neovim_renames_in_closed_files_and_changes_no_other_byte() {
    let contents = |name: &str| {
        let line = caller("spare").replace('\n', " ").replace("twice", name);
        let text = format!("\u{FEFF}/* é\u{1F600} */ {line}\r\n");
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        [("src/lib/marked.fin", text.into_bytes()), ("src/lib/wide.fin", utf16)]
    };
    let folder = small_project();
    for (file, bytes) in contents("twice") {
        folder.write(file, bytes);
    }
    assert_eq!(neovim(&folder, APP, RENAME), "");
    for (file, bytes) in contents("double") {
        assert_eq!(folder.read(file), bytes, "{file}");
    }
    folder.run("terminac check").ok();
}

#[test]
fn neovim_is_not_asked_to_edit_lines_that_it_does_not_count() {
    let folder = small_project();
    folder.write(MATHS, format!("\n{TWICE}").replace('\n', "\r"));
    assert!(neovim(&folder, APP, RENAME).contains("carriage returns alone"));
}

/// Each language's name, a file of it, and a program.
const LANGUAGES: [(&str, &str, &str); 2] =
    [("termina", "A.FIN", TWICE), ("ik", "A.IK", "target atmega328p\n@main { }\n")];

#[test]
fn each_editor_writes_comments_that_the_compiler_reads() {
    let manual = std::fs::read_to_string(repository("docs/editors.md")).unwrap();
    for (language, file, program) in LANGUAGES {
        let folder = Folder::with(file, program);
        let (_, helix) = manual.split_once(&format!("name = \"{language}\"")).unwrap();
        let helix = helix.split_once("comment-token = ").unwrap().1.split('"').nth(1).unwrap();
        let configuration =
            vscode_file(&contribution("languages", "id", language)["configuration"]);
        let vscode = configuration["comments"]["lineComment"].as_str().unwrap();
        let neovim = neovim(&folder, file, "io.stdout:write(vim.bo.commentstring)");
        assert_eq!([format!("{helix} %s"), format!("{vscode} %s")], [neovim.as_str(); 2]);
        folder.write(file, format!("{neovim}\n{program}"));
        folder.run(&format!("terminac check {file}")).ok();
    }
}

#[test]
fn vscode_finds_a_grammar_for_each_language() {
    for (language, ..) in LANGUAGES {
        let entry = contribution("grammars", "language", language);
        assert_eq!(vscode_file(&entry["path"])["scopeName"], entry["scopeName"]);
    }
}

/// The words of a line that some rule of the Termina grammar gives a scope. `grep -P` reads the
/// same expressions as the editor does.
fn scoped(scope: &str, line: &str) -> Vec<String> {
    let grammar = vscode_file(&contribution("grammars", "language", "termina")["path"]);
    let folder = Folder::new();
    let mut words = Vec::new();
    for rule in grammar["patterns"].as_array().unwrap() {
        if rule["name"].as_str().unwrap().starts_with(scope) {
            let pattern = rule["match"].as_str().or(rule["begin"].as_str()).unwrap();
            let found = finish(folder.command("grep -oP").arg(pattern), line.as_bytes());
            assert_eq!(found.err, "");
            words.extend(found.out.lines().map(str::to_owned));
        }
    }
    words
}

#[test]
fn the_grammar_marks_words_only_where_they_are_keywords() {
    let storage = |line| scoped("storage", line).join(" ");
    assert_eq!(storage("extern noreturn function halt();"), "function extern noreturn");
    assert_eq!(storage("test class T {"), "class test");
    assert_eq!(storage("test all : T = {"), "test");
    assert_eq!(storage("test = extern + noreturn * test as u8;"), "as");
    assert_eq!(scoped("comment.line.doc", "a ///< One.\n//// b\n// c"), ["///< One."]);
    assert_eq!(scoped("comment.block.doc", "/** a */ /**/ /* b */"), ["/**"]);
}

fn vscode_file(name: &Value) -> Value {
    let path = repository("editors/vscode").join(name.as_str().unwrap());
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// The entry for a language in one of the lists that the extension contributes.
fn contribution(list: &str, key: &str, language: &str) -> Value {
    let package = vscode_file(&"package.json".into());
    let mut entries = package["contributes"][list].as_array().unwrap().iter();
    entries.find(|entry| entry[key] == language).unwrap().clone()
}
