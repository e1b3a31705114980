//! The packages that a project depends on.
//!
//! `graph` follows the manifests. It asks a supplier for the folder of each git package, and here
//! that is always the copy in `vendor` which the `lock` vouches for. Nothing in this module writes
//! a file or runs git: the commands that do so bring their own supplier.

pub mod address;
pub mod graph;
pub mod lock;
pub mod vendor;

use std::path::{Component, Path, PathBuf};

/// Takes out each `.`, and each `..` with the name before it, without looking at the disk.
pub fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir && tidied.file_name().is_some() {
            tidied.pop();
        } else if part != Component::CurDir {
            tidied.push(part);
        }
    }
    tidied
}

/// Where `path` leads from `folder`, unless that is outside the repository which both start in or
/// is hidden there.
pub fn inside(folder: &Path, path: &Path) -> Option<PathBuf> {
    let joined = tidy(&folder.join(path));
    let is_plain = |part| match part {
        Component::Normal(name) => !name.as_encoded_bytes().starts_with(b"."),
        _ => false,
    };
    joined.components().all(is_plain).then_some(joined)
}
