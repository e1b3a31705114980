//! The rules of boxes, in three steps.
//!
//! 1. `moves` applies the language's rule to each body alone: a holder is full or empty, and every
//!    path agrees on which. It leaves an option that a procedure may have filled to the next step.
//! 2. `trace` works out what each variable can really hold. An option keeps its `Some` when its box
//!    is taken, and a procedure can write to an option that it is lent, so this step follows
//!    references, and `calls` follows them through the wiring.
//! 3. `origins` checks, on the routes that the trace found, that each box returns to its own pool.

mod calls;
mod cells;
mod conditions;
mod moves;
mod origins;
mod paths;
mod reports;
mod summaries;
mod trace;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostics, Span};
use terminac_hir::*;

use super::unmatched::Unmatched;
use origins::Routes;
use reports::Fault;
use summaries::{Entry, Summaries};
use trace::Trace;

/// The bodies that hold a box or are lent an optional one. Each maps to whether its moves are in
/// order.
#[derive(Default)]
pub struct BoxUsers(FxHashMap<FunctionId, bool>);

/// What the traces of all members share.
struct System<'s> {
    program: &'s Program,
    users: &'s BoxUsers,
    unmatched: &'s Unmatched<'s>,
    routes: Routes,
    summaries: Summaries,
    /// The faults that members have even with harmless arguments. No caller is blamed for these.
    own_faults: FxHashSet<(Code, Span)>,
}

impl BoxUsers {
    pub fn check_body(&mut self, program: &Program, id: FunctionId, diagnostics: &mut Diagnostics) {
        let errors_before = diagnostics.errors();
        let holds_box = moves::check_moves(program, &program.functions[id], diagnostics);
        if holds_box || is_lent_option(program, id) {
            self.0.insert(id, errors_before == diagnostics.errors());
        }
    }

    pub fn check_system<'s>(
        &'s self,
        program: &'s Program,
        unmatched: &'s Unmatched<'s>,
        diagnostics: &mut Diagnostics,
    ) {
        let mut system = System {
            program,
            users: self,
            unmatched,
            routes: Routes::default(),
            summaries: Summaries::default(),
            own_faults: FxHashSet::default(),
        };
        let mut traced = Vec::new();
        for (owner, member) in self.members(program) {
            let entry = Entry::harmless(program, owner, member);
            let faults = Trace::run(&mut system, &entry, 0).faults;
            system.own_faults.extend(faults.iter().map(Fault::key));
            traced.push((owner, member, faults));
        }
        // A member is traced for each of its instances, and again for its callers.
        let mut reported = FxHashSet::default();
        for (owner, member, faults) in traced {
            // The faults of a body with a wrong move would only repeat that error.
            if !self.moves_in_order(member) || system.is_judged_by_callers(owner, member) {
                continue;
            }
            for fault in faults {
                if reported.insert(fault.key()) {
                    diagnostics.push(fault.report);
                }
            }
        }
        origins::check_origins(program, system.routes, diagnostics);
    }

    /// The members to trace, of each instance and then of each class that has none. A port names
    /// an earlier instance, so a procedure comes before its callers.
    fn members(&self, program: &Program) -> Vec<(Option<InstanceId>, FunctionId)> {
        let mut owners = Vec::new();
        for (instance, _) in program.instances.iter() {
            if let Some(object) = program.object(instance) {
                owners.push((Some(instance), object.class));
            }
        }
        let instantiated: FxHashSet<ClassId> = owners.iter().map(|&(_, class)| class).collect();
        for (class, _) in program.classes.iter() {
            if !instantiated.contains(&class) {
                owners.push((None, class));
            }
        }
        let mut members = Vec::new();
        for (owner, class) in owners {
            for &member in &program.classes[class].members {
                if self.0.contains_key(&member) {
                    members.push((owner, member));
                }
            }
        }
        members
    }

    fn moves_in_order(&self, function: FunctionId) -> bool {
        self.0.get(&function) == Some(&true)
    }
}

impl System<'_> {
    /// Every call that lends an option is followed, so the callers' traces have just the faults
    /// that can happen. The member's own trace may have more, on paths that no caller takes.
    fn is_judged_by_callers(&self, owner: Option<InstanceId>, member: FunctionId) -> bool {
        is_lent_option(self.program, member)
            && owner.is_some_and(|owner| self.summaries.contains_key(&(owner, member)))
    }
}

fn is_lent_option(program: &Program, function: FunctionId) -> bool {
    let params = &program.functions[function].params;
    params.iter().any(|&param| lends_option(program, program.locals[param].ty))
}

/// Whether this is `&Option<box T>` or `&mut Option<box T>`.
fn lends_option(program: &Program, ty: TypeId) -> bool {
    matches!(program.types[ty], Type::Ref { to, .. } if program.is_optional_box(to))
}

/// Splits the arguments of a built-in operation that fills an option, such as `alloc`, into those
/// that it takes and that option.
fn filled_option<'a>(
    program: &Program,
    callee: Callee,
    args: &'a [ExprId],
) -> Option<(&'a [ExprId], ExprId)> {
    use PortOperation::{Alloc, Deque, Test};
    let Callee::Port { operation: Alloc | Deque(_) | Test(_), .. } = callee else { return None };
    let (&last, taken) = args.split_last()?;
    if lends_option(program, program.exprs[last].ty) { Some((taken, last)) } else { None }
}

/// Whether a value of this type owns its box, so that passing it moves the box.
fn holds_box(program: &Program, ty: TypeId) -> bool {
    program.is_box(ty) || program.is_optional_box(ty)
}
