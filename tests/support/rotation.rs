//! Spreading generated programs over AVR devices, levels and back ends, and keeping count of the results.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use terminac_base::Device;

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
    /// The three lists have lengths with no common factor, so any 105 seeds in a row meet every choice.
    pub fn for_seed(seed: u64) -> Self {
        let turn = |choices: &[&'static str]| choices[(seed % choices.len() as u64) as usize];
        let device = Device::find(turn(&DEVICES)).unwrap();
        Self { device, level: turn(&LEVELS), back_end: turn(&BACK_ENDS) }
    }

    pub fn flags(&self) -> String {
        format!("--mcu {} --backend {} {}", self.device.name, self.back_end, self.level)
    }
}

/// Does the work for each seed, on every core.
pub fn for_each_seed(seeds: Range<u64>, work: impl Fn(u64) + Sync) {
    let next = AtomicU64::new(seeds.start);
    let worker = || {
        while let seed = next.fetch_add(1, Relaxed)
            && seed < seeds.end
        {
            work(seed);
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(worker);
        }
    });
}

pub enum Verdict {
    Agrees,
    /// The program does not fit its device, so nothing was compared.
    TooLarge,
    Disagrees(String),
}

#[derive(Default)]
struct Counts {
    agreed: usize,
    too_large: usize,
    made_smaller: usize,
    failed_seeds: Vec<u64>,
}

/// The verdicts of a run, for each device.
#[derive(Default)]
pub struct Tally(Mutex<BTreeMap<&'static str, Counts>>);

impl Tally {
    /// Takes the verdicts on ever smaller programs of one seed, and counts the first that fits.
    pub fn record(&self, seed: u64, build: &Build, verdicts: impl Iterator<Item = Verdict>) {
        let fitting =
            verdicts.enumerate().find(|(_, verdict)| !matches!(verdict, Verdict::TooLarge));
        let mut devices = self.0.lock().unwrap();
        let counts = devices.entry(build.device.name).or_default();
        let Some((attempt, verdict)) = fitting else {
            counts.too_large += 1;
            return;
        };
        counts.made_smaller += usize::from(attempt > 0);
        if let Verdict::Disagrees(how) = verdict {
            counts.failed_seeds.push(seed);
            println!("FAILED seed {seed} with {}\n{how}", build.flags());
        } else {
            counts.agreed += 1;
        }
    }

    /// Prints the counts. A run passes if nothing disagreed, and on each device three quarters fit.
    pub fn conclude(self) -> bool {
        let (mut total, mut enough_fit) = (Counts::default(), true);
        for (device, counts) in self.0.into_inner().unwrap() {
            let compared = counts.agreed + counts.failed_seeds.len();
            let remark = if compared < 3 * counts.too_large { ": TOO FEW FIT" } else { "" };
            println!("{device:>12}: {}{remark}", counts.describe());
            enough_fit &= remark.is_empty();
            total.agreed += counts.agreed;
            total.too_large += counts.too_large;
            total.made_smaller += counts.made_smaller;
            total.failed_seeds.extend(counts.failed_seeds);
        }
        println!("{:>12}: {}", "in all", total.describe());
        total.failed_seeds.sort_unstable();
        if !total.failed_seeds.is_empty() {
            println!("failed seeds: {:?}", total.failed_seeds);
        }
        enough_fit && total.agreed > 0 && total.failed_seeds.is_empty()
    }
}

impl Counts {
    fn describe(&self) -> String {
        let Self { agreed, too_large, made_smaller, failed_seeds } = self;
        let failed = failed_seeds.len();
        format!(
            "{agreed} agree, {failed} disagree, {too_large} too large; {made_smaller} fit once made smaller"
        )
    }
}
