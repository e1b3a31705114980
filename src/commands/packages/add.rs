//! `terminac add`.

use std::path::{Path, PathBuf};

use terminac_base::source::SourceFile;

use super::Session;
use crate::cli::Add;
use crate::failure::{Failure, Result};
use crate::input::manifest::dependencies::{Dependency, Origin};
use crate::input::manifest::{Manifest, edit};
use crate::input::packages::address::{Git, Reach, Url, parse_rev};
use crate::input::{real_path, yaml};
use crate::output;

pub fn add(options: &Add) -> Result {
    let mut session = Session::open(&options.choice)?;
    let origin = origin_of(options, &session.project)?;
    let before = session.read_manifest()?;
    let test = options.test.as_deref();
    let Some(present) = dependencies_of(&before, test) else {
        let name = test.unwrap_or_default();
        return Err(Failure::usage(format!("termina.yaml lists no test `{name}` under `tests`")));
    };
    if present.iter().any(|it| is_same(&it.origin, &origin, &session.project)) {
        return Err(Failure::usage(format!(
            "`{}` is a dependency already; to change it, edit termina.yaml and run `terminac \
             update`",
            options.package
        )));
    }
    let item = spell(&origin);
    let insert = |file: &SourceFile| edit::add_dependency(file, test, &item);
    let has_one_more = |(_, after): &(String, Manifest)| {
        dependencies_of(after, test).is_some_and(|now| now.len() == present.len() + 1)
    };
    let edited = edit::rewrite(&session.manifest_path(), &mut session.sources, insert);
    let Some((text, after)) = edited.filter(has_one_more) else {
        return Err(Failure::program(format!(
            "termina.yaml is laid out in a way that terminac cannot edit: add `{item}` to its \
             `dependencies`, and run `terminac update`"
        )));
    };
    let old = session.read_lock()?;
    let mut lines = session.follow(&after, &old, Vec::new(), Some(text.as_bytes()))?;
    if matches!(origin, Origin::Path(_)) || lines.is_empty() {
        lines.insert(0, format!("added {}", options.package));
    }
    output::note(&lines.join("\n"));
    Ok(())
}

fn origin_of(options: &Add, project: &Path) -> Result<Origin> {
    let given = &options.package;
    let refuse =
        |text: &str, why| Failure::usage(format!("cannot use `{}`: {why}", text.escape_debug()));
    let Some(rev) = &options.rev else {
        if !Path::new(given).is_dir() {
            let why = "it is not a folder, and a repository needs a tag after its address";
            return Err(refuse(given, why.to_owned()));
        }
        return Ok(Origin::Path(seen_from(project, Path::new(given))));
    };
    let mut url = Url::parse(given).map_err(|why| refuse(given, why))?;
    if url.reach == Reach::Relative {
        let mut path = seen_from(project, Path::new(given));
        if !path.starts_with("..") {
            path = Path::new(".").join(path);
        }
        url = Url::parse(&path.to_string_lossy()).map_err(|why| refuse(given, why))?;
    }
    Ok(Origin::Git(Git { url, rev: parse_rev(rev).map_err(|why| refuse(rev, why))? }))
}

/// A path on the command line starts at the working directory, and one in the manifest at the
/// project's folder.
fn seen_from(project: &Path, path: &Path) -> PathBuf {
    let here = Path::new(".");
    if path.is_absolute() || real_path(here) == project {
        return path.to_path_buf();
    }
    let target = real_path(&here.join(path));
    let mut way_up = PathBuf::new();
    for ancestor in project.ancestors() {
        if let Ok(way_down) = target.strip_prefix(ancestor) {
            return way_up.join(way_down);
        }
        way_up.push("..");
    }
    target
}

fn dependencies_of<'m>(manifest: &'m Manifest, test: Option<&str>) -> Option<&'m [Dependency]> {
    let Some(name) = test else { return Some(&manifest.dependencies) };
    Some(&manifest.tests.iter().find(|test| test.name == name)?.dependencies)
}

fn is_same(one: &Origin, other: &Origin, project: &Path) -> bool {
    match (one, other) {
        (Origin::Git(one), Origin::Git(other)) => one.url.key == other.url.key,
        (Origin::Path(one), Origin::Path(other)) => {
            real_path(&project.join(one)) == real_path(&project.join(other))
        }
        _ => false,
    }
}

fn spell(origin: &Origin) -> String {
    match origin {
        Origin::Path(path) => format!("{{ path: {} }}", yaml::spell(&path.to_string_lossy())),
        Origin::Git(Git { url, rev }) => {
            format!("{{ git: {}, rev: \"{rev}\" }}", yaml::spell(&url.text))
        }
    }
}
