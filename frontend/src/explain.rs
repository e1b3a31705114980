//! The rule behind each diagnostic code, with a wrong and a right example.

use terminac_base::Code;

/// The manual's page of codes. A test compiles every example on it.
const PAGE: &str = include_str!("../../docs/errors.md");

/// The section for a code, in Markdown.
pub fn explanation(code: Code) -> String {
    let section = PAGE.split("\n## ").find(|section| section.starts_with(code.as_str()));
    section.unwrap_or_default().trim_end().to_owned() + "\n"
}
