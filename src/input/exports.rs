//! Checking that no import reaches into a package, or out of one, where it may not.

use std::path::Path;

use terminac_base::{Code, Diagnostic, Diagnostics, SourceMap, wording};
use terminac_frontend::termina;
use terminac_hir::Program;

use super::files::real_path;
use super::modules::{Modules, ambiguity};

pub fn check(
    program: &Program,
    modules: &Modules<'_>,
    sources: &SourceMap,
    diagnostics: &mut Diagnostics,
) {
    if modules.reached.is_empty() {
        return;
    }
    for module in program.modules.values() {
        let file = sources.file(module.file);
        let importer = match modules.locate(&module.name) {
            Ok(found) if module.name.contains('.') => found.package,
            _ => package_holding(modules, Path::new(&*file.path)),
        };
        for (path, place) in termina::imports(&file.text) {
            if let Some((reason, help)) = refusal(modules, importer, &path) {
                let message = format!("cannot import `{path}`");
                let error = Diagnostic::new(Code::BadImport, file.span(place), message);
                diagnostics.push(error.label(reason).help(help));
            }
        }
    }
}

/// The package of a file that was named on the command line, if it is in one.
fn package_holding(modules: &Modules<'_>, file: &Path) -> Option<usize> {
    let real = real_path(&modules.base.join(file));
    modules.reached.iter().copied().find(|&position| {
        let folder = real_path(&modules.base.join(modules.packages[position].module_folder()));
        // A package may hold the whole project, as one does its examples.
        real.starts_with(&folder)
            && !real_path(&Path::new(".").join(&modules.base)).starts_with(folder)
    })
}

/// Why the package at `importer`, or else the project, may not import a module, and what to do.
fn refusal(modules: &Modules<'_>, importer: Option<usize>, path: &str) -> Option<(String, String)> {
    let found = modules.locate(path).ok()?;
    if found.package == importer || !modules.base.join(&found.file).is_file() {
        return None;
    }
    if let Some(importer) = importer.map(|position| &modules.packages[position]) {
        let name = &importer.manifest.name;
        let own = importer.module_folder().join(path.replace('.', "/") + ".fin");
        if modules.base.join(&own).is_file() {
            let reason = ambiguity(&own, &found.file);
            return Some((reason, "rename one: a program has one module at each path".to_owned()));
        }
        if found.package.is_none_or(|owner| !importer.dependencies.contains(&owner)) {
            let reason = format!("it is neither in `{name}` nor in one of its dependencies");
            return Some((reason, format!("add its package to the `dependencies` of `{name}`")));
        }
    }
    let owner = &modules.packages[found.package?].manifest;
    if owner.is_exported(path) {
        return None;
    }
    let exports = wording::quoted_list(owner.exports.iter().map(|prefix| prefix.text.as_str()));
    let reason = format!("the package `{}` does not export it", owner.name);
    Some((reason, format!("it exports the modules under {exports}")))
}
