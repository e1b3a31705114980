//! What an operation or a whole function can do besides yield a value.

use la_arena::ArenaMap;

use super::Provenance;
use crate::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    /// It reads memory that a call could change.
    pub reads: bool,
    /// It changes what others can see. A volatile read counts.
    pub writes: bool,
    pub traps: bool,
    /// It is a check, from which later code may have been proved safe.
    pub checks: bool,
    pub relies: Reliance,
}

/// What has to come before an operation that has no check of its own, in case the proof used it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reliance {
    #[default]
    None,
    OnChecks,
    /// A function is proved safe only for the calls that can be reached.
    OnTraps,
}

impl Effects {
    pub const ALL: Effects =
        Effects { reads: true, writes: true, traps: true, checks: false, relies: Reliance::None };

    /// Whether it would matter if `later` happened first.
    pub fn conflicts_with(self, later: Effects) -> bool {
        let any = |effects: Effects| effects.reads || effects.writes || effects.traps;
        self.writes && any(later)
            || later.writes && any(self)
            || self.traps && (later.traps || later.relies == Reliance::OnTraps)
            || self.checks && later.relies == Reliance::OnChecks
    }
}

impl std::ops::BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Effects) {
        *self = Effects {
            reads: self.reads | other.reads,
            writes: self.writes | other.writes,
            traps: self.traps | other.traps,
            checks: self.checks | other.checks,
            relies: self.relies.max(other.relies),
        };
    }
}

/// The effects of calling each of `functions`, which come after those they call.
pub fn function_effects(
    module: &Module,
    functions: &[FunctionId],
) -> ArenaMap<FunctionId, Effects> {
    let mut known: ArenaMap<FunctionId, Effects> = ArenaMap::default();
    for &id in functions {
        let function = &module.functions[id];
        let provenance = Provenance::new(module, function, &function.body);
        // This gives the type of a pointer to memory that others can reach.
        let shared = |value: Value| {
            let pointer = module.types.as_pointer(function.body.ty(value))?;
            if provenance.is_private(value) { None } else { Some(pointer) }
        };
        // The linker may put another body in the place of a weak one.
        let is_foreign = matches!(function.linkage, Linkage::Import | Linkage::Weak);
        let mut effects = if is_foreign { Effects::ALL } else { Effects::default() };
        for inst in function.body.insts() {
            effects.traps |= inst.trap.is_some();
            effects.writes |= inst.op.destination().and_then(shared).is_some();
            match inst.op {
                Op::Call { callee, .. } => {
                    effects |= known.get(callee).copied().unwrap_or(Effects::ALL)
                }
                Op::Load(from) | Op::Copy { from, .. } => {
                    effects.writes |= shared(from).is_some_and(|from| from.access.volatile)
                }
                Op::Machine(..) | Op::Adjacent(_) | Op::CallAddress(_) => effects |= Effects::ALL,
                _ => {}
            }
            inst.op.for_each_operand(|operand| effects.reads |= shared(operand).is_some());
        }
        for block in function.body.blocks.values() {
            effects.reads |= block.terminator.operand().and_then(shared).is_some();
        }
        known.insert(id, effects);
    }
    known
}
