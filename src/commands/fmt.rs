//! `terminac fmt`.

use std::path::{Path, PathBuf};

use terminac_base::{Diagnostics, SourceMap, render};
use terminac_frontend::termina;

use crate::cli::Fmt;
use crate::failure::{self, Failure, Result};
use crate::{input, output};

/// A file, or every `.fin` file under a folder. Hidden folders and links to folders are passed over.
fn gather(path: &Path, found: &mut Vec<PathBuf>) -> Result {
    if !path.is_dir() {
        if path.extension().is_none_or(|extension| extension != "fin") {
            return Err(Failure::usage(format!(
                "`{}` is not a .fin file or a folder",
                path.display()
            )));
        }
        found.push(path.to_path_buf());
        return Ok(());
    }
    let entries = path.read_dir().map_err(|error| Failure::file("read", path, &error))?;
    let mut paths: Vec<PathBuf> = entries
        .flatten()
        .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
        .map(|entry| entry.path())
        .collect();
    paths.retain(|path| {
        if path.is_dir() {
            !path.is_symlink()
        } else {
            path.extension().is_some_and(|extension| extension == "fin")
        }
    });
    paths.sort();
    paths.iter().try_for_each(|path| gather(path, found))
}

pub fn fmt(options: &Fmt) -> Result {
    let mut paths = Vec::new();
    if options.paths.is_empty() {
        gather(&input::current_project()?, &mut paths)?;
    }
    options.paths.iter().try_for_each(|path| gather(path, &mut paths))?;
    let mut is_clean = true;
    for path in paths {
        let text = input::read_text(&path).map_err(|error| Failure::file("read", &path, &error))?;
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        let file = sources.add(path.display().to_string(), text.as_str());
        let problem = match termina::format(sources.file(file), &mut diagnostics) {
            None => diagnostics
                .sorted()
                .iter()
                .map(|error| render::human(error, &sources, false) + "\n")
                .collect(),
            Some(formatted) if formatted == text => continue,
            Some(_) if options.check => format!("{} is not formatted", path.display()),
            // Writing it back would lose the bytes that could not be read.
            Some(_) if text.contains('\u{FFFD}') => {
                format!("error: {} is not UTF-8: save it as that first", path.display())
            }
            Some(formatted) => {
                output::replace(&path, formatted.as_bytes())?;
                continue;
            }
        };
        output::note(&problem);
        is_clean = false;
    }
    if is_clean { Ok(()) } else { Err(Failure::silent(failure::PROGRAM)) }
}
