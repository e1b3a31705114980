//! What the registers and flags hold: their known bits, and which registers are copies of each
//! other.

use super::bits::{Bits, Outcome};
use super::forward::{self, Facts};
use crate::{Bit, Flag, Function, Instruction, Opcode, Operand, Places, Register, STATUS_PORT};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Values {
    bits: [Bits; 32],
    /// For each register, the one that has held its value longest, which may be itself.
    origins: [Register; 32],
    /// The known bits of the status register. The I flag is never among them.
    status: Bits,
    /// The zero flag says whether all of these registers are zero. An empty set means that nothing
    /// is known of what the flag says.
    tested: Places,
    /// After a comparison, the zero flag and the carry are never both set.
    zero_excludes_carry: bool,
}

impl Default for Values {
    fn default() -> Self {
        Self {
            bits: [Bits::UNKNOWN; 32],
            origins: std::array::from_fn(|register| register as Register),
            status: Bits::UNKNOWN,
            tested: Places::NONE,
            zero_excludes_carry: false,
        }
    }
}

impl Values {
    /// What holds at the start of each block.
    pub fn of(function: &Function) -> Vec<Option<Self>> {
        let mut entry = Self::default();
        if !function.signature.is_handler {
            entry.set(function.core.zero(), Bits::constant(0));
        }
        forward::solve(function, entry)
    }

    pub fn bits(&self, register: Register) -> Bits {
        self.bits[usize::from(register)]
    }

    pub fn value(&self, register: Register) -> Option<u8> {
        self.bits(register).value()
    }

    /// The value of a pair of registers.
    pub fn word(&self, low: Register) -> Option<u16> {
        Some(u16::from_le_bytes([self.value(low)?, self.value(low + 1)?]))
    }

    pub fn origin(&self, register: Register) -> Register {
        self.origins[usize::from(register)]
    }

    pub fn are_equal(&self, a: Register, b: Register) -> bool {
        self.identity(a) == self.identity(b)
    }

    /// Two registers have the same identity exactly when they are known to be equal.
    fn identity(&self, register: Register) -> u16 {
        self.value(register).map_or(256 + u16::from(self.origin(register)), u16::from)
    }

    pub fn bit(&self, bit: Bit) -> Option<bool> {
        match bit {
            Bit::Flag(flag) => self.status.flag(flag),
            Bit::Register(register, at) => self.bits(register).bit(at),
            Bit::Port(..) => None,
        }
    }

    /// The registers whose being all zero is what the zero flag says.
    pub fn tested(&self) -> Places {
        self.tested
    }

    pub fn zero_excludes_carry(&self) -> bool {
        self.zero_excludes_carry
    }

    /// What is known of an operand that is a register or a constant.
    pub fn operand(&self, inst: &Instruction, at: usize) -> Bits {
        match inst.operands[at] {
            Operand::Register(register) => self.bits(register),
            Operand::Number(number) => Bits::constant(number as u8),
            _ => Bits::UNKNOWN,
        }
    }

    /// Whether an instruction only sets the flags by whether its first register is zero.
    pub fn is_zero_test(&self, inst: &Instruction) -> bool {
        match inst.opcode {
            Opcode::And => inst.repeats_register(),
            Opcode::Cp | Opcode::Cpi | Opcode::Cpc => self.operand(inst, 1).value() == Some(0),
            _ => false,
        }
    }

    /// The outcome of an instruction that computes one byte.
    pub fn outcome(&self, inst: &Instruction) -> Option<Outcome> {
        let are_equal =
            inst.register(0).zip(inst.register(1)).is_some_and(|(a, b)| self.are_equal(a, b));
        let carry = self.status.flag(Flag::Carry);
        Outcome::of(inst.opcode, self.operand(inst, 0), self.operand(inst, 1), are_equal, carry)
    }

