//! Spreading generated programs over the cores of this machine, and over AVR devices, levels and
//! back ends.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use terminac_base::Device;

pub use super::tally::{Tally, Verdict};

const DEVICES: [&str; 7] = [
    "atmega328p",
    // Its return addresses take three bytes.
    "atmega2560",
    // Its stack pointer is one byte.
    "attiny2313",
    // It has no multiplier.
    "at90usb162",
    "atmega328p",
    // It has no `movw`, and its stack pointer is one byte.
    "attiny26",
    // It has no `call`, so that jumps wrap round the end of flash.
    "attiny85",
];
const LEVELS: [&str; 5] = ["-Os", "-O0", "-O2", "-Oz", "-O1"];
const BACK_ENDS: [&str; 3] = ["llvm", "c", "llvm"];

/// How one program is compiled.
#[derive(Clone, Copy)]
pub struct Build {
    pub device: Device,
    pub level: &'static str,
    pub back_end: &'static str,
}

impl Build {
    /// The lengths of the three lists have no common factor, so any 105 seeds in a row meet every
    /// combination.
    pub fn for_seed(seed: u64) -> Self {
        Self {
            device: Device::find(in_turn(&DEVICES, seed)).unwrap(),
            level: in_turn(&LEVELS, seed),
            back_end: in_turn(&BACK_ENDS, seed),
        }
    }

    pub fn flags(&self) -> String {
        format!("--mcu {} --backend {} {}", self.device.name, self.back_end, self.level)
    }
}

/// The choice whose turn it is for this seed.
pub fn in_turn<T: Copy>(choices: &[T], seed: u64) -> T {
    choices[(seed % choices.len() as u64) as usize]
}

/// Does the work for each seed, on every core.
pub fn for_each_seed(seeds: Range<u64>, work: impl Fn(u64) + Sync) {
    let next = AtomicU64::new(seeds.start);
    let worker = || {
        loop {
            let seed = next.fetch_add(1, Relaxed);
            if seed >= seeds.end {
                return;
            }
            work(seed);
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..cores {
            scope.spawn(worker);
        }
    });
}

impl Tally {
    /// Takes the verdicts on ever smaller programs of one seed, and counts the first that fits.
    pub fn record(&self, seed: u64, build: &Build, verdicts: impl Iterator<Item = Verdict>) {
        let device = build.device.name;
        for (attempt, verdict) in verdicts.enumerate() {
            if !matches!(verdict, Verdict::TooLarge) {
                self.add(device, seed, &build.flags(), &verdict);
                self.note(device, usize::from(attempt > 0), "fit once made smaller");
                return;
            }
        }
        self.add(device, seed, &build.flags(), &Verdict::TooLarge);
    }
}
