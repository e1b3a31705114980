//! The C back end: C11 with the source's names, types and statements.
//!
//! A function goes through these steps:
//!
//! 1. `structure` finds its statements in the control-flow graph, and `values` joins its
//!    instructions into expressions. Both are methods of the `writer`, which builds an `ast`.
//! 2. `declarations` finds the place at which to declare each variable.
//! 3. `print` lays out the result as text.
//!
//! `files` and `modules` then assemble whole files from the functions and the other `items`.

mod arithmetic;
mod ast;
mod avr;
mod calls;
mod comparisons;
mod constants;
mod context;
mod declarations;
mod doubles;
mod files;
mod functions;
mod helpers;
mod initializers;
mod instructions;
mod items;
mod modules;
mod places;
mod print;
mod structure;
mod support;
mod text;
mod types;
mod uses;
mod values;
mod writer;

pub use doubles::Doubles;
pub use files::{header, translation_unit};
pub use functions::Convention;
pub use modules::per_module;
