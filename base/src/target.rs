//! The machine that code is compiled for.

use std::fmt;

use target_lexicon::{Endianness, OperatingSystem, Triple};

use crate::architecture::{Architecture, Capabilities, Tuning, avr};
use crate::{Device, Scalar};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    triple: Triple,
    pointer_bits: u32,
    architecture: Architecture,
    device: Option<Device>,
}

/// Whether a triple names an operating system.
pub(crate) fn is_hosted(triple: &Triple) -> bool {
    !matches!(triple.operating_system, OperatingSystem::Unknown | OperatingSystem::None_)
}

impl Target {
    pub fn host() -> Self {
        Self::from_triple(Triple::host(), usize::BITS)
    }

    pub fn avr(device: Device) -> Self {
        let architecture = target_lexicon::Architecture::Avr;
        Self {
            triple: Triple { architecture, ..Triple::unknown() },
            pointer_bits: 16,
            architecture: avr::describe(&device),
            device: Some(device),
        }
    }

    fn from_triple(triple: Triple, pointer_bits: u32) -> Self {
        Self { architecture: Architecture::of(&triple), triple, pointer_bits, device: None }
    }

    /// Whether the target of this name is incomplete without the name of a chip.
    pub fn needs_device(name: &str) -> bool {
        name.split('-').next() == Some(avr::NAME)
    }

    /// Reads `host`, `avr` or a triple. A target that needs a chip gets `device`, or the default.
    pub fn parse(name: &str, device: Option<Device>) -> Result<Self, String> {
        if name == "host" {
            return Ok(Self::host());
        }
        if Self::needs_device(name) {
            return device.map_or_else(|| Device::find(avr::DEFAULT_DEVICE), Ok).map(Self::avr);
        }
        let unknown = || {
            format!(
                "unknown target `{name}`: use `host`, `avr` or a triple like `thumbv7m-none-eabi`"
            )
        };
        let triple: Triple = name.parse().map_err(|_| unknown())?;
        let pointer_bits = triple.pointer_width().map_err(|()| unknown())?.bits().into();
        Ok(Self::from_triple(triple, pointer_bits))
    }

    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    pub fn capabilities(&self) -> &Capabilities {
        &self.architecture.capabilities
    }

    pub fn tuning(&self) -> &Tuning {
        &self.architecture.tuning
    }

    pub fn triple(&self) -> &Triple {
        &self.triple
    }

    /// The chip, for a target that names one.
    pub fn device(&self) -> Option<&Device> {
        self.device.as_ref()
    }

    /// The compiler itself asks for [`Self::capabilities`] instead.
    pub fn is_avr(&self) -> bool {
        self.device.is_some()
    }

    /// Whether code for this target runs on the machine that the compiler runs on.
    pub fn is_host(&self) -> bool {
        self.triple == target_lexicon::HOST
    }

    /// Whether there is an operating system, and so somewhere to print a trap report.
    pub fn is_hosted(&self) -> bool {
        is_hosted(&self.triple)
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
        self.size_of(scalar).min(self.architecture.abi.most_alignment)
    }

    /// Whether C widens this type with its sign. For a plain `char`, that depends on the target.
    pub fn extends_sign(&self, scalar: Scalar) -> bool {
        scalar.is_signed() || scalar == Scalar::Char && self.architecture.abi.char_is_signed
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
        match self.architecture.short_name {
            Some(name) => f.write_str(name),
            None => self.triple.fmt(f),
        }
    }
}
