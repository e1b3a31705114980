//! Compiled parts of the runtime, kept between builds under a hash of all that went into them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use crate::failure::Result;

fn folder() -> Option<PathBuf> {
    let caches = match absolute_path_in("XDG_CACHE_HOME") {
        Some(chosen) => chosen,
        None => absolute_path_in("HOME")?.join(".cache"),
    };
    Some(caches.join("terminac"))
}

fn absolute_path_in(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute())
}

fn digest(value: &(impl Hash + ?Sized)) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Gives the bytes kept for `key`, or else those that `make` gives. A cache that is missing,
/// unwritable or damaged only costs time.
pub fn cached(key: &impl Hash, make: impl FnOnce() -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    let Some(path) = folder().map(|folder| folder.join(format!("{:016x}", digest(key)))) else {
        return make();
    };
    if let Ok(kept) = std::fs::read(&path)
        && let Some((bytes, check)) = kept.split_last_chunk()
        && digest(bytes) == u64::from_le_bytes(*check)
    {
        return Ok(bytes.to_vec());
    }
    let bytes = make()?;
    let checked = [&bytes[..], &digest(&bytes[..]).to_le_bytes()].concat();
    let _ = crate::output::write(&path, &checked, false);
    Ok(bytes)
}
