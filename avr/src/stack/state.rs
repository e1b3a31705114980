//! Where the stack pointer is, and which registers hold addresses that came from it.

use crate::analysis::forward::Facts;
use crate::analysis::values::Values;
use crate::{
    Core, Flag, Instruction, Mode, Opcode, Places, Register, Role, STACK_HIGH_PORT, STACK_LOW_PORT,
    STATUS_PORT, Y,
};

/// One byte of an address. An address on the stack is given as its depth below the stack pointer at
/// the function's entry. Its low byte depends only on the low byte of that depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Byte {
    Unknown,
    Constant(u8),
    Low(u8),
    High(u16),
}

/// The carry flag, just after a constant was added to the low byte of an address or subtracted from
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Carry {
    low_before: u8,
    amount: u8,
    subtracts: bool,
}

/// Where the stack pointer stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Depth(u16),
    Address(u16),
    /// Its two bytes belong to different addresses.
    Torn,
}

#[derive(Clone, Debug)]
pub struct State {
    core: Core,
    pub values: Values,
    /// The registers that hold part of an address on the stack. Constants are left to `values`.
    addresses: [Byte; 32],
    carry: Option<Carry>,
    /// The low and the high byte of the stack pointer.
    pointer: [Byte; 2],
    /// Whether interrupts are surely off.
    is_masked: bool,
    callers_frame: CallersFrame,
}

/// Where the high byte of the caller's Y is, which is the last thing that a prologue saves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CallersFrame {
    InPlace,
    Pushed(Position),
    Elsewhere,
}

fn bytes_of(depth: u16) -> [Byte; 2] {
    [Byte::Low(depth as u8), Byte::High(depth)]
}

impl State {
    pub fn new(core: Core, values: Values, is_masked: bool) -> Self {
        Self {
            core,
            values,
            addresses: [Byte::Unknown; 32],
            carry: None,
            pointer: bytes_of(0),
            is_masked,
            callers_frame: CallersFrame::InPlace,
        }
    }

    pub fn position(&self) -> Position {
        match self.pointer {
            [Byte::Low(low), Byte::High(depth)] if low == depth as u8 => Position::Depth(depth),
            [Byte::Constant(low), Byte::Constant(high)] => {
                Position::Address(u16::from_le_bytes([low, high]))
            }
            _ => Position::Torn,
        }
    }

    /// The port and the register of an `out`, or of a store that is known to reach a port.
    pub fn port_written_by(&self, inst: &Instruction) -> Option<(i32, Register)> {
        let port = if inst.opcode == Opcode::Out {
            inst.number(0)?
        } else {
            self.address_written_by(inst)? - self.core.first_port
        };
        Some((port, inst.register(1)?))
    }

    /// The data address that a store writes to, if it is known.
    fn address_written_by(&self, inst: &Instruction) -> Option<i32> {
        if inst.role() != Role::Stores {
            return None;
        }
        let Some(pointer) = inst.pointer() else { return inst.number(0) };
        let offset = match pointer.mode {
            Mode::Offset(offset) => offset,
            Mode::PostIncrement => 0,
            Mode::PreDecrement => u16::MAX,
        };
        Some(self.values.word(pointer.base)?.wrapping_add(offset).into())
    }

    pub fn writes_pointer(&self, inst: &Instruction) -> bool {
        matches!(self.port_written_by(inst), Some((STACK_LOW_PORT | STACK_HIGH_PORT, _)))
    }

