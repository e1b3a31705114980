//! The syntax tree as text.

mod expressions;
mod statements;

pub use expressions::{expression, initializer};
pub use statements::Printer;
