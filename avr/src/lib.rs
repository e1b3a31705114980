//! The machine layer for AVR.
//!
//! LLVM's assembly is read once, into typed [`Instruction`]s in a [`Function`]'s graph. Each repair
//! and each improvement is a [`Pass`] over that graph, which takes its facts from [`analysis`].
//! Branches are chosen last, when the graph is printed. A linked image [`decode`]s into the same
//! instructions, so the [`stack`] bound shares the one table behind [`Opcode::row`].

pub mod analysis;
mod core;
mod decode;
mod effects;
mod function;
mod improve;
mod instruction;
mod passes;
mod places;
mod repair;
pub mod stack;
mod table;
mod text;

pub use crate::core::{Core, Feature};
pub use decode::decode;
pub use effects::Effects;
pub use function::{Bit, Block, BlockId, Exit, Function, Signature, Signatures};
pub use instruction::{Instruction, Mode, Opaque, Operand, Pointer};
pub use passes::{Effort, Pass, process};
pub use places::{Flag, Places, Register, STACK_HIGH_PORT, STACK_LOW_PORT, STATUS_PORT, X, Y, Z};
pub use table::{Class, Encoding, Kind, Opcode, Role, Row};
pub use text::{Listing, PLAIN_MARK};

/// Assembly that is not understood, or that cannot be made right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub String);

impl Error {
    fn in_function(name: &str, problem: &str) -> Self {
        Self(format!("the machine code of `{name}` {problem}"))
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
