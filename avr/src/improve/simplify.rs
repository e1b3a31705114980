//! Makes instructions cheaper, or drops them, by what is known of the registers and flags.
//!
//! Every register keeps the value that it had at every point, so the facts about registers stay
//! true throughout. A flag that is dead may change, so facts about flags come only from rewritten
//! code.

use crate::analysis::forward::Facts;
use crate::analysis::liveness::{self, Liveness};
use crate::analysis::values::Values;
use crate::{
    Bit, Core, Exit, Flag, Function, Instruction, Kind, Opcode, Operand, Places, Register, Role, Y,
};

pub fn run(function: &mut Function) {
    let live = Liveness::of(function);
    let predecessors = function.predecessors();
    let mut starts = Values::of(function);
    for values in starts.iter_mut().flatten() {
        values.forget(Places::FLAGS);
    }
    for at in function.order() {
        let Some(values) = starts[at].take() else { continue };
        let mut simplifier = Simplifier { core: function.core, values };
        let block = &mut function.blocks[at];
        block.code = simplifier.block(&block.code, live.ends[at]);
        if let Exit::Branch(Bit::Register(register, _), _) = &mut block.exit {
            *register = simplifier.sources(*register).next().unwrap_or(*register);
        }
        for (edge, &target) in block.exit.targets().iter().enumerate() {
            if predecessors[target].len() == 1 {
                starts[target] = Some(simplifier.values.along(block.exit, edge));
            }
        }
    }
}

struct Simplifier {
    core: Core,
    values: Values,
}

impl Simplifier {
    fn block(&mut self, code: &[Instruction], live_at_end: Places) -> Vec<Instruction> {
        let live = liveness::after_each(code, live_at_end);
        let mut simple = Vec::with_capacity(code.len());
        let mut at = 0;
        while at < code.len() {
            let (count, replacement) = self.replace_first(&code[at..], &live[at..]);
            at += count;
            if let Some(inst) = replacement {
                self.values.step(&inst);
                simple.push(inst);
            }
        }
        simple
    }

    /// How many instructions to take from the start of `code`, and what to put in their place.
    /// `live` says what is live after each.
    fn replace_first(&self, code: &[Instruction], live: &[Places]) -> (usize, Option<Instruction>) {
        if let Some(count) = self.repeated_test(code)
            && !live[count - 1].meets(Places::ARITHMETIC - Places::ZERO)
        {
            return (count, None);
        }
        if let Some(copy) = self.copied_pair(code) {
            return (2, Some(copy));
        }
        (1, self.simplified(self.with_oldest_copies(code[0].clone()), live[0]))
    }

    /// How many of the first instructions only test again what the zero flag already says.
    fn repeated_test(&self, code: &[Instruction]) -> Option<usize> {
        let values = &self.values;
        let tested = values.tested();
        let is_part = |&(at, inst): &(usize, &Instruction)| {
            let goes_on = inst.opcode == Opcode::Cpc && code[0].opcode != Opcode::And;
            values.is_zero_test(inst) && if at == 0 { inst.opcode != Opcode::Cpc } else { goes_on }
        };
        let test = &code[..code.iter().enumerate().take_while(is_part).count()];
        let again: Places = test.iter().map(|inst| inst.places(0)).collect();
        let covers = |all: Places, some: Places| {
            some.each_register().all(|a| all.each_register().any(|b| values.are_equal(a, b)))
        };
        (!test.is_empty() && covers(tested, again) && covers(again, tested)).then_some(test.len())
    }

    /// A `movw` in place of two loads of constants, if some pair already holds them.
    fn copied_pair(&self, code: &[Instruction]) -> Option<Instruction> {
        let [low, high, ..] = code else { return None };
        let to = low.register(0)?;
        if (low.opcode, high.opcode, high.register(0)) != (Opcode::Ldi, Opcode::Ldi, Some(to + 1)) {
            return None;
        }
        let wanted = [low.number(1)? as u8, high.number(1)? as u8];
        if self.values.value(to) == Some(wanted[0]) || self.values.value(to + 1) == Some(wanted[1])
        {
            return None;
        }
        let holds_them = |&from: &Register| {
            from != Y && self.values.word(from) == Some(u16::from_le_bytes(wanted))
        };
        let from = (2..32).step_by(2).find(holds_them)?;
        let copy = Instruction::binary(Opcode::Movw, to, from);
        copy.runs_on(&self.core).then_some(copy)
    }

    /// The registers that can be read in place of this one, with the best first.
    fn sources(&self, register: Register) -> impl Iterator<Item = Register> {
        let zero = self.core.zero();
        let is_zero = self.values.value(register) == Some(0) && self.values.value(zero) == Some(0);
        // The product registers are soon needed again, and Y moves to reach far slots.
        let unfit = Places::pair(self.core.scratch()) | Places::pair(Y);
        let origin = self.values.origin(register);
        let candidates = [(zero, is_zero), (origin, !unfit.has(origin))];
        candidates.into_iter().filter(|&(_, is_fit)| is_fit).map(|(source, _)| source)
    }

