//! Runs one application in one configuration, and compares it with the model.

use crate::application::Application;
use crate::machines::Configuration;
use crate::support::tally::Verdict;
use crate::support::{Folder, Ran, SANITIZING_COMPILER, finish};
use crate::{model, source};

const FILE: &str = "app/app.fin";
/// This is far more simulated time than any application needs.
const UNTIL: &str = "30s";
/// This command ends a compiler or a host program that hangs.
const TIMEOUT: &str = "timeout 300";

pub struct Outcome {
    pub verdict: Verdict,
    /// How many interrupts found a task at work, in a run that agrees.
    pub interruptions: usize,
}

/// The arguments with which terminac runs a saved application.
pub fn arguments(file: &str, configuration: &Configuration) -> String {
    format!("run {file} --virtual-time --until {UNTIL} {}", configuration.flags)
}

fn run(application: &Application, configuration: &Configuration) -> Ran {
    let folder = Folder::with(FILE, source::text(application, configuration.timers));
    let mut input = FILE;
    if let Some(manifest) = source::manifest(application) {
        folder.write("termina.yaml", manifest);
        input = ".";
    }
    let mut command = folder.command(TIMEOUT);
    command.arg(folder.command("terminac").get_program());
    command.args(arguments(input, configuration).split_whitespace());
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

/// Reads the last line of the output.
fn interruption_count(line: &str) -> Option<usize> {
    line.strip_prefix(source::INTERRUPTIONS_LABEL)?.strip_suffix('\n')?.parse().ok()
}

/// Returns the count of interruptions, or else what is wrong with the run.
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
    let Some(interruptions) = ran.out.strip_prefix(&expected).and_then(interruption_count) else {
        return Err(format!("the output is wrong\nexpected {expected:?}\n     got {:?}", ran.out));
    };
    // Start-up and the reporter have a stack each, besides those of the tasks.
    let due = application.tasks().len() + 2;
    if configuration.is_firmware && stacks.iter().filter(|&&(used, _)| used > 0).count() != due {
        return Err(format!("{due} stacks should have been measured"));
    }
    Ok(interruptions)
}

pub fn check(application: &Application, configuration: &Configuration) -> Outcome {
    let ran = run(application, configuration);
    if configuration.is_firmware && ran.status == Some(1) && ran.err.contains("the program needs") {
        return Outcome { verdict: Verdict::TooLarge, interruptions: 0 };
    }
    match compare(application, configuration, &ran) {
        Ok(interruptions) => Outcome { verdict: Verdict::Agrees, interruptions },
        Err(how) => {
            let verdict = Verdict::Disagrees(format!("{how}\n{}", ran.err.trim_end()));
            Outcome { verdict, interruptions: 0 }
        }
    }
}
