//! Rules about whole bodies and the whole system, checked on HIR.

mod boxes;
mod exits;
mod locks;
mod wiring;

pub use boxes::BoxUsers;
pub use exits::{check_early_exits, check_exits};

use terminac_base::Diagnostics;
use terminac_hir::Program;

/// Checks the wiring and the routes of boxes, and chooses the locks. `complete` says that no
/// instance or connection was lost to an error.
pub fn check_system(
    program: &mut Program,
    boxes: &BoxUsers,
    complete: bool,
    diagnostics: &mut Diagnostics,
) {
    wiring::check_wiring(program, complete, diagnostics);
    boxes.check_system(program, diagnostics);
    locks::assign_locks(program);
}
