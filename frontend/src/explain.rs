//! The rule behind each diagnostic code, with a wrong and a right example.

use terminac_base::Code;

/// The manual's pages of codes. A test compiles every example on them.
const ERRORS: &str = include_str!("../../docs/errors.md");
const LINTS: &str = include_str!("../../docs/lints.md");

/// The section for a code, in Markdown.
pub fn explanation(code: Code) -> String {
    let page = if code.is_lint() { LINTS } else { ERRORS };
    let section = page.split("\n## ").find(|section| section.starts_with(code.as_str()));
    section.unwrap_or_default().trim_end().to_owned() + "\n"
}
