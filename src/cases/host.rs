//! Running cases on this machine, each in a process of its own and in virtual time.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};

use terminac_backends::cranelift::Repeatable;
use terminac_mir::{Module, testing};

use super::{Batch, Stop, Transcript, sources_of};
use crate::failure::{Failure, Result};
use crate::toolchain::{Linked, Scratch, Toolchain, process};
use crate::{output, pipeline};

/// The environment variables that a case is started with.
type Environment = [(&'static str, OsString)];

pub fn run_in_jit(batch: &mut Batch<'_>, mut module: Module) -> Result {
    let stack_bytes = testing::host_stack_bytes(&module);
    pipeline::prepare_native(&mut module, batch.generator.level)?;
    let program = Repeatable::new(&module, batch.generator.level, stack_bytes)?;
    let timeout = batch.timeout;
    run_each(batch, &module, |environment, log| {
        let started = program.run(environment, &log, timeout);
        started.map_err(|error| Failure::environment(format!("cannot start a test: {error}")))
    })
}

/// Links the test program with `toolchain`, and starts the executable for each case.
pub fn run_linked(batch: &mut Batch<'_>, toolchain: &dyn Toolchain) -> Result {
    let module = batch.input.lower_cases(batch.cases);
    let sources = sources_of(&module);
    let Linked::Executable(bytes) = toolchain.link(batch.input, module, batch.generator)? else {
        return Err(Failure::internal("this machine cannot start firmware"));
    };
    let scratch = Scratch::new()?;
    let program = scratch.path("test");
    output::write(&program, &bytes, true)?;
    let timeout = batch.timeout;
    run_each(batch, &sources, |environment, log| {
        let mut command = Command::new(&program);
        command.args(["--virtual-time", "--until", &timeout.as_millis().to_string()]);
        command.envs(environment.iter().cloned()).stdin(Stdio::null());
        command.stdout(second_handle(&log)?).stderr(log);
        process::wait(process::spawn(&mut command, "libc6")?, Some(timeout))
    })
}

fn second_handle(log: &File) -> Result<File> {
    log.try_clone().map_err(|error| Failure::environment(format!("cannot keep output: {error}")))
}

/// `start` runs the program with its output going to a file. It returns no status after a timeout.
fn run_each(
    batch: &mut Batch<'_>,
    sources: &Module,
    start: impl Fn(&Environment, File) -> Result<Option<ExitStatus>>,
) -> Result {
    for (number, &case) in batch.cases.iter().enumerate() {
        let scratch = Scratch::new()?;
        scratch.write("report", [])?;
        let log = scratch.path("output");
        let log = File::create(&log).map_err(|error| Failure::file("write", &log, &error))?;
        let seconds = batch.timeout.as_secs().min(i32::MAX as u64) + 1;
        let environment = [
            ("TERMINA_TEST_CASE", number.to_string().into()),
            ("TERMINA_TEST_SECONDS", seconds.to_string().into()),
            ("TERMINA_TEST_REPORT", scratch.path("report").into()),
            ("TERMINA_EEPROM", scratch.path("eeprom").into()),
        ];
        let stop = stop_of(start(&environment, log)?);
        let report = scratch.read("report")?;
        let words = report.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect();
        batch.record(
            case,
            sources,
            Transcript { words, printed: scratch.read("output")?, stop },
        )?;
    }
    Ok(())
}

fn stop_of(status: Option<ExitStatus>) -> Stop {
    let Some(status) = status else { return Stop::TimedOut };
    match status.signal() {
        Some(libc::SIGALRM) => Stop::TimedOut,
        Some(libc::SIGXFSZ) => {
            Stop::Crashed("its output or its failures passed the limit of 64 MiB".to_owned())
        }
        None if status.success() => Stop::Exited,
        _ => Stop::Crashed(status.to_string()),
    }
}
