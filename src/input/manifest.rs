//! `termina.yaml`.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Diagnostics, Span, wording};
use terminac_frontend::termina::{self, Builtin, BuiltinKind};

use super::platform::{Platform, flag_for};
use super::yaml::{self, Setting};

pub const FILE_NAME: &str = "termina.yaml";

const KEYS: [&str; 16] = [
    "name",
    "platform",
    "clock",
    "app-folder",
    "app-file",
    "source-modules",
    "output-folder",
    "efp-folder",
    "builder",
    "profile",
    "enable-system-init",
    "enable-system-except",
    "enable-system-port",
    "sys-print-output-buffer-size",
    "sys-read-input-buffer-size",
    "platform-flags",
];

pub struct Manifest {
    pub name: String,
    /// This is the platform that `--platform` names, if it is given.
    pub platform: Platform,
    pub clock_hz: Option<u32>,
    pub app_folder: PathBuf,
    pub app_file: String,
    pub source_modules: PathBuf,
    pub output_folder: PathBuf,
    pub declarations: termina::Platform,
}

struct Reader<'r> {
    settings: FxHashMap<&'r [String], &'r Setting>,
    diagnostics: &'r mut Diagnostics,
}

impl Reader<'_> {
    /// The value of a setting if it is there and `parse` accepts it, with the span of its key.
    fn get<T>(
        &mut self,
        path: &[&str],
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<(T, Span)> {
        let path: Vec<String> = path.iter().map(|&key| key.to_owned()).collect();
        let setting = self.settings.get(&path[..])?;
        let value = setting.value.as_deref();
        let (span, parsed) = match value {
            Some(value) => (setting.value_span, parse(value)),
            None => (setting.key_span, Err("this setting needs a single value".to_owned())),
        };
        match parsed {
            Ok(value) => Some((value, setting.key_span)),
            Err(message) => {
                self.diagnostics.push(Diagnostic::new(Code::BadManifest, span, message));
                None
            }
        }
    }

    fn text(&mut self, key: &str, default: &str) -> String {
        self.get(&[key], |value| Ok(value.to_owned()))
            .map_or(default.to_owned(), |(value, _)| value)
    }

    fn choice(&mut self, key: &str, options: [&str; 2]) {
        self.get(&[key], |value| {
            if !options.contains(&value) {
                return Err(format!("expected `{}` or `{}`", options[0], options[1]));
            }
            Ok(())
        });
    }

    /// The span of the key, if the flag is on.
    fn enabled(&mut self, path: &[&str]) -> Option<Span> {
        let truth = |value: &str| match value.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err("expected `true` or `false`".to_owned()),
        };
        self.get(path, truth).and_then(|(on, span)| on.then_some(span))
    }

    fn size(&mut self, key: &str, default: u64) -> u64 {
        let parse = |value: &str| match value.parse() {
            Ok(size @ 1..=32_767) => Ok(size),
            _ => Err("expected a size from 1 to 32767".to_owned()),
        };
        self.get(&[key], parse).map_or(default, |(size, _)| size)
    }

    /// What the settings declare for a program on this platform.
    fn declarations(&mut self, platform: Platform) -> termina::Platform {
        let mut builtins = Vec::new();
        for (name, key, kind) in termina::Platform::STANDARD {
            if let Some(span) = self.enabled(&[key]) {
                builtins.push(Builtin { name: name.to_owned(), kind, enabled_at: Some(span) });
            }
        }
        for (name, emitter) in platform.flagged_emitters() {
            let flag = ["platform-flags", &platform.name(), &flag_for(&name)];
            if let Some(span) = self.enabled(&flag) {
                let kind = BuiltinKind::Emitter(emitter);
                builtins.push(Builtin { name, kind, enabled_at: Some(span) });
            }
        }
        let defaults = termina::Platform::default();
        termina::Platform {
            print_len: self.size("sys-print-output-buffer-size", defaults.print_len),
            read_len: self.size("sys-read-input-buffer-size", defaults.read_len),
            prints: platform != Platform::FreeRtos,
            reads: !matches!(platform, Platform::Rtems | Platform::FreeRtos),
            builtins,
            ..termina::Platform::default()
        }
    }
}

/// Warns of a key that nothing reads.
fn check_key(setting: &Setting, diagnostics: &mut Diagnostics) {
    let path: Vec<&str> = setting.path.iter().map(String::as_str).collect();
    let (key, known): (&str, Vec<String>) = match path[..] {
        [key] => (key, KEYS.map(str::to_owned).into()),
        ["platform-flags", platform] if Platform::parse(platform).is_err() => {
            (platform, Platform::nearest_names(platform))
        }
        ["platform-flags", platform, flag] => {
            let Ok(platform) = Platform::parse(platform) else { return };
            (flag, platform.flagged_emitters().iter().map(|(name, _)| flag_for(name)).collect())
        }
        _ => return,
    };
    if known.iter().any(|known| known == key) {
        return;
    }
    let message = format!("unknown setting `{key}`");
    let warning = Diagnostic::new(Code::UnknownSetting, setting.key_span, message);
    let help = wording::did_you_mean(key, known.iter().map(String::as_str));
    diagnostics.push(warning.maybe_help(help));
}

/// Finds each setting by its path, and reports those that are unknown or repeated.
fn index<'s>(
    all: &'s [Setting],
    diagnostics: &mut Diagnostics,
) -> FxHashMap<&'s [String], &'s Setting> {
    let mut settings = FxHashMap::default();
    let mut repeated: Option<&[String]> = None;
    for setting in all {
        check_key(setting, diagnostics);
        let Some(first) = settings.insert(&setting.path[..], setting) else { continue };
        // What is inside a repeated setting is no further mistake.
        if repeated.is_some_and(|outer| setting.path.starts_with(outer) && setting.path != outer) {
            continue;
        }
        repeated = Some(&setting.path);
        diagnostics.push(
            Diagnostic::new(Code::BadManifest, setting.key_span, "this is set twice")
                .related(first.key_span, "first set here"),
        );
    }
    settings
}

impl Manifest {
    /// Returns nothing if the file has errors. `chosen` takes the place of the file's platform.
    pub fn parse(
        file: &SourceFile,
        chosen: Option<Platform>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let all = yaml::settings(file).map_err(|error| diagnostics.push(*error)).ok()?;
        let settings = index(&all, diagnostics);
        if !all.iter().any(|setting| setting.path == ["name"]) {
            diagnostics.push(
                Diagnostic::new(Code::BadManifest, file.span(0..0), "the project has no name")
                    .help("add a line such as `name: blink`"),
            );
        }
        let mut reader = Reader { settings, diagnostics };
        let own = reader.get(&["platform"], Platform::parse).map(|(platform, _)| platform);
        let platform = chosen.or(own).unwrap_or(Platform::Posix);
        let mut clock_hz = reader.get(&["clock"], crate::cli::parse_clock).map(|(hertz, _)| hertz);
        // The file's clock describes the file's hardware, and another board brings its own.
        if platform.board().is_some() && Some(platform) != own {
            clock_hz = None;
        }
        reader.choice("builder", ["make", "none"]);
        reader.choice("profile", ["release", "debug"]);
        let manifest = Self {
            name: reader.text("name", ""),
            platform,
            clock_hz,
            app_folder: reader.text("app-folder", "app").into(),
            app_file: reader.text("app-file", "app"),
            source_modules: reader.text("source-modules", "src").into(),
            output_folder: reader.text("output-folder", "output").into(),
            declarations: reader.declarations(platform),
        };
        (diagnostics.errors() == 0).then_some(manifest)
    }
}
