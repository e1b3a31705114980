//! Printing a program's diagnostics.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashSet;
use terminac_base::diagnostic::MAX_REPORTS;
use terminac_base::{Diagnostics, Severity, SourceMap, render, wording};

use crate::cli::MessageFormat;
use crate::failure::{self, Failure, Result};
use crate::output;

pub struct Reporter {
    pub sources: SourceMap,
    pub format: MessageFormat,
    /// The place and the message of each warning that has been printed.
    warned: Mutex<FxHashSet<(String, usize, String)>>,
}

impl Reporter {
    pub fn new(sources: SourceMap, format: MessageFormat) -> Self {
        Self { sources, format, warned: Mutex::default() }
    }

    /// Leaves out the warnings that have been seen here, since the programs of a project share
    /// its manifest and its modules.
    pub fn unreported(&self, diagnostics: &Diagnostics, sources: &SourceMap) -> Diagnostics {
        let mut warned = self.warned.lock().unwrap_or_else(PoisonError::into_inner);
        let mut rest = Diagnostics::default();
        for found in diagnostics.sorted() {
            let file = sources.file_of(found.primary.span);
            let offset = file.local(found.primary.span.start);
            if found.severity() == Severity::Error
                || warned.insert((file.path.to_string(), offset, found.message.clone()))
            {
                rest.push(found.clone());
            }
        }
        rest
    }

    /// Prints the diagnostics, and fails if any is an error.
    pub fn finish(&self, diagnostics: &Diagnostics) -> Result {
        let colour = output::wants_colour(&std::io::stderr());
        let sorted = diagnostics.sorted();
        for diagnostic in &sorted {
            match self.format {
                MessageFormat::Human => {
                    output::note(&(render::human(diagnostic, &self.sources, colour) + "\n"))
                }
                MessageFormat::Json => {
                    output::print(render::json(diagnostic, &self.sources) + "\n")?
                }
            }
        }
        if diagnostics.errors() == 0 {
            return Ok(());
        }
        let first = sorted.iter().find(|found| found.severity() == Severity::Error);
        let (Some(first), MessageFormat::Human) = (first, self.format) else {
            return Err(Failure::silent(failure::PROGRAM));
        };
        let mut found = wording::count(diagnostics.errors(), "error");
        if diagnostics.is_full() {
            found += &format!(", of which {MAX_REPORTS} are shown");
        }
        let code = first.code.as_str();
        Err(Failure::program(format!("found {found}; `terminac explain {code}` says more")))
    }
}

/// The first error in one line, with its file and line number.
pub fn first_error(diagnostics: &Diagnostics, sources: &SourceMap) -> Option<String> {
    let sorted = diagnostics.sorted();
    let error = sorted.iter().find(|found| found.severity() == Severity::Error)?;
    let file = sources.file_of(error.primary.span);
    Some(format!("{}:{}: {}", file.path, file.line(error.primary.span.start), error.message))
}