    /// Gives a register a new value. Only a constant is known to be the same as another register's.
    pub fn set(&mut self, register: Register, bits: Bits) {
        let copies = self.copies_of(register) - Places::register(register);
        // The product registers are soon overwritten, so a higher copy is the better heir.
        let heir = copies.each_register().last();
        if let Some(heir) = heir
            && self.origin(register) == register
        {
            for copy in copies.each_register() {
                self.origins[usize::from(copy)] = heir;
            }
        }
        if self.tested.has(register) {
            let others = self.tested - Places::register(register);
            self.tested = heir.map_or(Places::NONE, |heir| others | Places::register(heir));
        }
        let holds_it = |&other: &Register| other != register && self.bits(other) == bits;
        let twin = if bits.value().is_some() { (0..32).find(holds_it) } else { None };
        self.origins[usize::from(register)] = twin.map_or(register, |twin| self.origin(twin));
        self.bits[usize::from(register)] = bits;
    }

    fn copies_of(&self, register: Register) -> Places {
        let origin = self.origin(register);
        (0..32).filter(|&other| self.origin(other) == origin).map(Places::register).collect()
    }

    fn copy(&mut self, to: Register, from: Register) {
        if self.origin(to) != self.origin(from) {
            self.set(to, self.bits(from));
            self.origins[usize::from(to)] = self.origin(from);
        }
    }

    /// Records more about a value, in every register that holds it.
    fn learn(&mut self, register: Register, bits: Bits) {
        for copy in self.copies_of(register).each_register() {
            self.bits[usize::from(copy)] = self.bits(copy).replacing(bits.known(), bits);
        }
    }

    pub fn forget(&mut self, places: Places) {
        if places.meets(Places::ZERO) {
            self.tested = Places::NONE;
        }
        self.zero_excludes_carry &= !places.meets(Places::ZERO | Places::CARRY);
        self.status = self.status.replacing(places.status_mask(), Bits::UNKNOWN);
        for register in places.each_register() {
            self.set(register, Bits::UNKNOWN);
        }
    }

    fn set_flags(&mut self, flags: Places, status: Bits) {
        self.forget(flags);
        self.status =
            self.status.replacing(flags.status_mask(), status).with_flag(Flag::Interrupts, None);
    }

    fn compute(&mut self, inst: &Instruction, register: Register, outcome: Outcome) {
        let writes = inst.effects().writes;
        let own = Places::register(register);
        let is_chained = inst.opcode.row().reads.meets(Places::ZERO);
        let is_comparison = matches!(inst.opcode, Opcode::Cp | Opcode::Cpi | Opcode::Cpc);
        let is_exact = self.zero_excludes_carry || !is_chained;
        let tests_register = writes.has(register) || self.is_zero_test(inst) && is_exact;
        let was_zero = if is_chained { self.status.flag(Flag::Zero) } else { Some(true) };
        if writes.has(register) && !self.is_unchanged_by(inst, outcome) {
            self.set(register, outcome.result);
        }
        if !writes.meets(Places::ZERO) {
            return;
        }
        let earlier = self.tested;
        self.set_flags(writes & Places::FLAGS, outcome.status(was_zero));
        self.zero_excludes_carry = is_comparison && is_exact;
        if tests_register && !is_chained {
            self.tested = own;
        } else if tests_register && !earlier.is_empty() {
            self.tested = earlier | own;
        }
    }

    /// Whether an instruction leaves its first register as it is.
    pub fn is_unchanged_by(&self, inst: &Instruction, outcome: Outcome) -> bool {
        let a = self.operand(inst, 0);
        let b = self.operand(inst, 1);
        if a.value().is_some() && a == outcome.result {
            return true;
        }
        let has_no_carry = self.status.flag(Flag::Carry) == Some(false);
        match inst.opcode {
            Opcode::Add | Opcode::Sub | Opcode::Subi | Opcode::Eor => b.value() == Some(0),
            Opcode::Adc | Opcode::Sbc | Opcode::Sbci => b.value() == Some(0) && has_no_carry,
            Opcode::And | Opcode::Andi => a.zeros | b.ones == 0xFF,
            Opcode::Or | Opcode::Ori => a.ones | b.zeros == 0xFF,
            _ => false,
        }
    }

