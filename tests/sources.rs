//! Two rules about the project's own source that no linter knows.

mod support;

use std::path::{Path, PathBuf};

use support::*;

const PRODUCT: [&str; 7] = ["base", "hir", "frontend", "mir", "backends", "runtime", "src"];
const THE_REST: [&str; 5] = ["avr", "tests", "benches", "fuzz", "tools"];

fn gather(path: &Path, found: &mut Vec<PathBuf>) {
    if !path.is_dir() {
        let extension = path.extension().unwrap_or_default();
        if ["rs", "c", "h", "cpp"].iter().any(|wanted| extension == *wanted) {
            found.push(path.to_path_buf());
        }
    } else if !path.ends_with("target") {
        for entry in path.read_dir().unwrap() {
            gather(&entry.unwrap().path(), found);
        }
    }
}

/// Each line of code under these folders that is `wanted`, with its place in the repository.
fn lines_where(folders: &[&str], wanted: impl Fn(&Path, &str) -> bool) -> Vec<String> {
    let mut files = Vec::new();
    for folder in folders {
        gather(&repository(folder), &mut files);
    }
    let mut lines = Vec::new();
    for file in files {
        let shown = file.strip_prefix(repository("")).unwrap();
        for (number, line) in (1..).zip(std::fs::read_to_string(&file).unwrap().lines()) {
            if wanted(shown, line) {
                lines.push(format!("{}:{number}: {}", shown.display(), line.trim()));
            }
        }
    }
    lines
}

/// rustfmt leaves long comments and strings alone, and with them the whole statement.
#[test]
fn no_line_is_wider_than_100() {
    let folders = [&PRODUCT[..], &THE_REST, &["build.rs"]].concat();
    let wide = lines_where(&folders, |_, line| line.chars().count() > 100);
    assert!(wide.is_empty(), "{}", wide.join("\n"));
}

/// Only an AVR target has a device, so asking a target for one counts too.
#[test]
fn few_lines_outside_its_folders_test_for_avr() {
    const SIGNS: [&str; 8] = [
        "is_avr(",
        "::Avr =>",
        "avr::NAME",
        "== \"avr\"",
        "__AVR",
        "target.device()",
        "target().device()",
        "match device",
    ];
    let tests_for_avr = |file: &Path, line: &str| {
        let is_its_own = file.iter().any(|part| part == "avr")
            || file.file_stem().unwrap().to_string_lossy().ends_with("_avr");
        !is_its_own && SIGNS.iter().any(|sign| line.contains(sign))
    };
    let lines = lines_where(&PRODUCT, tests_for_avr);
    assert!((1..=10).contains(&lines.len()), "{}", lines.join("\n"));
}
