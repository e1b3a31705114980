//! The C that only avr-gcc needs or understands.

use terminac_base::machine::{self, Assembly};
use terminac_base::{Device, Scalar, Target};
use terminac_mir::{Instruction, TypeId};

use super::context::{Context, Feature};
use super::helpers::Definition;
use super::text::comment;

/// The C of a lone file may be built by avr-gcc whatever its target was, so a trap handler asks
/// the preprocessor which it is.
pub const IF_AVR_GCC: &str = "#ifdef __AVR__";
/// The statement that stops the processor for good.
pub const HALT: &str = r#"__asm__ volatile("cli\n\tsleep");"#;
/// The attribute of a global that stays in flash.
pub const IN_FLASH: &str = "__attribute__((__progmem__))";
/// The attribute of an interrupt's handler.
pub const INTERRUPT_HANDLER: &str = "__attribute__((signal, used))";
/// The function of avr-libc that copies from flash.
pub const FLASH_COPY: &str = "memcpy_P";
pub const FLASH_COPY_PROTOTYPE: &str =
    "void *memcpy_P(void *to, const void *flash, size_t size);\n";

/// The column at which the text of an `__asm__ volatile` in a helper starts.
const HELPER_TEXT_COLUMN: usize = "    __asm__ volatile(".len();

/// avr-gcc 5.4 takes the sum of two values that were cut to 16 or 32 bits to be always even, so
/// such a cast has to be hidden from it.
pub fn misjudges_cast(target: &Target, from: Scalar, to: Scalar) -> bool {
    let is_integer_cast = !from.is_float() && !to.is_float();
    target.is_avr() && is_integer_cast && (16..from.bits(16)).contains(&to.bits(16))
}

/// The name of the helper that runs a machine instruction.
pub fn helper_name(instruction: Instruction) -> String {
    match instruction.number() {
        Some(number) => format!("avr_{}_{number}", instruction.name()),
        None => format!("avr_{}", instruction.name()),
    }
}

/// Lines of assembly as string literals, one below another.
fn assembly_text(lines: &[String], column: usize) -> String {
    let quoted: Vec<String> = lines.iter().map(|line| line.replace('"', "\\\"")).collect();
    format!("\"{}\"", quoted.join(&format!("\\n\"\n{:column$}\"", "")))
}

impl<'m> Context<'m> {
    fn device(&self) -> &'m Device {
        self.module.target.device().expect("the verifier allows this only on AVR")
    }

    /// The start-up code of a program that has no kernel.
    pub(super) fn start_up(&self) -> String {
        let purpose =
            "Zeroes all of RAM at start-up, and ignores the interrupts that have no handler.";
        let text = assembly_text(&machine::start_up(self.device()), "__asm__(".len());
        format!("{}__asm__({text});\n", comment(purpose))
    }

    /// The helper that reads a value from flash. It loads straight into registers, if the value
    /// has at most four bytes and the core can load into any register.
    pub(super) fn flash_read(&mut self, scalar: Scalar) -> Definition {
        let bytes = self.module.types.size(TypeId::of(scalar)) as usize;
        let core = terminac_avr::Core::of(self.device());
        let read = if bytes <= 4 && core.has(terminac_avr::Feature::Enhanced) {
            let lines: Vec<String> =
                ('A'..='D').take(bytes).map(|byte| format!("lpm %{byte}0, Z+")).collect();
            let text = assembly_text(&lines, HELPER_TEXT_COLUMN);
            format!(r#"__asm__ volatile({text} : "=r"(value), "+z"(address))"#)
        } else {
            self.need(Feature::FlashCopy);
            format!("{FLASH_COPY}(&value, address, sizeof value)")
        };
        let ty = self.scalar_name(scalar);
        Definition {
            result: ty,
            params: format!("const {ty} *address"),
            body: format!("    {ty} value;\n    {read};\n    return value;\n"),
        }
    }

    /// The helper that runs a machine instruction.
    pub(super) fn machine(&mut self, instruction: Instruction) -> Definition {
        let Assembly { lines, operands, clobbers } = instruction.assembly_for(self.device());
        let mut params = Vec::new();
        let mut inputs = Vec::new();
        for ((ty, constraint), name) in operands.into_iter().zip('a'..) {
            params.push(format!("{} {name}", self.scalar_name(ty)));
            inputs.push(format!(" \"{constraint}\"({name})"));
        }
        let text = assembly_text(&lines, HELPER_TEXT_COLUMN);
        let inputs = inputs.join(",");
        let clobbers: String = clobbers.iter().map(|name| format!("\"{name}\", ")).collect();
        Definition {
            result: "void",
            params: if params.is_empty() { "void".to_owned() } else { params.join(", ") },
            body: format!("    __asm__ volatile({text} ::{inputs}: {clobbers}\"memory\");\n"),
        }
    }
}
