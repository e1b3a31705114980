//! One module for each subcommand.

mod application;
mod build;
mod checks;
mod diagram;
mod flash;
mod fmt;
mod ledger;
mod lists;
mod new;
mod packages;
mod run;
mod test;

use terminac_backends::OptLevel;
use terminac_base::{Code, wording};
use terminac_mir::lower::Roots;

use crate::cli::{Cli, Command, Common, Report};
use crate::failure::{Failure, Result};
use crate::input::{Input, Intent};
use crate::output;

pub fn dispatch(cli: Cli) -> Result {
    match cli.command.unwrap_or(Command::Build(cli.build)) {
        Command::Build(options) => build::build(&options),
        Command::Check(options) => check(&options),
        Command::Run(options) => run::run(&options),
        Command::Test(options) => test::test(&options),
        Command::Flash(options) => flash::flash(options),
        Command::New(options) => new::new(&options),
        Command::Add(options) => packages::add(&options),
        Command::Update(options) => packages::update(&options),
        Command::Restore(choice) => packages::restore(&choice),
        Command::Verify(choice) => packages::verify(&choice),
        Command::Explain { code } => explain(&code),
        Command::Devices => lists::devices(),
        Command::Boards => lists::boards(),
        Command::Fmt(options) => fmt::fmt(&options),
        Command::Diagram(options) => diagram::diagram(&options),
        Command::Lsp { .. } => crate::lsp::serve(),
        Command::Completions { shell } => completions(shell),
    }
}

/// Checks a program. For a whole project, it then checks each test program.
fn check(options: &Common) -> Result {
    let input = load(options, Intent::Compile, &[])?;
    if input.is_whole_project() {
        for test in &input.test_programs {
            let is_meant = |chosen| test.platforms.is_empty() || test.platforms.contains(&chosen);
            if options.platform.is_none_or(is_meant) {
                input.load_test(test, options)?;
            }
        }
    }
    // The process is about to end, and freeing a large program takes a measurable time.
    std::mem::forget(input);
    Ok(())
}

fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    let mut command = <Cli as clap::CommandFactory>::command();
    clap_complete::generate(shell, &mut command, "terminac", &mut script);
    output::print(script)
}

/// Loads the program, and gives the report that the options ask for. Unless `exports` is empty,
/// the report covers only those functions.
fn load(options: &Common, intent: Intent, exports: &[String]) -> Result<Input> {
    let input = Input::load(options, intent)?;
    if let Some(Report::Checks) = options.report {
        let roots = if intent == Intent::Test {
            Roots::Tests("")
        } else if exports.is_empty() {
            Roots::Program(None)
        } else {
            Roots::Program(Some(exports))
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
