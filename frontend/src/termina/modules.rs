//! Loading the root module and everything it imports.

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use terminac_base::source::MAX_PROGRAM_BYTES;
use terminac_base::{Code, Diagnostic, Diagnostics, Interner, SourceMap, Span, graph, wording};
use terminac_hir::{Module, ModuleId, Program};

use super::{ast, parse::parse};
use crate::Source;

/// Supplies modules by import path, such as `drivers.uart`.
pub trait Loader {
    /// The error says why the module cannot be had.
    fn load(&self, module: &str) -> Result<Source, String>;

    /// Every module there is. Asked only in order to suggest a fix.
    fn modules(&self) -> Vec<String>;
}

/// For text that stands alone.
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
    let mut found = vec![(root_name, sources.add(root.path, root.text))];
    let mut numbers: FxHashMap<&str, usize> = FxHashMap::from_iter([(root_name, 0)]);
    let mut trees = Vec::new();
    let mut edges: Vec<Vec<(usize, Span)>> = Vec::new();
    while let Some(&(_, file)) = found.get(trees.len()) {
        let tree = parse(sources.file(file), arena, &mut program.names, diagnostics);
        let mut imported = Vec::new();
        for import in tree.imports {
            if !numbers.contains_key(import.path) {
                match open(import, loader, sources) {
                    Ok(source) => {
                        numbers.insert(import.path, found.len());
                        found.push((import.path, sources.add(source.path, source.text)));
                    }
                    Err(error) => diagnostics.push(*error),
                }
            }
            imported.extend(numbers.get(import.path).map(|&number| (number, import.span)));
        }
        trees.push(tree);
        edges.push(imported);
    }

    let order = graph::search(found.len(), [0], |module| {
        edges[module].iter().map(|&(imported, _)| imported)
    });
    for &(from, to) in &order.back_edges {
        let message = format!("`{}` imports itself, by way of this import", found[to].0);
        let help = "move what the modules share into one that imports neither";
        for &(_, span) in edges[from].iter().filter(|&&(imported, _)| imported == to) {
            diagnostics.push(Diagnostic::new(Code::BadImport, span, &message).help(help));
        }
    }

    let mut ids: Vec<Option<ModuleId>> = vec![None; found.len()];
    let finish = |number: usize| {
        let (name, file) = found[number];
        let imports: Vec<ModuleId> =
            edges[number].iter().filter_map(|&(imported, _)| ids[imported]).collect();
        let id = program.modules.alloc(Module { name: name.to_owned(), file });
        ids[number] = Some(id);
        Parsed {
            id,
            tree: trees[number],
            incomplete: imports.len() != trees[number].imports.len(),
            imports,
        }
    };
    order.postorder.into_iter().map(finish).collect()
}

fn open(
    import: &ast::Import<'_>,
    loader: &dyn Loader,
    sources: &SourceMap,
) -> Result<Source, Box<Diagnostic>> {
    let error = |message: String| Diagnostic::new(Code::BadImport, import.span, message);
    let path = import.path;
    let well_formed =
        |segment: &str| !segment.starts_with('_') && !segment.contains(char::is_uppercase);
    let problem = if !path.contains('.') {
        error(format!("`{path}` needs a folder before it"))
            .help(format!("move the file, then write `lib.{path}`"))
    } else if !path.split('.').all(well_formed) {
        error("a module path is written in lower case".into())
            .help(format!("write `{}`", path.to_lowercase()))
    } else {
        match loader.load(path) {
            Ok(source) if sources.total_bytes() + source.text.len() <= MAX_PROGRAM_BYTES => {
                return Ok(source);
            }
            Ok(_) => Diagnostic::new(
                Code::LimitExceeded,
                import.span,
                "the program has over 1 GiB of source text",
            ),
            Err(reason) => {
                let modules = loader.modules();
                let help = match modules.iter().find(|module| module.eq_ignore_ascii_case(path)) {
                    Some(other) if other != path => {
                        Some(format!("rename the files of `{other}` to lower case"))
                    }
                    _ => wording::did_you_mean(path, modules.iter().map(String::as_str)),
                };
                error(format!("cannot import `{path}`")).label(reason).maybe_help(help)
            }
        }
    };
    Err(Box::new(problem))
}

/// Maps each top-level name in the project to its module, imported or not.
pub(super) fn index(loader: &dyn Loader) -> FxHashMap<String, String> {
    let mut index = FxHashMap::default();
    for module in loader.modules() {
        let Ok(source) = loader.load(&module) else { continue };
        let (mut sources, mut names, arena) =
            (SourceMap::default(), Interner::default(), Bump::new());
        let file = sources.add(source.path, source.text);
        for item in parse(sources.file(file), &arena, &mut names, &mut Diagnostics::default()).items
        {
            index.entry(sources.text(item.name.span).to_owned()).or_insert_with(|| module.clone());
        }
    }
    index
}
