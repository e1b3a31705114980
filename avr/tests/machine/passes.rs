//! Each pass, on the cases of its file in `tests/passes`.
//!
//! A blank line ends a case. Its first line is a comment that says what is shown, and may name a
//! device or a signature in brackets. Then comes a function's code, with `|` between instructions,
//! and after `=>` what the pass must make of it: other code, `unchanged`, or `refused:` and part of
//! the error.

use terminac_avr::{Effort, Listing, Pass, Signature, Signatures, process};

use crate::tools::core;

/// It takes eight bytes, in r18 to r25, and returns four, in r22 to r25.
const PLAIN: Signature =
    Signature { argument_bytes: 8, result_bytes: 4, returns: true, is_handler: false };

fn signatures(options: &str) -> Signatures {
    let own = Signature {
        is_handler: options.contains("handler"),
        argument_bytes: if options.contains("stack-arguments") { 20 } else { PLAIN.argument_bytes },
        ..PLAIN
    };
    let takes_byte = Signature { argument_bytes: 2, result_bytes: 0, ..PLAIN };
    let all = [
        ("f", own),
        ("takes_byte", takes_byte),
        ("trap", Signature { returns: false, ..takes_byte }),
    ];
    all.into_iter().map(|(name, signature)| (name.to_owned(), signature)).collect()
}

/// The instructions of a text on one line, with each label named by the order in which it first
/// appears.
fn normal(text: &str) -> String {
    let mut labels: Vec<String> = Vec::new();
    let mut word = |word: &str| {
        let name = word.trim_end_matches(':');
        if !name.starts_with(".L") {
            return word.to_owned();
        }
        if !labels.iter().any(|label| label == name) {
            labels.push(name.to_owned());
        }
        format!(
            ".L{}{}",
            labels.iter().position(|label| label == name).unwrap() + 1,
            &word[name.len()..]
        )
    };
    let lines = text
        .split(['\n', '|'])
        .map(str::trim)
        .filter(|line| !matches!(*line, "" | "f:" | ".Lfunc_end0:"));
    let lines = lines.filter(|line| !line.starts_with(';'));
    lines
        .map(|line| line.split_whitespace().map(&mut word).collect::<Vec<_>>().join(" "))
        .collect::<Vec<_>>()
        .join(" | ")
}

fn check_file(name: &str, run: impl Fn(&str, &str, &Signatures) -> Result<String, String>) {
    let path = format!("{}/tests/passes/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let file = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    let mut failures = Vec::new();
    for case in file.split("\n\n") {
        let (title, rest) = case.split_once('\n').unwrap();
        let (code, expected) = rest.split_once("=>").unwrap();
        let options =
            title.split_once('[').map_or("", |(_, options)| options.trim_end_matches(']'));
        let device =
            options.split(' ').find(|option| option.starts_with("at")).unwrap_or("atmega328p");
        let result = run(
            &format!("f:\n{}\n.Lfunc_end0:\n", code.replace('|', "\n")),
            device,
            &signatures(options),
        );
        let holds = match (&result, expected.trim()) {
            (Ok(text), "unchanged") => normal(text) == normal(code),
            (Ok(text), expected) => normal(text) == normal(expected),
            (Err(error), expected) => {
                expected.strip_prefix("refused: ").is_some_and(|part| error.contains(part))
            }
        };
        if !holds {
            failures.push(format!(
                "{name} {title}\n    {}",
                result.map_or_else(|error| error, |text| normal(&text))
            ));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn check(pass: Pass) {
    let spelt = |letter: char| {
        if letter.is_uppercase() { format!("-{}", letter.to_lowercase()) } else { letter.into() }
    };
    let name: String = format!("{pass:?}").chars().map(spelt).collect();
    check_file(&name[1..], |assembly, device, signatures| {
        let mut listing =
            Listing::read(assembly, &core(device), signatures).map_err(|error| error.0)?;
        for function in listing.functions() {
            pass.run(function).map_err(|error| error.0)?;
        }
        Ok(listing.to_string())
    });
}

#[test]
fn repairs() {
    for pass in Pass::REPAIRS.into_iter().chain(Pass::FINISH) {
        check(pass);
    }
}

#[test]
fn improvements() {
    for pass in Pass::IMPROVEMENTS.into_iter().chain(Pass::LAST_IMPROVEMENTS) {
        check(pass);
    }
}

#[test]
fn all_together() {
    check_file("all", |assembly, device, signatures| {
        process(assembly, &core(device), signatures, Effort::Improve).map_err(|error| error.0)
    });
}
