//! avr-gcc, and the flags that keep it from its known faults.

use terminac_base::{Device, Scalar};
use terminac_mir::Module;

use crate::toolchain::compiler::Compiler;

const CODE_FLAGS: &[&str] = &[
    "-ffunction-sections",
    "-fdata-sections",
    // A jump table would hide its targets from the stack analysis.
    "-fno-jump-tables",
    "-fno-tree-switch-conversion",
    // With this pass, avr-gcc 5.4 gets the sum of a long 16-bit loop wrong.
    "-fno-tree-scev-cprop",
    // It also rewrites unsigned arithmetic as signed, and then assumes that this cannot overflow.
    "-fwrapv",
];

pub fn for_device(device: &Device) -> Compiler {
    Compiler {
        words: vec!["avr-gcc".to_owned(), format!("-mmcu={}", device.name)],
        package: "gcc-avr avr-libc",
        code_flags: CODE_FLAGS,
        link_flags: &["-mrelax", "-Wl,--gc-sections"],
        explain: super::support::explain,
    }
}

/// When avr-gcc 5.4 knows the low byte of a 64-bit operand, it compares that byte in place of the
/// whole. Leaving values unsplit hides the byte from it. That costs flash, so a module with no such
/// value goes without the flag.
pub fn module_flags(module: &Module) -> Vec<String> {
    let mut values = module.functions.values().flat_map(|function| function.body.values.values());
    if values.any(|value| matches!(value.ty.scalar(), Some(Scalar::U64 | Scalar::I64))) {
        return vec!["-fno-split-wide-types".to_owned()];
    }
    Vec::new()
}
