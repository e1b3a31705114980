//! What the compiler knows of each family of processors.
//!
//! Each family is one module here, listed in [`FAMILIES`]. It describes a target as the differences
//! from [`Architecture::PLAIN`]. The rest of the compiler asks for those properties, and never for
//! the family's name.

mod arm;
pub mod avr;
mod others;
mod riscv;
mod sparc;

use target_lexicon::Triple;

/// Each describes the triples of its own family, and gives `None` for the rest.
const FAMILIES: &[fn(&Triple) -> Option<Architecture>] =
    &[arm::describe, riscv::describe, sparc::describe];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Architecture {
    /// What the target is called on the command line and in MIR, if not by its triple.
    pub short_name: Option<&'static str>,
    /// The chip, where the description holds for that one alone.
    pub chip_name: Option<&'static str>,
    pub processor: Processor,
    pub abi: Abi,
    pub capabilities: Capabilities,
    pub tuning: Tuning,
    pub tools: Tools,
}

/// How LLVM's code generator is set up. An empty text leaves LLVM its default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Processor {
    /// The first word of the triple, where LLVM spells it differently.
    pub llvm_name: Option<&'static str>,
    pub cpu: &'static str,
    pub features: &'static str,
}

/// How the target's C compiler lays out data and passes arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Abi {
    /// A scalar in a struct is aligned to its size, up to this many bytes.
    pub most_alignment: u64,
    pub char_is_signed: bool,
    /// How an integer of 8 or 16 bits fills its register, as an argument or a result.
    pub short_integers: Extension,
    /// The same, for an integer of 32 bits.
    pub words: Extension,
}

/// What the rest of a register holds when an integer is narrower than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    /// The other bits may hold anything.
    None,
    /// A signed integer is extended with its sign, and an unsigned one with zeros.
    ByType,
    /// The top bit is repeated, even for an unsigned integer.
    AlwaysSigned,
}

/// What a program can rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capabilities {
    /// Flash has addresses of its own, so a pointer can be into [`crate::Space::Flash`].
    pub flash_space: bool,
    /// The processor can read that space, so constant tables are kept there.
    pub constants_in_flash: bool,
    /// The size of the chip's EEPROM, which may be zero. With no chip, a file stands in for it.
    pub eeprom_bytes: Option<u32>,
    /// The target's C has a `double` of 64 bits. Elsewhere an `f64` is only bits, and the
    /// compiler's own soft float works on them.
    pub doubles: bool,
    /// A variable on the stack can be aligned to more than a byte.
    pub aligned_frames: bool,
    /// A function can be an interrupt's entry point, with no kernel in between.
    pub interrupt_handlers: bool,
    /// MIR may hold a [`crate::Instruction`].
    pub machine_instructions: bool,
    /// Stores to registers can be kept adjacent, as timed unlock sequences need.
    pub adjacent_stores: bool,
    /// A 16-bit integer can be taken for an address, and the reverse.
    pub word_addresses: bool,
}

/// Which code is best. These choices never change a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// Flash is scarce, so `-Os` is the default and loops are neither unrolled nor vectorised.
    pub prefers_size: bool,
    /// Registers hold one byte, so it pays to inline early and to narrow each value to its range.
    pub byte_registers: bool,
    /// The most branches and checks in one function that LLVM compiles in a reasonable time.
    pub most_paths: Option<usize>,
}

/// The outside programs that link, measure and run a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tools {
    /// This machine's own C compiler serves if the target is this machine. For any other target,
    /// terminac stops at an object or C.
    Native,
    /// avr-gcc links, the machine layer bounds the stacks, simavr runs and avrdude flashes.
    Avr,
}

impl Architecture {
    /// A processor with one address space and registers of 32 bits.
    pub const PLAIN: Self = Self {
        short_name: None,
        chip_name: None,
        processor: Processor::DEFAULT,
        abi: Abi::PLAIN,
        capabilities: Capabilities {
            flash_space: false,
            constants_in_flash: false,
            eeprom_bytes: None,
            doubles: true,
            aligned_frames: true,
            interrupt_handlers: false,
            machine_instructions: false,
            adjacent_stores: false,
            word_addresses: false,
        },
        tuning: Tuning { prefers_size: false, byte_registers: false, most_paths: None },
        tools: Tools::Native,
    };

    /// Describes a target that a triple names in full. One that also needs a chip has a
    /// constructor of its own in [`crate::Target`].
    pub(crate) fn of(triple: &Triple) -> Self {
        let known = FAMILIES.iter().find_map(|describe| describe(triple));
        known.unwrap_or_else(|| others::describe(triple))
    }
}

impl Processor {
    const DEFAULT: Self = Self::new("", "");

    const fn new(cpu: &'static str, features: &'static str) -> Self {
        Self { llvm_name: None, cpu, features }
    }
}

impl Abi {
    const PLAIN: Self = Self {
        most_alignment: 8,
        char_is_signed: false,
        short_integers: Extension::ByType,
        words: Extension::None,
    };
}
