//! The manifest that states its version, of Termina 0.7.0 and later.

use terminac_base::{Code, Diagnostic};
use terminac_hir::Edition;

use super::{HARDWARE_KEYS, Manifest, SHARED_KEYS, flat};
use crate::input::settings::Settings;
use crate::input::yaml::Node;

const VERSION_KEY: &str = "manifest-version";

/// The keys that only the reference's own build and loader use.
pub const FOREIGN_KEYS: [&str; 2] = ["linker-script", "xsdb-init"];

/// A `project` with no version is taken for the versioned form too, unless the file has the name
/// that a flat one needs. The error then asks for the right key.
pub fn edition_of(top: &Node) -> Edition {
    let Some(project) = top.get("project") else { return Edition::Flat };
    if project.value.get(VERSION_KEY).is_none() && top.get("name").is_some() {
        return Edition::Flat;
    }
    Edition::Versioned
}

/// Returns nothing if the version is not known, since the other keys may then mean anything.
pub fn read(manifest: &mut Manifest, top: &Node, settings: &mut Settings<'_>) -> Option<()> {
    let project = top.get("project")?;
    for (key, example) in [(VERSION_KEY, "1"), ("name", "blink")] {
        if project.value.get(key).is_none() {
            let message = format!("the project has no {key}");
            settings.diagnostics.push(
                Diagnostic::new(Code::BadManifest, project.key_span, message)
                    .help(format!("add a line such as `{key}: {example}` under `project`")),
            );
        }
    }
    settings.value(&project.value, VERSION_KEY, |version| match version {
        "1" => Ok(()),
        _ => Err(format!("this terminac reads version 1 of the manifest, and not `{version}`")),
    })?;
    check_top_keys(top, settings);
    settings.expect_keys(&project.value, &["name", "version", VERSION_KEY, "assurance"]);
    manifest.name = settings.text(&project.value, "name").unwrap_or_default();
    settings.text(&project.value, "version");
    if let Some(app) = top.get("app") {
        settings.expect_keys(&app.value, &[&HARDWARE_KEYS[..], &FOREIGN_KEYS].concat());
        manifest.declares_app = true;
        manifest.read_hardware(&app.value, settings);
    }
    Some(())
}

fn check_top_keys(top: &Node, settings: &mut Settings<'_>) {
    let known = [&["project", "app"][..], &SHARED_KEYS].concat();
    for entry in settings.entries(top) {
        let key = entry.key.as_str();
        let help = if HARDWARE_KEYS.contains(&key) {
            "move it under `app`"
        } else if key == "name" {
            "move it under `project`"
        } else if flat::OWN_KEYS.contains(&key) {
            "remove it: the folders are fixed, and every built-in instance and interrupt exists"
        } else {
            if !known.contains(&key) {
                settings.unknown_key(entry, &known, Edition::Versioned);
            }
            continue;
        };
        let message = format!("`{key}` has no effect here");
        settings.removed(Edition::Versioned, entry.key_span, message, help);
    }
}
