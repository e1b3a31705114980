//! Facts about MIR that passes and back ends share. Nothing here changes a module.

mod cfg;
mod effects;
mod provenance;
mod ranges;

pub use cfg::{Cfg, Visit, block_order};
pub use effects::{Effects, Reliance, function_effects};
pub use provenance::Provenance;
pub use ranges::{Cells, Interval, Ranges, ranges};
