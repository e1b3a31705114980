//! `termina.yaml`, in its flat form and in its versioned one.

pub mod dependencies;
pub mod edit;
pub mod externs;
mod flat;
mod tests;
mod versioned;

use std::path::{Path, PathBuf};

use terminac_base::Diagnostics;
use terminac_base::source::SourceFile;
use terminac_frontend::termina::{self, Builtin};
use terminac_hir::{Edition, Tick};

use super::packages::address::Git;
use super::platform::Platform;
use super::settings::{Rules, Settings, Written};
use super::yaml::{self, Node};
use dependencies::Dependency;
pub use tests::TestProgram;

pub const FILE_NAME: &str = "termina.yaml";

const USUAL_APP: &str = "app/app.fin";

/// The keys that are at the top of both forms.
const SHARED_KEYS: [&str; 7] = [
    "sys-print-output-buffer-size",
    "sys-read-input-buffer-size",
    "extern",
    "tests",
    "exports",
    "dependencies",
    "overrides",
];

/// The keys that describe the application's hardware.
const HARDWARE_KEYS: [&str; 4] = ["platform", "clock", "microseconds-per-tick", "profile"];

pub struct Manifest {
    pub edition: Edition,
    pub name: String,
    pub platform: Option<Platform>,
    clock_hz: Option<u32>,
    pub tick: Tick,
    /// The application's root module.
    pub app: PathBuf,
    /// Whether the manifest has an `app` section.
    declares_app: bool,
    pub source_modules: PathBuf,
    pub output_folder: PathBuf,
    pub print_len: u64,
    pub read_len: u64,
    /// The built-in instances that a flat manifest enables for the application.
    pub enabled: Vec<Builtin>,
    pub externs: Vec<externs::Group>,
    /// The test programs that are listed.
    pub tests: Vec<TestProgram>,
    /// The prefixes of the modules that other projects can import.
    pub exports: Vec<Written>,
    pub dependencies: Vec<Dependency>,
    /// The revisions to take, whatever any manifest asks for.
    pub overrides: Vec<Git>,
}

impl Manifest {
    /// Returns nothing if the file has errors. `chosen` takes the place of the file's platform
    /// when `platform-flags` is read.
    pub fn parse(
        file: &SourceFile,
        chosen: Option<Platform>,
        strict: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let earlier_errors = diagnostics.errors();
        let top = yaml::parse(file).map_err(|error| diagnostics.push(*error)).ok()?;
        let edition = versioned::edition_of(&top);
        let settings = &mut Settings { rules: Rules { edition, strict }, diagnostics };
        let mut manifest = Self::with_defaults(edition);
        match edition {
            Edition::Flat => flat::read(&mut manifest, &top, file.span(0..0), chosen, settings),
            Edition::Versioned => versioned::read(&mut manifest, &top, settings)?,
        }
        manifest.read_shared(&top, settings);
        (diagnostics.errors() == earlier_errors).then_some(manifest)
    }

    fn with_defaults(edition: Edition) -> Self {
        let termina::Platform { print_len, read_len, tick, .. } = termina::Platform::default();
        Self {
            edition,
            name: String::new(),
            platform: None,
            clock_hz: None,
            tick,
            app: USUAL_APP.into(),
            declares_app: false,
            source_modules: "src".into(),
            output_folder: "output".into(),
            print_len,
            read_len,
            enabled: Vec::new(),
            externs: Vec::new(),
            tests: Vec::new(),
            exports: Vec::new(),
            dependencies: Vec::new(),
            overrides: Vec::new(),
        }
    }

    fn read_hardware(&mut self, map: &Node, settings: &mut Settings<'_>) {
        self.platform = settings.value(map, "platform", Platform::parse);
        if let (Some(platform), Some(entry)) = (self.platform, map.get("platform")) {
            settings.check_platform_name(&platform.name(), entry.value.span);
        }
        self.clock_hz = settings.value(map, "clock", crate::cli::parse_clock);
        self.tick = read_tick(map, settings).unwrap_or_default();
        settings.choice(map, "profile", ["release", "debug"]);
    }

    fn read_shared(&mut self, top: &Node, settings: &mut Settings<'_>) {
        let mut size = |key| settings.number(top, key, "a size", 32_767);
        self.print_len = size("sys-print-output-buffer-size").unwrap_or(self.print_len);
        self.read_len = size("sys-read-input-buffer-size").unwrap_or(self.read_len);
        self.externs = externs::read(top, settings);
        self.tests = tests::read(top, settings);
        self.dependencies = dependencies::read(top, "dependencies", settings);
        self.overrides = dependencies::read_overrides(top, settings);
        self.exports = settings.texts(top, "exports");
        for prefix in &self.exports {
            if !is_module_path(&prefix.text) {
                let message = "expected the start of an import path, such as `drivers.uart`";
                settings.error(prefix.span, message);
            }
        }
    }

    /// The file's clock describes the file's hardware, and another board brings its own.
    pub fn clock_on(&self, platform: Platform) -> Option<u32> {
        if platform.board().is_some() && Some(platform) != self.platform {
            return None;
        }
        self.clock_hz
    }

    /// Whether the project in `folder` has modules for others, and no application of its own.
    pub fn is_library(&self, folder: &Path) -> bool {
        let lacks_app = || !folder.join(&self.app).exists();
        match self.edition {
            Edition::Flat => !self.exports.is_empty() && lacks_app(),
            Edition::Versioned => !self.declares_app && (!self.exports.is_empty() || lacks_app()),
        }
    }

    pub fn has_dependencies(&self) -> bool {
        !self.dependencies.is_empty() || self.tests.iter().any(|it| !it.dependencies.is_empty())
    }

    pub fn is_exported(&self, module: &str) -> bool {
        self.exports.iter().any(|prefix| covers(&prefix.text, module))
    }
}

/// Whether `module` is `prefix` itself, or lies in the folder of that name.
pub fn covers(prefix: &str, module: &str) -> bool {
    module.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn is_module_path(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    text.split('.').all(|part| !part.is_empty() && part.chars().all(is_allowed))
}

fn read_tick(map: &Node, settings: &mut Settings<'_>) -> Option<Tick> {
    settings.value(map, "microseconds-per-tick", |text| match text.parse::<u32>() {
        Ok(microseconds) if 1_000_000_u32.is_multiple_of(microseconds) => Ok(Tick { microseconds }),
        _ => Err("a tick must divide 1000000 exactly, as 500, 1000 and 10000 do".to_owned()),
    })
}
