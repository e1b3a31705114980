//! Whatever the checker accepts must keep every pool whole, and what is sound must be accepted.
//!
//! This is a long run:
//! `BOX_PROGRAMS=3000 cargo test --release --test boxes accepted_mutants -- --nocapture`

mod audit;
mod cases;
mod deques;
mod generate;
mod model;
mod mutants;
mod mutate;
mod program;
#[path = "../support/mod.rs"]
mod support;
mod text;
