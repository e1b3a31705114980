//! RISC-V. The letters after `riscv32` or `riscv64` name the extensions, and floats are passed in
//! the registers of the widest float extension among them.

use target_lexicon::{Architecture as Family, Riscv32Architecture, Riscv64Architecture, Triple};

use super::{Abi, Architecture, Extension, Processor};

/// The general set, which every operating system assumes.
const GENERAL: &str = "+m,+a,+f,+d,+c";

pub(super) fn describe(triple: &Triple) -> Option<Architecture> {
    let bare = if crate::target::is_hosted(triple) { GENERAL } else { "" };
    let (name, cpu, features, words) = match triple.architecture {
        Family::Riscv32(set) => {
            ("riscv32", "generic-rv32", extensions_32(set).unwrap_or(bare), Extension::None)
        }
        Family::Riscv64(set) => {
            ("riscv64", "generic-rv64", extensions_64(set).unwrap_or(bare), Extension::AlwaysSigned)
        }
        _ => return None,
    };
    Some(Architecture {
        processor: Processor { llvm_name: Some(name), cpu, features },
        abi: Abi { words, ..Abi::PLAIN },
        ..Architecture::PLAIN
    })
}

/// The extensions that the name lists, if it lists any.
fn extensions_32(set: Riscv32Architecture) -> Option<&'static str> {
    use Riscv32Architecture::*;
    match set {
        Riscv32i => Some(""),
        Riscv32im => Some("+m"),
        Riscv32ima => Some("+m,+a"),
        Riscv32imc => Some("+m,+c"),
        Riscv32imac => Some("+m,+a,+c"),
        Riscv32imafc => Some("+m,+a,+f,+c"),
        Riscv32gc => Some(GENERAL),
        _ => None,
    }
}

fn extensions_64(set: Riscv64Architecture) -> Option<&'static str> {
    use Riscv64Architecture::*;
    match set {
        Riscv64imac => Some("+m,+a,+c"),
        Riscv64gc | Riscv64a23 => Some(GENERAL),
        _ => None,
    }
}
