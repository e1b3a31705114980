//! The families of cores, and the instructions that each has.

#[derive(Debug, PartialEq, Eq)]
pub struct Family {
    /// The name that avr-gcc gives it.
    pub name: &'static str,
    /// Whether it is the core of the ATtiny10, which has 16 registers and no `lpm`.
    pub is_reduced: bool,
    pub is_xmega: bool,
    /// Whether it has `movw`, and `lpm` into any register.
    pub is_enhanced: bool,
    pub has_multiplier: bool,
    /// Whether it has `spm`.
    pub writes_flash: bool,
    pub long_jumps: LongJumps,
}

/// Which devices of a family have `jmp` and `call`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LongJumps {
    Never,
    Always,
    /// Those with more flash than the 8 KiB that `rjmp` reaches.
    WhereNeeded,
}

const AVR2: Family = Family {
    name: "avr2",
    is_reduced: false,
    is_xmega: false,
    is_enhanced: false,
    has_multiplier: false,
    writes_flash: false,
    long_jumps: LongJumps::Never,
};
const AVR25: Family = Family { name: "avr25", is_enhanced: true, writes_flash: true, ..AVR2 };
const AVR4: Family = Family { name: "avr4", has_multiplier: true, ..AVR25 };
const AVR5: Family = Family { name: "avr5", long_jumps: LongJumps::Always, ..AVR4 };
const XMEGA2: Family = Family { name: "xmega2", is_xmega: true, ..AVR5 };

/// Families that are alike here differ in the size of their memories.
static FAMILIES: [Family; 14] = [
    Family { name: "tiny", is_reduced: true, ..AVR2 },
    AVR2,
    AVR25,
    Family { name: "avr35", long_jumps: LongJumps::Always, ..AVR25 },
    AVR4,
    AVR5,
    Family { name: "avr51", ..AVR5 },
    Family { name: "avr6", ..AVR5 },
    XMEGA2,
    Family { name: "xmega3", writes_flash: false, long_jumps: LongJumps::WhereNeeded, ..XMEGA2 },
    Family { name: "xmega4", ..XMEGA2 },
    Family { name: "xmega5", ..XMEGA2 },
    Family { name: "xmega6", ..XMEGA2 },
    Family { name: "xmega7", ..XMEGA2 },
];

impl Family {
    pub(super) fn find(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }
}
