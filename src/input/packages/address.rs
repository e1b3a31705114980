//! Where a git package comes from. Only what passes these checks reaches `git` or names a folder.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::{tidy, vendor};

/// The address of a repository.
#[derive(Clone, Debug)]
pub struct Url {
    pub text: String,
    /// The package's folder under `vendor`. Two spellings of one address have the same.
    pub key: String,
    pub reach: Reach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Network,
    /// A repository on this machine.
    Absolute,
    /// The same, given relative to the project's folder.
    Relative,
}

/// A repository, and the tag, branch or commit that is wanted of it.
#[derive(Clone, Debug)]
pub struct Git {
    pub url: Url,
    pub rev: String,
}

const EXPECTED: &str = "expected an `https://`, `ssh://` or `file://` address, or a folder";

impl Url {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (key, reach) = identify(text)?;
        Ok(Self { text: text.to_owned(), key, reach })
    }

    /// The package's folder, relative to the project's.
    pub fn folder(&self) -> PathBuf {
        Path::new(vendor::FOLDER).join(&self.key)
    }

    /// What `git` is given. `project` is absolute.
    pub fn argument(&self, project: &Path) -> OsString {
        match self.reach {
            Reach::Relative => project.join(&self.text).into(),
            Reach::Network | Reach::Absolute => self.text.clone().into(),
        }
    }

    /// Whether a user may mean this address by `name`, which is an address or the last part of one.
    pub fn is_called(&self, name: &str) -> bool {
        without_suffix(&self.text).rsplit(['/', ':']).next() == Some(name)
            || Self::parse(name).is_ok_and(|other| other.key == self.key)
    }

    /// Whether the folder of one package would lie inside that of the other, or be it.
    pub fn overlaps(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|url| PathBuf::from(url.key.to_lowercase()));
        one.starts_with(&other) || other.starts_with(&one)
    }
}

fn identify(text: &str) -> Result<(String, Reach), String> {
    if text.is_empty() || text.starts_with('-') || text.contains(char::is_control) {
        return Err(EXPECTED.to_owned());
    }
    let absolute = text.strip_prefix("file://").unwrap_or(text);
    if absolute.starts_with('/') {
        return Ok((local_key(absolute), Reach::Absolute));
    }
    // Like git, this takes a colon before any slash for the end of a scheme or a host.
    let Some((start, rest)) = text.split_once(':').filter(|(start, _)| !start.contains('/')) else {
        return Ok((local_key(text), Reach::Relative));
    };
    let (authority, path) = match (start, rest.strip_prefix("//")) {
        ("https" | "ssh", Some(rest)) => rest.split_once('/').unwrap_or((rest, "")),
        (_, None) if start.contains('@') && !rest.starts_with(':') => (start, rest),
        _ => return Err(EXPECTED.to_owned()),
    };
    Ok((remote_key(authority, path)?, Reach::Network))
}

fn remote_key(authority: &str, path: &str) -> Result<String, String> {
    let (user, host) = authority.split_once('@').unwrap_or(("git", authority));
    if user.contains(':') {
        return Err("a password here would be committed: give it to git's credential helper".into());
    }
    let host = host.to_lowercase().replace(':', "_");
    let mut path = without_suffix(path.trim_start_matches('/')).to_owned();
    // These hosts ignore case, so the reference does too.
    if ["github.com", "gitlab.com"].contains(&&*host) {
        path = path.to_lowercase();
    }
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._~+-".contains(c);
    for part in [user, &host].into_iter().chain(path.split('/')) {
        if part.is_empty() || part.starts_with(['.', '-']) || !part.chars().all(is_allowed) {
            return Err("each part of an address has letters, digits and `._~+-`, and starts \
                        with neither `.` nor `-`"
                .to_owned());
        }
    }
    Ok(format!("{host}/{path}"))
}

/// A path may hold anything, so the key has only a hint of its last part, and its hash.
fn local_key(path: &str) -> String {
    const LONGEST_HINT: usize = 40;
    let path = tidy(Path::new(without_suffix(path)));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let make_safe = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    let hint: String = name.chars().take(LONGEST_HINT).map(make_safe).collect();
    let hash = vendor::sha256(path.as_os_str().as_encoded_bytes());
    format!("local/{hint}_{}", &hash[..12])
}

fn without_suffix(path: &str) -> &str {
    let path = path.trim_end_matches('/');
    path.strip_suffix(".git").unwrap_or(path)
}

/// Checks that git can take the text for nothing but the name of one revision.
pub fn parse_rev(text: &str) -> Result<String, String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._/+-".contains(c);
    let starts_well = text.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
    if !starts_well || text.contains("..") || !text.chars().all(is_allowed) {
        return Err("expected a tag, a branch or a whole commit hash, such as `v1.2.0`".to_owned());
    }
    Ok(text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_address_share_a_folder() {
        for text in [
            "https://github.com/acme/uart",
            "https://GitHub.com/Acme/Uart.git/",
            "ssh://git@github.com/acme/uart.git",
            "git@github.com:acme/uart.git",
        ] {
            assert_eq!(Url::parse(text).unwrap().key, "github.com/acme/uart");
        }
        assert_eq!(Url::parse("https://Git.test:81/A/b").unwrap().key, "git.test_81/A/b");
        let local = |text| Url::parse(text).unwrap().key;
        assert_eq!(local("file:///srv/a/../uart.git"), local("/srv/uart/"));
        assert_ne!(local("/srv/uart"), local("/opt/uart"));
        assert!(local("../../..").starts_with("local/_"));
    }

    #[test]
    fn no_address_leaves_vendor_or_is_an_option() {
        for text in [
            "--upload-pack=x",
            "ext::sh -c x",
            "a@b::c",
            "fd::3",
            "git://a.test/b",
            "http://a.test/b",
            "file://a.test/b",
            "https://a.test",
            "https://../b",
            "https://a.test/../../b",
            "https://a.test/b/.git/hooks",
            "https://a.test/%2e%2e/b",
            "https://me:secret@a.test/b",
            "ssh://-oProxyCommand=x/b",
            "ssh://-x@a.test/b",
            "git@a.test:-b",
            "/a\nb",
        ] {
            assert!(Url::parse(text).is_err(), "{text}");
        }
        for text in ["-x", "+a", "a:b", "a..b", "a*", "a b", "a^", "@", ""] {
            assert!(parse_rev(text).is_err(), "{text}");
        }
    }
}
