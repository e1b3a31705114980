//! What the compiler prints, compared with the text kept beside each input.
//! `INSTA_UPDATE=always cargo test --test snapshots` accepts a change.

mod support;

use std::path::Path;

use support::*;
use terminac_base::{SourceMap, Target};
use terminac_mir::passes::{self, Consumer, Effort, Step};
use terminac_mir::{Module, text};

fn compare(input: &Path, suffix: &str, actual: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(input.parent().unwrap());
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(format!("{}{suffix}", stem(input)), actual));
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
            let ran = folder.run(&format!("terminac {name} --target avr --emit {flags} -o -"));
            compare(&input, &format!("_{suffix}"), &ran.ok().out);
        }
    }
}

fn parse_mir(text: String) -> Module {
    let mut sources = SourceMap::default();
    let file = sources.add("input", text);
    text::parse(sources.file(file)).unwrap()
}

/// The real soft float would bury what the pass itself does.
fn stand_in_soft_float(_: &Target) -> Result<Module, String> {
    let library = r#"mir 1 target "avr" atmega328p
        export function @f64_add(f64, f64) -> f64 { b0(%a: f64, %b: f64): return %a }
        export function @f64_less(f64, f64) -> bool { b0(%a: f64, %b: f64): return true }"#;
    Ok(parse_mir(library.to_owned()))
}

/// A file is called `PASS.mir` or, where a pass has several parts, `PASS_PART.mir`.
fn pass_of(input: &Path) -> Step {
    let stem = stem(input);
    let name = stem.split_once('_').map_or(stem.as_str(), |(name, _)| name);
    let pass = Step::PASSES.iter().find(|pass| pass.name() == name);
    *pass.unwrap_or_else(|| panic!("{} is named after no pass", input.display()))
}

#[test]
fn each_pass_changes_its_file() {
    for input in files("tests/passes", "mir") {
        let mut module = parse_mir(std::fs::read_to_string(&input).unwrap());
        let before = module.to_string();
        passes::run_steps(&mut module, &[pass_of(&input)], &stand_in_soft_float).unwrap();
        let after = module.to_string();
        assert!(before != after, "the pass does nothing to {}", input.display());
        compare(&input, "", &after);
    }
}

#[test]
fn every_pass_has_a_file_and_every_snapshot_an_input() {
    let tested: Vec<Step> = files("tests/passes", "mir").iter().map(|file| pass_of(file)).collect();
    for pass in Step::PASSES {
        assert!(tested.contains(pass), "tests/passes/{}.mir is missing", pass.name());
    }
    for snapshot in files("tests/passes", "snap") {
        assert!(snapshot.with_extension("mir").exists(), "{} has no input", snapshot.display());
    }
}

#[test]
fn the_passes_that_are_chosen() {
    let mut report = String::new();
    let mut chosen = Vec::new();
    for name in ["avr", "x86_64-unknown-linux-gnu", "thumbv7em-none-eabihf"] {
        let target = Target::parse(name, None).unwrap();
        for consumer in [Consumer::Reader, Consumer::C, Consumer::Native] {
            for effort in [Effort::Debuggable, Effort::Least, Effort::Full] {
                let steps = passes::sequence(consumer, effort, &target);
                report += &format!("{name}, {consumer:?}, {effort:?}:\n");
                for row in steps.chunks(7) {
                    let names: Vec<&str> = row.iter().map(|step| step.name()).collect();
                    report += &format!("    {}\n", names.join(" "));
                }
                chosen.extend(steps);
            }
        }
    }
    for pass in Step::PASSES {
        assert!(chosen.contains(pass), "nothing chooses `{}`", pass.name());
    }
    compare(&repository("tests/golden/sequences"), "", &report);
}

#[test]
fn the_shortcuts_do_what_their_steps_do() {
    let agree = |file: &str, shortcut: &dyn Fn(&mut Module), steps: &[Step]| {
        let text = std::fs::read_to_string(repository(&format!("tests/passes/{file}.mir")));
        let mut module = parse_mir(text.unwrap());
        let mut expected = module.clone();
        shortcut(&mut module);
        passes::run_steps(&mut expected, steps, &stand_in_soft_float).unwrap();
        assert_eq!(module.to_string(), expected.to_string(), "{file}");
    };
    for pass in passes::ALL {
        let step = pass_of(Path::new(pass.name));
        agree(pass.name, &|module| passes::run(module, &[pass]), &[step]);
    }
    agree("checks-on-copy", &passes::remove_proved_checks, &[Step::ChecksOnCopy]);
    agree("eeprom", &passes::eeprom::run, &[Step::Eeprom]);
    agree("checks", &passes::eeprom::run, &[]);
    let full = |name: &str| {
        passes::sequence(Consumer::Reader, Effort::Full, &Target::parse(name, None).unwrap())
    };
    agree("inline", &passes::optimize, &full("host"));
    agree("inline", &|module| drop(passes::optimize_deeply(module)), &full("avr"));
}
