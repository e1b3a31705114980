//! MIR as text. Printing what was parsed from printed text gives that text again.
//!
//! `docs/mir.md` describes the format.

mod parse;
mod parse_body;
mod parse_data;
mod print;
mod print_body;
#[cfg(test)]
mod tests;
mod token;

pub use parse::parse;

/// The version goes up whenever text that was valid would be read differently.
pub const VERSION: u64 = 1;
