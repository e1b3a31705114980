//! Running the `terminac` binary, for every integration test.
#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod arguments;
mod configurations;
mod random;
pub mod rotation;
pub mod tally;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[allow(unused_imports, reason = "each test binary uses its own part")]
pub use self::{configurations::*, random::Random};

pub const STRICT_C: &str = "-std=c11 -pedantic -Wall -Wextra -Wconversion -Werror";

/// What a command did.
pub struct Ran {
    /// A command that a signal ended has no status.
    pub status: Option<i32>,
    /// Standard output as it was written. `out` has it as text.
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n--- out\n{}\n--- err\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.expect(0)
    }

    /// Asserts the exit status, and that standard error has this text.
    #[track_caller]
    pub fn fails(self, status: i32, text: &str) -> Self {
        assert!(self.err.contains(text), "`{text}` is not in:\n{}", self.err);
        self.expect(status)
    }

    /// Checks the report of `--measure-stacks`.
    #[track_caller]
    pub fn stays_within_its_stacks(&self) {
        let reports: Vec<_> =
            self.err.lines().filter_map(|line| line.split_once(": used ")).collect();
        assert!(!reports.is_empty(), "{}", self.err);
        for (stack, report) in reports {
            let [used, bound] = numbers(report)[..] else { panic!("{report}") };
            assert!(0 < used && used <= bound, "{stack}: {report}");
        }
    }

    /// The figures of the first stack that `--measure-stacks` reports: the bytes used, and then the
    /// bound if there is one.
    pub fn first_stack(&self) -> Vec<u64> {
        let report =
            self.err.lines().find_map(|line| line.strip_prefix("stack ")?.split_once(": used "));
        report.map_or(Vec::new(), |(_, figures)| numbers(figures))
    }

    /// The words that a program sent under `--trace-pins`, lowest bit first. It turns PB0 over for
    /// a zero, and PB1 for a one. That takes little flash, and no USART.
    pub fn words_on_pins(&self, bits: usize) -> Vec<u64> {
        let mut words = Vec::new();
        for changes in self.pin_changes().chunks_exact(bits) {
            let mut word = 0;
            for (at, (_, change)) in changes.iter().enumerate() {
                word |= u64::from(change.starts_with("PB1")) << at;
            }
            words.push(word);
        }
        words
    }

    /// Why the test called `name` failed, if it did.
    pub fn reason(&self, name: &str) -> Option<&str> {
        self.out.split_once(&format!("---- {name} ----\n"))?.1.lines().next()
    }

    /// Standard error from the first error on, without the warnings before it.
    pub fn errors(&self) -> &str {
        self.err.find("error").map_or(&self.err, |at| &self.err[at..])
    }

    /// The bytes of `flash` or `RAM` in the summary of an AVR build.
    pub fn bytes_of(&self, memory: &str) -> u64 {
        numbers(self.err.lines().find(|line| line.trim_start().starts_with(memory)).unwrap())[0]
    }

    /// The report of `--trace-pins`: each change, with its time in whole milliseconds.
    pub fn pin_changes(&self) -> Vec<(u64, &str)> {
        let changes = self.err.lines().filter_map(|line| line.split_once(" ms  "));
        changes
            .map(|(time, change)| (time.trim().parse::<f64>().unwrap().round() as u64, change))
            .collect()
    }
}

fn numbers(text: &str) -> Vec<u64> {
    text.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// Runs a command to its end, with this standard input.
pub fn finish(command: &mut Command, input: &[u8]) -> Ran {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child =
        command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    // The command may end without reading its input.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        status: output.status.code(),
        out: text(&output.stdout),
        err: text(&output.stderr),
        bytes: output.stdout,
    }
}

/// The compiler that was just built, unless `TERMINAC` gives the absolute path of another.
fn compiler_under_test() -> PathBuf {
    std::env::var_os("TERMINAC").map_or(env!("CARGO_BIN_EXE_terminac").into(), PathBuf::from)
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The entries of a folder of the repository, in order.
pub fn entries(folder: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        repository(folder).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    entries(folder)
        .into_iter()
        .filter(|path| path.extension() == Some(OsStr::new(extension)))
        .collect()
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap().to_string_lossy().into_owned()
}

/// Keeps a generated program that failed, and says where.
pub fn save(name: &str, source: &str) {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, source).unwrap();
    println!("saved {}", path.display());
}

/// A temporary folder in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, contents);
        folder
    }

    pub fn copy_of(source: &Path) -> Self {
        let folder = Self::new();
        finish(Command::new("cp").arg("-r").arg(source.join(".")).arg(folder.path("")), b"").ok();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// `line` is split at spaces. The word `terminac` is the compiler under test.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = match words.next().unwrap() {
            "terminac" => Command::new(compiler_under_test()),
            local if local.starts_with("./") => Command::new(self.path(local)),
            other => Command::new(other),
        };
        command.args(words).current_dir(self.path("")).env_remove("CC").env_remove("CFLAGS");
        command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        finish(&mut self.command(line), b"")
    }
}
