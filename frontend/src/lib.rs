//! Source text to HIR. Every rule that a program can break is checked here.
//!
//! There is one module per language. Each reports into [`Diagnostics`](terminac_base::Diagnostics)
//! and always returns a program, so that one run finds every independent error. Nothing here opens
//! a file: imports come through a [`termina::Loader`] or an [`ik::Loader`].

pub mod explain;
pub mod ik;
pub mod termina;

/// How deeply brackets and blocks may nest.
pub const MAX_NESTING: u32 = 256;
/// How tall an expression may be; a chain of operators adds one per operator.
pub const MAX_EXPRESSION_DEPTH: u16 = 16_384;

pub struct Source {
    /// The path as it is shown to the user.
    pub path: String,
    pub text: String,
}
