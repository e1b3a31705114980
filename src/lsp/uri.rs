//! File URIs, as RFC 8089 has them.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

/// The path that a URI names, if that is a file on this machine.
pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    let is_file = uri.scheme()?.as_str().eq_ignore_ascii_case("file");
    let host = uri.authority().map_or("", |authority| authority.as_str());
    if !is_file || !(host.is_empty() || host.eq_ignore_ascii_case("localhost")) {
        return None;
    }
    let bytes = percent_decode_str(uri.path().as_str()).collect();
    Some(PathBuf::from(OsString::from_vec(bytes))).filter(|path| path.is_absolute())
}

pub fn from_path(absolute: &Path) -> Uri {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'_').remove(b'-').remove(b'~');
    let path = percent_encode(absolute.as_os_str().as_bytes(), ESCAPED);
    format!("file://{path}").parse().expect("every special character is escaped")
}

/// Escapes the characters that no file URI may hold, and leaves a valid one as it is.
pub fn escape(text: &str) -> String {
    const FORBIDDEN: &AsciiSet = &CONTROLS
        .add(b' ')
        .add(b'"')
        .add(b'<')
        .add(b'>')
        .add(b'[')
        .add(b'\\')
        .add(b']')
        .add(b'^')
        .add(b'`')
        .add(b'{')
        .add(b'|')
        .add(b'}');
    percent_encode(text.as_bytes(), FORBIDDEN).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> Option<PathBuf> {
        to_path(&escape(text).parse().unwrap())
    }

    #[test]
    fn only_local_files_have_paths() {
        for local in ["file:///a%20b/%c3%A9", "file:/a b/é", "FILE://LocalHost/a%20b/é"] {
            assert_eq!(path(local), Some("/a b/é".into()), "{local}");
        }
        for other in ["file://elsewhere/a", "untitled:/a", "file:a", "/a"] {
            assert_eq!(path(other), None, "{other}");
        }
    }

    #[test]
    fn any_path_survives_the_round_trip() {
        let odd = PathBuf::from(OsString::from_vec(b"/100% [a]#?/\xE9.fin".to_vec()));
        assert_eq!(to_path(&from_path(&odd)), Some(odd));
    }
}
