//! Finds a register for a repair to work in.

use crate::{Core, Instruction, Opcode, Places, Register, STATUS_PORT, Y};

/// The surroundings of the code that a repair replaces.
#[derive(Clone, Copy)]
pub struct Site {
    pub core: Core,
    /// What is live after that code.
    pub live: Places,
    /// What that code reads or writes.
    pub used: Places,
}

impl Site {
    pub fn of(inst: &Instruction, core: Core, live: Places) -> Self {
        Self { core, live, used: inst.effects().touches() }
    }

    /// Makes code that may overwrite one of `wanted`. If none is dead, one is saved round the code.
    pub fn with_spare(
        &self,
        wanted: Places,
        code: impl FnOnce(Register) -> Vec<Instruction>,
    ) -> Vec<Instruction> {
        let reserved = Places::pair(Y) | Places::register(self.core.zero());
        let candidates = (wanted & self.core.registers()) - reserved - self.used;
        if let Some(dead) = (candidates - self.live).each_register().next() {
            return code(dead);
        }
        let saved = candidates
            .each_register()
            .next()
            .expect("a repaired sequence leaves some register alone");
        self.saving(saved, code(saved))
    }

    /// Wraps code that overwrites a register, if that is live.
    pub fn saving(&self, register: Register, code: Vec<Instruction>) -> Vec<Instruction> {
        if !self.live.has(register) {
            return code;
        }
        let [push, pop] =
            [Opcode::Push, Opcode::Pop].map(|opcode| Instruction::unary(opcode, register));
        [vec![push], code, vec![pop]].concat()
    }

    /// Wraps code that overwrites the arithmetic flags, if any is live.
    pub fn saving_flags(&self, code: Vec<Instruction>) -> Vec<Instruction> {
        if !self.live.meets(Places::ARITHMETIC) {
            return code;
        }
        self.with_spare(Places::REGISTERS, |spare| {
            let save = Instruction::immediate(Opcode::In, spare, STATUS_PORT);
            [vec![save], code, vec![Instruction::output(STATUS_PORT, spare)]].concat()
        })
    }
}

/// Adds a constant to a pair of upper registers, in the shortest way. The flags are overwritten.
pub fn add_to_pair(core: &Core, low: Register, amount: i32) -> Vec<Instruction> {
    let short = Instruction::immediate(
        if amount < 0 { Opcode::Sbiw } else { Opcode::Adiw },
        low,
        amount.abs(),
    );
    if short.runs_on(core) {
        return vec![short];
    }
    let [first, second, ..] = (-amount).to_le_bytes();
    vec![
        Instruction::immediate(Opcode::Subi, low, first),
        Instruction::immediate(Opcode::Sbci, low + 1, second),
    ]
}
