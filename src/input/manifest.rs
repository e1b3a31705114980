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
        parsed
            .map_err(|message| {
                self.diagnostics.push(Diagnostic::new(Code::BadManifest, span, message))
            })
            .ok()
            .map(|value| (value, setting.key_span))
    }

    fn text(&mut self, key: &str, default: &str) -> String {
        self.get(&[key], |value| Ok(value.to_owned()))
            .map_or(default.to_owned(), |(value, _)| value)
    }

    fn choice(&mut self, key: &str, options: [&str; 2]) {
        self.get(&[key], |value| {
            options
                .contains(&value)
                .then_some(())
                .ok_or_else(|| format!("expected `{}` or `{}`", options[0], options[1]))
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
        let parse = |value: &str| {
            value
                .parse()
                .ok()
                .filter(|size| (1..=32_767).contains(size))
                .ok_or_else(|| "expected a size from 1 to 32767".to_owned())
        };
        self.get(&[key], parse).map_or(default, |(size, _)| size)
    }
}

/// Warns of a key that nothing reads.
fn check_key(setting: &Setting, diagnostics: &mut Diagnostics) {
    let flags: Vec<String>;
    let known: Vec<&str> = match &setting.path[..] {
        [_] => KEYS.into(),
        [top, platform] if top == "platform-flags" && Platform::parse(platform).is_err() => {
            flags =
                [Platform::Posix, Platform::Rtems, Platform::FreeRtos].map(Platform::name).into();
            flags.iter().map(String::as_str).collect()
        }
        [top, platform, _]
            if top == "platform-flags"
                && let Ok(platform) = Platform::parse(platform) =>
        {
            flags = platform.flagged_emitters().iter().map(|(name, _)| flag_for(name)).collect();
            flags.iter().map(String::as_str).collect()
        }
        _ => return,
    };
    if let Some(key) = setting.path.last().filter(|key| !known.contains(&key.as_str())) {
        let warning = Diagnostic::new(
            Code::UnknownSetting,
            setting.key_span,
            format!("unknown setting `{key}`"),
        );
        diagnostics.push(warning.maybe_help(wording::did_you_mean(key, known)));
    }
}

impl Manifest {
    /// Nothing if the file has errors.
    pub fn parse(file: &SourceFile, diagnostics: &mut Diagnostics) -> Option<Self> {
        let all = yaml::settings(file).map_err(|error| diagnostics.push(*error)).ok()?;
        let mut settings = FxHashMap::default();
        let mut repeated: Option<&[String]> = None;
        for setting in &all {
            check_key(setting, diagnostics);
            // What is inside a repeated setting is no further mistake.
            let is_new = repeated
                .is_none_or(|outer| !setting.path.starts_with(outer) || setting.path == outer);
            if let Some(first) = settings.insert(&setting.path[..], setting).filter(|_| is_new) {
                repeated = Some(&setting.path);
                diagnostics.push(
                    Diagnostic::new(Code::BadManifest, setting.key_span, "this is set twice")
                        .related(first.key_span, "first set here"),
                );
            }
        }
        if !all.iter().any(|setting| setting.path == ["name"]) {
            diagnostics.push(
                Diagnostic::new(Code::BadManifest, file.span(0..0), "the project has no name")
                    .help("add a line such as `name: blink`"),
            );
        }
        let mut reader = Reader { settings, diagnostics };
        let platform = reader
            .get(&["platform"], Platform::parse)
            .map_or(Platform::Posix, |(platform, _)| platform);
        reader.choice("builder", ["make", "none"]);
        reader.choice("profile", ["release", "debug"]);

        let mut builtins = Vec::new();
        for (name, key, kind) in termina::Platform::STANDARD {
            builtins.extend(reader.enabled(&[key]).map(|span| Builtin {
                name: name.to_owned(),
                kind,
                enabled_at: Some(span),
            }));
        }
        for (name, emitter) in platform.flagged_emitters() {
            let enabled_at =
                reader.enabled(&["platform-flags", &platform.name(), &flag_for(&name)]);
            builtins.extend(enabled_at.map(|_| Builtin {
                name,
                kind: BuiltinKind::Emitter(emitter),
                enabled_at,
            }));
        }
        let defaults = termina::Platform::default();
        let manifest = Self {
            name: reader.text("name", ""),
            platform,
            clock_hz: reader.get(&["clock"], crate::cli::parse_clock).map(|(hertz, _)| hertz),
            app_folder: reader.text("app-folder", "app").into(),
            app_file: reader.text("app-file", "app"),
            source_modules: reader.text("source-modules", "src").into(),
            output_folder: reader.text("output-folder", "output").into(),
            declarations: termina::Platform {
                print_len: reader.size("sys-print-output-buffer-size", defaults.print_len),
                read_len: reader.size("sys-read-input-buffer-size", defaults.read_len),
                prints: platform != Platform::FreeRtos,
                reads: !matches!(platform, Platform::Rtems | Platform::FreeRtos),
                builtins,
            },
        };
        (diagnostics.errors() == 0).then_some(manifest)
    }
}
