//! Reading one commit of a repository with `git`.
//!
//! Nothing is ever checked out. Files are read from the objects of an empty repository of our own,
//! so no hook, filter, attribute, link or submodule of the package has any effect.

use std::ffi::OsStr;
use std::io::{Read, Seek, Write};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::failure::{Failure, Result};
use crate::toolchain::process;

const PACKAGE: &str = "git";

/// The most that is read from git at once.
pub const MOST_BYTES: usize = 256 << 20;

/// These would point git at another repository, as they do when terminac runs in a git hook.
const REPOSITORY_VARIABLES: [&str; 9] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_QUARANTINE_PATH",
    "GIT_NAMESPACE",
    "GIT_SHALLOW_FILE",
];

pub struct Repository(TempDir);

/// A file of a commit, or what stands in a file's place.
pub struct Entry {
    pub path: String,
    pub kind: Kind,
    object: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    Link,
    Submodule,
}

fn unexpected(what: &str) -> Failure {
    Failure::environment(format!("`git {what}` gave an answer that terminac cannot read"))
}

fn no_scratch(error: std::io::Error) -> Failure {
    Failure::file("make a file in", &std::env::temp_dir(), &error)
}

impl Repository {
    pub fn empty() -> Result<Self> {
        let repository = Self(tempfile::tempdir().map_err(no_scratch)?);
        let mut init = repository.git(&["init", "--quiet", "--bare", "--template="]);
        process::attempt(&mut init, PACKAGE)?.map_err(Failure::environment)?;
        Ok(repository)
    }

    /// The user's own configuration still applies, since it holds their credentials and mirrors.
    fn git(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        for name in REPOSITORY_VARIABLES {
            command.env_remove(name);
        }
        command.env("GIT_ALLOW_PROTOCOL", "file:https:ssh").env("GIT_DEFAULT_HASH", "sha1");
        command.current_dir(self.0.path()).arg("--git-dir=.");
        for setting in ["core.hooksPath=/dev/null", "gc.auto=0", "maintenance.auto=false"] {
            command.args(["-c", setting]);
        }
        command.args(arguments);
        command
    }

    /// Fetches a revision, and returns the hash of its commit. The inner error is git's own.
    pub fn fetch(&self, address: &OsStr, rev: &str) -> Result<Result<String, String>> {
        let options =
            ["fetch", "--quiet", "--depth=1", "--no-tags", "--no-recurse-submodules", "--"];
        if let Err(printed) = process::attempt(self.git(&options).arg(address).arg(rev), PACKAGE)? {
            return Ok(Err(printed));
        }
        let answer = self.ask(&["rev-parse", "--verify", "--quiet", "FETCH_HEAD^{commit}"], "")?;
        Ok(match answer {
            Some(hash) => Ok(String::from_utf8_lossy(&hash).trim().to_owned()),
            None => Err(format!("`{rev}` is not a commit")),
        })
    }

    /// Lists a commit. A path that is not UTF-8 is left out, since nothing could refer to it.
    pub fn entries(&self, commit: &str) -> Result<Vec<Entry>> {
        let listing = self.ask(&["ls-tree", "-r", "-z", commit], "")?;
        let listing = listing.ok_or_else(|| unexpected("ls-tree"))?;
        let lines = listing.split(|&byte| byte == 0).filter_map(|line| str::from_utf8(line).ok());
        let lines = lines.filter(|line| !line.is_empty());
        lines.map(|line| parse_entry(line).ok_or_else(|| unexpected("ls-tree"))).collect()
    }

    /// The bytes of each of these files.
    pub fn read(&self, files: &[&Entry]) -> Result<Vec<Vec<u8>>> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let names: String = files.iter().map(|file| format!("{}\n", file.object)).collect();
        let answer = self.ask(&["cat-file", "--batch"], &names)?.unwrap_or_default();
        let mut rest = &answer[..];
        files.iter().map(|_| take_blob(&mut rest).ok_or_else(|| unexpected("cat-file"))).collect()
    }

    /// Runs a command that only reads the repository. Returns what it printed, if it succeeded.
    fn ask(&self, arguments: &[&str], input: &str) -> Result<Option<Vec<u8>>> {
        let mut file = tempfile::tempfile().map_err(no_scratch)?;
        file.write_all(input.as_bytes()).and_then(|()| file.rewind()).map_err(no_scratch)?;
        let mut command = self.git(arguments);
        command.stdin(file).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = process::spawn(&mut command, PACKAGE)?;
        let mut printed = Vec::new();
        let pipe = child.stdout.take().expect("the output is piped");
        // Closing the pipe ends a git that has more to say.
        let read = pipe.take(MOST_BYTES as u64).read_to_end(&mut printed);
        let status = process::wait(child, Some(process::tool_timeout()))?;
        if printed.len() == MOST_BYTES {
            return Err(too_large());
        }
        let has_succeeded = read.is_ok() && status.is_some_and(|status| status.success());
        Ok(has_succeeded.then_some(printed))
    }
}

pub fn too_large() -> Failure {
    Failure::program(format!("a package is larger than the limit, {} MiB", MOST_BYTES >> 20))
}

/// Reads `MODE TYPE OBJECT`, a tab and a path.
fn parse_entry(line: &str) -> Option<Entry> {
    let (facts, path) = line.split_once('\t')?;
    let [mode, _, object] = facts.split(' ').collect::<Vec<_>>()[..] else { return None };
    let kind = match mode {
        "120000" => Kind::Link,
        "160000" => Kind::Submodule,
        _ => Kind::File,
    };
    Some(Entry { path: path.to_owned(), kind, object: object.to_owned() })
}

/// Takes a line `OBJECT blob SIZE`, that many bytes and a line feed.
fn take_blob(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let (header, body) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')? + 1);
    let size = str::from_utf8(header).ok()?.split_once(" blob ")?.1.trim().parse().ok()?;
    let (bytes, after) = body.split_at_checked(size)?;
    *rest = after.get(1..)?;
    Some(bytes.to_vec())
}
