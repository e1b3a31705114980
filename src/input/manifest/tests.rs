//! The `tests` section, which lists the test programs.

use std::path::{Path, PathBuf};
use std::time::Duration;

use terminac_base::Span;
use terminac_hir::Tick;

use super::dependencies::{self, Dependency};
use super::versioned::FOREIGN_KEYS;
use super::{externs, read_tick};
use crate::input::platform::Platform;
use crate::input::settings::Settings;
use crate::input::yaml::{Entry, Node};

const KEYS: [&str; 7] = [
    "platforms",
    "timeout",
    "microseconds-per-tick",
    "test-log-size",
    "harness-stack-size",
    "extern",
    "dependencies",
];

/// A program in `tests/NAME`, with its own wiring.
#[derive(Clone, Debug, Default)]
pub struct TestProgram {
    /// It has only ASCII letters, digits, `_` and `-`, and does not start with `-`.
    pub name: String,
    /// The platforms that it is for. With none, it is for the project's.
    pub platforms: Vec<Platform>,
    pub timeout: Option<Duration>,
    /// The stack, in bytes, of the task that runs the cases.
    pub harness_stack_size: Option<u64>,
    pub(in crate::input) tick: Option<Tick>,
    pub(in crate::input) externs: Vec<externs::Group>,
    pub dependencies: Vec<Dependency>,
    /// Its key in the manifest, if it is listed.
    pub(in crate::input) listed_at: Option<Span>,
}

impl TestProgram {
    pub const PARENT_FOLDER: &str = "tests";
    pub const ROOT_FILE: &str = "test.fin";

    pub fn is_name(name: &str) -> bool {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        !name.is_empty() && !name.starts_with('-') && name.chars().all(is_allowed)
    }

    /// Its folder, relative to the project's.
    pub fn folder(&self) -> PathBuf {
        Path::new(Self::PARENT_FOLDER).join(&self.name)
    }

    /// Its root module, relative to the project's folder.
    pub fn root(&self) -> PathBuf {
        self.folder().join(Self::ROOT_FILE)
    }

    /// The platform to use when no option chooses one. The host is the quickest.
    pub fn usual_platform(&self) -> Option<Platform> {
        if self.platforms.contains(&Platform::Posix) {
            return Some(Platform::Posix);
        }
        self.platforms.first().copied()
    }
}

pub fn read(top: &Node, settings: &mut Settings<'_>) -> Vec<TestProgram> {
    let Some(section) = top.get("tests") else { return Vec::new() };
    settings.entries(&section.value).iter().map(|entry| read_one(entry, settings)).collect()
}

fn read_one(entry: &Entry, settings: &mut Settings<'_>) -> TestProgram {
    const MOST: u64 = u32::MAX as u64;
    if !TestProgram::is_name(&entry.key) {
        let message = "a test is named after its folder, with letters, digits and `_`";
        settings.error(entry.key_span, message);
    }
    let map = &entry.value;
    settings.expect_keys(map, &[&KEYS[..], &FOREIGN_KEYS].concat());
    let mut platforms = Vec::new();
    for name in settings.texts(map, "platforms") {
        settings.check_platform_name(&name.text, name.span);
        match Platform::parse(&name.text) {
            Ok(platform) if platforms.contains(&platform) => {
                settings.error(name.span, "this platform is listed twice");
            }
            Ok(platform) => platforms.push(platform),
            Err(message) => settings.error(name.span, message),
        }
    }
    // Results are reported as they come, so there is no log for this to size.
    settings.number(map, "test-log-size", "a size", MOST);
    let seconds = settings.number(map, "timeout", "a number of seconds", MOST);
    TestProgram {
        name: entry.key.clone(),
        platforms,
        timeout: seconds.map(Duration::from_secs),
        harness_stack_size: settings.number(map, "harness-stack-size", "a size", MOST),
        tick: read_tick(map, settings),
        externs: externs::read(map, settings),
        dependencies: dependencies::read(map, "dependencies", settings),
        listed_at: Some(entry.key_span),
    }
}
