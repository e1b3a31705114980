//! Rules about whole bodies and the whole system, checked on HIR.

mod box_origins;
mod boxes;
mod exits;
mod locks;
mod wiring;

pub use box_origins::BoxFlows;
pub use boxes::check_boxes;
pub use exits::{check_early_exits, check_exits};

use terminac_base::Diagnostics;
use terminac_hir::Program;

/// `complete` says that no instance or connection was lost to an error.
pub fn check_system(program: &mut Program, flows: &BoxFlows, complete: bool, diagnostics: &mut Diagnostics) {
    wiring::check_wiring(program, complete, diagnostics);
    box_origins::check_origins(program, flows, diagnostics);
    locks::assign_locks(program);
}
