//! The flat manifest, of Termina 0.5.0 and 0.6.0.

use std::path::{Path, PathBuf};

use terminac_base::{Code, Diagnostic, Span};
use terminac_frontend::termina::{self, Builtin, BuiltinKind};
use terminac_hir::Edition;

use super::{HARDWARE_KEYS, Manifest, SHARED_KEYS, USUAL_APP};
use crate::input::platform::{Platform, flag_for};
use crate::input::settings::Settings;
use crate::input::yaml::{Entry, Kind, Node};

pub const OWN_KEYS: [&str; 11] = [
    "name",
    "app-folder",
    "app-file",
    "source-modules",
    "output-folder",
    "efp-folder",
    "builder",
    "enable-system-init",
    "enable-system-except",
    "enable-system-port",
    "platform-flags",
];

pub fn read(
    manifest: &mut Manifest,
    top: &Node,
    start: Span,
    chosen: Option<Platform>,
    settings: &mut Settings<'_>,
) {
    settings.expect_keys(top, &[&OWN_KEYS[..], &HARDWARE_KEYS, &SHARED_KEYS].concat());
    if top.get("name").is_none() {
        settings.diagnostics.push(
            Diagnostic::new(Code::BadManifest, start, "the project has no name")
                .help("add a line such as `name: blink`"),
        );
    }
    manifest.read_hardware(top, settings);
    settings.choice(top, "builder", ["make", "none"]);
    let mut text = |key, default: &str| settings.text(top, key).unwrap_or(default.to_owned());
    manifest.name = text("name", "");
    manifest.app = PathBuf::from(text("app-folder", "app")).join(text("app-file", "app") + ".fin");
    manifest.source_modules = text("source-modules", "src").into();
    manifest.output_folder = text("output-folder", "output").into();
    if let Some(entry) = top.get("app-folder").or(top.get("app-file"))
        && manifest.app != Path::new(USUAL_APP)
    {
        let message = format!("Termina 0.6.0 always starts at `{USUAL_APP}`");
        settings.removed(Edition::Flat, entry.key_span, message, "move the root module there");
    }

    for (name, key, kind) in termina::Platform::STANDARD {
        if let Some(span) = settings.enabled(top, key) {
            manifest.enabled.push(Builtin { name: name.to_owned(), kind, enabled_at: Some(span) });
        }
    }
    if let Some(flags) = top.get("platform-flags") {
        let platform = chosen.or(manifest.platform).unwrap_or(Platform::Posix);
        manifest.enabled.extend(read_flags(&flags.value, platform, settings));
    }
}

/// The interrupts that `platform-flags` enables on the platform that is being built.
fn read_flags(flags: &Node, platform: Platform, settings: &mut Settings<'_>) -> Vec<Builtin> {
    let mut enabled = Vec::new();
    if !matches!(flags.kind, Kind::Map(_)) {
        return enabled;
    }
    for entry in settings.entries(flags) {
        check_flag_names(entry, settings);
    }
    let Some(own) = flags.get(&platform.name()) else { return enabled };
    for (name, emitter) in platform.flagged_emitters() {
        if let Some(span) = settings.enabled(&own.value, &flag_for(&name)) {
            let kind = BuiltinKind::Emitter(emitter);
            enabled.push(Builtin { name, kind, enabled_at: Some(span) });
        }
    }
    enabled
}

fn check_flag_names(entry: &Entry, settings: &mut Settings<'_>) {
    let Ok(platform) = Platform::parse(&entry.key) else {
        let nearest = Platform::nearest_names(&entry.key);
        let nearest: Vec<&str> = nearest.iter().map(String::as_str).collect();
        return settings.unknown_key(entry, &nearest, Edition::Flat);
    };
    if let Kind::Map(_) = entry.value.kind {
        let emitters = platform.flagged_emitters();
        let flags: Vec<String> = emitters.iter().map(|(name, _)| flag_for(name)).collect();
        settings.expect_keys(&entry.value, &flags.iter().map(String::as_str).collect::<Vec<_>>());
    }
}
