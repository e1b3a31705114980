//! What the compiler prints, compared with the text kept beside each input.
//! `INSTA_UPDATE=always cargo test --test snapshots` accepts a change.

mod support;

use std::path::Path;

use support::*;
use terminac_base::SourceMap;
use terminac_mir::{passes, text};

fn compare(input: &Path, suffix: &str, actual: &str) {
    insta::with_settings!({ snapshot_path => input.parent().unwrap(), prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(format!("{}{suffix}", stem(input)), actual);
    });
}

fn copied(input: &Path) -> (Folder, String) {
    let name = input.file_name().unwrap().to_string_lossy().into_owned();
    (Folder::with(&name, std::fs::read(input).unwrap()), name)
}

#[test]
fn diagnostics() {
    for input in
        files("tests/diagnostics", "fin").into_iter().chain(files("tests/diagnostics", "ik"))
    {
        let (folder, name) = copied(&input);
        compare(&input, "", &folder.run(&format!("terminac check {name}")).err);
    }
}

#[test]
fn hir_mir_and_c() {
    for input in files("tests/golden", "fin") {
        let (folder, name) = copied(&input);
        for (suffix, flags) in [
            ("hir", "hir"),
            ("lowered", "mir -O0"),
            ("optimised", "mir -Os"),
            ("c", "c"),
            ("header", "header"),
        ] {
            compare(
                &input,
                &format!("_{suffix}"),
                &folder.run(&format!("terminac {name} --target avr --emit {flags} -o -")).ok().out,
            );
        }
    }
}

/// Each file is named after the pass that is run on it.
#[test]
fn passes() {
    for pass in passes::ALL {
        let input = repository(&format!("tests/passes/{}.mir", pass.name));
        let mut sources = SourceMap::default();
        let file = sources.add("input", std::fs::read_to_string(&input).unwrap());
        let mut module = text::parse(sources.file(file)).unwrap();
        passes::run(&mut module, &[pass]);
        compare(&input, "", &module.to_string());
    }
}
