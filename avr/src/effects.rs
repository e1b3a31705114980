//! What an instruction reads and writes: its row of the table, applied to its operands.

use crate::table::{Kind, Role};
use crate::{Flag, Instruction, Mode, Opcode, Operand, Places, STATUS_PORT, Y};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    pub reads: Places,
    /// What surely gets a new value.
    pub writes: Places,
    /// What may get a new value. It includes `writes`.
    pub spoils: Places,
    /// Whether the instruction matters even if nothing uses what it writes.
    pub acts: bool,
}

impl Effects {
    /// What is live before the instruction, given what is live after it.
    pub fn live_before(&self, after: Places) -> Places {
        (after - self.writes) | self.reads
    }

    pub fn touches(&self) -> Places {
        self.reads | self.spoils
    }
}

impl Instruction {
    pub fn effects(&self) -> Effects {
        if let Operand::Opaque(opaque) = &self.operands[0] {
            return opaque.effects;
        }
        let row = self.opcode.row();
        let mut reads = row.reads;
        let mut writes = row.writes;
        for (at, kind) in row.operands.into_iter().enumerate() {
            if matches!(kind, Kind::Read(_) | Kind::Update(_)) {
                reads |= self.places(at);
            }
            if matches!(kind, Kind::Write(_) | Kind::Update(_)) {
                writes |= self.places(at);
            }
        }
        if let Some(pointer) = self.pointer() {
            reads |= Places::pair(pointer.base);
            if !matches!(pointer.mode, Mode::Offset(_)) {
                writes |= Places::pair(pointer.base);
            }
        }
        let flag = self.flag().map_or(Places::NONE, Places::flag);
        match self.opcode {
            Opcode::Eor | Opcode::Sub | Opcode::Sbc if self.repeats_register() => reads = row.reads,
            Opcode::And | Opcode::Or if self.repeats_register() => writes = row.writes,
            Opcode::Bset | Opcode::Bclr => writes |= flag,
            Opcode::Brbs | Opcode::Brbc => reads |= flag,
            Opcode::In if self.number(1) == Some(STATUS_PORT) => reads |= Places::FLAGS,
            Opcode::Out if self.number(0) == Some(STATUS_PORT) => writes |= Places::FLAGS,
            _ => {}
        }
        let mut spoils = writes;
        if row.role == Role::Calls {
            // A call that names no known function could do anything.
            reads = Places::ALL;
            spoils = Places::ALL;
        } else if row.role == Role::Stores && self.may_store_status() {
            spoils |= Places::FLAGS;
        }
        Effects { reads, writes, spoils, acts: self.acts() }
    }

    fn acts(&self) -> bool {
        match self.role() {
            Role::Computes => self.flag() == Some(Flag::Interrupts),
            // Reading a device's register may change the device, but reading the frame changes
            // nothing.
            Role::Loads => self.pointer().is_none_or(|pointer| pointer.base != Y),
            _ => self.opcode != Opcode::In || self.number(1) != Some(STATUS_PORT),
        }
    }

    /// The status register has an address, so a store through a pointer may change the flags.
    fn may_store_status(&self) -> bool {
        match self.operands[0] {
            Operand::Pointer(pointer) => pointer.base != Y,
            // The classic cores put the ports 32 bytes into the data space, and the others at its
            // start.
            Operand::Number(address) => address == STATUS_PORT || address == STATUS_PORT + 0x20,
            _ => false,
        }
    }
}
