//! The stages of a command: how long each took, for `--timings`, and which is running, for someone
//! who is waiting at a terminal.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};

/// Each stage in order of first use, with its total time. There is no list until one is asked for.
static TOTALS: Mutex<Option<Vec<(&str, Duration)>>> = Mutex::new(None);

/// The current stage. It is kept only if standard error is a terminal.
static RUNNING: Mutex<Option<Progress>> = Mutex::new(None);

struct Progress {
    name: &'static str,
    began: Instant,
    /// Whether the terminal has a line about the stage, which has to be erased at its end.
    is_shown: bool,
}

pub fn enable() {
    if let Ok(mut totals) = TOTALS.lock() {
        *totals = Some(Vec::new());
    }
}

/// Counts the time until it is dropped toward a stage. Stages must not nest.
pub struct Stage {
    name: &'static str,
    began: Instant,
}

pub fn stage(name: &'static str) -> Stage {
    static WATCHER: Once = Once::new();
    let began = Instant::now();
    if std::io::stderr().is_terminal() {
        if let Ok(mut running) = RUNNING.lock() {
            *running = Some(Progress { name, began, is_shown: false });
        }
        WATCHER.call_once(|| drop(std::thread::Builder::new().spawn(show_progress)));
    }
    Stage { name, began }
}

/// Names the current stage on the terminal, once it has taken a second.
fn show_progress() {
    loop {
        std::thread::sleep(Duration::from_millis(250));
        if let Ok(Some(progress)) = RUNNING.lock().as_deref_mut() {
            let seconds = progress.began.elapsed().as_secs();
            if seconds > 0 {
                let written = write!(std::io::stderr(), "\r{}: {seconds} s", progress.name);
                progress.is_shown = written.is_ok();
            }
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let ended = RUNNING.lock().ok().and_then(|mut running| running.take());
        if ended.is_some_and(|progress| progress.is_shown) {
            let _ = write!(std::io::stderr(), "\r{:40}\r", "");
        }
        if let Ok(Some(totals)) = TOTALS.lock().as_deref_mut() {
            match totals.iter_mut().find(|(name, _)| *name == self.name) {
                Some((_, total)) => *total += self.began.elapsed(),
                None => totals.push((self.name, self.began.elapsed())),
            }
        }
    }
}

pub fn report(total: Duration) {
    if let Ok(Some(totals)) = TOTALS.lock().as_deref() {
        for (name, time) in totals.iter().chain([&("total", total)]) {
            crate::output::note(&format!("{:>10.1} ms  {name}", time.as_secs_f64() * 1e3));
        }
    }
}
