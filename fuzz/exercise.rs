//! Takes any bytes as far through the compiler as they go. Only a panic or a hang is a failure.

use terminac_base::{Device, Diagnostics, SourceMap, Target, render, source};
use terminac_frontend::termina::{self, Environment, NoImports, Platform};
use terminac_frontend::{Source, ik};
use terminac_mir::lower::{Roots, lower};
use terminac_mir::{Module, passes, text, verify};

/// `language` is a file extension. Returns the optimised module, if the bytes were a program.
pub fn exercise(language: &str, bytes: &[u8]) -> Option<Module> {
    let mut sources = SourceMap::default();
    let mut diagnostics = Diagnostics::default();
    let root = Source { path: "input".to_owned(), text: source::decode(bytes).into_owned() };
    let module = match language {
        "mir" => read_mir(root, &mut sources, &mut diagnostics),
        _ => lower_source(language, bytes, root, &mut sources, &mut diagnostics),
    };
    for diagnostic in diagnostics.sorted().into_iter().take(3) {
        assert!(!render::human(diagnostic, &sources, false).is_empty());
        assert!(render::json(diagnostic, &sources).starts_with('{'));
    }
    let mut module = module?;
    verify::after_pass(&module, "lowering");
    passes::eeprom::run(&mut module);
    passes::optimize_deeply(&mut module);
    Some(module)
}

fn read_mir(
    root: Source,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Module> {
    let file = sources.add(root.path, root.text);
    match text::parse(sources.file(file)) {
        Ok(module) => Some(module),
        Err(error) => {
            diagnostics.push(*error);
            None
        }
    }
}

/// Checks Termina or ik, and lowers it if it has no errors. `root` is the decoded `bytes`.
fn lower_source(
    language: &str,
    bytes: &[u8],
    root: Source,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Module> {
    let (program, target) = if language == "ik" {
        let (program, device) =
            ik::check("input", root, &|_| Err(String::new()), sources, diagnostics);
        (program, Target::avr(device?))
    } else {
        // The length chooses the target, so that a fuzzer reaches both.
        let target = if bytes.len().is_multiple_of(2) {
            Target::host()
        } else {
            Target::avr(Device::find("atmega328p").ok()?)
        };
        let environment =
            Environment { target: &target, platform: &Platform::default(), loader: &NoImports };
        (termina::check("input", root, &environment, sources, diagnostics), target)
    };
    if diagnostics.errors() > 0 {
        return None;
    }
    let has_tests = bytes.windows(5).any(|window| window == b"[test");
    let roots = if has_tests { Roots::Tests("") } else { Roots::Program(None) };
    Some(lower(&program, sources, "", &target, roots))
}
