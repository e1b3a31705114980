//! The processors that differ from a plain one only in a few facts of their ABI. The usual hosts
//! are among them.

use target_lexicon::{Architecture as Family, OperatingSystem, Triple, Vendor, X86_32Architecture};

use super::{Abi, Architecture, Extension, Processor};

pub(super) fn describe(triple: &Triple) -> Architecture {
    use Family::*;
    let processor = match triple.architecture {
        // The older x87 unit keeps extra bits, and so would round a result twice.
        X86_32(X86_32Architecture::I686) => Processor::new("", "+sse2"),
        LoongArch64 if crate::target::is_hosted(triple) => Processor::new("", "+d"),
        _ => Processor::DEFAULT,
    };
    let most_alignment = match triple.architecture {
        Msp430 | M68k => 2,
        X86_32(_) if triple.operating_system != OperatingSystem::Windows => 4,
        _ => 8,
    };
    let char_is_signed = always_signs_char(triple)
        || matches!(
            triple.architecture,
            X86_32(_) | X86_64 | Mips32(_) | Mips64(_) | LoongArch64 | M68k | Wasm32 | Wasm64
        );
    // Under these conventions, whoever receives a narrow integer has to extend it.
    let is_standard_arm =
        matches!(triple.architecture, Aarch64(_)) && triple.vendor != Vendor::Apple;
    let is_windows_64 =
        triple.architecture == X86_64 && triple.operating_system == OperatingSystem::Windows;
    let short_integers =
        if is_standard_arm || is_windows_64 { Extension::None } else { Extension::ByType };
    let words = match triple.architecture {
        Mips64(_) | LoongArch64 => Extension::AlwaysSigned,
        Powerpc64 | Powerpc64le | S390x => Extension::ByType,
        _ => Extension::None,
    };
    let abi = Abi { most_alignment, char_is_signed, short_integers, words };
    Architecture { processor, abi, ..Architecture::PLAIN }
}

/// Apple's systems and Windows make a plain `char` signed on every processor.
pub(super) fn always_signs_char(triple: &Triple) -> bool {
    triple.vendor == Vendor::Apple || triple.operating_system == OperatingSystem::Windows
}
