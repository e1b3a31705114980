//! The root file and all that it imports, as one list of items.

use bumpalo::Bump;
use rustc_hash::FxHashSet;
use terminac_base::source::MAX_PROGRAM_BYTES;
use terminac_base::{Code, Device, Diagnostic, Diagnostics, SourceMap, Span};
use terminac_hir::{Module, ModuleId, Program};

use super::ast::{Item, Name};
use super::{Loader, parse};
use crate::Source;

pub struct Loaded<'a> {
    pub device: Device,
    /// Where the root names the device.
    pub target_span: Span,
    pub boot: Option<(u32, Span)>,
    /// The items in order, with each import replaced by what it brings.
    pub items: Vec<(ModuleId, Item<'a>)>,
    /// Whether an error may have hidden some items. If so, a missing name is not reported.
    pub incomplete: bool,
}

/// Returns `None` if the root names no known device, as it is then not clear what the program is.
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
    let (device, target_span) =
        find_device(tree.target, sources.file(file).span(0..0), diagnostics)?;
    let mut loaded = Loaded {
        device,
        target_span,
        boot: tree.boot,
        items: Vec::new(),
        incomplete: tree.incomplete,
    };
    let root = program.modules.alloc(Module { name: name.to_owned(), file });
    // These are the files being read, each importer before the file that it imports.
    let mut open = vec![(root, tree.items.into_iter())];
    while let Some((module, items)) = open.last_mut() {
        let Some(item) = items.next() else {
            open.pop();
            continue;
        };
        let Item::Import(path, target) = item else {
            loaded.items.push((*module, item));
            continue;
        };
        let Some(source) = read_import(path, loader, sources, diagnostics) else {
            loaded.incomplete = true;
            continue;
        };
        if seen.insert(source.path.clone()) {
            let file = sources.add(source.path, source.text);
            let tree = parse::parse(sources.file(file), target, arena, diagnostics);
            loaded.boot = loaded.boot.or(tree.boot);
            loaded.incomplete |= tree.incomplete;
            let module = program.modules.alloc(Module { name: path.text.to_owned(), file });
            open.push((module, tree.items.into_iter()));
        }
    }
    Some(loaded)
}

/// Finds the device that the root names. The lack of a name is reported at `start`.
fn find_device(
    target: Option<Name<'_>>,
    start: Span,
    diagnostics: &mut Diagnostics,
) -> Option<(Device, Span)> {
    let Some(target) = target else {
        let error = Diagnostic::new(Code::NotOnDevice, start, "the program names no device");
        diagnostics.push(error.help("start it with a line such as `target atmega328p`"));
        return None;
    };
    match Device::find(target.text) {
        Ok(device) => Some((device, target.span)),
        Err(message) => {
            diagnostics.push(Diagnostic::new(Code::NotOnDevice, target.span, message));
            None
        }
    }
}

fn read_import(
    path: Name<'_>,
    loader: Loader<'_>,
    sources: &SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Source> {
    let reason = match loader(path.text) {
        Ok(source) if sources.total_bytes() + source.text.len() <= MAX_PROGRAM_BYTES => {
            return Some(source);
        }
        Ok(_) => format!("the program would be larger than {} MiB", MAX_PROGRAM_BYTES >> 20),
        Err(reason) => reason,
    };
    let message = format!("cannot import `{}`", path.text);
    diagnostics.push(Diagnostic::new(Code::BadImport, path.span, message).help(reason));
    None
}
