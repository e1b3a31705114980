//! `termina.lock`, which has the commit and the hash of each git package.

use std::fmt::Write;
use std::io;
use std::path::Path;

use terminac_base::source::SourceFile;
use terminac_base::{Diagnostics, SourceMap, Span};

use super::address::{Git, Url};
use crate::failure::{Failure, Result};
use crate::input::files::Edits;
use crate::input::manifest::dependencies::read_git;
use crate::input::settings::{Rules, Settings};
use crate::input::yaml::{self, Node};

pub const FILE_NAME: &str = "termina.lock";

const PACKAGE_KEYS: [&str; 4] = ["git", "rev", "resolved-rev", "content-hash"];

#[derive(Default)]
pub struct Lock {
    pub packages: Vec<Locked>,
}

#[derive(Clone)]
pub struct Locked {
    pub git: Git,
    /// The hash of the commit that the revision stood for.
    pub commit: String,
    /// What `vendor::content_hash` gives for its files.
    pub content_hash: String,
    /// Its address in the file that it was read from.
    pub span: Span,
}

impl Lock {
    /// Returns nothing if the file has errors. A project with no such file has an empty lock.
    pub fn read(
        project: &Path,
        edits: &Edits,
        sources: &mut SourceMap,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Self>> {
        let path = project.join(FILE_NAME);
        let text = match edits.read(&path) {
            Ok(text) => text,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(Some(Self::default()));
            }
            Err(error) => return Err(Failure::file("read", &path, &error)),
        };
        let id = sources.add_settings(FILE_NAME, text);
        let mut found = Diagnostics::default();
        let lock = Self::parse(sources.file(id), &mut found);
        for diagnostic in found.sorted() {
            let help = "take the file from version control, or remove it and run `terminac update`";
            diagnostics.push(diagnostic.clone().help(help));
        }
        Ok(if found.errors() == 0 { lock } else { None })
    }

    fn parse(file: &SourceFile, diagnostics: &mut Diagnostics) -> Option<Self> {
        let top = yaml::parse(file).map_err(|error| diagnostics.push(*error)).ok()?;
        let settings = &mut Settings { rules: Rules::default(), diagnostics };
        if top.get("version").is_none() {
            settings.error(top.span, "the lock has no `version`");
        }
        settings.value(&top, "version", |version| match version {
            "1" => Ok(()),
            _ => Err(format!("this terminac reads version 1 of the lock, and not `{version}`")),
        })?;
        settings.expect_keys(&top, &["version", "packages"]);
        let mut lock = Self::default();
        for item in settings.items(&top, "packages") {
            let Some(locked) = read_package(item, settings) else { continue };
            if lock.packages.iter().any(|earlier| earlier.git.url.overlaps(&locked.git.url)) {
                settings.error(locked.span, "an earlier package has the same folder in `vendor`");
            }
            lock.packages.push(locked);
        }
        Some(lock)
    }

    pub fn find(&self, url: &Url) -> Option<&Locked> {
        self.packages.iter().find(|locked| locked.git.url.key == url.key)
    }

    /// The file's text, which does not depend on the order of the packages.
    pub fn text(&self) -> String {
        let mut packages: Vec<&Locked> = self.packages.iter().collect();
        packages.sort_by_key(|locked| &locked.git.url.key);
        let mut text =
            "# terminac writes this file. Commit it, together with vendor/.\n".to_owned();
        text.push_str("version: 1\npackages:\n");
        for Locked { git, commit, content_hash, .. } in packages {
            let _ = writeln!(text, "  - git: {}", yaml::spell(&git.url.text));
            let _ = writeln!(text, "    rev: \"{}\"", git.rev);
            let _ = writeln!(text, "    resolved-rev: {commit}");
            let _ = writeln!(text, "    content-hash: {content_hash}");
        }
        text
    }
}

fn read_package(item: &Node, settings: &mut Settings<'_>) -> Option<Locked> {
    settings.expect_keys(item, &PACKAGE_KEYS);
    if let Some(key) = PACKAGE_KEYS.iter().find(|key| item.get(key).is_none()) {
        settings.error(item.span, format!("this package has no `{key}`"));
    }
    let git = read_git(item, settings)?;
    let commit = settings.value(item, "resolved-rev", |text| parse_hash(text, "", 40))?;
    let content_hash = settings.value(item, "content-hash", |it| parse_hash(it, "sha256:", 64))?;
    Some(Locked { git, commit, content_hash, span: item.get("git")?.value.span })
}

fn parse_hash(text: &str, prefix: &str, length: usize) -> Result<String, String> {
    let digits = text.strip_prefix(prefix).unwrap_or_default();
    if digits.len() != length || !digits.chars().all(|c| matches!(c, '0'..='9' | 'a'..='f')) {
        return Err(format!(
            "expected `{prefix}HASH`, with {length} hexadecimal digits in lower case"
        ));
    }
    Ok(text.to_owned())
}
