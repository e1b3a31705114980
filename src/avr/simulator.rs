//! Running an image in simavr, through the small driver in `runtime/c/harness/simulator.c`.

use std::process::{Command, Stdio};

use terminac_base::Device;
use terminac_runtime::SIMULATOR;

use super::image::Image;
use crate::failure::{Failure, Result};
use crate::output;
use crate::toolchain::compiler::Compiler;
use crate::toolchain::{Scratch, process};

const PACKAGES: &str = "libsimavr-dev libelf-dev";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It reached the address given as `stop-at`.
    Stopped,
    /// It went to sleep with interrupts off.
    Halted,
    CycleLimit,
    StackOverflow,
    Crashed,
}

pub struct Results {
    pub ending: Ending,
    /// Whether it reached the address given as `mute-at`.
    pub muted: bool,
    pub dump: Vec<u8>,
    /// The bytes used of each `stack`.
    pub stacks: Vec<u32>,
}

/// An option of the driver's, with its two numbers.
pub type Setting = (&'static str, u64, u64);

pub struct Simulator {
    scratch: Scratch,
    device: Device,
    clock_hz: u32,
    /// The first address past the program's data, which a stack must not reach.
    pub end_of_data: u64,
}

impl Simulator {
    pub fn new(image: &Image, device: &Device, clock_hz: u32) -> Result<Self> {
        let files = vec![(SIMULATOR.name.to_owned(), SIMULATOR.text.to_owned())];
        let driver = Compiler::plain()
            .compile_cached(&files, SIMULATOR.name, &["-O2", "-lsimavr"].map(String::from))
            .map_err(|failure| {
                let lacks_simavr = failure.message.contains("simavr");
                if lacks_simavr {
                    Failure::environment(format!(
                        "simavr is not installed; on Debian, run `apt install {PACKAGES}`"
                    ))
                } else {
                    failure
                }
            })?;
        let scratch = Scratch::new()?;
        output::write(&scratch.path("simulator"), &driver, true)?;
        scratch.write("flash", &image.flash)?;
        Ok(Self {
            scratch,
            device: *device,
            clock_hz,
            end_of_data: (device.ram_start + image.static_bytes).into(),
        })
    }

    /// The setting that starts a run with this in EEPROM.
    pub fn eeprom(&self, contents: &[u8]) -> Result<Setting> {
        self.scratch.write("eeprom", contents).map(|()| ("eeprom", 0, 0))
    }

    /// With a `console` setting the run has this process's standard streams, and no time limit.
    pub fn run(&self, settings: &[Setting]) -> Result<Results> {
        let interactive = settings.iter().any(|&(name, ..)| name == "console");
        let mut command = Command::new(self.scratch.path("simulator"));
        command.current_dir(self.scratch.path("")).args([
            self.device.name,
            &self.clock_hz.to_string(),
            "flash",
            "results",
        ]);
        command.args(
            settings
                .iter()
                .flat_map(|&(name, first, second)| [name.to_owned(), first.to_string(), second.to_string()]),
        );
        if !interactive {
            command.stdin(Stdio::null()).stdout(Stdio::null());
        }
        let status = process::wait(
            process::spawn(&mut command, PACKAGES)?,
            (!interactive).then(process::tool_timeout),
        )?;
        if !status.is_some_and(|status| status.success()) {
            return Err(Failure::environment(format!(
                "the simulator failed ({})",
                status.map_or("it did not finish".to_owned(), |status| status.to_string())
            )));
        }
        let results = String::from_utf8_lossy(&self.scratch.read("results")?).into_owned();
        let line = |number: usize| results.lines().nth(number).unwrap_or_default();
        let ending = match line(0) {
            "stopped" => Ending::Stopped,
            "halted" => Ending::Halted,
            "limit" => Ending::CycleLimit,
            "overflow" => Ending::StackOverflow,
            "crashed" => Ending::Crashed,
            _ => {
                return Err(Failure::usage(format!(
                    "simavr cannot simulate the {}; `simavr --list-cores` shows what it can",
                    self.device.name
                )));
            }
        };
        let numbers = |number: usize| line(number).split(' ').filter_map(|word| word.parse::<u32>().ok());
        Ok(Results {
            ending,
            muted: line(1) == "1",
            dump: numbers(2).map(|byte| byte as u8).collect(),
            stacks: numbers(3).collect(),
        })
    }
}

/// Reads a position and up to three values, as the AVR runtime lays them out.
pub fn trap_details(bytes: &[u8]) -> (u64, Option<[u64; 3]>) {
    let Some((position, rest)) = bytes.split_first_chunk() else { return (0, None) };
    let values: Vec<u64> = rest.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    (u16::from_le_bytes(*position).into(), values.try_into().ok())
}
