//! What a program can ask of an AVR directly: short runs of instructions.

pub use crate::space::Space;
use crate::{Device, Scalar};

/// No memory access moves across one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Instruction {
    DisableInterrupts,
    EnableInterrupts,
    Sleep,
    Nop,
    ResetWatchdog,
    Break,
    /// Makes no code, and only keeps memory accesses on their own side.
    Barrier,
    /// Takes exactly this many cycles.
    Delay(u32),
    /// Takes three cycles for each unit of its operand.
    Spin8,
    /// Takes four cycles for each unit of its operand.
    Spin16,
    /// Goes to this word address.
    Jump(u32),
    /// Writes this many bytes to one address, two cycles apart, as timed register sequences need.
    Stores(u32),
    /// Takes a command, an address and a word, and runs `spm` under the control register at this address.
    StoreProgram(u32),
    /// Saves the stack pointer at the first operand, and returns on the stack that is the second.
    SwitchStack,
}

/// Inline assembly in GCC's notation. Every operand is an input.
#[derive(Debug, Default)]
pub struct Assembly {
    pub lines: Vec<String>,
    /// Each operand's type and constraint.
    pub operands: Vec<(Scalar, &'static str)>,
    pub clobbers: &'static [&'static str],
}

impl Instruction {
    /// The most bytes in one [`Self::Stores`].
    pub const MOST_STORES: u32 = 6;

    /// One of each kind, with this number if the kind has one.
    pub fn all(number: u32) -> [Instruction; 14] {
        use Instruction::*;
        [
            DisableInterrupts,
            EnableInterrupts,
            Sleep,
            Nop,
            ResetWatchdog,
            Break,
            Barrier,
            Delay(number),
            Spin8,
            Spin16,
            Jump(number),
            Stores(number),
            StoreProgram(number),
            SwitchStack,
        ]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::DisableInterrupts => "cli",
            Self::EnableInterrupts => "sei",
            Self::Sleep => "sleep",
            Self::Nop => "nop",
            Self::ResetWatchdog => "wdr",
            Self::Break => "break",
            Self::Barrier => "barrier",
            Self::Delay(_) => "delay",
            Self::Spin8 => "spin_8",
            Self::Spin16 => "spin_16",
            Self::Jump(_) => "jump_to",
            Self::Stores(_) => "timed_stores",
            Self::StoreProgram(_) => "store_program",
            Self::SwitchStack => "switch_stack",
        }
    }

    pub fn number(self) -> Option<u32> {
        match self {
            Self::Delay(number)
            | Self::Jump(number)
            | Self::Stores(number)
            | Self::StoreProgram(number) => Some(number),
            _ => None,
        }
    }

    pub fn is_valid(self) -> bool {
        match self {
            Self::Jump(word) => word < 1 << 22,
            Self::Stores(count) => count <= Self::MOST_STORES,
            Self::StoreProgram(register) => register < 1 << 16,
            _ => true,
        }
    }

    /// The assembly for a device whose stack pointer has two bytes. Its operands are the same on any.
    pub fn assembly(self) -> Assembly {
        self.assembly_with(true)
    }

    pub fn assembly_for(self, device: &Device) -> Assembly {
        self.assembly_with(!device.has_narrow_stack())
    }

    fn assembly_with(self, has_wide_stack_pointer: bool) -> Assembly {
        const BYTE: (Scalar, &str) = (Scalar::U8, "r");
        const WORD: (Scalar, &str) = (Scalar::U16, "r");
        const ADDRESS: (Scalar, &str) = (Scalar::U16, "z");
        let of = |text: &str, operands: &[_], clobbers| Assembly {
            lines: text
                .split(';')
                .map(str::trim)
                .filter(|line| !line.is_empty())
                .map(String::from)
                .collect(),
            operands: operands.to_vec(),
            clobbers,
        };
        match self {
            Self::Barrier => Assembly::default(),
            Self::Delay(cycles) => of(
                &delay(cycles),
                &[],
                if cycles < 6 { &[] } else { &["r20", "r21", "r22", "r23"] },
            ),
            Self::Spin8 => of("mov r24, %0; 1: subi r24, 1; brcc 1b", &[BYTE], &["r24"]),
            Self::Spin16 => of(
                "mov r24, %A0; mov r25, %B0; 1: subi r24, 1; sbci r25, 0; brcc 1b",
                &[WORD],
                &["r24", "r25"],
            ),
            // Small devices have no `jmp`.
            Self::Jump(word @ ..=0xFFFF) => of(
                &format!("ldi r30, {}; ldi r31, {}; ijmp", word & 0xFF, word >> 8),
                &[],
                &["r30", "r31"],
            ),
            Self::Jump(word) => of(&format!("jmp {}", 2 * word), &[], &[]),
            Self::Stores(count) => {
                let text: String =
                    (1..=count).map(|operand| format!("st Z, %{operand};")).collect();
                of(&text, &[vec![ADDRESS], vec![BYTE; count as usize]].concat(), &[])
            }
            Self::StoreProgram(control) => {
                let text = format!(
                    "1: lds r0, {control}; sbrc r0, 0; rjmp 1b; mov r0, %A2; mov r1, %B2; sts {control}, %0; spm; clr r1"
                );
                of(&text, &[BYTE, ADDRESS, WORD], &[])
            }
            Self::SwitchStack => {
                let saved = || (2..=17).chain([28, 29]);
                let pushes: String = saved().map(|register| format!("push r{register};")).collect();
                let pops: String =
                    saved().rev().map(|register| format!("pop r{register};")).collect();
                let exchange = match has_wide_stack_pointer {
                    true => "in r0, 0x3e; std Z+1, r0; out 0x3d, %A1; out 0x3e, %B1",
                    false => "std Z+1, r1; out 0x3d, %A1",
                };
                let switch =
                    format!("mov r30, %A0; mov r31, %B0; in r0, 0x3d; st Z, r0; {exchange}; ret");
                let unsaved = &[
                    "r18", "r19", "r20", "r21", "r22", "r23", "r24", "r25", "r26", "r27", "r30",
                    "r31",
                ];
                of(
                    &format!("{pushes} rcall 1f; rjmp 2f; 1: {switch}; 2: {pops}"),
                    &[WORD, WORD],
                    unsaved,
                )
            }
            _ => of(self.name(), &[], &[]),
        }
    }
}

