//! 32-bit Arm, and above all Cortex-M.
//!
//! A triple that ends in `hf` passes floats in the unit's registers. It gets the least unit that
//! such a processor can have, so that the code runs on all of them. Any other triple uses no unit.

use target_lexicon::{Architecture as Family, ArmArchitecture, Environment, Triple};

use super::{Abi, Architecture, Processor};

pub(super) fn describe(triple: &Triple) -> Option<Architecture> {
    let Family::Arm(version) = triple.architecture else { return None };
    let processor = match triple.environment {
        Environment::Eabihf
        | Environment::Gnueabihf
        | Environment::Musleabihf
        | Environment::Uclibceabihf => with_float_unit(version),
        _ => without_float_unit(version),
    };
    // LLVM takes the NEON unit for a feature, and not for a part of the name.
    let llvm_name = (version == ArmArchitecture::Thumbv7neon).then_some("thumbv7a");
    Some(Architecture {
        processor: Processor { llvm_name, ..processor },
        abi: Abi { char_is_signed: super::others::always_signs_char(triple), ..Abi::PLAIN },
        ..Architecture::PLAIN
    })
}

fn with_float_unit(version: ArmArchitecture) -> Processor {
    use ArmArchitecture::*;
    match version {
        Thumbv7em => Processor::new("cortex-m4", "+vfp4d16sp"),
        Thumbv8mMain | Armv8mMain => Processor::new("", "+fp-armv8d16sp"),
        // These cores never have a unit, so C compilers pass floats in ordinary registers.
        Thumbv6m | Armv6m | Thumbv7m | Armv7m | Thumbv8mBase | Armv8mBase => {
            without_float_unit(version)
        }
        Arm | Armeb => Processor::new("", "+v6,+vfp2,+strict-align"),
        _ if faults_if_unaligned(version) => Processor::new("", "+vfp2,+strict-align"),
        _ => Processor::new("", "+vfp3d16,-d32"),
    }
}

fn without_float_unit(version: ArmArchitecture) -> Processor {
    use ArmArchitecture::*;
    let cpu = match version {
        Thumbv6m | Armv6m => "cortex-m0",
        Thumbv7m | Armv7m => "cortex-m3",
        Thumbv7em => "cortex-m4",
        _ => "",
    };
    if faults_if_unaligned(version) {
        Processor::new(cpu, "-fpregs,+strict-align")
    } else {
        Processor::new(cpu, "-fpregs")
    }
}

/// Unless it is told so, LLVM reads a field of a packed struct with one unaligned load.
fn faults_if_unaligned(version: ArmArchitecture) -> bool {
    use ArmArchitecture::*;
    let is_baseline = matches!(version, Thumbv6m | Armv6m | Thumbv8mBase | Armv8mBase);
    let is_unnumbered = matches!(version, Arm | Armeb | Thumbeb);
    let is_version_4 = matches!(version, Armv4 | Armv4t | Thumbv4t);
    let is_version_5 = matches!(version, Armv5t | Armv5te | Armv5tej | Thumbv5te);
    let is_version_6 = matches!(version, Armv6 | Armv6j | Armv6k | Armv6z | Armv6kz | Armv6t2);
    is_baseline || is_unnumbered || is_version_4 || is_version_5 || is_version_6
}
