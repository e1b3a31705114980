//! One module for each subcommand.

mod application;
mod build;
mod flash;
mod new;
mod run;
mod test;

use terminac_base::{Code, Device, wording};

use crate::cli::{Cli, Command};
use crate::failure::{Failure, Result};
use crate::input::{Input, Intent};
use crate::output;

pub fn dispatch(cli: Cli) -> Result {
    match cli.command.unwrap_or(Command::Build(cli.build)) {
        Command::Build(options) => build::build(&options),
        // The process is about to end, and freeing a large program takes a measurable time.
        Command::Check(options) => Input::load(&options, Intent::Compile).map(std::mem::forget),
        Command::Run(options) => run::run(&options),
        Command::Test(options) => test::test(&options),
        Command::Flash(options) => flash::flash(options),
        Command::New(options) => new::new(&options),
        Command::Explain { code } => explain(&code),
        Command::Devices => devices(),
    }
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
        let kernel = match (terminac_runtime::has_port(&device), terminac_runtime::has_console(&device)) {
            (true, true) => "yes",
            (true, false) => "yes, without a console",
            (false, _) => "no",
        };
        let [flash, ram, eeprom] =
            [device.flash_bytes, device.ram_bytes, device.eeprom_bytes].map(|bytes| bytes.to_string());
        row([device.name, device.architecture, &flash, &ram, &eeprom, kernel])
    };
    output::print(
        row(["device", "core", "flash", "RAM", "EEPROM", "kernel port"])
            + &Device::all().map(describe).collect::<String>(),
    )
}
