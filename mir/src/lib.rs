//! The mid-level IR: control-flow graphs in SSA form, which is all that a back end reads.
//!
//! A [`Module`] holds types, globals and functions. A function's [`Body`] is made of blocks that
//! take parameters in place of phi nodes. Scalars and pointers are [`Value`]s, each defined once.
//! Aggregates live in memory, in slots or globals, and are reached through typed pointers. Casts
//! are instructions.
//!
//! **Every operation that can fail has an edge to a [`Trap`] block**, which names the fault and its
//! source position. A trap block has no successor, so the edge may leave from the middle of a
//! block. An operation without its edge has been proved not to fail.
//!
//! * [`lower`] makes MIR from HIR, with a slot for each source variable.
//! * [`passes`] turn the slots into SSA values, optimise, and reduce MIR for the native back ends.
//! * [`verify`] checks every invariant; [`text`] prints and parses; [`interpret`] is the oracle.

pub mod analysis;
pub mod avr;
mod body;
mod builder;
pub mod cases;
pub mod data;
mod inst;
pub mod interpret;
pub mod kernel;
pub mod link;
pub mod lower;
mod module;
pub mod passes;
pub mod testing;
pub mod text;
mod tree;
mod types;
pub mod verify;

pub use avr::adjacent;
pub use body::*;
pub use builder::{Builder, CountedLoop};
pub use inst::*;
pub use module::*;
pub use terminac_base::{Instruction, Space};
pub use tree::Tree;
pub use types::*;

pub type Name = smol_str::SmolStr;

/// The position of an id in its arena, for tables that are plain vectors.
pub fn index<T>(id: la_arena::Idx<T>) -> usize {
    id.into_raw().into_u32() as usize
}

/// The inverse of [`index`].
pub fn id<T>(index: usize) -> la_arena::Idx<T> {
    la_arena::Idx::from_raw((index as u32).into())
}
