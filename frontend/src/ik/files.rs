//! The root file and all that it imports, as one list of items.

use bumpalo::Bump;
use rustc_hash::FxHashSet;
use terminac_base::source::MAX_PROGRAM_BYTES;
use terminac_base::{Code, Device, Diagnostic, Diagnostics, SourceMap, Span};
use terminac_hir::{Module, ModuleId, Program};

use super::ast::Item;
use super::{Loader, parse};
use crate::Source;

pub struct Loaded<'a> {
    pub device: Device,
    /// Where the root names the device.
    pub target_span: Span,
    pub boot: Option<(u32, Span)>,
    /// In order, with each import replaced by what it brings.
    pub items: Vec<(ModuleId, Item<'a>)>,
    /// An error may have hidden some items, so a missing name is no news.
    pub incomplete: bool,
}

/// Gives nothing if the root names no known device, since then it is not clear what the program is.
pub fn load<'a>(
    name: &str,
    root: Source,
    loader: Loader<'_>,
    arena: &'a Bump,
    program: &mut Program,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Loaded<'a>> {
    let mut seen = FxHashSet::from_iter([root.path.clone()]);
    let file = sources.add(root.path, root.text);
    let tree = parse::parse(sources.file(file), None, arena, diagnostics);
    let Some(target) = tree.target else {
        let error = Diagnostic::new(
            Code::NotOnDevice,
            sources.file(file).span(0..0),
            "the program names no device",
        );
        diagnostics.push(error.help("start it with a line such as `target atmega328p`"));
        return None;
    };
    let device = Device::find(target.text)
        .map_err(|message| {
            diagnostics.push(Diagnostic::new(Code::NotOnDevice, target.span, message))
        })
        .ok()?;
    let mut loaded = Loaded {
        device,
        target_span: target.span,
        boot: tree.boot,
        items: Vec::new(),
        incomplete: tree.incomplete,
    };
    let mut open = vec![(
        program.modules.alloc(Module { name: name.to_owned(), file }),
        tree.items.into_iter(),
    )];
    while let Some((module, items)) = open.last_mut() {
        let (path, target) = match items.next() {
            Some(Item::Import(path, target)) => (path, target),
            other => {
                match other {
                    Some(item) => loaded.items.push((*module, item)),
                    None => drop(open.pop()),
                }
                continue;
            }
        };
        let fits =
            |source: Source| match sources.total_bytes() + source.text.len() <= MAX_PROGRAM_BYTES {
                true => Ok(source),
                false => {
                    Err(format!("the program would be larger than {} MiB", MAX_PROGRAM_BYTES >> 20))
                }
            };
        match loader(path.text).and_then(fits) {
            Ok(source) if seen.insert(source.path.clone()) => {
                let file = sources.add(source.path, source.text);
                let tree = parse::parse(sources.file(file), target, arena, diagnostics);
                loaded.boot = loaded.boot.or(tree.boot);
                loaded.incomplete |= tree.incomplete;
                open.push((
                    program.modules.alloc(Module { name: path.text.to_owned(), file }),
                    tree.items.into_iter(),
                ));
            }
            Ok(_) => {}
            Err(reason) => {
                loaded.incomplete = true;
                diagnostics.push(
                    Diagnostic::new(
                        Code::BadImport,
                        path.span,
                        format!("cannot import `{}`", path.text),
                    )
                    .help(reason),
                );
            }
        }
    }
    Some(loaded)
}
