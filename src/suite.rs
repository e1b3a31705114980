//! A program's unit tests: how each ended, and the report in the form of Rust's harness.

use terminac_base::wording;
use terminac_mir::testing::{self, Outcome};
use terminac_mir::{FunctionId, Module, Purpose};

use crate::cli::Test;
use crate::failure::{self, Failure, Result};
use crate::input::Input;
use crate::toolchain::compiler::Compiler;
use crate::toolchain::objects::{Form, Generator};
use crate::{externs, output};

pub struct Suite<'s> {
    pub options: &'s Test,
    pub input: &'s Input,
    pub module: &'s Module,
    pub generator: Generator,
    passed: usize,
    /// Each failed test's name, and why it failed.
    failures: Vec<(&'s str, String)>,
}

impl<'s> Suite<'s> {
    /// Prints the report's first line.
    pub fn begin(
        options: &'s Test,
        input: &'s Input,
        module: &'s Module,
        generator: Generator,
    ) -> Result<Self> {
        output::print(format!("running {}\n", wording::count(module.tests().count(), "test")))?;
        Ok(Self { options, input, module, generator, passed: 0, failures: Vec::new() })
    }

    pub fn tests(&self) -> Vec<FunctionId> {
        self.module.tests().collect()
    }

    /// A copy of the module with a function that runs any of `tests`, given its place among them.
    pub fn dispatching(&self, tests: &[FunctionId]) -> Module {
        let mut module = self.module.clone();
        testing::add_dispatcher(&mut module, tests);
        module
    }

    /// The object of a dispatching module, that of the `main` which calls it, and any of its C.
    pub fn objects(
        &self,
        module: Module,
        main: terminac_runtime::File,
        compiler: &Compiler,
    ) -> Result<Vec<Vec<u8>>> {
        let harness = compiler.compile_part(main.name, main.text)?;
        let c_object = externs::object(self.input, &module)?;
        let mut objects =
            vec![self.generator.generate(module, Form::Object, &Vec::new())?, harness];
        objects.extend(c_object);
        Ok(objects)
    }

    pub fn record(&mut self, test: FunctionId, outcome: Outcome) -> Result {
        let name = &*self.module.functions[test].name;
        let failure = self.reason_for_failing(test, outcome);
        let verdict = if failure.is_some() { "FAILED" } else { "ok" };
        match failure {
            Some(reason) => self.failures.push((name, reason)),
            None => self.passed += 1,
        }
        output::print(format!("test {name} ... {verdict}\n"))
    }

    fn reason_for_failing(&self, test: FunctionId, outcome: Outcome) -> Option<String> {
        let function = &self.module.functions[test];
        let should_trap = function.purpose == Purpose::TrapTest;
        let at = |position, reason: &str| format!("{}: {reason}", self.module.describe(position));
        let at_test = |reason: &str| Some(at(function.position, reason));
        match outcome {
            Outcome::Returned(_) if should_trap => {
                at_test("the test should have trapped, but it returned")
            }
            Outcome::Returned(true) => None,
            Outcome::Returned(false) => at_test("the test returned false"),
            Outcome::Trapped { fault, .. } if should_trap && !fault.is_assertion() => None,
            Outcome::Trapped { fault, position, values } => {
                Some(at(position, &fault.describe(values)))
            }
            Outcome::Crashed(reason) => at_test(&format!("the test did not finish: {reason}")),
        }
    }

    /// Prints the end of the report, and fails if any test did.
    pub fn conclude(self) -> Result {
        let counts = format!("{} passed; {} failed", self.passed, self.failures.len());
        if self.failures.is_empty() {
            return output::print(format!("\ntest result: ok. {counts}\n"));
        }
        let mut text = "\nfailures:\n\n".to_owned();
        for (name, reason) in &self.failures {
            text += &format!("---- {name} ----\n{reason}\n\n");
        }
        output::print(format!("{text}test result: FAILED. {counts}\n"))?;
        Err(Failure::silent(failure::PROGRAM))
    }
}
