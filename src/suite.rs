//! A program's `#[test]` functions, and how each ended.

use std::time::Duration;

use terminac_mir::testing::{self, Outcome};
use terminac_mir::{FunctionId, Module, Purpose};

use crate::cli::Test;
use crate::externs;
use crate::failure::Result;
use crate::input::Input;
use crate::report::{Name, Report, Verdict};
use crate::toolchain::compiler::Compiler;
use crate::toolchain::objects::{Form, Generator};

pub struct Suite<'s> {
    pub options: &'s Test,
    pub input: &'s Input,
    pub module: &'s Module,
    pub generator: Generator,
    pub report: &'s mut Report,
}

pub fn name_of(input: &Input, module: &Module, test: FunctionId) -> Name {
    Name {
        program: input.test.as_ref().map(|program| program.name.clone()),
        test: Some(module.functions[test].name.to_string()),
    }
}

/// How long one test may take.
pub fn timeout_of(input: &Input) -> Duration {
    const USUAL: Duration = Duration::from_secs(10);
    input.test.as_ref().and_then(|test| test.timeout).unwrap_or(USUAL)
}

impl Suite<'_> {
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
        let c_object = externs::object(self.input, &module)?;
        let mut text = main.text.to_owned();
        // Every loop of Termina's has a bound, but C may wait for ever.
        if c_object.is_some() {
            let seconds = timeout_of(self.input).as_secs();
            text.insert_str(0, &format!("#define TERMINA_TEST_SECONDS {seconds}U\n"));
        }
        let harness = compiler.compile_part(main.name, &text)?;
        let mut objects =
            vec![self.generator.generate(module, Form::Object, &Vec::new())?, harness];
        objects.extend(c_object);
        Ok(objects)
    }

    pub fn record(&mut self, test: FunctionId, outcome: Outcome) -> Result {
        let name = name_of(self.input, self.module, test);
        let reasons = Vec::from_iter(self.reason_for_failing(test, outcome));
        self.report.record(Verdict { name, reasons, printed: String::new() })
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
            Outcome::Crashed(reason) if reason.contains("SIGALRM") => {
                at_test(&format!("timed out after {} s", timeout_of(self.input).as_secs()))
            }
            Outcome::Crashed(reason) => at_test(&format!("the test did not finish: {reason}")),
        }
    }
}
