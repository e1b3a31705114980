//! Rules about whole bodies and the whole system, checked on HIR.

mod boxes;
mod exits;
mod locks;
mod pending;
mod room;
mod test_wiring;
mod unmatched;
mod wiring;

pub use exits::{check_early_exits, check_exits};

use terminac_base::Diagnostics;
use terminac_hir::{FunctionId, Program};

/// The bodies whose types and exits are in order. Only these are followed along their paths.
#[derive(Default)]
pub struct Bodies {
    well_formed: Vec<FunctionId>,
    box_users: boxes::BoxUsers,
}

impl Bodies {
    pub fn check_body(&mut self, program: &Program, id: FunctionId, diagnostics: &mut Diagnostics) {
        self.well_formed.push(id);
        self.box_users.check_body(program, id, diagnostics);
    }
}

/// Checks the rules that need the whole program, and chooses the locks. `complete` says that no
/// instance or connection was lost to an error.
pub fn check_system(
    program: &mut Program,
    bodies: &Bodies,
    complete: bool,
    diagnostics: &mut Diagnostics,
) {
    locks::assign_locks(program);
    wiring::check_wiring(program, complete, diagnostics);
    if complete {
        test_wiring::check_test_wiring(program, diagnostics);
    }
    let unmatched = unmatched::Unmatched::new(program);
    pending::check_pending(program, &bodies.well_formed, &unmatched, diagnostics);
    room::check_room(program, &bodies.well_formed, &unmatched, diagnostics);
    bodies.box_users.check_system(program, &unmatched, diagnostics);
}
