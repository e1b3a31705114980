//! The command line.

mod packages;
mod test;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use terminac_backends::OptLevel;
use terminac_base::Device;

use crate::input::platform::Platform;
pub use packages::{Add, ProjectChoice, Update};
pub use test::Test;

const EXAMPLES: &str = "Examples:
  terminac new blink --platform arduino-uno      start a project
  terminac --backend llvm --target avr           build its firmware
  terminac run --until 2s                        run it, in the simulator if it is for AVR
  terminac test maths.fin                        run a file's unit tests
  terminac maths.fin --emit c -o -               read its C";

/// A compiler for safe real-time firmware. With no command, it builds.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub build: Build,
}

impl Cli {
    /// A project whose folder is named like one of the later commands is still built by that name.
    pub fn from_command_line() -> Self {
        const LATER_COMMANDS: [&str; 4] = ["add", "update", "restore", "verify"];
        let mut words: Vec<OsString> = std::env::args_os().collect();
        if let Some(first) = words.get(1)
            && LATER_COMMANDS.iter().any(|command| first == command)
            && Path::new(first).join(crate::input::manifest::FILE_NAME).is_file()
        {
            words.insert(1, "build".into());
            if let Ok(cli) = Self::try_parse_from(words) {
                return cli;
            }
        }
        Self::parse()
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program
    Build(Build),
    /// Report errors and warnings, and write nothing
    Check(Common),
    /// Compile an application and run it
    Run(Run),
    /// Run the #[test] functions and the test programs
    Test(Test),
    /// Build firmware and write it to a device with avrdude
    Flash(Flash),
    /// Make a project, a library or a test program
    New(New),
    /// Add a package to the project's dependencies
    Add(Add),
    /// Fetch the packages that termina.yaml asks for, and write termina.lock and vendor/
    Update(Update),
    /// Fetch again what is missing or changed in vendor/, exactly as termina.lock has it
    Restore(ProjectChoice),
    /// Check that termina.yaml, termina.lock and vendor/ agree, with no network
    Verify(ProjectChoice),
    /// Explain an error or warning code, with examples
    Explain { code: String },
    /// List the AVR devices
    Devices,
    /// List the boards, each of which is a platform
    Boards,
    /// Set the indentation and spacing of .fin files
    Fmt(Fmt),
    /// Draw the tasks, channels, resources and locks
    Diagram(Diagram),
    /// Serve an editor on standard input and output
    Lsp {
        /// Accepted, since some editors always pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a script that completes terminac's commands in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Fmt {
    /// Files or folders [default: the project]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and fail if anything would change
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Diagram {
    #[command(flatten)]
    pub common: Common,
    #[arg(long, default_value = "mermaid")]
    pub format: DiagramFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum DiagramFormat {
    Mermaid,
    /// For Graphviz
    #[value(alias = "graphviz")]
    Dot,
}

#[derive(Args, Clone, Default)]
pub struct Common {
    /// A .fin, .ik or .mir file, or a project folder [default: the nearest termina.yaml upwards]
    pub path: Option<PathBuf>,
    /// [default: llvm; cranelift for run and test on the host]
    #[arg(long)]
    pub backend: Option<Backend>,
    /// host, avr or a triple; overrides the project's platform
    #[arg(long)]
    pub target: Option<String>,
    /// A board, or any other platform that termina.yaml takes; overrides the project's
    #[arg(long, value_name = "NAME", value_parser = Platform::parse)]
    pub platform: Option<Platform>,
    /// The AVR device [default: the platform's, or atmega328p]
    #[arg(long, value_name = "NAME", value_parser = Device::find)]
    pub mcu: Option<Device>,
    /// The AVR clock, such as 8000000 or 8MHz [default: the board's, or 16MHz]
    #[arg(long, value_name = "HZ", value_parser = parse_clock)]
    pub clock: Option<u32>,
    /// 0, 1, 2, s or z [default: s on AVR, 2 on the host, 0 in the JIT]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = parse_level)]
    pub level: Option<OptLevel>,
    /// Add debug information, or #line to C; -O0 is then the default
    #[arg(short = 'g')]
    pub debug: bool,
    /// ik: a folder to search for imports, such as your copy of `std`; repeatable
    #[arg(short = 'I', value_name = "FOLDER")]
    pub include: Vec<PathBuf>,
    /// Refuse what the reference transpiler refuses, even where it is safe
    #[arg(long)]
    pub strict: bool,
    /// Report how long each stage takes
    #[arg(long)]
    pub timings: bool,
    /// List each run-time check as proved or kept
    #[arg(long, value_name = "WHAT")]
    pub report: Option<Report>,
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub common: Common,
    /// [default: exe; obj for a program with no instances; c for --backend c]
    #[arg(long, value_name = "KIND")]
    pub emit: Option<Emit>,
    /// Where to write; - is standard output [default: the project's output folder, or here]
    #[arg(short, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Make only the named functions visible; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    pub export: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub common: Common,
    /// Stop after this much program time, such as 500ms, 10s, 5m or 1h
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub until: Option<Duration>,
    /// Skip idle time instead of waiting
    #[arg(long)]
    pub virtual_time: bool,
    /// AVR: report each change of a pin on standard error
    #[arg(long)]
    pub trace_pins: bool,
    /// AVR: report how much of each stack was used
    #[arg(long)]
    pub measure_stacks: bool,
    /// AVR: carry on through this many reboots
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    pub reboots: u32,
    /// AVR: wait for avr-gdb on this TCP port
    #[arg(long, value_name = "PORT")]
    pub gdb: Option<u16>,
}

#[derive(Args)]
pub struct Flash {
    #[command(flatten)]
    pub common: Common,
    /// The serial port [default: the only /dev/ttyACM* or /dev/ttyUSB*]
    #[arg(long)]
    pub port: Option<String>,
    /// avrdude's name for the programmer [default: the board's boot loader]
    #[arg(long)]
    pub programmer: Option<String>,
    /// The rate of the boot loader or programmer [default: the board's]
    #[arg(long)]
    pub baud: Option<u32>,
    /// The bytes of flash that the boot loader leaves [default: the board's]
    #[arg(long, value_name = "BYTES")]
    pub room: Option<u32>,
    /// Also write the initial values of #[eeprom] resources, in place of what the device has stored
    #[arg(long)]
    pub eeprom: bool,
    /// With a programmer: let it erase EEPROM, instead of reading that first and restoring it
    #[arg(long)]
    pub erase_eeprom: bool,
    /// With a programmer: restore the copy of EEPROM that an unfinished attempt left
    #[arg(long, conflicts_with = "erase_eeprom")]
    pub restore_eeprom: bool,
}

#[derive(Args)]
pub struct New {
    /// The folder to make, or the name of the test
    pub name: PathBuf,
    /// posix-gcc, a board, or avr- and a device
    #[arg(long, default_value = "posix-gcc")]
    pub platform: String,
    /// Make a library, whose modules other projects can import
    #[arg(long, conflicts_with = "platform")]
    pub lib: bool,
    /// Add a test program to the project that you are in
    #[arg(long, conflicts_with_all = ["platform", "lib"])]
    pub test: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Backend {
    Llvm,
    Cranelift,
    C,
    /// Runs tests straight from MIR
    Interpreter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    Hir,
    Mir,
    LlvmIr,
    Clif,
    Asm,
    C,
    Header,
    Obj,
    Exe,
    Hex,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    #[default]
    Human,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Report {
    Checks,
}

fn parse_level(text: &str) -> Result<OptLevel, String> {
    let levels = [OptLevel::O0, OptLevel::O1, OptLevel::O2, OptLevel::Os, OptLevel::Oz];
    levels
        .into_iter()
        .find(|level| &level.name()[1..] == text)
        .ok_or_else(|| "use -O0, -O1, -O2, -Os or -Oz".to_owned())
}

/// A decimal number followed by one of `units`, times that unit's factor.
fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(end);
    let (_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()))?;
    Some((number.parse::<f64>().ok()? * factor).round())
}

pub fn parse_clock(text: &str) -> Result<u32, String> {
    match quantity(text, &[("", 1.0), ("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6)]) {
        Some(hertz) if (1e5..=25e6).contains(&hertz) => Ok(hertz as u32),
        _ => Err("a clock is from 100kHz to 25MHz, such as 16000000 or 16MHz".to_owned()),
    }
}

fn parse_time(text: &str) -> Result<Duration, String> {
    let units = [
        ("us", 1.0),
        ("ms", 1e3),
        ("s", 1e6),
        ("", 1e6),
        ("m", 6e7),
        ("min", 6e7),
        ("h", 3.6e9),
        ("d", 8.64e10),
    ];
    let microseconds = quantity(text, &units).ok_or("write a time such as 500ms, 10s, 5m or 1h")?;
    Ok(Duration::from_micros(microseconds as u64))
}
