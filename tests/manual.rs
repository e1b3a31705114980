//! The examples in the manual. `explanations.rs` has those of `errors.md` and `lints.md`.
//!
//! A block that starts with a `file:` comment is saved, and any other Termina block has its tests
//! run. In a `console` block each `$` line is run, and the lines under it must appear in its
//! output, in order.

mod support;

use std::path::{Path, PathBuf};

use support::*;

fn pages() -> Vec<(PathBuf, String)> {
    let paths = files("docs", "md").into_iter().chain([repository("README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

struct Session {
    folder: Folder,
    inside: String,
}

impl Session {
    fn command(&mut self, command: &str, expected: &str) {
        if let Some(name) = command.strip_prefix("cd ") {
            self.inside = format!("{name}/");
            return;
        }
        let tools = Path::new(env!("CARGO_BIN_EXE_terminac")).parent().unwrap();
        let script = format!("PATH=\"$0:$PATH\"; cd ./{}; exec 2>&1; {command}", self.inside);
        let printed = finish(self.folder.command("sh -c").arg(script).arg(tools), b"").ok().out;
        let mut rest = printed.as_str();
        for line in expected.lines() {
            let Some((_, after)) = rest.split_once(line) else {
                panic!("`{command}` did not print `{line}`:\n{printed}");
            };
            rest = after;
        }
    }

    /// Follows one block of a page, and says whether it was an example that can be checked.
    fn block(&mut self, language: &str, text: &str) -> bool {
        if let Some((_, name)) = text.lines().next().and_then(|line| line.split_once(" file: ")) {
            self.folder.write(&format!("{}{name}", self.inside), text);
        } else if language == "termina" {
            assert!(text.contains("#[test]"), "{text}");
            for target in ["host", "avr"] {
                Folder::with("a.fin", text)
                    .run(&format!("terminac test a.fin --target {target}"))
                    .ok();
            }
        } else if language == "console" {
            for step in format!("\n{text}").split("\n$ ").skip(1) {
                let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
                self.command(command, expected);
            }
        } else {
            return false;
        }
        true
    }
}

#[test]
fn examples_do_what_the_manual_shows() {
    let mut checked = 0;
    let explains_codes = |path: &Path| matches!(stem(path).as_str(), "errors" | "lints");
    for (_, page) in pages().into_iter().filter(|(path, _)| !explains_codes(path)) {
        let mut session = Session { folder: Folder::new(), inside: String::new() };
        let blocks = page.split("```").skip(1).step_by(2);
        for (language, text) in blocks.filter_map(|block| block.split_once('\n')) {
            checked += usize::from(session.block(language, text));
        }
    }
    assert!(checked > 20, "{checked}");
}

#[test]
fn links_lead_somewhere() {
    for (path, page) in pages() {
        for (link, _) in page.split("](").skip(1).filter_map(|rest| rest.split_once(')')) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text =
                std::fs::read_to_string(target).unwrap_or_else(|_| panic!("{path:?}: {link}"));
            let is_heading = |line: &str| {
                line.to_lowercase().replace(' ', "-").replace('.', "") == format!("##-{anchor}")
            };
            assert!(anchor.is_empty() || text.lines().any(is_heading), "{path:?}: {link}");
        }
    }
}
