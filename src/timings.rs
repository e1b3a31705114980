//! The stages of a command: how long each took, for `--timings`, and which is running, for someone waiting.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

/// Nothing until timing is asked for. Then each stage in order of first use, with its total.
static STAGES: Mutex<Option<Vec<(&str, Duration)>>> = Mutex::new(None);

pub fn enable() {
    STAGES.lock().into_iter().for_each(|mut stages| *stages = Some(Vec::new()));
}

/// Counts the time until it is dropped toward a stage. Stages must not nest.
pub struct Stage(&'static str, Instant);

pub fn stage(name: &'static str) -> Stage {
    static WATCHER: Once = Once::new();
    if std::io::stderr().is_terminal() {
        RUNNING
            .lock()
            .into_iter()
            .for_each(|mut running| *running = Some((name, Instant::now(), false)));
        WATCHER.call_once(|| drop(std::thread::Builder::new().spawn(show_progress)));
    }
    Stage(name, Instant::now())
}

/// The current stage, when it began, and whether the terminal shows it.
static RUNNING: Mutex<Option<(&str, Instant, bool)>> = Mutex::new(None);

fn show_progress() {
    loop {
        std::thread::sleep(Duration::from_millis(250));
        if let Ok(Some((name, began, shown))) = RUNNING.lock().as_deref_mut()
            && began.elapsed().as_secs() > 0
        {
            *shown = write!(std::io::stderr(), "\r{name}: {} s", began.elapsed().as_secs()).is_ok();
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        if let Ok(Some((.., true))) = RUNNING.lock().map(|mut running| running.take()) {
            let _ = write!(std::io::stderr(), "\r{:40}\r", "");
        }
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