    /// Runs one instruction. The error says why the stack pointer can no longer be followed.
    pub fn step(&mut self, inst: &Instruction) -> Result<(), &'static str> {
        let written = self.port_written_by(inst);
        // The instruction after a write of the flags runs before any interrupt does.
        let may_wait = self.is_masked && matches!(written, Some((STATUS_PORT, _)));
        if self.position() == Position::Torn && !self.writes_pointer(inst) && !may_wait {
            return Err("leaves one byte of the stack pointer changed without the other");
        }
        match (inst.opcode, written) {
            (_, Some((port @ (STACK_LOW_PORT | STACK_HIGH_PORT), from))) => {
                self.write_pointer(port, from)?
            }
            (_, Some((STATUS_PORT, from))) => {
                self.is_masked = self.values.bits(from).flag(Flag::Interrupts) == Some(false);
            }
            (Opcode::Push, _) => self.push(inst)?,
            (Opcode::Pop, _) => self.pop(inst)?,
            (Opcode::Bset | Opcode::Bclr, _) if inst.flag() == Some(Flag::Interrupts) => {
                self.is_masked = inst.opcode == Opcode::Bclr;
            }
            _ => {}
        }
        if inst.role() != Role::Calls {
            self.follow_addresses(inst);
            self.values.step(inst);
        }
        Ok(())
    }

    fn push(&mut self, inst: &Instruction) -> Result<(), &'static str> {
        self.grow(1)?;
        if inst.register(0) == Some(Y + 1) && self.callers_frame == CallersFrame::InPlace {
            self.callers_frame = CallersFrame::Pushed(self.position());
        }
        Ok(())
    }

    fn pop(&mut self, inst: &Instruction) -> Result<(), &'static str> {
        if self.callers_frame == CallersFrame::Pushed(self.position()) {
            // With a one-byte stack pointer, avr-gcc cuts a huge frame to 255 bytes, and then makes
            // it by popping one.
            if inst.register(0) != Some(Y + 1) {
                return Err("pops what it saved for its caller, \
                            as happens when its frame is far larger than RAM");
            }
            self.callers_frame = CallersFrame::Elsewhere;
        }
        self.grow(-1)
    }

    pub fn grow(&mut self, bytes: i16) -> Result<(), &'static str> {
        let Position::Depth(depth) = self.position() else {
            return Err("uses a stack that is in no known place");
        };
        self.pointer =
            bytes_of(depth.checked_add_signed(bytes).ok_or("pops more than it has pushed")?);
        Ok(())
    }

    /// Forgets what a call may change. The callee is trusted to follow C's convention.
    pub fn return_from_call(&mut self) {
        self.forget(self.core.clobbered());
        self.values.forget(self.core.clobbered());
        self.is_masked = false;
    }

    fn byte(&self, register: Register) -> Byte {
        match (self.addresses[usize::from(register)], self.values.value(register)) {
            (Byte::Unknown, Some(value)) => Byte::Constant(value),
            (byte, _) => byte,
        }
    }

    fn write_pointer(&mut self, port: i32, from: Register) -> Result<(), &'static str> {
        match (port, self.byte(from), self.core.has_narrow_stack()) {
            (STACK_HIGH_PORT, _, true) => {}
            (STACK_LOW_PORT, Byte::Constant(low), true) => {
                self.pointer = [low, 0].map(Byte::Constant)
            }
            (STACK_LOW_PORT, Byte::Low(low), true) => self.write_narrow_pointer(low, from),
            (STACK_LOW_PORT, byte @ (Byte::Low(_) | Byte::Constant(_)), _) => {
                self.pointer[0] = byte
            }
            (STACK_HIGH_PORT, byte @ (Byte::High(_) | Byte::Constant(_)), _) => {
                self.pointer[1] = byte
            }
            _ => return Err("sets the stack pointer to a computed value"),
        }
        // An XMEGA holds interrupts back from a write of the low byte until the next write to a
        // port.
        let is_guarded = self.is_masked || self.core.is_xmega && port == STACK_LOW_PORT;
        if self.position() == Position::Torn && !is_guarded {
            return Err("changes the stack pointer byte by byte while an interrupt may use it");
        }
        Ok(())
    }

    /// Follows a write to a one-byte stack pointer. That byte cannot tell a depth from one that is
    /// 256 more, so the register beside it and the prologue's saves decide.
    fn write_narrow_pointer(&mut self, low: u8, from: Register) {
        // LLVM works out the high byte too, though it does not write it.
        let mut depth = self.depth_of_pair(from & !1).unwrap_or(low.into());
        // The first write after a prologue's saves makes a frame, so it is deeper than they are.
        if let CallersFrame::Pushed(Position::Depth(saved)) = self.callers_frame {
            if depth < saved {
                depth += 256;
            }
            self.callers_frame = CallersFrame::Elsewhere;
        }
        self.pointer = bytes_of(depth);
    }

    /// The depth of an address, given its low byte's, and the register that holds its high byte.
    fn depth(&self, low: u8, high: Register) -> Option<u16> {
        match self.byte(high) {
            Byte::High(depth) if depth as u8 == low => Some(depth),
            Byte::Constant(0) if self.core.has_narrow_stack() => Some(low.into()),
            _ => None,
        }
    }

    fn depth_of_pair(&self, pair: Register) -> Option<u16> {
        let Byte::Low(low) = self.byte(pair) else { return None };
        self.depth(low, pair + 1)
    }

    fn forget(&mut self, places: Places) {
        for register in places.each_register() {
            self.addresses[usize::from(register)] = Byte::Unknown;
        }
        if places.meets(Places::CARRY) {
            self.carry = None;
        }
        if places.has(Y + 1) && self.callers_frame == CallersFrame::InPlace {
            self.callers_frame = CallersFrame::Elsewhere;
        }
    }

    fn follow_addresses(&mut self, inst: &Instruction) {
        let before = self.clone();
        self.forget(inst.effects().spoils);
        if let Some(pointer) = inst.pointer() {
            match pointer.mode {
                Mode::PostIncrement => self.move_pair(&before, pointer.base, 1),
                Mode::PreDecrement => self.move_pair(&before, pointer.base, -1),
                Mode::Offset(_) => {}
            }
        }
        let Some(to) = inst.register(0) else { return };
        let slot = usize::from(to);
        match (inst.opcode, inst.register(1).map(usize::from), inst.number(1)) {
            (Opcode::In, _, Some(STACK_LOW_PORT)) => self.addresses[slot] = self.pointer[0],
            (Opcode::In, _, Some(STACK_HIGH_PORT)) => self.addresses[slot] = self.pointer[1],
            (Opcode::Mov, Some(from), _) => self.addresses[slot] = before.addresses[from],
            (Opcode::Movw, Some(from), _) => {
                self.addresses[slot..slot + 2].copy_from_slice(&before.addresses[from..from + 2]);
            }
            (Opcode::Adiw, _, Some(amount)) => self.move_pair(&before, to, amount as i16),
            (Opcode::Sbiw, _, Some(amount)) => self.move_pair(&before, to, -amount as i16),
            (Opcode::Inc | Opcode::Dec, ..) => {
                self.addresses[slot] = moved(before.byte(to), 1, inst.opcode == Opcode::Dec)
            }
            _ => self.add(&before, inst, to),
        }
    }

    fn move_pair(&mut self, before: &Self, pair: Register, amount: i16) {
        let slot = usize::from(pair);
        let deeper = amount.wrapping_neg() as u16;
        if let Some(depth) = before.depth_of_pair(pair) {
            self.addresses[slot..slot + 2].copy_from_slice(&bytes_of(depth.wrapping_add(deeper)));
        } else if let Byte::Low(low) = before.byte(pair) {
            self.addresses[slot] = Byte::Low(low.wrapping_add(deeper as u8));
        }
    }

    /// Follows the addition or subtraction of a constant, one byte at a time.
    fn add(&mut self, before: &Self, inst: &Instruction, to: Register) {
        let Some(amount) = before.values.operand(inst, 1).value() else { return };
        let subtracts = !matches!(inst.opcode, Opcode::Add | Opcode::Adc);
        match (inst.opcode, before.carry) {
            (Opcode::Add | Opcode::Sub | Opcode::Subi, _) => {
                self.addresses[usize::from(to)] = moved(before.byte(to), amount, subtracts);
                if let Byte::Low(low_before) = before.byte(to) {
                    self.carry = Some(Carry { low_before, amount, subtracts });
                }
            }
            (Opcode::Adc | Opcode::Sbc | Opcode::Sbci, Some(carry))
                if carry.subtracts == subtracts =>
            {
                let whole = u16::from_le_bytes([carry.amount, amount]);
                let deeper = if subtracts { whole } else { whole.wrapping_neg() };
                if let Some(depth) = before.depth(carry.low_before, to) {
                    self.addresses[usize::from(to)] = Byte::High(depth.wrapping_add(deeper));
                }
            }
            _ => {}
        }
    }

    /// Keeps only what also holds in `other`, and says whether that changed anything. Both must
    /// have the stack pointer in the same place.
    pub fn join(&mut self, other: &Self) -> bool {
        let before = (self.addresses, self.carry, self.is_masked);
        for (own, others) in self.addresses.iter_mut().zip(other.addresses) {
            if *own != others {
                *own = Byte::Unknown;
            }
        }
        if self.carry != other.carry {
            self.carry = None;
        }
        if self.callers_frame != other.callers_frame {
            self.callers_frame = CallersFrame::Elsewhere;
        }
        self.is_masked &= other.is_masked;
        self.values.join(&other.values) || before != (self.addresses, self.carry, self.is_masked)
    }

    pub fn has_same_pointer(&self, other: &Self) -> bool {
        self.pointer == other.pointer
    }
}

/// A byte of an address after a constant is added to that byte alone, or subtracted from it.
fn moved(byte: Byte, amount: u8, subtracts: bool) -> Byte {
    let deeper = if subtracts { amount } else { amount.wrapping_neg() };
    match byte {
        Byte::Low(low) => Byte::Low(low.wrapping_add(deeper)),
        Byte::High(depth) => Byte::High(depth.wrapping_add(u16::from(deeper) << 8)),
        Byte::Unknown | Byte::Constant(_) => Byte::Unknown,
    }
}
