//! The toolchain of this machine. For any other target that has none of its own, it refuses.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use terminac_base::Target;
use terminac_mir::Module;
use terminac_mir::testing::{self, Outcome};
use terminac_runtime as runtime;

use crate::cases::Batch;
use crate::cli::Run;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::suite::Suite;
use crate::toolchain::compiler::Compiler;
use crate::toolchain::kernel::{Kernel, Recipe};
use crate::toolchain::objects::Generator;
use crate::toolchain::{CFolder, Files, Linked, Scratch, Toolchain, process};
use crate::{externs, output};

/// Hand-written C may use the mathematical library.
const WITH_C: &[&str] = &["-pthread", "-lm"];
/// A static library may have been compiled to run only at a fixed address.
const WITH_LIBRARIES: &[&str] = &["-pthread", "-lm", "-no-pie"];

pub struct Native<'n> {
    pub target: &'n Target,
}

impl Toolchain for Native<'_> {
    /// The user chooses the compiler with `$CC`, and adds to its flags with `$CFLAGS`.
    fn compiler(&self) -> Result<Compiler> {
        if !self.target.is_host() {
            return Err(Failure::usage(format!(
                "terminac has no C compiler or linker for `{}`: use `--emit obj` with LLVM, or \
                 `--emit c`",
                self.target
            )));
        }
        let mut words = words_of_variable("CC");
        match words.first_mut() {
            None => words.push("cc".to_owned()),
            Some(program) => make_absolute(program),
        }
        words.extend(words_of_variable("CFLAGS"));
        Ok(Compiler { words, link_flags: &["-pthread"], ..Compiler::plain() })
    }

    fn port(&self) -> Option<runtime::File> {
        self.target.is_host().then_some(runtime::HOST_PORT)
    }

    fn simulates(&self) -> bool {
        false
    }

    fn link(&self, input: &Input, module: Module, generator: Generator) -> Result<Linked> {
        self.executable(input, module, generator).map(Linked::Executable)
    }

    fn complete(&self, folder: CFolder<'_>, files: &mut Files) -> Result<Option<Linked>> {
        let name = &folder.input.name;
        let compiler = self.compiler()?;
        let is_taken = name == "clean" || name == "Makefile";
        let recipe = Recipe {
            settings: format!("CFLAGS = {}", compiler.flags(folder.level).join(" ")),
            goal: if is_taken { format!("{name}.out") } else { name.clone() },
            rules: String::new(),
            link_flags: link_flags(folder.input, &compiler),
        };
        folder.add_makefile(recipe, files);
        Ok(None)
    }

    fn run(&self, options: &Run, input: &Input, module: Module, generator: Generator) -> Result {
        let scratch = Scratch::new()?;
        let program = scratch.path(&input.name);
        output::write(&program, &self.executable(input, module, generator)?, true)?;
        let mut command = Command::new(program);
        if options.virtual_time {
            command.arg("--virtual-time");
        }
        if let Some(time) = options.until {
            let milliseconds = format!("{}.{:03}", time.as_millis(), time.as_micros() % 1000);
            command.args(["--until", &milliseconds]);
        }
        let child = process::spawn(&mut command, "libc6")?;
        // The program no longer needs its file, and an interrupt would leave the folder behind.
        drop(scratch);
        let status = process::wait(child, None)?;
        match status.and_then(|status| status.code()) {
            Some(0) => Ok(()),
            Some(code) => Err(Failure::silent(code as u8)),
            None => {
                let cause = status.map_or(String::new(), |status| status.to_string());
                Err(Failure::program(format!("the program was stopped ({cause})")))
            }
        }
    }

    fn test_cases(&self, batch: &mut Batch<'_>) -> Result {
        crate::cases::host::run_linked(batch, self)
    }

    /// Each test gets a process, so that not even a crash affects the others.
    fn test(&self, suite: &mut Suite<'_>) -> Result {
        let tests = suite.tests();
        let module = suite.dispatching(&tests);
        let stack_bytes = testing::host_stack_bytes(&module) + externs::host_stack_bytes(&module);
        let objects = suite.objects(module, runtime::HOST_TEST_MAIN, &self.compiler()?)?;
        let scratch = Scratch::new()?;
        let program = scratch.path("tests");
        output::write(&program, &self.link_objects(suite.input, &objects)?, true)?;
        for (number, test) in tests.into_iter().enumerate() {
            suite.record(test, run_test(&program, number, stack_bytes)?)?;
        }
        Ok(())
    }
}

impl Native<'_> {
    fn executable(&self, input: &Input, module: Module, generator: Generator) -> Result<Vec<u8>> {
        let mut kernel = Kernel::for_module(&module, input);
        kernel.settings.stack_bytes += externs::host_stack_bytes(&module);
        let c_object = externs::object(input, &module)?;
        let mut objects = generator.with_kernel(module, &kernel)?;
        objects.extend(c_object);
        self.link_objects(input, &objects)
    }

    fn link_objects(&self, input: &Input, objects: &[Vec<u8>]) -> Result<Vec<u8>> {
        let compiler = self.compiler()?;
        compiler.link(objects, link_flags(input, &compiler))?.map_err(Failure::environment)
    }
}

fn link_flags(input: &Input, compiler: &Compiler) -> &'static [&'static str] {
    let has_externs = input.program().is_some_and(|it| externs::declarations(it).next().is_some());
    if !input.c_files.libraries.is_empty() {
        WITH_LIBRARIES
    } else if has_externs || !input.c_files.sources.is_empty() {
        WITH_C
    } else {
        compiler.link_flags
    }
}

fn words_of_variable(name: &str) -> Vec<String> {
    std::env::var(name).unwrap_or_default().split_whitespace().map(String::from).collect()
}

/// Tools run in another folder, where a relative path would mean something else.
fn make_absolute(program: &mut String) {
    if program.contains('/')
        && let Ok(absolute) = std::path::absolute(&*program)
    {
        *program = absolute.to_string_lossy().into_owned();
    }
}

/// The harness prints one number if the test returned, and five if it trapped.
fn run_test(program: &Path, number: usize, stack_bytes: u64) -> Result<Outcome> {
    let mut command = Command::new(program);
    command.args([number.to_string(), stack_bytes.to_string()]);
    let mut child = process::spawn(command.stdin(Stdio::null()).stdout(Stdio::piped()), "libc6")?;
    let mut printed = Vec::new();
    if let Some(mut out) = child.stdout.take() {
        // What cannot be read is reported below, as a crash.
        let _ = out.read_to_end(&mut printed);
    }
    let status = process::wait(child, None)?;
    let printed = String::from_utf8_lossy(&printed);
    let (from_c, numbers) = split_report(&printed);
    // Standard output holds the report alone.
    if !from_c.is_empty() {
        output::note(from_c.trim_end_matches('\n'));
    }
    Ok(match numbers[..] {
        [passed] => Outcome::Returned(passed != 0),
        [fault, position, a, b, c] => Outcome::from_trap(fault as u8, position, [a, b, c]),
        _ => Outcome::Crashed(status.map_or(String::new(), |status| status.to_string())),
    })
}

/// Parts what a test's C has printed from the numbers of the harness's report, which comes last.
fn split_report(printed: &str) -> (&str, Vec<u64>) {
    let start = printed.rfind("returned ").max(printed.rfind("trapped ")).unwrap_or(printed.len());
    let (from_c, report) = printed.split_at(start);
    match report.split_whitespace().skip(1).map(str::parse).collect() {
        Ok(numbers) => (from_c, numbers),
        Err(_) => (printed, Vec::new()),
    }
}
