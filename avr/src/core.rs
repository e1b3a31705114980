//! What a device's processor can do, and how compiled code uses its registers.

use terminac_base::Device;
use terminac_base::device::Family;

use crate::{Places, Register, Y, Z};

/// A group of instructions that a core has or lacks as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// The instructions that every core has.
    Basic,
    /// The instructions that only the reduced core, of the ATtiny10 and its kin, lacks.
    Full,
    /// The instructions that only the reduced core has.
    Reduced,
    /// `movw`, and `lpm` into any register.
    Enhanced,
    /// `spm`, which writes flash.
    FlashWrites,
    /// `break`, which stops for a debugger.
    Debugger,
    Multiply,
    /// `jmp` and `call`.
    LongJumps,
    /// `elpm`, which reads flash beyond 64 KiB.
    FarReads,
    /// `eijmp` and `eicall`, which reach beyond 128 KiB.
    FarJumps,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Core {
    family: &'static Family,
    has_narrow_stack: bool,
    has_long_jumps: bool,
    has_break: bool,
    pub is_xmega: bool,
    pub flash_bytes: u32,
    /// The last address of RAM, where the stack starts.
    pub ram_end: u32,
    /// The data address of I/O port 0.
    pub first_port: i32,
}

impl Core {
    pub fn of(device: &Device) -> Self {
        Self {
            family: device.family(),
            has_narrow_stack: device.has_narrow_stack(),
            has_long_jumps: device.has_long_jumps(),
            has_break: device.has_break(),
            is_xmega: device.is_xmega(),
            flash_bytes: device.flash_bytes,
            ram_end: device.ram_start + device.ram_bytes - 1,
            first_port: device.first_port() as i32,
        }
    }

    pub fn has(&self, feature: Feature) -> bool {
        match feature {
            Feature::Basic => true,
            Feature::Full => !self.family.is_reduced,
            Feature::Reduced => self.family.is_reduced,
            Feature::Enhanced => self.family.is_enhanced,
            Feature::FlashWrites => self.family.writes_flash,
            Feature::Debugger => self.has_break,
            Feature::Multiply => self.family.has_multiplier,
            Feature::LongJumps => self.has_long_jumps,
            Feature::FarReads => self.flash_bytes > 64 << 10,
            Feature::FarJumps => self.flash_bytes > 128 << 10,
        }
    }

    /// The size of the address that a call or an interrupt pushes.
    pub fn return_address_bytes(&self) -> u32 {
        if self.has(Feature::FarJumps) { 3 } else { 2 }
    }

    /// Whether the stack pointer has only a low byte.
    pub fn has_narrow_stack(&self) -> bool {
        self.has_narrow_stack
    }

    pub fn registers(&self) -> Places {
        Places::registers(self.scratch()..=31)
    }

    /// The register that any short sequence may overwrite.
    pub fn scratch(&self) -> Register {
        if self.has(Feature::Reduced) { 16 } else { 0 }
    }

    /// The register that holds zero at every call and return.
    pub fn zero(&self) -> Register {
        self.scratch() + 1
    }

    /// How many bytes of arguments are passed in registers, from r25 down.
    pub fn argument_bytes(&self) -> u32 {
        if self.has(Feature::Reduced) { 6 } else { 18 }
    }

    /// What a function must leave as it found it.
    pub fn preserved(&self) -> Places {
        let last = if self.has(Feature::Reduced) { 19 } else { 17 };
        Places::registers(self.zero()..=last) | Places::pair(Y)
    }

    /// What a function may overwrite.
    pub fn clobbered(&self) -> Places {
        Places::ALL - self.preserved()
    }

    /// Every register in which a routine of libgcc may take an argument. Some use X and Z.
    pub(crate) fn routine_arguments(&self) -> Places {
        Places::registers(26 - self.argument_bytes() as Register..=27) | Places::pair(Z)
    }
}
