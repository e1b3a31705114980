//! LLVM adds a constant by subtracting its negative, which leaves the opposite carry. When only the
//! low word of a wide operand is constant, it goes on to add that carry to the high word. Its own
//! folding can make such an operand, so no choice of IR keeps the fault from forming.

use std::cell::LazyCell;

use super::spare::Site;
use crate::analysis::forward::{self, Facts};
use crate::analysis::liveness::{self, Liveness};
use crate::{BlockId, Error, Function, Instruction, Opcode, Places, STATUS_PORT};

/// Each round moves an `adc` one block nearer to where its carry is made.
const MOST_ROUNDS: usize = 16;

/// How the carry flag stands to the carry that an `adc` should add. It may be both, on different
/// paths.
#[derive(Clone, Copy, PartialEq)]
struct Carry {
    may_be_right: bool,
    may_be_inverted: bool,
}

const RIGHT: Carry = Carry { may_be_right: true, may_be_inverted: false };
const INVERTED: Carry = Carry { may_be_right: false, may_be_inverted: true };

impl Carry {
    fn either(self, other: Self) -> Self {
        Self {
            may_be_right: self.may_be_right || other.may_be_right,
            may_be_inverted: self.may_be_inverted || other.may_be_inverted,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Carries {
    flag: Carry,
    /// The reduced core keeps the flags in a register while it reaches a slot of the frame.
    saved: Carry,
}

impl Facts for Carries {
    fn step(&mut self, inst: &Instruction) {
        // Subtracting zero leaves no carry, just as adding it would.
        let is_zero = inst.number(1) == Some(0);
        match inst.opcode {
            Opcode::Sbci if is_zero => {}
            Opcode::Subi | Opcode::Sbci | Opcode::Sbiw if !is_zero => self.flag = INVERTED,
            Opcode::In if inst.number(1) == Some(STATUS_PORT) => self.saved = self.flag,
            Opcode::Out if inst.number(0) == Some(STATUS_PORT) => self.flag = self.saved,
            _ => {
                if inst.effects().writes.meets(Places::CARRY) {
                    self.flag = RIGHT;
                }
            }
        }
    }

    fn join(&mut self, other: &Self) -> bool {
        let joined =
            Self { flag: self.flag.either(other.flag), saved: self.saved.either(other.saved) };
        std::mem::replace(self, joined) != joined
    }
}

/// An `adc` that may add an inverted carry.
struct Suspect {
    block: BlockId,
    at: usize,
    carry: Carry,
    live_after: Places,
}

fn suspects(function: &Function) -> Vec<Suspect> {
    let mut found = Vec::new();
    let live = LazyCell::new(|| Liveness::of(function));
    let starts = forward::solve(function, Carries { flag: RIGHT, saved: RIGHT });
    for (block, start) in starts.into_iter().enumerate() {
        let Some(mut carries) = start else { continue };
        let code = &function.blocks[block].code;
        for (at, inst) in code.iter().enumerate() {
            if inst.opcode == Opcode::Adc && carries.flag.may_be_inverted {
                let live_after = liveness::after_each(&code[at..], live.ends[block])[0];
                if !ignores_carry(inst, live_after) {
                    found.push(Suspect { block, at, carry: carries.flag, live_after });
                }
            }
            carries.step(inst);
        }
    }
    found
}

/// LLVM shifts a top bit out with `rol`, whatever the carry is, and then overwrites the register.
fn ignores_carry(inst: &Instruction, live_after: Places) -> bool {
    inst.repeats_register() && !live_after.meets(inst.effects().writes - Places::CARRY)
}

pub fn run(function: &mut Function) -> Result<(), Error> {
    for _ in 0..MOST_ROUNDS {
        let found = suspects(function);
        if found.iter().all(|suspect| suspect.carry == INVERTED) {
            for suspect in found.iter().rev() {
                invert(function, suspect);
            }
            return Ok(());
        }
        // LLVM has merged the tail of such a sum with that of a sound one.
        for mixed in found.iter().filter(|suspect| suspect.carry != INVERTED) {
            function.unmerge(mixed.block, mixed.at + 1)?;
        }
    }
    Err(function.error("adds a carry whose source cannot be found"))
}

fn invert(function: &mut Function, &Suspect { block, at, live_after, .. }: &Suspect) {
    let code = &mut function.blocks[block].code;
    let inversion =
        Site::of(&code[at], function.core, live_after).with_spare(Places::REGISTERS, |spare| {
            // The spare becomes -1 or 0, and then 0 or 1, which is shifted out into the carry.
            let [up, out] =
                [Opcode::Inc, Opcode::Lsr].map(|opcode| Instruction::unary(opcode, spare));
            vec![Instruction::binary(Opcode::Sbc, spare, spare), up, out]
        });
    code.splice(at..at, inversion);
}
