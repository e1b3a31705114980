//! Random programs and their mutants. One that is accepted must have no fault in the model, and
//! must pass the audit when it runs. `BOX_PROGRAMS` sets how many there are.

use std::collections::BTreeMap;

use crate::audit::Application;
use crate::model::{self, Fault};
use crate::support::Random;
use crate::{generate, mutate};

const MODEL_RUNS: usize = 400;
/// The errors that depend on which paths can run.
const PATH_ERRORS: [&str; 4] = ["E0605", "E0606", "E0607", "E0608"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Whole,
    /// It draws the warning for `is`, and has no other fault.
    Warned,
    /// It breaks a rule of types, names or moves.
    Malformed,
    Faulty,
    /// It is refused, though the model finds no fault. The checker is allowed to be careful.
    Doubted,
    Wrong(String),
}

fn judge(seed: u64) -> (Verdict, Application) {
    let mut random = Random(seed);
    let mut program = generate::program(&mut random);
    for _ in 0..random.below(3) {
        mutate::mutate(&mut program, &mut random);
    }
    let application = Application::new(&program.text(), program.pool_sizes);
    let codes = application.check();
    let errors: Vec<&str> =
        codes.iter().map(String::as_str).filter(|code| code.starts_with('E')).collect();
    if errors.iter().any(|code| !PATH_ERRORS.contains(code)) {
        return (Verdict::Malformed, application);
    }
    let mut faults = model::faults(&program, MODEL_RUNS);
    if !errors.is_empty() {
        let is_sound = faults.is_empty() && model::faults(&program, 20 * MODEL_RUNS).is_empty();
        return (if is_sound { Verdict::Doubted } else { Verdict::Faulty }, application);
    }
    let is_warned = codes.iter().any(|code| code == "W0011") && faults.remove(&Fault::LostAfterIs);
    let verdict = match (faults.first(), application.audit()) {
        (None, Ok(()) | Err("a lost block")) if is_warned => Verdict::Warned,
        (None, Ok(())) => Verdict::Whole,
        (fault, audit) => {
            Verdict::Wrong(format!("the model finds {fault:?}, and the audit {:?}", audit.err()))
        }
    };
    (verdict, application)
}

#[test]
fn accepted_mutants_keep_every_pool_whole() {
    let count: u64 = std::env::var("BOX_PROGRAMS").map_or(60, |count| count.parse().unwrap());
    let mut seeds: BTreeMap<Verdict, Vec<u64>> = BTreeMap::new();
    for seed in 1..=count {
        let (verdict, application) = judge(seed);
        if matches!(verdict, Verdict::Doubted | Verdict::Wrong(_)) {
            let path = format!("{}/boxes_{seed}.fin", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(path, application.text()).unwrap();
        }
        seeds.entry(verdict).or_default().push(seed);
    }
    for (verdict, seeds) in &seeds {
        let description = match verdict {
            Verdict::Whole => "accepted, and whole",
            Verdict::Warned => "accepted with a warning for the box that they lose",
            Verdict::Malformed => "refused for their types, names or moves",
            Verdict::Faulty => "refused for a fault that the model finds too",
            Verdict::Doubted => "refused for a fault that the model does not find",
            Verdict::Wrong(how) => &format!("WRONGLY ACCEPTED: {how}"),
        };
        let first = &seeds[..seeds.len().min(5)];
        println!("{:5} {description}; the first are {first:?}", seeds.len());
    }
    let has_wrong = seeds.keys().any(|verdict| matches!(verdict, Verdict::Wrong(_)));
    assert!(!has_wrong, "see boxes_SEED.fin in {}", env!("CARGO_TARGET_TMPDIR"));
    let share = |verdict: Verdict| seeds.get(&verdict).map_or(0, Vec::len) as f64 / count as f64;
    assert!(
        share(Verdict::Whole) > 0.25 && share(Verdict::Faulty) > 0.05,
        "too few programs test the checker"
    );
    assert!(share(Verdict::Doubted) < 0.05, "too many sound programs are refused");
}
