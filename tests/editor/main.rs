//! The language server, over standard input and output, and the files that editors are given.

#[path = "../support/mod.rs"]
mod support;

mod client;
mod edits;
mod navigation;
mod plugins;
mod projects;
mod protocol;
mod rename;
