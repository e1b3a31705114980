//! SPARC. With no operating system it is a LEON3 whose floats are done in software, since the
//! float unit of that processor is optional.

use target_lexicon::{Architecture as Family, Triple};

use super::{Abi, Architecture, Extension, Processor};

pub(super) fn describe(triple: &Triple) -> Option<Architecture> {
    let (processor, words) = match triple.architecture {
        Family::Sparc if crate::target::is_hosted(triple) => (Processor::DEFAULT, Extension::None),
        Family::Sparc => (Processor::new("leon3", "+soft-float"), Extension::None),
        Family::Sparc64 | Family::Sparcv9 => (Processor::DEFAULT, Extension::ByType),
        _ => return None,
    };
    Some(Architecture {
        processor,
        abi: Abi { char_is_signed: true, words, ..Abi::PLAIN },
        ..Architecture::PLAIN
    })
}
