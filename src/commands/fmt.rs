//! `terminac fmt`.

use std::path::{Path, PathBuf};

use terminac_base::{Diagnostics, SourceMap, render};
use terminac_frontend::termina;

use crate::cli::Fmt;
use crate::failure::{self, Failure, Result};
use crate::input::Language;
use crate::input::listing::visible_entries;
use crate::input::packages::vendor;
use crate::{input, output};

pub fn fmt(options: &Fmt) -> Result {
    let mut files = Vec::new();
    if options.paths.is_empty() {
        gather(&input::current_project()?, &mut files)?;
    }
    for path in &options.paths {
        if path.is_dir() {
            gather(path, &mut files)?;
        } else if Language::of(path) == Some(Language::Termina) {
            files.push(path.clone());
        } else {
            let shown = path.display();
            return Err(Failure::usage(format!("`{shown}` is not a .fin file or a folder")));
        }
    }
    let mut is_clean = true;
    for path in files {
        if let Some(problem) = format_file(&path, options.check)? {
            output::note(&problem);
            is_clean = false;
        }
    }
    if is_clean { Ok(()) } else { Err(Failure::silent(failure::PROGRAM)) }
}

/// Finds every `.fin` file under a folder. It passes over what is hidden, links to folders, and
/// the copies of packages, which must keep their hashes.
fn gather(folder: &Path, found: &mut Vec<PathBuf>) -> Result {
    for path in visible_entries(folder).map_err(|error| Failure::file("read", folder, &error))? {
        if path.is_dir() {
            if !path.is_symlink() && !vendor::is_copy(&path) {
                gather(&path, found)?;
            }
        } else if Language::of(&path) == Some(Language::Termina) {
            found.push(path);
        }
    }
    Ok(())
}

/// Returns the reason if the file is left in a form other than the standard one.
fn format_file(path: &Path, only_check: bool) -> Result<Option<String>> {
    let text = input::read_text(path).map_err(|error| Failure::file("read", path, &error))?;
    let mut sources = SourceMap::default();
    let mut diagnostics = Diagnostics::default();
    let file = sources.add(path.display().to_string(), text.as_str());
    let Some(formatted) = termina::format(sources.file(file), &mut diagnostics) else {
        let errors = diagnostics.sorted().into_iter();
        return Ok(Some(
            errors.map(|error| render::human(error, &sources, false) + "\n").collect(),
        ));
    };
    if formatted == text {
        return Ok(None);
    }
    if only_check {
        return Ok(Some(format!("{} is not formatted", path.display())));
    }
    // Writing the text back would lose the bytes that could not be read.
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Ok(Some(format!("error: {} is not UTF-8: save it as that first", path.display())));
    }
    output::replace(path, formatted.as_bytes())?;
    Ok(None)
}
