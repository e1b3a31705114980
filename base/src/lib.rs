//! What every level of terminac needs and none of them owns.
//!
//! * [`source`] holds the program's text and turns a [`Span`] into a file, line and column.
//! * [`diagnostic`] describes an error or warning, and [`render`] prints it for a person or a tool.
//! * [`target`] and [`device`] describe the machine that code is compiled for.
//! * [`scalar`] and [`arithmetic`] define scalar values and every operation on them. Constant
//!   evaluation, constant propagation and the interpreter all call this one definition.
//! * [`fault`] lists the ways a program can trap, and words their reports.

pub mod arithmetic;
pub mod code;
pub mod device;
pub mod diagnostic;
pub mod fault;
pub mod graph;
pub mod machine;
pub mod render;
pub mod scalar;
pub mod source;
pub mod symbol;
pub mod target;
pub mod wording;

pub use arithmetic::{BinaryOp, CompareOp};
pub use code::Code;
pub use device::Device;
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use fault::Fault;
pub use machine::{Instruction, Space};
pub use scalar::{Number, Scalar};
pub use source::{FileId, Position, SourceMap, Span};
pub use symbol::{Interner, Symbol, symbol_index};
pub use target::Target;
