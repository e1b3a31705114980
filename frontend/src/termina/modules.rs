//! Loading the root module and everything it imports.

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use terminac_base::source::MAX_PROGRAM_BYTES;
use terminac_base::{
    Code, Diagnostic, Diagnostics, FileId, Interner, SourceMap, Span, graph, wording,
};
use terminac_hir::{Module, ModuleId, Program};

use super::{ast, parse::parse};
use crate::Source;

/// Supplies modules by import path, such as `drivers.uart`.
pub trait Loader {
    /// Reads a module. The error says why it cannot be read.
    fn load(&self, module: &str) -> Result<Source, String>;

    /// Lists every module of the project. The list is used only to suggest a fix.
    fn modules(&self) -> Vec<String>;

    /// Reads the modules that belong to the program although the root does not lead to them, and
    /// gives each with its import path. They are checked just before the root.
    fn unimported(&self) -> Vec<(String, Source)> {
        Vec::new()
    }
}

/// The loader for text that has no project round it. It refuses every import.
pub struct NoImports;

impl Loader for NoImports {
    fn load(&self, _: &str) -> Result<Source, String> {
        Err("there is no folder to import from".to_owned())
    }

    fn modules(&self) -> Vec<String> {
        Vec::new()
    }
}

pub(super) struct Parsed<'a> {
    pub id: ModuleId,
    pub tree: ast::Module<'a>,
    pub imports: Vec<ModuleId>,
    /// An import failed, so names may be missing through no fault of their users.
    pub incomplete: bool,
}

/// A module that has been parsed, but has no id yet.
struct Found<'a> {
    name: String,
    file: FileId,
    tree: ast::Module<'a>,
    /// The imports that succeeded, each with its module's position in the list of those found.
    imports: Vec<(usize, Span)>,
}

/// Returns the modules with each after those it imports, and the root last.
pub(super) fn load<'a>(
    root_name: &str,
    root: Source,
    loader: &dyn Loader,
    arena: &'a Bump,
    program: &mut Program,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Vec<Parsed<'a>> {
    let found = find(root_name, root, loader, arena, &mut program.names, sources, diagnostics);
    let order = graph::search(found.len(), [0], |number| {
        // After its own imports, the root leads to every module that has not been reached yet.
        let others = if number == 0 { 1..found.len() } else { 0..0 };
        found[number].imports.iter().map(|&(imported, _)| imported).chain(others)
    });
    report_cycles(&found, &order.back_edges, diagnostics);

    let mut ids: Vec<Option<ModuleId>> = vec![None; found.len()];
    let mut modules = Vec::with_capacity(found.len());
    for number in order.postorder {
        let module = &found[number];
        // An import that closes a cycle has no id yet, and so is left out.
        let imports: Vec<ModuleId> =
            module.imports.iter().filter_map(|&(imported, _)| ids[imported]).collect();
        let incomplete = imports.len() != module.tree.imports.len();
        let id = program.modules.alloc(Module { name: module.name.clone(), file: module.file });
        ids[number] = Some(id);
        modules.push(Parsed { id, tree: module.tree, imports, incomplete });
    }
    modules
}

/// Reads and parses the root, the unimported modules and all that they import, breadth first.
fn find<'a>(
    root_name: &str,
    root: Source,
    loader: &dyn Loader,
    arena: &'a Bump,
    names: &mut Interner,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Vec<Found<'a>> {
    let mut opened = vec![(root_name, sources.add(root.path, root.text))];
    let mut numbers: FxHashMap<&str, usize> = FxHashMap::from_iter([(root_name, 0)]);
    for (name, source) in loader.unimported() {
        if let Err(error) = require_room(&source, sources, sources.file(opened[0].1).span(0..0)) {
            diagnostics.push(*error);
            break;
        }
        let name = &*arena.alloc_str(&name);
        numbers.insert(name, opened.len());
        opened.push((name, sources.add(source.path, source.text)));
    }
    let mut found = Vec::new();
    while let Some(&(name, file)) = opened.get(found.len()) {
        let tree = parse(sources.file(file), arena, names, diagnostics);
        let mut imports = Vec::new();
        for import in tree.imports {
            if let Some(&number) = numbers.get(import.path) {
                imports.push((number, import.span));
                continue;
            }
            match open(import, loader, sources) {
                Ok(source) => {
                    numbers.insert(import.path, opened.len());
                    imports.push((opened.len(), import.span));
                    opened.push((import.path, sources.add(source.path, source.text)));
                }
                Err(error) => diagnostics.push(*error),
            }
        }
        found.push(Found { name: name.to_owned(), file, tree, imports });
    }
    found
}

fn report_cycles(
    found: &[Found<'_>],
    back_edges: &[(usize, usize)],
    diagnostics: &mut Diagnostics,
) {
    for &(from, to) in back_edges {
        let message = format!("`{}` imports itself, by way of this import", found[to].name);
        let help = "move what the modules share into one that imports neither";
        for &(imported, span) in &found[from].imports {
            if imported == to {
                diagnostics.push(Diagnostic::new(Code::BadImport, span, &message).help(help));
            }
        }
    }
}

/// Reads the module that an import names.
fn open(
    import: &ast::Import<'_>,
    loader: &dyn Loader,
    sources: &SourceMap,
) -> Result<Source, Box<Diagnostic>> {
    let error = |message: String| Diagnostic::new(Code::BadImport, import.span, message);
    let path = import.path;
    if !path.contains('.') {
        let help = format!("move the file, then write `lib.{path}`");
        return Err(Box::new(error(format!("`{path}` needs a folder before it")).help(help)));
    }
    let is_malformed =
        |segment: &str| segment.starts_with('_') || segment.contains(char::is_uppercase);
    if path.split('.').any(is_malformed) {
        let help = format!("write `{}`", path.to_lowercase());
        return Err(Box::new(error("a module path is written in lower case".into()).help(help)));
    }
    let source = loader.load(path).map_err(|reason| {
        let help = suggest_module(path, loader);
        error(format!("cannot import `{path}`")).label(reason).maybe_help(help)
    })?;
    require_room(&source, sources, import.span)?;
    Ok(source)
}

fn require_room(source: &Source, sources: &SourceMap, blamed: Span) -> Result<(), Box<Diagnostic>> {
    if sources.total_bytes() + source.text.len() > MAX_PROGRAM_BYTES {
        let message = "the program has over 1 GiB of source text";
        return Err(Box::new(Diagnostic::new(Code::LimitExceeded, blamed, message)));
    }
    Ok(())
}

/// Words the help for an import of `path` that failed.
fn suggest_module(path: &str, loader: &dyn Loader) -> Option<String> {
    let modules = loader.modules();
    if let Some(other) = modules.iter().find(|module| module.eq_ignore_ascii_case(path))
        && other != path
    {
        return Some(format!("rename the files of `{other}` to lower case"));
    }
    wording::did_you_mean(path, modules.iter().map(String::as_str))
}

/// Maps each top-level name in the project to its module, imported or not.
pub(super) fn index(loader: &dyn Loader) -> FxHashMap<String, String> {
    let mut index = FxHashMap::default();
    for module in loader.modules() {
        let Ok(source) = loader.load(&module) else { continue };
        let mut sources = SourceMap::default();
        let file = sources.add(source.path, source.text);
        let arena = Bump::new();
        let mut ignored = Diagnostics::default();
        let tree = parse(sources.file(file), &arena, &mut Interner::default(), &mut ignored);
        for item in tree.items {
            index.entry(sources.text(item.name.span).to_owned()).or_insert_with(|| module.clone());
        }
    }
    index
}
