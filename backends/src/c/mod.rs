//! The C back end: C11 with the source's names, types and statements.
//!
//! `structure` finds the statements of a function, `values` its expressions, and `declarations`
//! the place for each variable. `print` lays out the result, and `files` and `modules` assemble
//! whole files from it.

mod arithmetic;
mod ast;
mod avr;
mod context;
mod declarations;
mod doubles;
mod files;
mod helpers;
mod instructions;
mod items;
mod modules;
mod places;
mod print;
mod structure;
mod support;
mod values;

pub use doubles::Doubles;
pub use files::{header, translation_unit};
pub use items::Convention;
pub use modules::per_module;
