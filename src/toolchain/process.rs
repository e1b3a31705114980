//! Running a tool, with a clear message if it is missing, fails or hangs.

use std::io::{self, Read, Seek};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

use crate::failure::{Failure, Result};

/// How long a compiler or linker may take. `TERMINAC_TOOL_TIMEOUT` sets it, in seconds.
pub fn tool_timeout() -> Duration {
    Duration::from_secs(
        std::env::var("TERMINAC_TOOL_TIMEOUT")
            .ok()
            .and_then(|seconds| seconds.parse().ok())
            .unwrap_or(300),
    )
}

fn name(command: &Command) -> String {
    command.get_program().to_string_lossy().into_owned()
}

/// `package` is the Debian package that provides the program.
pub fn spawn(command: &mut Command, package: &str) -> Result<Child> {
    // A program that was just written stays busy while another thread's child still holds it open.
    let mut attempts = 0..100;
    loop {
        match command.spawn() {
            Ok(child) => return Ok(child),
            Err(error)
                if error.kind() == io::ErrorKind::ExecutableFileBusy
                    && attempts.next().is_some() =>
            {
                std::thread::sleep(Duration::from_millis(5))
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(Failure::environment(format!(
                    "`{}` is not installed; on Debian, run `apt install {package}`",
                    name(command)
                )));
            }
            Err(error) => {
                return Err(Failure::environment(format!(
                    "cannot run `{}`: {error}",
                    name(command)
                )));
            }
        }
    }
}

/// Waits for a child, and kills it after `limit`. A child that was killed has no status.
pub fn wait(mut child: Child, limit: Option<Duration>) -> Result<Option<ExitStatus>> {
    let status = match limit {
        Some(limit) => child.wait_timeout(limit),
        None => child.wait().map(Some),
    };
    if !matches!(status, Ok(Some(_))) {
        let _ = child.kill().and_then(|()| child.wait());
    }
    status.map_err(|error| Failure::environment(format!("cannot wait for a tool: {error}")))
}

/// Runs a tool to its end. The inner error is what it printed, if it failed.
pub fn attempt(command: &mut Command, package: &str) -> Result<Result<(), String>> {
    let Finished { status, printed } = finish(command, package)?;
    if status.success() {
        return Ok(Ok(()));
    }
    const MOST_SHOWN: usize = 4000;
    let printed = &printed[..printed.floor_char_boundary(MOST_SHOWN)];
    Ok(Err(format!("`{}` failed ({status})\n{printed}", name(command)).trim_end().to_owned()))
}

pub struct Finished {
    pub status: ExitStatus,
    /// The start of what the tool wrote to both of its streams.
    pub printed: String,
}

/// Runs a tool to its end, whether or not it succeeds.
pub fn finish(command: &mut Command, package: &str) -> Result<Finished> {
    let log = tempfile::tempfile().and_then(|log| Ok((log.try_clone()?, log.try_clone()?, log)));
    let (out, errors, mut log) =
        log.map_err(|error| Failure::file("make a file in", &std::env::temp_dir(), &error))?;
    let child = spawn(command.stdin(Stdio::null()).stdout(out).stderr(errors), package)?;
    let limit = tool_timeout();
    let hung = || {
        Failure::environment(format!(
            "`{}` did not finish in {} s; TERMINAC_TOOL_TIMEOUT sets that limit",
            name(command),
            limit.as_secs()
        ))
    };
    let status = wait(child, Some(limit))?.ok_or_else(hung)?;
    const MOST_KEPT: u64 = 1 << 18;
    let mut printed = Vec::new();
    let _ = log.rewind().and_then(|()| log.take(MOST_KEPT).read_to_end(&mut printed));
    Ok(Finished { status, printed: String::from_utf8_lossy(&printed).trim_end().to_owned() })
}
