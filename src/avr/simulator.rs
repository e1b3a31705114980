//! Running an image in simavr, through the driver in `runtime/c/harness/simulator`.

mod transcript;

use std::process::{Command, Stdio};

use terminac_base::Device;
use terminac_runtime::SIMULATOR;

use super::image::Image;
use super::opcodes;
use crate::failure::{Failure, Result};
use crate::output;
use crate::toolchain::compiler::Compiler;
use crate::toolchain::{Scratch, process};

const PACKAGES: &str = "libsimavr-dev libelf-dev";
const CRASHED: &str = "the simulated processor crashed";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The run reached the address given as `stop-at`.
    Stopped,
    /// The chip went to sleep with interrupts off.
    Halted,
    CycleLimit,
    StackOverflow,
    /// The watchdog reset the chip, although the program had not reached `stop-at`.
    WatchdogReset,
    Crashed,
}

pub struct Results {
    pub ending: Ending,
    /// Whether the run reached the address given as `mute-at`.
    pub muted: bool,
    pub dump: Vec<u8>,
    /// The bytes used of each `stack`.
    pub stacks: Vec<u32>,
    /// What went wrong, if the ending is `Crashed` or `WatchdogReset`.
    pub crash: String,
}

/// A setting is the name of one of the driver's options, with its two numbers.
pub type Setting = (&'static str, u64, u64);

pub struct Simulator {
    scratch: Scratch,
    device: Device,
    clock_hz: u32,
    /// The first address past the program's data, which a stack must not reach.
    pub end_of_data: u64,
}

fn cannot_simulate(device: &Device) -> Failure {
    Failure::usage(format!(
        "simavr cannot simulate the {}; `simavr --list-cores` shows what it can",
        device.name
    ))
}

fn compile_driver() -> Result<Vec<u8>> {
    let files = vec![(SIMULATOR.name.to_owned(), SIMULATOR.text.to_owned())];
    let flags = ["-O2", "-lsimavr"].map(String::from);
    match Compiler::plain().compile_cached(&files, SIMULATOR.name, &flags) {
        Err(failure) if failure.message.contains("simavr") => Err(Failure::environment(format!(
            "simavr is not installed; on Debian, run `apt install {PACKAGES}`"
        ))),
        compiled => compiled,
    }
}

impl Simulator {
    pub fn new(image: &Image, device: &Device, clock_hz: u32) -> Result<Self> {
        if device.is_xmega() || !device.reads_flash() {
            return Err(cannot_simulate(device));
        }
        let driver = compile_driver()?;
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
        self.scratch.write("eeprom", contents)?;
        Ok(("eeprom", 0, 0))
    }

    fn command(&self, settings: &[Setting]) -> Command {
        let device = &self.device;
        let mut command = Command::new(self.scratch.path("simulator"));
        command.current_dir(self.scratch.path(""));
        command.args([device.name, &self.clock_hz.to_string(), "flash", "results"]);
        let layout = [device.flash_bytes, device.ram_start, device.ram_bytes, device.port_b];
        command.arg("layout").args(layout.map(|number| number.to_string()));
        for opcode in opcodes::forbidden(device) {
            command.args(["forbid", &opcode.mask.to_string(), &opcode.bits.to_string()]);
        }
        for (name, first, second) in settings {
            command.args([name, &*first.to_string(), &second.to_string()]);
        }
        command
    }

    /// With a `console` setting the run has this process's standard streams, and no time limit.
    pub fn run(&self, settings: &[Setting]) -> Result<Results> {
        let interactive = settings.iter().any(|&(name, ..)| name == "console");
        let mut command = self.command(settings);
        let mut limit = None;
        if !interactive {
            command.stdin(Stdio::null()).stdout(Stdio::null());
            limit = Some(process::tool_timeout());
        }
        let Some(status) = process::wait(process::spawn(&mut command, PACKAGES)?, limit)? else {
            return Err(Failure::environment("the simulator failed (it did not finish)"));
        };
        if !status.success() {
            return Err(Failure::environment(format!("the simulator failed ({status})")));
        }
        self.read_results(&String::from_utf8_lossy(&self.scratch.read("results")?))
    }

    fn read_results(&self, text: &str) -> Result<Results> {
        let line = |number: usize| text.lines().nth(number).unwrap_or_default();
        let numbers = |number: usize| -> Vec<u32> {
            line(number).split(' ').filter_map(|word| word.parse().ok()).collect()
        };
        let ending = match line(0) {
            "stopped" => Ending::Stopped,
            "halted" => Ending::Halted,
            "limit" => Ending::CycleLimit,
            "overflow" => Ending::StackOverflow,
            "watchdog" => Ending::WatchdogReset,
            "crashed" | "forbidden" => Ending::Crashed,
            _ => return Err(cannot_simulate(&self.device)),
        };
        let crash = match (line(0), &numbers(4)[..]) {
            ("watchdog", _) => format!("the watchdog reset the chip after {} ms", line(5)),
            ("forbidden", &[address, word]) => {
                format!("{CRASHED}; {}", self.describe_forbidden(address, word as u16))
            }
            _ => format!("{CRASHED}; an address may be outside the device's memory"),
        };
        Ok(Results {
            ending,
            muted: line(1) == "1",
            dump: numbers(2).into_iter().map(|byte| byte as u8).collect(),
            stacks: numbers(3),
            crash,
        })
    }

    fn describe_forbidden(&self, address: u32, word: u16) -> String {
        let forbidden = opcodes::forbidden(&self.device);
        let opcode = forbidden.iter().find(|opcode| word & opcode.mask == opcode.bits);
        let name = opcode.map_or("unknown", |opcode| opcode.name);
        format!("the {} cannot run the instruction at {address:#x} ({name})", self.device.name)
    }
}

/// Reads a position and up to three values, as the AVR runtime lays them out.
pub fn trap_details(bytes: &[u8]) -> (u64, Option<[u64; 3]>) {
    let Some((position, rest)) = bytes.split_first_chunk() else { return (0, None) };
    let values: Vec<u64> = rest.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    (u16::from_le_bytes(*position).into(), values.try_into().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLEEP: u16 = 0x9588;

    /// Runs instruction words, which end by sleeping with interrupts off.
    fn run(device: &str, words: &[u16]) -> Result<Results> {
        let device = Device::find(device).unwrap();
        let flash = words.iter().chain(&[SLEEP]).flat_map(|word| word.to_le_bytes()).collect();
        let image =
            Image { elf: Vec::new(), flash, origin: 0, static_bytes: 0, symbols: Vec::new() };
        let stack =
            ("stack", device.ram_start.into(), (device.ram_start + device.ram_bytes).into());
        Simulator::new(&image, &device, 1_000_000)?.run(&[stack, ("cycles", 1000, 0)])
    }

    fn results(device: &str, words: &[u16]) -> Results {
        run(device, words).unwrap_or_else(|failure| panic!("{}", failure.message))
    }

    #[test]
    fn an_instruction_that_the_device_lacks_is_a_crash() {
        let cases: [(&str, &[u16], &str, &str); 6] = [
            ("movw", &[0x0112], "attiny26", "attiny85"),
            ("lpm Rd, Z+", &[0x9025], "attiny26", "attiny85"),
            ("mul", &[0x9C23], "at90usb162", "atmega8"),
            ("jmp", &[0x940C, 2], "atmega8", "at90usb162"),
            ("elpm", &[0x9026], "atmega328p", "atmega1284p"),
            // This is `ldi r30, 2` and `eijmp`.
            ("eijmp", &[0xE0E2, 0x9419], "atmega1284p", "atmega2560"),
        ];
        for (name, words, without, with) in cases {
            let crashed = results(without, words);
            assert_eq!(crashed.ending, Ending::Crashed, "{name}");
            assert!(crashed.crash.ends_with(&format!("({name})")), "{}", crashed.crash);
            assert_eq!(results(with, words).ending, Ending::Halted, "{name}");
        }
    }

    #[test]
    fn a_load_into_its_own_moving_pointer_is_a_crash() {
        let (r26_through_x, r24_through_x) = (0x91AD, 0x918D);
        assert_eq!(results("atmega328p", &[r26_through_x]).ending, Ending::Crashed);
        assert_eq!(results("atmega328p", &[r24_through_x]).ending, Ending::Halted);
    }

    #[test]
    fn a_device_with_no_model_has_its_own_return_addresses_and_no_peripherals() {
        let (call_next, out_port_b, out_port_a) = (0xD000, 0xBA08, 0xBA0B);
        assert_eq!(results("attiny26", &[call_next, out_port_b]).stacks, [2]);
        assert_eq!(results("atmega2561", &[call_next]).stacks, [3]);
        assert!(
            run("attiny26", &[out_port_a])
                .is_err_and(|failure| failure.message.contains("cannot simulate"))
        );
    }

    #[test]
    fn a_store_past_the_end_of_ram_crashes_only_the_simulated_processor() {
        // Each is `ldi r16, 0xFF` and `sts address, r16`.
        for address in (0x300..0x340).chain([0xFFFF]) {
            assert_eq!(results("at90usb162", &[0xEF0F, 0x9300, address]).ending, Ending::Crashed);
        }
    }

    #[test]
    fn a_write_of_the_high_half_alone_counts_as_stack_use() {
        // This is `in r29, SPH`, `dec r29` and `out SPH, r29`.
        assert_eq!(results("atmega328p", &[0xB7DE, 0x95DA, 0xBFDE]).stacks, [256]);
    }
}
