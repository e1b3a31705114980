//! Runs one application in one configuration, and compares it with the model.

use crate::application::Application;
use crate::machines::Configuration;
use crate::support::{Folder, Ran, finish};
use crate::{model, source};

/// Far more simulated time than any application needs. The time-out is for a compiler or a host program
/// that hangs.
const UNTIL: &str = "30s";
const TIMEOUT: &str = "timeout 300";
const SANITIZING_COMPILER: &str = "gcc -fsanitize=undefined -fno-sanitize-recover=all";

pub enum Verdict {
    /// With the number of interrupts that found a task at work.
    Agrees(usize),
    TooLarge,
    Fails(String),
}

/// The arguments with which terminac runs a saved application.
pub fn arguments(file: &str, configuration: &Configuration) -> String {
    format!("run {file} --virtual-time --until {UNTIL} {}", configuration.flags)
}

fn run(application: &Application, configuration: &Configuration) -> Ran {
    let folder = Folder::with("main.fin", source::text(application, configuration.timers));
    let mut command = folder.command(TIMEOUT);
    command.arg(folder.command("terminac").get_program());
    command.args(arguments("main.fin", configuration).split_whitespace());
    if configuration.name == "host-c-O0" {
        command.env("CC", SANITIZING_COMPILER);
    }
    finish(&mut command, b"")
}

/// The bytes used and the bound, in a line like `stack main: used 40 of 52 bytes`.
fn stack_use(line: &str) -> Option<(u32, u32)> {
    let (used, bound) = line.split_once(": used ")?.1.strip_suffix(" bytes")?.split_once(" of ")?;
    Some((used.parse().ok()?, bound.parse().ok()?))
}

/// Returns the count of interruptions.
fn compare(
    application: &Application,
    configuration: &Configuration,
    ran: &Ran,
) -> Result<usize, String> {
    let stacks: Vec<(u32, u32)> = ran.err.lines().filter_map(stack_use).collect();
    if let Some((used, bound)) = stacks.iter().find(|(used, bound)| used > bound) {
        return Err(format!("a stack outgrew its bound: {used} of {bound} bytes"));
    }
    if ran.status != Some(0) {
        return Err(format!("the exit status is {:?}", ran.status));
    }
    let expected = model::output(application);
    let count = |rest: &str| {
        rest.strip_prefix(source::INTERRUPTIONS_LABEL)?.strip_suffix('\n')?.parse().ok()
    };
    let Some(interruptions) = ran.out.strip_prefix(&expected).and_then(count) else {
        return Err(format!("the output is wrong\nexpected {expected:?}\n     got {:?}", ran.out));
    };
    // Start-up and the reporter have a stack each, besides those of the tasks.
    let due = application.tasks().len() + 2;
    if configuration.is_firmware && stacks.iter().filter(|&&(used, _)| used > 0).count() != due {
        return Err(format!("{due} stacks should have been measured"));
    }
    Ok(interruptions)
}

pub fn check(application: &Application, configuration: &Configuration) -> Verdict {
    let ran = run(application, configuration);
    if configuration.is_firmware && ran.status == Some(1) && ran.err.contains("the program needs") {
        return Verdict::TooLarge;
    }
    match compare(application, configuration, &ran) {
        Ok(interruptions) => Verdict::Agrees(interruptions),
        Err(how) => Verdict::Fails(format!("{how}\n{}", ran.err.trim_end())),
    }
}
