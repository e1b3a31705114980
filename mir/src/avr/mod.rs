//! The parts of MIR that make sense only for AVR.

pub mod adjacent;
pub(crate) mod adjacent_stores;
