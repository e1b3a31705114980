//! The results of `terminac test`, printed in the form of Rust's harness.

mod junit;

use std::fmt;
use std::path::Path;

use terminac_base::wording;

use crate::failure::{self, Failure, Result};
use crate::output;

#[derive(Clone)]
pub struct Name {
    /// The test program. A `#[test]` function of the application has none.
    pub program: Option<String>,
    /// The function, or the instance and its case. A concurrent test has none.
    pub test: Option<String>,
}

pub struct Verdict {
    pub name: Name,
    /// Why the test failed, a line for each reason. It is empty if the test passed.
    pub reasons: Vec<String>,
    /// What the code under test printed.
    pub printed: String,
}

pub struct Report {
    verdicts: Vec<Verdict>,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<&str> = self.program.iter().chain(&self.test).map(String::as_str).collect();
        f.write_str(&on_one_line(&parts.join("::")))
    }
}

/// Replaces each control character with its escape, so that the text cannot move the cursor.
fn on_one_line(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        if character.is_control() && character != '\t' {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

impl Verdict {
    fn has_failed(&self) -> bool {
        !self.reasons.is_empty()
    }

    /// Each printed line gets a margin, so that none can pass for a line of the report.
    fn explanation(&self) -> String {
        let mut text = format!("---- {} ----\n{}\n", self.name, self.reasons.join("\n"));
        if !self.printed.is_empty() {
            text += "it printed:\n";
        }
        for line in self.printed.lines() {
            text += &format!("  | {}\n", on_one_line(line));
        }
        text + "\n"
    }
}

impl Report {
    /// Prints the report's first line.
    pub fn begin(count: usize) -> Result<Self> {
        output::print(format!("running {}\n", wording::count(count, "test")))?;
        Ok(Self { verdicts: Vec::new() })
    }

    pub fn record(&mut self, verdict: Verdict) -> Result {
        let word = if verdict.has_failed() { "FAILED" } else { "ok" };
        output::print(format!("test {} ... {word}\n", verdict.name))?;
        self.verdicts.push(verdict);
        Ok(())
    }

    /// Prints the end of the report, writes any JUnit file, and fails if a test did.
    /// `project` names the suite of the tests that belong to no test program.
    pub fn conclude(self, project: &str, junit: Option<&Path>) -> Result {
        let failed: Vec<&Verdict> = self.verdicts.iter().filter(|it| it.has_failed()).collect();
        let counts =
            format!("{} passed; {} failed", self.verdicts.len() - failed.len(), failed.len());
        if failed.is_empty() {
            output::print(format!("\ntest result: ok. {counts}\n"))?;
        } else {
            let reasons: String = failed.iter().map(|verdict| verdict.explanation()).collect();
            output::print(format!("\nfailures:\n\n{reasons}test result: FAILED. {counts}\n"))?;
        }
        if let Some(path) = junit {
            output::write(path, junit::document(project, &self.verdicts).as_bytes(), false)?;
        }
        if failed.is_empty() { Ok(()) } else { Err(Failure::silent(failure::PROGRAM)) }
    }
}
