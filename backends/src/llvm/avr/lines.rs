//! Single lines of LLVM's assembly: reading one, and rewriting those that would not assemble as meant.

use std::borrow::Cow;

/// The mnemonic or label, and then the operands.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    let code = line.split(';').next().unwrap_or_default();
    code.split([' ', '\t', ',']).filter(|word| !word.is_empty())
}

/// LLVM may give inline assembly a pair that starts at an odd register, which `movw` cannot name.
pub fn with_even_pair(line: &str) -> Cow<'_, str> {
    let low = || -> Option<u8> {
        let operands = line.trim().strip_prefix("movw")?.trim_start();
        operands.strip_prefix('r')?.strip_suffix(", r0")?.parse().ok()
    };
    match low() {
        Some(low) if low % 2 == 1 => format!("\tmov\tr{low}, r0\n\tmov\tr{}, r1\n", low + 1).into(),
        _ => line.into(),
    }
}

pub const COMPARES_ZERO: &str = "\tcpi\tr1,";

/// LLVM can compare its zero register with a constant, which only the upper registers allow.
pub fn with_encodable_compare(line: &str) -> Cow<'_, str> {
    let through_upper =
        |constant| format!("\tpush\tr24\n\tmov\tr24, r1\n\tcpi\tr24,{constant}\tpop\tr24\n").into();
    line.strip_prefix(COMPARES_ZERO).map_or(line.into(), through_upper)
}

/// A line of LLVM's assembly, in a form that its own assembler reads correctly.
pub fn for_assembler(line: &str) -> Cow<'_, str> {
    // It opens every AVR module by naming its fixed registers, and refuses to do so twice.
    if line.starts_with("__") && line.contains("__ = ") {
        return "".into();
    }
    // Under these names, it puts a stray value in front of a difference of labels.
    for (misread, plain) in [("\t.long\t.L", "\t.4byte\t.L"), ("\t.short\t.L", "\t.2byte\t.L")] {
        if let Some(rest) = line.strip_prefix(misread) {
            return format!("{plain}{rest}").into();
        }
    }
    line.into()
}
