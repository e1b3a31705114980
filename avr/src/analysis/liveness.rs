//! Which registers and flags are still to be read. Each byte and each flag is followed by itself.

use crate::{Effects, Function, Instruction, Places};

pub struct Liveness {
    /// What is live at the start of each block.
    pub starts: Vec<Places>,
    /// What is live after each block's exit, on any of its edges.
    pub after_exits: Vec<Places>,
    /// What is live after each block's last instruction, and before its exit.
    pub ends: Vec<Places>,
}

/// Whether an instruction has to stay, given what is live after it.
pub fn is_needed(effects: &Effects, live: Places) -> bool {
    effects.acts || effects.spoils.meets(live)
}

impl Liveness {
    pub fn of(function: &Function) -> Self {
        Self::solve(function, |effects, live| effects.live_before(live))
    }

    /// What would be live if every needless instruction were gone. A value that only feeds itself
    /// round a loop is then dead.
    pub fn without_dead_code(function: &Function) -> Self {
        Self::solve(function, |effects, live| {
            if is_needed(effects, live) { effects.live_before(live) } else { live }
        })
    }

    fn solve(function: &Function, before: impl Fn(&Effects, Places) -> Places) -> Self {
        let effects: Vec<Vec<Effects>> = function
            .blocks
            .iter()
            .map(|block| block.code.iter().map(Instruction::effects).collect())
            .collect();
        let none = vec![Places::NONE; effects.len()];
        let mut live = Self { starts: none.clone(), after_exits: none.clone(), ends: none };
        let order = function.order();
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for &at in order.iter().rev() {
                let exit = function.blocks[at].exit;
                live.after_exits[at] =
                    exit.targets().iter().map(|&target| live.starts[target]).collect();
                live.ends[at] = live.after_exits[at] | function.read_by(exit);
                let start = effects[at]
                    .iter()
                    .rfold(live.ends[at], |after, effects| before(effects, after));
                has_changed |= live.starts[at] != start;
                live.starts[at] = start;
            }
        }
        live
    }
}

/// What is live after each instruction, given what is live after the last.
pub fn after_each(code: &[Instruction], mut live: Places) -> Vec<Places> {
    let mut each = vec![Places::NONE; code.len()];
    for (inst, after) in code.iter().zip(&mut each).rev() {
        *after = live;
        live = inst.effects().live_before(live);
    }
    each
}
