//! Adding to a project's tests those of the modules that its application does not import.
//!
//! Each such module is checked as if the root module imported it last. One that has errors there
//! is left out with a warning, so that a draft or an old copy cannot stop the other tests.

use std::path::{Component, Path, PathBuf};

use terminac_base::Diagnostics;

use super::files::{Edits, read_text};
use super::listing::Listing;
use super::{Input, Intent, Location, first_error};
use crate::cli::Common;
use crate::failure::Result;
use crate::output;

type Checked = (Input, Diagnostics);

/// Adds every module with tests that can be added to `application`, which has no errors.
pub fn include(application: Checked, options: &Common) -> Result<Checked> {
    let project = application.0.base.clone();
    let strays = find(&application.0);
    if strays.is_empty() {
        return Ok(application);
    }
    let check_with = |unimported: Vec<PathBuf>| {
        let location = Location { project: Some(project.clone()), file: None, unimported };
        Input::read(&location, options, Intent::Test, &Edits::default())
    };
    let together = check_with(strays.clone())?;
    if together.1.errors() == 0 {
        return Ok(together);
    }

    let mut best = application;
    let mut accepted = Vec::new();
    let mut refused = Vec::new();
    for stray in strays {
        let attempt = check_with([&accepted[..], std::slice::from_ref(&stray)].concat())?;
        if let Some(error) = first_error(&attempt.1, &attempt.0.reporter.sources) {
            refused.push((stray, error));
        } else {
            accepted.push(stray);
            best = attempt;
        }
    }
    for (stray, error) in refused {
        // A module that was accepted later may import this one.
        if !best.0.is_source(&project.join(&stray)) {
            output::note(&format!(
                "warning: the tests in `{}` are skipped: nothing imports it, and importing it \
                 would be an error: {error}",
                stray.display()
            ));
        }
    }
    Ok(best)
}

/// The files that seem to have tests and are no part of the application, relative to the project.
fn find(application: &Input) -> Vec<PathBuf> {
    let project = Path::new(".").join(&application.base);
    let listing = Listing::of(&project, &Edits::default()).unwrap_or_else(|reason| {
        output::note(&format!("warning: the tests that nothing imports are skipped: {reason}"));
        Listing::default()
    });
    let mut strays = Vec::new();
    for path in listing.files.iter().filter(|path| !application.is_source(path)) {
        let relative = path.strip_prefix(&project).unwrap_or(path);
        let relative: PathBuf =
            relative.components().filter(|&it| it != Component::CurDir).collect();
        if application.test_programs.iter().any(|test| relative.starts_with(test.folder())) {
            continue;
        }
        match read_text(path) {
            Ok(text) if seems_to_have_tests(&text) => strays.push(relative),
            Ok(_) => {}
            Err(error) => output::note(&format!(
                "warning: any tests in `{}` are skipped: cannot read it: {error}",
                relative.display()
            )),
        }
    }
    strays
}

/// This searches the text, since the tests of a file that cannot be parsed deserve a warning too.
pub fn seems_to_have_tests(text: &str) -> bool {
    text.split_whitespace().collect::<String>().contains("#[test")
}
