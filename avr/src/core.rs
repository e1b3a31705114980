//! What a device's processor can do, and how compiled code uses its registers.

use terminac_base::Device;

use crate::{Places, Register, Y, Z};

/// A group of instructions that a core has or lacks as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// Every core has these.
    Basic,
    /// Every core has these but the reduced one, of the ATtiny10 and its kin.
    Full,
    /// Only the reduced core has these.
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
    /// The family, as avr-gcc names it.
    family: &'static str,
    is_reduced: bool,
    has_multiplier: bool,
    has_narrow_stack: bool,
    writes_flash: bool,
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
            family: device.architecture,
            is_reduced: !device.reads_flash(),
            has_multiplier: device.has_multiplier(),
            has_narrow_stack: device.has_narrow_stack(),
            writes_flash: device.writes_flash(),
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
            Feature::Full => !self.is_reduced,
            Feature::Reduced => self.is_reduced,
            Feature::Enhanced => !matches!(self.family, "tiny" | "avr2"),
            Feature::FlashWrites => self.writes_flash,
            Feature::Debugger => self.has_break,
            Feature::Multiply => self.has_multiplier,
            // One family holds devices with these instructions and without, and `rjmp` reaches 8
            // KiB.
            Feature::LongJumps if self.family == "xmega3" => self.flash_bytes > 8 << 10,
            Feature::LongJumps => !matches!(self.family, "tiny" | "avr2" | "avr25" | "avr4"),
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
