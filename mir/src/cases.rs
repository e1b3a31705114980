//! The cases of a test program, and the records in which a running case reports.
//!
//! A test program is an application with one more task, the runner. One start of the program runs
//! one case. It reports 64-bit words to `termina_test_report`, and never uses the console.

use terminac_base::{Fault, Number, Position, Scalar};
use terminac_hir::{self as hir, ClassKind, Program, Role};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    /// A `case` of a test instance.
    Unit { instance: hir::InstanceId, function: hir::FunctionId },
    /// The whole of a concurrent test.
    Scenario,
}

impl Case {
    /// A program's cases, in the order of their declaration.
    pub fn all(program: &Program) -> Vec<Self> {
        if !is_unit_test(program) {
            return vec![Self::Scenario];
        }
        let mut cases = Vec::new();
        for (instance, _) in program.instances.iter() {
            let Some(object) = program.object(instance) else { continue };
            for &function in &program.classes[object.class].members {
                if program.functions[function].role() == Some(Role::Case) {
                    cases.push(Self::Unit { instance, function });
                }
            }
        }
        cases
    }

    /// The name of a unit test's case, as `INSTANCE.CASE`.
    pub fn name(self, program: &Program) -> Option<String> {
        let Self::Unit { instance, function } = self else { return None };
        let instance = program.name(program.instances[instance].origin.name);
        Some(format!("{instance}.{}", program.name(program.functions[function].origin.name)))
    }
}

/// A test program with no test instance is a concurrent test.
pub fn is_unit_test(program: &Program) -> bool {
    program.instances.iter().any(|(id, _)| program.class_kind(id) == Some(ClassKind::Test))
}

/// The first word of a record. The position and the step follow, and then the values listed here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    Ended,
    Finished,
    CheckFailed,
    Failed,
    /// Has the discriminant of a [`Scalar`], the value that was got, and the one that was due.
    NotEqual,
    /// Has the time that passed and the most that was allowed.
    TooSlow,
    /// Has the fault's code and its three values.
    Trapped,
    Rebooted,
    Diverged,
}

impl Tag {
    const ALL: [Self; 9] = [
        Self::Ended,
        Self::Finished,
        Self::CheckFailed,
        Self::Failed,
        Self::NotEqual,
        Self::TooSlow,
        Self::Trapped,
        Self::Rebooted,
        Self::Diverged,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// The case returned, or a concurrent test became idle after `finish()`.
    Ended,
    /// A concurrent test called `finish()` for the first time.
    Finished,
    /// The argument of `check` was false.
    CheckFailed,
    /// The test called `fail()`.
    Failed,
    NotEqual {
        got: Number,
        due: Number,
    },
    /// Both times are in microseconds.
    TooSlow {
        elapsed: u64,
        allowed: u64,
    },
    Trapped {
        fault: Fault,
        values: [u64; 3],
    },
    Rebooted,
    /// The program reached a call of a `noreturn` function.
    Diverged,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub event: Event,
    pub position: Position,
    /// The argument of the last call of `step`.
    pub step: Option<u64>,
}

impl Record {
    /// Reads the next record. One that is cut short or damaged counts as the end of the report.
    pub fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        let tag = *Tag::ALL.get(usize::try_from(words.next()?).ok()?)?;
        let position = Position(words.next()? as u32);
        // The program keeps the step plus one, so that zero can mean that there was none.
        let step = words.next()?.checked_sub(1);
        let event = match tag {
            Tag::Ended => Event::Ended,
            Tag::Finished => Event::Finished,
            Tag::CheckFailed => Event::CheckFailed,
            Tag::Failed => Event::Failed,
            Tag::NotEqual => {
                let ty = *Scalar::ALL.get(words.next()? as usize)?;
                let got = Number { ty, bits: words.next()? };
                Event::NotEqual { got, due: Number { ty, bits: words.next()? } }
            }
            Tag::TooSlow => Event::TooSlow { elapsed: words.next()?, allowed: words.next()? },
            Tag::Trapped => {
                let fault = Fault::from_code(words.next()? as u8)?;
                Event::Trapped { fault, values: [words.next()?, words.next()?, words.next()?] }
            }
            Tag::Rebooted => Event::Rebooted,
            Tag::Diverged => Event::Diverged,
        };
        Some(Self { event, position, step })
    }
}
