//! Source text to HIR. Every rule that a program can break is checked here.
//!
//! There is one module per language. Each reports into [`Diagnostics`](terminac_base::Diagnostics)
//! and always returns a program, so that one run finds every independent error. Nothing here opens a
//! file: imports come through a [`termina::Loader`].

pub mod explain;
pub mod termina;
