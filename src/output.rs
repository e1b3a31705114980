//! Writing to the terminal and to files.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::failure::{Failure, Result};
use crate::input::lowercase_extension;

/// Writes a line to standard error. If that is closed there is nobody left to tell.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes to standard output. A reader that has stopped reading is no failure.
pub fn print(bytes: impl AsRef<[u8]>) -> Result {
    let mut out = io::stdout().lock();
    match out.write_all(bytes.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::environment(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    stream.is_terminal()
        && !is_set("NO_COLOR")
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Rewrites one of the user's own files, keeping its permissions and any link to it.
pub fn replace(path: &Path, bytes: &[u8]) -> Result {
    let failed = |error| Failure::file("write", path, &error);
    let real = path.canonicalize().map_err(failed)?;
    let permissions = fs::metadata(path).map_err(failed)?.permissions();
    write(&real, bytes, false)?;
    fs::set_permissions(real, permissions).map_err(failed)
}

/// Replaces a file in one step, so that a failure never leaves half of one.
pub fn write(path: &Path, bytes: &[u8], executable: bool) -> Result {
    let _timing = crate::timings::stage("write files");
    try_to_write(path, bytes, executable).map_err(|error| Failure::file("write", path, &error))
}

fn try_to_write(path: &Path, bytes: &[u8], executable: bool) -> io::Result<()> {
    if let Ok(existing) = fs::metadata(path) {
        // Renaming over a device or a pipe, such as /dev/null, would destroy it.
        if !existing.is_file() {
            return fs::write(path, bytes);
        }
        // C that has not changed keeps its time, so that make rebuilds only what did.
        let is_c = matches!(lowercase_extension(path).as_deref(), Some("c" | "h"));
        let has_same_size = existing.len() == bytes.len() as u64;
        if is_c && has_same_size && fs::read(path).is_ok_and(|old| old == bytes) {
            return Ok(());
        }
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let permissions = fs::Permissions::from_mode(if executable { 0o777 } else { 0o666 });
    let mut file = tempfile::Builder::new()
        .prefix(".terminac")
        .permissions(permissions)
        .tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.persist(path).map_err(|failed| failed.error)?;
    Ok(())
}
