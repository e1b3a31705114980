//! Lowering a test program, and finding its cases in the source.

use terminac_mir::Module;
use terminac_mir::cases::Case;
use terminac_mir::lower::lower_cases;

use super::Input;
use crate::timings;

impl Input {
    /// An application that runs any one of `cases`, given its place among them.
    pub fn lower_cases(&self, cases: &[Case]) -> Module {
        let _timing = timings::stage("lower to MIR");
        let program = self.program().expect("a test program is Termina");
        lower_cases(program, &self.reporter.sources, &self.target, cases)
    }

    /// The file and line of a case. A concurrent test has only its root file.
    pub fn place_of(&self, case: Case) -> String {
        let (Case::Unit { function, .. }, Some(program)) = (case, self.program()) else {
            return self.test.as_ref().map_or(String::new(), |it| it.root().display().to_string());
        };
        let start = program.functions[function].origin.span.start;
        let file = self.reporter.sources.file_of(program.functions[function].origin.span);
        format!("{}:{}", file.path, file.line(start))
    }
}
