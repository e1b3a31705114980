//! Counting the results of generated programs, and deciding whether a run of them has passed.

use std::collections::BTreeMap;
use std::sync::Mutex;

pub enum Verdict {
    Agrees,
    /// The program does not fit its device, so nothing was compared.
    TooLarge,
    Disagrees(String),
}

impl Verdict {
    pub fn compare(expected: &str, got: &str) -> Self {
        if expected == got {
            return Self::Agrees;
        }
        Self::Disagrees(format!("expected {expected}\n     got {got}"))
    }

    /// How the program disagrees with its model, if it does.
    pub fn failure(&self) -> Option<&str> {
        match self {
            Self::Disagrees(how) => Some(how),
            Self::Agrees | Self::TooLarge => None,
        }
    }
}

/// The results of one group of programs.
#[derive(Default)]
pub struct Counts {
    pub agreed: usize,
    too_large: usize,
    failed_seeds: Vec<u64>,
    /// Further figures, each under the words that follow it in the report.
    pub notes: BTreeMap<&'static str, usize>,
}

impl Counts {
    fn include(&mut self, other: Counts) {
        self.agreed += other.agreed;
        self.too_large += other.too_large;
        self.failed_seeds.extend(other.failed_seeds);
        for (what, count) in other.notes {
            *self.notes.entry(what).or_default() += count;
        }
    }

    /// A run proves little unless three quarters of its programs were compared.
    fn enough_fit(&self) -> bool {
        self.agreed + self.failed_seeds.len() >= 3 * self.too_large
    }

    fn print(&self, group: &str) {
        let Self { agreed, too_large, failed_seeds, notes } = self;
        let failed = failed_seeds.len();
        print!("{group:>14}: {agreed} agree, {failed} disagree, {too_large} too large");
        for (what, count) in notes {
            print!("; {count} {what}");
        }
        println!();
    }
}

/// The results of a run, in groups such as devices or back ends. All threads share one.
#[derive(Default)]
pub struct Tally(Mutex<BTreeMap<String, Counts>>);

impl Tally {
    /// Counts one verdict. A disagreement is printed at once, with the `configuration` that had it.
    pub fn add(&self, group: &str, seed: u64, configuration: &str, verdict: &Verdict) {
        let mut groups = self.0.lock().unwrap();
        let counts = groups.entry(group.to_owned()).or_default();
        match verdict {
            Verdict::Agrees => counts.agreed += 1,
            Verdict::TooLarge => counts.too_large += 1,
            Verdict::Disagrees(how) => {
                counts.failed_seeds.push(seed);
                println!("FAILED seed {seed} with {configuration}\n{how}");
            }
        }
    }

    /// Adds to a further figure of a group. The report has `what` after the sum.
    pub fn note(&self, group: &str, count: usize, what: &'static str) {
        let mut groups = self.0.lock().unwrap();
        let counts = groups.entry(group.to_owned()).or_default();
        *counts.notes.entry(what).or_default() += count;
    }

    /// Prints the counts. A run passes if something agreed, nothing disagreed, and enough of each
    /// group fit.
    pub fn conclude(self) -> bool {
        self.conclude_unless(|_| None)
    }

    /// Concludes, but also fails the run if there is an `objection` to the counts of any group.
    pub fn conclude_unless(self, objection: impl Fn(&Counts) -> Option<&'static str>) -> bool {
        let mut total = Counts::default();
        let mut problems = Vec::new();
        for (group, counts) in self.0.into_inner().unwrap() {
            counts.print(&group);
            if !counts.enough_fit() {
                problems.push(format!("too few programs fit on {group}"));
            }
            if let Some(objection) = objection(&counts) {
                problems.push(format!("{objection} on {group}"));
            }
            total.include(counts);
        }
        total.print("in all");
        if !total.failed_seeds.is_empty() {
            total.failed_seeds.sort_unstable();
            total.failed_seeds.dedup();
            problems.push(format!("the seeds {:?} disagree", total.failed_seeds));
        } else if total.agreed == 0 {
            problems.push("no program was compared".to_owned());
        }
        for problem in &problems {
            println!("FAILED: {problem}");
        }
        problems.is_empty()
    }
}
