//! Why a case failed, from what it reported and how it stopped.

use terminac_mir::Module;
use terminac_mir::cases::{Case, Event, Record};

use super::{Batch, Stop, Transcript};

/// A check that fails in a loop would otherwise bury the rest of the report.
const MOST_CHECKS_SHOWN: usize = 20;

/// Returns a line for each reason. A case passes only by reporting its end and no failure.
pub fn for_failing(
    batch: &Batch<'_>,
    case: Case,
    sources: &Module,
    transcript: &Transcript,
) -> Vec<String> {
    let mut words = transcript.words.iter().copied();
    let mut reasons = Vec::new();
    let mut failed_checks = 0;
    let mut has_finished = false;
    let ending = loop {
        let Some(record) = Record::read(&mut words) else {
            let reason = cut_short(batch, case, &transcript.stop, has_finished);
            break Some(format!("{}: {reason}", batch.input.place_of(case)));
        };
        match record.event {
            Event::Finished => has_finished = true,
            Event::Ended | Event::Trapped { .. } | Event::Rebooted | Event::Diverged => {
                break describe(record, sources);
            }
            Event::CheckFailed | Event::Failed | Event::NotEqual { .. } | Event::TooSlow { .. } => {
                failed_checks += 1;
                if failed_checks <= MOST_CHECKS_SHOWN {
                    reasons.extend(describe(record, sources));
                }
            }
        }
    };
    if failed_checks > MOST_CHECKS_SHOWN {
        reasons.push(format!("and {} more of its checks failed", failed_checks - reasons.len()));
    }
    reasons.extend(ending);
    reasons
}

/// Returns nothing for a record that is no failure.
fn describe(record: Record, sources: &Module) -> Option<String> {
    let what = match record.event {
        Event::Ended | Event::Finished => return None,
        Event::CheckFailed => "check failed".to_owned(),
        Event::Failed => "the test called `fail()`".to_owned(),
        Event::NotEqual { got, due } => format!("check failed: got {got}, expected {due}"),
        Event::TooSlow { elapsed, allowed } => format!(
            "check failed: {} elapsed, expected at most {}",
            in_seconds(elapsed.into()),
            in_seconds(allowed.into())
        ),
        Event::Trapped { fault, values } => fault.describe(values),
        Event::Rebooted => "the program rebooted".to_owned(),
        Event::Diverged => "the program called a function that never returns".to_owned(),
    };
    let step = record.step.map_or(String::new(), |step| format!("step {step}: "));
    Some(format!("{}: {step}{what}", sources.describe(record.position)))
}

fn in_seconds(microseconds: u128) -> String {
    let exact = format!("{}.{:06}", microseconds / 1_000_000, microseconds % 1_000_000);
    format!("{} s", exact.trim_end_matches('0').trim_end_matches('.'))
}

/// Says why a case never reported its end.
fn cut_short(batch: &Batch<'_>, case: Case, stop: &Stop, has_finished: bool) -> String {
    let timeout = in_seconds(batch.timeout.as_micros());
    match (stop, case) {
        (Stop::Crashed(reason), _) => format!("the test did not finish: {reason}"),
        (Stop::Exited, Case::Unit { .. }) => {
            "the test did not finish: the program ended".to_owned()
        }
        (Stop::TimedOut, Case::Unit { .. }) => format!("timed out after {timeout}"),
        (Stop::Exited | Stop::TimedOut, Case::Scenario) => {
            let cause = if has_finished {
                "the program never became idle after `finish()`"
            } else {
                "nothing called `finish()`"
            };
            format!("timed out after {timeout}: {cause}")
        }
    }
}
