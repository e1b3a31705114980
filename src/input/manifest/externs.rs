//! The `extern` section, which lists C files.
//!
//! Termina 0.6.0 lists them all together, with paths under `extern`. Later releases list them under
//! the module that declares the functions, with a folder for each kind of file. Either manifest can
//! use either shape.

use std::path::{Component, Path, PathBuf};

use terminac_base::Span;
use terminac_hir::Edition;

use super::is_module_path;
use crate::input::platform::Platform;
use crate::input::settings::{Settings, Written};
use crate::input::yaml::Node;

pub const FOLDER: &str = "extern";

const KEYS: [&str; 3] = ["sources", "headers", "libraries"];

/// Files that are built together.
#[derive(Clone, Debug)]
pub struct Group {
    /// The module that needs them. With none, every program does.
    pub module: Option<Written>,
    pub sources: Vec<Listed>,
    pub headers: Vec<Listed>,
    pub libraries: Vec<(Platform, Vec<Listed>)>,
    /// The key `libraries`, if any are listed.
    pub libraries_at: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Listed {
    /// It starts with `extern`, and stays inside. A `*` in its last part stands for any text.
    pub path: PathBuf,
    pub span: Span,
}

impl Group {
    /// Every path in it, for whichever platform.
    pub fn listed(&self) -> impl Iterator<Item = &Listed> {
        let libraries = self.libraries.iter().flat_map(|(_, files)| files);
        self.sources.iter().chain(&self.headers).chain(libraries)
    }
}

impl Listed {
    pub fn is_pattern(&self) -> bool {
        self.path.file_name().is_some_and(|name| name.as_encoded_bytes().contains(&b'*'))
    }

    pub fn matches(&self, path: &Path) -> bool {
        let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
        self.path.parent() == path.parent() && fits(&name(&self.path), &name(path))
    }
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((first, later)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = later.rsplit_once('*').unwrap_or(("", later));
    let Some(mut rest) = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last)) else {
        return false;
    };
    for part in middle.split('*') {
        let Some((_, after)) = rest.split_once(part) else { return false };
        rest = after;
    }
    true
}

/// Reads the section that `owner` has, which is the whole manifest or the entry of a test.
pub fn read(owner: &Node, settings: &mut Settings<'_>) -> Vec<Group> {
    let mut groups = Vec::new();
    let Some(section) = owner.get("extern") else { return groups };
    if KEYS.iter().any(|key| section.value.get(key).is_some()) {
        groups.push(read_group(None, &section.value, settings));
    }
    for entry in settings.entries(&section.value) {
        if entry.key.contains('.') && is_module_path(&entry.key) {
            settings.expect_keys(&entry.value, &KEYS);
            let module = Written { text: entry.key.clone(), span: entry.key_span };
            groups.push(read_group(Some(module), &entry.value, settings));
        } else if !KEYS.contains(&&*entry.key) {
            settings.unknown_key(entry, &KEYS, Edition::Versioned);
        }
    }
    groups
}

fn read_group(module: Option<Written>, map: &Node, settings: &mut Settings<'_>) -> Group {
    let folder = |inner: &str| match module {
        Some(_) => Path::new(FOLDER).join(inner),
        None => PathBuf::from(FOLDER),
    };
    let sources = read_paths(map, "sources", &folder("src"), settings);
    for source in &sources {
        if source.path.extension().is_none_or(|extension| extension != "c") {
            settings.error(source.span, "the name of a C source ends in `.c`");
        }
    }
    let headers = read_paths(map, "headers", &folder("include"), settings);
    let mut libraries = Vec::new();
    let mut libraries_at = None;
    if let Some(section) = map.get("libraries") {
        for entry in settings.entries(&section.value) {
            libraries_at = Some(section.key_span);
            let folder = folder(&format!("lib/{}", entry.key));
            let files = read_paths(&section.value, &entry.key, &folder, settings);
            match Platform::parse(&entry.key) {
                Ok(platform) => libraries.push((platform, files)),
                Err(message) => settings.error(entry.key_span, message),
            }
        }
    }
    Group { module, sources, headers, libraries, libraries_at }
}

fn read_paths(map: &Node, key: &str, folder: &Path, settings: &mut Settings<'_>) -> Vec<Listed> {
    let mut listed = Vec::new();
    for Written { text, span } in settings.texts(map, key) {
        let is_inward = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if text.contains(char::is_control) {
            settings.error(span, "a path cannot have a control character");
        } else if Path::new(&text).components().all(is_inward) {
            listed.push(Listed { path: folder.join(text).components().collect(), span });
        } else {
            settings.error(span, format!("this path must stay inside `{}`", folder.display()));
        }
    }
    listed
}