    fn step_pair(&mut self, inst: &Instruction, low: Register) {
        let operation =
            if inst.opcode == Opcode::Adiw { Outcome::sum } else { Outcome::difference };
        let first = operation(self.bits(low), self.operand(inst, 1), Some(false));
        let second = operation(self.bits(low + 1), Bits::constant(0), first.carry);
        self.forget(inst.effects().spoils);
        self.set(low, first.result);
        self.set(low + 1, second.result);
        self.tested = Places::pair(low);
    }
}

impl Facts for Values {
    fn step(&mut self, inst: &Instruction) {
        let flag_bits = |flag, value| Bits::UNKNOWN.with_flag(flag, value);
        let bit_number = inst.number(1).unwrap_or_default() as u8;
        match (inst.opcode, inst.register(0), inst.register(1)) {
            (Opcode::Mov, Some(to), Some(from)) => self.copy(to, from),
            (Opcode::Movw, Some(to), Some(from)) if inst.has_valid_registers() => {
                self.copy(to, from);
                self.copy(to + 1, from + 1);
            }
            (Opcode::Ldi, Some(to), _) => self.set(to, self.operand(inst, 1)),
            (Opcode::Adiw | Opcode::Sbiw, Some(low), _) if inst.has_valid_registers() => {
                self.step_pair(inst, low)
            }
            (Opcode::In, Some(to), _) if inst.number(1) == Some(STATUS_PORT) => {
                self.set(to, self.status)
            }
            (Opcode::Out, _, Some(from)) if inst.number(0) == Some(STATUS_PORT) => {
                self.set_flags(Places::FLAGS, self.bits(from));
            }
            (Opcode::Bst, Some(from), _) => {
                self.set_flags(
                    Places::TRANSFER,
                    flag_bits(Flag::Transfer, self.bits(from).bit(bit_number)),
                );
            }
            (Opcode::Bld, Some(to), _) => {
                self.set(to, self.bits(to).with_bit(bit_number, self.status.flag(Flag::Transfer)));
            }
            (Opcode::Bset | Opcode::Bclr, ..) if let Some(flag) = inst.flag() => {
                self.set_flags(
                    Places::flag(flag),
                    flag_bits(flag, Some(inst.opcode == Opcode::Bset)),
                );
            }
            (_, Some(register), _) if let Some(outcome) = self.outcome(inst) => {
                self.compute(inst, register, outcome)
            }
            _ => self.forget(inst.effects().spoils),
        }
    }

    fn assume(&mut self, bit: Bit, value: bool) {
        match bit {
            Bit::Flag(Flag::Interrupts) | Bit::Port(..) => {}
            Bit::Flag(flag) => self.status = self.status.with_flag(flag, Some(value)),
            Bit::Register(register, at) => {
                self.learn(register, Bits::UNKNOWN.with_bit(at, Some(value)))
            }
        }
        if bit == Bit::Flag(Flag::Zero) && value {
            for register in self.tested.each_register() {
                self.learn(register, Bits::constant(0));
            }
        }
    }

    fn join(&mut self, other: &Self) -> bool {
        if self == other {
            return false;
        }
        // Registers that are equal on both ways in are still equal, though their value may differ.
        let identities: [_; 32] =
            std::array::from_fn(|at| (self.identity(at as u8), other.identity(at as u8)));
        let origin = |at: usize| {
            let is_equal =
                |register: &Register| identities[usize::from(*register)] == identities[at];
            let last = (0..32).rfind(is_equal).unwrap_or(at as Register);
            if is_equal(&self.origin(last)) { self.origin(last) } else { last }
        };
        let joined = Self {
            bits: std::array::from_fn(|at| self.bits[at].either(other.bits[at])),
            origins: std::array::from_fn(origin),
            status: self.status.either(other.status),
            tested: if self.tested == other.tested { self.tested } else { Places::NONE },
            zero_excludes_carry: self.zero_excludes_carry && other.zero_excludes_carry,
        };
        let has_changed = *self != joined;
        *self = joined;
        has_changed
    }
}
