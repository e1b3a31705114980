//! One module for each subcommand.

mod application;
mod build;
mod checks;
mod diagram;
mod flash;
mod fmt;
mod ledger;
mod new;
mod run;
mod test;

use terminac_base::{Code, Device, wording};

use terminac_backends::OptLevel;
use terminac_mir::lower::Roots;

use crate::cli::{Cli, Command, Common, Report};
use crate::failure::{Failure, Result};
use crate::input::{Input, Intent};
use crate::output;

pub fn dispatch(cli: Cli) -> Result {
    match cli.command.unwrap_or(Command::Build(cli.build)) {
        Command::Build(options) => build::build(&options),
        // The process is about to end, and freeing a large program takes a measurable time.
        Command::Check(options) => load(&options, Intent::Compile, &[]).map(std::mem::forget),
        Command::Run(options) => run::run(&options),
        Command::Test(options) => test::test(&options),
        Command::Flash(options) => flash::flash(options),
        Command::New(options) => new::new(&options),
        Command::Explain { code } => explain(&code),
        Command::Devices => devices(),
        Command::Fmt(options) => fmt::fmt(&options),
        Command::Diagram(options) => diagram::diagram(&options),
        Command::Lsp { .. } => crate::lsp::serve(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut <Cli as clap::CommandFactory>::command(),
                "terminac",
                &mut script,
            );
            output::print(script)
        }
    }
}

/// Loads the program, and gives the report that the options ask for. `exports` limits what that covers.
fn load(options: &Common, intent: Intent, exports: &[String]) -> Result<Input> {
    let input = Input::load(options, intent)?;
    if let Some(Report::Checks) = options.report {
        let roots = if intent == Intent::Test {
            Roots::Tests("")
        } else {
            Roots::Program(Some(exports).filter(|names| !names.is_empty()))
        };
        output::note(&checks::report(input.lower(roots), options.level.unwrap_or(OptLevel::O2)));
    }
    Ok(input)
}

fn explain(code: &str) -> Result {
    let Some(code) = Code::parse(code) else {
        let help = wording::did_you_mean(code, Code::ALL.iter().map(|code| code.as_str()));
        return Err(Failure::usage(format!(
            "there is no code `{code}`; {}",
            help.as_deref().unwrap_or("codes look like E0301")
        )));
    };
    output::print(terminac_frontend::explain::explanation(code))
}

fn devices() -> Result {
    let row = |[name, core, flash, ram, eeprom, kernel]: [&str; 6]| {
        format!("{name:<18}{core:<8}{flash:>7}{ram:>7}{eeprom:>8}  {kernel}\n")
    };
    let describe = |device: Device| {
        let kernel =
            match (terminac_runtime::has_port(&device), terminac_runtime::has_console(&device)) {
                (true, true) => "yes",
                (true, false) => "yes, without a console",
                (false, _) => "no",
            };
        let [flash, ram, eeprom] = [device.flash_bytes, device.ram_bytes, device.eeprom_bytes]
            .map(|bytes| bytes.to_string());
        row([device.name, device.architecture, &flash, &ram, &eeprom, kernel])
    };
    output::print(
        row(["device", "core", "flash", "RAM", "EEPROM", "kernel port"])
            + &Device::all().map(describe).collect::<String>(),
    )
}
