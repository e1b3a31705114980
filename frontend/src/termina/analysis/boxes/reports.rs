//! The wording of what the trace finds.

use terminac_base::{Code, Diagnostic, Span};

use super::cells::Duty;
use super::summaries::{MAX_DEPTH, MAX_SUMMARIES};

#[derive(Clone)]
pub struct Fault {
    pub report: Diagnostic,
    /// The statement that does the harm. It is in another member if the report is about a call.
    harm: Span,
}

impl Fault {
    fn new(report: Diagnostic) -> Self {
        Self { harm: report.primary.span, report }
    }

    /// Two faults with the same key are one mistake.
    pub fn key(&self) -> (Code, Span) {
        (self.report.code, self.report.primary.span)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loss {
    Overwritten,
    OutOfScope,
}

/// The variable `name` has had a box from `since`, and loses it at `span`.
pub fn lost(name: &str, duty: Duty, since: Span, loss: Loss, span: Span) -> Fault {
    let leak = |code: Code, message: String| {
        Diagnostic::new(code, since, message).related(span, "it is lost here")
    };
    Fault::new(match (duty, loss) {
        (Duty::Filled, Loss::Overwritten) => {
            let message = format!("`{name}` may hold a box, which this would lose");
            let help = "overwrite an option only where it is empty, \
                        or where `is None` or a `match` has found it so";
            Diagnostic::new(Code::BoxLostThroughReference, span, message)
                .related(since, "it may get one here")
                .help(help)
        }
        (Duty::Filled, Loss::OutOfScope) => {
            let message = format!("this may put a box in `{name}` that is never moved");
            let help = format!("write `match {name}` after it, and move the box in `case Some`");
            leak(Code::BoxLostThroughReference, message).help(help)
        }
        (Duty::Tested, _) => {
            let message = format!("`is` uses `{name}` up, but does not free its box");
            let help = format!("write `match {name}`, and move the box in `case Some`");
            leak(Code::BoxDropped, message).help(help)
        }
        (Duty::Unmatched, _) => {
            let message = format!("the box in `{name}` is not moved if no case fits this");
            leak(Code::BoxDropped, message).help("add a `case _` that moves it")
        }
    })
}

pub fn used_after_end(name: &str, span: Span, ended: Span) -> Fault {
    let message = format!("`{name}` may point into a box that has been given away");
    let help = "an option keeps its `Some` when its box is taken: \
                use the box before it goes, or assign `None` first";
    let error = Diagnostic::new(Code::StaleBox, span, message).related(ended, "given away here");
    Fault::new(error.help(help))
}

/// The rule of moves lets this through where it takes an option to have been filled again, by a
/// procedure that was lent it or by a `match` that has left variants out.
pub fn moved_again(name: &str, span: Span, moved: Span) -> Fault {
    let message = format!("the box in `{name}` may have been moved already");
    let error = Diagnostic::new(Code::BoxMoved, span, message).related(moved, "moved here");
    Fault::new(error.help(
        "an option keeps its `Some` when its box is taken, and on some path nothing fills it \
         again: assign `None` to it first",
    ))
}

pub fn not_followed(too_deep: bool, call: Span) -> Fault {
    let message = if too_deep {
        format!("an optional box can be lent along a chain of at most {MAX_DEPTH} procedures")
    } else {
        format!(
            "one procedure can be lent optional boxes in at most {MAX_SUMMARIES} \
             combinations of states"
        )
    };
    let error = Diagnostic::new(Code::LimitExceeded, call, message);
    Fault::new(error.help("pass the box itself, or its contents"))
}

/// Blames a call for a fault that its procedure has only with these arguments.
pub fn at_call(fault: &Fault, procedure: &str, call: Span) -> Fault {
    let (message, label) = match fault.report.code {
        Code::BoxLostThroughReference => (
            format!("`{procedure}` may lose a box when it gets these arguments"),
            "the box is lost here",
        ),
        Code::StaleBox => (
            format!("`{procedure}` may use a box that has been given away"),
            "the box is used here",
        ),
        _ => return fault.clone(),
    };
    let report = Diagnostic::new(fault.report.code, call, message).related(fault.harm, label);
    Fault { report: report.maybe_help(fault.report.help.clone()), harm: fault.harm }
}
