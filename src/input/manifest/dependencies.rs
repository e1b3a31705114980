//! The `dependencies` and `overrides` sections.

use std::path::PathBuf;

use terminac_base::Span;

use crate::input::packages::address::{Git, Url, parse_rev};
use crate::input::settings::Settings;
use crate::input::yaml::{Kind, Node};

#[derive(Clone, Debug)]
pub struct Dependency {
    pub origin: Origin,
    /// Its path or its address in the manifest.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Origin {
    /// A folder, relative to that of the manifest.
    Path(PathBuf),
    Git(Git),
}

/// Reads a list of dependencies. A map of them is taken too, and its keys are only labels.
pub fn read(owner: &Node, key: &str, settings: &mut Settings<'_>) -> Vec<Dependency> {
    let Some(section) = owner.get(key) else { return Vec::new() };
    let items: Vec<&Node> = match section.value.kind {
        Kind::Map(_) => settings.entries(&section.value).iter().map(|it| &it.value).collect(),
        _ => settings.items(owner, key).iter().collect(),
    };
    items.into_iter().filter_map(|item| read_one(item, settings)).collect()
}

pub fn read_overrides(top: &Node, settings: &mut Settings<'_>) -> Vec<Git> {
    let mut overrides: Vec<Git> = Vec::new();
    for Dependency { origin, span } in read(top, "overrides", settings) {
        let Origin::Git(git) = origin else {
            settings.error(span, "an override is written `{ git: ADDRESS, rev: TAG }`");
            continue;
        };
        if overrides.iter().any(|earlier| earlier.url.key == git.url.key) {
            settings.error(span, "this package is overridden twice");
        }
        overrides.push(git);
    }
    overrides
}

fn read_one(item: &Node, settings: &mut Settings<'_>) -> Option<Dependency> {
    match (item.get("path"), item.get("git"), item.get("rev")) {
        (Some(entry), None, None) => {
            settings.expect_keys(item, &["path"]);
            let path = settings.text(item, "path")?;
            Some(Dependency { origin: Origin::Path(path.into()), span: entry.value.span })
        }
        (None, Some(entry), Some(_)) => {
            settings.expect_keys(item, &["git", "rev"]);
            Some(Dependency {
                origin: Origin::Git(read_git(item, settings)?),
                span: entry.value.span,
            })
        }
        _ => {
            let message = "a dependency is `- { git: ADDRESS, rev: TAG }` or `- { path: FOLDER }`";
            settings.error(item.span, message);
            None
        }
    }
}

pub fn read_git(item: &Node, settings: &mut Settings<'_>) -> Option<Git> {
    let url = settings.value(item, "git", Url::parse);
    let rev = settings.value(item, "rev", parse_rev);
    Some(Git { url: url?, rev: rev? })
}
