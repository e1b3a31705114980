//! Which tests a command means.

use std::path::{Path, PathBuf};

use terminac_base::wording;
use terminac_mir::cases::Case;
use terminac_mir::lower::Roots;
use terminac_mir::{FunctionId, Linkage, Module};

use crate::cases;
use crate::cli::Test;
use crate::failure::{Failure, Result};
use crate::input::{self, Input, TestProgram};
use crate::report::Name;
use crate::suite;

/// The chosen tests of the application, of a lone file or of one test program.
pub struct Part<'p> {
    pub input: &'p Input,
    /// This exports the chosen `#[test]` functions.
    pub functions: Module,
    pub cases: Vec<Case>,
}

/// The root of the test program that a word on the command line names, if it names one.
pub fn program_called(word: &Path) -> Option<PathBuf> {
    let name = word.to_str().filter(|name| TestProgram::is_name(name))?;
    if word.join("termina.yaml").exists() {
        return None;
    }
    let folder = input::enclosing_project(Path::new(""))?.join(TestProgram::PARENT_FOLDER);
    let root = folder.join(name).join(TestProgram::ROOT_FILE);
    root.is_file().then_some(root)
}

/// Loads the test programs of a whole project. It fails once all have had their errors printed.
pub fn load_programs(project: &Input, options: &Test) -> Result<Vec<Input>> {
    if !project.is_whole_project() {
        return Ok(Vec::new());
    }
    let mut programs = Vec::new();
    let mut last_failure = None;
    for test in &project.test_programs {
        match project.load_test(test, &options.common) {
            Ok(program) => programs.push(program),
            Err(failure) => {
                if let Some(earlier) = last_failure.replace(failure) {
                    earlier.report();
                }
            }
        }
    }
    last_failure.map_or(Ok(programs), Err)
}

impl<'p> Part<'p> {
    /// Every test of an input.
    pub fn of(input: &'p Input, filter: &str) -> Self {
        let (Some(test), Some(program)) = (&input.test, input.program()) else {
            return Self { input, functions: input.lower(Roots::Tests(filter)), cases: Vec::new() };
        };
        let mut part =
            Self { input, functions: input.lower(Roots::Tests("")), cases: Case::all(program) };
        // The tests of the modules that it shares with the application are the application's.
        part.keep_functions(|module, function| {
            let file = module.locate(module.functions[function].position);
            file.is_some_and(|(at, _)| Path::new(&module.files[at].path).starts_with(test.folder()))
        });
        if !program.is_application() && part.has_functions() {
            part.cases.clear();
        }
        let is_chosen = |name: Name| name.to_string().contains(filter);
        part.keep_functions(|module, function| is_chosen(suite::name_of(input, module, function)));
        part.cases.retain(|&case| is_chosen(cases::name_of(input, case)));
        part
    }

    fn keep_functions(&mut self, is_kept: impl Fn(&Module, FunctionId) -> bool) {
        for function in self.functions.tests().collect::<Vec<_>>() {
            if !is_kept(&self.functions, function) {
                self.functions.functions[function].linkage = Linkage::Internal;
            }
        }
    }

    pub fn has_functions(&self) -> bool {
        self.functions.tests().next().is_some()
    }

    pub fn is_empty(&self) -> bool {
        !self.has_functions() && self.cases.is_empty()
    }

    pub fn names(&self) -> Vec<Name> {
        let Self { input, functions, cases } = self;
        let functions = functions.tests().map(|test| suite::name_of(input, functions, test));
        functions.chain(cases.iter().map(|&case| cases::name_of(input, case))).collect()
    }
}

/// Leaves only the cases called `wanted`, with or without the name of their program.
pub fn keep_case(parts: &mut [Part<'_>], wanted: &str) -> Result {
    let mut known = Vec::new();
    for part in parts.iter_mut() {
        part.keep_functions(|_, _| false);
        known.extend(part.names().into_iter().filter_map(|name| name.test));
        part.cases.retain(|&case| {
            let name = cases::name_of(part.input, case);
            name.test.as_deref() == Some(wanted) || name.to_string() == wanted
        });
    }
    if parts.iter().any(|part| !part.cases.is_empty()) {
        return Ok(());
    }
    let help = wording::did_you_mean(wanted, known.iter().map(String::as_str));
    let help = help.as_deref().unwrap_or("`--list` names the tests");
    Err(Failure::usage(format!("there is no case `{wanted}`; {help}")))
}
