//! What a program can ask of an AVR directly: short runs of instructions.

pub use crate::space::Space;
use crate::{Device, Scalar};

/// An operation that compiles to fixed assembly. No memory access moves across one.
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
    /// Takes a command, an address and a word, and runs `spm` under the control register at this
    /// address.
    StoreProgram(u32),
    /// Saves the stack pointer at the first operand, and returns on the stack that is the second.
    /// Interrupts are off meanwhile, and are then as they were.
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

const BYTE: (Scalar, &str) = (Scalar::U8, "r");
const WORD: (Scalar, &str) = (Scalar::U16, "r");
/// A word that is passed in Z.
const ADDRESS: (Scalar, &str) = (Scalar::U16, "z");

impl Assembly {
    /// `text` has a semicolon after each instruction.
    fn new(text: &str, operands: &[(Scalar, &'static str)], clobbers: &'static [&str]) -> Self {
        Self { lines: lines_of(text), operands: operands.to_vec(), clobbers }
    }
}

fn lines_of(text: &str) -> Vec<String> {
    text.split(';').map(str::trim).filter(|line| !line.is_empty()).map(String::from).collect()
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

    /// The assembly for a device whose stack pointer has two bytes. Its operands are the same on
    /// any.
    pub fn assembly(self) -> Assembly {
        self.assembly_with(true)
    }

    pub fn assembly_for(self, device: &Device) -> Assembly {
        self.assembly_with(!device.has_narrow_stack())
    }

    fn assembly_with(self, has_wide_stack_pointer: bool) -> Assembly {
        match self {
            Self::Barrier => Assembly::default(),
            Self::Delay(cycles) => delay(cycles),
            Self::Spin8 => Assembly::new("mov r24, %0; 1: subi r24, 1; brcc 1b", &[BYTE], &["r24"]),
            Self::Spin16 => Assembly::new(
                "mov r24, %A0; mov r25, %B0; 1: subi r24, 1; sbci r25, 0; brcc 1b",
                &[WORD],
                &["r24", "r25"],
            ),
            Self::Jump(word) => jump(word),
            Self::Stores(count) => stores(count),
            Self::StoreProgram(control) => store_program(control),
            Self::SwitchStack => switch_stack(has_wide_stack_pointer),
            _ => Assembly::new(self.name(), &[], &[]),
        }
    }
}

fn jump(word: u32) -> Assembly {
    if word > 0xFFFF {
        return Assembly::new(&format!("jmp {}", 2 * word), &[], &[]);
    }
    // Small devices have no `jmp`.
    let text = format!("ldi r30, {}; ldi r31, {}; ijmp", word & 0xFF, word >> 8);
    Assembly::new(&text, &[], &["r30", "r31"])
}

fn stores(count: u32) -> Assembly {
    let text: String = (1..=count).map(|operand| format!("st Z, %{operand};")).collect();
    Assembly::new(&text, &[vec![ADDRESS], vec![BYTE; count as usize]].concat(), &[])
}

/// Waits for the last `spm` to end, and then runs another within four cycles of its command.
fn store_program(control: u32) -> Assembly {
    let text = format!(
        "1: lds r0, {control}; sbrc r0, 0; rjmp 1b; \
         mov r0, %A2; mov r1, %B2; sts {control}, %0; spm; clr r1"
    );
    Assembly::new(&text, &[BYTE, ADDRESS, WORD], &[])
}

/// Saves the registers that a function must keep, and calls code that returns on the other stack.
fn switch_stack(has_wide_stack_pointer: bool) -> Assembly {
    const UNSAVED: &[&str] =
        &["r18", "r19", "r20", "r21", "r22", "r23", "r24", "r25", "r26", "r27", "r30", "r31"];
    let saved = || (2..=17).chain([28, 29]);
    let pushes: String = saved().map(|register| format!("push r{register};")).collect();
    let pops: String = saved().rev().map(|register| format!("pop r{register};")).collect();
    // The low byte is written first, as an XMEGA requires.
    let exchange = if has_wide_stack_pointer {
        "in r0, 0x3d; st Z, r0; in r0, 0x3e; std Z+1, r0; out 0x3d, %A1; out 0x3e, %B1"
    } else {
        "in r0, 0x3d; st Z, r0; std Z+1, r1; out 0x3d, %A1"
    };
    // An interrupt between the two writes would push its return address on neither stack.
    let switch =
        format!("mov r30, %A0; mov r31, %B0; in r18, 0x3f; cli; {exchange}; out 0x3f, r18; ret");
    let text = format!("{pushes} rcall 1f; rjmp 2f; 1: {switch}; 2: {pops}");
    Assembly::new(&text, &[WORD, WORD], UNSAVED)
}

/// Counts down in a loop, and makes up the last few cycles with `nop`.
fn delay(cycles: u32) -> Assembly {
    let (counting, spent) = match cycles {
        ..6 => return Assembly::new(&"nop;".repeat(cycles as usize), &[], &[]),
        6..768 => (format!("ldi r20, {}; 1: dec r20; brne 1b;", cycles / 3), cycles / 3 * 3),
        _ => {
            let turns = (cycles - 3) / 6;
            let mut text = String::new();
            for (register, byte) in (20..).zip(turns.to_le_bytes()) {
                text += &format!("ldi r{register}, {byte};");
            }
            text += "1: subi r20, 1; sbci r21, 0; sbci r22, 0; sbci r23, 0; brne 1b;";
            (text, 6 * turns + 3)
        }
    };
    let text = counting + &"nop;".repeat((cycles - spent) as usize);
    Assembly::new(&text, &[], &["r20", "r21", "r22", "r23"])
}

/// What a program with no kernel adds to avr-libc's start-up: it zeroes all of RAM, and ignores the
/// interrupts that it has no handler for.
pub fn start_up(device: &Device) -> Vec<String> {
    let [low, high, ..] = device.ram_start.to_le_bytes();
    let [end_low, end_high, ..] = (device.ram_start + device.ram_bytes).to_le_bytes();
    let mut text = format!(
        ".section .init3,\"ax\",@progbits; ldi r30, {low}; ldi r31, {high}; ldi r24, {end_high};
         clr r25; 1: st Z+, r25; cpi r30, {end_low}; cpc r31, r24; brne 1b;"
    );
    if device.flash_bytes > 1 << 16 {
        // Copying the data out of flash leaves RAMPZ at that page, where `spm` would then write.
        text += ".section .init8,\"ax\",@progbits; out 0x3b, r1;";
    }
    text += ".text; .global __vector_default; __vector_default: reti";
    lines_of(&text)
}
