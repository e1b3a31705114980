//! `--timings`: how long each stage took.

use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Nothing until timing is asked for. Then each stage in order of first use, with its total.
static STAGES: Mutex<Option<Vec<(&str, Duration)>>> = Mutex::new(None);

pub fn enable() {
    STAGES.lock().into_iter().for_each(|mut stages| *stages = Some(Vec::new()));
}

/// Counts the time until it is dropped toward a stage. Stages must not nest.
pub struct Stage(&'static str, Instant);

pub fn stage(name: &'static str) -> Stage {
    Stage(name, Instant::now())
}

impl Drop for Stage {
    fn drop(&mut self) {
        if let Ok(Some(stages)) = STAGES.lock().as_deref_mut() {
            match stages.iter_mut().find(|(name, _)| *name == self.0) {
                Some((_, total)) => *total += self.1.elapsed(),
                None => stages.push((self.0, self.1.elapsed())),
            }
        }
    }
}

pub fn report(total: Duration) {
    if let Ok(Some(stages)) = STAGES.lock().as_deref() {
        for (name, time) in stages.iter().chain([&("total", total)]) {
            crate::output::note(&format!("{:>10.1} ms  {name}", time.as_secs_f64() * 1e3));
        }
    }
}
