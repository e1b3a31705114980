//! What LLVM's AVR code generator needs of the back end.

mod generate;
mod shape;
mod stack_arguments;

use std::ffi::CStr;
use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::attributes::AttributeLoc;
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::values::FunctionValue;
use terminac_avr::Core;
use terminac_base::machine::{self, Assembly};
use terminac_base::{Device, Instruction, Scalar};
use terminac_mir::{Function, Linkage, Name, Purpose};

use super::adapter::{Adapter, InlineAssembly, Job};
use crate::Error;
use crate::names::private_symbol;

/// LLVM's number for the convention of a handler that runs with interrupts off.
const SIGNAL_CONVENTION: u32 = 85;

pub struct Avr {
    pub device: Device,
}

impl Adapter for Avr {
    fn prepare(&self) {
        tune();
    }

    /// At its lowest level, the code generator miscompiles shifts and runs out of registers.
    fn least_effort(&self) -> OptimizationLevel {
        OptimizationLevel::Less
    }

    fn local_symbol(&self, name: &Name) -> Name {
        if is_assembly_word(name) { private_symbol(name) } else { name.clone() }
    }

    fn start_up(&self) -> Result<String, Error> {
        Ok(machine::start_up(&self.device).join("\n"))
    }

    fn decorate(&self, context: &Context, declared: FunctionValue<'_>, function: &Function) {
        // The first keeps a copy loop from flash from becoming a `memcpy` from RAM. The second
        // keeps a `switch` from becoming a table in RAM, or a jump that hides its targets.
        for (name, value) in [("no-builtins", ""), ("no-jump-tables", "true")] {
            let attribute = context.create_string_attribute(name, value);
            declared.add_attribute(AttributeLoc::Function, attribute);
        }
        // With a section each, the linker can drop the functions that the firmware does not use.
        if function.linkage != Linkage::Import {
            let symbol = declared.get_name().to_string_lossy();
            declared.set_section(Some(&format!(".text.{symbol}")));
        }
        if let Purpose::Interrupt(_) = function.purpose {
            declared.set_call_conventions(SIGNAL_CONVENTION);
        }
    }

    /// With a section each, the linker can drop the globals that the firmware does not use.
    fn flash_section(&self, symbol: &str) -> Option<String> {
        Some(format!(".progmem.data.{symbol}"))
    }

    fn flash_copy(&self) -> Result<&'static str, Error> {
        Ok("memcpy_P")
    }

    /// A checked `i32` product would call `__mulosi4`, which libgcc does not have.
    fn has_checked_product(&self, ty: Scalar) -> bool {
        ty != Scalar::I32
    }

    /// A frame starts one byte above its pointer, which LLVM leaves out.
    fn debug_frame_error(&self) -> u8 {
        1
    }

    fn assembly_of(&self, instruction: Instruction) -> Result<Assembly, Error> {
        Ok(instruction.assembly_for(&self.device))
    }

    fn inline_assembly(&self, assembly: &Assembly) -> Result<InlineAssembly, Error> {
        let mut text = assembly.lines.join("\n");
        for operand in 0..assembly.operands.len() {
            for byte in ["A", "B"] {
                text =
                    text.replace(&format!("%{byte}{operand}"), &format!("${{{operand}:{byte}}}"));
            }
        }
        let inputs = assembly.operands.iter().map(|&(_, constraint)| constraint.to_owned());
        let clobbers = assembly.clobbers.iter().chain(&["memory"]);
        let constraints: Vec<String> =
            inputs.chain(clobbers.map(|name| format!("~{{{name}}}"))).collect();
        Ok(InlineAssembly { text: text.replace('%', "$"), constraints: constraints.join(",") })
    }

    fn generate(&self, job: Job<'_, '_>) -> Result<Vec<u8>, Error> {
        generate::generate(job, &Core::of(&self.device))
    }
}

/// Whether an assembler might read a name as a register, or as an operator on addresses.
fn is_assembly_word(name: &str) -> bool {
    const WORDS: &str = "x y z xl xh yl yh zl zh sp spl sph sreg \
        lo8 hi8 hh8 hlo8 hhi8 pm pm_lo8 pm_hi8 pm_hh8 gs lo8_gs hi8_gs";
    let is_numbered =
        name.strip_prefix(['r', 'R']).is_some_and(|number| number.parse::<u8>().is_ok());
    is_numbered || WORDS.split_whitespace().any(|word| word.eq_ignore_ascii_case(name))
}

/// Each turns off a change that spends registers or flash to save work that is cheap on an AVR.
const OPTIONS: [&CStr; 6] = [
    c"terminac",
    c"-disable-machine-licm",
    c"-replexitval=never",
    c"-jump-threading-threshold=0",
    c"-phi-node-folding-threshold=0",
    c"-two-entry-phi-node-folding-threshold=0",
];

#[allow(unsafe_code)]
unsafe extern "C" {
    /// Adds the passes of `mends.cpp` to every later code generator for AVR.
    fn terminac_mend_avr_code_generator();
}

/// LLVM's options hold for the whole process. None of these changes what code means.
#[allow(unsafe_code)]
fn tune() {
    static ONCE: Once = Once::new();
    let options = OPTIONS.map(CStr::as_ptr);
    // SAFETY: the count is the array's, and every string is static and ends in NUL. The passes
    // take nothing from here.
    ONCE.call_once(|| unsafe {
        LLVMParseCommandLineOptions(options.len() as i32, options.as_ptr(), c"".as_ptr());
        terminac_mend_avr_code_generator();
    });
}
