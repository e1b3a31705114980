//! The machine that code is compiled for.

use std::fmt;

use target_lexicon::{Architecture, Endianness, OperatingSystem, Triple};

use crate::{Device, Scalar};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    triple: Triple,
    pointer_bits: u32,
    device: Option<Device>,
}

impl Target {
    pub fn host() -> Self {
        Self { triple: Triple::host(), pointer_bits: usize::BITS, device: None }
    }

    pub fn avr(device: Device) -> Self {
        let triple = Triple { architecture: Architecture::Avr, ..Triple::unknown() };
        Self { triple, pointer_bits: 16, device: Some(device) }
    }

    /// Reads `host`, `avr` or a triple. An AVR target gets `device`, or the default one.
    pub fn parse(name: &str, device: Option<Device>) -> Result<Self, String> {
        let unknown = || {
            format!(
                "unknown target `{name}`: use `host`, `avr` or a triple like `thumbv7m-none-eabi`"
            )
        };
        match name.split('-').next() {
            _ if name == "host" => Ok(Self::host()),
            Some("avr") => device.map_or_else(|| Device::find("atmega328p"), Ok).map(Self::avr),
            _ => {
                let triple: Triple = name.parse().map_err(|_| unknown())?;
                let pointer_bits = triple.pointer_width().map_err(|()| unknown())?.bits().into();
                Ok(Self { triple, pointer_bits, device: None })
            }
        }
    }

    pub fn triple(&self) -> &Triple {
        &self.triple
    }

    /// The device, for an AVR target.
    pub fn device(&self) -> Option<&Device> {
        self.device.as_ref()
    }

    pub fn is_avr(&self) -> bool {
        self.device.is_some()
    }

    /// Whether code for this target runs on the machine that the compiler runs on.
    pub fn is_host(&self) -> bool {
        self.triple == target_lexicon::HOST
    }

    /// Whether there is an operating system, and so somewhere to print a trap report.
    pub fn is_hosted(&self) -> bool {
        !matches!(self.triple.operating_system, OperatingSystem::Unknown | OperatingSystem::None_)
    }

    pub fn is_big_endian(&self) -> bool {
        self.triple.endianness() == Ok(Endianness::Big)
    }

    /// The width of `usize` and of pointers.
    pub fn pointer_bits(&self) -> u32 {
        self.pointer_bits
    }

    pub fn size_of(&self, scalar: Scalar) -> u64 {
        u64::from(scalar.bits(self.pointer_bits) / 8)
    }

    /// The alignment that the target's C compiler gives a struct member.
    pub fn align_of(&self, scalar: Scalar) -> u64 {
        let most = match self.triple.architecture {
            Architecture::Avr => 1,
            Architecture::Msp430 | Architecture::M68k => 2,
            Architecture::X86_32(_) => 4,
            _ => 8,
        };
        self.size_of(scalar).min(most)
    }

    /// Whether C widens this type with its sign. That of a plain `char` depends on the processor.
    pub fn extends_sign(&self, scalar: Scalar) -> bool {
        use Architecture::*;
        let signed_char = matches!(
            self.triple.architecture,
            X86_32(_) | X86_64 | Avr | Sparc | Mips32(_) | Mips64(_)
        );
        scalar.is_signed() || scalar == Scalar::Char && signed_char
    }

    /// What GCC's `aligned` attribute means when it has no number.
    pub fn largest_alignment(&self) -> u64 {
        if self.pointer_bits == 64 { 16 } else { self.align_of(Scalar::U64) }
    }

    /// The largest object: half the address space, as in C, and never over 1 GiB.
    pub fn max_object_bytes(&self) -> u64 {
        ((1 << (self.pointer_bits - 1)) - 1).min(1 << 30)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_avr() { f.write_str("avr") } else { self.triple.fmt(f) }
    }
}
