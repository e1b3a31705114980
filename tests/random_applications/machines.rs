//! Where applications run. Each one meets a few configurations, which rotate with its seed.

use crate::source::Class;
use crate::support::rotation::in_turn;

/// A 16-bit timer of a classic AVR, which counts cycles and interrupts on reaching a limit.
pub struct Timer {
    pub emitter: &'static str,
    /// The addresses of TCCRnB and TIMSKn.
    control: u16,
    mask: u16,
}

const TIMER_1: Timer = Timer { emitter: "timer1_compa_irq", control: 0x81, mask: 0x6F };
const TIMER_3: Timer = Timer { emitter: "timer3_compa_irq", control: 0x91, mask: 0x71 };

fn store(class: &mut Class, address: u16, value: &str) -> String {
    let register =
        class.field(&format!("register{address:x}"), "loc u8", &format!("@ {address:#x}"));
    format!("{register} = {value};\n")
}

/// Each of these returns statements for a member of `class`.
impl Timer {
    pub fn enable(&self, class: &mut Class) -> String {
        const COMPARE_A: &str = "0x02";
        store(class, self.mask, COMPARE_A)
    }

    pub fn stop(&self, class: &mut Class) -> String {
        store(class, self.control, "0")
    }

    /// Starts the stopped timer from zero. `period` names a `u16` that holds a count of cycles.
    pub fn start(&self, class: &mut Class, period: &str) -> String {
        const CLEAR_ON_MATCH_AT_FULL_SPEED: &str = "0x09";
        // These are the addresses of TCNTn and OCRnA.
        let count = self.control + 3;
        let limit = self.control + 7;
        // The high byte of a 16-bit register must be written first.
        let stores = [
            (limit + 1, &*format!("({period} >> 8 : u8) as u8")),
            (limit, &*format!("{period} as u8")),
            (count + 1, "0"),
            (count, "0"),
            (self.control, CLEAR_ON_MATCH_AT_FULL_SPEED),
        ];
        stores.map(|(address, value)| store(class, address, value)).concat()
    }
}

#[derive(Clone, Copy)]
pub struct Chip {
    name: &'static str,
    pub ram_bytes: usize,
    timers: &'static [Timer],
}

const UNO: Chip = Chip { name: "atmega328p", ram_bytes: 2048, timers: &[TIMER_1] };
const MEGA: Chip = Chip { name: "atmega2560", ram_bytes: 8192, timers: &[TIMER_1, TIMER_3] };

/// The lengths of these four lists have no common factor, so every combination comes round.
const CHIPS: [Chip; 7] = [
    UNO,
    MEGA,
    Chip { name: "atmega1284p", ram_bytes: 16384, timers: &[TIMER_1] },
    Chip { name: "atmega32u4", ram_bytes: 2560, timers: &[TIMER_1, TIMER_3] },
    MEGA,
    UNO,
    Chip { name: "atmega644p", ram_bytes: 4096, timers: &[TIMER_1] },
];
const LLVM_LEVELS: [&str; 5] = ["Os", "O0", "O2", "Oz", "O1"];
const C_LEVELS: [&str; 4] = ["Os", "O2", "O0", "O1"];
const HOST_WAYS: [(&str, &str); 9] = [
    ("cranelift", "O0"),
    ("llvm", "O2"),
    ("c", "O0"),
    ("cranelift", "O2"),
    ("llvm", "O0"),
    ("c", "O2"),
    ("llvm", "O1"),
    ("llvm", "Os"),
    ("llvm", "Oz"),
];

/// A slow clock makes the tick frequent, and a delay cheap to simulate.
const CLOCK: &str = "4MHz";

pub struct Configuration {
    /// A name such as `avr-llvm-atmega328p-Os`.
    pub name: String,
    /// The name of the runs that are counted together, such as `avr-llvm`.
    pub group: String,
    pub flags: String,
    pub timers: &'static [Timer],
    /// Whether interrupts preempt tasks, and stacks are measured.
    pub is_firmware: bool,
}

pub fn chip(seed: u64) -> Chip {
    in_turn(&CHIPS, seed)
}

pub fn configurations(seed: u64) -> [Configuration; 3] {
    let (backend, level) = in_turn(&HOST_WAYS, seed);
    let chip = chip(seed);
    let host = Configuration {
        name: format!("host-{backend}-{level}"),
        group: "host".to_owned(),
        flags: format!("--backend {backend} -{level}"),
        timers: &[],
        is_firmware: false,
    };
    let avr = |backend: &str, level: &str| Configuration {
        name: format!("avr-{backend}-{}-{level}", chip.name),
        group: format!("avr-{backend}"),
        flags: format!(
            "--backend {backend} -{level} --mcu {} --clock {CLOCK} --measure-stacks",
            chip.name
        ),
        timers: chip.timers,
        is_firmware: true,
    };
    [host, avr("llvm", in_turn(&LLVM_LEVELS, seed)), avr("c", in_turn(&C_LEVELS, seed))]
}
