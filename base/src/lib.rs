//! What every level of terminac needs and none of them owns.
//!
//! * [`source`] holds the program's text and turns a [`Span`] into a file, line and column.
//! * [`diagnostic`] describes an error or warning, and [`render`] prints it for a person or a tool.
//! * [`target`] names the machine that code is compiled for. [`architecture`] says what its
//!   processor can do, [`device`] what its chip holds, and [`board`] what surrounds the chip.
//! * [`scalar`] and [`arithmetic`] define scalar values and every operation on them. Constant
//!   evaluation, constant propagation and the interpreter all call this one definition.
//! * [`fault`] lists the ways a program can trap, and words their reports.

pub mod architecture;
pub mod arithmetic;
pub mod board;
pub mod code;
pub mod device;
pub mod diagnostic;
pub mod fault;
pub mod graph;
pub mod render;
pub mod scalar;
pub mod source;
mod space;
pub mod symbol;
pub mod target;
pub mod wording;

pub use architecture::avr::machine;
pub use arithmetic::{BinaryOp, CompareOp};
pub use board::Board;
pub use code::Code;
pub use device::Device;
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use fault::Fault;
pub use machine::Instruction;
pub use scalar::{Number, Scalar};
pub use source::{FileId, Position, SourceMap, Span};
pub use space::Space;
pub use symbol::{Interner, Symbol, symbol_index};
pub use target::Target;
