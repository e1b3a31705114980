//! Takes any bytes as far through the compiler as they go. Only a panic or a hang is a failure.

use terminac_base::{Device, Diagnostics, SourceMap, Target, render, source};
use terminac_frontend::termina::{self, Environment, NoImports, Platform};
use terminac_frontend::{Source, ik};
use terminac_mir::lower::{Roots, lower};
use terminac_mir::{Module, passes, text, verify};

/// `language` is a file extension. Returns the optimised module, if the bytes were a program.
pub fn exercise(language: &str, bytes: &[u8]) -> Option<Module> {
    let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
    let root = Source { path: "input".to_owned(), text: source::decode(bytes).into_owned() };
    let checked = match language {
        "mir" => {
            let file = sources.add(root.path, root.text);
            Err(text::parse(sources.file(file)).map_err(|error| diagnostics.push(*error)).ok())
        }
        "ik" => {
            let (program, device) =
                ik::check("input", root, &|_| Err(String::new()), &mut sources, &mut diagnostics);
            device.map(|device| (program, Target::avr(device))).ok_or(None)
        }
        _ => {
            let target = if bytes.len().is_multiple_of(2) {
                Target::host()
            } else {
                Target::avr(Device::find("atmega328p").ok()?)
            };
            let environment =
                Environment { target: &target, platform: &Platform::default(), loader: &NoImports };
            Ok((
                termina::check("input", root, &environment, &mut sources, &mut diagnostics),
                target,
            ))
        }
    };
    for diagnostic in diagnostics.sorted().into_iter().take(3) {
        assert!(
            !render::human(diagnostic, &sources, false).is_empty()
                && render::json(diagnostic, &sources).starts_with('{')
        );
    }
    let mut module = match checked {
        _ if diagnostics.errors() > 0 => return None,
        Ok((program, target)) => {
            let has_tests = bytes.windows(5).any(|window| window == b"[test");
            lower(
                &program,
                &sources,
                "",
                &target,
                if has_tests { Roots::Tests("") } else { Roots::Program(None) },
            )
        }
        Err(module) => module?,
    };
    verify::after_pass(&module, "lowering");
    passes::eeprom::run(&mut module);
    passes::optimize_deeply(&mut module);
    Some(module)
}
