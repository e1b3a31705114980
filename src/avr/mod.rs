//! Firmware for AVR: linking it, proving that it fits, simulating it and flashing it.

mod cases;
mod compiler;
mod externs;
pub mod firmware;
mod fit;
mod flash;
pub mod image;
mod opcodes;
mod run;
pub mod simulator;
mod stack;
mod stack_pointer;
mod support;
mod test;
mod toolchain;

pub use toolchain::Avr;