    /// Reads the oldest copy of each value, so that the later copies may die.
    fn with_oldest_copies(&self, mut inst: Instruction) -> Instruction {
        if inst.repeats_register() && inst.opcode == Opcode::And {
            let source = inst.register(0).and_then(|register| self.sources(register).next());
            return source.map_or(inst, |source| Instruction::binary(Opcode::And, source, source));
        }
        // A push pairs with a pop of the same register, which the pass on frames relies on.
        if inst.repeats_register() || inst.opcode == Opcode::Push {
            return inst;
        }
        for at in 0..2 {
            let (Kind::Read(_), Some(register)) =
                (inst.opcode.row().operands[at], inst.register(at))
            else {
                continue;
            };
            let is_pair = inst.opcode == Opcode::Movw;
            let with = |source: Register| {
                let mut changed = inst.clone();
                changed.operands[at] = Operand::Register(source);
                let is_whole =
                    !is_pair || source < 31 && self.values.are_equal(source + 1, register + 1);
                (is_whole && changed.has_valid_registers()).then_some(changed)
            };
            inst = self.sources(register).find_map(with).unwrap_or(inst);
        }
        inst
    }

    /// The cheapest instruction that has the same effect on the registers and the live flags. There
    /// is none if it has no such effect.
    fn simplified(&self, inst: Instruction, live: Places) -> Option<Instruction> {
        let Some(to) = inst.register(0) else { return Some(inst) };
        if inst.role() != Role::Computes || Places::pair(Y).has(to) {
            return Some(inst);
        }
        let live_flags = live & inst.effects().writes & Places::FLAGS;
        if self.is_needless(&inst, to, live_flags) {
            return None;
        }
        match self.cheaper(&inst, to, live_flags) {
            Some(cheaper) => self.simplified(cheaper, live),
            None => Some(inst),
        }
    }

    fn is_needless(&self, inst: &Instruction, to: Register, live_flags: Places) -> bool {
        let values = &self.values;
        let is_copy = |byte: u8| {
            inst.register(1).is_some_and(|from| values.are_equal(to + byte, from + byte))
        };
        match inst.opcode {
            Opcode::Mov => is_copy(0),
            Opcode::Movw => is_copy(0) && is_copy(1),
            Opcode::Ldi => values.value(to).is_some() && values.bits(to) == values.operand(inst, 1),
            Opcode::Cpc => {
                is_copy(0)
                    && values.zero_excludes_carry()
                    && (Places::ZERO | Places::CARRY).contains(live_flags)
            }
            _ => {
                live_flags.is_empty()
                    && values.outcome(inst).is_some_and(|it| values.is_unchanged_by(inst, it))
            }
        }
    }

    /// An instruction that does the same and reads less.
    fn cheaper(&self, inst: &Instruction, to: Register, live_flags: Places) -> Option<Instruction> {
        let values = &self.values;
        let renamed = |opcode| Some(Instruction { opcode, ..inst.clone() });
        let has_no_carry = values.bit(Bit::Flag(Flag::Carry)) == Some(false);
        match inst.opcode {
            Opcode::Adc if has_no_carry => return renamed(Opcode::Add),
            Opcode::Sbci if has_no_carry && !live_flags.meets(Places::ZERO) => {
                return renamed(Opcode::Subi);
            }
            _ => {}
        }
        if live_flags.is_empty() && inst.effects().writes.has(to) {
            let is_clear = inst.opcode == Opcode::Eor && inst.repeats_register();
            match values.outcome(inst).and_then(|outcome| outcome.result.value()) {
                Some(0) if is_clear => return None,
                Some(value) if to >= 16 => {
                    return Some(Instruction::immediate(Opcode::Ldi, to, value));
                }
                // Clearing sets flags that the instruction it replaces sets too, unless that is
                // `swap`.
                Some(0) if inst.opcode != Opcode::Swap => {
                    return Some(Instruction::binary(Opcode::Eor, to, to));
                }
                _ => {}
            }
            if matches!(inst.opcode, Opcode::Add | Opcode::Or | Opcode::Eor)
                && values.value(to) == Some(0)
            {
                return renamed(Opcode::Mov);
            }
        }
        self.with_constant_operand(inst, to, live_flags)
    }

    /// The form of an instruction that takes the known value of its second register as a constant.
    fn with_constant_operand(
        &self,
        inst: &Instruction,
        to: Register,
        live_flags: Places,
    ) -> Option<Instruction> {
        if to < 16 || inst.repeats_register() {
            return None;
        }
        let constant = self.values.value(inst.register(1)?)?;
        if inst.opcode == Opcode::Add && live_flags.is_empty() {
            return Some(Instruction::immediate(Opcode::Subi, to, constant.wrapping_neg()));
        }
        let &(_, opcode) =
            Opcode::WITH_CONSTANT.iter().find(|&&(plain, _)| plain == inst.opcode)?;
        Some(Instruction::immediate(opcode, to, constant))
    }
}
