//! Every file in `tests/programs`, on the interpreter and on every back end.
//!
//! Its tests must pass, except those named in a comment `// NAME fails at LINE: REPORT`, which must
//! fail with just that report. `fails on host at` and `fails on avr at` narrow that to one target.

mod support;

use std::path::Path;

use libtest_mimic::{Arguments, Trial};
use support::*;

fn run_tests(folder: &Folder, file: &str, source: &str, configuration: &Configuration) {
    let verdicts = configuration.test(folder, file).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(verdicts.len(), source.matches("#[test]").count());
    let target = if configuration.is_avr() { "avr" } else { "host" };
    for (name, reason) in verdicts {
        let openings = [format!("// {name} fails at "), format!("// {name} fails on {target} at ")];
        let expected = source
            .lines()
            .find_map(|line| openings.iter().find_map(|opening| line.strip_prefix(opening)));
        assert_eq!(reason, expected.map(|report| format!("program.fin:{report}")), "{name}");
    }
}

/// The source with its tests turned into ordinary functions, so that builds include them.
fn as_library(source: &str) -> Folder {
    Folder::with("program.fin", source.replace("#[test]", "").replace("#[should_trap]", ""))
}

fn c_compiles_without_warnings(source: &str) {
    let folder = as_library(source);
    for (target, compiler) in
        [("host", "gcc -O2"), ("host", "clang-22 -O2"), ("avr", "avr-gcc -mmcu=atmega1284p -Os")]
    {
        folder.run(&format!("terminac program.fin --target {target} --emit c -o program.c")).ok();
        assert!(!folder.text("program.c").contains("goto "));
        folder.run(&format!("{compiler} {STRICT_C} -c program.c")).ok();
    }
}

/// Optimised MIR prints the same after being read back, and its tests still pass by way of C.
fn mir_round_trips(source: &str) {
    let folder = as_library(source);
    for flags in ["-O0 --target avr", "-O2"] {
        folder.run(&format!("terminac program.fin --emit mir {flags} -o first.mir")).ok();
        folder.run("terminac first.mir --emit mir -O0 -o second.mir").ok();
        assert_eq!(folder.text("first.mir"), folder.text("second.mir"));
    }
    let mut marked = folder.text("first.mir");
    for test in source.split("#[test]").skip(1) {
        let (attributes, rest) = test.split_once("function ").unwrap();
        let (name, _) = rest.split_once('(').unwrap();
        let heading = marked.find(&format!("export function @{name}(")).unwrap();
        let end = heading + marked[heading..].find(" at ").unwrap();
        let mark = if attributes.contains("should_trap") { " trap_test" } else { " test" };
        marked.insert_str(end, mark);
    }
    folder.write("tests.mir", marked);
    run_tests(&folder, "tests.mir", source, &HOST_CONFIGURATIONS[HOST_CONFIGURATIONS.len() - 1]);
}

/// A trial that applies `check` to the text of the file at `path`.
fn trial(path: &Path, name: &str, check: impl FnOnce(&str) + Send + 'static) -> Trial {
    let source = std::fs::read_to_string(path).unwrap();
    Trial::test(format!("{}::{name}", stem(path)), move || {
        check(&source);
        Ok(())
    })
}

fn trials(path: &Path) -> Vec<Trial> {
    let mut trials = Vec::new();
    for configuration in HOST_CONFIGURATIONS.into_iter().chain(AVR_CONFIGURATIONS) {
        trials.push(trial(path, configuration.name, move |source| {
            let folder = Folder::with("program.fin", source);
            run_tests(&folder, "program.fin", source, &configuration);
        }));
    }
    trials.push(trial(path, "strict-c", c_compiles_without_warnings));
    trials.push(trial(path, "mir-text", mir_round_trips));
    trials
}

fn main() {
    let all = files("tests/programs", "fin").iter().flat_map(|path| trials(path)).collect();
    libtest_mimic::run(&Arguments::from_args(), all).exit();
}