fn delay(cycles: u32) -> String {
    let (counting, spent) = match cycles {
        ..6 => (String::new(), 0),
        6..768 => (format!("ldi r20, {}; 1: dec r20; brne 1b;", cycles / 3), cycles / 3 * 3),
        _ => {
            let turns = (cycles - 3) / 6;
            let loads: String = (20..)
                .zip(turns.to_le_bytes())
                .map(|(register, byte)| format!("ldi r{register}, {byte};"))
                .collect();
            (
                loads + "1: subi r20, 1; sbci r21, 0; sbci r22, 0; sbci r23, 0; brne 1b;",
                6 * turns + 3,
            )
        }
    };
    counting + &"nop;".repeat((cycles - spent) as usize)
}

/// What a program with no kernel adds to avr-libc's start-up: it zeroes all of RAM, and ignores the
/// interrupts that it has no handler for.
pub fn start_up(device: &Device) -> Vec<String> {
    // Copying the data out of flash leaves RAMPZ at that page, where `spm` would then write.
    let first_page = match device.flash_bytes > 1 << 16 {
        true => ".section .init8,\"ax\",@progbits; out 0x3b, r1;",
        false => "",
    };
    let ([low, high, ..], [end_low, end_high, ..]) =
        (device.ram_start.to_le_bytes(), (device.ram_start + device.ram_bytes).to_le_bytes());
    let text = format!(
        ".section .init3,\"ax\",@progbits; ldi r30, {low}; ldi r31, {high}; ldi r24, {end_high}; clr r25;
         1: st Z+, r25; cpi r30, {end_low}; cpc r31, r24; brne 1b;
         {first_page} .text; .global __vector_default; __vector_default: reti"
    );
    text.split(';').map(|line| line.trim().to_owned()).collect()
}
