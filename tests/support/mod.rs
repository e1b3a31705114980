//! Running the `terminac` binary, for every integration test.
#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod rotation;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const STRICT_C: &str = "-std=c11 -pedantic -Wall -Wextra -Wconversion -Werror";

pub struct Ran {
    pub status: Option<i32>,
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

    /// The numbers that `--measure-stacks` gives for its first stack: the bytes used, and any bound.
    pub fn first_stack(&self) -> Vec<u64> {
        let report =
            self.err.lines().find_map(|line| line.strip_prefix("stack ")?.split_once(": used "));
        report.map_or(Vec::new(), |(_, figures)| numbers(figures))
    }

    /// The words that a program sent under `--trace-pins`, lowest bit first. It turns PB0 over for a zero,
    /// and PB1 for a one. That takes little flash, and no USART.
    pub fn words_on_pins(&self, bits: usize) -> Vec<u64> {
        let is_one = |(_, change): &(u64, &str)| change.starts_with("PB1");
        let word = |changes: &[(u64, &str)]| {
            changes.iter().rfold(0, |word, bit| word << 1 | u64::from(is_one(bit)))
        };
        self.pin_changes().chunks_exact(bits).map(word).collect()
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

pub fn finish(command: &mut Command, input: &[u8]) -> Ran {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child =
        command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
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

/// A way to run unit tests.
#[derive(Clone, Copy)]
pub struct Configuration {
    pub name: &'static str,
    flags: &'static str,
    compiler: Option<&'static str>,
    /// Whether a warning from that compiler is a failure.
    pub is_strict: bool,
}

const fn way(name: &'static str, flags: &'static str) -> Configuration {
    Configuration { name, flags, compiler: None, is_strict: true }
}

pub const HOST_CONFIGURATIONS: [Configuration; 7] = [
    way("interpreter-O0", "--backend interpreter -O0"),
    way("interpreter-O2", "--backend interpreter -O2"),
    way("jit-O0", "--backend cranelift -O0"),
    way("jit-O2", "--backend cranelift -O2"),
    way("llvm-O0", "--backend llvm -O0"),
    way("llvm-O2", "--backend llvm -O2"),
    Configuration {
        name: "c-sanitized",
        flags: "--backend c -O0",
        compiler: Some("gcc -fsanitize=undefined -fno-sanitize-recover=all"),
        is_strict: true,
    },
];

pub const AVR_CONFIGURATIONS: [Configuration; 3] = [
    way("avr-O0", "--backend llvm --mcu atmega1284p -O0"),
    way("avr-Os", "--backend llvm --mcu atmega1284p -Os"),
    way("avr-c", "--backend c --mcu atmega1284p -Os"),
];

/// The largest simulated device that has no hardware multiplier. It has only 512 bytes of RAM.
pub const NO_MULTIPLIER_CONFIGURATIONS: [Configuration; 2] = [
    way("avr-nomul-O0", "--backend llvm --mcu at90usb162 -O0"),
    way("avr-nomul-Os", "--backend llvm --mcu at90usb162 -Os"),
];

impl Configuration {
    pub fn is_avr(&self) -> bool {
        self.name.starts_with("avr")
    }

    /// Runs a file's tests. Each comes back with its name and, if it failed, the reason.
    pub fn test(
        &self,
        folder: &Folder,
        file: &str,
    ) -> Result<Vec<(String, Option<String>)>, String> {
        let mut command = folder.command(&format!("terminac test {file} {}", self.flags));
        if let Some(compiler) = self.compiler {
            command.env("CC", compiler).env("CFLAGS", if self.is_strict { STRICT_C } else { "" });
        }
        let ran = finish(&mut command, b"");
        if !ran.out.contains("\ntest result: ") {
            return Err(format!("exit {:?}: {}", ran.status, ran.errors()));
        }
        let verdict = |line: &str| {
            let (name, _) = line.strip_prefix("test ")?.split_once(" ... ")?;
            let reason = ran.reason(name);
            assert_eq!(reason.is_some(), line.ends_with("FAILED"), "{}", ran.out);
            Some((name.to_owned(), reason.map(str::to_owned)))
        };
        Ok(ran.out.lines().filter_map(verdict).collect())
    }
}

/// A small seeded generator (SplitMix64), so that every run is repeatable.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.bits() % limit as u64) as usize
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }
}
